# Nothing here is built by default: `ninja bench` builds it all.
yardstick_sources = files(
  'src/main.c', 'src/harness/bench.c', 'src/harness/binding.c', 'src/harness/gpu.c', 'src/harness/job.c',
  'src/harness/pipeline.c', 'src/harness/resource.c', 'src/harness/spirv.c', 'src/harness/texture.c',
  'src/harness/world.c', 'src/graphics/blocks.c', 'src/graphics/draws.c', 'src/graphics/mesh.c',
  'src/graphics/msaa.c', 'src/graphics/raymarch.c', 'src/graphics/scene.c', 'src/graphics/ui.c',
  'src/compute/blur.c', 'src/compute/histogram.c', 'src/compute/matmul.c', 'src/compute/nbody.c',
  'src/compute/reduce.c', 'src/compute/saxpy.c', 'src/host/descriptors.c', 'src/host/first_frame.c',
  'src/host/particles.c', 'src/host/pipelines.c', 'src/host/transfer.c',
  'src/sweep/attachments.c', 'src/sweep/bandwidth.c', 'src/sweep/formats.c', 'src/sweep/images.c',
  'src/sweep/primitives.c', 'src/sweep/rows.c', 'src/sweep/sampling.c', 'src/sweep/shapes.c', 'src/sweep/storage.c',
  'src/sweep/subpasses.c', 'src/sweep/transfers.c', 'src/sweep/compute.c', 'src/compute/atomics.c',
  'src/compute/interpreter.c', 'src/compute/narrow.c', 'src/compute/product.c', 'src/compute/traversal.c',
  'src/sweep/rays.c', 'src/rays/landscape.c', 'src/rays/meshlets.c', 'src/rays/reference.c', 'src/rays/structures.c',
  'src/rays/tracing.c',
)
bench_dependencies = [dependency('libpng'), cc.find_library('m')]

bench_programs = []
embree = cc.find_library('embree3', has_headers: 'embree3/rtcore.h', required: false)
if embree.found() and host_machine.cpu_family() == 'x86_64'
  bench_programs += executable(
    'embree', 'src/tools/embree.c', 'src/harness/bench.c', 'src/rays/landscape.c', 'src/rays/reference.c',
    include_directories: 'src',
    dependencies: [bench_dependencies, embree, dependency('threads')],
    build_by_default: false,
  )
endif

alias_target(
  'bench',
  bench_programs,
  executable(
    'yardstick', yardstick_sources,
    include_directories: 'src',
    dependencies: [bench_dependencies, dependency('vulkan'), dependency('threads')],
    build_by_default: false,
  ),
  executable('imgdiff', 'src/tools/imgdiff.c', dependencies: bench_dependencies, build_by_default: false),
  executable(
    'limits', 'src/tools/limits.c',
    c_args: ['-O3', '-march=native', '-ffp-contract=fast'],
    dependencies: dependency('threads'),
    build_by_default: false,
  ),
  # The script knows which shaders are out of date.
  custom_target(
    output: 'spirv',
    command: [python, files('compile-shaders'), '--recent-glslang', glslang.full_path(), '@OUTPUT@'],
    build_always_stale: true,
    build_by_default: false,
  ),
)

# apps/latest/vkd3d-teapot and apps/stable/llama-q4k compile these themselves. The targets give tools/lint the flags.
shared_module('presents', 'apps/latest/data/presents.c', build_by_default: false)
static_library('llama', 'apps/stable/data/llama.c', build_by_default: false)
