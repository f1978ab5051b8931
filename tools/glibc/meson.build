# With old_libc, what is installed needs no more than glibc 2.28, though it is built on a later one.
#
# On glibc before 2.34, a program that is linked like this does not run its constructors. A library does.
old_libc = declare_dependency()
glibc_minor = cc.get_define('__GLIBC_MINOR__', prefix: '#include <features.h>')
if glibc_minor != '' and glibc_minor.to_int() >= 34 and get_option('b_sanitize') == 'none'
  stub_folder = meson.current_build_dir() / 'stubs'
  run_command(python, '-B', files('stubs.py'), stub_folder, cc.cmd_array(), check: true)
  old_libc = declare_dependency(
    link_whole: static_library('glibc_additions', 'additions.c'),
    link_args: ['-L' + stub_folder, '-static-libgcc'],
  )
endif
