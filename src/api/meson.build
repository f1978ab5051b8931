# A function defined here as inlay_Name becomes the entry point vkName and its aliases; see icd/generate.py.
api_sources = files(
  'buffer.c',
  'check_mode.c',
  'cmd_bind.c',
  'cmd_descriptors.c',
  'cmd_draw.c',
  'cmd_render_pass.c',
  'cmd_rendering.c',
  'cmd_set_state.c',
  'cmd_sync.c',
  'cmd_transform_feedback.c',
  'command_buffer.c',
  'command_pool.c',
  'device.c',
  'device_features.c',
  'device_properties.c',
  'dynamic_state.c',
  'extensions.c',
  'external_memory.c',
  'instance.c',
  'loader.c',
  'memory.c',
  'object.c',
  'physical_device.c',
  'pipeline.c',
  'pipeline_cache.c',
  'pipeline_executables.c',
  'pipeline_layout.c',
  'pipeline_state.c',
  'private_data.c',
  'query_pool.c',
  'queue.c',
  'render_pass.c',
  'shader_module.c',
  'sync.c',
  'timestamps.c',
  'withheld_commands.c',
)

# Formats, images and transfers
api_sources += files(
  'buffer_view.c',
  'cmd_transfer.c',
  'cmd_transfer_legacy.c',
  'format.c',
  'image.c',
  'image_view.c',
  'sampler.c',
)

# Descriptors
api_sources += files(
  'descriptor_pool.c',
  'descriptor_set_layout.c',
  'descriptor_update.c',
)

# Presentation and debugging
api_sources += files(
  'debug_utils.c',
  'surface.c',
  'surface_platforms.c',
  'swapchain.c',
)
