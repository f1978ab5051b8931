/* Recorded commands, the thread of a queue that carries them out, and what it shares with the host. */
#pragma once

#include "base.h"
#include "check.h"
#include "raster.h"
#include "rays.h"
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
void monitor_await_publishing(Monitor *monitor); /* for one who has seen a change outside a wait */
/* Ends every wait, now and later. The first to notice fails with the first `cause`, and all others with
 * VK_ERROR_DEVICE_LOST. */
void monitor_lose(Monitor *monitor, VkResult cause);
VkResult monitor_status(Monitor *monitor); /* fails like a wait */
/* VK_SUCCESS once the condition holds, or VK_TIMEOUT. The timeout is in nanoseconds. */
VkResult monitor_wait(Monitor *monitor, Condition *condition, const void *context, uint64_t timeout);

/* Between timeouts and times on clock_now. In both, UINT64_MAX is never. */
uint64_t deadline_after(uint64_t timeout);
uint64_t time_until(uint64_t deadline);

/* The state of a timeline semaphore. That of a fence or an event is 0 or 1. A binary semaphore counts its
 * signals. */
typedef _Atomic uint64_t Timeline;

void timeline_set(Monitor *monitor, Timeline *timeline, uint64_t value);
/* Waits for `value` or more. */
VkResult timeline_wait(Monitor *monitor, const Timeline *timeline, uint64_t value, uint64_t timeout);

/* What a fence or a semaphore holds. */
typedef struct {
    Timeline value;
    _Atomic uint64_t signals, waits; /* of a binary semaphore: how many have been submitted */
} Payload;

typedef enum { PAYLOAD_FENCE, PAYLOAD_BINARY, PAYLOAD_TIMELINE } PayloadKind;

/* A payload behind a file descriptor. It starts with one reference. */
typedef struct External External;

External *external_create(PayloadKind kind, uint64_t value); /* opaque; NULL when memory or files run out */
/* These take the file over only if they succeed. Any file that can be polled serves as a sync file, and -1 is
 * one that has signalled. */
VkResult external_import_opaque(int file, PayloadKind kind, External **imported);
VkResult external_import_sync_file(int file, External **imported);
VkResult external_export(const External *external, int *file); /* a new descriptor for its file */
void external_retain(External *external);
void external_release(External *external); /* takes NULL */
bool external_is_opaque(const External *external);
Payload *external_payload(External *external);

/* What a signal sets, or a wait is for. */
typedef struct {
    Timeline *timeline;
    uint64_t value;
    External *external; /* that holds the timeline; NULL if only this device changes it */
    bool increments;    /* a signal that adds one, whatever the value */
} TimelinePoint;

typedef struct {
    uint32_t count;
    bool for_any; /* rather than for all */
    TimelinePoint (*point)(const void *context, uint32_t index);
    Condition *is_interrupted; /* also ends a wait for any; may be NULL */
    const void *context;
} PointWait;

bool point_is_reached(TimelinePoint point);
void point_store(TimelinePoint point); /* a signal, of which the monitor is yet to be told */
void point_signal(Monitor *monitor, TimelinePoint point);
/* As monitor_wait. With external payloads they may run out of memory. */
VkResult point_wait(Monitor *monitor, TimelinePoint point, uint64_t timeout);
VkResult points_wait(Monitor *monitor, const PointWait *wait, uint64_t timeout);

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

enum { MAX_QUEUES = 16 }; /* of a device */

/* What commands run with. Only the queue's thread uses it. */
typedef struct {
    Queue *queue;          /* NULL on an application's thread */
    uint32_t queue_number; /* below MAX_QUEUES */
    Workers *workers;
    Isa isa;
    bool optimise;
    Kernels *kernels;
    Raster *raster;
    struct Dispatcher *dispatcher;
    Launcher *launcher; /* once it has traced rays */
    Monitor *monitor;   /* the device's */
    VkResult result;    /* a command that stores a failure here loses the device */

    bool in_pass;
    uint32_t view_mask;
    bool condition_failed; /* of conditional rendering */
    Counters counters;
    _Atomic uint64_t statistics[STATISTIC_COUNT];
    uint32_t statistics_users;
    Feedback feedback;
    uint32_t feedback_users; /* capture, and each active query on a stream */
    Query *unfinished_queries;
    Arena generated;              /* for commands that this thread records; it has no callbacks */
    uint32_t generated_sequences; /* that it holds */
    Spans *spans;                 /* NULL without a trace */
    Watchdog *watchdog;           /* NULL without INLAY_TIMEOUT */
    struct Replay *replay;        /* NULL without INLAY_CHECK */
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

/* Comes before that many sequences are recorded in Executor.generated, and may reuse its memory. */
void generated_make_room(Executor *executor, uint32_t sequences);
void generated_release(Executor *executor); /* once nothing points into it */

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
    Build build;
    const uint8_t *ranges; /* of an indirect build, whose parts then hold the most that they may have */
    uint32_t range_stride;
    BuildPart parts[];
} StructureBuild;

typedef struct {
    VkCopyAccelerationStructureModeKHR mode;
    StructureMemory to; /* serialised data has no size */
    const uint8_t *from;
} StructureCopy;

typedef struct {
    QueryRange range;
    const uint8_t *structure;
} StructureQuery;

typedef struct {
    Launch launch;
    const uint8_t *indirect; /* if there is one, it has the launch's command from this offset on */
    size_t indirect_offset;
} RayLaunch;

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
CommandFunction execute_build_structure;  /* StructureBuild */
CommandFunction execute_copy_structure;   /* StructureCopy; it needs no executor */
CommandFunction execute_query_structure;  /* StructureQuery */
CommandFunction execute_trace_rays;       /* RayLaunch */
CommandFunction execute_signal;           /* TimelinePoint */
CommandFunction execute_wait;             /* TimelinePoint */
CommandFunction execute_label;            /* Label */
CommandFunction execute_name_next;        /* const char *, for the span of the next pass or dispatch */
CommandFunction execute_begin_query;      /* QueryRange */
CommandFunction execute_end_query;        /* QueryRange; also writes a timestamp */
CommandFunction execute_reset_queries;    /* QueryRange */
CommandFunction execute_copy_queries;     /* QueryCopy */
CommandFunction execute_dependency;       /* Dependency; these two are recorded only in check mode */
CommandFunction execute_discard;          /* Bytes */

/* ---- INLAY_TIMEOUT. Only the time spent in command lists counts, not that spent waiting for semaphores.
 * ---- */

/* Fills in its part of `hooks`. `limit` is in nanoseconds. NULL when memory or threads run out. */
Watchdog *watchdog_create(uint64_t limit, ShaderHooks *hooks);
void watchdog_destroy(Watchdog *watchdog); /* takes NULL */
/* Each queue has a clock of its own. These two take an executor that has no watchdog. */
void watchdog_begin_submission(const Executor *executor);
uint64_t watchdog_time_left(const Executor *executor); /* UINT64_MAX outside a list */
/* As commands_run, but fails with a message if that uses up the submission's time. */
void watchdog_run(Executor *executor, const Command *first);

/* ---- Queues. One thread at a time submits to a queue or waits for it. ---- */

/* What the queues of a device share. It outlives them. */
typedef struct {
    const Settings *settings;
    Workers *workers;
    Kernels *kernels;
    Monitor *monitor;
    Watchdog *watchdog;          /* NULL without INLAY_TIMEOUT */
    Checker *checker;            /* NULL without INLAY_CHECK */
    atomic_bool expects_aliases; /* two addresses may be the same memory */
    _Atomic VkResult failure;    /* of the first that failed; it stops the others */
    /* How many are inside a submission. Apart, since whoever submits reads the rest. */
    alignas(CACHE_LINE) atomic_uint running;
} QueueGroup;

typedef struct {
    uint32_t number; /* below MAX_QUEUES, and its own */
    uint32_t family, index;
    bool has_low_priority;
} QueueInfo;

/* It has no thread and no scratch memory until its first submission. NULL when memory runs out. */
Queue *queue_create(QueueGroup *group, const QueueInfo *info);
void queue_destroy(Queue *queue); /* takes NULL */

/* A submission is a list of commands, made of the steps below. It keeps its external payloads alive. */
typedef struct Submission Submission;

/* Has room for `capacity` of them; NULL when memory or threads run out. */
Submission *submission_create(Queue *queue, size_t capacity);
void submission_discard(Submission *submission); /* instead of submitting it */
void submission_add_wait(Submission *submission, TimelinePoint point);
void submission_add_list(Submission *submission, const Command *first);
/* Signals that follow one another are published together. */
void submission_add_signal(Submission *submission, TimelinePoint point);
void submission_add_call(Submission *submission, CommandFunction *execute,
                         void *argument); /* given &argument */
/* Copies the arguments, which are no larger than a TimelinePoint. */
void submission_add_command(Submission *submission, CommandFunction *execute, const void *arguments,
                            size_t size);
/* For a trace. The first name that is not NULL counts, and must last until the submission has run. */
void submission_name(Submission *submission, const char *name);

/* Takes the submission over, and returns without waiting for it unless INLAY_STEPS is set. */
VkResult queue_submit(Queue *queue, Submission *submission);
/* The same for one of only waits and calls, which use nothing of the executor but its monitor. Once its waits
 * are over, it overtakes submissions that are stalled in a wait. Presents keep their own order. */
VkResult queue_submit_present(Queue *queue, Submission *submission);
/* Runs such a submission on this thread instead, whatever the queue is doing, and frees it. */
VkResult queue_present_now(Queue *queue, Submission *submission);
void queue_submit_label(Queue *queue, const Label *label); /* dropped if memory runs out */
VkResult queue_wait_idle(Queue *queue);
