/* Control flow under masks.
 *
 * Where all lanes agree, a jump is a branch. Where they may not, its target is masked: the lanes that jump
 * are noted there with their values, and the code goes on with the others, at the end of the nearest masked
 * construct. Code is skipped when no lane would run it. */
#include "emitter.h"

/* Up to this many nodes, a branch is cheaper to run than to test for lanes. */
enum { MAX_UNTESTED_NODES = 6, CASES_BETWEEN_TESTS = 8 };

/* split.c cuts only between basic blocks. LLVM joins the rest again. */
enum { MAX_BASIC_BLOCK_NODES = 64 };

static void count_node(Emitter *e)
{
    if (++e->node_count % MAX_BASIC_BLOCK_NODES == 0)
        continue_in(e, new_block(e));
}

static LLVMTypeRef mask_type(const Emitter *e)
{
    return vector_type(e, IR_BOOL);
}

/* A construct that contains a stop has two of these in the frame. */
static LLVMValueRef mask_cell(Emitter *e, const IrNode *construct, uint32_t which)
{
    return construct->frame_offset
               ? offset_by(e, e->frame, construct->frame_offset + which * sizeof(uint16_t))
               : local(e, mask_type(e));
}

/* Keeps a mask for after the construct. Constants need no keeping, and must stay visible as constants. */
static LLVMValueRef remember(Emitter *e, const IrNode *construct, LLVMValueRef mask)
{
    if (!construct->frame_offset || LLVMIsConstant(mask))
        return mask;
    LLVMValueRef cell = mask_cell(e, construct, 0);
    store(e, mask, cell);
    return cell;
}

static LLVMValueRef recall(Emitter *e, const IrNode *construct, LLVMValueRef kept)
{
    return LLVMTypeOf(kept) == e->pointer ? load(e, mask_type(e), mask_cell(e, construct, 0)) : kept;
}

static LLVMBasicBlockRef where_others_wait(const Emitter *e, const IrNode *list)
{
    while (!(list->flags & IR_MASKED))
        list = list->parent;
    return e->emitted[list->number].label;
}

static void skip_unless_any(Emitter *e, LLVMBasicBlockRef skip_to)
{
    LLVMBasicBlockRef rest = new_block(e);
    LLVMBuildCondBr(e->builder, any_lane(e, e->active), rest, skip_to);
    continue_in(e, rest);
}

static LLVMValueRef arrivals_cell(Emitter *e, const IrNode *construct)
{
    return construct->frame_offset ? mask_cell(e, construct, 1) : e->emitted[construct->number].arrivals;
}

static void emit_jump(Emitter *e, const IrNode *jump)
{
    const IrNode *target = jump->target;
    bool accumulates = target->flags & IR_MASKED;
    /* The values may be phis of the same loop, so all are read before any is written. */
    for (uint32_t i = 0; i < target->phi_count; i++) {
        IrNode *phi = target->phis[i];
        e->emitted[phi->number].next_value = NULL;
        if (accumulates && jump->operands[i] == e->emitted[phi->number].preset)
            continue;
        count_node(e);
        LLVMValueRef value = ir_is_linear(phi) ? held(e, jump->operands[i]) : vector(e, jump->operands[i]);
        e->emitted[phi->number].next_value =
            accumulates ? LLVMBuildSelect(e->builder, e->active, value, held(e, phi), "") : value;
    }
    for (uint32_t i = 0; i < target->phi_count; i++) {
        LLVMValueRef value = e->emitted[target->phis[i]->number].next_value;
        if (!value)
            continue;
        count_node(e);
        store(e, value, cell_of(e, target->phis[i]));
    }
    if (target->flags & IR_LOSES_LANES) {
        LLVMValueRef cell = arrivals_cell(e, target);
        store(e,
              accumulates ? LLVMBuildOr(e->builder, load(e, mask_type(e), cell), e->active, "") : e->active,
              cell);
    }
    LLVMBuildBr(e->builder,
                accumulates ? where_others_wait(e, jump->parent) : e->emitted[target->number].label);
}

/* The value from before a masked block that most of its jumps hand to a phi, if there is one. The phi starts
 * as that, and those jumps leave it alone. Lanes that never arrive then hold it too. */
static const IrNode *usual_value(const Emitter *e, const IrNode *phi)
{
    const IrNode *usual = NULL;
    uint32_t lead = 0;
    for (const IrNode *jump = phi->parent->jumps; jump; jump = jump->next_jump) {
        const IrNode *value = jump->operands[phi->immediate];
        if (value->number > phi->parent->number && !(ir_traits(value->op) & IR_LEAF))
            continue;
        usual = lead ? usual : value;
        lead += value == usual ? 1 : -1;
    }
    return e->shader->optimise && !e->shader->shows_idle_lanes ? usual : NULL;
}

static LLVMValueRef first_value(Emitter *e, const IrNode *phi)
{
    if (phi->parent->op == IR_LOOP)
        return operand(e, phi, 0);
    const IrNode *usual = e->emitted[phi->number].preset = usual_value(e, phi);
    return usual ? vector(e, usual) : LLVMConstNull(node_type(e, phi));
}

static void emit_block_or_loop(Emitter *e, IrNode *node)
{
    bool is_loop = node->op == IR_LOOP, loses_lanes = node->flags & IR_LOSES_LANES;
    LLVMBasicBlockRef label = new_block(e);
    e->emitted[node->number] =
        (Emitted){.label = label, .arrivals = loses_lanes ? local(e, mask_type(e)) : NULL};
    for (uint32_t i = 0; i < node->phi_count; i++) {
        IrNode *phi = node->phis[i];
        count_node(e);
        e->emitted[phi->number].value = local(e, node_type(e, phi));
        if (is_loop || node->flags & IR_MASKED)
            store(e, first_value(e, phi), cell_of(e, phi));
    }
    LLVMValueRef entered = loses_lanes ? NULL : remember(e, node, e->active);
    if (loses_lanes)
        store(e, is_loop ? e->active : LLVMConstNull(mask_type(e)), arrivals_cell(e, node));

    if (!is_loop)
        emit_list(e, node);
    continue_in(e, label);
    e->active = loses_lanes ? load(e, mask_type(e), arrivals_cell(e, node)) : recall(e, node, entered);
    if (is_loop)
        emit_list(e, node);
    else if (loses_lanes && node->flags & IR_MASKED)
        skip_unless_any(e, where_others_wait(e, node->parent));
}

static bool runs_safely_without_lanes(const IrNode *branch)
{
    uint32_t count = 0;
    ir_for_each (node, branch)
        if (!ir_is_jump(node) && (!(ir_traits(node->op) & IR_PURE) || ++count > MAX_UNTESTED_NODES))
            return false;
    return true;
}

static const IrNode *compared_with_constant(const IrNode *branch)
{
    const IrNode *condition = branch->operands[0];
    return condition->op == IR_IEQ && condition->operands[1]->op == IR_CONSTANT ? condition->operands[0]
                                                                                : NULL;
}

/* Whether two ifs are cases of one switch, in rising order. No lane that left by one could enter the other.
 */
static bool is_later_case(const IrNode *earlier, const IrNode *later)
{
    return earlier && earlier->parent == later->parent && !(earlier->flags & IR_HAS_STOP) &&
           compared_with_constant(later) &&
           compared_with_constant(earlier) == compared_with_constant(later) &&
           earlier->operands[0]->operands[1]->immediate < later->operands[0]->operands[1]->immediate;
}

static const IrNode *if_before(const IrNode *node)
{
    do
        node = node->previous;
    while (node && ir_traits(node->op) & IR_PURE);
    return node && node->op == IR_IF && node->flags & IR_MASKED ? node : NULL;
}

/* Testing for lanes after every case of a switch would cost more than it saves. */
static bool runs_on_into_case(const IrNode *branch)
{
    const IrNode *next = branch->next;
    for (uint32_t count = 0; next && ir_traits(next->op) & IR_PURE && count < MAX_UNTESTED_NODES; count++)
        next = next->next;
    return next && next->op == IR_IF && next->flags & IR_MASKED && is_later_case(branch, next) &&
           branch->operands[0]->operands[1]->immediate % CASES_BETWEEN_TESTS != CASES_BETWEEN_TESTS - 1;
}

static void emit_if(Emitter *e, IrNode *node)
{
    LLVMBasicBlockRef label = e->emitted[node->number].label = new_block(e);
    LLVMValueRef others = e->active;
    if (node->flags & IR_MASKED) {
        LLVMValueRef condition = vector(e, node->operands[0]);
        /* The cases of a switch all start from its lanes, so that none waits for the one before. */
        const IrNode *before = if_before(node);
        bool is_case = is_later_case(before, node);
        e->emitted[node->number].switched = is_case ? e->emitted[before->number].switched : others;
        e->active = LLVMBuildAnd(e->builder, e->emitted[node->number].switched, condition, "");
        others =
            remember(e, node,
                     is_case ? LLVMBuildXor(e->builder, others, e->active, "")
                             : LLVMBuildAnd(e->builder, others, LLVMBuildNot(e->builder, condition, ""), ""));
        if (!runs_safely_without_lanes(node))
            skip_unless_any(e, label);
    } else {
        LLVMBasicBlockRef body = new_block(e);
        LLVMBuildCondBr(e->builder, held(e, node->operands[0]), body, label);
        continue_in(e, body);
    }
    emit_list(e, node);
    continue_in(e, label);
    e->active = recall(e, node, others);
    /* A break to a masked block does nothing without lanes, and nor does the end of an item. */
    bool is_harmless = !node->next || (node->next->op == IR_BREAK && node->next->target->flags & IR_MASKED);
    if (node->flags & IR_MASKED && !is_harmless && !runs_on_into_case(node))
        skip_unless_any(e, where_others_wait(e, node->parent));
}

/* In the current item's element of an array. */
static LLVMValueRef item_address(Emitter *e, LLVMValueRef array, size_t element_bytes, uint64_t offset)
{
    return offset_by(
        e, LLVMBuildGEP2(e->builder, LLVMArrayType2(e->types[IR_I8], element_bytes), array, &e->item, 1, ""),
        offset);
}

static LLVMValueRef slot_address(Emitter *e, LLVMValueRef groups, uint64_t slot)
{
    return item_address(e, groups, 4 * sizeof(Lanes),
                        slot / 4 * sizeof(SlotGroup) + slot % 4 * sizeof(Lanes));
}

static LLVMValueRef sample_address(Emitter *e, const IrNode *node)
{
    return item_address(e, e->samples, sizeof(ImageArguments), node->immediate);
}

LLVMValueRef emit_reread(Emitter *e, const IrNode *node)
{
    return load(e, node_type(e, node),
                node->op == IR_INPUT ? slot_address(e, e->inputs, node->immediate) : sample_address(e, node));
}

static void emit_node(Emitter *e, IrNode *node)
{
    switch (node->op) {
    case IR_ITEMS: emit_items(e, node); break;
    case IR_BLOCK:
    case IR_LOOP: emit_block_or_loop(e, node); break;
    case IR_IF: emit_if(e, node); break;
    case IR_BREAK:
    case IR_CONTINUE: emit_jump(e, node); break;
    case IR_BARRIER: emit_barrier(e, node); break;
    case IR_FENCE:
        if (node->immediate)
            LLVMBuildFence(e->builder, LLVMAtomicOrderingAcquireRelease, false, "");
        break;
    case IR_TRANSPOSE: emit_transpose(e, node); break;
    case IR_PRODUCT: emit_product(e, node); break;
    case IR_DOT_BYTES: define(e, node, emit_dot_bytes(e, node)); break;
    case IR_LOAD: emit_load(e, node); break;
    case IR_STORE: emit_store(e, node); break;
    case IR_IMAGE: emit_image(e, node); break;
    case IR_PUT_ARGUMENT: store(e, vector(e, node->operands[0]), sample_address(e, node)); break;
    case IR_SAMPLE_ITEMS: emit_sample_items(e, node); break;
    case IR_GET_RESULT:
    case IR_INPUT: break;
    case IR_OUTPUT:
        store(e, vector(e, node->operands[0]), slot_address(e, e->outputs, node->immediate));
        break;
    case IR_TEXELS: emit_texels(e, node); break;
    case IR_RUNS: emit_runs(e, node); break;
    case IR_STORE_RUNS: emit_store_runs(e, node); break;
    case IR_PREFETCH: prefetch(e, as_pointer(e, node->operands[0])); break;
    case IR_INVOKE: emit_invoke(e, node); break;
    case IR_ROUND_TO_INT:
    case IR_DOT_HALVES:
    case IR_FROM_HALF:
    case IR_LOOKUP:
    case IR_LOOKUP_HALVES: define(e, node, emit_native(e, node)); break;
    case IR_EXTRACT:
        define(e, node, emit_extract(e, node));
        stage_early(e, node);
        break;
    case IR_ATOMIC: define(e, node, emit_atomic(e, node)); break;
    case IR_INTERPOLATE: define(e, node, emit_interpolate(e, node)); break;
    case IR_CHECK: define(e, node, emit_check(e, node)); break;
    case IR_RAYS: define(e, node, emit_rays(e, node)); break;
    case IR_CHECK_RESULT: define(e, node, emit_check_result(e, node)); break;
    case IR_POLL: emit_poll(e, node); break;
    case IR_ACTIVE: define(e, node, e->active); break;
    case IR_CLOCK: define(e, node, intrinsic(e, "llvm.readcyclecounter", NULL, 0, NULL, 0)); break;
    default: define(e, node, emit_arithmetic(e, node)); break;
    }
}

void emit_list(Emitter *e, IrNode *list)
{
    note_loaded_matrices(e, list);
    ir_for_each (node, list) {
        count_node(e);
        emit_node(e, node);
    }
}
