# The Khronos headers, libraries and tools: those that tools/setup unpacked (see `fetch`), or else the system's.
#
#   dependency('vulkan')         the headers, and the system's loader
#   dependency('SPIRV-Headers')
#   spirv_tools                  for tests
#   static_spirv_tools           for the validator
#   current_loader               makes a program run on a loader that knows all that the driver offers
#   current_layers               the folder of such a validation layer's manifest; empty for the system's
#   glslang, spirv_opt
fs = import('fs')
least_vulkan = fs.read('version.txt').strip()
unpacked = meson.project_source_root() / get_option('khronos')
is_unpacked = get_option('khronos') != '' and fs.exists(unpacked / 'version')

found_vulkan = is_unpacked ? fs.read(unpacked / 'version').strip() : dependency('vulkan').version()
if found_vulkan.version_compare('<' + least_vulkan)
  error(
    f'Inlay needs the Vulkan headers @least_vulkan@ or later, with SPIRV-Headers, SPIRV-Tools and glslang of the same',
    f'age, but found @found_vulkan@. On Debian, run tools/setup. Elsewhere, name newer ones in PKG_CONFIG_PATH and PATH.',
  )
endif

if is_unpacked
  headers = declare_dependency(
    compile_args: '-isystem' + unpacked / 'usr/include',
    variables: {'includedir': unpacked / 'usr/include'},
  )
  meson.override_dependency('SPIRV-Headers', headers)
  meson.override_dependency(
    'vulkan',
    declare_dependency(dependencies: [headers, cc.find_library('vulkan')], variables: {'prefix': unpacked / 'usr'}),
  )
  spirv_tools = declare_dependency(
    dependencies: [headers, cc.find_library('SPIRV-Tools-whole', dirs: unpacked / 'lib')],
  )
  # With this folder searched first, the validator's C++ runtime is the one that SPIRV-Tools was built for.
  static_spirv_tools = declare_dependency(
    dependencies: headers,
    link_args: ['-L' + unpacked / 'lib', '-l:libSPIRV-Tools.a'],
  )
  # That loader needs its own C library. DT_RPATH, unlike DT_RUNPATH, also serves the libraries of the program.
  runtime = unpacked / 'usr/lib/x86_64-linux-gnu'
  current_loader = declare_dependency(
    link_args: [
      '-Wl,--dynamic-linker=' + runtime / 'ld-linux-x86-64.so.2', '-Wl,-rpath,' + runtime, '-Wl,--disable-new-dtags',
    ],
  )
  current_layers = unpacked / 'usr/share/vulkan/explicit_layer.d'
  glslang = find_program(unpacked / 'bin/glslangValidator')
  spirv_opt = find_program(unpacked / 'bin/spirv-opt')
else
  spirv_tools = declare_dependency(dependencies: [dependency('SPIRV-Tools'), cc.find_library('stdc++')])
  static_spirv_tools = dependency('SPIRV-Tools')
  current_loader = declare_dependency()
  current_layers = ''
  glslang = find_program('glslangValidator')
  spirv_opt = find_program('spirv-opt')
endif
