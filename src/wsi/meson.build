core_sources += files('frames.c', 'headless.c', 'presenter.c', 'wayland.c', 'x11.c')

# Only the headers: library.h opens the libraries when they are needed.
foreach name : ['xcb', 'xcb-shm', 'x11-xcb', 'wayland-client']
  core_dependencies += dependency(name).partial_dependency(compile_args: true, includes: true)
endforeach
