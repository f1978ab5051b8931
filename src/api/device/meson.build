api_sources += files(
  'device.c',
  'extensions.c',
  'instance.c',
  'loader.c',
  'private_data.c',
  'withheld_commands.c',
)
