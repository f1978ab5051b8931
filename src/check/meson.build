core_sources += files(
  'bounds.c',
  'checker.c',
  'descriptors.c',
  'modules.c',
  'report.c',
  'resources.c',
  'sets.c',
  'workgroup.c',
)

# modules.c looks for this beside the driver, then in this folder of the build tree.
validator = shared_library(
  'inlay_validator', 'validator.c', guard_sources,
  include_directories: includes,
  dependencies: [core_dependencies, static_spirv_tools],
  link_args: guard_link_args,
  link_depends: guard_exports,
  install: true,
)
