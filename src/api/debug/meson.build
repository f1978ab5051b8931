api_sources += files(
  'check_barriers.c',
  'check_mode.c',
  'debug_marker.c',
  'debug_report.c',
  'debug_utils.c',
  'inspection.c',
)
