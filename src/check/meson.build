core_sources += files(
  'bounds.c',
  'buffers.c',
  'checker.c',
  'choices.c',
  'descriptors.c',
  'hazards.c',
  'issued.c',
  'memory.c',
  'modules.c',
  'order.c',
  'places.c',
  'printf.c',
  'races.c',
  'report.c',
  'resources.c',
  'sets.c',
  'texels.c',
  'values.c',
  'workgroup.c',
)

# From SPIRV-Tools 2026.4. An older one does not check the strides in descriptor heaps against their sizes.
validator_args = cc.has_header_symbol(
  'spirv-tools/libspirv.h', 'spvValidatorOptionsSetBufferDescriptorLayout', dependencies: static_spirv_tools,
) ? ['-DHAS_DESCRIPTOR_LAYOUTS'] : []

validator = shared_library(
  'inlay_validator', 'validator.c', service_sources,
  c_args: validator_args,
  include_directories: includes,
  link_with: translator,
  dependencies: [core_dependencies, static_spirv_tools, old_libc],
  link_args: service_link_args,
  link_depends: service_exports,
  install: true, install_dir: private_folder, install_mode: 'rw-r--r--',
)
