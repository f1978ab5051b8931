/* Where undefined values and NaNs arise, and where they come to matter. origins.c follows them in between.
 * No node of this file comes between a product and a sum, so none decides what is fused. */
#include "check_sites.h"

#include "../maths.h"

enum { MAX_WATCHED_SCALARS = 256 };
typedef enum { OF_UNDEFINED, OF_NAN } Trail;

/* The last in the module, which stands for all stores to an output. */
struct OutputStore {
    OutputStore *next;
    const Interface *interface;
    const uint32_t *instruction;
    const Origin *origin;
};

static bool follows(const Reader *r, Trail trail)
{
    return has_hook(r, trail == OF_NAN ? HOOK_NANS : HOOK_UNDEFINED);
}

static IrNode *origin_of(Reader *r, IrNode *value, Trail trail)
{
    if (!value || !follows(r, trail) || ir_is_constant(value) ||
        (trail == OF_NAN && !ir_is_float(value->type)))
        return ir_u32(&r->builder, 0);
    return ir_op(&r->builder, IR_ORIGIN, IR_I32, trail, 1, &value);
}

static IrNode *with_origin(Reader *r, IrNode *value, IrNode *origin)
{
    return ir_op(&r->builder, IR_WITH_ORIGIN, value->type, 0, 2, (IrNode *[]){value, origin});
}

static IrNode *either(Reader *r, IrNode *origin, IrNode *other)
{
    return ir_binary(&r->builder, IR_UMAX, origin, other);
}

static bool is_zero(const IrNode *node)
{
    return ir_is_constant(node) && !node->immediate;
}

/* ---- Uses ---- */

/* What is wrong with a value that leaves the shader. */
static IrNode *fault_of(Reader *r, IrNode *value)
{
    Builder *b = &r->builder;
    IrNode *undefined = origin_of(r, value, OF_UNDEFINED), *nan = origin_of(r, value, OF_NAN);
    if (is_zero(nan))
        return undefined;
    IrNode *is_nan = ir_is_nan(b, widen(r, value));
    return ir_select(b, ir_nonzero(b, undefined), undefined, ir_select(b, is_nan, nan, ir_u32(b, 0)));
}

static void emit_use(Reader *r, CheckSite site, const Origin *origin, IrNode *any, IrNode **operands,
                     uint32_t count)
{
    if (is_zero(any))
        return;
    site.kind = SITE_USE;
    ir_begin_when(&r->builder, ir_nonzero(&r->builder, any));
    emit_site(r, site, origin, count, operands);
    ir_end_when(&r->builder);
}

void check_use(Reader *r, CheckSite site, const Origin *origin, IrNode *culprit)
{
    emit_use(r, site, origin, culprit, &culprit, 1);
}

void check_branch(Reader *r, IrNode *condition)
{
    if (r->checks)
        check_use(r, (CheckSite){.use = USE_BRANCH}, NULL, origin_of(r, condition, OF_UNDEFINED));
}

void check_stored(Reader *r, const Pointer *pointer, IrNode *const *values, uint32_t count)
{
    if (!r->checks)
        return;
    Address address = pointer->address;
    IrNode *culprit =
        either(r, origin_of(r, address.base, OF_UNDEFINED), origin_of(r, address.offset, OF_UNDEFINED));
    for (uint32_t i = 0; i < MIN(count, (uint32_t)SITE_COMPONENTS); i++) {
        if (address.flags & IR_WORKER_LOCAL)
            r->checks->stored[i] = origin_of(r, values[i], OF_UNDEFINED);
        else
            culprit = either(r, culprit, fault_of(r, values[i]));
    }
    check_use(r, (CheckSite){.use = USE_STORE}, pointer->origin, culprit);
}

/* Only the view's format tells which channels are stored. */
void check_texel(Reader *r, const Origin *origin, uint32_t flags, IrNode *image, IrNode *const *arguments)
{
    IrNode *const *data = &arguments[offsetof(ImageArguments, data) / sizeof(Lanes)];
    IrNode *const *coordinates = &arguments[offsetof(ImageArguments, coordinates) / sizeof(Lanes)];
    IrNode *operands[SITE_COMPONENTS + 1] = {[SITE_COMPONENTS] = image}, *any = ir_u32(&r->builder, 0);
    for (uint32_t i = 0; i < SITE_COMPONENTS; i++) {
        operands[i] = fault_of(r, data[i]);
        operands[0] = either(r, operands[0], origin_of(r, coordinates[i], OF_UNDEFINED));
    }
    for (uint32_t i = 0; i < SITE_COMPONENTS; i++)
        any = either(r, any, operands[i]);
    emit_use(r, (CheckSite){.use = USE_TEXEL, .image_flags = flags}, origin, any, operands,
             COUNT_OF(operands));
}

static OutputStore *find_output_store(const Reader *r, const Interface *interface)
{
    OutputStore *store = r->checks->output_stores;
    while (store && store->interface != interface)
        store = store->next;
    return store;
}

void check_output(Reader *r, const Interface *interface, uint32_t slot, IrNode *value)
{
    Builder *b = &r->builder;
    const OutputStore *store = r->checks ? find_output_store(r, interface) : NULL;
    if (!store)
        return;
    IrNode *zero = ir_u32(b, 0),
           *is_discarded = ir_nonzero(b, ir_variable_load(b, r->discarded, zero, IR_I32));
    const uint32_t *instruction = r->instruction;
    r->instruction = store->instruction;
    IrNode *culprit = fault_of(r, value);
    if (!is_zero(culprit))
        check_use(r, (CheckSite){.use = USE_OUTPUT, .slot = slot}, store->origin,
                  ir_select(b, is_discarded, zero, culprit));
    r->instruction = instruction;
}

/* ---- Reads ---- */

void check_loaded(Reader *r, IrNode **values, uint32_t count)
{
    if (!r->checks)
        return;
    IrNode **found = r->checks->found;
    for (uint32_t i = 0; i < MIN(count, (uint32_t)SITE_COMPONENTS); i++)
        if (found[i])
            values[i] = with_origin(r, values[i], either(r, found[i], origin_of(r, values[i], OF_UNDEFINED)));
    memset((void *)found, 0, sizeof r->checks->found);
}

void trace_local(Reader *r, IrVariable *variable, Origin *origin)
{
    if (!has_hook(r, HOOK_LOCALS))
        return;
    variable->starts_unwritten = true;
    if (variable->length <= MAX_WATCHED_SCALARS)
        origin->stores = IR_NEW(r->shader, const IrNode *, variable->length);
}

static void note_output_store(Reader *r, const Pointer *pointer)
{
    OutputStore *store = find_output_store(r, pointer->interface);
    if (!store) {
        store = IR_NEW(r->shader, OutputStore, 1);
        *store = (OutputStore){r->checks->output_stores, pointer->interface};
        r->checks->output_stores = store;
    }
    store->instruction = r->instruction;
    store->origin = pointer->origin;
}

/* Most loads follow a store in a list that is still open. Those need no site. */
void check_variable(Reader *r, const Pointer *pointer, IrNode **values, bool is_store)
{
    Builder *b = &r->builder;
    if (!r->checks || pointer->kind != POINTS_TO_VARIABLE || !pointer->origin || !pointer->type->scalar)
        return;
    if (is_store && pointer->interface)
        note_output_store(r, pointer);
    if (!pointer->variable->starts_unwritten)
        return;
    const IrNode *index = pointer->index;
    bool is_watched =
        pointer->origin->stores && ir_is_constant(index) && index->immediate < pointer->variable->length;
    const IrNode **store = is_watched ? &pointer->origin->stores[index->immediate] : NULL;
    if (store && *store && (*store)->parent->is_open)
        return;
    if (is_store) {
        if (store)
            *store = b->list->last;
        return;
    }
    IrNode *origin = origin_of(r, values[0], OF_UNDEFINED);
    IrNode *here = ir_u32(b, add_site(r, (CheckSite){.kind = SITE_LOCAL}, pointer->origin));
    values[0] =
        with_origin(r, values[0], ir_select(b, ir_with(b, IR_IEQ, origin, ORIGIN_UNWRITTEN), here, origin));
}

/* ---- Arithmetic ---- */

static IrNode *is_bad_division(Reader *r, IrNode *x, IrNode *y)
{
    Builder *b = &r->builder;
    IrNode *by_zero = ir_with(b, IR_IEQ, y, 0);
    if (opcode(r) == SpvOpUDiv || opcode(r) == SpvOpUMod)
        return by_zero;
    IrNode *is_lowest = ir_with(b, IR_IEQ, x, (int64_t)~(ir_all_ones(x->type) >> 1));
    return ir_binary(b, IR_OR, by_zero, ir_binary(b, IR_AND, is_lowest, ir_with(b, IR_IEQ, y, -1)));
}

static IrNode *is_above(Builder *b, IrNode *count, uint32_t limit)
{
    return ir_not(b, ir_with(b, IR_ULT, count, (int64_t)limit + 1));
}

static IrNode *is_bad_field(Reader *r, uint32_t bits)
{
    Builder *b = &r->builder;
    uint32_t first = opcode(r) == SpvOpBitFieldInsert ? 5 : 4;
    IrNode *offset = ir_convert(b, IR_URESIZE, IR_I32, scalar_at(r, first));
    IrNode *count = ir_convert(b, IR_URESIZE, IR_I32, scalar_at(r, first + 1));
    return is_above(
        b, ir_binary(b, IR_UMAX, ir_binary(b, IR_UMAX, offset, count), ir_binary(b, IR_IADD, offset, count)),
        bits);
}

/* SITE_KIND_COUNT if its result is always defined. */
static SiteKind arithmetic_kind(SpvOp op)
{
    switch (op) {
    case SpvOpUDiv:
    case SpvOpSDiv:
    case SpvOpUMod:
    case SpvOpSRem:
    case SpvOpSMod: return SITE_DIVISION;
    case SpvOpShiftRightLogical:
    case SpvOpShiftRightArithmetic:
    case SpvOpShiftLeftLogical: return SITE_SHIFT;
    case SpvOpBitFieldInsert:
    case SpvOpBitFieldSExtract:
    case SpvOpBitFieldUExtract: return SITE_BIT_FIELD;
    default: return SITE_KIND_COUNT;
    }
}

static IrNode *is_undefined(Reader *r, SiteKind kind, uint32_t component, uint32_t count)
{
    IrNode *x = scalars_at(r, 3, count)[component];
    if (!has_hook(r, HOOK_ARITHMETIC))
        return ir_bool(&r->builder, false);
    if (kind == SITE_BIT_FIELD)
        return is_bad_field(r, ir_bits(x->type));
    IrNode *y = scalars_at(r, 4, count)[component];
    return kind == SITE_SHIFT ? is_above(&r->builder, y, ir_bits(x->type) - 1) : is_bad_division(r, x, y);
}

static void check_arithmetic(Reader *r, SiteKind kind, const Value *result)
{
    Builder *b = &r->builder;
    uint32_t count = result->type->scalar_count, site = 0;
    for (uint32_t i = 0; i < count; i++) {
        IrNode *is_bad = is_undefined(r, kind, i, count), *value = result->scalars[i];
        /* Fields may be inserted until none of the base is left. */
        bool inserts = opcode(r) == SpvOpBitFieldInsert && !ir_is_constant(value);
        if (is_zero(is_bad) && !inserts)
            continue;
        IrNode *origin = origin_of(r, inserts ? scalars_at(r, 4, count)[i] : value, OF_UNDEFINED);
        if (inserts)
            origin = ir_select(b, ir_nonzero(b, origin), ir_with(b, IR_OR, origin, ORIGIN_PARTLY), origin);
        if (!site)
            site = add_site(r, (CheckSite){.kind = kind}, NULL);
        result->scalars[i] = with_origin(r, value, ir_select(b, is_bad, ir_u32(b, site), origin));
    }
}

/* ---- NaNs ---- */

static bool only_moves_values(Reader *r)
{
    SpvOp op = opcode(r);
    if (op != SpvOpLoad)
        return op == SpvOpPhi || op == SpvOpFunctionCall || op == SpvOpSelect ||
               (op >= SpvOpVectorExtractDynamic && op <= SpvOpTranspose);
    SpvStorageClass storage = value_at(r, 3)->type->storage;
    return storage == SpvStorageClassFunction || storage == SpvStorageClassPrivate ||
           storage == SpvStorageClassOutput;
}

/* The origin of a NaN among the operands: in the same component if there is one, or else in any. */
static IrNode *inherited_nan(Reader *r, uint32_t component, uint32_t count)
{
    Builder *b = &r->builder;
    IrNode *same = ir_u32(b, 0), *any = same;
    uint32_t id_words = opcode_facts(opcode(r))->id_words;
    for (uint32_t index = opcode(r) == SpvOpExtInst ? 5 : 3; index < word_count(r); index++) {
        uint32_t id = word(r, index);
        const Id *entry = id_words >> MIN(index, 15U) & 1 && id < r->id_bound ? r->ids[id] : NULL;
        const Value *value = entry ? &entry->value : NULL;
        if (!value || !value->scalars || !ir_is_float(value->type->scalar))
            continue;
        for (uint32_t i = 0; i < value->type->scalar_count; i++) {
            IrNode **into = i == component && value->type->scalar_count == count ? &same : &any;
            *into = either(r, *into, origin_of(r, value->scalars[i], OF_NAN));
        }
    }
    return ir_select(b, ir_nonzero(b, same), same, any);
}

static void check_nans(Reader *r, const Value *result)
{
    Builder *b = &r->builder;
    bool is_load = opcode(r) == SpvOpLoad;
    const Pointer *pointer = is_load ? value_at(r, 3)->pointer : NULL;
    bool is_read = is_load || (opcode(r) >= SpvOpImageSampleImplicitLod && opcode(r) <= SpvOpImageRead);
    uint32_t count = result->type->scalar_count, site = 0;
    for (uint32_t i = 0; i < count; i++) {
        IrNode *value = result->scalars[i];
        if (!ir_is_float(value->type) || ir_is_constant(value))
            continue;
        if (!site)
            site = add_site(r, (CheckSite){.kind = SITE_NAN, .flags = is_read ? SITE_IS_LOAD : 0},
                            pointer ? pointer->origin : NULL);
        IrNode *inherited = inherited_nan(r, i, count);
        IrNode *origin = ir_select(b, ir_nonzero(b, inherited), inherited, ir_u32(b, site));
        origin = ir_select(b, ir_is_nan(b, widen(r, value)), origin, ir_u32(b, 0));
        ir_op(b, IR_NAN_ORIGIN, IR_VOID, 0, 2, (IrNode *[]){value, origin});
    }
}

void check_result(Reader *r)
{
    if (!r->checks || r->builder.terminated || !opcode_facts(opcode(r))->has_type)
        return;
    const Value *result = &id_entry(r, word(r, 2))->value;
    if (!result->scalars)
        return;
    SiteKind kind = arithmetic_kind(opcode(r));
    if (kind != SITE_KIND_COUNT && follows(r, OF_UNDEFINED))
        check_arithmetic(r, kind, result);
    if (follows(r, OF_NAN) && !only_moves_values(r))
        check_nans(r, result);
}
