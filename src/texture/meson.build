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
