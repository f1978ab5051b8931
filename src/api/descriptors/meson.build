api_sources += files(
  'pool.c',
  'set_layout.c',
  'update.c',
)
