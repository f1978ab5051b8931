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
  'inlay_validator', 'validator.c',
  dependencies: [dependency('SPIRV-Tools'), cc.find_library('stdc++'), cc.find_library('m')],
  link_args: ['-Wl,--version-script=' + meson.current_source_dir() / 'exports.map', '-Wl,--gc-sections'],
  link_depends: 'exports.map',
  install: true,
)
