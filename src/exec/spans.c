/* The spans of a queue's thread. Perfetto needs them to nest, but a label may outlast its submission or end
 * inside a pass. So ending a span cuts those above it, which carry on as new ones. */
#include "exec.h"

enum { MAX_DEPTH = 64 };

typedef struct {
    SpanKind kind;
    uint64_t start;
    char name[MAX_SPAN_NAME + 1];
} OpenSpan;

struct Spans {
    const char *next_name;
    uint32_t depth;
    uint32_t dropped[SPAN_KIND_COUNT]; /* begun while the stack was full */
    OpenSpan stack[MAX_DEPTH];
};

Spans *spans_create(void)
{
    return host_alloc(NULL, sizeof(Spans), alignof(Spans), VK_SYSTEM_ALLOCATION_SCOPE_DEVICE);
}

void spans_destroy(Spans *spans)
{
    host_free(NULL, spans);
}

static void restart_from(Spans *spans, uint32_t level)
{
    for (; level < spans->depth; level++)
        spans->stack[level].start = clock_now();
}

void spans_push(Spans *spans, SpanKind kind, const char *name)
{
    if (spans->depth == MAX_DEPTH) {
        spans->dropped[kind]++;
        return;
    }
    if (!name && (kind == SPAN_PASS || kind == SPAN_DISPATCH)) {
        name = spans->next_name;
        spans->next_name = NULL;
    }
    /* Labels that are still open lie within the submission that resumes them. */
    uint32_t level = kind == SPAN_SUBMISSION ? 0 : spans->depth;
    OpenSpan *span = &spans->stack[level];
    memmove(span + 1, span, (spans->depth++ - level) * sizeof *span);
    *span = (OpenSpan){kind};
    if (name)
        memcpy(span->name, name, strnlen(name, MAX_SPAN_NAME));
    restart_from(spans, level);
}

void spans_pop(Spans *spans, SpanKind kind)
{
    static const char *const kinds[SPAN_KIND_COUNT] = {
        [SPAN_SUBMISSION] = "submission", [SPAN_QUEUE_LABEL] = "queue label",
        [SPAN_LABEL] = "label",           [SPAN_PASS] = "pass",
        [SPAN_DISPATCH] = "dispatch",
    };
    if (spans->dropped[kind]) {
        spans->dropped[kind]--;
        return;
    }
    uint32_t level = spans->depth;
    while (level > 0 && spans->stack[level - 1].kind != kind)
        level--;
    if (level-- == 0)
        return;
    /* Between submissions, labels open and close without taking time. */
    for (uint32_t above = spans->depth; spans->stack[0].kind == SPAN_SUBMISSION && above-- > level;) {
        const OpenSpan *span = &spans->stack[above];
        trace_span(span->start, kinds[span->kind], span->name[0] ? span->name : NULL);
    }
    memmove(&spans->stack[level], &spans->stack[level + 1], (--spans->depth - level) * sizeof(OpenSpan));
    restart_from(spans, level);
}

void execute_label(Executor *executor, const void *arguments)
{
    const Label *label = arguments;
    if (label->begins)
        executor_begin_span(executor, label->kind, label->name);
    if (label->ends && label->begins && executor->spans && executor->spans->stack[0].kind != SPAN_SUBMISSION)
        span_end(span_begin(), "queue label", label->name);
    if (label->ends)
        executor_end_span(executor, label->kind);
}

void execute_name_next(Executor *executor, const void *arguments)
{
    if (executor->spans)
        executor->spans->next_name = *(const char *const *)arguments;
}
