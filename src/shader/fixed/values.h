/* The notation that fixed function is written in. A Value is a node of the IR with its builder, so that
 * expressions read like arithmetic. Whatever is known of the state is a constant, which the builder folds,
 * and the cases that it rules out are never built. */
#pragma once

#include "../builder.h"

typedef struct {
    Builder *b;
    IrNode *node;
    double literal; /* without a node: a number that takes the type of the value that it meets */
} Value;

static inline Value same_value(Value value)
{
    return value;
}

static inline Value literal(double number)
{
    return (Value){.literal = number};
}

/* The operations below take a C number wherever one Value is there to give it a type. */
#define VALUE(x) _Generic((x), Value: same_value, default: literal)(x)

Value integer(Builder *b, uint32_t number);
Value real(Builder *b, float number);
Value truth(Builder *b, bool holds);
Value lane_index(Builder *b);
Value parameter(Builder *b, uint32_t index, IrType type);

/* A kernel takes as many lanes at a time as a register holds. */
static inline uint32_t lane_count(const Builder *b)
{
    return b->shader->lane_count;
}

/* It then avoids what would be a call of the C library. */
static inline bool is_for_sse2(const Builder *b)
{
    return lane_count(b) == isa_lane_count(ISA_BASELINE);
}

static inline bool is_known(Value value)
{
    return ir_is_constant(value.node);
}

static inline bool is_known_zero(Value value) /* or false */
{
    return is_known(value) && !value.node->immediate;
}

static inline bool is_known_true(Value value)
{
    return is_known(value) && value.node->immediate;
}

/* ---- Arithmetic. Nothing is fused. Integers are signed, unless the name says otherwise. ---- */

Value operate(IrOp on_integers, IrOp on_floats, Value x, Value y);
Value choose_value(Value condition, Value chosen, Value otherwise);

#define add(x, y) operate(IR_IADD, IR_FADD, VALUE(x), VALUE(y))
#define subtract(x, y) operate(IR_ISUB, IR_FSUB, VALUE(x), VALUE(y))
#define multiply(x, y) operate(IR_IMUL, IR_FMUL, VALUE(x), VALUE(y))
#define divide(x, y) operate(IR_SDIV, IR_FDIV, VALUE(x), VALUE(y))
/* With a NaN, these give `y`; so clamp gives `low`. */
#define minimum(x, y) operate(IR_SMIN, IR_FMIN, VALUE(x), VALUE(y))
#define maximum(x, y) operate(IR_SMAX, IR_FMAX, VALUE(x), VALUE(y))
#define clamp(x, low, high) minimum(maximum(x, low), high)
#define unsigned_minimum(x, y) operate(IR_UMIN, IR_UMIN, VALUE(x), VALUE(y))
#define bit_and(x, y) operate(IR_AND, IR_AND, VALUE(x), VALUE(y))
#define bit_or(x, y) operate(IR_OR, IR_OR, VALUE(x), VALUE(y))
#define bit_xor(x, y) operate(IR_XOR, IR_XOR, VALUE(x), VALUE(y))
#define shift_left(x, y) operate(IR_SHL, IR_SHL, VALUE(x), VALUE(y))
#define shift_right(x, y) operate(IR_USHR, IR_USHR, VALUE(x), VALUE(y))
#define shift_signed(x, y) operate(IR_SSHR, IR_SSHR, VALUE(x), VALUE(y))
#define dot_halves(x, y) operate(IR_DOT_HALVES, IR_DOT_HALVES, VALUE(x), VALUE(y))

/* All false for NaN. */
#define equal(x, y) operate(IR_IEQ, IR_FEQ, VALUE(x), VALUE(y))
#define less(x, y) operate(IR_SLT, IR_FLT, VALUE(x), VALUE(y))
#define unsigned_less(x, y) operate(IR_ULT, IR_ULT, VALUE(x), VALUE(y))
#define float_at_most(x, y) operate(IR_FLE, IR_FLE, VALUE(x), VALUE(y))
#define nonzero(x) invert(equal(x, 0))
#define has_bits(x, bits) nonzero(bit_and(x, bits))
#define both bit_and
#define either bit_or
/* Two C numbers are integers. */
#define choose(condition, chosen, otherwise) choose_value(condition, VALUE(chosen), VALUE(otherwise))

Value invert(Value x); /* a truth, or each bit */
Value unary(IrOp op, Value x);
Value round_down(Value x);
Value round_to_int(Value x); /* INT32_MIN for NaN and what is out of range */
Value to_float(Value x);
Value as_float(Value bits);
Value as_bits(Value x);
Value resize(Value x, IrType type); /* an unsigned integer */
Value low_bits(Value count);        /* from 1 to 32 */
/* For a product and a sum that need no rounding, so that they may be fused. */
Value exact_multiply_add(Value x, Value y, Value z);
/* Entry `index` of some values, or the last if it is beyond them. */
Value pick(Value index, const Value *values, uint32_t count);

/* ---- Across lanes ---- */

uint32_t all_lanes(const Builder *b); /* a bit for each */
Value lanes_where(Value condition);   /* a bit for each */
Value lanes_of_mask(Value mask);      /* the reverse */
Value in_any_lane(Value condition);
Value in_all_lanes(Value condition);
#define in_lane(x, lane) value_in_lane(x, VALUE(lane))
Value value_in_lane(Value x, Value lane);
/* Each lane gets the value of lane `source(lane, argument)`. */
Value permute(Value x, uint32_t (*source)(uint32_t lane, uint32_t argument), uint32_t argument);

/* ---- The vectors of some batches, counted from 0 ---- */

static inline uint32_t vectors_per_batch(const Builder *b)
{
    return LANES / lane_count(b);
}

Value batch_of(Value vector);
Value first_lane_of(Value vector);
/* In an array of batches, each of which starts with a Lanes. */
Value address_of_vector(Value batches, size_t batch_bytes, Value vector);

/* ---- Memory ---- */

#define advance(address, bytes) advance_value(address, VALUE(bytes))
Value advance_value(Value address, Value bytes); /* by an unsigned number */
Value constant_table(Builder *b, const void *entries, uint32_t bytes);
Value look_up(Value table, Value index, uint32_t entries);
Value look_up_in_pair(const Value halves[2], Value index); /* of LANES entries each */
Value look_up_halves(Value table, Value indices);

/* These two read what does not change while a kernel runs. */
Value load_scalar(Value address, IrType type);
Value load_lanes(Value address, IrType type);
void store_scalar(Value address, Value value);
void store_lanes(Value address, Value value);

/* Any other node of IR_KERNEL_OPERATIONS, and the first `result_count` of its words. */
void emit_operation(IrOp op, uint64_t immediate, const Value *operands, uint32_t count, Value *results,
                    uint32_t result_count);

/* A C structure. Its contents may be known while the kernel is built. */
typedef struct {
    Value address;
    const void *known;
    const void *open; /* NULL, or another of its type: what is not 0 there is not known after all */
} Record;

Value record_integer(Record record, size_t offset, size_t size);
/* Of a member of up to four bytes. */
#define INTEGER_OF(record, Type, member) \
    record_integer(record, offsetof(Type, member), sizeof(((Type *)NULL)->member))
#define LOAD_MEMBER(address, Type, member, type) load_scalar(advance(address, offsetof(Type, member)), type)

/* ---- Control flow, which all lanes take together.
 *
 * `results` names an object that holds nothing but Values. It is the only way for one to leave a body, and
 * those that a body leaves unset become zero. A body is never left with `break` or `return`. ---- */

enum { MAX_CASES = 16 };

typedef struct {
    Value selector;
    uint32_t index, count, built;
    Value *results, *before, *after[MAX_CASES];
    size_t result_count;
    IrNode *block, *lists[MAX_CASES];
} Cases;

Cases cases_begin(Value selector, uint32_t count, void *results, size_t size);
bool cases_next(Cases *cases, uint32_t *index);

/* Builds its body for each `index` below `count` that `selector` may equal. The last takes all higher ones.
 */
#define for_each_case(index, selector, count, results)                                        \
    for (uint32_t index = 0, index##_is_due = true; index##_is_due; index##_is_due = false)   \
        for (Cases index##_cases = cases_begin(selector, count, &(results), sizeof(results)); \
             cases_next(&index##_cases, &index);)

/* Builds its body with `holds` true, and again with it false. */
#define for_each_side(holds, condition, results) for_each_case (holds, condition, 2, results)

#define JOIN_NAMES_(first, second) first##second
#define JOIN_NAMES(first, second) JOIN_NAMES_(first, second)
#define WHEN_(holds, condition, results)      \
    for_each_side (holds, condition, results) \
        if (holds)
#define when(condition, results) WHEN_(JOIN_NAMES(holds_, __LINE__), condition, results)

/* A loop that runs at least once. Its results are all set before it. */
typedef struct {
    Value round; /* from 0 */
    Value *results;
    size_t result_count;
    IrNode *block, *loop;
} Loop;

/* Unless it `may_repeat`, there is only the body. */
#define loop_begin(b, may_repeat, results) loop_begin_with(b, may_repeat, &(results), sizeof(results))
Loop loop_begin_with(Builder *b, bool may_repeat, void *results, size_t size);
Loop loop_begin_plain(Builder *b, bool may_repeat); /* without results */
void loop_end(Loop *loop, Value repeats);
/* Runs `count` rounds in all, which is at least 1. */
void loop_end_after(Loop *loop, Value count);

/* For a body without results. */
typedef struct {
    Value unset;
} Nothing;
