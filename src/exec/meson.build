core_sources += files(
  'commands.c', 'dispatch.c', 'external.c', 'feedback.c', 'generated.c', 'monitor.c', 'points.c', 'query.c', 'queue.c',
  'rays.c', 'spans.c', 'watchdog.c',
)

core_sources += files('replay.c', 'replay_draws.c', 'replay_transfers.c')
core_sources += files('transfer_blit.c', 'transfer_copy.c', 'transfer_indirect.c', 'transfer_region.c')
simd_sources += files('transfer_rows.c')
