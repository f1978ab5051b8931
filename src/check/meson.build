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

# From SPIRV-Tools 2026.4. An older one does not check the strides in descriptor heaps against their sizes.
validator_args = cc.has_header_symbol(
  'spirv-tools/libspirv.h', 'spvValidatorOptionsSetBufferDescriptorLayout', dependencies: static_spirv_tools,
) ? ['-DHAS_DESCRIPTOR_LAYOUTS'] : []

# modules.c looks for this beside the driver, then in this folder of the build tree.
validator = shared_library(
  'inlay_validator', 'validator.c', guard_sources,
  c_args: validator_args,
  include_directories: includes,
  dependencies: [core_dependencies, static_spirv_tools],
  link_args: guard_link_args,
  link_depends: guard_exports,
  install: true,
)
