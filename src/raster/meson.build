core_sources += files(
  'binner.c',
  'clip.c',
  'depth_bias.c',
  'feedback.c',
  'jobs.c',
  'plan.c',
  'primitive.c',
  'raster.c',
  'tessellator.c',
  'widen.c',
)

simd_sources += files(
  'assembly.c',
  'blend.c',
  'bulk.c',
  'coverage.c',
  'fetch.c',
  'geometry.c',
  'interpolate.c',
  'pool.c',
  'resolve.c',
  'setup.c',
  'shade.c',
  'tessellation.c',
  'tile.c',
  'tile_memory.c',
)
