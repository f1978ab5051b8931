/* Edits the recorded choices, and keeps each edit that still fails and makes the module no larger. */
#include "shrink.h"

typedef struct {
    Worker *worker;
    Verdict verdict;
    uint32_t attempts_left, word_count;
    Choices best;
} Shrinker;

static bool still_fails(Shrinker *s)
{
    s->attempts_left -= s->attempts_left > 0;
    start_trial(s->worker);
    finish_trial(s->worker);
    return s->worker->outcome->verdict == s->verdict;
}

static void keep(Shrinker *s)
{
    s->best = s->worker->outcome->choices;
    s->word_count = s->worker->outcome->word_count;
}

static bool is_simpler(const Choices *a, const Choices *b)
{
    if (a->count != b->count)
        return a->count < b->count;
    for (uint32_t i = 0; i < a->count; i++)
        if (a->values[i] != b->values[i])
            return a->values[i] < b->values[i];
    return false;
}

/* Tries the best choices with those in `span` replaced. */
static bool try_replacing(Shrinker *s, Span span, const uint32_t *values, uint32_t count)
{
    if (!s->attempts_left)
        return false;
    Choices *edited = &s->worker->trial->replayed;
    const Outcome *outcome = s->worker->outcome;
    edited->count = s->best.count - (span.end - span.start) + count;
    memcpy(edited->values, s->best.values, span.start * sizeof *values);
    memcpy(edited->values + span.start, values, count * sizeof *values);
    memcpy(edited->values + span.start + count, s->best.values + span.end,
           (s->best.count - span.end) * sizeof *values);
    if (!still_fails(s) || outcome->word_count > s->word_count ||
        (outcome->word_count == s->word_count && !is_simpler(&outcome->choices, &s->best)))
        return false;
    keep(s);
    return true;
}

static bool try_simplifying_statement(Shrinker *s, uint32_t index)
{
    Span span = s->best.spans[index];
    /* A span of one choice is the end of a list. */
    if (span.end - span.start <= 1)
        return false;
    if (try_replacing(s, (Span){span.start, s->best.count}, s->best.values, 0) ||
        try_replacing(s, span, s->best.values, 0))
        return true;
    for (uint32_t i = index + 1; i < s->best.span_count && s->best.spans[i].start < span.end; i++) {
        Span inner = s->best.spans[i];
        if (inner.end - inner.start > 1 &&
            try_replacing(s, span, s->best.values + inner.start, inner.end - inner.start))
            return true;
    }
    return false;
}

static void simplify_statements(Shrinker *s)
{
    for (uint32_t i = 0; i < s->best.span_count;)
        i += !try_simplifying_statement(s, i);
}

/* A choice that becomes 0 often makes those after it unnecessary, and they must go for the rest to keep their
 * meaning. */
static void simplify_choices(Shrinker *s, uint32_t most_dropped)
{
    static const uint32_t zero = 0;
    for (uint32_t i = 0; i < s->best.count; i++)
        for (uint32_t end = i + 1; end <= MIN(i + 1 + most_dropped, s->best.count) && s->best.values[i];
             end++)
            try_replacing(s, (Span){i, end}, &zero, 1);
}

/* The optimiser is best left out, or else most of its passes. */
static void simplify_form(Shrinker *s, Form form)
{
    Trial *trial = s->worker->trial;
    trial->forms = 1 << AS_GENERATED;
    if (form == AS_GENERATED || still_fails(s))
        return;
    trial->forms = 1 << form;
    for (uint32_t i = 0; form == AFTER_PASSES && i < MAX_PASSES; i++) {
        trial->dropped_passes ^= 1 << i;
        if (!still_fails(s))
            trial->dropped_passes ^= 1 << i;
    }
}

void shrink(Worker *worker, uint32_t attempts)
{
    Shrinker *s = malloc(sizeof *s);
    if (!s)
        give_up("out of memory");
    s->worker = worker;
    s->verdict = worker->outcome->verdict;
    s->attempts_left = attempts;
    keep(s);
    Trial *trial = worker->trial;
    trial->replays = true;
    trial->replayed = s->best;
    trial->devices = 1 << worker->outcome->device;
    simplify_form(s, worker->outcome->form);
    if (still_fails(s))
        keep(s);

    for (uint32_t round = 0, before = UINT32_MAX; s->attempts_left && (round < 2 || s->word_count < before);
         round++) {
        before = s->word_count;
        simplify_statements(s);
        simplify_choices(s, round ? 4 : 0);
    }
    trial->replayed = s->best;
    still_fails(s);
    free(s);
}
