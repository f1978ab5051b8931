/* Computes, beside each value, its origin: 0, or the site that made it undefined or a NaN.
 *
 *   z = x + y;  check ORIGIN z       becomes       z = x + y;  check max(x's origin, y's origin)
 *
 * Precondition: the IR is as it was read, with variables and no phis. Each variable gets a twin for origins.
 * The values themselves are computed as before.
 *
 * Where it cannot tell whether undefined bits survive an operation, the result counts as defined. */
#include "passes.h"

typedef struct {
    bool of_nans;
    IrNode **originals, **origins; /* by the number of the old node; an origin of NULL is 0 */
    IrVariable **twins;
} Tracking;

static IrNode *or_zero(Builder *b, IrNode *origin)
{
    return origin ? origin : ir_u32(b, 0);
}

static IrNode *either(Builder *b, IrNode *x, IrNode *y)
{
    return !x || x == y ? y : !y ? x : ir_binary(b, IR_UMAX, x, y);
}

static IrNode *unless(Builder *b, IrNode *condition, IrNode *origin)
{
    return ir_select(b, condition, ir_u32(b, 0), origin);
}

/* After an operation that brings in defined bits. */
static IrNode *diluted(Builder *b, IrNode *origin)
{
    return origin ? unless(b, ir_with(b, IR_IEQ, origin, 0), ir_with(b, IR_OR, origin, ORIGIN_PARTLY)) : NULL;
}

/* After one that drops bits, which may be just the undefined ones. */
static IrNode *sifted(Builder *b, IrNode *origin)
{
    return origin ? unless(b, ir_nonzero(b, ir_with(b, IR_AND, origin, ORIGIN_PARTLY)), origin) : NULL;
}

/* Whether `value` gives the result of `op` whatever the other operand is. */
static IrNode *absorbs(Builder *b, IrOp op, IrNode *value)
{
    if (value->type == IR_BOOL)
        return op == IR_OR ? value : ir_not(b, value);
    return ir_is_float(value->type) ? ir_with_float(b, IR_FEQ, value, 0)
                                    : ir_with(b, IR_IEQ, value, op == IR_OR ? -1 : 0);
}

/* Of the first two operands. Undefined values are often zero here, and must not absorb each other. */
static IrNode *absorbing(Builder *b, const IrNode *node, IrNode *const origins[2])
{
    IrNode *result = NULL;
    for (uint32_t i = 0; i < 2; i++) {
        if (!origins[i])
            continue;
        IrNode *is_hidden = absorbs(b, node->op, node->operands[1 - i]);
        if (origins[1 - i])
            is_hidden = ir_binary(b, IR_AND, is_hidden, ir_with(b, IR_IEQ, origins[1 - i], 0));
        result = either(b, result, unless(b, is_hidden, origins[i]));
    }
    return result;
}

static IrNode *undefined_result(Builder *b, const IrNode *node, IrNode *const *origins, IrNode *any)
{
    bool has_bits = ir_is_integer(node->type);
    switch (node->op) {
    case IR_FMUL: return absorbing(b, node, origins);
    case IR_FMA: return either(b, absorbing(b, node, origins), origins[2]);
    case IR_IMUL: return diluted(b, absorbing(b, node, origins));
    case IR_OR: return absorbing(b, node, origins);
    case IR_AND:
        return has_bits ? diluted(b, absorbing(b, node,
                                               (IrNode *[]){sifted(b, origins[0]), sifted(b, origins[1])}))
                        : absorbing(b, node, origins);
    case IR_SHL:
    case IR_USHR:
    case IR_SSHR: return diluted(b, either(b, sifted(b, origins[0]), origins[1]));
    case IR_URESIZE:
    case IR_SRESIZE:
        return (ir_bits(node->type) < ir_bits(node->operands[0]->type) ? sifted : diluted)(b, any);
    case IR_LOAD:
    case IR_IMAGE: return sifted(b, any); /* from an undefined place */
    case IR_LANE_BITS: return NULL;
    default: return ir_traits(node->op) & IR_PURE ? any : NULL;
    }
}

/* `node` has the new operands, and `origins` are theirs. */
static IrNode *result_origin(Builder *b, const Tracking *tracking, const IrNode *node, IrNode *const *origins)
{
    IrNode *any = NULL;
    for (uint32_t i = 0; i < node->operand_count; i++)
        if (origins[i])
            any = origins[i];
    if (!any)
        return NULL;
    if (node->op == IR_SELECT) {
        IrNode *chosen = origins[1] == origins[2] ? origins[1]
                                                  : ir_select(b, node->operands[0], or_zero(b, origins[1]),
                                                              or_zero(b, origins[2]));
        return either(b, origins[0], chosen);
    }
    if (node->op == IR_PERMUTE || node->op == IR_SHUFFLE) {
        IrNode *operands[] = {origins[0], node->operands[node->operand_count - 1]};
        return origins[0] ? ir_op(b, node->op, IR_I32, node->immediate, node->operand_count, operands) : NULL;
    }
    for (uint32_t i = 0; i < node->operand_count; i++)
        any = either(b, any, origins[i]);
    return tracking->of_nans ? any : undefined_result(b, node, origins, any);
}

/* A twin starts as zeros, so that of a variable which starts unwritten holds its origins flipped. */
static IrNode *flipped(Builder *b, const Tracking *tracking, const IrVariable *variable, IrNode *origin)
{
    return variable->starts_unwritten && !tracking->of_nans ? ir_with(b, IR_XOR, origin, ORIGIN_UNWRITTEN)
                                                            : origin;
}

static IrNode *access_twin(Builder *b, Tracking *tracking, const IrNode *node, IrNode *const *origins)
{
    const IrVariable *variable = node->variable;
    IrNode *index = node->operands[0];
    if (variable->table || (tracking->of_nans && !ir_is_float(ir_accessed_type(node))))
        return node->op == IR_VARIABLE_LOAD ? origins[0] : NULL;
    IrVariable **twin = &tracking->twins[variable->number];
    if (!*twin) {
        *twin = ir_variable_create(b->shader, variable->length);
        (*twin)->is_temporary = variable->is_temporary;
    }
    if (node->op == IR_VARIABLE_LOAD)
        return either(b, origins[0],
                      flipped(b, tracking, variable, ir_variable_load(b, *twin, index, IR_I32)));
    ir_variable_store(b, *twin, index, flipped(b, tracking, variable, or_zero(b, origins[1])));
    return NULL;
}

static IrNode *rewrite(Builder *b, const IrNode *node, void *context)
{
    Tracking *tracking = context;
    const IrNode *old = tracking->originals[node->number];
    IrNode *origins[IR_MAX_OPERANDS] = {0}, **result = &tracking->origins[node->number];
    for (uint32_t i = 0; i < node->operand_count; i++)
        origins[i] = tracking->origins[ir_resolve(old->operands[i])->number];

    if (node->op == IR_ORIGIN && node->immediate == tracking->of_nans)
        return or_zero(b, origins[0]);
    if (node->op == IR_WITH_ORIGIN) {
        *result = node->operands[1];
        return node->operands[0];
    }
    if (node->op == IR_NAN_ORIGIN && tracking->of_nans) {
        /* Otherwise the value is an earlier instruction's too, and has its origin from there. */
        if (old->operands[0]->parent == old->parent)
            tracking->origins[old->operands[0]->number] = node->operands[1];
        return node->operands[1];
    }
    if (ir_is_variable_access(node))
        *result = access_twin(b, tracking, node, origins);
    else if (!tracking->of_nans || ir_is_float(node->type))
        *result = result_origin(b, tracking, node, origins);
    return NULL;
}

static void track(IrShader *shader, bool of_nans)
{
    Tracking tracking = {.of_nans = of_nans,
                         .originals = IR_NODE_TABLE(shader, IrNode *),
                         .origins = IR_NODE_TABLE(shader, IrNode *),
                         .twins = IR_VARIABLE_TABLE(shader, IrVariable *)};
    ir_walk (node, shader->root)
        tracking.originals[node->number] = node;
    ir_rebuild(shader, (RebuildOptions){.fuses = true, .rewrite = rewrite, .context = &tracking});
}

void ir_track_origins(IrShader *shader, uint32_t hooks)
{
    if (hooks & HOOK_UNDEFINED)
        track(shader, false);
    if (hooks & HOOK_NANS)
        track(shader, true);
}
