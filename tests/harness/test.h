/* cmocka tests that register themselves. A test program runs them all, in the order of the source, or those
 * that match its argument: build/tests/api_inline_blocks 'rolls_over*'.
 *
 *     UNIT_TEST(sums_two_numbers)
 *     {
 *         assert_int_equal(1 + 1, 2);
 *     }
 */
#pragma once

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

void register_test(struct CMUnitTest test, int line);

#define TEST_WITH_FIXTURE(name, set_up, tear_down)                                    \
    static void name(void **state);                                                   \
    __attribute__((constructor)) static void register_##name(void)                    \
    {                                                                                 \
        register_test((struct CMUnitTest){#name, name, set_up, tear_down}, __LINE__); \
    }                                                                                 \
    static void name(void **state)

#define UNIT_TEST(name) TEST_WITH_FIXTURE(name, NULL, NULL)

/* For seeded tests: splitmix64. `*seed` may start as anything. */
static inline uint32_t random_bits(uint64_t *seed)
{
    uint64_t bits = *seed += UINT64_C(0x9e3779b97f4a7c15);
    bits = (bits ^ bits >> 30) * UINT64_C(0xbf58476d1ce4e5b9);
    bits = (bits ^ bits >> 27) * UINT64_C(0x94d049bb133111eb);
    return bits >> 32;
}

static inline uint32_t random_below(uint64_t *seed, uint32_t bound)
{
    return (uint64_t)random_bits(seed) * bound >> 32;
}
