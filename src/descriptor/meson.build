core_sources += files('copy.c', 'layout.c', 'pool.c')
