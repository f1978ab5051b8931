core_sources += files('caller.c', 'keeper.c', 'library.c', 'wire.c')

# The driver looks for this and for the services beside itself, then in their folders of the build tree.
helper = executable(
  'inlay-helper', 'main.c', 'library.c', 'wire.c',
  include_directories: includes,
  dependencies: [core_dependencies, old_libc],
  install: true, install_dir: private_folder,
)

# A private C++ runtime needs nothing of the system, and loads sooner than the shared one.
cxx_runtime = '-l:libstdc++.a'
if not cc.has_link_argument(cxx_runtime)
  error('The static C++ runtime, libstdc++.a, is missing. Some systems package it as libstdc++-static.')
endif

# For a service. Its link_args end with service_link_args, and it has service_exports in link_depends.
service_sources = files('service.c')
service_exports = files('exports.map')
# lld is several times quicker than the default linker. gold cannot collect the sections of libstdc++.a.
service_link_args = cc.get_supported_link_arguments('-fuse-ld=lld') + [
  '-Wl,--version-script=' + meson.current_source_dir() / 'exports.map',
  '-Wl,--gc-sections',
  cxx_runtime,
  '-lm',
]
