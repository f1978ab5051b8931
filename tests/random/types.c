/* Types, their layout in buffers, and the choice of them. */
#include "generator.h"

bool is_composite(const Type *type)
{
    return type->kind >= VECTOR && type->kind <= STRUCTURE;
}

const Type *part_of(const Type *type, uint32_t index)
{
    return type->kind == STRUCTURE ? type->members[index] : type->element;
}

const Type *scalar_of(const Type *type)
{
    return type->kind == VECTOR || type->kind == MATRIX ? scalar_of(type->element) : type;
}

static uint32_t vector_alignment(const Type *scalar, uint32_t count)
{
    return scalar->size * (g.is_scalar_layout ? 1 : count == 3 ? 4 : count);
}

static void measure_structure(Type *type)
{
    type->scalars = 0;
    for (uint32_t i = 0; i < type->count; i++) {
        const Type *member = type->members[i];
        type->offsets[i] = ALIGN_UP(type->size, member->alignment);
        type->size = type->offsets[i] + member->size;
        type->scalars += member->scalars;
        type->alignment = MAX(type->alignment, member->alignment);
        type->scalar_alignment = MAX(type->scalar_alignment, member->scalar_alignment);
    }
    type->size = ALIGN_UP(type->size, type->alignment);
}

static void measure(Type *type)
{
    const Type *element = type->element;
    type->scalars = type->alignment = type->scalar_alignment = 1;
    if (type->kind == STRUCTURE) {
        measure_structure(type);
        return;
    }
    if (!is_composite(type)) {
        type->size = type->alignment = type->scalar_alignment = MAX(type->width / 8, 1);
        return;
    }
    type->scalars = type->count * element->scalars;
    type->scalar_alignment = element->scalar_alignment;
    if (type->kind == MATRIX && g.is_row_major) {
        type->alignment = vector_alignment(element->element, type->count);
        type->stride = ALIGN_UP(type->count * element->element->size, type->alignment);
        type->size = element->count * type->stride;
        return;
    }
    type->alignment = type->kind == VECTOR ? vector_alignment(element, type->count) : element->alignment;
    type->stride = ALIGN_UP(element->size, element->alignment);
    type->size = type->count * type->stride;
}

static void decorate_members(const Type *type)
{
    for (uint32_t i = 0; i < type->count; i++) {
        PUT(&g.decorations, SpvOpMemberDecorate, type->id, i, SpvDecorationOffset, type->offsets[i]);
        const Type *inner = type->members[i];
        while (inner->kind == ARRAY)
            inner = inner->element;
        if (inner->kind != MATRIX)
            continue;
        PUT(&g.decorations, SpvOpMemberDecorate, type->id, i, SpvDecorationMatrixStride, inner->stride);
        PUT(&g.decorations, SpvOpMemberDecorate, type->id, i,
            g.is_row_major ? SpvDecorationRowMajor : SpvDecorationColMajor);
    }
    if (type->is_block)
        DECORATE(type->id, SpvDecorationBlock);
}

static void declare_type(const Type *type)
{
    Words *out = &g.globals;
    uint32_t id = type->id, element = type->element ? type->element->id : 0, members[MAX_MEMBERS + 1] = {id};
    switch (type->kind) {
    case BOOLEAN: PUT(out, SpvOpTypeBool, id); break;
    case INTEGER: PUT(out, SpvOpTypeInt, id, type->width, type->is_signed); break;
    case FLOAT: PUT(out, SpvOpTypeFloat, id, type->width); break;
    case VECTOR: PUT(out, SpvOpTypeVector, id, element, type->count); break;
    case MATRIX: PUT(out, SpvOpTypeMatrix, id, element, type->count); break;
    case POINTER:
        PUT(out, SpvOpTypePointer, id, type->storage, element);
        if (type->element && type->element == g.record)
            DECORATE(id, SpvDecorationArrayStride, g.record->size);
        break;
    case ARRAY:
        if (type->count)
            PUT(out, SpvOpTypeArray, id, element, word(type->count));
        else
            PUT(out, SpvOpTypeRuntimeArray, id, element);
        if (type->is_laid_out)
            DECORATE(id, SpvDecorationArrayStride, type->stride);
        break;
    case STRUCTURE:
        for (uint32_t i = 0; i < type->count; i++)
            members[i + 1] = type->members[i]->id;
        put(out, SpvOpTypeStruct, members, type->count + 1);
        if (type->is_laid_out)
            decorate_members(type);
    }
}

static bool is_same(const Type *a, const Type *b)
{
    return a->kind == b->kind && a->width == b->width && a->count == b->count &&
           a->is_signed == b->is_signed && a->is_laid_out == b->is_laid_out && a->is_block == b->is_block &&
           a->storage == b->storage && a->element == b->element &&
           !memcmp(a->members, b->members, sizeof a->members);
}

const Type *intern(Type wanted)
{
    for (const Type *old = g.types; old; old = old->next)
        if (is_same(old, &wanted))
            return old;
    Type *type = temporary(sizeof *type);
    *type = wanted;
    type->id = new_id();
    type->plain = wanted.plain ? wanted.plain : type;
    type->next = g.types;
    g.types = type;
    measure(type);
    declare_type(type);
    return type;
}

const Type *unsigned_type(uint32_t width)
{
    return intern((Type){.kind = INTEGER, .width = width});
}

const Type *float_type(uint32_t width)
{
    return intern((Type){.kind = FLOAT, .width = width});
}

const Type *vector_of(const Type *scalar, uint32_t count)
{
    return count == 1 ? scalar : intern((Type){.kind = VECTOR, .element = scalar, .count = count});
}

const Type *shaped_like(const Type *shape, const Type *scalar)
{
    return vector_of(scalar, shape->scalars);
}

const Type *array_of(const Type *element, uint32_t count)
{
    return intern((Type){.kind = ARRAY, .element = element, .count = count});
}

const Type *pointer_to(SpvStorageClass storage, const Type *pointee)
{
    return intern((Type){.kind = POINTER, .storage = storage, .element = pointee});
}

const Type *laid_out(const Type *type)
{
    if (type->kind != ARRAY && type->kind != STRUCTURE)
        return type;
    Type twin = {.kind = type->kind, .count = type->count, .is_laid_out = true, .plain = type};
    if (type->kind == ARRAY)
        twin.element = laid_out(type->element);
    else
        for (uint32_t i = 0; i < type->count; i++)
            twin.members[i] = laid_out(type->members[i]);
    return intern(twin);
}

void mark_floats(const Type *type, uint8_t *widths)
{
    if (type->kind == FLOAT) {
        *widths = type->width;
    } else if (type->kind == MATRIX) {
        /* Padding is marked too, which does no harm. */
        for (uint32_t offset = 0; offset < type->size; offset += type->scalar_alignment)
            widths[offset] = scalar_of(type)->width;
    } else if (is_composite(type)) {
        for (uint32_t i = 0; i < type->count; i++)
            mark_floats(part_of(type, i),
                        widths + (type->kind == STRUCTURE ? type->offsets[i] : i * type->stride));
    }
}

const Type *some_integer_type(void)
{
    static const uint32_t widths[] = {32, 8, 16, 64};
    uint32_t width = widths[choose_weighted(LIST(2, 3 * HAS(int8), 3 * HAS(int16), 3 * HAS(int64)))];
    return intern((Type){.kind = INTEGER, .width = width, .is_signed = chance(25)});
}

const Type *some_float_type(void)
{
    uint32_t widths[3], count = 0;
    if (HAS(float32))
        widths[count++] = 32;
    if (HAS(float16))
        widths[count++] = 16;
    if (HAS(float64))
        widths[count++] = 64;
    return count ? float_type(widths[choose(count)]) : NULL;
}

static const Type *some_scalar_type(bool for_buffers)
{
    const Type *type = chance(HAS(loose_floats) ? 85 : 55) ? some_float_type() : NULL;
    return type ? type : !for_buffers && chance(10) ? g.boolean : some_integer_type();
}

const Type *new_type(uint32_t depth, bool for_buffers)
{
    enum { NEW_SCALAR, NEW_VECTOR, NEW_MATRIX, NEW_ARRAY, NEW_STRUCTURE };
    /* A variable pointer may not point at or into a matrix. */
    bool has_matrices = HAS(matrices) && !(for_buffers && (HAS(variable_pointers) || HAS(addresses)));
    uint32_t aggregates = HAS(aggregates) * depth * 2;
    uint32_t shape = choose_weighted(LIST(2, 3 * HAS(vectors), 3 * has_matrices, aggregates, aggregates));
    if (shape == NEW_SCALAR)
        return some_scalar_type(for_buffers);
    uint32_t count = 2 + choose(3);
    if (shape == NEW_VECTOR)
        return vector_of(some_scalar_type(for_buffers), count);
    if (shape == NEW_MATRIX) {
        const Type *column = vector_of(some_float_type(), count);
        return intern((Type){.kind = MATRIX, .element = column, .count = 2 + choose(3)});
    }
    if (shape == NEW_ARRAY) {
        const Type *element = new_type(depth - 1, for_buffers);
        if (element->scalars == 1 && chance(30))
            count = 1 + choose(20);
        return array_of(element, element->scalars > 4 ? 2 : count);
    }
    Type structure = {.kind = STRUCTURE, .count = count - 1};
    for (uint32_t i = 0; i < structure.count; i++)
        structure.members[i] = new_type(depth - 1, for_buffers);
    return intern(structure);
}

/* Few types, so that values of the same type meet. */
const Type *some_type(void)
{
    uint32_t choice = choose(PALETTE_SIZE + 1);
    const Type *type = choice ? g.palette[choice - 1] : g.word;
    while (is_composite(type) && chance(30))
        type = part_of(type, choose(type->count));
    return type;
}
