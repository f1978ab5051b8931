api_sources += files(
  'surface.c',
  'surface_platforms.c',
  'swapchain.c',
)
