# The driver as a guest in someone else's process.
host_libraries = declare_dependency(
  link_with: static_library(
    'workload', 'workload.c',
    dependencies: [harness, kit],
  ),
  dependencies: [harness, kit, cc.find_library('dl')],
)

program = executable(
  'host_process', 'process.c',
  c_args: '-DSHARED_LLVM="@0@"'.format(run_command(llvm_config, '--libdir', check: true).stdout().strip() / 'libLLVM.so'),
  dependencies: host_libraries,
)
test('process', program, suite: 'host', depends: [driver, helper, codegen], timeout: 300)

program = executable('host_confined', 'confined.c', dependencies: host_libraries)
test('confined', program, suite: 'host', depends: [driver, helper, codegen], timeout: 300)

# Neither tool gets on with a sanitizer.
if get_option('b_sanitize') == 'none'
  program = executable('host_triangle', 'triangle.c', dependencies: host_libraries)
  test(
    'debuggers', python, args: ['-B', files('../tools/debuggers.py')], env: {'BUILD': meson.project_build_root()},
    suite: 'host', depends: [program, driver, helper, codegen], timeout: 300,
  )
endif

foreach name, loader : {'system_loader': [], 'current_loader': current_loader}
  program = executable(
    'host_' + name, 'loaders.c',
    c_args: '-DDRIVER="@0@"'.format(driver.full_path()),
    dependencies: [host_libraries, loader],
  )
  test(name, program, suite: 'host', depends: [driver, helper, codegen], timeout: 300)
endforeach

# Only the application is sanitized, as when the driver comes from a package.
if get_option('b_sanitize') == 'none' and cc.has_link_argument('-fsanitize=address')
  program = executable(
    'host_sanitized', 'sanitized.c',
    c_args: '-fsanitize=address',
    link_args: '-fsanitize=address',
    dependencies: host_libraries,
  )
  test('sanitized', program, suite: 'host', depends: [driver, helper, codegen], timeout: 300)
endif

configure_file(
  input: meson.project_source_root() / 'icd/inlay_icd.json.in', output: 'wrapped_icd.json',
  configuration: {'LIBRARY_PATH': wrapped_driver.full_path(), 'HEADER_VERSION': '0'},
)
program = executable(
  'host_faults', 'faults.c',
  c_args: '-DWRAPPED_MANIFEST="@0@"'.format(meson.current_build_dir() / 'wrapped_icd.json'),
  dependencies: host_libraries,
  export_dynamic: true,
)
test('faults', program, suite: 'host', depends: [wrapped_driver, helper, codegen, validator], timeout: 300)
