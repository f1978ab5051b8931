/* Shape analysis. It starts from knowing nothing and only ever widens, so counters of loops that some lanes
 * leave early still come out uniform or strided.
 *
 * Precondition for a linear shape: it holds in every lane, active or not, with wrapping arithmetic. The
 * exception is WIDEN_INDEX, which is linear in the lanes whose index is valid. */
#include "passes.h"

static const IrShape UNIFORM = {IR_SHAPE_LINEAR, 0}, VARYING = {IR_SHAPE_VARYING, 0};

/* Keeps lane * stride far from wrapping. */
enum { MAX_STRIDE = 1 << 16 };

/* News travels back through one phi in each walk, so a long chain of them would make this quadratic. */
enum { MAX_WALKS = 32 };

static IrShape strided(int64_t stride)
{
    return stride >= -MAX_STRIDE && stride <= MAX_STRIDE ? (IrShape){IR_SHAPE_LINEAR, (int32_t)stride}
                                                         : VARYING;
}

static IrShape shape_of(IrNode *node)
{
    if (ir_traits(node->op) & IR_LEAF)
        node->shape = strided(node->op == IR_LANE);
    return node->shape;
}

static IrShape join(IrShape x, IrShape y)
{
    if (x.kind == IR_SHAPE_UNKNOWN || y.kind == IR_SHAPE_UNKNOWN)
        return x.kind == IR_SHAPE_UNKNOWN ? y : x;
    return x.kind == y.kind && x.stride == y.stride ? x : VARYING;
}

static IrShape infer(IrNode *node)
{
    bool all_linear = true, all_uniform = true;
    for (uint32_t i = 0; i < node->operand_count; i++) {
        IrShape shape = shape_of(node->operands[i]);
        all_linear &= shape.kind == IR_SHAPE_LINEAR;
        all_uniform &= shape.kind == IR_SHAPE_LINEAR && shape.stride == 0;
    }
    IrNode *const *operands = node->operands;
    switch (node->op) {
    case IR_ACTIVE:
    case IR_ATOMIC:
    case IR_INTERPOLATE:
    case IR_GET_RESULT:
    case IR_ROUND_TO_INT:
    case IR_DOT_HALVES:
    case IR_FROM_HALF:
    case IR_LOOKUP:
    case IR_LOOKUP_HALVES:
    case IR_TEXELS:
    case IR_RUNS:
    case IR_INVOKE:
    case IR_INPUT: return VARYING;
    case IR_IMAGE: return all_uniform && ir_is_pure(node) ? UNIFORM : VARYING;
    case IR_LANE_BITS: return UNIFORM;
    case IR_SHUFFLE: return ir_is_uniform(operands[0]) || ir_is_uniform(operands[1]) ? UNIFORM : VARYING;
    default: break;
    }
    if (all_uniform || !all_linear)
        return all_uniform ? UNIFORM : VARYING;
    switch (node->op) {
    case IR_IADD: return strided((int64_t)operands[0]->shape.stride + operands[1]->shape.stride);
    case IR_ISUB: return strided((int64_t)operands[0]->shape.stride - operands[1]->shape.stride);
    case IR_IMUL:
        if (!ir_is_constant(operands[1]))
            return VARYING;
        return strided(operands[0]->shape.stride * CLAMP(ir_signed_value(operands[1]), INT32_MIN, INT32_MAX));
    /* Counting down from a valid index cannot wrap. */
    case IR_WIDEN_INDEX: return operands[0]->shape.stride > 0 ? operands[0]->shape : VARYING;
    case IR_SELECT:
        return ir_is_uniform(operands[0]) ? join(operands[1]->shape, operands[2]->shape) : VARYING;
    default: return VARYING;
    }
}

static bool widen(IrNode *node, IrShape shape)
{
    IrShape before = node->shape;
    node->shape = join(before, shape);
    return node->shape.kind != before.kind;
}

static bool raise_flag(IrNode *node, uint32_t flag)
{
    bool is_new = !(node->flags & flag);
    node->flags |= flag;
    return is_new;
}

/* A jump parts the lanes if it leaves anything at whose end others may be waiting. */
static bool follow_jump(IrNode *jump)
{
    bool changed = false, parts = false;
    for (IrNode *left = jump->parent; left != jump->target; left = left->parent) {
        parts |= (left->flags & IR_MASKED) != 0;
        if (parts)
            changed |= raise_flag(left, IR_LOSES_LANES);
    }
    if (parts)
        changed |= raise_flag(jump->target, IR_MASKED);
    for (uint32_t i = 0; i < jump->operand_count; i++) {
        IrShape shape = shape_of(jump->operands[i]);
        changed |= widen(jump->target->phis[i], jump->target->flags & IR_MASKED ? VARYING : shape);
    }
    return changed;
}

/* Returns whether anything changed. */
static bool widen_all(IrShader *shader)
{
    bool changed = false;
    ir_walk (node, shader->root) {
        if (ir_is_jump(node)) {
            changed |= follow_jump(node);
        } else if (node->op == IR_LOOP) {
            for (uint32_t i = 0; i < node->phi_count; i++)
                changed |= widen(node->phis[i], shape_of(node->phis[i]->operands[0]));
        } else {
            changed |= widen(node, infer(node));
            if (node->op == IR_IF && !ir_is_uniform(node))
                changed |= raise_flag(node, IR_MASKED);
        }
    }
    return changed;
}

/* Always right, and leaves no news to travel back. */
static void assume_divergence(IrShader *shader)
{
    ir_walk (node, shader->root) {
        if (node->op == IR_BLOCK)
            node->flags |= IR_MASKED;
        for (uint32_t i = 0; i < node->phi_count; i++)
            node->phis[i]->shape = VARYING;
    }
}

void ir_analyse_shapes(IrShader *shader)
{
    for (uint32_t walks = 1; widen_all(shader); walks++)
        if (walks == MAX_WALKS)
            assume_divergence(shader);
}
