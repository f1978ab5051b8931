/* A process that runs trials, so that the driver and the optimiser may crash or hang. */
#pragma once

#include "trial.h"

#include <sys/types.h>

typedef struct {
    Trial *trial; /* these two are shared with the process */
    Outcome *outcome;
    pid_t process; /* 0 until it is needed */
    int socket;    /* readable when finish_trial would not wait */
} Worker;

Worker new_worker(void);
/* False if the process did not end well, as when a sanitizer found a leak. */
bool free_worker(Worker *worker);

void start_trial(Worker *worker);
void finish_trial(Worker *worker);
