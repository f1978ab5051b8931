/* A queue's thread runs submissions one after another, and sleeps when there are none. */
#include "dispatch.h"
#include "exec.h"

typedef struct {
    CommandFunction *execute;
    union {
        TimelinePoint point;
        const Command *list;
        void *pointer;
    } arguments;
    bool increments; /* a signal that adds one, whatever its point's value */
} Step;

struct Submission {
    Submission *_Atomic next;
    const char *name;
    const Label *label; /* instead of steps, and in their place */
    bool is_present;    /* and has not run early */
    size_t step_count;
    Step steps[];
};

struct Queue {
    Executor executor;
    pthread_t thread;
    bool has_thread;
    Monitor inbox; /* apart from the device's, so that signals do not wake an idle thread */
    /* The list always holds the submission that ran last, so that its two ends share no link. */
    Submission *oldest, *newest;
    Submission *searched; /* no present waits between the oldest and this */
    uint64_t submitted;
    Timeline completed;
};

Submission *submission_create(size_t capacity)
{
    /* The queue's thread frees it, which rules out the application's callbacks. */
    return host_alloc(NULL, sizeof(Submission) + capacity * sizeof(Step), alignof(Submission),
                      VK_SYSTEM_ALLOCATION_SCOPE_DEVICE);
}

void submission_add_wait(Submission *submission, TimelinePoint point)
{
    submission->steps[submission->step_count++] = (Step){execute_wait, {.point = point}};
}

static void execute_submitted_list(Executor *executor, const void *arguments)
{
    (executor->watchdog ? watchdog_run : commands_run)(executor, *(const Command *const *)arguments);
}

void submission_add_list(Submission *submission, const Command *first)
{
    submission->steps[submission->step_count++] = (Step){execute_submitted_list, {.list = first}};
}

void submission_add_signal(Submission *submission, TimelinePoint point)
{
    submission->steps[submission->step_count++] = (Step){execute_signal, {.point = point}};
}

void submission_add_increment(Submission *submission, Timeline *timeline)
{
    submission->steps[submission->step_count++] =
        (Step){execute_signal, {.point = {timeline}}, .increments = true};
}

void submission_add_call(Submission *submission, CommandFunction *execute, void *argument)
{
    submission->steps[submission->step_count++] = (Step){execute, {.pointer = argument}};
}

void submission_name(Submission *submission, const char *name)
{
    if (!submission->name)
        submission->name = name;
}

/* Any one of a batch's signals tells the application that it may destroy the others' semaphores, and the
 * fence (VUID-vkDestroySemaphore-semaphore-05149, VUID-vkDestroyFence-fence-01120). Returns the next step. */
static const Step *publish_signals(Monitor *monitor, const Step *step, const Step *end)
{
    monitor_begin_publishing(monitor);
    for (; step < end && step->execute == execute_signal; step++) {
        TimelinePoint point = step->arguments.point;
        if (step->increments)
            atomic_fetch_add(point.timeline, 1);
        else
            atomic_store(point.timeline, point.value);
    }
    monitor_end_publishing(monitor);
    return step;
}

static void run_steps(Executor *executor, const Submission *submission)
{
    const Step *step = submission->steps, *end = step + submission->step_count;
    while (step < end && executor->result == VK_SUCCESS) {
        if (step->execute == execute_signal) {
            step = publish_signals(executor->monitor, step, end);
        } else {
            step->execute(executor, &step->arguments);
            step++;
        }
    }
}

static void run_submission(Executor *executor, const Submission *submission)
{
    executor_begin_span(executor, SPAN_SUBMISSION, submission->name);
    watchdog_begin_submission(executor->watchdog);
    run_steps(executor, submission);
    executor_end_span(executor, SPAN_SUBMISSION);
    trace_flush();
}

/* ---- Stalls. The host may mean to end one only after a later present has returned, or has freed an image.
 * The specification lets neither vkQueuePresentKHR nor vkAcquireNextImageKHR wait for that. ---- */

static bool is_reached(TimelinePoint point)
{
    return atomic_load(point.timeline) >= point.value;
}

/* The next present, if it has nothing left to wait for. */
static Submission *find_ready_present(Queue *queue)
{
    Submission *next;
    while ((next = atomic_load(&queue->searched->next)) && !next->is_present)
        queue->searched = next;
    for (size_t index = 0; next && index < next->step_count; index++)
        if (next->steps[index].execute == execute_wait && !is_reached(next->steps[index].arguments.point))
            return NULL;
    return next;
}

typedef struct {
    Queue *queue;
    TimelinePoint point;
    Submission **present; /* gets the one that is to overtake; NULL once the point is reached */
} Stall;

static bool stall_has_news(const void *context)
{
    const Stall *stall = context;
    *stall->present = NULL;
    if (is_reached(stall->point))
        return true;
    *stall->present = stall->queue ? find_ready_present(stall->queue) : NULL;
    return *stall->present != NULL;
}

void execute_wait(Executor *executor, const void *arguments)
{
    Submission *present;
    const Stall stall = {executor->queue, *(const TimelinePoint *)arguments, &present};
    for (;;) {
        executor->result =
            monitor_wait(executor->monitor, stall_has_news, &stall, watchdog_time_left(executor->watchdog));
        if (executor->result != VK_SUCCESS || !present)
            return;
        present->is_present = false;
        run_steps(executor, present);
        present->step_count = 0;
    }
}

/* ---- The thread ---- */

/* Work that is half done cannot be taken up again. */
static void lose_device(const Executor *executor)
{
    bool lacks_memory = executor->result == VK_ERROR_OUT_OF_HOST_MEMORY;
    if (lacks_memory)
        log_line("the device is lost: memory ran out while a submission was running");
    monitor_lose(executor->monitor, lacks_memory ? executor->result : VK_ERROR_DEVICE_LOST);
}

static bool has_successor(const void *submission)
{
    return atomic_load(&((const Submission *)submission)->next) != NULL;
}

static void *queue_main(void *argument)
{
    Queue *queue = argument;
    Executor *executor = &queue->executor;
    while (monitor_wait(&queue->inbox, has_successor, queue->oldest, UINT64_MAX) == VK_SUCCESS) {
        Submission *submission = atomic_load(&queue->oldest->next);
        if (queue->searched == queue->oldest)
            queue->searched = submission;
        host_free(NULL, queue->oldest);
        queue->oldest = submission;

        if (submission->label)
            execute_label(executor, submission->label);
        else
            run_submission(executor, submission);
        if (executor->result != VK_SUCCESS) {
            lose_device(executor);
            return NULL;
        }
        timeline_set(executor->monitor, &queue->completed, atomic_load(&queue->completed) + 1);
    }
    return NULL;
}

Queue *queue_create(Workers *workers, const Settings *settings, Monitor *monitor)
{
    Queue *queue = host_alloc(NULL, sizeof *queue, alignof(Queue), VK_SYSTEM_ALLOCATION_SCOPE_DEVICE);
    if (!queue)
        return NULL;
    monitor_init(&queue->inbox, monitor->spins);
    const TextureKernels *textures = choose_texture_kernels(settings->isa, settings->optimise);
    queue->executor = (Executor){
        .queue = queue,
        .workers = workers,
        .isa = settings->isa,
        .optimise = settings->optimise,
        .texture_kernels = textures,
        .raster = raster_create(workers, settings),
        .dispatcher = dispatcher_create(workers, &textures->image),
        .monitor = monitor,
        .spans = trace_is_on() ? spans_create() : NULL,
    };
    queue->oldest = queue->newest = queue->searched = submission_create(0);
    queue->has_thread = queue->executor.raster && queue->executor.dispatcher && queue->oldest &&
                        thread_start(&queue->thread, "inlay-queue", queue_main, queue);
    if (!queue->has_thread) {
        queue_destroy(queue);
        return NULL;
    }
    return queue;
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
        host_free(NULL, submission);
    }
    if (queue->executor.dispatcher)
        dispatcher_destroy(queue->executor.dispatcher);
    if (queue->executor.raster)
        raster_destroy(queue->executor.raster);
    spans_destroy(queue->executor.spans);
    monitor_destroy(&queue->inbox);
    host_free(NULL, queue);
}

void queue_set_watchdog(Queue *queue, Watchdog *watchdog)
{
    queue->executor.watchdog = watchdog;
}

void queue_expect_aliases(Queue *queue)
{
    dispatcher_expect_aliases(queue->executor.dispatcher);
}

static void append(Queue *queue, Submission *submission)
{
    queue->submitted++;
    atomic_store(&queue->newest->next, submission);
    queue->newest = submission;
    monitor_notify(&queue->inbox);
}

VkResult queue_submit(Queue *queue, Submission *submission)
{
    VkResult status = monitor_status(queue->executor.monitor);
    if (status == VK_SUCCESS)
        append(queue, submission);
    else
        host_free(NULL, submission);
    return status;
}

VkResult queue_submit_present(Queue *queue, Submission *submission)
{
    submission->is_present = true;
    VkResult result = queue_submit(queue, submission);
    monitor_notify(queue->executor.monitor); /* where a stalled thread sleeps */
    return result;
}

VkResult queue_present_now(Queue *queue, Submission *submission)
{
    Executor executor = {.monitor = queue->executor.monitor};
    run_steps(&executor, submission);
    host_free(NULL, submission);
    return executor.result;
}

void queue_submit_label(Queue *queue, const Label *label)
{
    Submission *submission = submission_create(DIVIDE_UP(sizeof *label, sizeof(Step)));
    if (!submission)
        return;
    submission->label = memcpy(submission->steps, label, sizeof *label);
    append(queue, submission);
}

VkResult queue_wait_idle(Queue *queue)
{
    return timeline_wait(queue->executor.monitor, &queue->completed, queue->submitted, UINT64_MAX);
}
