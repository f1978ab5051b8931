/* Pure nodes. Nothing here may be undefined in LLVM: inactive lanes compute too, on whatever they hold. */
#include "emitter.h"

#include <math.h>

static const LLVMOpcode BINARY[IR_CONTINUE] = {
    [IR_IADD] = LLVMAdd,  [IR_ISUB] = LLVMSub,  [IR_IMUL] = LLVMMul,  [IR_AND] = LLVMAnd,
    [IR_OR] = LLVMOr,     [IR_XOR] = LLVMXor,   [IR_FADD] = LLVMFAdd, [IR_FSUB] = LLVMFSub,
    [IR_FMUL] = LLVMFMul, [IR_FDIV] = LLVMFDiv,
};

static const LLVMOpcode CASTS[IR_CONTINUE] = {
    [IR_U_TO_FLOAT] = LLVMUIToFP, [IR_S_TO_FLOAT] = LLVMSIToFP, [IR_BITCAST] = LLVMBitCast};

static const char *const INTRINSICS[IR_CONTINUE] = {
    [IR_UMIN] = "llvm.umin",   [IR_UMAX] = "llvm.umax",      [IR_SMIN] = "llvm.smin",
    [IR_SMAX] = "llvm.smax",   [IR_POPCOUNT] = "llvm.ctpop", [IR_REVERSE_BITS] = "llvm.bitreverse",
    [IR_FMA] = "llvm.fma",     [IR_FABS] = "llvm.fabs",      [IR_SQRT] = "llvm.sqrt",
    [IR_FLOOR] = "llvm.floor", [IR_CEIL] = "llvm.ceil",      [IR_TRUNC] = "llvm.trunc",
    [IR_ROUND] = "llvm.rint",
};

static LLVMValueRef divide(Emitter *e, const IrNode *node, LLVMValueRef x, LLVMValueRef y)
{
    LLVMBuilderRef b = e->builder;
    LLVMTypeRef type = LLVMTypeOf(x);
    bool is_signed = node->op == IR_SDIV;
    LLVMValueRef traps = LLVMBuildICmp(b, LLVMIntEQ, y, LLVMConstNull(type), "");
    if (is_signed) {
        LLVMValueRef is_lowest =
            LLVMBuildICmp(b, LLVMIntEQ, x, constant_like(type, (uint64_t)1 << (ir_bits(node->type) - 1)), "");
        traps = LLVMBuildOr(
            b, traps,
            LLVMBuildAnd(b, is_lowest, LLVMBuildICmp(b, LLVMIntEQ, y, LLVMConstAllOnes(type), ""), ""), "");
    }
    y = LLVMBuildSelect(b, traps, constant_like(type, 1), y, "");
    if (ir_is_linear(node) || node->type == IR_I64 || node->operands[1]->op == IR_CONSTANT)
        return LLVMBuildBinOp(b, is_signed ? LLVMSDiv : LLVMUDiv, x, y, "");
    /* x86 cannot divide vectors of integers, but doubles give the exact quotient. */
    LLVMOpcode to_float = is_signed ? LLVMSIToFP : LLVMUIToFP;
    LLVMValueRef quotient = LLVMBuildFDiv(b, LLVMBuildCast(b, to_float, x, vector_type(e, IR_F64), ""),
                                          LLVMBuildCast(b, to_float, y, vector_type(e, IR_F64), ""), "");
    return LLVMBuildCast(b, is_signed ? LLVMFPToSI : LLVMFPToUI, quotient, type, "");
}

static LLVMValueRef shift(Emitter *e, const IrNode *node, LLVMValueRef x, LLVMValueRef count)
{
    count = LLVMBuildAnd(e->builder, count, constant_like(LLVMTypeOf(count), ir_bits(node->type) - 1), "");
    return LLVMBuildBinOp(e->builder,
                          node->op == IR_SHL    ? LLVMShl
                          : node->op == IR_USHR ? LLVMLShr
                                                : LLVMAShr,
                          x, count, "");
}

static LLVMValueRef choose(Emitter *e, LLVMRealPredicate predicate, LLVMValueRef x, LLVMValueRef y)
{
    return LLVMBuildSelect(e->builder, LLVMBuildFCmp(e->builder, predicate, x, y, ""), x, y, "");
}

static LLVMValueRef float_to_integer(Emitter *e, const IrNode *node, LLVMValueRef x)
{
    bool is_signed = node->op == IR_FLOAT_TO_S;
    uint32_t digits = ir_bits(node->type) - is_signed;
    double limit = ldexp(1, (int)digits);
    LLVMTypeRef type = node_type(e, node);
    LLVMValueRef raised = choose(e, LLVMRealOGT, x, float_like(LLVMTypeOf(x), is_signed ? -limit : 0));
    LLVMValueRef overflows = LLVMBuildFCmp(e->builder, LLVMRealOGE, x, float_like(LLVMTypeOf(x), limit), "");
    return LLVMBuildSelect(e->builder, overflows, constant_like(type, UINT64_MAX >> (64 - digits)),
                           LLVMBuildCast(e->builder, is_signed ? LLVMFPToSI : LLVMFPToUI, raised, type, ""),
                           "");
}

LLVMValueRef as_half(Emitter *e, LLVMValueRef bits)
{
    bool is_vector = LLVMGetTypeKind(LLVMTypeOf(bits)) == LLVMVectorTypeKind;
    return LLVMBuildBitCast(e->builder, bits, is_vector ? LLVMVectorType(e->half, e->lanes) : e->half, "");
}

/* LLVM must not see through these: it would compute in halves, which x86 can only do one lane at a time. */
static LLVMValueRef resize_float(Emitter *e, const IrNode *node, LLVMValueRef x)
{
    LLVMBuilderRef b = e->builder;
    LLVMTypeRef type = node_type(e, node);
    if (node->operands[0]->type == IR_F16)
        return LLVMBuildFreeze(b, LLVMBuildFPExt(b, as_half(e, x), type, ""), "");
    if (node->type != IR_F16)
        return LLVMBuildFPCast(b, x, type, "");
    LLVMTypeRef halves = ir_is_linear(node) ? e->half : LLVMVectorType(e->half, e->lanes);
    return LLVMBuildBitCast(b, LLVMBuildFPTrunc(b, x, halves, ""), type, "");
}

static LLVMValueRef permute(Emitter *e, const IrNode *node, LLVMValueRef x)
{
    if (ir_is_linear(node))
        return x;
    uint32_t sources[LANES];
    for (uint32_t lane = 0; lane < LANES; lane++)
        sources[lane] = node->immediate >> 4 * lane & 15;
    return LLVMBuildShuffleVector(e->builder, x, LLVMGetPoison(LLVMTypeOf(x)),
                                  constant_lanes(e, sources, e->lanes), "");
}

static LLVMValueRef shuffle(Emitter *e, const IrNode *node)
{
    LLVMBuilderRef b = e->builder;
    if (ir_is_uniform(node->operands[0]))
        return held(e, node->operands[0]);
    LLVMValueRef values = vector(e, node->operands[0]), sources = operand(e, node, 1);
    if (ir_is_linear(node))
        return LLVMBuildExtractElement(b, values, sources, "");
    /* LLVM recognises this as one permutation. */
    LLVMValueRef result = LLVMGetPoison(LLVMTypeOf(values));
    for (uint32_t lane = 0; lane < LANES; lane++) {
        LLVMValueRef source = LLVMBuildExtractElement(b, sources, int32(e, lane), "");
        result = LLVMBuildInsertElement(b, result, LLVMBuildExtractElement(b, values, source, ""),
                                        int32(e, lane), "");
    }
    return result;
}

LLVMValueRef emit_arithmetic(Emitter *e, const IrNode *node)
{
    LLVMBuilderRef b = e->builder;
    if (node->op == IR_LANE_BITS)
        return lane_bits(e, vector(e, node->operands[0]));
    if (node->op == IR_SHUFFLE)
        return shuffle(e, node);

    LLVMValueRef operands[3] = {0};
    for (uint32_t i = 0; i < node->operand_count; i++)
        operands[i] = operand(e, node, i);
    LLVMValueRef x = operands[0], y = operands[1];
    LLVMTypeRef type = node_type(e, node);
    if (BINARY[node->op])
        return LLVMBuildBinOp(b, BINARY[node->op], x, y, "");
    if (CASTS[node->op])
        return LLVMBuildCast(b, CASTS[node->op], x, type, "");
    if (INTRINSICS[node->op])
        return intrinsic(e, INTRINSICS[node->op], &type, 1, operands, node->operand_count);
    switch (node->op) {
    case IR_UDIV:
    case IR_SDIV: return divide(e, node, x, y);
    case IR_SHL:
    case IR_USHR:
    case IR_SSHR: return shift(e, node, x, y);
    case IR_LEADING_ZEROS:
    case IR_TRAILING_ZEROS:
        operands[1] = LLVMConstNull(e->types[IR_BOOL]);
        return intrinsic(e, node->op == IR_LEADING_ZEROS ? "llvm.ctlz" : "llvm.cttz", &type, 1, operands, 2);
    case IR_FMIN: return choose(e, LLVMRealOLT, x, y);
    case IR_FMAX: return choose(e, LLVMRealOGT, x, y);
    case IR_FNEG: return LLVMBuildFNeg(b, x, "");
    case IR_IEQ: return LLVMBuildICmp(b, LLVMIntEQ, x, y, "");
    case IR_ULT: return LLVMBuildICmp(b, LLVMIntULT, x, y, "");
    case IR_SLT: return LLVMBuildICmp(b, LLVMIntSLT, x, y, "");
    case IR_FEQ: return LLVMBuildFCmp(b, LLVMRealOEQ, x, y, "");
    case IR_FLT: return LLVMBuildFCmp(b, LLVMRealOLT, x, y, "");
    case IR_FLE: return LLVMBuildFCmp(b, LLVMRealOLE, x, y, "");
    case IR_SELECT: return LLVMBuildSelect(b, x, y, operands[2], "");
    case IR_URESIZE:
    case IR_WIDEN_INDEX:
    case IR_SRESIZE: return LLVMBuildIntCast2(b, x, type, node->op != IR_URESIZE, "");
    case IR_FRESIZE: return resize_float(e, node, x);
    case IR_FLOAT_TO_U:
    case IR_FLOAT_TO_S: return float_to_integer(e, node, x);
    default: return permute(e, node, x);
    }
}
