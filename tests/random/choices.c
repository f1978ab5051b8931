#include "choices.h"

static uint64_t random_state;
static const Choices *source;
static Choices *made;

void start_choosing(uint64_t seed, const Choices *replayed, Choices *record)
{
    random_state = seed;
    source = replayed;
    made = record;
    made->count = made->span_count = 0;
}

/* `fresh` is the choice unless one is being replayed. */
static uint32_t decide(uint32_t fresh, uint64_t bound)
{
    if (made->count == MAX_CHOICES)
        return 0;
    if (source)
        fresh = made->count < source->count ? source->values[made->count] % bound : 0;
    return made->values[made->count++] = fresh;
}

uint32_t choose(uint32_t bound)
{
    return decide(next_random(&random_state) % bound, bound);
}

uint32_t choose_bits(void)
{
    return decide(next_random(&random_state), UINT64_C(1) << 32);
}

bool chance(uint32_t percent)
{
    return decide(next_random(&random_state) % 100 < percent, 2) && percent;
}

/* The index is what is recorded, so that it keeps its meaning when other weights change. The first weight
 * must not be 0. */
uint32_t choose_weighted(const uint32_t *weights, uint32_t count)
{
    uint32_t total = 0, index = 0;
    for (uint32_t i = 0; i < count; i++)
        total += weights[i];
    for (uint32_t left = next_random(&random_state) % MAX(total, 1);
         index + 1 < count && left >= weights[index];)
        left -= weights[index++];
    index = decide(index, MAX(count, 1));
    return index < count && weights[index] ? index : 0;
}

uint32_t begin_span(void)
{
    if (made->span_count == MAX_SPANS)
        return MAX_SPANS;
    made->spans[made->span_count].start = made->count;
    return made->span_count++;
}

void end_span(uint32_t span)
{
    if (span < MAX_SPANS)
        made->spans[span].end = made->count;
}
