/* A generated program, and what the generator, the evaluator and the device agree on in order to run it. */
#pragma once

#include "choices.h"

/* X(name, percentage of programs). Each program has only a few, so that those few meet often. */
#define FEATURES(X)         \
    X(fragment, 12)         \
    X(ifs, 55)              \
    X(switches, 35)         \
    X(loops, 40)            \
    X(jumps, 55)            \
    X(calls, 25)            \
    X(phis, 55)             \
    X(int8, 14)             \
    X(int16, 14)            \
    X(int64, 14)            \
    X(float16, 10)          \
    X(float32, 22)          \
    X(float64, 10)          \
    X(loose_floats, 6)      \
    X(vectors, 28)          \
    X(matrices, 10)         \
    X(aggregates, 25)       \
    X(large_aggregates, 1)  \
    X(variables, 28)        \
    X(inputs, 12)           \
    X(records, 9)           \
    X(aliases, 9)           \
    X(addresses, 6)         \
    X(variable_pointers, 5) \
    X(atomics, 12)          \
    X(shared_memory, 10)    \
    X(subgroups, 22)

typedef enum {
#define X(name, percent) FEATURE_##name,
    FEATURES(X)
#undef X
        FEATURE_COUNT
} Feature;

/* What a set of programs is held to exercise. */
// clang-format off
#define TOPICS(X)                                                                                           \
    X(if_else) X(uniform_condition) X(divergent_condition) X(equal_targets) X(branch_without_merge)         \
    X(unreachable_merge) X(phi) X(value_outside_its_construct)                                              \
    X(fall_through) X(conditional_fall_through) X(shared_labels) X(interleaved_labels) X(default_not_last)  \
    X(selector8) X(selector16) X(selector64)                                                                \
    X(while_loop) X(for_loop) X(do_loop) X(single_block_loop) X(constant_trips) X(complex_continue)         \
    X(loop_break) X(loop_continue) X(loop_exit_from_switch) X(early_return)                                 \
    X(value_parameter) X(pointer_parameter) X(second_call)                                                  \
    X(int8) X(int16) X(int64) X(float16) X(float32) X(float64) X(conversion) X(bit_field) X(wide_result)    \
    X(loose_float) X(vector) X(matrix) X(structure) X(array) X(construct) X(extract) X(insert)              \
    X(composite_select) X(composite_phi) X(copy) X(over_64_scalars) X(over_1024_scalars)                    \
    X(function_memory) X(private_memory) X(workgroup_memory) X(storage_buffer) X(uniform_buffer)            \
    X(push_constant) X(device_address) X(index8) X(index16) X(index32) X(index64)                           \
    X(negative_element) X(pointer_select) X(pointer_phi) X(alias_by_index) X(alias_by_binding)              \
    X(alias_by_address) X(counter_atomic) X(own_atomic) X(atomic_read_back)                                 \
    X(barrier) X(barrier_in_loop) X(barrier_in_call) X(barrier_in_branch) X(neighbour_read)                 \
    X(partial_subgroup) X(whole_subgroups) X(workgroup_3d) X(several_workgroups)                            \
    X(vote) X(ballot) X(reduction) X(scan) X(shuffle) X(quad) X(subgroup_in_branch)                         \
    X(kill) X(terminate) X(demote) X(derivative)
// clang-format on

typedef enum {
#define X(name) TOPIC_##name,
    TOPICS(X)
#undef X
        TOPIC_COUNT
} Topic;

/* A topic counts as exercised only if the evaluator ran the block that holds it. */
typedef struct Note {
    Topic topic;
    uint32_t block;
    const struct Note *next;
} Note;

/* All bindings are ranges of one buffer. Each invocation owns one record in each of two arrays. */
typedef enum {
    BINDING_RESULTS,      /* a word for each invocation, or pixel */
    BINDING_COUNTERS,     /* words that all invocations change, with commutative atomics */
    BINDING_INPUTS,       /* read only */
    BINDING_UNIFORMS,     /* the inputs again, as a uniform buffer */
    BINDING_RECORDS,      /* the first array of records */
    BINDING_RECORD_ARRAY, /* three descriptors: the first array twice, then the second */
    BINDING_COUNT
} Binding;

enum {
    MAX_LANES = 64, /* invocations in a workgroup */
    MAX_WORKGROUPS = 4,
    FRAME_SIDE = 8,
    CLEAR_COLOUR = 0xc1ea4,
    COUNTER_COUNT = 4,
    RECORD_DESCRIPTORS = 3,
    SPARE_RECORDS = 4, /* beyond the last that is owned, for pointers to step back from */
    PUSH_BYTES = 128,
    PUSHED_ADDRESSES = 2, /* the push constants start with these, and both are of the first array */
    RANGE_ALIGNMENT = 256,
    MAX_BUFFER_BYTES = 8 << 20,
};

typedef struct {
    uint32_t offset, size;
} Range;

typedef struct {
    Words module;
    bool is_fragment;
    uint32_t size[3]; /* of a workgroup, or of the area that is drawn */
    uint32_t workgroups[3];
    uint32_t input_bytes, record_bytes, record_count;
    uint8_t *float_widths; /* for each byte of a record, the width of the float that starts there, or 0 */
    const Note *notes;
} Program;

typedef struct {
    uint32_t scale;         /* multiplies the number of statements */
    uint32_t with, without; /* masks of features that every program has, or none */
} Recipe;

/* Draws on the current choices. The caller frees the module; the rest is temporary. */
Program generate_program(const Recipe *recipe);

static inline Range binding_range(const Program *program, Binding binding, uint32_t element)
{
    Range results = {.size = MAX_LANES * MAX_WORKGROUPS * sizeof(uint32_t)};
    Range counters = {.offset = results.size, .size = COUNTER_COUNT * sizeof(uint32_t)};
    Range inputs = {.offset = counters.offset + RANGE_ALIGNMENT, .size = program->input_bytes};
    Range records = {.offset = ALIGN_UP(inputs.offset + inputs.size, RANGE_ALIGNMENT),
                     .size = program->record_bytes * program->record_count};
    if (element == RECORD_DESCRIPTORS - 1)
        records.offset += ALIGN_UP(records.size, RANGE_ALIGNMENT);
    return (Range[]){results, counters, inputs, inputs, records, records}[binding];
}

static inline uint32_t buffer_bytes(const Program *program)
{
    Range last = binding_range(program, BINDING_RECORD_ARRAY, RECORD_DESCRIPTORS - 1);
    return last.offset + last.size;
}
