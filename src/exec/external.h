#pragma once

#include "exec.h"

/* Whether a sync file has signalled. False for other payloads, whose values are always current. */
bool external_poll(External *external);
/* Wakes those who wait for a payload, in every process. Call it after a change. */
void external_announce(External *external);

/* A thread cannot sleep on its monitor, on shared memory and on files at once: futex_waitv takes no files,
 * and older kernels and sandboxes refuse it. So while a wait sleeps, a thread watches each of its external
 * payloads and notifies the monitor. */
typedef struct {
    External *external;
    Monitor *monitor;
    pthread_t thread;
    atomic_bool dismissed;
    int interrupter; /* an eventfd, for a sync file */
} Lookout;

bool lookout_start(Lookout *lookout, External *external, Monitor *monitor);
void lookout_stop(Lookout *lookout);
