api_sources += files(
  'buffer.c',
  'buffer_view.c',
  'external_memory.c',
  'image.c',
  'image_view.c',
  'memory.c',
  'pages.c',
  'sampler.c',
  'shared_samplers.c',
  'shared_table.c',
  'structure.c',
)
