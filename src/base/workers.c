/* The worker pool. Runs are handed over without a lock, since a frame has many and each is short. Tasks are
 * few and long, and wait in plain locked queues. */
#include "base.h"

#include <linux/futex.h>
#include <sys/syscall.h>
#include <unistd.h>
#include <x86intrin.h>

enum {
    MAX_RUNS = 8,         /* at once; a further caller does its items alone */
    SPIN_CYCLES = 150000, /* about 50 microseconds, the cost of sleeping and being woken */
};

/* Run.state: flags, above the number of pool threads inside. Threads may enter only while it is open. */
enum { RUN_HELPERS = 0xffff, RUN_OPEN = 1 << 16, RUN_TAKEN = 1 << 17, RUN_CALLER_ASLEEP = 1 << 18 };

enum { TASK_DONE, TASK_QUEUED, TASK_RUNNING };

/* One call of workers_run. It lives in the pool, so a thread that comes late still reads valid memory. */
typedef struct {
    alignas(CACHE_LINE) atomic_uint state;
    uint32_t count;
    WorkFunction *function;
    void *context;
    atomic_uint_fast64_t next_item; /* wide, because each thread takes it one past the count */
} Run;

typedef struct {
    Workers *pool;
    uint32_t index;
    pthread_t thread;
} Worker;

typedef struct {
    Task *first, **last_link;
} TaskQueue;

struct Workers {
    Run runs[MAX_RUNS];

    atomic_uint news; /* changes whenever there is something new for idle threads */
    atomic_uint sleepers;
    atomic_bool stopping;
    atomic_uint queued_tasks;

    alignas(CACHE_LINE) pthread_mutex_t task_lock;
    pthread_cond_t tasks_changed;
    TaskQueue queues[TASK_RANK_COUNT];

    uint32_t count, started;
    Worker threads[MAX_WORKERS];
};

/* ---- Waiting ---- */

static void futex_wait(atomic_uint *word, uint32_t value)
{
    syscall(SYS_futex, word, FUTEX_WAIT_PRIVATE, value, NULL, NULL, 0);
}

static void futex_wake(atomic_uint *word, uint32_t threads)
{
    syscall(SYS_futex, word, FUTEX_WAKE_PRIVATE, threads, NULL, NULL, 0);
}

/* Whether `word` soon became other than `value`. */
static bool spin_for_change(atomic_uint *word, uint32_t value)
{
    for (uint64_t start = __rdtsc(); __rdtsc() - start < SPIN_CYCLES; _mm_pause()) {
        if (atomic_load_explicit(word, memory_order_relaxed) != value)
            return true;
    }
    return false;
}

static void announce(Workers *workers, uint32_t threads_wanted)
{
    atomic_fetch_add(&workers->news, 1);
    if (atomic_load(&workers->sleepers) > 0)
        futex_wake(&workers->news, MIN(threads_wanted, MAX_WORKERS));
}

static void wait_for_news(Workers *workers, uint32_t seen)
{
    /* A count of one suggests one processor, where spinning only delays what it waits for. */
    if (workers->count > 1 && spin_for_change(&workers->news, seen))
        return;
    atomic_fetch_add(&workers->sleepers, 1);
    futex_wait(&workers->news, seen);
    atomic_fetch_sub(&workers->sleepers, 1);
}

/* ---- Runs ---- */

/* Does items until none is left, then closes the run. */
static void work_on(Run *run, uint32_t worker)
{
    WorkFunction *function = run->function;
    void *context = run->context;
    for (uint32_t count = run->count;;) {
        uint64_t item = atomic_fetch_add_explicit(&run->next_item, 1, memory_order_relaxed);
        if (item >= count)
            break;
        function(context, item, worker);
    }
    atomic_fetch_and(&run->state, ~(uint32_t)RUN_OPEN);
}

static bool help_with(Run *run, uint32_t worker)
{
    uint32_t state = atomic_load(&run->state);
    do {
        if (!(state & RUN_OPEN))
            return false;
    } while (!atomic_compare_exchange_weak(&run->state, &state, state + 1));

    uint64_t start = span_begin();
    work_on(run, worker);
    span_end(start, "work", NULL);
    state = atomic_fetch_sub(&run->state, 1);
    if ((state & RUN_HELPERS) == 1 && (state & RUN_CALLER_ASLEEP))
        futex_wake(&run->state, 1);
    return true;
}

static void wait_for_helpers(Run *run)
{
    for (uint32_t state; (state = atomic_load(&run->state)) & RUN_HELPERS;) {
        if (!spin_for_change(&run->state, state) &&
            atomic_compare_exchange_strong(&run->state, &state, state | RUN_CALLER_ASLEEP))
            futex_wait(&run->state, state | RUN_CALLER_ASLEEP);
    }
}

static Run *take_run(Workers *workers)
{
    for (Run *run = workers->runs; run < workers->runs + MAX_RUNS; run++) {
        uint32_t unused = 0;
        if (atomic_compare_exchange_strong(&run->state, &unused, RUN_TAKEN))
            return run;
    }
    return NULL;
}

void workers_run(Workers *workers, WorkFunction *function, void *context, uint32_t count)
{
    Run *run = count > 1 && workers->count > 1 ? take_run(workers) : NULL;
    if (!run) {
        for (uint32_t item = 0; item < count; item++)
            function(context, item, 0);
        return;
    }

    run->function = function;
    run->context = context;
    run->count = count;
    atomic_store_explicit(&run->next_item, 0, memory_order_relaxed);
    atomic_store_explicit(&run->state, RUN_TAKEN | RUN_OPEN, memory_order_release);
    announce(workers, count - 1);

    uint64_t start = span_begin();
    work_on(run, 0);
    span_end(start, "work", NULL);
    wait_for_helpers(run);
    atomic_store_explicit(&run->state, 0, memory_order_release);
}

/* ---- Tasks ---- */

/* The task lock is held in these three. */
static void enqueue(Workers *workers, Task *task, TaskRank rank)
{
    TaskQueue *queue = &workers->queues[rank];
    task->next = NULL;
    task->rank = rank;
    *queue->last_link = task;
    queue->last_link = &task->next;
    atomic_fetch_add(&workers->queued_tasks, 1);
    pthread_cond_broadcast(&workers->tasks_changed);
}

static void dequeue(Workers *workers, Task *task)
{
    TaskQueue *queue = &workers->queues[task->rank];
    Task **link = &queue->first;
    while (*link != task)
        link = &(*link)->next;
    *link = task->next;
    if (!task->next)
        queue->last_link = link;
    atomic_fetch_sub(&workers->queued_tasks, 1);
}

static Task *first_task(const Workers *workers, TaskRank lowest)
{
    Task *urgent = workers->queues[TASK_URGENT].first;
    return urgent ? urgent : workers->queues[lowest].first;
}

/* The task lock is held before and after, but not meanwhile. */
static void run_queued_task(Workers *workers, Task *task)
{
    dequeue(workers, task);
    atomic_store(&task->state, TASK_RUNNING);
    pthread_mutex_unlock(&workers->task_lock);

    uint32_t float_mode = float_mode_enter(); /* this may be an application's thread */
    task->run(task);
    float_mode_leave(float_mode);

    pthread_mutex_lock(&workers->task_lock);
    atomic_store(&task->state, TASK_DONE);
    pthread_cond_broadcast(&workers->tasks_changed);
}

static bool run_first_task(Workers *workers)
{
    if (atomic_load(&workers->queued_tasks) == 0)
        return false;
    pthread_mutex_lock(&workers->task_lock);
    Task *task = first_task(workers, TASK_SPARE);
    if (task)
        run_queued_task(workers, task);
    pthread_mutex_unlock(&workers->task_lock);
    return true;
}

void workers_post(Workers *workers, Task *task, TaskRank rank)
{
    pthread_mutex_lock(&workers->task_lock);
    atomic_store(&task->state, TASK_QUEUED);
    enqueue(workers, task, rank);
    pthread_mutex_unlock(&workers->task_lock);
    announce(workers, 1);
}

void workers_hurry(Workers *workers, Task *task)
{
    pthread_mutex_lock(&workers->task_lock);
    if (atomic_load(&task->state) == TASK_QUEUED && task->rank != TASK_URGENT) {
        dequeue(workers, task);
        enqueue(workers, task, TASK_URGENT);
    }
    pthread_mutex_unlock(&workers->task_lock);
}

bool workers_cancel(Workers *workers, Task *task)
{
    if (atomic_load(&task->state) == TASK_DONE)
        return true;
    pthread_mutex_lock(&workers->task_lock);
    if (atomic_load(&task->state) == TASK_QUEUED) {
        dequeue(workers, task);
        atomic_store(&task->state, TASK_DONE);
    }
    bool is_done = atomic_load(&task->state) == TASK_DONE;
    pthread_mutex_unlock(&workers->task_lock);
    return is_done;
}

void workers_finish(Workers *workers, Task *task)
{
    if (atomic_load(&task->state) == TASK_DONE)
        return;
    pthread_mutex_lock(&workers->task_lock);
    for (int state; (state = atomic_load(&task->state)) != TASK_DONE;) {
        /* The pool leaves a processor for this thread. Were it only to wait, it would trail a worker through
         * the queue, always wanting the task that has just been started. */
        Task *other = first_task(workers, task->rank);
        if (state == TASK_QUEUED)
            run_queued_task(workers, task);
        else if (other)
            run_queued_task(workers, other);
        else
            pthread_cond_wait(&workers->tasks_changed, &workers->task_lock);
    }
    pthread_mutex_unlock(&workers->task_lock);
}

/* ---- The pool ---- */

static void *worker_main(void *argument)
{
    const Worker *worker = argument;
    Workers *workers = worker->pool;
    for (;;) {
        uint32_t seen = atomic_load(&workers->news);
        if (atomic_load(&workers->stopping))
            return NULL;
        bool helped = false;
        for (uint32_t index = 0; index < MAX_RUNS; index++)
            helped |= help_with(&workers->runs[index], worker->index);
        if (!helped && !run_first_task(workers))
            wait_for_news(workers, seen);
    }
}

Workers *workers_create(uint32_t count)
{
    Workers *workers = host_alloc(NULL, sizeof *workers, alignof(Workers), VK_SYSTEM_ALLOCATION_SCOPE_DEVICE);
    if (!workers)
        return NULL;
    workers->count = CLAMP(count, 1, MAX_WORKERS);
    for (TaskRank rank = 0; rank < TASK_RANK_COUNT; rank++)
        workers->queues[rank].last_link = &workers->queues[rank].first;
    workers->task_lock = (pthread_mutex_t)PTHREAD_MUTEX_INITIALIZER;
    workers->tasks_changed = (pthread_cond_t)PTHREAD_COND_INITIALIZER;

    /* The caller of a run is worker 0. A pool of one still has a thread, which only ever sees tasks. */
    for (uint32_t wanted = MAX(workers->count - 1, 1); workers->started < wanted; workers->started++) {
        Worker *worker = &workers->threads[workers->started];
        worker->pool = workers;
        worker->index = workers->started + 1;
        if (!thread_start(&worker->thread, "inlay-worker", worker_main, worker)) {
            workers_destroy(workers);
            return NULL;
        }
    }
    return workers;
}

void workers_destroy(Workers *workers)
{
    if (!workers)
        return;
    atomic_store(&workers->stopping, true);
    announce(workers, MAX_WORKERS);
    for (uint32_t index = 0; index < workers->started; index++)
        pthread_join(workers->threads[index].thread, NULL);
    pthread_cond_destroy(&workers->tasks_changed);
    pthread_mutex_destroy(&workers->task_lock);
    host_free(NULL, workers);
}

uint32_t workers_count(const Workers *workers)
{
    return workers->count;
}
