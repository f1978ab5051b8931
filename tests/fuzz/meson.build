fuzzer_includes = [includes, include_directories('../harness')]
fuzzer_dependencies = [core_dependencies, dependency('cmocka')]

# Any build compiles them, so that they keep up with the driver.
if not get_option('fuzzers')
  static_library('fuzzers', 'cache.c', 'spirv.c', include_directories: fuzzer_includes, dependencies: fuzzer_dependencies)
  subdir_done()
endif

# tools/fuzz builds and runs these. They leave out the SIMD kernels, which no input of theirs reaches.
fuzzed = static_library(
  'fuzzed', translator_sources, core_sources, codegen_sources,
  c_args: ['-fsanitize=fuzzer-no-link', '-DFUZZING_BUILD_MODE_UNSAFE_FOR_PRODUCTION'],
  include_directories: [includes, llvm_headers],
  dependencies: core_dependencies,
)

fuzzer_links = {
  'cache': [],
  'spirv': cc.get_supported_link_arguments('-fuse-ld=lld') + [llvm_libraries, '-lstdc++'],
}
foreach name, link_args : fuzzer_links
  executable(
    'fuzz_' + name, name + '.c',
    c_args: '-fsanitize=fuzzer',
    include_directories: fuzzer_includes,
    dependencies: fuzzer_dependencies,
    link_with: fuzzed,
    link_args: ['-fsanitize=fuzzer', link_args],
  )
endforeach
