api_sources += files(
  'features.c',
  'formats.c',
  'physical_device.c',
  'properties.c',
)
