kit = declare_dependency(
  link_with: static_library(
    'kit',
    'kit/device.c', 'kit/owned.c', 'kit/pipelines.c', 'kit/rendering.c', 'kit/resources.c', 'kit/sets.c',
    generated['feature_structures.inc'],
    include_directories: includes,
    dependencies: vulkan_headers,
  ),
  include_directories: [includes, 'kit'],
  dependencies: [dependency('vulkan'), cc.find_library('m')],
)

rotunda = executable(
  'rotunda', 'rotunda/main.c', 'rotunda/mesh.c', 'rotunda/scene.c', 'rotunda/traced.c', rotunda_shaders,
  c_args: '-DSHADER_FOLDER="@0@"'.format(shader_folder),
  dependencies: [kit, dependency('libpng')],
)

manifest_from_bindir = run_command(
  relative_path, manifest_folder / 'inlay_icd.json', get_option('prefix') / get_option('bindir'), check: true,
).stdout()
inlay_run = executable(
  'inlay-run', 'inlay-run/main.c', 'inlay-run/process.c', 'inlay-run/verdict.c',
  c_args: '-DMANIFEST_FROM_BINDIR="@0@"'.format(manifest_from_bindir),
  dependencies: [core, old_libc],
  install: true,
)
# A shared libpng would need the system's own C library.
png = [dependency('libpng'), dependency('zlib')]
if cc.has_link_argument('-l:libpng.a') and '-lz' in self_contained
  png = declare_dependency(
    dependencies: [png[0].partial_dependency(compile_args: true, includes: true), old_libc],
    link_args: ['-l:libpng.a', self_contained['-lz'], '-lm'],
  )
endif
inlay_diff_sources = []
foreach name : [
  'compare', 'exr', 'files', 'flip', 'html', 'main', 'pairs', 'picture', 'png', 'reports', 'steps', 'views',
]
  inlay_diff_sources += 'inlay-diff' / name + '.c'
endforeach
inlay_diff_sources += custom_target(
  input: 'inlay-diff/report.html', output: 'report_html.h', capture: true,
  command: [python, '-c', 'import sys; print(*open(sys.argv[1], "rb").read(), 0, sep=", ")', '@INPUT@'],
)
inlay_diff = executable(
  'inlay-diff', inlay_diff_sources,
  dependencies: [core, png],
  install: true,
)
install_man('inlay-run/inlay-run.1', 'inlay-diff/inlay-diff.1')

# All that is installed, without the tests and the benchmark.
alias_target('product', driver, helper, codegen, validator, inlay_run, inlay_diff)

subdir('bench')
