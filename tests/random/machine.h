/* What the evaluator's files share. It runs all invocations of a workgroup in lock step, under a mask. That
 * is one legal order, and machine_memory.c checks that no other could give another result. */
#pragma once

#include "evaluate.h"

#include <setjmp.h>

typedef uint64_t Mask;

#define for_each_lane(lane, mask)                                                                      \
    for (Mask lane##_left = (mask), lane = 0; lane##_left && (lane = __builtin_ctzll(lane##_left), 1); \
         lane##_left &= lane##_left - 1)

/* One scalar of a value, zero-extended, in every lane. Computing with an undefined one is allowed; branching
 * on it or letting it reach a buffer is not. */
typedef struct {
    uint64_t lanes[MAX_LANES];
    Mask undefined;
} Scalar;

typedef struct {
    uint32_t offset, matrix_stride;
    bool is_row_major, has_offset;
} Member;

/* All that is known of an id. */
typedef struct Entry Entry;
struct Entry {
    const uint32_t *words; /* its definition */
    SpvOp opcode;
    const Entry *type;
    Scalar *value, *incoming; /* the second is what a phi takes when its block next runs */

    /* Decorations */
    uint32_t array_stride, binding, built_in;
    bool is_unfused, is_non_uniform;
    Member *members;

    /* Types. Sizes are those of memory that has no explicit layout. */
    const Entry *element;
    uint32_t width, count, scalars, size;
    bool is_float;

    /* Blocks */
    const uint32_t *merge, *terminator;
    Mask waiting;
    uint32_t position;
    bool is_visited;

    /* Functions, and variables */
    Entry **order;
    uint32_t block_count, region;
};

typedef struct {
    uint16_t reader, writer, atomic; /* 0, an invocation's number plus 1, or SEVERAL */
} Users;

typedef struct {
    uint8_t *bytes, *undefined; /* the second is NULL for buffers */
    Users *users;               /* NULL if only one invocation can write */
    uint32_t size, lane_stride;
    SpvStorageClass storage;
} Region;

enum { MAX_REGIONS = 1024 };

typedef struct {
    const Program *program;
    Entry *entries, *entry_point;
    uint32_t bound, subgroup_size;
    Words variables; /* the global ones */
    Region regions[MAX_REGIONS];
    uint32_t region_count;
    uint8_t *buffer, push_constants[PUSH_BYTES];
    Users *buffer_users;

    uint32_t workgroup[3], first_invocation;
    Mask everyone, active, alive, helpers;
    const uint32_t *instruction;
    uint64_t work;
    Evaluation result;
    jmp_buf stop;
} Machine;

extern Machine m;

static inline SpvOp opcode_of(const uint32_t *words)
{
    return words[0] & SpvOpCodeMask;
}

static inline uint32_t length_of(const uint32_t *words)
{
    return words[0] >> SpvWordCountShift;
}

static inline Mask bit(uint64_t lane)
{
    return UINT64_C(1) << (lane % MAX_LANES);
}

/* Of the current instruction. */
static inline Entry *operand(uint32_t word)
{
    return &m.entries[m.instruction[word]];
}

/* ---- machine_module.c ---- */

_Noreturn void stop(const char *reason);
void read_module(const Words *module);
Scalar *value_of(Entry *entry);
const Entry *part_type(const Entry *type, uint32_t index);
void copy_scalars(Scalar *to, const Scalar *from, uint32_t count, Mask lanes);
void set_undefined(Scalar *scalar, Mask undefined); /* among the active lanes */

/* ---- Each returns false if the current instruction is not of its kind. ---- */

bool run_composite(void);
bool run_arithmetic(void);
bool run_memory(void);
bool run_group(void);

/* ---- machine_arithmetic.c ---- */

typedef enum { ADD, MULTIPLY, SIGNED_MIN, UNSIGNED_MIN, SIGNED_MAX, UNSIGNED_MAX, AND, OR, XOR } Combiner;
uint64_t combine(Combiner combiner, uint64_t a, uint64_t b, uint32_t width);
void give_loose_result(void);

/* ---- machine_memory.c ---- */

void start_memory(void);
void start_workgroup_memory(void);
void pass_barrier(void);
void write_colours(void);
