/* Finds the lowest bits of each word and boolean in lane 0, as far as they never change. With them, shapes.c
 * can follow an invocation's number through divisions and masks.
 *
 *   (16 * subgroup + lane) / 4     has two known bits, which are 0 */
#include "passes.h"

/* A phi that no jump has reached yet has this count. */
enum { ALL = 32, UNREACHED = 33 };

enum { MAX_WALKS = 8 };

static uint32_t mask_of(uint32_t count)
{
    return count >= ALL ? UINT32_MAX : (1U << count) - 1;
}

static uint32_t trailing_zeros(uint32_t bits)
{
    return bits ? (uint32_t)__builtin_ctz(bits) : ALL;
}

static IrLowBits lowest(uint32_t count, uint32_t bits)
{
    return (IrLowBits){MIN(count, (uint32_t)ALL), bits & mask_of(count)};
}

static bool is_followed(IrType type)
{
    return type == IR_I32 || type == IR_BOOL;
}

IrLowBits ir_low_bits(const IrLowBits *table, const IrNode *value)
{
    if (!is_followed(value->type))
        return (IrLowBits){0};
    if (ir_is_constant(value) || value->op == IR_LANE)
        return (IrLowBits){ALL, (uint32_t)value->immediate};
    return table ? table[value->number] : (IrLowBits){0};
}

bool ir_folds_by_lane(const IrNode *node)
{
    if (!(ir_traits(node->op) & (IR_ON_INTEGERS)) && node->op != IR_SELECT)
        return false;
    for (uint32_t i = 0; i < node->operand_count; i++)
        if (!is_followed(node->operands[i]->type))
            return false;
    return true;
}

static IrLowBits join(IrLowBits x, IrLowBits y)
{
    if (x.count == UNREACHED)
        return y;
    return lowest(MIN(MIN(x.count, y.count), trailing_zeros(x.bits ^ y.bits)), x.bits);
}

static uint32_t known_zeros(IrLowBits x)
{
    return MIN(x.count, trailing_zeros(x.bits));
}

static IrLowBits infer(const IrLowBits *table, const IrNode *node)
{
    if (!ir_folds_by_lane(node))
        return (IrLowBits){0};
    IrLowBits in[3] = {0};
    uint64_t bits[3], result;
    uint32_t count = ALL;
    for (uint32_t i = 0; i < node->operand_count; i++) {
        in[i] = ir_low_bits(table, node->operands[i]);
        bits[i] = in[i].bits;
        count = MIN(count, in[i].count);
    }
    if (!ir_fold(node, bits, &result))
        return (IrLowBits){0};
    if (count == ALL || node->type == IR_BOOL)
        return lowest(count == ALL ? ALL : 0, (uint32_t)result);
    IrLowBits x = in[0], y = in[1];
    uint32_t unknown_x = ~mask_of(x.count), unknown_y = ~mask_of(y.count);
    switch (node->op) {
    case IR_IADD:
    case IR_ISUB:
    case IR_OR:
    case IR_XOR: break;
    case IR_IMUL: count = MIN(x.count + known_zeros(y), y.count + known_zeros(x)); break;
    case IR_AND: count = trailing_zeros((unknown_x & (unknown_y | y.bits)) | (unknown_y & x.bits)); break;
    case IR_USHR: count = y.count == ALL && y.bits < x.count ? x.count - y.bits : 0; break;
    case IR_SELECT: return join(in[1], in[2]);
    default: count = 0; break;
    }
    return lowest(count, (uint32_t)result);
}

/* A loop that halves a value would lose a bit in each walk, so a phi's second loss is of all that is left. */
static bool reach(IrLowBits *table, const IrNode *phi, const IrNode *value)
{
    IrLowBits before = table[phi->number], after = join(before, ir_low_bits(table, value));
    bool has_lost_before = phi->parent->op == IR_LOOP && before.count < ALL;
    if (after.count != before.count)
        table[phi->number] = has_lost_before ? (IrLowBits){0} : after;
    return after.count != before.count;
}

/* Returns whether news went back to the head of a loop. */
static bool walk(IrShader *shader, IrLowBits *table)
{
    bool has_news = false;
    ir_walk (node, shader->root) {
        for (uint32_t i = 0; node->op == IR_LOOP && i < node->phi_count; i++)
            reach(table, node->phis[i], node->phis[i]->operands[0]);
        for (uint32_t i = 0; ir_is_jump(node) && i < node->operand_count; i++)
            has_news |= reach(table, node->target->phis[i], node->operands[i]) && node->op == IR_CONTINUE;
        table[node->number] = infer(table, node);
    }
    return has_news;
}

static void set_phis(IrShader *shader, IrLowBits *table, uint32_t count)
{
    ir_walk (node, shader->root)
        for (uint32_t i = 0; i < node->phi_count; i++)
            table[node->phis[i]->number] = (IrLowBits){count};
}

const IrLowBits *ir_find_low_bits(IrShader *shader)
{
    IrLowBits *table = IR_NODE_TABLE(shader, IrLowBits);
    set_phis(shader, table, UNREACHED);
    for (uint32_t walks = 1; walk(shader, table); walks++)
        if (walks == MAX_WALKS)
            set_phis(shader, table, 0);
    return table;
}
