api_sources += files(
  'deferred.c',
  'device.c',
  'extensions.c',
  'instance.c',
  'loader.c',
  'private_data.c',
  'withheld_commands.c',
)
