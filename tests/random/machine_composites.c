/* Instructions that only move scalars about. */
#include "machine.h"

static void copy(Scalar *to, const Scalar *from, uint32_t count)
{
    m.work += count / 4;
    copy_scalars(to, from, count, m.active);
}

/* The first scalar of the part that the instruction's literals name, from word `first` on. */
static uint32_t part_start(const Entry *type, uint32_t first)
{
    uint32_t start = 0;
    for (uint32_t word = first; word < length_of(m.instruction); word++) {
        uint32_t index = m.instruction[word];
        for (uint32_t i = 0; i < index; i++)
            start += part_type(type, i)->scalars;
        type = part_type(type, index);
    }
    return start;
}

static void run_select(Scalar *result, uint32_t count)
{
    for (uint32_t i = 0; i < count; i++) {
        const Scalar *condition = &value_of(operand(3))[operand(3)->type->scalars > 1 ? i : 0];
        for_each_lane(lane, m.active)
            copy_scalars(&result[i], &value_of(operand(condition->lanes[lane] ? 4 : 5))[i], 1, bit(lane));
        set_undefined(&result[i], result[i].undefined | condition->undefined);
    }
}

static void run_shuffle(Scalar *result, uint32_t count)
{
    uint32_t first_count = operand(3)->type->count;
    for (uint32_t i = 0; i < count; i++) {
        uint32_t source = m.instruction[5 + i];
        if (source == UINT32_MAX)
            set_undefined(&result[i], m.active);
        else if (source < first_count)
            copy(&result[i], &value_of(operand(3))[source], 1);
        else
            copy(&result[i], &value_of(operand(4))[source - first_count], 1);
    }
}

static void run_dynamic_component(Scalar *result, bool inserts)
{
    const Scalar *vector = value_of(operand(3)), *index = value_of(operand(inserts ? 5 : 4));
    uint32_t count = operand(3)->type->count;
    if (inserts)
        copy(result, vector, count);
    for_each_lane(lane, m.active)
    {
        if (index->lanes[lane] >= count || (index->undefined & bit(lane)))
            stop("a component is out of range");
        if (inserts)
            copy_scalars(&result[index->lanes[lane]], value_of(operand(4)), 1, bit(lane));
        else
            copy_scalars(result, &vector[index->lanes[lane]], 1, bit(lane));
    }
}

static void run_transpose(Scalar *result, const Entry *type)
{
    uint32_t rows = type->element->count;
    for (uint32_t i = 0; i < type->scalars; i++)
        copy(&result[i], &value_of(operand(3))[i % rows * type->count + i / rows], 1);
}

bool run_composite(void)
{
    SpvOp opcode = opcode_of(m.instruction);
    if ((opcode < SpvOpVectorExtractDynamic || opcode > SpvOpTranspose) && opcode != SpvOpSelect &&
        opcode != SpvOpCopyLogical)
        return false;

    Scalar *result = value_of(operand(2));
    uint32_t count = operand(1)->scalars;
    switch (opcode) {
    case SpvOpCompositeConstruct:
        for (uint32_t i = 3; i < length_of(m.instruction); result += operand(i++)->type->scalars)
            copy(result, value_of(operand(i)), operand(i)->type->scalars);
        break;
    case SpvOpCompositeExtract:
        copy(result, value_of(operand(3)) + part_start(operand(3)->type, 4), count);
        break;
    case SpvOpCompositeInsert:
        copy(result, value_of(operand(4)), count);
        copy(result + part_start(operand(1), 5), value_of(operand(3)), operand(3)->type->scalars);
        break;
    case SpvOpVectorExtractDynamic: run_dynamic_component(result, false); break;
    case SpvOpVectorInsertDynamic: run_dynamic_component(result, true); break;
    case SpvOpVectorShuffle: run_shuffle(result, count); break;
    case SpvOpTranspose: run_transpose(result, operand(1)); break;
    case SpvOpSelect: run_select(result, count); break;
    default: copy(result, value_of(operand(3)), count);
    }
    return true;
}
