/* The generator's only source of chance. Any list of numbers gives a valid program, and a shorter list or a
 * smaller number gives a simpler one, so a failure is shrunk by editing its list. */
#pragma once

#include "support.h"

enum { MAX_CHOICES = 1 << 16, MAX_SPANS = 1 << 12 };

/* The choices that made one statement. */
typedef struct {
    uint32_t start, end;
} Span;

typedef struct {
    uint32_t count, values[MAX_CHOICES];
    uint32_t span_count;
    Span spans[MAX_SPANS]; /* by their start */
} Choices;

/* Choices come from `replayed`, followed by zeros, or from the seed if that is NULL. */
void start_choosing(uint64_t seed, const Choices *replayed, Choices *record);

uint32_t choose(uint32_t bound);
uint32_t choose_bits(void);
bool chance(uint32_t percent);
uint32_t choose_weighted(const uint32_t *weights, uint32_t count);
#define CHOOSE_FROM(array) ((array)[choose(COUNT_OF(array))])

uint32_t begin_span(void);
void end_span(uint32_t span);
