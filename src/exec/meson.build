core_sources += files('commands.c', 'monitor.c', 'query.c', 'queue.c')
