core_sources += files('conversions.c', 'images.c', 'registry.c', 'residency.c', 'twins.c')

generate_kernels = executable(
  'generate_kernels', 'generate.c', order_sources,
  link_with: translator,
  include_directories: includes,
  dependencies: core_dependencies,
)
# In the order of Isa.
foreach isa : ['0', '1', '2']
  core_sources += custom_target(
    output: 'general_kernels_' + isa + '.s',
    command: [generate_kernels, codegen, isa, '@OUTPUT@'],
  )
endforeach
