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
    vmask covered, front_facing;
    vf32 depth;
    const vu32 *reference; /* the shader's; NULL to take the state's */
    vf32 stored_depth;     /* these two are updated */
    vu32 stored_stencil;
} SampleTest;

ALWAYS_INLINE vmask test_stencil_face(const VkStencilOpState *face, SampleTest *test, vmask lanes,
                                      vmask depth_passes)
{
    vu32 stored = test->stored_stencil,
         reference = (test->reference ? *test->reference : vsplat_u(face->reference)) & 0xff;
    vmask passes = compare_where(lanes, face->compareOp, vto_float((vi32)(reference & face->compareMask)),
                                 vto_float((vi32)(stored & face->compareMask)));
    vu32 result = vselect(passes,
                          vselect(depth_passes, stencil_operation(face->passOp, stored, reference),
                                  stencil_operation(face->depthFailOp, stored, reference)),
                          stencil_operation(face->failOp, stored, reference));
    test->stored_stencil = vselect(lanes, stored ^ ((stored ^ result) & (face->writeMask & 0xff)), stored);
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
    if (plan->stencil_test) {
        vmask front = alive & test->front_facing, back = alive & ~test->front_facing;
        alive = (vmask_bits(front) ? test_stencil_face(&state->front, test, front, depth_passes) : front) |
                (vmask_bits(back) ? test_stencil_face(&state->back, test, back, depth_passes) : back);
    }
    alive &= depth_passes;
    if (plan->depth_write)
        test->stored_depth = vselect(alive, depth, test->stored_depth);
    return alive;
}

static inline uint32_t attachments_written_by_tests(const Plan *plan)
{
    const DepthStencilState *state = &plan->state->depth_stencil;
    bool writes_stencil = plan->stencil_test && (state->front.writeMask | state->back.writeMask);
    return (uint32_t)plan->depth_write << DEPTH_ATTACHMENT | (uint32_t)writes_stencil << STENCIL_ATTACHMENT;
}

static inline void count_samples(const PassCommand *command, uint64_t count)
{
    if (command->counters.samples_passed && count)
        atomic_fetch_add_explicit(command->counters.samples_passed, count, memory_order_relaxed);
}
