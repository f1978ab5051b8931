/* Structured control flow to the IR's blocks, loops and ifs, with calls inlined. Blocks are read once.
 *
 * A block that has several entries, or that a header declares, becomes an IR block that ends just before it,
 * so a branch to it is a break. A branch to any other reads on there. OpPhi becomes a variable that each
 * predecessor stores to.
 *
 * The cases of a switch follow each other without nesting. One that falls through raises the next one's flag:
 *
 *   block { if matches(a) { a;  flag = true;  break }  break }
 *   if matches(b) or flag { b;  break to the merge block }
 */
#include "blocks.h"

enum { MAX_INLINED_INSTRUCTIONS = 1 << 22 };

struct Target {
    IrNode *block;
    /* Of a case that can be fallen into: it is reached by leaving the case that is being read. */
    IrVariable *flag;
    const Target *current_case;
};

struct Call {
    IrNode *block;
    IrVariable *result;
};

static void read_from(Reader *r, Block *block);

/* Returns the target that it hides: older compilers let an inner construct end at an outer one's block. */
static const Target *open_target(Reader *r, Block *block)
{
    const Target *hidden = block->target;
    Target *target = IR_NEW(r->shader, Target, 1);
    target->block = ir_begin(&r->builder, IR_BLOCK, NULL);
    block->target = target;
    return hidden;
}

static void close_target(Reader *r, Block *block, const Target *hidden)
{
    block->target = hidden;
    ir_end(&r->builder);
}

static void jump_to(Reader *r, const Target *target)
{
    Builder *b = &r->builder;
    if (target->flag) {
        ir_variable_store(b, target->flag, ir_u32(b, 0), ir_bool(b, true));
        target = target->current_case;
    }
    ir_jump(b, target->block, NULL);
}

/* ---- Values that pass through variables ---- */

static void pass_value(Reader *r, IrVariable *variable, const Value *value)
{
    if (!variable || variable->length != value->type->scalar_count)
        reject_instruction(r, "passes a value of the wrong type");
    Pointer pointer = variable_pointer(r, value->type, variable);
    store_value(r, &pointer, value);
}

static void define_from_variable(Reader *r, IrVariable *variable)
{
    Pointer pointer = variable_pointer(r, result_type(r), variable);
    define_loaded(r, &pointer);
}

static IrVariable *phi_variable(Reader *r)
{
    Id *entry = id_entry(r, word(r, 2));
    if (entry->phi_call != r->call_number)
        entry->phi = create_temporary(r, result_type(r));
    entry->phi_call = r->call_number;
    return entry->phi;
}

/* For all of the block's edges at once: any other way to a phi stores to it again. */
static void store_phis(Reader *r, const Block *block)
{
    for (const PhiInput *input = block->phi_inputs; input; input = input->next) {
        r->instruction = input->phi;
        pass_value(r, phi_variable(r), value_at(r, input->word));
    }
}

/* ---- Branches ---- */

static void read_if(Reader *r, IrNode *condition, Block *block)
{
    ir_begin(&r->builder, IR_IF, condition);
    read_from(r, block);
    ir_end(&r->builder);
}

/* The edge that falls through should go to the innermost block, which then often dissolves. Failing that,
 * it should go to the rest of the code, which then does not nest. */
static int fall_through_preference(const Reader *r, const Block *block)
{
    return !block->target ? 1 : block->target->block == r->builder.list ? 2 : 0;
}

static Block *read_conditional(Reader *r)
{
    IrNode *condition = scalar_at(r, 1);
    check_branch(r, condition);
    Block *if_true = block_at(r, 2), *if_false = block_at(r, 3);
    if (ir_is_constant(condition) || if_true == if_false)
        return condition->immediate ? if_true : if_false;
    if (fall_through_preference(r, if_true) > fall_through_preference(r, if_false)) {
        read_if(r, ir_not(&r->builder, condition), if_false);
        return if_true;
    }
    read_if(r, condition, if_true);
    return if_false;
}

static IrNode *enters_case(Builder *b, IrNode *selector, const Case *named)
{
    const Target *target = named->block->target;
    IrNode *enters =
        target && target->flag ? ir_variable_load(b, target->flag, ir_u32(b, 0), IR_BOOL) : ir_bool(b, false);
    for (const Literal *run = named->literals; run; run = run->next) {
        IrNode *matches = run->count == 1
                              ? ir_with(b, IR_IEQ, selector, (int64_t)run->first)
                              : ir_not(b, ir_binary(b, IR_ULT, ir_constant(b, selector->type, run->count - 1),
                                                    ir_with(b, IR_ISUB, selector, (int64_t)run->first)));
        enters = ir_binary(b, IR_OR, enters, matches);
    }
    return enters;
}

/* The lanes that are still there have entered no earlier case, or have fallen through. */
static IrNode *case_condition(Builder *b, IrNode *selector, const Case *named, const Case *end,
                              bool is_default)
{
    if (!is_default && named + 1 < end)
        return enters_case(b, selector, named);
    IrNode *enters_later = ir_bool(b, false);
    while (++named < end)
        enters_later = ir_binary(b, IR_OR, enters_later, enters_case(b, selector, named));
    return ir_not(b, enters_later);
}

static bool is_fallen_into(const Block *header, const Block *block)
{
    return block->role == BLOCK_CASE && block->dominator == header && block->entry_count > 1;
}

static void read_switch(Reader *r, const Block *header)
{
    Builder *b = &r->builder;
    IrNode *selector = scalar_at(r, 1);
    check_branch(r, selector);
    const Block *otherwise = block_at(r, 2);
    const Case *end = header->cases + header->case_count;
    Target current = {0};
    for (const Case *named = header->cases; named < end; named++) {
        if (!is_fallen_into(header, named->block))
            continue;
        Target *target = IR_NEW(r->shader, Target, 1);
        *target = (Target){.flag = ir_variable_create(r->shader, 1), .current_case = &current};
        ir_variable_store(b, target->flag, ir_u32(b, 0), ir_bool(b, false));
        named->block->target = target;
    }
    for (const Case *named = header->cases; named < end; named++) {
        IrNode *enters = b->terminated ? ir_bool(b, false)
                                       : case_condition(b, selector, named, end, named->block == otherwise);
        if (is_fallen_into(header, named->block))
            named->block->target = NULL;
        if (ir_is_constant(enters) && !enters->immediate)
            continue;
        current.block = ir_begin(b, IR_BLOCK, NULL);
        if (ir_is_constant(enters)) {
            read_from(r, named->block);
        } else {
            read_if(r, enters, named->block);
            jump_to(r, &current);
        }
        ir_end(b);
    }
}

/* Returns the block at which control goes on, or NULL if it does not. */
static Block *read_terminator(Reader *r, const Block *block)
{
    store_phis(r, block);
    r->instruction = block->terminator;
    switch (opcode(r)) {
    case SpvOpBranch: return block_at(r, 1);
    case SpvOpBranchConditional: return read_conditional(r);
    case SpvOpSwitch: read_switch(r, block); return NULL;
    case SpvOpReturnValue: pass_value(r, r->call->result, value_at(r, 1)); /* fall through */
    case SpvOpReturn:
    case SpvOpUnreachable: ir_jump(&r->builder, r->call->block, NULL); return NULL;
    default: end_invocation(r); return NULL;
    }
}

/* ---- Blocks ---- */

static void read_call(Reader *r)
{
    const uint32_t *call = r->instruction, *label = r->label;
    uint32_t count = word_count(r) - 4;
    Value *arguments = IR_NEW(r->shader, Value, count);
    for (uint32_t i = 0; i < count; i++)
        arguments[i] = *value_at(r, 4 + i);
    IrVariable *result = create_temporary(r, result_type(r));
    read_function(r, word(r, 3), arguments, count, result);
    r->instruction = call;
    r->label = label;
    if (!r->builder.terminated)
        define_from_variable(r, result);
}

/* Whether the current instruction, which has a result, may not be fused with another. */
static bool is_exact(Reader *r)
{
    return has_decoration(r, word(r, 2), WHOLE, SpvDecorationNoContraction) ||
           !allows_fast_math(r, SpvFPFastMathModeAllowContractMask);
}

/* Debug information and hints. */
static bool changes_nothing(SpvOp op)
{
    return op == SpvOpLine || op == SpvOpNoLine || op == SpvOpNop || op == SpvOpExtInstWithForwardRefsKHR ||
           op == SpvOpAssumeTrueKHR;
}

static void read_operation(Reader *r)
{
    r->builder.float_flags = opcode_facts(opcode(r))->has_type && is_exact(r) ? IR_EXACT : 0;
    if (opcode(r) == SpvOpPhi)
        define_from_variable(r, phi_variable(r));
    else if (opcode(r) == SpvOpFunctionCall)
        read_call(r);
    else if (opcode(r) == SpvOpExtInst)
        read_extended(r);
    else if (!read_memory(r) && !read_pointer(r) && !read_composite(r) && !read_arithmetic(r) &&
             !read_conversion(r) && !read_matrix(r) && !read_cooperative(r) && !read_image(r) &&
             !read_atomic(r) && !read_subgroup(r) && !read_stage_instruction(r) && !read_constant(r) &&
             !read_ray_instruction(r) && !changes_nothing(opcode(r)))
        reject_instruction(r, "is not supported");
    check_result(r);
}

/* Reads the block's branch inside IR blocks for `join` and the joins before it. Returns as read_terminator
 * does. */
static Block *read_up_to(Reader *r, const Block *block, Block *join)
{
    if (!join)
        return read_terminator(r, block);
    const Target *hidden = open_target(r, join);
    read_from(r, read_up_to(r, block, join->next_join));
    close_target(r, join, hidden);
    return r->builder.terminated ? NULL : join;
}

static Block *read_block(Reader *r, Block *block)
{
    r->instruction = r->label = block->label;
    do {
        if (++r->instructions_read > MAX_INLINED_INSTRUCTIONS)
            reject(r, "it has more than %d instructions once inlined", MAX_INLINED_INSTRUCTIONS);
        next_instruction(r);
        if (!ends_operations(opcode(r)))
            read_operation(r);
        if (r->builder.terminated)
            return NULL;
    } while (!ends_operations(opcode(r)));
    return read_up_to(r, block, block->joins);
}

static Block *read_loop(Reader *r, Block *header)
{
    Builder *b = &r->builder;
    r->instruction = header->merge;
    Block *merge = block_at(r, 1), *continuing = block_at(r, 2);
    const Target *hidden_merge = open_target(r, merge);
    IrNode *loop = ir_begin(b, IR_LOOP, NULL);
    const Target *hidden_header = open_target(r, header), *hidden_continuing = open_target(r, continuing);
    read_from(r, read_block(r, header));
    close_target(r, continuing, hidden_continuing);
    read_from(r, continuing);
    close_target(r, header, hidden_header);
    if (!b->terminated)
        ir_jump(b, loop, NULL);
    ir_end(b);
    close_target(r, merge, hidden_merge);
    return b->terminated ? NULL : merge;
}

/* Reads on until the IR's current list has ended. */
static void read_from(Reader *r, Block *block)
{
    while (!r->builder.terminated) {
        if (!block)
            reject(r, "its control flow is not structured");
        if (block->target) {
            jump_to(r, block->target);
            return;
        }
        if (block->read_in_call == r->call_number)
            reject(r, "its control flow is not structured at block %u", block->label[1]);
        block->read_in_call = r->call_number;
        bool is_loop = block->merge && (block->merge[0] & SpvOpCodeMask) == SpvOpLoopMerge;
        block = is_loop ? read_loop(r, block) : read_block(r, block);
    }
}

void read_function(Reader *r, uint32_t function, const Value *arguments, uint32_t count, IrVariable *result)
{
    Id *entry = id_entry(r, function);
    if (entry->is_being_called)
        reject_instruction(r, "is recursive");
    seek(r, function, SpvOpFunction);
    Block *first = find_blocks(r);
    for (next_instruction(r); opcode(r) != SpvOpLabel; next_instruction(r)) {
        if (opcode(r) != SpvOpFunctionParameter)
            continue;
        if (!count--)
            reject_instruction(r, "gets no argument");
        define_value(r, *arguments++);
    }
    const Call *caller = r->call;
    uint32_t caller_number = r->call_number;
    Call call = {ir_begin(&r->builder, IR_BLOCK, NULL), result};
    r->call = &call;
    r->call_number = ++r->call_count;
    entry->is_being_called = true;
    read_from(r, first);
    entry->is_being_called = false;
    r->call_number = caller_number;
    r->call = caller;
    ir_end(&r->builder);
}
