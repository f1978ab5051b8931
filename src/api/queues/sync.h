#pragma once

#include "exec.h"
#include "object.h"

/* The payloads of a fence or a semaphore. The last that it has is the current one. */
typedef struct {
    PayloadKind kind;
    Payload own;
    External *permanent, *temporary;
} Payloads;

struct VkFence_T {
    Object object;
    Payloads payloads;
};

struct VkSemaphore_T {
    Object object;
    Payloads payloads;
};

struct VkEvent_T {
    Object object;
    Timeline is_set;
};

static inline External *payloads_external(const Payloads *payloads)
{
    return payloads->temporary ? payloads->temporary : payloads->permanent;
}

void payloads_drop_temporary(Payloads *payloads);

TimelinePoint fence_point(VkFence fence); /* where it is signalled */

/* These two note that an operation is being submitted, and give its point. Binary semaphores ignore `value`.
 * After a wait, drop the temporary payload. */
TimelinePoint semaphore_next_signal(VkSemaphore semaphore, uint64_t value);
TimelinePoint semaphore_next_wait(VkSemaphore semaphore, uint64_t value);
TimelinePoint semaphore_last_signal(VkSemaphore semaphore); /* that was submitted for a binary one */

void submission_wait_for_semaphore(Submission *submission, VkSemaphore semaphore, uint64_t value);
