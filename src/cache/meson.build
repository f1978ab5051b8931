core_sources += files(
  'binary.c',
  'blob.c',
  'compiler.c',
  'debugger.c',
  'disk.c',
  'generator.c',
  'identity.c',
  'imports.c',
  'key.c',
  'loader.c',
  'program_cache.c',
  'schedule.c',
  'table.c',
)

# Only the header: xxHash is inlined.
core_dependencies += dependency('libxxhash').partial_dependency(compile_args: true, includes: true)
# Keys include the build id, so that code from another build is never run.
core_dependencies += declare_dependency(link_args: '-Wl,--build-id')
