core_sources += files('exr.c', 'images.c', 'pictures.c', 'png.c', 'resources.c', 'steps.c')

# Only the header: pictures.c opens the library when it is needed.
core_dependencies += dependency('zlib').partial_dependency(compile_args: true, includes: true)
