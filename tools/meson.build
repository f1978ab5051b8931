kit = declare_dependency(
  link_with: static_library(
    'kit',
    'kit/device.c', 'kit/owned.c', 'kit/pipelines.c', 'kit/rendering.c', 'kit/resources.c', 'kit/sets.c',
    include_directories: includes,
    dependencies: vulkan_headers,
  ),
  include_directories: [includes, 'kit'],
  dependencies: [dependency('vulkan'), cc.find_library('m')],
)

rotunda = executable(
  'rotunda', 'rotunda/main.c', 'rotunda/mesh.c', 'rotunda/scene.c', rotunda_shaders,
  c_args: '-DSHADER_FOLDER="@0@"'.format(shader_folder),
  dependencies: [kit, dependency('libpng')],
)
