/* Instructions that only move scalars about. */
#include "reader.h"

const Type *find_part(Reader *r, const Type *type, uint32_t first, uint32_t *start)
{
    *start = 0;
    for (uint32_t i = first; i < word_count(r); i++) {
        uint32_t offset;
        type = type_part(r, type, word(r, i), &offset);
        *start += offset;
    }
    return type;
}

static void read_construct(Reader *r)
{
    uint32_t wanted = MIN(result_type(r)->scalar_count, (uint32_t)MAX_SCALARS), count = 0;
    IrNode **scalars = IR_NEW(r->shader, IrNode *, wanted);
    for (uint32_t i = 3; i < word_count(r); i++) {
        const Value *part = value_at(r, i);
        if (part->type->scalar_count > wanted - count)
            reject_instruction(r, "has too many parts");
        memcpy(scalars + count, scalars_of(r, part), part->type->scalar_count * sizeof(IrNode *));
        count += part->type->scalar_count;
    }
    define_result(r, scalars, count);
}

static void read_replicate(Reader *r)
{
    uint32_t count = MIN(result_type(r)->scalar_count, (uint32_t)MAX_SCALARS),
             each = value_at(r, 3)->type->scalar_count;
    if ((uint64_t)each * result_type(r)->length != count)
        reject_instruction(r, "has a part of the wrong size");
    IrNode **part = scalars_of(r, value_at(r, 3)), **scalars = IR_NEW(r->shader, IrNode *, count);
    for (uint32_t i = 0; i < count; i++)
        scalars[i] = part[i % each];
    define_result(r, scalars, count);
}

static void read_insert(Reader *r)
{
    uint32_t start, count = result_type(r)->scalar_count;
    IrNode **whole = scalars_at(r, 4, count);
    IrNode **scalars = memcpy(IR_NEW(r->shader, IrNode *, count), whole, count * sizeof(IrNode *));
    const Type *part = find_part(r, result_type(r), 5, &start);
    memcpy(scalars + start, scalars_at(r, 3, part->scalar_count), part->scalar_count * sizeof(IrNode *));
    define_result(r, scalars, count);
}

static void read_shuffle(Reader *r)
{
    Numbers result = {.count = MIN(word_count(r) - 5, (uint32_t)MAX_VECTOR)};
    uint32_t counts[] = {value_at(r, 3)->type->scalar_count, value_at(r, 4)->type->scalar_count};
    for (uint32_t i = 0; i < result.count; i++) {
        uint32_t source = word(r, 5 + i);
        result.at[i] = source < counts[0]               ? scalars_at(r, 3, counts[0])[source]
                       : source - counts[0] < counts[1] ? scalars_at(r, 4, counts[1])[source - counts[0]]
                                                        : ir_constant(&r->builder, result_type(r)->scalar, 0);
    }
    define_result(r, result.at, result.count);
}

static void read_dynamic_component(Reader *r, bool insert)
{
    Builder *b = &r->builder;
    uint32_t count = MIN(value_at(r, 3)->type->scalar_count, (uint32_t)MAX_VECTOR);
    IrNode **vector = scalars_at(r, 3, count), *index = index_at(r, insert ? 5 : 4);
    IrNode *result[MAX_VECTOR] = {ir_constant(b, result_type(r)->scalar, 0)};
    for (uint32_t i = 0; i < count; i++) {
        IrNode *chosen = ir_with(b, IR_IEQ, index, i);
        if (insert)
            result[i] = ir_select(b, chosen, scalar_at(r, 4), vector[i]);
        else
            result[0] = ir_select(b, chosen, vector[i], result[0]);
    }
    define_result(r, result, insert ? count : 1);
}

static void read_select(Reader *r)
{
    uint32_t count = result_type(r)->scalar_count;
    bool one_condition = value_at(r, 3)->type->scalar_count == 1;
    IrNode **conditions = scalars_at(r, 3, one_condition ? 1 : count), **x = scalars_at(r, 4, count),
           **y = scalars_at(r, 5, count);
    IrNode **result = IR_NEW(r->shader, IrNode *, count);
    for (uint32_t i = 0; i < count; i++)
        result[i] = ir_select(&r->builder, conditions[one_condition ? 0 : i], x[i], y[i]);
    define_result(r, result, count);
}

bool read_composite(Reader *r)
{
    if (read_large_composite(r))
        return true;
    switch (opcode(r)) {
    case SpvOpConstantComposite:
    case SpvOpSpecConstantComposite:
    case SpvOpCompositeConstruct:
        (result_type(r)->op == SpvOpTypeCooperativeMatrixKHR ? read_replicate : read_construct)(r);
        return true;
    case SpvOpCopyLogical:
    case SpvOpSampledImage: read_construct(r); return true;
    case SpvOpConstantCompositeReplicateEXT:
    case SpvOpSpecConstantCompositeReplicateEXT:
    case SpvOpCompositeConstructReplicateEXT: read_replicate(r); return true;
    case SpvOpImage: define_result(r, scalars_at(r, 3, 2), 1); return true;
    case SpvOpExpectKHR:
    case SpvOpCopyObject: define_value(r, *value_at(r, 3)); return true;
    case SpvOpCompositeExtract: {
        uint32_t start;
        IrNode **scalars = scalars_of(r, value_at(r, 3));
        const Type *part = find_part(r, value_at(r, 3)->type, 4, &start);
        define_result(r, scalars + start, part->scalar_count);
        return true;
    }
    case SpvOpCompositeInsert: read_insert(r); return true;
    case SpvOpVectorShuffle: read_shuffle(r); return true;
    case SpvOpVectorExtractDynamic: read_dynamic_component(r, false); return true;
    case SpvOpVectorInsertDynamic: read_dynamic_component(r, true); return true;
    case SpvOpSelect: read_select(r); return true;
    default: return false;
    }
}
