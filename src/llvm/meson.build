# These two are for the callers, and see nothing of LLVM. The service has the second too.
order_sources = files('call.c', 'order.c')
core_sources += order_sources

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
  llvm_config, '--link-static', '--ldflags', '--libs', 'x86codegen', 'passes',
  check: true,
).stdout().split()
foreach library : run_command(llvm_config, '--link-static', '--system-libs', check: true).stdout().split()
  llvm_libraries += self_contained.get(library, library)
endforeach
llvm_headers = include_directories(
  run_command(llvm_config, '--includedir', check: true).stdout().strip(),
  is_system: true,
)

codegen = shared_library(
  'inlay_codegen', codegen_sources, 'order.c', service_sources,
  include_directories: [includes, llvm_headers],
  link_with: translator,
  dependencies: [core_dependencies, old_libc],
  link_args: ['-Wl,--build-id', llvm_libraries, service_link_args],
  link_depends: service_exports,
  install: true, install_dir: private_folder, install_mode: 'rw-r--r--',
)
