api_sources += files(
  'present.c',
  'surface.c',
  'surface_platforms.c',
  'swapchain.c',
)
