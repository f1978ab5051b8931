/* What every module needs: small helpers, allocation, arenas, settings, messages and the worker pool. */
#pragma once

#include <pthread.h>
#include <stdalign.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>
#include <vulkan/vulkan_core.h>

#define COUNT_OF(array) (sizeof(array) / sizeof((array)[0]))
#define MIN(a, b) ((a) < (b) ? (a) : (b))
#define MAX(a, b) ((a) > (b) ? (a) : (b))
#define CLAMP(value, low, high) MIN(MAX(value, low), high)
#define DIVIDE_UP(value, divisor) (((value) + (divisor) - 1) / (divisor))
#define ALIGN_UP(value, alignment) (DIVIDE_UP(value, alignment) * (alignment))
#define LIKELY(condition) __builtin_expect(!!(condition), 1)
#define UNLIKELY(condition) __builtin_expect(!!(condition), 0)
#define ALWAYS_INLINE static inline __attribute__((always_inline))
#define PRINTF_LIKE(string, first) __attribute__((format(printf, string, first)))

/* These only tune a lock, and musl lacks them. */
#ifndef __GLIBC__
#define PTHREAD_ADAPTIVE_MUTEX_INITIALIZER_NP PTHREAD_MUTEX_INITIALIZER
#define PTHREAD_RWLOCK_WRITER_NONRECURSIVE_INITIALIZER_NP PTHREAD_RWLOCK_INITIALIZER
#endif

enum { CACHE_LINE = 64 };

/* Visits the set bits of a mask of up to 32 bits, lowest first. */
#define for_each_bit(index, mask)                   \
    for (uint32_t index##_left = (mask), index = 0; \
         index##_left && (index = __builtin_ctz(index##_left), 1); index##_left &= index##_left - 1)

static inline uint32_t float_bits(float value)
{
    uint32_t bits;
    memcpy(&bits, &value, sizeof bits);
    return bits;
}

static inline float bits_float(uint32_t bits)
{
    float value;
    memcpy(&value, &bits, sizeof value);
    return value;
}

/* The structure of the given type in a pNext chain, or NULL. */
const void *chain_find(const void *chain, VkStructureType type);

/* ---- Host memory. Zeroed; NULL when it runs out. `callbacks` may be NULL. The application's callbacks
 * may only run inside its own Vulkan call, so the driver's threads pass NULL. ---- */

void *host_alloc(const VkAllocationCallbacks *callbacks, size_t size, size_t alignment,
                 VkSystemAllocationScope scope);
void host_free(const VkAllocationCallbacks *callbacks, void *memory);

/* ---- Arenas: many allocations, freed together. One thread at a time. All-zero is an empty arena. ---- */

typedef struct ArenaBlock ArenaBlock;
typedef struct {
    const VkAllocationCallbacks *callbacks;
    ArenaBlock *blocks, *spare;
    uint8_t *next, *end;
} Arena;

void *arena_alloc_slow(Arena *arena, size_t size);

enum { ARENA_PREFETCH_BYTES = 1024 }; /* how far ahead */

/* The bytes need not exist. */
static inline void prefetch_for_writing(const void *start, size_t offset)
{
    __asm__("prefetchw (%0)" : : "r"((uintptr_t)start + offset));
}

/* Asks for the bytes that will be allocated next. Other threads read reused blocks last, and taking a cache
 * line back from them is slow. */
static inline void arena_prefetch(const Arena *arena, size_t from, size_t to)
{
    for (size_t offset = from; offset < to; offset += CACHE_LINE)
        prefetch_for_writing(arena->next, offset);
}

/* Aligned to 16 bytes and not cleared; NULL when memory runs out. */
static inline void *arena_alloc(Arena *arena, size_t size)
{
    arena_prefetch(arena, ARENA_PREFETCH_BYTES, ARENA_PREFETCH_BYTES + 3 * CACHE_LINE);
    uint8_t *memory = arena->next;
    if (UNLIKELY(size >= (size_t)(arena->end - memory)))
        return arena_alloc_slow(arena, size);
    arena->next += ALIGN_UP(size, 16);
    return memory;
}

void arena_reset(Arena *arena); /* keeps the blocks for reuse */
void arena_free(Arena *arena);

/* ---- Scratch: one block that grows to the largest size asked of it. All-zero is an empty one. ---- */

typedef struct {
    void *memory, *block;
    size_t size;
} Scratch;

/* Aligned to 64 bytes. Growing loses the contents. NULL when memory runs out. */
void *scratch_reserve(Scratch *scratch, size_t size);
void scratch_free(Scratch *scratch);

/* ---- Settings: the INLAY_* variables, read when an instance is created. ---- */

typedef enum { ISA_BASELINE, ISA_AVX2, ISA_AVX512, ISA_COUNT } Isa;

/* The words in one of its registers. */
static inline uint32_t isa_lane_count(Isa isa)
{
    return 4U << isa;
}

typedef enum { SPECIALISE_NEVER, SPECIALISE_AUTO, SPECIALISE_ALWAYS } Specialising;
enum { DUMP_SPIRV = 1, DUMP_IR = 2, DUMP_LLVM = 4, DUMP_ASM = 8 };

enum { MAX_FRAME_RANGES = 32 };
typedef struct {
    uint64_t first, last, step;
} FrameRange;

typedef struct {
    uint32_t threads;
    Isa isa; /* the widest that both the processor and INLAY_ISA allow */
    uint32_t dump;
    bool perf_map, check;
    bool without_helper; /* LLVM and the validator run in this process */
    Specialising specialise;
    bool optimise;           /* false skips every optional pass and fast path, for the same bits */
    uint64_t timeout;        /* of a submission, in nanoseconds; 0 for none */
    char cache_folder[1024]; /* empty when the disk cache is off */
    char frames_folder[1024], trace_file[1024], check_log[1024]; /* absolute, or empty for none */
    char check_kinds[1024], check_suppressions[1024];            /* as given, and an absolute path */
    uint32_t frame_range_count;                                  /* 0 for every frame */
    FrameRange frame_ranges[MAX_FRAME_RANGES];
    /* What else goes to frames_folder, and so nothing without one. The lists hold patterns; see results.h. */
    char images[512], passes[512];
    bool steps;
} Settings;

void settings_read(Settings *settings);

/* False if a value of INLAY_TIMEOUT is mistyped. */
bool seconds_parse(const char *text, uint64_t *nanoseconds);
#define SECONDS_ADVICE "a number of seconds, or a time with its unit, as in 30, 0.5s, 200ms or 2m"

/* The number of ranges in a value of INLAY_FRAMES_ONLY, or 0 if it is mistyped. */
uint32_t frame_ranges_parse(const char *text, FrameRange ranges[MAX_FRAME_RANGES]);
#define FRAME_RANGES_ADVICE "up to 32 frame numbers or ranges, counted from 1, as in 1,5-8,100-/10"
bool frame_is_chosen(const Settings *settings, uint64_t number);

/* Creates the folders that lead to a file. A failure shows when the file is opened. */
void make_parents(const char *path);
/* False with errno set. */
bool file_write_all(int file, const void *bytes, size_t size);

bool text_starts_with(const char *text, const char *start);
bool text_ends_with(const char *text, const char *end);
char *text_trim(char *text); /* of blanks at both ends, in place */
/* The bytes of the character that `text` starts with, or 0 if that is not well-formed UTF-8. */
size_t utf8_length(const char *text);

/* Declares the three builds of a table that a file in simd_sources defines as SIMD_NAME(name). */
#define SIMD_DECLARE(Type, name) extern const Type name##_baseline, name##_avx2, name##_avx512
#define SIMD_CHOOSE(isa, name) \
    ((isa) == ISA_AVX512 ? &name##_avx512 : (isa) == ISA_AVX2 ? &name##_avx2 : &name##_baseline)

/* One line on standard error, prefixed with the driver's name. Any thread. */
void log_line(const char *format, ...) PRINTF_LIKE(1, 2);
/* Messages quote shaders and the environment, which must not break the line or drive the terminal. */
void make_printable(char *text);

/* Results must not depend on the caller's rounding mode or flush-to-zero flags. Code that computes with
 * floats on an application's thread brackets itself with these; the driver's own threads need not. */
uint32_t float_mode_enter(void);
void float_mode_leave(uint32_t saved);

/* Starts a thread of the driver's own, to be joined by the caller. It has a large stack and the default float
 * mode, and takes none of the application's signals. `name` has at most 15 characters. */
bool thread_start(pthread_t *thread, const char *name, void *(*function)(void *), void *argument);
/* Lets a thread run on every processor that any thread of the process could when settings were last read.
 * thread_start does this. */
void thread_unpin(pthread_t thread);
/* For recursive work, since an application's stack may be tiny: runs a function in the default float mode, on
 * a thread of its own unless this one has megabytes of stack left. False if no thread could be started. */
bool call_on_deep_stack(void *(*function)(void *), void *argument);

/* ---- Time, and the timeline of INLAY_TRACE, which is one for the process. Thread-safe. ---- */

enum { NANOSECONDS_PER_SECOND = 1000000000, MAX_SPAN_NAME = 255 };

/* Nanoseconds on the monotonic clock, which timestamps use too. */
uint64_t clock_now(void);

extern __attribute__((visibility("hidden"))) atomic_bool tracing;
void trace_start(const char *path); /* only the first call counts */
void trace_flush(void);
bool trace_may_replace(int trace); /* whether it is empty, or a trace */
/* Of this thread, until now. `kind` is a plain word, and stands in for a NULL name. The name may be any
 * bytes. */
void trace_span(uint64_t start, const char *kind, const char *name);

static inline bool trace_is_on(void)
{
    return UNLIKELY(atomic_load_explicit(&tracing, memory_order_relaxed));
}

/* These two bracket a piece of work. Without a trace, each is a branch. */
static inline uint64_t span_begin(void)
{
    return trace_is_on() ? clock_now() : 0;
}

static inline void span_end(uint64_t start, const char *kind, const char *name)
{
    if (UNLIKELY(start))
        trace_span(start, kind, name);
}

/* ---- Workers: one pool for tiles, workgroups, transfers and compiles. Thread-safe. ---- */

enum { MAX_WORKERS = 64 };
typedef struct Workers Workers;

/* `count` includes the thread that calls workers_run. NULL when memory or threads run out. */
Workers *workers_create(uint32_t count);
void workers_destroy(Workers *workers);
uint32_t workers_count(const Workers *workers);

/* Calls `function` once for each item in [0, count), in rising order of start, on this thread and on idle
 * workers, and returns when all are done. `worker` is below workers_count, and no two calls of one run
 * that overlap in time share it. A single item runs on the caller without waking anyone. */
typedef void WorkFunction(void *context, uint32_t item, uint32_t worker);
void workers_run(Workers *workers, WorkFunction *function, void *context, uint32_t count);

/* Work for the background. Its owner keeps it alive until workers_finish has returned. A task that was never
 * posted, all zero but for `run`, counts as done. A task may post others, but not finish them. */
typedef enum { TASK_URGENT, TASK_SPARE, TASK_RANK_COUNT } TaskRank; /* spare ones wait for all others */
typedef struct Task Task;
struct Task {
    void (*run)(Task *task);
    Task *next;
    TaskRank rank;
    atomic_int state;
};
void workers_post(Workers *workers, Task *task, TaskRank rank);
void workers_hurry(Workers *workers, Task *task); /* makes it urgent, if it has not started */
/* A task that has not started now counts as done. False if it is running. */
bool workers_cancel(Workers *workers, Task *task);
/* Returns once the task has run, running it here if no worker has started it. While it waits it may run other
 * tasks of its rank or above, so hold no lock that they take. Cheap when done. */
void workers_finish(Workers *workers, Task *task);
