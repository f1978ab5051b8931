vk_xml = dependency('vulkan').get_variable('prefix') / 'share/vulkan/registry/vk.xml'
registry_inputs = files(vk_xml, 'extensions.txt')
generate = [python, '-B', files('generate.py'), '@OUTPUT@', '@INPUT@']

generated = {}
foreach name : ['vk_generated.h', 'vk_generated.c', 'feature_names.inc', 'feature_structures.inc']
  generated += {
    name: custom_target(input: registry_inputs, output: name, command: generate, depend_files: 'registry.py'),
  }
endforeach

version = meson.project_version().split('.')
driver = shared_library(
  'vulkan_inlay', api_sources, generated['vk_generated.h'], generated['vk_generated.c'],
  include_directories: api_includes,
  c_args: ['-DVERSION_MAJOR=' + version[0], '-DVERSION_MINOR=' + version[1], '-DVERSION_PATCH=' + version[2]],
  dependencies: [core, old_libc],
  link_args: ['-Wl,--build-id=sha1', '-Wl,--version-script=' + meson.current_source_dir() / 'exports.map'],
  link_depends: 'exports.map',
  install: true, install_dir: private_folder, install_mode: 'rw-r--r--',
)

# The loader resolves a relative path against the manifest's folder. With every path relative, an installation
# works under DESTDIR and wherever it is moved.
manifest_folder = get_option('prefix') / get_option('datadir') / 'vulkan/icd.d'
relative_path = [python, '-c', 'import os, sys; print(os.path.relpath(*sys.argv[1:]), end="")']
library_folder = run_command(
  relative_path, get_option('prefix') / private_folder, manifest_folder, check: true,
).stdout()
header_version = cc.get_define(
  'VK_HEADER_VERSION', prefix: '#include <vulkan/vulkan_core.h>', dependencies: vulkan_headers,
)

manifest = configure_file(
  input: 'inlay_icd.json.in', output: 'inlay_icd.json',
  configuration: {'LIBRARY_PATH': './libvulkan_inlay.so', 'HEADER_VERSION': header_version},
)
install_data(
  configure_file(
    input: 'inlay_icd.json.in', output: 'inlay_icd.json.installed',
    configuration: {'LIBRARY_PATH': library_folder / 'libvulkan_inlay.so', 'HEADER_VERSION': header_version},
  ),
  install_dir: manifest_folder, rename: 'inlay_icd.json',
)
