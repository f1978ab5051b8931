#include "bandwidth.h"

#include "harness/bench.h"

#include <math.h>
#include <pthread.h>
#include <sched.h>
#include <string.h>

enum { BATCHES = 3, BATCH_COPIES = 4 };

typedef struct {
    size_t size; /* of each thread's part */
    pthread_barrier_t barrier;
} Copying;

/* Returns the time of one copy by all threads together, in the best batch. */
static double copy_in_step(Copying *copying)
{
    char *source = allocate(2, copying->size), *target = source + copying->size;
    memset(source, 1, 2 * copying->size);
    double best = INFINITY;
    for (int i = 0; i < BATCHES; i++) {
        double start = now_ms();
        pthread_barrier_wait(&copying->barrier);
        for (int j = 0; j < BATCH_COPIES; j++) {
            memcpy(target, source, copying->size);
            __asm__ volatile("" : : "r"(target) : "memory");
        }
        pthread_barrier_wait(&copying->barrier);
        best = fmin(best, (now_ms() - start) / BATCH_COPIES);
    }
    free(source);
    return best;
}

static void *help(void *copying)
{
    copy_in_step(copying);
    return NULL;
}

double memcpy_rate(size_t traffic)
{
    cpu_set_t cores;
    if (sched_getaffinity(0, sizeof cores, &cores))
        fail("cannot count the cores");
    int count = CPU_COUNT(&cores);
    Copying copying = {.size = traffic / 2 / count};
    pthread_barrier_init(&copying.barrier, NULL, count);
    pthread_t helpers[CPU_SETSIZE];
    for (int i = 1; i < count; i++)
        if (pthread_create(&helpers[i], NULL, help, &copying))
            fail("cannot start a thread");
    double ms = copy_in_step(&copying);
    for (int i = 1; i < count; i++)
        pthread_join(helpers[i], NULL);
    pthread_barrier_destroy(&copying.barrier);
    return (double)traffic / ms / 1e6;
}
