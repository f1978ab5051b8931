/* Where the IR's values are, and shorthands over LLVM-C. */
#include "emitter.h"

LLVMTypeRef vector_type(const Emitter *e, IrType type)
{
    return LLVMVectorType(e->types[type], e->lanes);
}

LLVMTypeRef node_type(const Emitter *e, const IrNode *node)
{
    return ir_is_linear(node) ? e->types[node->type] : vector_type(e, node->type);
}

LLVMValueRef int32(const Emitter *e, uint32_t value)
{
    return LLVMConstInt(e->types[IR_I32], value, false);
}

static bool is_vector(LLVMTypeRef type)
{
    return LLVMGetTypeKind(type) == LLVMVectorTypeKind;
}

static LLVMValueRef constant_splat(LLVMTypeRef type, LLVMValueRef scalar)
{
    LLVMValueRef elements[2 * LANES];
    for (uint32_t i = 0; i < LLVMGetVectorSize(type); i++)
        elements[i] = scalar;
    return LLVMConstVector(elements, LLVMGetVectorSize(type));
}

LLVMValueRef constant_like(LLVMTypeRef type, uint64_t value)
{
    if (is_vector(type))
        return constant_splat(type, constant_like(LLVMGetElementType(type), value));
    uint32_t bits = LLVMGetIntTypeWidth(type);
    return LLVMConstInt(type, bits < 64 ? value & (((uint64_t)1 << bits) - 1) : value, false);
}

LLVMValueRef float_like(LLVMTypeRef type, double value)
{
    return is_vector(type) ? constant_splat(type, LLVMConstReal(LLVMGetElementType(type), value))
                           : LLVMConstReal(type, value);
}

LLVMValueRef constant_lanes(const Emitter *e, const uint32_t *values, uint32_t count)
{
    LLVMValueRef lanes[IR_MAX_INTERLEAVE * LANES];
    for (uint32_t i = 0; i < count; i++)
        lanes[i] = int32(e, values[i]);
    return LLVMConstVector(lanes, count);
}

LLVMValueRef lane_pattern(const Emitter *e, uint32_t count, uint32_t first, uint32_t period, uint32_t step,
                          uint32_t jump)
{
    uint32_t values[IR_MAX_INTERLEAVE * LANES];
    for (uint32_t i = 0; i < count; i++)
        values[i] = first + i % period * step + i / period * jump;
    return constant_lanes(e, values, count);
}

LLVMValueRef slice(Emitter *e, LLVMValueRef low, LLVMValueRef high, uint32_t first, uint32_t count)
{
    return LLVMBuildShuffleVector(e->builder, low, high, lane_pattern(e, count, first, count, 1, 0), "");
}

LLVMValueRef concatenate(Emitter *e, LLVMValueRef *parts, uint32_t count)
{
    if (count == 1)
        return parts[0];
    LLVMValueRef low = concatenate(e, parts, count / 2), high = concatenate(e, parts + count / 2, count / 2);
    return slice(e, low, high, 0, 2 * LLVMGetVectorSize(LLVMTypeOf(low)));
}

LLVMValueRef as_pointer(Emitter *e, const IrNode *address)
{
    return LLVMBuildIntToPtr(e->builder, held(e, address), e->pointer, "");
}

LLVMValueRef splat(Emitter *e, LLVMValueRef scalar)
{
    LLVMValueRef poison = LLVMGetPoison(LLVMVectorType(LLVMTypeOf(scalar), e->lanes));
    LLVMValueRef first = LLVMBuildInsertElement(e->builder, poison, scalar, int32(e, 0), "");
    return LLVMBuildShuffleVector(e->builder, first, poison, LLVMConstNull(vector_type(e, IR_I32)), "");
}

static LLVMValueRef constant_of(const Emitter *e, const IrNode *constant)
{
    LLVMValueRef bits =
        LLVMConstInt(LLVMIntTypeInContext(e->context, ir_bits(constant->type)), constant->immediate, false);
    return LLVMConstBitCast(bits, e->types[constant->type]);
}

LLVMValueRef cell_of(Emitter *e, const IrNode *node)
{
    return node->frame_offset ? offset_by(e, e->frame, node->frame_offset) : e->emitted[node->number].value;
}

LLVMValueRef held(Emitter *e, const IrNode *value)
{
    if (ir_is_frame_address(value))
        return LLVMBuildAdd(e->builder, held(e, value->operands[0]), held(e, value->operands[1]), "");
    switch (value->op) {
    case IR_CONSTANT: return constant_of(e, value);
    case IR_LANE: return int32(e, 0);
    case IR_ITEM: return e->item;
    case IR_SUBGROUP: return e->subgroup;
    case IR_CALL: return LLVMBuildPtrToInt(e->builder, e->call, e->types[IR_I64], "");
    case IR_PARAMETER:
        return value->immediate ? LLVMGetParam(e->function, value->immediate)
                                : LLVMBuildPtrToInt(e->builder, e->call, e->types[IR_I64], "");
    case IR_CONSTANT_DATA: return LLVMBuildPtrToInt(e->builder, e->constant_data, e->types[IR_I64], "");
    case IR_FRAME: return LLVMBuildPtrToInt(e->builder, e->frame, e->types[IR_I64], "");
    case IR_INPUT:
    case IR_GET_RESULT: return emit_reread(e, value);
    default:
        return value->op == IR_PHI || value->frame_offset ? load(e, node_type(e, value), cell_of(e, value))
                                                          : e->emitted[value->number].value;
    }
}

LLVMValueRef vector(Emitter *e, const IrNode *value)
{
    if (!ir_is_linear(value))
        return held(e, value);
    LLVMValueRef first = splat(e, held(e, value));
    if (ir_is_uniform(value))
        return first;
    LLVMValueRef steps[LANES];
    for (uint32_t lane = 0; lane < LANES; lane++)
        steps[lane] = constant_like(e->types[value->type], (uint64_t)ir_step(value, lane));
    return LLVMBuildAdd(e->builder, first, LLVMConstVector(steps, e->lanes), "");
}

LLVMValueRef operand(Emitter *e, const IrNode *user, uint32_t index)
{
    return ir_is_linear(user) ? held(e, user->operands[index]) : vector(e, user->operands[index]);
}

void define(Emitter *e, const IrNode *node, LLVMValueRef value)
{
    e->emitted[node->number].value = value;
    if (node->frame_offset)
        store(e, value, cell_of(e, node));
}

LLVMValueRef local(Emitter *e, LLVMTypeRef type)
{
    return LLVMBuildAlloca(e->alloca_builder, type, "");
}

LLVMValueRef offset_by(Emitter *e, LLVMValueRef address, uint64_t bytes)
{
    LLVMValueRef offset = LLVMConstInt(e->types[IR_I64], bytes, false);
    return bytes ? LLVMBuildGEP2(e->builder, e->types[IR_I8], address, &offset, 1, "") : address;
}

LLVMValueRef load(Emitter *e, LLVMTypeRef type, LLVMValueRef address)
{
    LLVMValueRef value = LLVMBuildLoad2(e->builder, type, address, "");
    LLVMSetAlignment(value, 1);
    return value;
}

void store(Emitter *e, LLVMValueRef value, LLVMValueRef address)
{
    LLVMSetAlignment(LLVMBuildStore(e->builder, value, address), 1);
}

LLVMValueRef intrinsic(Emitter *e, const char *name, LLVMTypeRef *overloads, size_t overload_count,
                       LLVMValueRef *arguments, unsigned count)
{
    LLVMValueRef function = LLVMGetIntrinsicDeclaration(e->module, LLVMLookupIntrinsicID(name, strlen(name)),
                                                        overloads, overload_count);
    return LLVMBuildCall2(e->builder, LLVMGlobalGetValueType(function), function, arguments, count, "");
}

LLVMValueRef lane_bits(Emitter *e, LLVMValueRef mask)
{
    return LLVMBuildZExt(e->builder,
                         LLVMBuildBitCast(e->builder, mask, LLVMIntTypeInContext(e->context, e->lanes), ""),
                         e->types[IR_I32], "");
}

LLVMValueRef any_lane(Emitter *e, LLVMValueRef mask)
{
    return LLVMBuildICmp(e->builder, LLVMIntNE, lane_bits(e, mask), int32(e, 0), "");
}

LLVMValueRef lowest_bit(Emitter *e, LLVMValueRef bits)
{
    return intrinsic(e, "llvm.cttz", &e->types[IR_I32], 1,
                     (LLVMValueRef[]){bits, constant_like(e->types[IR_BOOL], true)}, 2);
}

LLVMBasicBlockRef new_block(Emitter *e)
{
    return LLVMAppendBasicBlockInContext(e->context, e->function, "");
}

void continue_in(Emitter *e, LLVMBasicBlockRef block)
{
    LLVMBasicBlockRef current = LLVMGetInsertBlock(e->builder);
    if (!LLVMGetBasicBlockTerminator(current))
        LLVMBuildBr(e->builder, block);
    LLVMMoveBasicBlockAfter(block, current);
    LLVMPositionBuilderAtEnd(e->builder, block);
}

void mark_as_seldom_taken(Emitter *e, LLVMValueRef branch)
{
    static const char KIND[] = "prof", NAME[] = "branch_weights";
    LLVMMetadataRef weights[] = {LLVMMDStringInContext2(e->context, NAME, strlen(NAME)),
                                 LLVMValueAsMetadata(int32(e, 1)), LLVMValueAsMetadata(int32(e, 2000))};
    LLVMSetMetadata(
        branch, LLVMGetMDKindIDInContext(e->context, KIND, strlen(KIND)),
        LLVMMetadataAsValue(e->context, LLVMMDNodeInContext2(e->context, weights, COUNT_OF(weights))));
}

bool is_in_loop(const IrNode *node)
{
    while (node && node->op != IR_LOOP)
        node = node->parent;
    return node != NULL;
}

LLVMValueRef element_at(Emitter *e, IrType type, LLVMValueRef array, LLVMValueRef index)
{
    return LLVMBuildGEP2(e->builder, e->types[type], array, &index, 1, "");
}
