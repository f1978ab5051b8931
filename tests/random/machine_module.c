/* Reads a valid module: its types, constants and decorations, and the order of its blocks. */
#define SPV_ENABLE_UTILITY_CODE
#include <stdbool.h>

#include "machine.h"

/* The header has only an inline definition. */
extern inline void SpvHasResultAndType(SpvOp opcode, bool *hasResult, bool *hasResultType); // NOLINT

enum { MAX_DECORATED_MEMBERS = 16 };

Machine m;

void stop(const char *reason)
{
    m.result.ending = UNDEFINED;
    snprintf(m.result.reason, sizeof m.result.reason, "%s, at opcode %u with first operand %%%u", reason,
             opcode_of(m.instruction), length_of(m.instruction) > 1 ? m.instruction[1] : 0);
    longjmp(m.stop, 1);
}

Scalar *value_of(Entry *entry)
{
    if (!entry->value) {
        entry->value = temporary(entry->type->scalars * sizeof(Scalar));
        for (uint32_t i = 0; i < entry->type->scalars; i++)
            entry->value[i].undefined = ~(Mask)0;
    }
    return entry->value;
}

const Entry *part_type(const Entry *type, uint32_t index)
{
    return type->opcode == SpvOpTypeStruct ? &m.entries[type->words[2 + index]] : type->element;
}

void copy_scalars(Scalar *to, const Scalar *from, uint32_t count, Mask lanes)
{
    for (uint32_t i = 0; i < count; i++) {
        for_each_lane(lane, lanes) to[i].lanes[lane] = from[i].lanes[lane];
        to[i].undefined = (to[i].undefined & ~lanes) | (from[i].undefined & lanes);
    }
}

void set_undefined(Scalar *scalar, Mask undefined)
{
    scalar->undefined = (scalar->undefined & ~m.active) | (undefined & m.active);
}

static void read_decoration(const uint32_t *words)
{
    Entry *target = operand(1);
    switch (words[2]) {
    case SpvDecorationArrayStride: target->array_stride = words[3]; break;
    case SpvDecorationBinding: target->binding = words[3]; break;
    case SpvDecorationBuiltIn: target->built_in = words[3]; break;
    case SpvDecorationNoContraction: target->is_unfused = true; break;
    case SpvDecorationNonUniform: target->is_non_uniform = true; break;
    }
}

static void read_member_decoration(const uint32_t *words)
{
    Entry *target = operand(1);
    if (words[2] >= MAX_DECORATED_MEMBERS)
        stop("too many members");
    if (!target->members)
        target->members = temporary(MAX_DECORATED_MEMBERS * sizeof(Member));
    Member *member = &target->members[words[2]];
    member->has_offset |= words[3] == SpvDecorationOffset;
    member->is_row_major |= words[3] == SpvDecorationRowMajor;
    if (words[3] == SpvDecorationOffset)
        member->offset = words[4];
    if (words[3] == SpvDecorationMatrixStride)
        member->matrix_stride = words[4];
}

static void read_structure(Entry *type)
{
    type->count = length_of(type->words) - 2;
    if (!type->members)
        type->members = temporary(type->count * sizeof(Member));
    for (uint32_t i = 0; i < type->count; i++) {
        if (!type->members[i].has_offset)
            type->members[i].offset = type->size;
        type->scalars += part_type(type, i)->scalars;
        type->size += part_type(type, i)->size;
    }
}

static void read_type(Entry *type)
{
    const uint32_t *words = type->words;
    switch (type->opcode) {
    case SpvOpTypeBool:
    case SpvOpTypeInt:
    case SpvOpTypeFloat:
    case SpvOpTypePointer:
        type->width = type->opcode == SpvOpTypeBool ? 1 : type->opcode == SpvOpTypePointer ? 64 : words[2];
        type->element = type->opcode == SpvOpTypePointer ? operand(3) : NULL;
        type->is_float = type->opcode == SpvOpTypeFloat;
        type->size = MAX(type->width / 8, 1);
        type->scalars = 1;
        break;
    case SpvOpTypeVector:
    case SpvOpTypeMatrix:
    case SpvOpTypeArray:
    case SpvOpTypeRuntimeArray:
        type->element = operand(2);
        if (type->opcode != SpvOpTypeRuntimeArray)
            type->count = type->opcode == SpvOpTypeArray ? value_of(operand(3))->lanes[0] : words[3];
        type->width = type->element->width;
        type->is_float = type->element->is_float;
        type->scalars = type->count * type->element->scalars;
        type->size = type->count * type->element->size;
        break;
    case SpvOpTypeStruct: read_structure(type); break;
    default: break;
    }
}

static void read_constant(Entry *constant)
{
    const uint32_t *words = constant->words;
    Scalar *value = value_of(constant);
    if (constant->opcode == SpvOpConstantComposite) {
        for (uint32_t i = 3; i < length_of(words); value += operand(i++)->type->scalars)
            copy_scalars(value, value_of(operand(i)), operand(i)->type->scalars, ~(Mask)0);
        return;
    }
    uint64_t bits = constant->opcode == SpvOpConstantTrue;
    if (constant->opcode == SpvOpConstant)
        bits = low_bits(length_of(words) > 4 ? (uint64_t)words[4] << 32 | words[3] : words[3],
                        constant->type->width);
    for (uint32_t i = 0; i < constant->type->scalars; i++) {
        value[i].undefined = 0;
        for (uint32_t lane = 0; bits && lane < MAX_LANES; lane++)
            value[i].lanes[lane] = bits;
    }
}

/* Fills the order from its end. Visiting a header's merge and continue target first puts them after all of
 * the construct, so running the earliest block that has lanes waiting is maximal reconvergence. */
static void order_blocks(Entry *function, uint32_t label, uint32_t *unfilled)
{
    Entry *block = &m.entries[label];
    if (block->is_visited)
        return;
    block->is_visited = true;
    if (block->merge)
        order_blocks(function, block->merge[1], unfilled);
    if (block->merge && opcode_of(block->merge) == SpvOpLoopMerge)
        order_blocks(function, block->merge[2], unfilled);

    const uint32_t *end = block->terminator;
    if (opcode_of(end) == SpvOpBranch) {
        order_blocks(function, end[1], unfilled);
    } else if (opcode_of(end) == SpvOpBranchConditional) {
        order_blocks(function, end[2], unfilled);
        order_blocks(function, end[3], unfilled);
    } else if (opcode_of(end) == SpvOpSwitch) {
        uint32_t pair = m.entries[end[1]].type->width == 64 ? 3 : 2;
        for (uint32_t i = 2; i < length_of(end); i += pair)
            order_blocks(function, end[i], unfilled);
    }
    block->position = --*unfilled;
    function->order[block->position] = block;
}

static void end_function(Entry *function)
{
    const uint32_t *first = function->words;
    while (opcode_of(first) != SpvOpLabel)
        first += length_of(first);
    uint32_t unfilled = function->block_count;
    function->order = temporary(function->block_count * sizeof *function->order);
    order_blocks(function, first[1], &unfilled);
    function->position = unfilled;
}

static Entry *define(const uint32_t *words)
{
    bool has_result, has_type;
    SpvHasResultAndType(opcode_of(words), &has_result, &has_type);
    if (!has_result)
        return NULL;
    Entry *entry = operand(has_type ? 2 : 1);
    entry->words = words;
    entry->opcode = opcode_of(words);
    entry->type = has_type ? operand(1) : NULL;
    return entry;
}

/* Returns the word after the function. */
static const uint32_t *read_function(Entry *function)
{
    Entry *block = function; /* takes the parameters, harmlessly */
    const uint32_t *words = function->words + length_of(function->words);
    for (; opcode_of(words) != SpvOpFunctionEnd; words += length_of(words)) {
        m.instruction = words;
        Entry *entry = define(words);
        if (entry && entry->opcode == SpvOpLabel) {
            block = entry;
            function->block_count++;
        } else if (opcode_of(words) == SpvOpSelectionMerge || opcode_of(words) == SpvOpLoopMerge) {
            block->merge = words;
        }
        block->terminator = words;
    }
    end_function(function);
    return words + 1;
}

void read_module(const Words *module)
{
    m.bound = module->words[HEADER_BOUND];
    m.entries = temporary(m.bound * sizeof *m.entries);
    for (const uint32_t *words = module->words + HEADER_WORDS; words < module->words + module->count;) {
        m.instruction = words;
        SpvOp opcode = opcode_of(words);
        Entry *entry = define(words);
        if (opcode == SpvOpEntryPoint)
            m.entry_point = operand(2);
        else if (opcode == SpvOpDecorate)
            read_decoration(words);
        else if (opcode == SpvOpMemberDecorate)
            read_member_decoration(words);
        else if (opcode == SpvOpVariable)
            append(&m.variables, &words[2], 1);
        else if (entry && opcode >= SpvOpConstantTrue && opcode <= SpvOpConstantNull)
            read_constant(entry);
        else if (entry)
            read_type(entry);
        words = entry && opcode == SpvOpFunction ? read_function(entry) : words + length_of(words);
    }
}
