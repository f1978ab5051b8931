/* Shape analysis. It starts from knowing nothing and only ever widens, so counters of loops that some lanes
 * leave early still come out linear.
 *
 * Precondition for a linear shape: it holds in every lane, active or not, with wrapping arithmetic. The
 * exception is WIDEN_INDEX, which is linear in the lanes whose index is valid. */
#include "passes.h"

static const IrShape UNIFORM = {IR_SHAPE_LINEAR}, VARYING = {IR_SHAPE_VARYING};
static const int32_t LANE_STEPS[LANES] = {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15};

/* Keeps steps far from wrapping. */
enum { MAX_STEP = 1 << 20 };

/* News travels back through one phi in each walk, so a long chain of them would make this quadratic. */
enum { MAX_WALKS = 32 };

typedef struct {
    IrShader *shader;
    const IrLowBits *low_bits;
} Shaping;

static IrShape shape_of(IrNode *node)
{
    if (ir_traits(node->op) & IR_LEAF)
        node->shape = (IrShape){IR_SHAPE_LINEAR, node->op == IR_LANE ? LANE_STEPS : NULL};
    return node->shape;
}

static bool are_same_steps(const int32_t *x, const int32_t *y)
{
    return x == y || (x && y && !memcmp(x, y, sizeof LANE_STEPS));
}

static IrShape join(IrShape x, IrShape y)
{
    if (x.kind == IR_SHAPE_UNKNOWN || y.kind == IR_SHAPE_UNKNOWN)
        return x.kind == IR_SHAPE_UNKNOWN ? y : x;
    return x.kind == y.kind && are_same_steps(x.steps, y.steps) ? x : VARYING;
}

/* ---- Arithmetic on linear values. Each is taken as its local part, which is its known low bits plus the
 * lane's step, and a uniform rest. ---- */

static uint32_t known_count(const Shaping *shaping, const IrNode *value)
{
    return ir_low_bits(shaping->low_bits, value).count;
}

static uint64_t local_part(const Shaping *shaping, const IrNode *value, uint32_t lane)
{
    uint64_t known = ir_is_constant(value) ? value->immediate : ir_low_bits(shaping->low_bits, value).bits;
    return (known + (uint64_t)ir_step(value, lane)) & ir_all_ones(value->type);
}

/* Whether the lanes differ only in the lowest `count` bits, of which lane 0's are known. */
static bool stays_within(const Shaping *shaping, const IrNode *value, uint32_t count)
{
    for (uint32_t lane = 1; lane < LANES; lane++)
        if ((local_part(shaping, value, lane) ^ local_part(shaping, value, 0)) >> count)
            return false;
    return true;
}

/* Whether no lane's sum of the two parts wraps. */
static bool is_sum_of_parts(const Shaping *shaping, const IrNode *value)
{
    return stays_within(shaping, value, known_count(shaping, value)) ||
           (value->maximum <= INT32_MAX && stays_within(shaping, value, 31));
}

/* Whether the differences between lanes depend on the local parts alone. */
static bool has_local_steps(const Shaping *shaping, const IrNode *node)
{
    const IrNode *x = node->operands[0], *y = node->operands[node->operand_count > 1];
    if (node->op == IR_IADD || node->op == IR_ISUB || (node->op == IR_IMUL && ir_is_constant(y)))
        return true;
    if (!ir_folds_by_lane(node))
        return false;
    uint32_t count = 32;
    for (uint32_t i = 0; i < node->operand_count; i++)
        count = MIN(count, known_count(shaping, node->operands[i]));
    if (count == 32 || node->type != IR_I32)
        return count == 32;
    int64_t high_bits = ir_is_constant(y) ? ir_signed_value(y) >> count : 1;
    if (node->op == IR_AND && (high_bits == 0 || high_bits == -1))
        return true;
    if (node->op == IR_AND || node->op == IR_OR || node->op == IR_XOR)
        return stays_within(shaping, x, count) && stays_within(shaping, y, count);
    return node->op == IR_USHR && ir_is_constant(y) && y->immediate <= count && is_sum_of_parts(shaping, x);
}

static IrShape find_steps(const Shaping *shaping, const IrNode *node)
{
    int32_t steps[LANES];
    uint64_t operands[3], first = 0, result;
    for (uint32_t lane = 0; lane < LANES; lane++) {
        for (uint32_t i = 0; i < node->operand_count; i++)
            operands[i] = local_part(shaping, node->operands[i], lane);
        if (!ir_fold(node, operands, &result))
            return VARYING;
        first = lane ? first : result;
        int64_t step = ir_signed_value(
            &(IrNode){.type = node->type, .immediate = (result - first) & ir_all_ones(node->type)});
        if (step < -MAX_STEP || step > MAX_STEP)
            return VARYING;
        steps[lane] = (int32_t)step;
    }
    if (are_same_steps(steps, (int32_t[LANES]){0}))
        return UNIFORM;
    if (are_same_steps(steps, node->shape.steps))
        return node->shape;
    return (IrShape){IR_SHAPE_LINEAR, memcpy(IR_NEW(shaping->shader, int32_t, LANES), steps, sizeof steps)};
}

/* As `invocation < 64` is: the limit is a multiple of a power of two, and the lanes lie between two such. */
static bool is_decided_by_high_bits(const Shaping *shaping, const IrNode *x, const IrNode *limit)
{
    IrLowBits low = ir_low_bits(shaping->low_bits, limit);
    uint32_t zeros = MIN(low.count, (uint32_t)__builtin_ctz(low.bits | 1U << 31));
    return x->type == IR_I32 && ir_is_uniform(limit) &&
           stays_within(shaping, x, MIN(zeros, known_count(shaping, x)));
}

static bool only_rises(const IrNode *linear)
{
    for (uint32_t lane = 0; lane < LANES; lane++)
        if (ir_step(linear, lane) < 0)
            return false;
    return true;
}

static IrShape infer(const Shaping *shaping, IrNode *node)
{
    bool all_linear = true, all_uniform = true;
    for (uint32_t i = 0; i < node->operand_count; i++) {
        all_linear &= shape_of(node->operands[i]).kind == IR_SHAPE_LINEAR;
        all_uniform &= ir_is_uniform(node->operands[i]);
    }
    IrNode *const *operands = node->operands;
    switch (node->op) {
    case IR_ACTIVE:
    case IR_ATOMIC:
    case IR_INTERPOLATE:
    case IR_GET_RESULT:
    case IR_ROUND_TO_INT:
    case IR_DOT_BYTES:
    case IR_DOT_HALVES:
    case IR_TRANSPOSE:
    case IR_PRODUCT:
    case IR_FROM_HALF:
    case IR_LOOKUP:
    case IR_LOOKUP_HALVES:
    case IR_TEXELS:
    case IR_RUNS:
    case IR_INVOKE:
    case IR_RAYS:
    case IR_INPUT: return VARYING;
    case IR_IMAGE: return all_uniform && ir_is_pure(node) ? UNIFORM : VARYING;
    case IR_LANE_BITS: return UNIFORM;
    case IR_CHECK: return !node->operand_count || ir_is_uniform(operands[0]) ? UNIFORM : VARYING;
    case IR_SHUFFLE: return ir_is_uniform(operands[0]) || ir_is_uniform(operands[1]) ? UNIFORM : VARYING;
    default: break;
    }
    if (all_uniform || !all_linear || node->shape.kind == IR_SHAPE_VARYING)
        return all_uniform ? UNIFORM : VARYING;
    /* Counting down from a valid index cannot wrap. */
    if (node->op == IR_WIDEN_INDEX)
        return only_rises(operands[0]) ? operands[0]->shape : VARYING;
    if (node->op == IR_SELECT && ir_is_uniform(operands[0]))
        return join(operands[1]->shape, operands[2]->shape);
    if ((node->op == IR_ULT || node->op == IR_SLT) &&
        is_decided_by_high_bits(shaping, operands[0], operands[1]))
        return UNIFORM;
    return has_local_steps(shaping, node) ? find_steps(shaping, node) : VARYING;
}

/* ---- Control flow ---- */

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
static bool widen_all(const Shaping *shaping)
{
    bool changed = false;
    ir_walk (node, shaping->shader->root) {
        if (ir_is_jump(node)) {
            changed |= follow_jump(node);
        } else if (node->op == IR_LOOP) {
            for (uint32_t i = 0; i < node->phi_count; i++)
                changed |= widen(node->phis[i], shape_of(node->phis[i]->operands[0]));
        } else {
            changed |= widen(node, infer(shaping, node));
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
    /* Elsewhere, lanes seldom compute with their own number. */
    bool follows_bits = shader->optimise && !shader->is_kernel && STAGES[shader->info.stage].has_workgroups;
    Shaping shaping = {shader, follows_bits ? ir_find_low_bits(shader) : NULL};
    for (uint32_t walks = 1; widen_all(&shaping); walks++)
        if (walks == MAX_WALKS)
            assume_divergence(shader);
}
