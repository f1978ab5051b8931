api_sources += files(
  'external_sync.c',
  'families.c',
  'query_pool.c',
  'queue.c',
  'sparse_binds.c',
  'sync.c',
  'timestamps.c',
)
