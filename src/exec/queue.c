/* A queue's thread runs submissions one after another, and sleeps when there are none. */
#include "dispatch.h"
#include "exec.h"
#include "replay.h"

#include <assert.h>
#include <stdio.h>
#include <sys/resource.h>

enum { LOW_PRIORITY_NICENESS = 10 }; /* about a tenth of a processor that is contested */

typedef struct {
    CommandFunction *execute;
    union {
        TimelinePoint point;
        const Command *list;
        void *pointer;
    } arguments;
} Step;

struct Submission {
    Submission *_Atomic next;
    const char *name;
    const Label *label; /* instead of steps, and in their place */
    bool is_present;    /* and has not run early */
    bool holds_externals;
    size_t step_count;
    Step steps[];
};

struct Queue {
    Executor executor;
    QueueGroup *group;
    QueueInfo info;
    pthread_t thread;
    bool has_thread;
    Monitor inbox; /* apart from the device's, so that signals do not wake an idle thread */
    /* The list always holds the submission that ran last, so that its two ends share no link. Nor do they
     * share a cache line. */
    alignas(CACHE_LINE) Submission *newest;
    uint64_t submitted;
    alignas(CACHE_LINE) Submission *oldest;
    Submission *searched; /* no present waits between the oldest and this */
    Timeline completed;
    atomic_bool is_stalled; /* only noted with INLAY_STEPS */
};

static Submission *allocate_submission(size_t capacity)
{
    /* The queue's thread frees it, which rules out the application's callbacks. */
    return host_alloc(NULL, sizeof(Submission) + capacity * sizeof(Step), alignof(Submission),
                      VK_SYSTEM_ALLOCATION_SCOPE_DEVICE);
}

static void add_point(Submission *submission, CommandFunction *execute, TimelinePoint point)
{
    if (point.external) {
        external_retain(point.external);
        submission->holds_externals = true;
    }
    submission->steps[submission->step_count++] = (Step){execute, {.point = point}};
}

void submission_add_wait(Submission *submission, TimelinePoint point)
{
    add_point(submission, execute_wait, point);
}

void submission_add_signal(Submission *submission, TimelinePoint point)
{
    add_point(submission, execute_signal, point);
}

static void execute_submitted_list(Executor *executor, const void *arguments)
{
    if (atomic_load(&executor->queue->group->expects_aliases))
        dispatcher_expect_aliases(executor->dispatcher);
    (executor->watchdog ? watchdog_run : commands_run)(executor, *(const Command *const *)arguments);
}

void submission_add_list(Submission *submission, const Command *first)
{
    submission->steps[submission->step_count++] = (Step){execute_submitted_list, {.list = first}};
}

void submission_add_call(Submission *submission, CommandFunction *execute, void *argument)
{
    submission->steps[submission->step_count++] = (Step){execute, {.pointer = argument}};
}

void submission_add_command(Submission *submission, CommandFunction *execute, const void *arguments,
                            size_t size)
{
    Step *step = &submission->steps[submission->step_count++];
    assert(size <= sizeof step->arguments);
    step->execute = execute;
    memcpy(&step->arguments, arguments, size);
}

void submission_name(Submission *submission, const char *name)
{
    if (!submission->name)
        submission->name = name;
}

/* Any one of a batch's signals tells the application that it may destroy the others' semaphores, and the
 * fence (VUID-vkDestroySemaphore-semaphore-05149, VUID-vkDestroyFence-fence-01120). Other devices do not wait
 * for the publishing to end, so what they can see comes last. Returns the next step. */
static const Step *publish_signals(Monitor *monitor, const Step *first, const Step *end)
{
    const Step *next = first;
    monitor_begin_publishing(monitor);
    for (; next < end && next->execute == execute_signal; next++)
        if (!next->arguments.point.external)
            point_store(next->arguments.point);
    for (const Step *step = first; step < next; step++)
        if (step->arguments.point.external)
            point_store(step->arguments.point);
    monitor_end_publishing(monitor);
    return next;
}

/* Lets go of its external payloads once `done` steps have run. Other devices must not wait for ever for one
 * that is lost, so they get the remaining signals. */
static void release_externals(Submission *submission, size_t done)
{
    if (LIKELY(!submission->holds_externals))
        return;
    for (size_t index = 0; index < submission->step_count; index++) {
        const Step *step = &submission->steps[index];
        bool signals = step->execute == execute_signal;
        if ((!signals && step->execute != execute_wait) || !step->arguments.point.external)
            continue;
        if (signals && index >= done)
            point_store(step->arguments.point);
        external_release(step->arguments.point.external);
    }
    submission->holds_externals = false;
}

void submission_discard(Submission *submission)
{
    release_externals(submission, 0);
    host_free(NULL, submission);
}

static bool group_has_failed(const Queue *queue)
{
    return queue && UNLIKELY(atomic_load(&queue->group->failure) != VK_SUCCESS);
}

static void run_steps(Executor *executor, Submission *submission)
{
    const Step *step = submission->steps, *end = step + submission->step_count;
    while (step < end && executor->result == VK_SUCCESS) {
        if (UNLIKELY(executor->replay))
            replay_begin_step(executor->replay, step->execute == execute_submitted_list);
        if (group_has_failed(executor->queue)) {
            executor->result = VK_ERROR_DEVICE_LOST;
        } else if (step->execute == execute_signal) {
            step = publish_signals(executor->monitor, step, end);
        } else {
            step->execute(executor, &step->arguments);
            step++;
        }
    }
    release_externals(submission, step - submission->steps);
}

static void run_submission(Executor *executor, Submission *submission)
{
    executor_begin_span(executor, SPAN_SUBMISSION, submission->name);
    watchdog_begin_submission(executor);
    run_steps(executor, submission);
    executor_end_span(executor, SPAN_SUBMISSION);
    trace_flush();
}

/* ---- Stalls. The host may mean to end one only after a later present has returned, or has freed an image.
 * The specification lets neither vkQueuePresentKHR nor vkAcquireNextImageKHR wait for that. ---- */

/* Takes NULL. */
static Submission *find_present(Queue *queue)
{
    Submission *next = NULL;
    while (queue && (next = atomic_load(&queue->searched->next)) && !next->is_present)
        queue->searched = next;
    return next;
}

/* The first thing that it still waits for, or NULL. */
static const TimelinePoint *find_obstacle(const Submission *present)
{
    for (const Step *step = present->steps; step < present->steps + present->step_count; step++)
        if (step->execute == execute_wait && !point_is_reached(step->arguments.point))
            return &step->arguments.point;
    return NULL;
}

typedef struct {
    Queue *queue;
    const TimelinePoint *point;
    const TimelinePoint *obstacle; /* of the next present; NULL if there is no present */
} Stall;

static TimelinePoint stall_point(const void *context, uint32_t index)
{
    const Stall *stall = context;
    return index ? *stall->obstacle : *stall->point;
}

static bool stall_has_news(const void *context)
{
    const Stall *stall = context;
    return group_has_failed(stall->queue) || (!stall->obstacle && find_present(stall->queue));
}

static void note_stall(Queue *queue, bool is_stalled)
{
    if (queue && queue->group->settings->steps &&
        atomic_exchange(&queue->is_stalled, is_stalled) != is_stalled)
        monitor_notify(queue->group->monitor);
}

void execute_wait(Executor *executor, const void *arguments)
{
    Stall stall = {executor->queue, arguments};
    while (executor->result == VK_SUCCESS && !point_is_reached(*stall.point)) {
        note_stall(stall.queue, true);
        Submission *present = find_present(stall.queue);
        stall.obstacle = present ? find_obstacle(present) : NULL;
        if (group_has_failed(stall.queue)) {
            executor->result = VK_ERROR_DEVICE_LOST;
        } else if (present && !stall.obstacle) {
            present->is_present = false;
            run_steps(executor, present);
            present->step_count = 0;
        } else {
            PointWait wait = {.count = present ? 2 : 1,
                              .for_any = true,
                              .point = stall_point,
                              .is_interrupted = stall_has_news,
                              .context = &stall};
            executor->result = points_wait(executor->monitor, &wait, watchdog_time_left(executor));
        }
    }
    note_stall(stall.queue, false);
    /* What was published with the signal comes before what follows the wait. */
    if (executor->result == VK_SUCCESS)
        monitor_await_publishing(executor->monitor);
}

/* ---- The thread ---- */

/* Work that is half done cannot be taken up again, so the device will be lost. */
static void fail_group(QueueGroup *group, VkResult result)
{
    bool lacks_memory = result == VK_ERROR_OUT_OF_HOST_MEMORY;
    if (!atomic_compare_exchange_strong(&group->failure, &(VkResult){VK_SUCCESS},
                                        lacks_memory ? result : VK_ERROR_DEVICE_LOST))
        return;
    if (lacks_memory)
        log_line("the device is lost: memory ran out while a submission was running");
    monitor_notify(group->monitor); /* where stalled queues sleep */
}

/* Whether all is well. The application may free everything once it learns of a loss, so the last queue to
 * stop tells it. Whoever enters after the failure runs nothing. */
static bool leave_group(QueueGroup *group, VkResult result)
{
    if (result != VK_SUCCESS)
        fail_group(group, result);
    atomic_fetch_sub(&group->running, 1);
    VkResult failure = atomic_load(&group->failure);
    if (failure != VK_SUCCESS && atomic_load(&group->running) == 0)
        monitor_lose(group->monitor, failure);
    return failure == VK_SUCCESS;
}

static void run_in_group(Queue *queue, Submission *submission)
{
    Executor *executor = &queue->executor;
    atomic_fetch_add(&queue->group->running, 1);
    if (group_has_failed(queue))
        release_externals(submission, 0);
    else if (submission->label)
        execute_label(executor, submission->label);
    else
        run_submission(executor, submission);
    if (leave_group(queue->group, executor->result))
        timeline_set(executor->monitor, &queue->completed, atomic_load(&queue->completed) + 1);
}

static bool has_successor(const void *submission)
{
    return atomic_load(&((const Submission *)submission)->next) != NULL;
}

static void *queue_main(void *argument)
{
    Queue *queue = argument;
    while (monitor_wait(&queue->inbox, has_successor, queue->oldest, UINT64_MAX) == VK_SUCCESS) {
        Submission *submission = atomic_load(&queue->oldest->next);
        if (queue->searched == queue->oldest)
            queue->searched = submission;
        host_free(NULL, queue->oldest);
        queue->oldest = submission;
        run_in_group(queue, submission);
    }
    return NULL;
}

static void clear_executor(Queue *queue)
{
    Executor *executor = &queue->executor;
    dispatcher_destroy(executor->dispatcher);
    launcher_destroy(executor->launcher);
    raster_destroy(executor->raster);
    spans_destroy(executor->spans);
    arena_free(&executor->generated);
    replay_destroy(executor->replay);
    if (executor->workers != queue->group->workers)
        workers_destroy(executor->workers);
    *executor = (Executor){0};
}

static void start_thread(Queue *queue, Workers *workers)
{
    const Settings *settings = queue->group->settings;
    Kernels *kernels = queue->group->kernels;
    queue->executor = (Executor){
        .queue = queue,
        .queue_number = queue->info.number,
        .workers = workers,
        .isa = settings->isa,
        .optimise = settings->optimise,
        .kernels = kernels,
        .raster = raster_create(workers, settings, kernels),
        .dispatcher = dispatcher_create(workers, kernels_image_functions(kernels)),
        .monitor = queue->group->monitor,
        .spans = trace_is_on() ? spans_create() : NULL,
        .watchdog = queue->group->watchdog,
        .replay = queue->group->checker ? replay_create(queue->group->checker, queue->info.number) : NULL,
    };
    char name[40] = "inlay-queue";
    if (queue->info.number)
        (void)snprintf(name, sizeof name, "inlay-queue-%u.%u", queue->info.family, queue->info.index);
    queue->has_thread = queue->executor.raster && queue->executor.dispatcher &&
                        (queue->executor.replay || !queue->group->checker) &&
                        thread_start(&queue->thread, name, queue_main, queue);
    if (!queue->has_thread)
        clear_executor(queue);
}

/* On Linux each thread has a niceness, which those that it starts inherit and which cannot be lowered again.
 * So this runs on a thread of its own, and the queue gets workers of its own. */
static void *start_with_low_priority(void *argument)
{
    Queue *queue = argument;
    setpriority(PRIO_PROCESS, 0, getpriority(PRIO_PROCESS, 0) + LOW_PRIORITY_NICENESS);
    Workers *workers = workers_create(queue->group->settings->threads);
    if (workers)
        start_thread(queue, workers);
    return NULL;
}

static bool start_queue(Queue *queue)
{
    pthread_t starter;
    if (!queue->info.has_low_priority)
        start_thread(queue, queue->group->workers);
    else if (thread_start(&starter, "inlay-queue", start_with_low_priority, queue))
        pthread_join(starter, NULL);
    return queue->has_thread;
}

/* ---- The application's side ---- */

Queue *queue_create(QueueGroup *group, const QueueInfo *info)
{
    Queue *queue = host_alloc(NULL, sizeof *queue, alignof(Queue), VK_SYSTEM_ALLOCATION_SCOPE_DEVICE);
    if (!queue)
        return NULL;
    queue->group = group;
    queue->info = *info;
    monitor_init(&queue->inbox, group->monitor->spins);
    queue->oldest = queue->newest = queue->searched = allocate_submission(0);
    if (queue->oldest)
        return queue;
    queue_destroy(queue);
    return NULL;
}

void queue_destroy(Queue *queue)
{
    if (!queue)
        return;
    monitor_lose(&queue->inbox, VK_ERROR_DEVICE_LOST);
    if (queue->has_thread)
        pthread_join(queue->thread, NULL);
    while (queue->oldest) {
        Submission *submission = queue->oldest;
        queue->oldest = atomic_load(&submission->next);
        submission_discard(submission);
    }
    clear_executor(queue);
    monitor_destroy(&queue->inbox);
    host_free(NULL, queue);
}

Submission *submission_create(Queue *queue, size_t capacity)
{
    return LIKELY(queue->has_thread) || start_queue(queue) ? allocate_submission(capacity) : NULL;
}

static void append(Queue *queue, Submission *submission)
{
    queue->submitted++;
    atomic_store(&queue->newest->next, submission);
    queue->newest = submission;
    monitor_notify(&queue->inbox);
}

static bool is_idle_or_stalled(const void *argument)
{
    const Queue *queue = argument;
    return atomic_load(&queue->completed) == queue->submitted || atomic_load(&queue->is_stalled);
}

VkResult queue_submit(Queue *queue, Submission *submission)
{
    VkResult status = monitor_status(queue->group->monitor);
    bool waits = queue->group->settings->steps && status == VK_SUCCESS && !submission->is_present;
    if (status == VK_SUCCESS)
        append(queue, submission);
    else
        submission_discard(submission);
    /* What the application wrote to its buffers during a step would count as that step's output. */
    if (UNLIKELY(waits))
        status = monitor_wait(queue->group->monitor, is_idle_or_stalled, queue, UINT64_MAX);
    return status;
}

VkResult queue_submit_present(Queue *queue, Submission *submission)
{
    submission->is_present = true;
    VkResult result = queue_submit(queue, submission);
    monitor_notify(queue->group->monitor); /* where a stalled thread sleeps */
    return result;
}

VkResult queue_present_now(Queue *queue, Submission *submission)
{
    Executor executor = {.monitor = queue->group->monitor};
    run_steps(&executor, submission);
    host_free(NULL, submission);
    if (executor.result != VK_SUCCESS) {
        atomic_fetch_add(&queue->group->running, 1);
        leave_group(queue->group, executor.result);
    }
    return executor.result;
}

void queue_submit_label(Queue *queue, const Label *label)
{
    Submission *submission = submission_create(queue, DIVIDE_UP(sizeof *label, sizeof(Step)));
    if (!submission)
        return;
    submission->label = memcpy(submission->steps, label, sizeof *label);
    append(queue, submission);
}

VkResult queue_wait_idle(Queue *queue)
{
    VkResult result = timeline_wait(queue->group->monitor, &queue->completed, queue->submitted, UINT64_MAX);
    if (UNLIKELY(queue->executor.replay) && result == VK_SUCCESS)
        replay_begin_step(queue->executor.replay, false);
    return result;
}
