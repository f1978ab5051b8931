/* Structured control flow to the IR's blocks, loops and ifs, with calls inlined.
 *
 * A merge block or continue target becomes an IR block that ends just before it, so a branch to it is a
 * break. A branch to any other label reads on there. OpPhi becomes a variable that each edge stores to. */
#include "reader.h"

enum { MAX_DEPTH = 512, MAX_INLINED_INSTRUCTIONS = 1 << 22 };

struct Target {
    uint32_t label;
    IrNode *block;
    const Target *outer;
};

struct Call {
    IrNode *block;
    IrVariable *result;
};

static void read_from(Reader *r, uint32_t label);

static const Target *find_target(const Reader *r, uint32_t label)
{
    const Target *target = r->targets;
    while (target && target->label != label)
        target = target->outer;
    return target;
}

static void open_target(Reader *r, Target *target, uint32_t label)
{
    *target = (Target){label, ir_begin(&r->builder, IR_BLOCK, NULL), r->targets};
    r->targets = target;
}

static void close_target(Reader *r)
{
    r->targets = r->targets->outer;
    ir_end(&r->builder);
}

static void store_value(Reader *r, IrVariable *variable, const Value *value)
{
    if (!variable || variable->length != value->type->scalar_count)
        reject_instruction(r, "passes a value of the wrong type");
    Pointer pointer = variable_pointer(r, value->type, variable);
    store_pointee(r, &pointer, scalars_of(r, value));
}

static void define_from_variable(Reader *r, IrVariable *variable)
{
    Pointer pointer = variable_pointer(r, result_type(r), variable);
    define_value(r, (Value){result_type(r), load_pointee(r, &pointer)});
}

static IrVariable *phi_variable(Reader *r)
{
    Id *entry = id_entry(r, word(r, 2));
    if (!entry->phi)
        entry->phi = ir_variable_create(r->shader, result_type(r)->scalar_count);
    return entry->phi;
}

static bool is_debug_information(const Reader *r)
{
    return opcode(r) == SpvOpLine || opcode(r) == SpvOpNoLine || opcode(r) == SpvOpNop;
}

static void store_phis(Reader *r, uint32_t from, uint32_t to)
{
    const uint32_t *branch = r->instruction;
    seek(r, to, SpvOpLabel);
    for (next_instruction(r); opcode(r) == SpvOpPhi || opcode(r) == SpvOpExtInst || is_debug_information(r);
         next_instruction(r))
        for (uint32_t i = 3; opcode(r) == SpvOpPhi && i < word_count(r); i += 2)
            if (word(r, i + 1) == from)
                store_value(r, phi_variable(r), value_at(r, i));
    r->instruction = branch;
}

static void take_edge_if(Reader *r, IrNode *condition, uint32_t from, uint32_t to)
{
    const uint32_t *branch = r->instruction;
    ir_begin(&r->builder, IR_IF, condition);
    store_phis(r, from, to);
    read_from(r, to);
    ir_end(&r->builder);
    r->instruction = branch;
}

/* The edge that falls through should go to the innermost block, which then often dissolves. Failing that,
 * it should go to the rest of the code, which then does not nest. */
static int fall_through_preference(const Reader *r, uint32_t label)
{
    const Target *target = find_target(r, label);
    return !target ? 1 : target == r->targets ? 2 : 0;
}

static uint32_t read_conditional(Reader *r, uint32_t from)
{
    IrNode *condition = scalar_at(r, 1);
    uint32_t if_true = word(r, 2), if_false = word(r, 3);
    if (ir_is_constant(condition) || if_true == if_false)
        return condition->immediate ? if_true : if_false;
    if (fall_through_preference(r, if_true) > fall_through_preference(r, if_false)) {
        take_edge_if(r, ir_not(&r->builder, condition), from, if_false);
        return if_true;
    }
    take_edge_if(r, condition, from, if_true);
    return if_false;
}

/* A case that falls through reads the next one again. */
static uint32_t read_switch(Reader *r, uint32_t from)
{
    Builder *b = &r->builder;
    IrNode *selector = scalar_at(r, 1);
    uint32_t step = selector->type == IR_I64 ? 3 : 2, otherwise = word(r, 2);
    IrNode *condition = ir_bool(b, false);
    for (uint32_t i = 3; i < word_count(r); i += step) {
        uint64_t literal = word(r, i) | (step == 3 ? (uint64_t)word(r, i + 1) << 32 : 0);
        uint32_t label = word(r, i + step - 1);
        condition = ir_binary(b, IR_OR, condition, ir_with(b, IR_IEQ, selector, (int64_t)literal));
        if (i + step < word_count(r) && word(r, i + 2 * step - 1) == label)
            continue;
        if (ir_is_constant(condition) && condition->immediate)
            return label;
        if (label != otherwise && !ir_is_constant(condition))
            take_edge_if(r, condition, from, label);
        condition = ir_bool(b, false);
    }
    return otherwise;
}

/* Returns the label at which control goes on, or 0 if it does not. */
static uint32_t read_terminator(Reader *r, uint32_t from)
{
    uint32_t next;
    switch (opcode(r)) {
    case SpvOpBranch: next = word(r, 1); break;
    case SpvOpBranchConditional: next = read_conditional(r, from); break;
    case SpvOpSwitch: next = read_switch(r, from); break;
    case SpvOpReturnValue: store_value(r, r->call->result, value_at(r, 1)); /* fall through */
    case SpvOpReturn:
    case SpvOpUnreachable: ir_jump(&r->builder, r->call->block, NULL); return 0;
    case SpvOpKill:
    case SpvOpTerminateInvocation: discard_invocation(r, true); return 0;
    default: reject_instruction(r, "is not a branch");
    }
    store_phis(r, from, next);
    return next;
}

static void read_call(Reader *r)
{
    Builder *b = &r->builder;
    const uint32_t *call = r->instruction;
    uint32_t count = word_count(r) - 4;
    Value *arguments = IR_NEW(r->shader, Value, count);
    for (uint32_t i = 0; i < count; i++)
        arguments[i] = *value_at(r, 4 + i);
    IrVariable *result = ir_variable_create(r->shader, result_type(r)->scalar_count);
    read_function(r, word(r, 3), arguments, count, result);
    r->instruction = call;
    if (!b->terminated)
        define_from_variable(r, result);
}

static void read_operation(Reader *r)
{
    const OpcodeFacts *facts = opcode_facts(opcode(r));
    bool is_exact = facts->has_type && has_decoration(r, word(r, 2), WHOLE, SpvDecorationNoContraction);
    r->builder.float_flags = is_exact ? IR_EXACT : 0;
    if (opcode(r) == SpvOpPhi)
        define_from_variable(r, phi_variable(r));
    else if (opcode(r) == SpvOpFunctionCall)
        read_call(r);
    else if (opcode(r) == SpvOpExtInst)
        read_extended(r);
    else if (!read_memory(r) && !read_composite(r) && !read_arithmetic(r) && !read_conversion(r) &&
             !read_matrix(r) && !read_image(r) && !read_atomic(r) && !read_subgroup(r) &&
             !read_stage_instruction(r) && !read_constant(r) && !is_debug_information(r))
        reject_instruction(r, "is not supported");
}

static bool ends_operations(SpvOp op)
{
    return (op >= SpvOpLoopMerge && op <= SpvOpUnreachable) || op == SpvOpTerminateInvocation;
}

static void skip_merge(Reader *r)
{
    do
        next_instruction(r);
    while (is_debug_information(r));
}

/* Reads one block, and the selection that it heads. Returns as read_terminator does. */
static uint32_t read_block(Reader *r, uint32_t label)
{
    seek(r, label, SpvOpLabel);
    do {
        if (++r->instructions_read > MAX_INLINED_INSTRUCTIONS)
            reject(r, "it has more than %d instructions once inlined", MAX_INLINED_INSTRUCTIONS);
        next_instruction(r);
        if (!ends_operations(opcode(r)))
            read_operation(r);
        if (r->builder.terminated)
            return 0;
    } while (!ends_operations(opcode(r)));

    if (opcode(r) == SpvOpLoopMerge)
        skip_merge(r);
    if (opcode(r) != SpvOpSelectionMerge)
        return read_terminator(r, label);
    Target merge;
    open_target(r, &merge, word(r, 1));
    skip_merge(r);
    read_from(r, read_terminator(r, label));
    close_target(r);
    return r->builder.terminated ? 0 : merge.label;
}

static uint32_t read_loop(Reader *r, uint32_t header, uint32_t merge_label, uint32_t continue_label)
{
    Builder *b = &r->builder;
    Target merge, body, back_edge;
    open_target(r, &merge, merge_label);
    IrNode *loop = ir_begin(b, IR_LOOP, NULL);
    open_target(r, &back_edge, header);
    open_target(r, &body, continue_label);
    read_from(r, read_block(r, header));
    close_target(r);
    if (!b->terminated)
        read_from(r, continue_label);
    close_target(r);
    if (!b->terminated)
        ir_jump(b, loop, NULL);
    ir_end(b);
    close_target(r);
    return b->terminated ? 0 : merge_label;
}

/* Reads on until the IR's current list has ended. */
static void read_from(Reader *r, uint32_t label)
{
    if (++r->depth > MAX_DEPTH)
        reject(r, "its control flow nests more than %d deep", MAX_DEPTH);
    while (!r->builder.terminated) {
        const Target *target = find_target(r, label);
        if (target) {
            ir_jump(&r->builder, target->block, NULL);
            break;
        }
        seek(r, label, SpvOpLabel);
        do
            next_instruction(r);
        while (!ends_operations(opcode(r)));
        label =
            opcode(r) == SpvOpLoopMerge ? read_loop(r, label, word(r, 1), word(r, 2)) : read_block(r, label);
    }
    r->depth--;
}

void read_function(Reader *r, uint32_t function, const Value *arguments, uint32_t count, IrVariable *result)
{
    seek(r, function, SpvOpFunction);
    for (next_instruction(r); opcode(r) != SpvOpLabel; next_instruction(r)) {
        if (opcode(r) != SpvOpFunctionParameter)
            continue;
        if (!count--)
            reject_instruction(r, "gets no argument");
        define_value(r, *arguments++);
    }
    const Call *caller = r->call;
    const Target *targets = r->targets;
    Call call = {ir_begin(&r->builder, IR_BLOCK, NULL), result};
    r->call = &call;
    r->targets = NULL;
    read_from(r, word(r, 1));
    r->call = caller;
    r->targets = targets;
    ir_end(&r->builder);
}
