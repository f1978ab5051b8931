core_sources += files('order.c')

codegen_sources = files(
  'codegen.c',
  'emit.c',
  'emit_arithmetic.c',
  'emit_atomics.c',
  'emit_calls.c',
  'emit_flow.c',
  'emit_hooks.c',
  'emit_loops.c',
  'emit_matrices.c',
  'emit_memory.c',
  'emit_native.c',
  'emit_patterns.c',
  'emit_scattered.c',
  'emit_texels.c',
  'emit_values.c',
  'emit_windows.c',
  'emit_words.c',
  'flatten.c',
  'split.c',
  'target.c',
  'widen_masks.c',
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

# src/cache/identity.c looks for this beside the driver, then in this folder of the build tree.
codegen = shared_library(
  'inlay_codegen', codegen_sources, guard_sources,
  include_directories: [includes, llvm_headers],
  dependencies: core_dependencies,
  link_args: ['-Wl,--build-id', llvm_libraries, guard_link_args],
  link_depends: guard_exports,
  install: true,
)
