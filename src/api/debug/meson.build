api_sources += files(
  'check_mode.c',
  'debug_utils.c',
)
