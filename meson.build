project(
  'inlay', 'c',
  version: '0.2.0',
  license: 'MIT',
  meson_version: '>= 1.0',
  default_options: ['c_std=gnu11', 'buildtype=release', 'warning_level=2', 'b_ndebug=if-release'],
)

cc = meson.get_compiler('c')
python = find_program('python3')

add_project_arguments(
  '-D_GNU_SOURCE',
  '-DINLAY_VERSION="@0@"'.format(meson.project_version()),
  # Results must not depend on what a compiler chooses to fuse.
  '-ffp-contract=off',
  '-fno-math-errno',
  '-fno-strict-aliasing',
  '-fvisibility=hidden',
  '-Wshadow', '-Wvla', '-Wmissing-prototypes', '-Wno-unused-parameter', '-Wno-missing-field-initializers',
  language: 'c',
)

subdir('tools/khronos')
subdir('tools/glibc')

# No program links with the driver, so all its files stay out of the public library folder.
private_folder = get_option('libdir') / 'inlay'

# What is installed takes these libraries in, where the system has them as position-independent archives.
self_contained = {}
foreach name, function : {'z': 'compress2', 'zstd': 'ZSTD_compress'}
  archive = f'-l:lib@name@.a'
  caller = f'void @function@(void); int main(void) { @function@(); }'
  if cc.links(caller, name: archive, args: [archive, '-shared', '-fPIC', '-Wl,--exclude-libs=ALL'])
    self_contained += {f'-l@name@': archive}
  endif
endforeach

includes = include_directories('include')
# Only the headers: a driver must not link the loader.
vulkan_headers = dependency('vulkan').partial_dependency(compile_args: true, includes: true)
core_dependencies = [vulkan_headers, dependency('threads'), cc.find_library('m'), cc.find_library('dl')]

# Each module adds to these. simd_sources are compiled once for each instruction set.
core_sources = []
simd_sources = []
foreach module : ['base', 'helper', 'texture', 'descriptor', 'shader']
  subdir('src' / module)
endforeach
# These modules also compile the general kernels, which those above them hold.
translator_sources = core_sources
translator = static_library('translator', core_sources, include_directories: includes, dependencies: core_dependencies)
core_sources = []
foreach module : ['llvm', 'cache', 'kernels', 'check', 'raster', 'rays', 'exec', 'inspect', 'wsi']
  subdir('src' / module)
endforeach

isa_flags = {
  'baseline': [],
  'avx2': ['-march=x86-64-v3'],
  'avx512': ['-march=x86-64-v4'],
}
# Forced inlining copies each kernel for many formats. A sanitizer takes minutes to instrument the copies, and checks
# the same source in the original.
simd_args = get_option('b_sanitize') == 'none' ? [] : ['-Dalways_inline=', '-Wno-psabi']
if get_option('b_sanitize').contains('address')
  simd_args += '-fno-sanitize-address-use-after-scope'
endif
# Kernels that this machine cannot run are not worth a sanitizer's time, or the optimiser's.
if get_option('b_sanitize') != 'none' and cc.get_define('__AVX512F__', args: '-march=native') == ''
  isa_flags += {'avx512': isa_flags['avx512'] + ['-O0', '-fno-sanitize=all']}
endif
simd_libraries = []
foreach isa, flags : isa_flags
  simd_libraries += static_library(
    'kernels_' + isa, simd_sources,
    c_args: simd_args + flags + ['-DSIMD_ISA=' + isa],
    include_directories: includes,
    dependencies: core_dependencies,
  )
endforeach

# Everything below the Vulkan entry points. Unit tests link it directly.
core = declare_dependency(
  link_with: static_library(
    'core', core_sources,
    link_whole: [translator, simd_libraries],
    include_directories: includes,
    dependencies: core_dependencies,
  ),
  include_directories: includes,
  dependencies: core_dependencies,
)

subdir('src/api')
subdir('icd')
subdir('shaders')
subdir('tools')
subdir('tests')

install_data(
  'LICENSE', 'docs/check-mode.md', 'docs/ci.md', 'docs/golden-tests.md', 'docs/recipes.md', 'docs/settings.md',
  install_dir: get_option('datadir') / 'doc/inlay',
)
