/* Counters and histograms. Locked additions from several threads spend their time passing cache lines around.
 * If nothing in a dispatch can see a buffer's sums before it ends, each worker may add them up by itself and
 * hand them over once, at the end of its call.
 *
 *   items { atomic add }     becomes     items { add to the worker's sums }  atomic add of each sum
 *
 * Precondition: every atomic on memory that the application sees is an addition whose result is unused; there
 * is no image instruction, since texels may be anywhere; and every other access is to a range that is known
 * before the items. Whether those ranges overlap the sums is tested at run time: descriptors may name the
 * same memory, whatever their decorations. */
#include "passes.h"

static bool is_shared_access(const IrNode *node)
{
    bool is_access = node->op == IR_LOAD || node->op == IR_STORE || node->op == IR_ATOMIC;
    return is_access && !(node->flags & (IR_READ_ONLY | IR_WORKER_LOCAL));
}

static bool is_blind_sum(const IrNode *node)
{
    return node->op == IR_ATOMIC && node->immediate == IR_ATOMIC_ADD && node->type == IR_I32 &&
           !(node->flags & IR_RESULT_USED);
}

/* A device address has the constant bound 0, which is in no list. */
static bool has_known_range(const IrShader *shader, const IrNode *access)
{
    const IrNode *base = access->operands[IR_BASE], *bound = access->operands[IR_BOUND];
    return base->parent == shader->root && bound->parent == shader->root && ir_is_uniform(base) &&
           ir_is_uniform(bound);
}

static bool joins(const IrNode *node, const IrNode *first)
{
    return is_blind_sum(node) && node->operands[IR_BASE] == first->operands[IR_BASE] &&
           node->operands[IR_BOUND] == first->operands[IR_BOUND];
}

static IrNode *find_first_sum(IrShader *shader)
{
    IrNode *first = NULL;
    ir_mark_used_atomics(shader);
    ir_walk (node, shader->root) {
        if (node->op == IR_IMAGE && !ir_is_pure(node))
            return NULL;
        if (node->op != IR_ATOMIC || !is_shared_access(node))
            continue;
        if (!is_blind_sum(node))
            return NULL;
        first = first ? first : node;
    }
    if (!first)
        return NULL;
    ir_validate(shader);
    ir_analyse_shapes(shader);
    ir_walk (node, shader->root)
        if (is_shared_access(node) &&
            (!has_known_range(shader, node) ||
             (node->operands[IR_BASE] == first->operands[IR_BASE] && !joins(node, first))))
            return NULL;
    return first;
}

/* The bound of an access leaves room for all but one of its bytes. */
static IrNode *range_size(Builder *b, const IrNode *access)
{
    return ir_with(b, IR_IADD, access->operands[IR_BOUND], (int64_t)ir_accessed_bytes(access) - 1);
}

static IrNode *ends_before(Builder *b, const IrNode *access, const IrNode *other)
{
    IrNode *size = ir_convert(b, IR_URESIZE, IR_I64, range_size(b, access));
    return ir_not(b, ir_binary(b, IR_ULT, other->operands[IR_BASE],
                               ir_binary(b, IR_IADD, access->operands[IR_BASE], size)));
}

/* How many of the buffer's first bytes have their sums deferred: none, if another access may reach it. */
static IrNode *deferred_bytes(Builder *b, IrNode *items, const IrNode *first)
{
    IrNode *bytes = ir_binary(b, IR_UMIN, range_size(b, first), IR_CALL_FIELD(b, sum_bytes, IR_I32));
    const IrNode **tested_bases = IR_NODE_TABLE(b->shader, const IrNode *); /* by bound */
    ir_walk (node, items) {
        if (!is_shared_access(node) || joins(node, first) ||
            tested_bases[node->operands[IR_BOUND]->number] == node->operands[IR_BASE])
            continue;
        tested_bases[node->operands[IR_BOUND]->number] = node->operands[IR_BASE];
        IrNode *are_apart = ir_binary(b, IR_OR, ends_before(b, node, first), ends_before(b, first, node));
        bytes = ir_select(b, are_apart, bytes, ir_u32(b, 0));
    }
    return bytes;
}

static Address sums_at(Builder *b, IrNode *offset, IrNode *bytes)
{
    return (Address){IR_CALL_FIELD(b, sums, IR_I64), offset, bytes, IR_WORKER_LOCAL};
}

static void hand_over(Builder *b, const IrNode *atomic, IrNode *bytes)
{
    IrNode *size = range_size(b, atomic), *zero = ir_u32(b, 0);
    IrNode *done = ir_begin(b, IR_BLOCK, NULL), *loop = ir_begin(b, IR_LOOP, NULL),
           *start = ir_add_phi(b, loop, IR_I32, zero);
    Address sums = sums_at(
        b, ir_binary(b, IR_IADD, start, ir_with(b, IR_IMUL, ir_leaf(b, IR_LANE), sizeof(uint32_t))), bytes);
    ir_begin(b, IR_IF, ir_not(b, ir_binary(b, IR_ULT, start, bytes)));
    ir_jump(b, done, NULL);
    ir_end(b);

    IrNode *sum = ir_load_scalar(b, sums, IR_I32);
    ir_begin_when(b, ir_nonzero(b, sum));
    ir_atomic(b, (Address){atomic->operands[IR_BASE], sums.offset, size}, IR_ATOMIC_ADD, sum, sum);
    ir_store(b, sums, 1, &zero);
    ir_end_when(b);
    ir_jump(b, loop, (IrNode *[]){ir_with(b, IR_IADD, start, sizeof(Lanes))});
    ir_end(b);
    ir_end(b);
}

/* A chosen atomic holds the number of deferred bytes in place of its comparand, which an addition ignores. */
static IrNode *add_locally(Builder *b, const IrNode *node, void *unused)
{
    if (node->op != IR_ATOMIC || !(node->flags & IR_DEFERRED))
        return NULL;
    IrNode *offset = node->operands[IR_OFFSET], *value = node->operands[IR_FIRST_VALUE],
           *bytes = node->operands[IR_FIRST_VALUE + 1];
    ir_atomic(b, sums_at(b, offset, bytes), IR_ATOMIC_ADD, value, value);
    ir_begin_when(b, ir_not(b, ir_binary(b, IR_ULT, offset, bytes)));
    ir_atomic(b, (Address){node->operands[IR_BASE], offset, range_size(b, node)}, IR_ATOMIC_ADD, value,
              value);
    ir_end_when(b);
    return value;
}

bool ir_defer_sums(IrShader *shader)
{
    IrNode *first = shader->info.stage == STAGE_COMPUTE ? find_first_sum(shader) : NULL;
    if (!first)
        return false;
    Builder builder = {.shader = shader, .list = shader->root};
    IrNode *items = shader->root->last;
    ir_remove(items);
    IrNode *bytes = deferred_bytes(&builder, items, first);
    ir_insert_after(shader->root, shader->root->last, items);
    ir_walk (node, items) {
        if (is_shared_access(node) && joins(node, first)) {
            node->flags |= IR_DEFERRED;
            node->operands[IR_FIRST_VALUE + 1] = bytes;
        }
    }
    hand_over(&builder, first, bytes);
    ir_rebuild(shader, (RebuildOptions){.rewrite = add_locally});
    return true;
}
