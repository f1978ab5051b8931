/* The calls of shader_hooks.h. */
#include "emitter.h"

/* Loaded once, where the function starts. */
static LLVMValueRef hooks_address(Emitter *e)
{
    LLVMBuilderRef builder = e->builder;
    e->builder = e->alloca_builder;
    LLVMValueRef bindings = CALL_FIELD(e, bindings, e->pointer);
    LLVMValueRef hooks = load(e, e->pointer, offset_by(e, bindings, offsetof(Bindings, hooks)));
    e->builder = builder;
    return hooks;
}

static LLVMValueRef call_hook(Emitter *e, size_t field, IrType result, LLVMValueRef *arguments,
                              unsigned count)
{
    LLVMTypeRef types[7];
    for (unsigned i = 0; i < count; i++)
        types[i] = LLVMTypeOf(arguments[i]);
    return LLVMBuildCall2(e->builder, LLVMFunctionType(e->types[result], types, count, false),
                          load(e, e->pointer, offset_by(e, hooks_address(e), field)), arguments, count, "");
}

LLVMValueRef emit_check(Emitter *e, const IrNode *node)
{
    uint32_t uniform = 0;
    for (uint32_t i = 0, offset = 0; i < node->operand_count; i++) {
        const IrNode *operand = node->operands[i];
        store(e, vector(e, node->operands[i]), offset_by(e, e->image_arguments, offset));
        offset += ir_bits(operand->type) / 8 * LANES;
        uniform |= (uint32_t)ir_is_uniform(operand) << i;
    }
    LLVMValueRef arguments[] = {
        e->call,
        e->constant_data,
        int32(e, (uint32_t)node->immediate),
        e->image_arguments,
        LLVMBuildOr(e->builder, lane_bits(e, e->active), int32(e, uniform << LANES), ""),
        e->item,
        e->subgroup,
    };
    LLVMValueRef allowed = call_hook(e, offsetof(ShaderHooks, check), IR_I32, arguments, COUNT_OF(arguments));
    if (ir_is_uniform(node))
        return LLVMBuildICmp(e->builder, LLVMIntNE, allowed, int32(e, 0), "");
    return LLVMBuildBitCast(e->builder, LLVMBuildTrunc(e->builder, allowed, e->types[IR_I16], ""),
                            vector_type(e, IR_BOOL), "");
}

/* It follows its check at once. */
LLVMValueRef emit_check_result(Emitter *e, const IrNode *node)
{
    size_t offset = offsetof(CheckOperands, found) + node->immediate * sizeof(Lanes);
    return load(e, node_type(e, node), offset_by(e, e->image_arguments, offset));
}

void emit_poll(Emitter *e, const IrNode *node)
{
    LLVMValueRef hooks = hooks_address(e);
    LLVMValueRef expired = load(e, e->types[IR_I8], offset_by(e, hooks, offsetof(ShaderHooks, expired)));
    LLVMSetOrdering(expired, LLVMAtomicOrderingMonotonic);
    LLVMBasicBlockRef stop = new_block(e), rest = new_block(e);
    LLVMBuildCondBr(e->builder, LLVMBuildIsNotNull(e->builder, expired, ""), stop, rest);
    continue_in(e, stop);
    LLVMValueRef arguments[] = {hooks, offset_by(e, e->constant_data, node->immediate)};
    call_hook(e, offsetof(ShaderHooks, stop), IR_VOID, arguments, COUNT_OF(arguments));
    LLVMBuildRetVoid(e->builder);
    continue_in(e, rest);
}
