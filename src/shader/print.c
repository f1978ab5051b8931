/* The IR as text. A value's shape follows its type: nothing if uniform, +stride, ~ for other
 * steps, or * if varying. */
#include "passes.h"

#include <inttypes.h>

static const char *const OP_NAMES[] = {
#define X(name, traits) #name,
    IR_OPERATIONS(X)
#undef X
};

static const char *const TYPE_NAMES[] = {"", "bool", "i8", "i16", "i32", "i64", "bf16", "f16", "f32", "f64"};

static void print_use(FILE *out, const IrNode *value)
{
    if (ir_is_constant(value) && ir_is_float(value->type))
        (void)fprintf(out, " %.9g", ir_float_value(value));
    else if (ir_is_constant(value))
        (void)fprintf(out, " %" PRId64, ir_signed_value(value));
    else if (ir_traits(value->op) & IR_LEAF)
        (void)fprintf(out, " %s", OP_NAMES[value->op]);
    else
        (void)fprintf(out, " %%%u", value->number);
}

static void print_group(FILE *out, const IrNode *access)
{
    static const char *const ODDS[] = {"scattered", "possibly", "likely", "certainly"};
    const IrGroup *group = access->group;
    if (group->members[0] != access) {
        (void)fputs(" joined", out);
        return;
    }
    (void)fprintf(out, " %u-bytes %s", group->bytes, ODDS[group->pattern.odds]);
    for (uint32_t lane = 0; group->pattern.odds && lane < LANES; lane++)
        (void)fprintf(out, " %x+%u", group->pattern.leaders[lane], group->pattern.steps[lane]);
}

static void print_node(FILE *out, IrNode *node, int depth)
{
    (void)fprintf(out, "%*s", 2 * depth, "");
    if (node->type && ir_is_strided(node) && !ir_is_uniform(node))
        (void)fprintf(out, "%%%u: %s%+d = ", node->number, TYPE_NAMES[node->type], ir_step(node, 1));
    else if (node->type)
        (void)fprintf(out, "%%%u: %s%s = ", node->number, TYPE_NAMES[node->type],
                      ir_is_uniform(node)  ? ""
                      : ir_is_linear(node) ? "~"
                                           : "*");
    (void)fputs(OP_NAMES[node->op], out);
    if (ir_is_jump(node) || node->op == IR_BLOCK || node->op == IR_LOOP)
        (void)fprintf(out, " @%u", ir_is_jump(node) ? node->target->number : node->number);
    for (uint32_t i = 0; i < node->operand_count; i++)
        print_use(out, node->operands[i]);
    if (node->immediate)
        (void)fprintf(out, " #%#" PRIx64, node->immediate);
    if ((node->op == IR_LOAD || node->op == IR_STORE) && node->group)
        print_group(out, node);
    (void)fprintf(out, "%s%s%s%s\n", node->flags & IR_IN_BOUNDS ? " in-bounds" : "",
                  node->flags & IR_MASKED ? " masked" : "", node->flags & IR_PAUSES ? " pauses" : "",
                  node->frame_offset ? " in-frame" : "");
    if (!ir_is_construct(node))
        return;
    for (uint32_t i = 0; node->op == IR_LOOP && i < node->phi_count; i++)
        print_node(out, node->phis[i], depth + 1);
    ir_for_each (child, node)
        print_node(out, child, depth + 1);
    for (uint32_t i = 0; node->op == IR_BLOCK && i < node->phi_count; i++)
        print_node(out, node->phis[i], depth);
}

void ir_print(IrShader *shader, FILE *out)
{
    flockfile(out);
    ir_for_each (node, shader->root)
        print_node(out, node, 0);
    funlockfile(out);
}
