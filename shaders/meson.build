rotunda_shaders = []
foreach name : [
  'cover.vert', 'develop.frag', 'floor.frag', 'inlay.frag', 'object.frag', 'object.vert', 'paths.comp',
  'shadow.vert', 'sky.frag', 'stone.frag',
]
  rotunda_shaders += custom_target(
    input: 'rotunda' / name, output: name + '.spv', depfile: name + '.d',
    command: [glslang, '--quiet', '--target-env', 'vulkan1.3', '--depfile', '@DEPFILE@', '-o', '@OUTPUT@', '@INPUT@'],
    build_by_default: true,
  )
endforeach
shader_folder = meson.current_build_dir()
