/* Prints what compiling each shape costs, at a tenth of its largest size and at that size. SHAPE=text picks
 * those whose names contain the text. */
#include "run.h"
#include "scratch.h"

#include <string.h>
#include <sys/mman.h>

enum { ROUNDS = 2 };

static const Shape *shape;
static Cost *reported; /* shared with the child */

static void run_in_child(uint32_t size)
{
    *reported = run_shape(shape, size);
}

/* Each run has a process of its own, for its peak memory. */
static Cost least_cost(uint32_t size)
{
    Cost least = {0};
    for (uint32_t round = 0; round < ROUNDS; round++) {
        child_expect_success(child_start(run_in_child, size));
        if (round == 0 || reported->seconds < least.seconds)
            least = *reported;
    }
    return least;
}

UNIT_TEST(every_shape_is_measured)
{
    setenv("INLAY_HELPER", "0", true); /* so that LLVM's time and memory are this process's */
    const char *wanted = getenv("SHAPE");
    reported = mmap(NULL, sizeof *reported, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    assert_true(reported != MAP_FAILED);
    printf("| Shape | Sizes | Module, times | Seconds | Times | MiB |\n|---|---|---|---|---|---|\n");
    for (shape = shapes; shape < shapes + shape_count; shape++) {
        if (wanted && !strstr(shape->name, wanted))
            continue;
        Cost small = least_cost(shape->largest / 10), large = least_cost(shape->largest);
        printf("| %s | %u, %u | %.1f | %.3f, %.3f | %.1f | %.0f, %.0f |\n", shape->name, shape->largest / 10,
               shape->largest, (double)large.module_bytes / (double)small.module_bytes, small.seconds,
               large.seconds, large.seconds / small.seconds, small.mebibytes, large.mebibytes);
    }
}
