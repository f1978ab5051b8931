/* Recorded commands, the thread of a queue that carries them out, and what it shares with the host. */
#pragma once

#include "base.h"
#include "raster.h"
#include "texture.h"

/* ---- Waiting. Thread-safe. ---- */

/* Lets threads wait for a condition on atomic values. Whoever changes one calls monitor_notify afterwards. */
typedef struct {
    pthread_mutex_t lock;
    pthread_cond_t changed;
    atomic_uint sleepers;
    _Atomic VkResult loss; /* what the next wait is to fail with; VK_SUCCESS until it is lost */
    atomic_bool publishing;
    bool spins; /* whether a wait polls briefly before it sleeps */
} Monitor;

typedef bool Condition(const void *context);

void monitor_init(Monitor *monitor, bool spins);
void monitor_destroy(Monitor *monitor);
void monitor_notify(Monitor *monitor);
/* A wait that sees any change made between these two returns only after all of them. That keeps the
 * application from destroying an object that is yet to be changed. The second also notifies. */
void monitor_begin_publishing(Monitor *monitor);
void monitor_end_publishing(Monitor *monitor);
/* Ends every wait, now and later. The first to notice fails with `cause`, and all others with
 * VK_ERROR_DEVICE_LOST. */
void monitor_lose(Monitor *monitor, VkResult cause);
VkResult monitor_status(Monitor *monitor); /* fails like a wait */
/* VK_SUCCESS once the condition holds, or VK_TIMEOUT. The timeout is in nanoseconds. */
VkResult monitor_wait(Monitor *monitor, Condition *condition, const void *context, uint64_t timeout);

/* The state of a timeline semaphore. That of a fence or an event is 0 or 1. A binary semaphore counts its
 * signals. */
typedef _Atomic uint64_t Timeline;

void timeline_set(Monitor *monitor, Timeline *timeline, uint64_t value);
void timeline_increment(Monitor *monitor, Timeline *timeline);
/* Waits for `value` or more. */
VkResult timeline_wait(Monitor *monitor, const Timeline *timeline, uint64_t value, uint64_t timeout);

/* ---- Queries. All-zero is a query that has been reset. ---- */

typedef struct Query Query;
struct Query {
    Timeline available;
    _Atomic uint64_t counts[STATISTIC_COUNT]; /* other types take the first, or the first two */
    uint64_t at_begin[STATISTIC_COUNT];
    /* Of a query that ended inside a pass, until the pass ends. */
    Query *next_unfinished;
    uint32_t slots; /* with multiview, itself and those after it */
    bool is_timestamp;
};

typedef struct {
    Query *first;
    uint32_t count;
    VkQueryType type;
    uint32_t reported; /* a bit for each of Query.counts */
    uint32_t stream;   /* the vertex stream, when a query begins or ends */
} QueryRange;

/* The arguments of vkGetQueryPoolResults. */
typedef struct {
    QueryRange range;
    uint8_t *to;
    VkDeviceSize stride;
    VkQueryResultFlags flags;
} QueryCopy;

void queries_reset(const QueryRange *range);
VkResult queries_copy(Monitor *monitor, const QueryCopy *copy);

/* ---- What a queue is in the middle of, for INLAY_TRACE. Only the queue's thread uses it. ---- */

typedef struct Spans Spans;
typedef enum {
    SPAN_SUBMISSION,
    SPAN_QUEUE_LABEL,
    SPAN_LABEL,
    SPAN_PASS,
    SPAN_DISPATCH,
    SPAN_KIND_COUNT
} SpanKind;

typedef struct {
    SpanKind kind;
    bool begins, ends;
    char name[MAX_SPAN_NAME + 1];
} Label;

Spans *spans_create(void);
void spans_destroy(Spans *spans);                               /* takes NULL */
void spans_push(Spans *spans, SpanKind kind, const char *name); /* copies the name, which may be NULL */
void spans_pop(Spans *spans, SpanKind kind);                    /* the latest of that kind */

/* ---- Commands ---- */

typedef struct Watchdog Watchdog;
typedef struct Queue Queue;

/* What commands run with. Only the queue's thread uses it. */
typedef struct {
    Queue *queue; /* NULL on an application's thread */
    Workers *workers;
    Isa isa;
    bool optimise;
    const TextureKernels *texture_kernels;
    Raster *raster;
    struct Dispatcher *dispatcher;
    Monitor *monitor; /* the device's */
    VkResult result;  /* a command that stores a failure here loses the device */

    bool in_pass;
    uint32_t view_mask;
    bool condition_failed; /* of conditional rendering */
    Counters counters;
    _Atomic uint64_t statistics[STATISTIC_COUNT];
    uint32_t statistics_users;
    Feedback feedback;
    uint32_t feedback_users; /* capture, and each active query on a stream */
    Query *unfinished_queries;
    Spans *spans;       /* NULL without a trace */
    Watchdog *watchdog; /* NULL without INLAY_TIMEOUT */
} Executor;

static inline void executor_begin_span(Executor *executor, SpanKind kind, const char *name)
{
    if (UNLIKELY(executor->spans))
        spans_push(executor->spans, kind, name);
}

static inline void executor_end_span(Executor *executor, SpanKind kind)
{
    if (UNLIKELY(executor->spans))
        spans_pop(executor->spans, kind);
}

/* Outside a render pass, a command has finished its work when this returns. */
typedef void CommandFunction(Executor *executor, const void *arguments);

/* Immutable once recorded, so a list may be pending many times at once. */
typedef struct Command Command;
struct Command {
    const Command *next;
    CommandFunction *execute;
    alignas(16) uint8_t arguments[];
};

/* Stops at the first failure. */
void commands_run(Executor *executor, const Command *first);

/* Consecutive draws, as raster_draw_series takes them. */
typedef struct {
    DrawSetup setup;
    uint32_t count, capacity;
    Draw draws[];
} DrawSeries;

typedef struct {
    DrawSetup setup;
    const Bindings *bindings;
    const uint8_t *records;
    uint32_t stride, max_count;
    const uint32_t *count; /* may be NULL */
} IndirectDraw;

/* A draw of as many vertices as transform feedback has captured. */
typedef struct {
    DrawSetup setup;
    Draw draw; /* all but the vertex count */
    const uint32_t *counter;
    uint32_t skipped_bytes, stride;
} CapturedDraw;

typedef struct {
    uint8_t *address;
    uint64_t size;
    uint32_t *counter; /* keeps the offset while capture is paused; may be NULL */
} CaptureBuffer;

typedef struct {
    CaptureBuffer buffers[MAX_FEEDBACK_BUFFERS];
} CaptureTargets;

typedef struct {
    const uint32_t *value; /* NULL ends conditional rendering */
    bool inverted;
} Predicate;

typedef struct {
    VkClearAttachment attachment;
    VkClearRect rect;
} AttachmentClear;

typedef struct {
    Program *program;
    const Bindings *bindings;
    uint32_t base[3];
    const VkDispatchIndirectCommand *size; /* in the command buffer, or in the application's memory */
} ComputeDispatch;

typedef struct {
    Timeline *timeline;
    uint64_t value;
} TimelinePoint;

/* Each command, and the type of its arguments. */
CommandFunction execute_list;             /* const Command * */
CommandFunction execute_begin_pass;       /* Rendering */
CommandFunction execute_end_pass;         /* none */
CommandFunction execute_flush_pass;       /* none */
CommandFunction execute_draw_series;      /* DrawSeries */
CommandFunction execute_indirect_draw;    /* IndirectDraw */
CommandFunction execute_captured_draw;    /* CapturedDraw */
CommandFunction execute_begin_capture;    /* CaptureTargets */
CommandFunction execute_end_capture;      /* CaptureTargets */
CommandFunction execute_set_predicate;    /* Predicate */
CommandFunction execute_clear_attachment; /* AttachmentClear */
CommandFunction execute_dispatch;         /* ComputeDispatch */
CommandFunction execute_signal;           /* TimelinePoint */
CommandFunction execute_wait;             /* TimelinePoint */
CommandFunction execute_label;            /* Label */
CommandFunction execute_name_next;        /* const char *, for the span of the next pass or dispatch */
CommandFunction execute_begin_query;      /* QueryRange */
CommandFunction execute_end_query;        /* QueryRange; also writes a timestamp */
CommandFunction execute_reset_queries;    /* QueryRange */
CommandFunction execute_copy_queries;     /* QueryCopy */

/* ---- INLAY_TIMEOUT. Only the time spent in command lists counts, not that spent waiting for semaphores.
 * ---- */

/* Fills in its part of `hooks`. `limit` is in nanoseconds. NULL when memory or threads run out. */
Watchdog *watchdog_create(uint64_t limit, ShaderHooks *hooks);
/* These three take NULL. */
void watchdog_destroy(Watchdog *watchdog);
void watchdog_begin_submission(Watchdog *watchdog);
uint64_t watchdog_time_left(const Watchdog *watchdog); /* UINT64_MAX outside a list */
/* As commands_run, but fails with a message if that uses up the submission's time. */
void watchdog_run(Executor *executor, const Command *first);

/* ---- Queues. One thread at a time submits to a queue or waits for it. ---- */

/* `workers` and `monitor` outlive the queue. NULL when memory or threads run out. */
Queue *queue_create(Workers *workers, const Settings *settings, Monitor *monitor);
void queue_destroy(Queue *queue);                          /* takes NULL */
void queue_set_watchdog(Queue *queue, Watchdog *watchdog); /* before the first submission */
void queue_expect_aliases(Queue *queue); /* two addresses may now be the same memory; any thread */

/* A submission is a list of commands, made of the steps below. */
typedef struct Submission Submission;

/* Has room for `capacity` of them; NULL when memory runs out. */
Submission *submission_create(size_t capacity);
void submission_add_wait(Submission *submission, TimelinePoint point);
void submission_add_list(Submission *submission, const Command *first);
/* Signals and increments that follow one another are published together. */
void submission_add_signal(Submission *submission, TimelinePoint point);
void submission_add_increment(Submission *submission, Timeline *timeline);
void submission_add_call(Submission *submission, CommandFunction *execute,
                         void *argument); /* given &argument */
/* For a trace. The first name that is not NULL counts, and must last until the submission has run. */
void submission_name(Submission *submission, const char *name);

/* Takes the submission over, and returns without waiting for it. */
VkResult queue_submit(Queue *queue, Submission *submission);
/* The same for one of only waits and calls, which use nothing of the executor but its monitor. Once its waits
 * are over, it overtakes submissions that are stalled in a wait. Presents keep their own order. */
VkResult queue_submit_present(Queue *queue, Submission *submission);
/* Runs such a submission on this thread instead, whatever the queue is doing, and frees it. */
VkResult queue_present_now(Queue *queue, Submission *submission);
void queue_submit_label(Queue *queue, const Label *label); /* dropped if memory runs out */
VkResult queue_wait_idle(Queue *queue);
