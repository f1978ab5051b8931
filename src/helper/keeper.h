/* Runs a helper so that the application cannot notice it. One thread at a time. */
#pragma once

#include "wire.h"

typedef struct {
    const char *program, *library;
    int control; /* the driver's end; negative while nothing runs */
    int far_end;
    pthread_t thread;
    pid_t owner;
} Keeper;

/* When this returns, the helper is out of the reach of a sandbox that the application enters. If the program
 * cannot be run, `control` is negative or ends before its first byte. False if not even a thread could be
 * started. */
bool keeper_start(Keeper *keeper);

/* Waits until its processes are gone; in a child of the owner, only lets go of them. */
void keeper_stop(Keeper *keeper);
