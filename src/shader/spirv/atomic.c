/* Atomics and barriers. A workgroup runs on one thread, so only wider scopes need the processor's help. */
#include "reader.h"

static const IrAtomic KINDS[] = {
    [SpvOpAtomicLoad] = IR_ATOMIC_LOAD,
    [SpvOpAtomicStore] = IR_ATOMIC_EXCHANGE,
    [SpvOpAtomicExchange] = IR_ATOMIC_EXCHANGE,
    [SpvOpAtomicCompareExchange] = IR_ATOMIC_COMPARE_EXCHANGE,
    [SpvOpAtomicCompareExchangeWeak] = IR_ATOMIC_COMPARE_EXCHANGE,
    [SpvOpAtomicIIncrement] = IR_ATOMIC_ADD,
    [SpvOpAtomicIDecrement] = IR_ATOMIC_ADD,
    [SpvOpAtomicIAdd] = IR_ATOMIC_ADD,
    [SpvOpAtomicISub] = IR_ATOMIC_ADD,
    [SpvOpAtomicSMin] = IR_ATOMIC_SMIN,
    [SpvOpAtomicUMin] = IR_ATOMIC_UMIN,
    [SpvOpAtomicSMax] = IR_ATOMIC_SMAX,
    [SpvOpAtomicUMax] = IR_ATOMIC_UMAX,
    [SpvOpAtomicAnd] = IR_ATOMIC_AND,
    [SpvOpAtomicOr] = IR_ATOMIC_OR,
    [SpvOpAtomicXor] = IR_ATOMIC_XOR,
};

static IrNode *atomic_operand(Reader *r, IrType type)
{
    Builder *b = &r->builder;
    switch (opcode(r)) {
    case SpvOpAtomicLoad: return ir_constant(b, type, 0);
    case SpvOpAtomicStore: return scalar_at(r, 4);
    case SpvOpAtomicIIncrement: return ir_constant(b, type, 1);
    case SpvOpAtomicIDecrement: return ir_constant(b, type, UINT64_MAX);
    case SpvOpAtomicISub: return ir_binary(b, IR_ISUB, ir_constant(b, type, 0), scalar_at(r, 6));
    case SpvOpAtomicCompareExchange:
    case SpvOpAtomicCompareExchangeWeak: return scalar_at(r, 7);
    default: return scalar_at(r, 6);
    }
}

static void read_atomic_of(Reader *r, IrAtomic kind)
{
    bool has_result = opcode(r) != SpvOpAtomicStore;
    Pointer pointer = pointer_to(r, has_result ? 3 : 1, has_result ? result_type(r) : value_at(r, 4)->type);
    bool is_writable =
        kind == IR_ATOMIC_LOAD || !(pointer.address.flags & (IR_READ_ONLY | IR_UNIFORM_BUFFER));
    if ((pointer.kind != POINTS_TO_MEMORY && pointer.kind != POINTS_TO_TEXEL) || !is_writable ||
        !pointer.type->scalar)
        reject_instruction(r, "needs a number in a buffer, an image or shared memory");
    IrNode *value = atomic_operand(r, pointer.type->scalar);
    IrNode *comparand = kind == IR_ATOMIC_COMPARE_EXCHANGE ? scalar_at(r, 8) : value;
    if (kind != IR_ATOMIC_LOAD)
        begin_side_effect(r);
    /* The others can give bits a defined value, whatever those held. */
    bool needs_old_value = kind == IR_ATOMIC_LOAD || kind == IR_ATOMIC_ADD || kind >= IR_ATOMIC_UMIN;
    uint32_t access =
        ACCESS_ATOMIC | (needs_old_value ? ACCESS_READS : 0) | (kind == IR_ATOMIC_LOAD ? 0 : ACCESS_WRITES);
    if (scalar_at(r, has_result ? 5 : 3)->immediate) /* the semantics */
        check_event(r, SITE_FENCE);
    if (kind != IR_ATOMIC_LOAD)
        check_stored(r, &pointer, &value, 1);
    Address address = check_access(r, &pointer, access, ir_bits(value->type) / 8);
    IrNode *result = ir_atomic(&r->builder, address, kind, value, comparand);
    check_loaded(r, &result, 1);
    check_indices(r, &pointer, access);
    if (kind != IR_ATOMIC_LOAD)
        end_side_effect(r);
    if (has_result)
        define_result(r, &result, 1);
}

static void read_fence(Reader *r, uint32_t first)
{
    IrNode *scope = scalar_at(r, first), *semantics = scalar_at(r, first + 1);
    bool is_local = scope->immediate == SpvScopeWorkgroup || scope->immediate == SpvScopeSubgroup ||
                    scope->immediate == SpvScopeInvocation;
    if (semantics->immediate)
        ir_op(&r->builder, IR_FENCE, IR_VOID, !is_local, 0, NULL);
}

static void read_control_barrier(Reader *r)
{
    read_fence(r, 2);
    if (constant_at(r, 1) != SpvScopeWorkgroup) {
        check_event(r, SITE_SUBGROUP_BARRIER);
        return;
    }
    check_event(r, SITE_BARRIER_ENTRY);
    if (r->shader->subgroup_count > 1)
        ir_op(&r->builder, IR_BARRIER, IR_VOID, 0, 0, NULL);
    check_event(r, SITE_BARRIER_EXIT);
}

bool read_atomic(Reader *r)
{
    SpvOp op = opcode(r);
    if (op >= SpvOpAtomicLoad && op <= SpvOpAtomicXor) {
        read_atomic_of(r, KINDS[op]);
    } else if (op == SpvOpAtomicFAddEXT || op == SpvOpAtomicFMinEXT || op == SpvOpAtomicFMaxEXT) {
        read_atomic_of(r, op == SpvOpAtomicFAddEXT   ? IR_ATOMIC_FADD
                          : op == SpvOpAtomicFMinEXT ? IR_ATOMIC_FMIN
                                                     : IR_ATOMIC_FMAX);
    } else if (op == SpvOpMemoryBarrier) {
        read_fence(r, 1);
        check_event(r, SITE_FENCE);
    } else if (op == SpvOpControlBarrier) {
        read_control_barrier(r);
    } else {
        return false;
    }
    return true;
}
