api_sources += files(
  'commands.c',
  'host_copy.c',
  'legacy.c',
  'regions.c',
)
