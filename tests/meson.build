# api/NAME.c: through the loader and the validation layer; see harness/harness.h.
api_tests = [
  'access_patterns',
  'addressing',
  'aliasing',
  'atomics',
  'bad_input',
  'bfloat16',
  'binding_model',
  'blending',
  'check_barriers',
  'check_descriptors',
  'check_mode',
  'check_races',
  'check_rays',
  'check_settings',
  'check_stages',
  'check_values',
  'containment',
  'control_flow',
  'cooperative_matrices',
  'debug_extensions',
  'depth_stencil',
  'descriptor_heaps',
  'descriptor_pools',
  'descriptor_updates',
  'draw_extensions',
  'draw_order',
  'external_memory',
  'fast_paths',
  'fragment_extensions',
  'generated_commands',
  'geometry_stages',
  'golden',
  'harness',
  'images',
  'inline_blocks',
  'integer_dot_products',
  'invariance',
  'kernels',
  'large_resources',
  'lifetimes',
  'maths',
  'meshes',
  'multisampling',
  'mutable_descriptors',
  'objects',
  'pass_extensions',
  'pipeline_extensions',
  'points_and_lines',
  'preconditions',
  'queues',
  'ray_hits',
  'ray_pipelines',
  'ray_structures',
  'recording',
  'shader_extensions',
  'shader_memory',
  'shader_objects',
  'sparse',
  'spirv_forms',
  'subpasses',
  'synchronization',
  'timeout',
  'transfers',
  'triangles',
  'wide_attributes',
  'workgroups',
]

# unit/NAME.c: linked with the driver's modules; see harness/test.h.
unit_tests = [
  'bad_modules',
  'cache_parts',
  'compressed_blocks',
  'descriptor_copy',
  'descriptor_pool',
  'disassembly',
  'disk_cache',
  'generated_loads',
  'image_functions',
  'ir_passes',
  'memory',
  'memory_limits',
  'programs',
  'sampling',
  'schedule',
  'settings',
  'tessellator',
  'texel_codecs',
  'transfers',
  'workers',
]

test_dependencies = [dependency('cmocka'), spirv_tools, vulkan_headers]
manifest_argument = '-DINLAY_MANIFEST="@0@"'.format(meson.project_build_root() / 'icd/inlay_icd.json')
harness = declare_dependency(
  link_with: static_library(
    'harness',
    'harness/canvas.c', 'harness/compile.c', 'harness/descriptors.c', 'harness/expressions.c', 'harness/harness.c',
    'harness/main.c', 'harness/numbers.c', 'harness/present.c', 'harness/rays.c', 'harness/twins.c',
    c_args: [
      '-DGLSLANG="@0@"'.format(glslang.full_path()),
      '-DSPIRV_OPT="@0@"'.format(spirv_opt.full_path()),
      '-DLAYER_FOLDER="@0@"'.format(current_layers),
      '-DSHADER_FOLDER="@0@"'.format(meson.current_build_dir() / 'shaders'),
      manifest_argument,
    ],
    dependencies: [test_dependencies, kit.partial_dependency(includes: true)],
  ),
  compile_args: [manifest_argument, '-DGOLDEN_FILE="@0@"'.format(meson.current_source_dir() / 'golden.txt')],
  include_directories: 'harness',
  dependencies: [test_dependencies, cc.find_library('m')],
)
# What is built without this runs on the system's own loader, and cannot have the validation layer.
validated = [harness, kit, current_loader]

foreach name : api_tests
  program = executable('api_' + name, 'api' / name + '.c', dependencies: validated)
  test(name, program, suite: 'api', depends: [driver, helper, codegen, validator], timeout: 300)
endforeach

roadmap = custom_target(
  input: files(vk_xml, fs.parent(vk_xml) / 'profiles/VP_KHR_roadmap.json'), output: 'roadmap_requirements.h',
  command: [python, '-B', files('api/roadmap.py'), '@OUTPUT@', '@INPUT@', 'VP_KHR_roadmap_2026'],
)
program = executable('api_roadmap', 'api/roadmap.c', roadmap, dependencies: validated)
test('roadmap', program, suite: 'api', depends: [driver, codegen])

foreach name : unit_tests
  program = executable('unit_' + name, 'unit' / name + '.c', dependencies: [harness, core])
  test(name, program, suite: 'unit', depends: [helper, codegen, validator], timeout: 300)
endforeach

program = executable(
  'unit_validator', 'unit/validator.c',
  c_args: [validator_args, '-DVALIDATOR="@0@"'.format(validator.full_path())],
  dependencies: [harness, core],
)
test('validator', program, suite: 'unit', depends: validator, timeout: 300)

sample_service = shared_module(
  'sample_service', 'unit/sample_service.c', service_sources,
  include_directories: includes,
  link_with: translator,
  dependencies: core_dependencies,
  link_args: service_link_args,
)
program = executable(
  'unit_helper', 'unit/helper.c',
  c_args: [
    '-DSAMPLE_SERVICE="@0@"'.format(sample_service.full_path()),
    '-DHELPER="@0@"'.format(helper.full_path()),
    '-DSANITIZER="@0@"'.format(get_option('b_sanitize')),
  ],
  dependencies: [harness, core],
)
test('helper', program, suite: 'unit', depends: [sample_service, helper, codegen])

# api/present_NAME.c: each with the client libraries of its window system.
wayland_scanner = find_program('wayland-scanner')
xdg_shell = dependency('wayland-protocols').get_variable('pkgdatadir') / 'stable/xdg-shell/xdg-shell.xml'
xdg_shell_sources = []
foreach output, kind : {'xdg-shell.h': 'client-header', 'xdg-shell.c': 'private-code'}
  xdg_shell_sources += custom_target(
    input: xdg_shell, output: output, command: [wayland_scanner, kind, '@INPUT@', '@OUTPUT@'],
  )
endforeach
window_systems = {
  'headless': cc.find_library('dl'),
  'x11': dependency('x11-xcb'),
  'wayland': declare_dependency(sources: xdg_shell_sources, dependencies: dependency('wayland-client')),
}
foreach system, libraries : window_systems
  name = 'present_' + system
  program = executable('api_' + name, 'api' / name + '.c', dependencies: [validated, libraries, dependency('libpng')])
  test(name, program, suite: 'api', depends: [driver, helper, codegen], timeout: 300)
endforeach

# Opens the driver itself, and plays the loader.
test(
  'foreign_surfaces',
  executable(
    'api_foreign_surfaces', 'api/foreign_surfaces.c',
    c_args: '-DDRIVER="@0@"'.format(driver.full_path()),
    include_directories: includes,
    dependencies: [harness, cc.find_library('dl')],
  ),
  suite: 'api', depends: driver,
)

# tools/NAME.py: the commands and packages, as a user runs them; see tools/support.py.
client = executable('client', 'tools/client.c', dependencies: [harness, kit])
offscreen = executable('offscreen', 'tools/offscreen.c', dependencies: [harness, kit])
foreach name : [
  'action', 'diff_reports', 'frames_and_trace', 'inlay_diff', 'inlay_run', 'offscreen_results', 'packages',
]
  test(
    name, python, args: ['-B', files('tools' / name + '.py')], env: {'BUILD': meson.project_build_root()},
    suite: name in ['action', 'packages'] ? 'packaging' : 'tools',
    depends: [driver, helper, codegen, validator, client, offscreen, inlay_run, inlay_diff], timeout: 300,
  )
endforeach

# The driver again, but asking host/faults.c for memory and threads. From here it finds the code generator.
wrapped_driver = shared_module(
  'wrapped_driver', 'host/thread_wrap.c',
  objects: driver.extract_all_objects(recursive: false),
  dependencies: core,
  link_args: [
    '-Wl,--wrap=malloc,--wrap=calloc,--wrap=realloc,--wrap=reallocarray,--wrap=aligned_alloc,--wrap=posix_memalign',
    '-Wl,--wrap=strdup,--wrap=free,--wrap=mmap64,--wrap=mprotect,--wrap=munmap,--wrap=pthread_create',
  ],
)

# Random programs against an evaluator; see docs/random-programs.md. None of it sees the driver's headers.
random_dependencies = [dependency('vulkan'), spirv_tools, cc.find_library('m')]
random_sources = []
foreach name : [
  'arithmetic', 'campaign', 'choices', 'constructs', 'device', 'emit', 'flow', 'functions', 'lanes',
  'machine_arithmetic', 'machine_composites', 'machine_flow', 'machine_groups', 'machine_memory', 'machine_module',
  'memory', 'program', 'shrink', 'spirv_tools', 'support', 'trial', 'types', 'values', 'worker',
]
  random_sources += 'random' / name + '.c'
endforeach
random = declare_dependency(
  link_with: static_library('random', random_sources, dependencies: random_dependencies),
  compile_args: manifest_argument,
  dependencies: random_dependencies,
)
executable('random_programs', 'random/main.c', dependencies: random)
program = executable(
  'random_quick', 'random/quick.c', 'harness/main.c',
  include_directories: 'harness',
  dependencies: [random, dependency('cmocka')],
)
test('random_programs', program, suite: 'api', depends: [driver, helper, codegen, validator], timeout: 300)

subdir('host')

# Shaders that grow in one direction: see scaling/shapes.h.
shapes = static_library('shapes', 'scaling/shapes.c', include_directories: includes, dependencies: vulkan_headers)
executable('measure_scaling', 'scaling/measure.c', 'scaling/run.c', link_with: shapes, dependencies: validated)
program = executable(
  'api_large_shaders', 'scaling/large_shaders.c', 'scaling/run.c', link_with: shapes, dependencies: validated,
)
test('large_shaders', program, suite: 'api', depends: [driver, helper, codegen, validator], timeout: 300)
program = executable('unit_linear_growth', 'scaling/linear_growth.c', link_with: shapes, dependencies: [harness, core])
test('linear_growth', program, suite: 'unit', depends: [helper, codegen], timeout: 300)

subdir('fuzz')

# Opens the driver itself, because the loader adds extensions of its own.
test(
  'feature_table',
  executable(
    'docs_feature_table', 'docs/feature_table.c', generated['feature_names.inc'],
    c_args: [
      '-DDRIVER="@0@"'.format(driver.full_path()),
      '-DPAGE="@0@"'.format(meson.project_source_root() / 'docs/features.md'),
    ],
    include_directories: includes,
    dependencies: [harness, cc.find_library('dl')],
  ),
  suite: 'docs', depends: driver,
)

test('layers', python, args: ['-B', files('docs/layers.py')], suite: 'docs')
