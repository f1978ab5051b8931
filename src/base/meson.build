core_sources += files(
  'chain.c',
  'cpu.c',
  'log.c',
  'memory.c',
  'scratch.c',
  'settings.c',
  'thread.c',
  'workers.c',
)
