/* What passes between the driver and a guarded library. */
#pragma once

#include "guard.h"

#define GUARDED_ENTRY_NAME "inlay_guarded_call"

typedef enum {
    CALL_RETURNED,
    /* After any of these, the library is spent. */
    CALL_FAILED,
    CALL_RAN_OUT_OF_MEMORY,
    CALL_INTERRUPTED, /* through no fault of its own */
} CallEnd;

struct GuardedCall {
    void *job;
    char *reason; /* GUARD_REASON_BYTES, for CALL_FAILED */
    CallEnd end;
};

/* The only symbol that a guarded library exports. */
__attribute__((visibility("default"))) GuardedEntry inlay_guarded_call;
