core_sources += files(
  'astc_hdr.c',
  'astc_sequence.c',
  'compressed.c',
  'compressed_astc.c',
  'compressed_bptc.c',
  'compressed_etc.c',
  'format.c',
  'layout.c',
  'texture.c',
  'ycbcr.c',
)
core_sources += custom_target(output: 'srgb_tables.c', command: [python, files('srgb_tables.py'), '@OUTPUT@'])

simd_sources += files(
  'access.c',
  'blocks.c',
  'codec.c',
  'corners.c',
  'kernels.c',
  'sample.c',
  'sample_filter.c',
  'sample_gather.c',
  'sample_locate.c',
)
