api_sources += files(
  'dynamic_state.c',
  'executables.c',
  'layout.c',
  'pipeline.c',
  'pipeline_binary.c',
  'pipeline_cache.c',
  'ray_groups.c',
  'render_pass.c',
  'shader_module.c',
  'shader_object.c',
  'stage.c',
  'state.c',
)
