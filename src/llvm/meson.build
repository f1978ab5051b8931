codegen_sources = files(
  'codegen.c',
  'emit.c',
  'emit_arithmetic.c',
  'emit_calls.c',
  'emit_flow.c',
  'emit_halves.c',
  'emit_hooks.c',
  'emit_memory.c',
  'emit_transposed.c',
  'emit_values.c',
  'flatten.c',
  'guard.c',
  'target.c',
)

llvm_config = find_program(
  'llvm-config-19', 'llvm-config-20', 'llvm-config-21', 'llvm-config-22', 'llvm-config',
  version: '>= 19',
)
llvm_libraries = run_command(
  llvm_config, '--link-static', '--ldflags', '--libs', '--system-libs', 'x86codegen', 'passes',
  check: true,
).stdout().split()
llvm_headers = include_directories(
  run_command(llvm_config, '--includedir', check: true).stdout().strip(),
  is_system: true,
)

# A private C++ runtime loads sooner than the shared one, and lets guard.c see its failures too.
cxx_runtime = cc.has_link_argument('-l:libstdc++.a') ? '-l:libstdc++.a' : '-lstdc++'

# See guard.c.
codegen_wraps = '-Wl,--wrap=__cxa_atexit,--wrap=__cxa_throw,--wrap=abort'

# lld is several times quicker than the default linker. gold cannot collect the sections of libstdc++.a.
codegen_link_args = cc.get_supported_link_arguments('-fuse-ld=lld') + [
  '-Wl,--version-script=' + meson.current_source_dir() / 'exports.map',
  '-Wl,--gc-sections',
  '-Wl,--build-id',
  # LLVM keeps global state, so it is loaded once for the process.
  '-Wl,-z,nodelete',
  codegen_wraps,
]

# src/cache/identity.c looks for this beside the driver, then in this folder of the build tree.
codegen = shared_library(
  'inlay_codegen', codegen_sources,
  include_directories: [includes, llvm_headers],
  dependencies: core_dependencies,
  link_args: codegen_link_args + llvm_libraries + [cxx_runtime, '-lm'],
  link_depends: 'exports.map',
  install: true,
)
