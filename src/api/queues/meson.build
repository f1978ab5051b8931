api_sources += files(
  'query_pool.c',
  'queue.c',
  'sync.c',
  'timestamps.c',
)
