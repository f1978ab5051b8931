/* AVX2 has no mask registers. LLVM keeps <16 x i1> as bytes, and spends four instructions on packing each
 * comparison and six on unpacking it for each use. This keeps a mask as two registers of whole words instead.
 *
 *   m = and a, b      becomes     m0 = and a0, b0;  m1 = and a1, b1;  m = marker(m0, m1)
 *
 * A marker has the value of the mask, so the function is right at every step. Its users take its halves. */
#include "widen_masks.h"

#include "abi.h"
#include "base.h"

#include <assert.h>

enum { HALF = LANES / 2 };

typedef struct {
    LLVMModuleRef module;
    LLVMContextRef context;
    LLVMBuilderRef b;
    LLVMTypeRef mask, half, word, bits;
    unsigned marker_kind;
} Widening;

typedef struct {
    LLVMValueRef of[2];
} Halves;

static LLVMValueRef lanes_from(const Widening *w, uint32_t first, uint32_t count)
{
    LLVMValueRef lanes[LANES];
    for (uint32_t i = 0; i < count; i++)
        lanes[i] = LLVMConstInt(w->word, first + i, false);
    return LLVMConstVector(lanes, count);
}

static LLVMValueRef half_of(const Widening *w, LLVMValueRef whole, uint32_t half)
{
    return LLVMBuildShuffleVector(w->b, whole, whole, lanes_from(w, half * HALF, HALF), "");
}

static LLVMValueRef joined(const Widening *w, Halves halves)
{
    return LLVMBuildShuffleVector(w->b, halves.of[0], halves.of[1], lanes_from(w, 0, LANES), "");
}

static LLVMValueRef narrowed(const Widening *w, Halves halves)
{
    LLVMValueRef words = joined(w, halves);
    return LLVMBuildICmp(w->b, LLVMIntSLT, words, LLVMConstNull(LLVMTypeOf(words)), "");
}

static bool is_marker(const Widening *w, LLVMValueRef value)
{
    return LLVMIsAICmpInst(value) && LLVMGetMetadata(value, w->marker_kind);
}

static Halves halves_of(const Widening *w, LLVMValueRef mask)
{
    if (is_marker(w, mask)) {
        LLVMValueRef words = LLVMGetOperand(mask, 0);
        return (Halves){{LLVMGetOperand(words, 0), LLVMGetOperand(words, 1)}};
    }
    LLVMValueRef words = LLVMBuildSExt(w->b, mask, LLVMVectorType(w->word, LANES), "");
    return (Halves){{half_of(w, words, 0), half_of(w, words, 1)}};
}

static void replace(LLVMValueRef instruction, LLVMValueRef value)
{
    LLVMReplaceAllUsesWith(instruction, value);
    LLVMInstructionEraseFromParent(instruction);
}

static LLVMValueRef marker_of(const Widening *w, Halves halves)
{
    LLVMValueRef marker = narrowed(w, halves);
    if (LLVMIsAICmpInst(marker))
        LLVMSetMetadata(marker, w->marker_kind,
                        LLVMMetadataAsValue(w->context, LLVMMDNodeInContext2(w->context, NULL, 0)));
    return marker;
}

/* ---- What makes masks ---- */

static bool has_words(const Widening *w, LLVMValueRef value)
{
    LLVMTypeRef type = LLVMTypeOf(value);
    return type == LLVMVectorType(w->word, LANES) ||
           type == LLVMVectorType(LLVMFloatTypeInContext(w->context), LANES);
}

/* LLVM does well with those, and must see them to find minima and maxima. */
static bool only_selects_nearby(LLVMValueRef comparison)
{
    for (LLVMUseRef use = LLVMGetFirstUse(comparison); use; use = LLVMGetNextUse(use)) {
        LLVMValueRef user = LLVMGetUser(use);
        if (!LLVMIsASelectInst(user) || LLVMTypeOf(user) == LLVMTypeOf(comparison) ||
            LLVMGetInstructionParent(user) != LLVMGetInstructionParent(comparison))
            return false;
    }
    return true;
}

static Halves compare(const Widening *w, LLVMValueRef comparison)
{
    Halves result;
    for (uint32_t half = 0; half < 2; half++) {
        LLVMValueRef x = half_of(w, LLVMGetOperand(comparison, 0), half),
                     y = half_of(w, LLVMGetOperand(comparison, 1), half);
        LLVMValueRef holds = LLVMIsAICmpInst(comparison)
                                 ? LLVMBuildICmp(w->b, LLVMGetICmpPredicate(comparison), x, y, "")
                                 : LLVMBuildFCmp(w->b, LLVMGetFCmpPredicate(comparison), x, y, "");
        result.of[half] = LLVMBuildSExt(w->b, holds, w->half, "");
    }
    return result;
}

static Halves combine(const Widening *w, LLVMOpcode opcode, Halves x, Halves y)
{
    return (Halves){{LLVMBuildBinOp(w->b, opcode, x.of[0], y.of[0], ""),
                     LLVMBuildBinOp(w->b, opcode, x.of[1], y.of[1], "")}};
}

static Halves select_masks(const Widening *w, LLVMValueRef select)
{
    LLVMValueRef condition = LLVMGetOperand(select, 0);
    Halves x = halves_of(w, LLVMGetOperand(select, 1)), y = halves_of(w, LLVMGetOperand(select, 2));
    bool varies = LLVMTypeOf(condition) == w->mask;
    Halves conditions = varies ? halves_of(w, condition) : (Halves){0};
    for (uint32_t half = 0; half < 2; half++) {
        if (varies)
            condition = LLVMBuildICmp(w->b, LLVMIntSLT, conditions.of[half], LLVMConstNull(w->half), "");
        x.of[half] = LLVMBuildSelect(w->b, condition, x.of[half], y.of[half], "");
    }
    return x;
}

/* In memory a mask is a bit for each lane, which LLVM would take one by one. */
static Halves load_mask(const Widening *w, LLVMValueRef load)
{
    LLVMValueRef bits = LLVMBuildLoad2(w->b, w->bits, LLVMGetOperand(load, 0), "");
    LLVMSetAlignment(bits, 1);
    LLVMValueRef first = LLVMBuildInsertElement(
        w->b, LLVMGetPoison(w->half), LLVMBuildZExt(w->b, bits, w->word, ""), LLVMConstNull(w->word), "");
    LLVMValueRef all = LLVMBuildShuffleVector(w->b, first, first, LLVMConstNull(w->half), "");
    Halves result;
    for (uint32_t half = 0; half < 2; half++) {
        LLVMValueRef each[HALF];
        for (uint32_t lane = 0; lane < HALF; lane++)
            each[lane] = LLVMConstInt(w->word, 1U << (half * HALF + lane), false);
        LLVMValueRef own = LLVMConstVector(each, HALF);
        result.of[half] = LLVMBuildSExt(
            w->b, LLVMBuildICmp(w->b, LLVMIntEQ, LLVMBuildAnd(w->b, all, own, ""), own, ""), w->half, "");
    }
    return result;
}

/* Returns whether it knows the instruction. */
static bool widen_maker(const Widening *w, LLVMValueRef instruction, Halves *result)
{
    LLVMOpcode opcode = LLVMGetInstructionOpcode(instruction);
    switch (opcode) {
    case LLVMICmp:
    case LLVMFCmp:
        if (!has_words(w, LLVMGetOperand(instruction, 0)) || only_selects_nearby(instruction))
            return false;
        *result = compare(w, instruction);
        return true;
    case LLVMAnd:
    case LLVMOr:
    case LLVMXor: {
        Halves x = halves_of(w, LLVMGetOperand(instruction, 0)),
               y = halves_of(w, LLVMGetOperand(instruction, 1));
        *result = combine(w, opcode, x, y);
        return true;
    }
    case LLVMSelect: *result = select_masks(w, instruction); return true;
    case LLVMLoad: *result = load_mask(w, instruction); return true;
    default: return false;
    }
}

/* ---- What uses them ---- */

static LLVMValueRef call(const Widening *w, const char *name, LLVMValueRef *arguments, unsigned count)
{
    LLVMValueRef function =
        LLVMGetIntrinsicDeclaration(w->module, LLVMLookupIntrinsicID(name, strlen(name)), NULL, 0);
    LLVMTypeRef floats = LLVMVectorType(LLVMFloatTypeInContext(w->context), HALF);
    for (unsigned i = 0; i < count; i++)
        arguments[i] = LLVMBuildBitCast(w->b, arguments[i], floats, "");
    return LLVMBuildCall2(w->b, LLVMGlobalGetValueType(function), function, arguments, count, "");
}

static LLVMValueRef bits_of(const Widening *w, Halves halves)
{
    LLVMValueRef low = call(w, "llvm.x86.avx.movmsk.ps.256", &halves.of[0], 1),
                 high = call(w, "llvm.x86.avx.movmsk.ps.256", &halves.of[1], 1);
    return LLVMBuildTrunc(
        w->b, LLVMBuildOr(w->b, low, LLVMBuildShl(w->b, high, LLVMConstInt(w->word, HALF, false), ""), ""),
        w->bits, "");
}

static LLVMValueRef select_words(const Widening *w, LLVMValueRef select, Halves mask)
{
    LLVMValueRef x = LLVMGetOperand(select, 1), y = LLVMGetOperand(select, 2);
    for (uint32_t half = 0; half < 2; half++) {
        LLVMValueRef chosen = half_of(w, x, half);
        mask.of[half] =
            LLVMIsConstant(y) && LLVMIsNull(y)
                ? LLVMBuildAnd(w->b, LLVMBuildBitCast(w->b, chosen, w->half, ""), mask.of[half], "")
                : call(w, "llvm.x86.avx.blendv.ps.256",
                       (LLVMValueRef[]){half_of(w, y, half), chosen, mask.of[half]}, 3);
    }
    return LLVMBuildBitCast(w->b, joined(w, mask), LLVMTypeOf(select), "");
}

/* As any_lane has it. */
static bool is_only_tested(LLVMValueRef bits)
{
    for (LLVMUseRef use = LLVMGetFirstUse(bits); use; use = LLVMGetNextUse(use)) {
        LLVMValueRef user = LLVMGetUser(use);
        bool is_test = LLVMIsAICmpInst(user) && LLVMGetICmpPredicate(user) <= LLVMIntNE &&
                       LLVMIsConstant(LLVMGetOperand(user, 1)) && LLVMIsNull(LLVMGetOperand(user, 1));
        if (!is_test && !(LLVMIsAZExtInst(user) && is_only_tested(user)))
            return false;
    }
    return true;
}

static LLVMValueRef bits_of_either_half(const Widening *w, Halves halves)
{
    LLVMValueRef either = LLVMBuildOr(w->b, halves.of[0], halves.of[1], "");
    return LLVMBuildTrunc(w->b, call(w, "llvm.x86.avx.movmsk.ps.256", &either, 1), w->bits, "");
}

static void widen_user(const Widening *w, LLVMValueRef user)
{
    for (int i = 0; i < LLVMGetNumOperands(user); i++) {
        if (!is_marker(w, LLVMGetOperand(user, i)))
            continue;
        Halves mask = halves_of(w, LLVMGetOperand(user, i));
        if (LLVMIsASelectInst(user) && has_words(w, user)) {
            replace(user, select_words(w, user, mask));
            return;
        }
        if (LLVMIsABitCastInst(user) && LLVMTypeOf(user) == w->bits) {
            replace(user, (is_only_tested(user) ? bits_of_either_half : bits_of)(w, mask));
            return;
        }
        /* LLVM sees one block at a time, so the others get a marker of their own. */
        LLVMSetOperand(user, i, LLVMIsAStoreInst(user) ? bits_of(w, mask) : narrowed(w, mask));
    }
}

/* ---- Phis. The old one follows its halves, and keeps their inputs until those have been widened. ---- */

static LLVMValueRef first_after_phis(LLVMBasicBlockRef block)
{
    LLVMValueRef instruction = LLVMGetFirstInstruction(block);
    while (LLVMIsAPHINode(instruction))
        instruction = LLVMGetNextInstruction(instruction);
    return instruction;
}

static void begin_phis(const Widening *w, LLVMBasicBlockRef block)
{
    LLVMValueRef body = first_after_phis(block);
    for (LLVMValueRef phi = LLVMGetFirstInstruction(block); LLVMIsAPHINode(phi);
         phi = LLVMGetNextInstruction(phi)) {
        if (LLVMTypeOf(phi) != w->mask)
            continue;
        Halves halves;
        LLVMPositionBuilderBefore(w->b, phi);
        for (uint32_t half = 0; half < 2; half++)
            halves.of[half] = LLVMBuildPhi(w->b, w->half, "");
        LLVMPositionBuilderBefore(w->b, body);
        LLVMReplaceAllUsesWith(phi, marker_of(w, halves));
    }
}

static void finish_phi(const Widening *w, LLVMValueRef phi)
{
    LLVMValueRef high = LLVMGetPreviousInstruction(phi), low = LLVMGetPreviousInstruction(high);
    for (unsigned i = 0; i < LLVMCountIncoming(phi); i++) {
        LLVMBasicBlockRef from = LLVMGetIncomingBlock(phi, i);
        LLVMValueRef mask = LLVMGetIncomingValue(phi, i);
        assert(is_marker(w, mask) || LLVMIsConstant(mask)); /* so nothing is built */
        Halves halves = halves_of(w, mask);
        LLVMAddIncoming(low, &halves.of[0], &from, 1);
        LLVMAddIncoming(high, &halves.of[1], &from, 1);
    }
    LLVMInstructionEraseFromParent(phi);
}

/* ---- The pass ---- */

/* One that this cannot make wide is widened once it is made. */
static void mark_after(const Widening *w, LLVMValueRef instruction)
{
    LLVMPositionBuilderBefore(w->b, LLVMGetNextInstruction(instruction));
    Halves halves = halves_of(w, instruction);
    LLVMReplaceAllUsesWith(instruction, marker_of(w, halves));
    LLVMSetOperand(LLVMGetOperand(halves.of[0], 0), 0, instruction);
}

static void widen_instruction(const Widening *w, LLVMValueRef instruction)
{
    bool is_mask = LLVMTypeOf(instruction) == w->mask;
    Halves halves;
    LLVMPositionBuilderBefore(w->b, instruction);
    if (is_mask && widen_maker(w, instruction, &halves)) {
        replace(instruction, marker_of(w, halves));
        return;
    }
    widen_user(w, instruction);
    if (is_mask && !only_selects_nearby(instruction))
        mark_after(w, instruction);
}

#define for_each_block(block, function)                                     \
    for (LLVMBasicBlockRef block = LLVMGetFirstBasicBlock(function); block; \
         (block) = LLVMGetNextBasicBlock(block))

static void widen_function(const Widening *w, LLVMValueRef function)
{
    for_each_block (block, function)
        begin_phis(w, block);
    for_each_block (block, function) {
        for (LLVMValueRef instruction = first_after_phis(block), next; instruction; instruction = next) {
            next = LLVMGetNextInstruction(instruction);
            if (!is_marker(w, instruction))
                widen_instruction(w, instruction);
        }
    }
    for_each_block (block, function) {
        for (LLVMValueRef phi = LLVMGetFirstInstruction(block), next; LLVMIsAPHINode(phi); phi = next) {
            next = LLVMGetNextInstruction(phi);
            if (LLVMTypeOf(phi) == w->mask)
                finish_phi(w, phi);
        }
    }
}

void widen_masks(LLVMModuleRef module)
{
    static const char MARKER[] = "inlay.wide";
    LLVMContextRef context = LLVMGetModuleContext(module);
    const Widening w = {
        .module = module,
        .context = context,
        .b = LLVMCreateBuilderInContext(context),
        .mask = LLVMVectorType(LLVMInt1TypeInContext(context), LANES),
        .half = LLVMVectorType(LLVMInt32TypeInContext(context), HALF),
        .word = LLVMInt32TypeInContext(context),
        .bits = LLVMIntTypeInContext(context, LANES),
        .marker_kind = LLVMGetMDKindIDInContext(context, MARKER, strlen(MARKER)),
    };
    for (LLVMValueRef function = LLVMGetFirstFunction(module); function;
         function = LLVMGetNextFunction(function))
        widen_function(&w, function);
    LLVMDisposeBuilder(w.b);
}
