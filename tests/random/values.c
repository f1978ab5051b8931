/* Expressions of any type, and the digest that makes them visible. An expression never starts a block. */
#include "generator.h"

#include <math.h>

enum { MAX_CONSTRUCTED_SCALARS = 16, MAX_RECALLED = 8, MAX_PATH = 8 };

static void add_known(Value value, bool is_uniform)
{
    const Known *previous = g.function->known;
    Known *known = temporary(sizeof *known);
    *known = (Known){
        .value = value,
        .is_uniform = is_uniform,
        .length = previous ? previous->length + 1 : 1,
        .previous = previous,
    };
    g.function->known = known;
}

Value remember(Value value)
{
    add_known(value, false);
    return value;
}

void remember_uniform(Value value)
{
    add_known(value, true);
}

static Value recall_where(const Known *known, const Type *type, bool must_be_uniform)
{
    Value found[MAX_RECALLED] = {0};
    uint32_t count = 0;
    for (; known && count < MAX_RECALLED; known = known->previous)
        if (known->value.type == type && (known->is_uniform || !must_be_uniform))
            found[count++] = known->value;
    uint32_t choice = choose_weighted(LIST(8, 4, 3, 2, 1, 1, 1, 1));
    return found[count ? choice % count : 0];
}

Value recall(const Known *known, const Type *type)
{
    return recall_where(known, type, false);
}

static uint64_t some_bits(void)
{
    uint64_t low = choose_bits();
    return (uint64_t)choose_bits() << 32 | low;
}

static uint64_t some_integer_bits(uint32_t width)
{
    uint64_t top = UINT64_C(1) << (width - 1), edges[] = {UINT64_MAX, top, top - 1, -2, top + 1, 255, 256};
    switch (choose_weighted(LIST(4, 2, 2, 2))) {
    case 0: return choose(9);
    case 1: return CHOOSE_FROM(edges);
    case 2: return UINT64_C(1) << choose(width);
    default: return some_bits();
    }
}

static uint64_t some_float_bits(uint32_t width)
{
    static const double edges[] = {1, 0, -0.0, -1, 2, 0.5, 0.1, 3, 65504, 1e-7, 1e-40, 1e38, INFINITY, NAN};
    switch (choose_weighted(LIST(4, 4, 1))) {
    case 0: return encode_float(CHOOSE_FROM(edges), width);
    case 1: return encode_float((choose(2001) - 1000.0) / 37, width);
    default: return some_bits();
    }
}

Value some_constant(const Type *type)
{
    if (type->kind == BOOLEAN)
        return constant(type, choose(2));
    if (!is_composite(type))
        return constant(type,
                        type->kind == FLOAT ? some_float_bits(type->width) : some_integer_bits(type->width));
    if (!chance(85) || type == g.large)
        return declare(type, SpvOpConstantNull, NULL, 0);
    uint32_t *parts = temporary(type->count * sizeof *parts);
    for (uint32_t i = 0; i < type->count; i++)
        parts[i] = some_constant(part_of(type, i)).id;
    return declare(type, SpvOpConstantComposite, parts, type->count);
}

Value convert_integer(Value value, const Type *type)
{
    const Type *from = scalar_of(value.type), *to = scalar_of(type);
    if (from == to)
        return value;
    if (from->width == to->width)
        return OP(type, SpvOpBitcast, value.id);
    return OP(type, to->is_signed ? SpvOpSConvert : SpvOpUConvert, value.id);
}

Value uniform_word(void)
{
    uint32_t source = choose_weighted(LIST(3, 3, !g.program.is_fragment));
    Value value = source == 1 ? recall_where(g.function->known, g.word, true) : (Value){0};
    if (value.id)
        return value;
    if (source == 2)
        value =
            OP(g.word, SpvOpCompositeExtract, built_in(SpvBuiltInWorkgroupId, vector_of(g.word, 3)).id, 0);
    else
        value = pushed_word();
    remember_uniform(value);
    return value;
}

/* Most likely differs between invocations, in its low bits too. */
Value varying_word(void)
{
    switch (choose_weighted(LIST(6, 3, 1, 3))) {
    case 0: return load(g.index);
    case 1: return with(SpvOpShiftRightLogical, load(g.digest), 7);
    case 2: {
        Value scrambled = with(SpvOpIMul, load(g.index), 0x9e3779b1);
        return remember(with(SpvOpShiftRightLogical, scrambled, 5 + choose(20)));
    }
    default: return some_value(g.word, 1);
    }
}

Value some_condition(bool is_uniform)
{
    note(is_uniform ? TOPIC_uniform_condition : TOPIC_divergent_condition);
    if (!is_uniform && chance(18))
        return some_value(g.boolean, 2);
    if (chance(3))
        return some_constant(g.boolean);
    static const uint32_t masks[] = {1, 2, 3, 4, 5, 16};
    Value tested = is_uniform ? uniform_word() : varying_word();
    tested = with(SpvOpBitwiseAnd, tested, CHOOSE_FROM(masks));
    SpvOp comparison = chance(50) ? SpvOpINotEqual : SpvOpIEqual;
    return remember(OP(g.boolean, comparison, tested.id, word(0)));
}

static Topic index_topic(uint32_t width)
{
    return width == 8    ? TOPIC_index8
           : width == 16 ? TOPIC_index16
           : width == 32 ? TOPIC_index32
                         : TOPIC_index64;
}

/* A remainder is the more even, but compiles slowly. */
Value below(Value value, uint32_t bound)
{
    uint32_t mask = 0;
    while (mask < bound - 1)
        mask = 2 * mask + 1;
    if (mask != bound - 1 && chance(10))
        return with(SpvOpUMod, value, bound);
    value = with(SpvOpBitwiseAnd, value, mask);
    return mask == bound - 1 ? value : GLSL(g.word, GLSLstd450UMin, value.id, word(bound - 1));
}

Value some_index(uint32_t count)
{
    uint32_t source = choose_weighted(LIST(3, 4, 2));
    if (source == 0)
        return constant(g.word, choose(count));
    Value index = source == 1 ? varying_word() : uniform_word();
    const Type *type = some_integer_type();
    note(index_topic(type->width));
    /* Indices are signed. */
    return convert_integer(below(index, type->width == 8 ? MIN(count, INT8_MAX + 1) : count), type);
}

static Value construct(const Type *type, uint32_t depth)
{
    NOTE(construct);
    uint32_t *parts = temporary(type->count * sizeof *parts), count = 0;
    for (uint32_t i = 0; i < type->count; i++) {
        bool takes_pair = type->kind == VECTOR && type->count > 2 && i + 1 < type->count && chance(15);
        parts[count++] = some_value(takes_pair ? vector_of(type->element, 2) : part_of(type, i), depth).id;
        i += takes_pair;
    }
    return operation(type, SpvOpCompositeConstruct, parts, count);
}

/* Appends the indices of some part of `type`, and returns the type of that part. */
static const Type *choose_path(const Type *type, uint32_t percent_deeper, uint32_t *path, uint32_t *length)
{
    do {
        path[*length] = choose(type->count);
        type = part_of(type, path[(*length)++]);
    } while (is_composite(type) && (percent_deeper == 100 || chance(percent_deeper)));
    return type;
}

static Value insert(Value whole, uint32_t depth)
{
    NOTE(insert);
    if (whole.type->kind == VECTOR && chance(35)) {
        Value part = some_value(whole.type->element, depth), index = some_index(whole.type->count);
        return OP(whole.type, SpvOpVectorInsertDynamic, whole.id, part.id, index.id);
    }
    uint32_t operands[MAX_PATH] = {0, whole.id}, count = 2;
    const Type *part = choose_path(whole.type, 60, operands, &count);
    operands[0] = some_value(part, depth).id;
    return operation(whole.type, SpvOpCompositeInsert, operands, count);
}

static Value extract(Value whole, uint32_t percent_deeper)
{
    NOTE(extract);
    if (whole.type->kind == VECTOR && chance(20))
        return OP(whole.type->element, SpvOpVectorExtractDynamic, whole.id, some_index(whole.type->count).id);
    uint32_t operands[MAX_PATH] = {whole.id}, count = 1;
    const Type *part = choose_path(whole.type, percent_deeper, operands, &count);
    return remember(operation(part, SpvOpCompositeExtract, operands, count));
}

static Value shuffle(const Type *type, uint32_t depth)
{
    Value a = some_value(type, depth), b = some_value(vector_of(type->element, 2 + choose(3)), 0);
    uint32_t operands[6] = {a.id, b.id};
    for (uint32_t i = 0; i < type->count; i++)
        operands[2 + i] = choose(a.type->count + b.type->count);
    return operation(type, SpvOpVectorShuffle, operands, 2 + type->count);
}

static Value selection(const Type *type, uint32_t depth)
{
    if (is_composite(type))
        NOTE(composite_select);
    Value condition = type->kind == VECTOR && chance(50) ? some_value(shaped_like(type, g.boolean), depth)
                                                         : some_condition(chance(25));
    Value yes = some_value(type, depth), no = some_value(type, 0);
    return OP(type, SpvOpSelect, condition.id, yes.id, no.id);
}

/* A value of a type that has none yet. */
static Value first_value(const Type *type)
{
    if (type->scalars > MAX_CONSTRUCTED_SCALARS)
        return insert(some_constant(type), 0);
    if (is_composite(type))
        return construct(type, 0);
    if (type->kind == BOOLEAN)
        return OP(type, SpvOpULessThan, load(g.digest).id, word(UINT32_C(1) << 31));
    Value source = chance(75) ? load(g.digest) : uniform_word();
    if (type->kind == INTEGER)
        return convert_integer(source, type);
    source = with(SpvOpShiftRightArithmetic, source, 22);
    Value scaled = with(SpvOpFMul, OP(type, SpvOpConvertSToF, source.id), encode_float(0.0137, type->width));
    DECORATE(scaled.id, SpvDecorationNoContraction);
    return scaled;
}

static void note_type(const Type *type)
{
    static const struct {
        Kind kind;
        uint32_t width;
        Topic topic;
    } topics[] = {
        {INTEGER, 8, TOPIC_int8},   {INTEGER, 16, TOPIC_int16}, {INTEGER, 64, TOPIC_int64},
        {FLOAT, 16, TOPIC_float16}, {FLOAT, 32, TOPIC_float32}, {FLOAT, 64, TOPIC_float64},
        {VECTOR, 0, TOPIC_vector},  {MATRIX, 0, TOPIC_matrix},  {STRUCTURE, 0, TOPIC_structure},
        {ARRAY, 0, TOPIC_array},
    };
    for (size_t i = 0; i < COUNT_OF(topics); i++)
        if (topics[i].kind == type->kind && topics[i].width == type->width)
            note(topics[i].topic);
}

static Value compute(const Type *type, uint32_t depth)
{
    enum { COPY, ARITHMETIC, SELECT, CONSTRUCT, INSERT, SHUFFLE };
    bool is_small_composite = is_composite(type) && type->scalars <= MAX_CONSTRUCTED_SCALARS;
    note_type(type);
    switch (choose_weighted(LIST(1, 24 * (type->kind <= MATRIX), 3, 5 * is_small_composite,
                                 6 * is_composite(type), 4 * (type->kind == VECTOR)))) {
    case ARITHMETIC: return (type->kind == MATRIX ? some_matrix_arithmetic : some_arithmetic)(type, depth);
    case SELECT: return selection(type, depth);
    case CONSTRUCT: return construct(type, type->count > 2 ? 0 : depth);
    case INSERT: return insert(some_value(type, depth), depth);
    case SHUFFLE: return shuffle(type, depth);
    default: NOTE(copy); return OP(type, SpvOpCopyObject, some_value(type, depth).id);
    }
}

Value some_value(const Type *type, uint32_t depth)
{
    if (depth && chance(depth > 1 ? 95 : 35))
        return remember(compute(type, depth - 1));
    if (!chance(78))
        return some_constant(type);
    Value known = recall(g.function->known, type);
    return known.id ? known : remember(first_value(type));
}

/* A NaN's bits are not defined, so none may be reinterpreted. */
Value without_nan(Value value)
{
    Value is_nan = OP(shaped_like(value.type, g.boolean), SpvOpIsNan, value.id);
    Value stand_in = constant(value.type, encode_float(77, scalar_of(value.type)->width));
    return OP(value.type, SpvOpSelect, is_nan.id, stand_in.id, value.id);
}

static Value as_word(Value value)
{
    const Type *type = value.type;
    if (type->kind == BOOLEAN) {
        uint32_t yes = word(5), no = word(2);
        return OP(g.word, SpvOpSelect, value.id, yes, no);
    }
    if (type->kind == FLOAT)
        value = without_nan(value);
    if (type->width == 64) {
        Value halves = OP(vector_of(g.word, 2), SpvOpBitcast, value.id);
        Value low = OP(g.word, SpvOpCompositeExtract, halves.id, 0);
        Value high = with(SpvOpIMul, OP(g.word, SpvOpCompositeExtract, halves.id, 1), 3);
        return OP(g.word, SpvOpIAdd, low.id, high.id);
    }
    if (type->kind == FLOAT)
        value = OP(unsigned_type(type->width), SpvOpBitcast, value.id);
    return convert_integer(value, g.word);
}

void observe(Value value)
{
    if (value.type->kind == POINTER) {
        observe_memory(value);
    } else if (is_composite(value.type)) {
        observe(extract(value, 70));
        if (chance(20))
            observe(extract(value, 100));
    } else {
        Value added = as_word(value), digest = load(g.digest), factor = load(g.factor);
        digest = OP(g.word, SpvOpIMul, digest.id, factor.id);
        store(g.digest, OP(g.word, SpvOpBitwiseXor, digest.id, added.id));
    }
}
