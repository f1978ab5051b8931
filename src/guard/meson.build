core_sources += files('caller.c')

guard_wraps = [
  'malloc', 'calloc', 'realloc', 'aligned_alloc', 'posix_memalign', 'strdup', 'strndup', 'free',
  'pthread_mutex_lock', 'pthread_rwlock_rdlock', 'pthread_rwlock_wrlock', 'pthread_once',
  '__cxa_guard_acquire', '__cxa_guard_release', '__cxa_atexit', '__cxa_throw', 'abort', '__tls_get_addr',
]

# The guard sees only what is linked in. A private C++ runtime also loads sooner than the shared one.
cxx_runtime = '-l:libstdc++.a'
if not cc.has_link_argument(cxx_runtime)
  error('The static C++ runtime, libstdc++.a, is missing. Some systems package it as libstdc++-static.')
endif

# For a guarded library. Its link_args end with guard_link_args, and it has guard_exports in link_depends.
guard_sources = files('heap.c', 'locks.c', 'visit.c')
guard_exports = files('exports.map')
# lld is several times quicker than the default linker. gold cannot collect the sections of libstdc++.a.
guard_link_args = cc.get_supported_link_arguments('-fuse-ld=lld') + [
  '-Wl,--version-script=' + meson.current_source_dir() / 'exports.map',
  '-Wl,--gc-sections',
  '-Wl,--wrap=' + ',--wrap='.join(guard_wraps),
  cxx_runtime,
  '-lm',
]
