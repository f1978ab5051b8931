/* Cuts the waiting commands into jobs of about equal work, in order. */
#pragma once

#include "pass.h"

typedef struct {
    Piece next; /* no command: nothing is left */
    bool strip_is_measured;
    uint32_t view_mask, job_count;
    uint32_t work_per_job;
} JobCursor;

JobCursor job_cursor(const Pass *pass, const PassCommand *first);

/* False when no work is left. One thread at a time. */
bool job_take(JobCursor *cursor, Job *job);
