/* Functions that are written once and compiled twice: by the C compiler, as the model, and as a shader.
 *
 *     TWIN(halves, { return x / 2u; });
 *     TEST(divides) { assert_twins(&halves); }
 *
 * The shader calls each with an x that is uniform, one that rises with the invocation, and one that is
 * random, since the driver makes different code for each. */
#pragma once

#include "harness.h"

#include <sys/types.h>

enum { TWIN_TABLE_WORDS = 4096 };

/* Random words, which twins may read. */
extern uint table[TWIN_TABLE_WORDS];

#define FALL_THROUGH __attribute__((fallthrough))

typedef struct Twin Twin;
struct Twin {
    const char *name, *source;
    uint (*model)(const Twin *twin, uint x);
    const void *context;
};

#define TWIN(name, ...)                                \
    static uint name##_model(const Twin *twin, uint x) \
        __VA_ARGS__ static const Twin name = {#name, "uint " #name "(uint x)" #__VA_ARGS__, name##_model}

#define assert_twins(...) assert_twins_with("", __VA_ARGS__)
/* `options` are those of compile.h, and may ask for HLSL. */
#define assert_twins_with(options, ...) \
    harness_assert_twins(options, (const Twin *const[]){__VA_ARGS__, NULL})
void harness_assert_twins(const char *options, const Twin *const *twins);
