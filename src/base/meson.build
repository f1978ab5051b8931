core_sources += files(
  'chain.c',
  'clock.c',
  'cpu.c',
  'log.c',
  'memory.c',
  'paths.c',
  'scratch.c',
  'settings.c',
  'thread.c',
  'trace.c',
  'workers.c',
)
