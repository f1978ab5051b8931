core_sources += files('build.c', 'copy.c', 'fit.c', 'geometry.c', 'launch.c', 'shading.c', 'split.c')
simd_sources += files('traverse.c')
