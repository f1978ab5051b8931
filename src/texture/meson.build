core_sources += files(
  'format.c',
  'layout.c',
  'texture.c',
  'ycbcr.c',
)
core_sources += custom_target(output: 'srgb_tables.c', command: [python, files('srgb_tables.py'), '@OUTPUT@'])

simd_sources += files(
  'codec.c',
)
