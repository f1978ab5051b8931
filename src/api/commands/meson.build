api_sources += files(
  'barriers.c',
  'bind.c',
  'bind_descriptors.c',
  'command_buffer.c',
  'command_pool.c',
  'draw.c',
  'rendering.c',
  'set_state.c',
  'structures.c',
  'subpasses.c',
  'trace_rays.c',
  'transform_feedback.c',
)
