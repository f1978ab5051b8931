core_sources += files(
  'chain.c',
  'cpu.c',
  'log.c',
  'memory.c',
  'settings.c',
  'thread.c',
  'workers.c',
)
