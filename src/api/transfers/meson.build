api_sources += files(
  'commands.c',
  'legacy.c',
)
