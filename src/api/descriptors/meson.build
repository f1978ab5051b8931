api_sources += files(
  'heap.c',
  'heap_mappings.c',
  'pool.c',
  'set_layout.c',
  'update.c',
)
