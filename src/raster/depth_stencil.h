/* The depth bounds, stencil and depth tests, for one sample of a vector of pixels. */
#pragma once

#include "tile.h"

ALWAYS_INLINE vf32 quantise_depth(vf32 depth, float scale)
{
    return scale != 0 ? vto_float(vround_to_int(vclamp(depth, vsplat_f(0), vsplat_f(1)) * scale)) : depth;
}

ALWAYS_INLINE vmask compare_where(vmask lanes, VkCompareOp op, vf32 a, vf32 b)
{
    if (LIKELY(op == VK_COMPARE_OP_LESS))
        return lanes & vless(a, b);
    if (LIKELY(op == VK_COMPARE_OP_LESS_OR_EQUAL))
        return lanes & vless_equal(a, b);
    switch (op) {
    case VK_COMPARE_OP_EQUAL: return lanes & vequal(a, b);
    case VK_COMPARE_OP_GREATER: return lanes & vless(b, a);
    case VK_COMPARE_OP_NOT_EQUAL: return lanes & ~vequal(a, b);
    case VK_COMPARE_OP_GREATER_OR_EQUAL: return lanes & vless_equal(b, a);
    case VK_COMPARE_OP_ALWAYS: return lanes;
    default: return vmask_from_bits(0);
    }
}

ALWAYS_INLINE vu32 stencil_operation(VkStencilOp op, vu32 stored, vu32 reference)
{
    switch (op) {
    case VK_STENCIL_OP_ZERO: return vsplat_u(0);
    case VK_STENCIL_OP_REPLACE: return reference;
    case VK_STENCIL_OP_INCREMENT_AND_CLAMP: return vmin(stored + 1, vsplat_u(0xff));
    case VK_STENCIL_OP_DECREMENT_AND_CLAMP: return vmax(stored, vsplat_u(1)) - 1;
    case VK_STENCIL_OP_INVERT: return ~stored;
    case VK_STENCIL_OP_INCREMENT_AND_WRAP: return stored + 1;
    case VK_STENCIL_OP_DECREMENT_AND_WRAP: return stored - 1;
    default: return stored;
    }
}

typedef struct {
    vmask covered;
    bool has_one_side; /* then that is `is_front` */
    bool is_front;
    vmask front_facing;
    vf32 depth;
    const vu32 *reference; /* the shader's; NULL to take the state's */
    vf32 stored_depth;     /* these two are updated */
    vu32 stored_stencil;
} SampleTest;

/* Every comparison is a range of `stored - reference`, which for NOT_EQUAL wraps around. */
ALWAYS_INLINE vmask compare_stencil(VkCompareOp op, vu32 reference, vu32 stored)
{
    static const struct {
        int32_t first, last;
    } RANGES[] = {
        [VK_COMPARE_OP_NEVER] = {256, 256},
        [VK_COMPARE_OP_LESS] = {1, 255},
        [VK_COMPARE_OP_EQUAL] = {0, 0},
        [VK_COMPARE_OP_LESS_OR_EQUAL] = {0, 255},
        [VK_COMPARE_OP_GREATER] = {-255, -1},
        [VK_COMPARE_OP_NOT_EQUAL] = {1, -1},
        [VK_COMPARE_OP_GREATER_OR_EQUAL] = {-255, 0},
        [VK_COMPARE_OP_ALWAYS] = {-255, 255},
    };
    uint32_t first = (uint32_t)RANGES[op % COUNT_OF(RANGES)].first,
             last = (uint32_t)RANGES[op % COUNT_OF(RANGES)].last;
    return vless(stored - reference - first, vsplat_u(last - first + 1));
}

ALWAYS_INLINE vu32 update_stencil(VkStencilOp op, vmask lanes, vu32 stored, vu32 reference)
{
    return op == VK_STENCIL_OP_KEEP ? stored
                                    : vselect(lanes, stencil_operation(op, stored, reference), stored);
}

ALWAYS_INLINE vmask test_stencil_face(const VkStencilOpState *face, SampleTest *test, vmask lanes,
                                      vmask depth_passes)
{
    vu32 stored = test->stored_stencil,
         reference = (test->reference ? *test->reference : vsplat_u(face->reference)) & 0xff;
    vmask passes =
        lanes & compare_stencil(face->compareOp, reference & face->compareMask, stored & face->compareMask);
    vu32 result = update_stencil(face->passOp, passes & depth_passes, stored, reference);
    result = update_stencil(face->depthFailOp, passes & ~depth_passes, result, reference);
    result = update_stencil(face->failOp, lanes & ~passes, result, reference);
    test->stored_stencil = stored ^ ((stored ^ result) & (face->writeMask & 0xff));
    return passes;
}

/* Returns the lanes that pass. */
ALWAYS_INLINE vmask test_sample(const Plan *plan, SampleTest *test)
{
    const DepthStencilState *state = &plan->state->depth_stencil;
    vmask alive = test->covered;
    if (plan->bounds_test)
        alive &=
            vless_equal(quantise_depth(vsplat_f(state->min_bound), plan->depth_scale), test->stored_depth) &
            vless_equal(test->stored_depth, quantise_depth(vsplat_f(state->max_bound), plan->depth_scale));
    vf32 depth = quantise_depth(test->depth, plan->depth_scale);
    vmask depth_passes =
        plan->depth_test ? compare_where(alive, state->depth_compare, depth, test->stored_depth) : alive;
    if (plan->stencil_test && test->has_one_side)
        alive = test_stencil_face(test->is_front ? &state->front : &state->back, test, alive, depth_passes);
    else if (plan->stencil_test)
        alive = test_stencil_face(&state->front, test, alive & test->front_facing, depth_passes) |
                test_stencil_face(&state->back, test, alive & ~test->front_facing, depth_passes);
    alive &= depth_passes;
    if (plan->depth_write)
        test->stored_depth = vselect(alive, depth, test->stored_depth);
    return alive;
}

static inline uint32_t attachments_written_by_tests(const Plan *plan)
{
    return (uint32_t)plan->depth_write << DEPTH_ATTACHMENT | (uint32_t)plan->stencil_write
                                                                 << STENCIL_ATTACHMENT;
}

static inline void count_samples(const PassCommand *command, uint64_t count)
{
    if (command->counters.samples_passed && count)
        atomic_fetch_add_explicit(command->counters.samples_passed, count, memory_order_relaxed);
}
