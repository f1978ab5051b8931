/* The jobs of a small guarded library. */
#pragma once

#include <stdatomic.h>

typedef enum { SAMPLE_RETURN, SAMPLE_FAIL, SAMPLE_ABORT, SAMPLE_FAIL_WHILE_AWAITED } SampleEnd;
typedef enum { SAMPLE_MUTEX, SAMPLE_RWLOCK, SAMPLE_ONCE, SAMPLE_LOCK_COUNT } SampleLock;

typedef struct {
    SampleEnd end;
    SampleLock lock;    /* held while the job ends */
    atomic_int entries; /* to the library, by this job */
    atomic_bool holds_lock;
    int visits; /* by all jobs, since the library was loaded */
    int thread_local_value;
} SampleJob;
