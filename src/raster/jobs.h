/* Cuts the waiting commands into jobs of about equal work, in order. */
#pragma once

#include "pass.h"

typedef struct {
    Piece next; /* no command: nothing is left */
    bool strip_is_measured;
    bool reserves_feedback;
    uint32_t view_mask, job_count;
    uint32_t work_per_job;
    bool awaits_stipple; /* from a job that is running */
    double stipple_position;
} JobCursor;

JobCursor job_cursor(const Pass *pass, const PassCommand *first);

/* One thread at a time. False when no work is left, or when it must wait for a job that is running. */
bool job_take(JobCursor *cursor, Job *job);
void job_finish(JobCursor *cursor, const Job *job);
