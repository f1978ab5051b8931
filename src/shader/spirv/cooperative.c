/* Cooperative matrices. All are LANES by LANES, so a matrix is LANES scalars, each of which is a line across
 * the lanes: a row, or a column. For each use, the module's own accesses decide which, so that they need no
 * transposition. The order of a product's sums does not depend on that. */
#include "reader.h"

enum { USE_COUNT = SpvCooperativeMatrixUseMatrixAccumulatorKHR + 1 };

struct Cooperation {
    bool lines_are_columns[USE_COUNT];
    uint32_t detour; /* an offset in scratch memory; see find_unchecked_lines */
};

static bool is_column_major(Reader *r)
{
    return constant_at(r, opcode(r) == SpvOpCooperativeMatrixLoadKHR ? 4 : 3) ==
           SpvCooperativeMatrixLayoutColumnMajorKHR;
}

/* Of the value that an id names, which need not have been read yet. NULL if it is no matrix. */
static const Type *matrix_type_of(Reader *r, uint32_t id)
{
    const uint32_t *definition = id_entry(r, id)->definition;
    bool has_type = definition && opcode_facts(definition[0] & SpvOpCodeMask)->has_type;
    const Type *type = has_type ? id_entry(r, definition[1])->type : NULL;
    return type && type->op == SpvOpTypeCooperativeMatrixKHR ? type : NULL;
}

/* The first access of each use decides. */
static const Cooperation *cooperation(Reader *r)
{
    if (r->cooperation)
        return r->cooperation;
    r->cooperation = IR_NEW(r->shader, Cooperation, 1);
    r->cooperation->detour = r->shader->shared_bytes;
    r->shader->shared_bytes += r->checks ? 0 : LANES * sizeof(Lanes);
    const uint32_t *current = r->instruction;
    bool is_decided[USE_COUNT] = {0};
    for (r->instruction = r->source->words + SPIRV_HEADER_WORDS; r->instruction < r->end;
         r->instruction += word_count(r)) {
        bool is_access =
            opcode(r) == SpvOpCooperativeMatrixLoadKHR || opcode(r) == SpvOpCooperativeMatrixStoreKHR;
        const Type *type = is_access ? matrix_type_of(r, word(r, 2)) : NULL;
        if (type && !is_decided[type->use]) {
            is_decided[type->use] = true;
            r->cooperation->lines_are_columns[type->use] = is_column_major(r);
        }
    }
    r->instruction = current;
    return r->cooperation;
}

static const Type *matrix_type(Reader *r, const Type *type)
{
    if (type->op != SpvOpTypeCooperativeMatrixKHR || r->info->stage != STAGE_COMPUTE)
        reject_instruction(r, "needs a cooperative matrix, in a compute shader");
    return type;
}

static bool has_columns(Reader *r, const Type *type)
{
    return cooperation(r)->lines_are_columns[matrix_type(r, type)->use];
}

/* ---- Loads and stores ---- */

static void transpose(Builder *b, IrNode *lines[LANES])
{
    IrType type = lines[0]->type;
    for (uint32_t i = 0; i < LANES; i++)
        lines[i] = ir_to_word(b, lines[i], IR_I32);
    IrNode *transposed = ir_op(b, IR_TRANSPOSE, IR_I32, 0, LANES, lines);
    for (uint32_t i = 0; i < LANES; i++)
        lines[i] = ir_from_word(b, ir_extract(b, transposed, i), type);
}

/* The lines of a matrix in memory. */
typedef struct {
    Pointer first;
    IrNode *stride; /* in bytes, as I64 */
    IrType type;
} Lines;

/* Every invocation has the same operands, though that may not show in the code. */
static IrNode *of_first_lane(Builder *b, IrNode *value)
{
    return value ? ir_op(b, IR_SHUFFLE, value->type, 0, 2, (IrNode *[]){value, ir_u32(b, 0)}) : NULL;
}

static Lines lines_at(Reader *r, uint32_t pointer, uint32_t stride, const Type *matrix)
{
    Builder *b = &r->builder;
    Lines lines = {.first = pointer_to(r, pointer, matrix->element), .type = matrix->scalar};
    if (lines.first.kind != POINTS_TO_MEMORY || !lines.first.type->scalar)
        reject_instruction(r, "needs numbers in a buffer or in shared memory");
    Address *address = &lines.first.address;
    *address = (Address){of_first_lane(b, address->base), of_first_lane(b, address->offset),
                         of_first_lane(b, address->size), address->flags & IR_WORKER_LOCAL};
    IrNode *elements = ir_convert(b, IR_URESIZE, IR_I64, of_first_lane(b, index_at(r, stride)));
    lines.stride = ir_with(b, IR_IMUL, elements, lines.first.type->size);
    return lines;
}

/* Far beyond any range counts as just beyond it, so that offsets do not wrap. */
static IrNode *bounded_offset(Builder *b, IrNode *bytes)
{
    return ir_convert(b, IR_URESIZE, IR_I32, ir_with(b, IR_UMIN, bytes, MAX_BUFFER_RANGE));
}

static Pointer line_pointer(Builder *b, const Lines *lines, IrNode *index)
{
    Pointer pointer = lines->first;
    Address *address = &pointer.address;
    IrNode *start = ir_binary(b, IR_IMUL, lines->stride, ir_convert(b, IR_URESIZE, IR_I64, index));
    if (address->size)
        address->offset = ir_binary(b, IR_IADD, address->offset, bounded_offset(b, start));
    else
        address->base = ir_binary(b, IR_IADD, address->base, start);
    address->offset = ir_binary(b, IR_IADD, address->offset,
                                ir_with(b, IR_IMUL, ir_leaf(b, IR_LANE), ir_bits(lines->type) / 8));
    return pointer;
}

static IrNode *load_line(Reader *r, const Lines *lines, IrNode *index)
{
    Pointer line = line_pointer(&r->builder, lines, index);
    IrNode *value = ir_load_scalar(
        &r->builder, check_access(r, &line, ACCESS_READS, ir_bits(lines->type) / 8), lines->type);
    check_loaded(r, &value, 1);
    return value;
}

static void store_line(Reader *r, const Lines *lines, IrNode *index, IrNode *value)
{
    Pointer line = line_pointer(&r->builder, lines, index);
    check_stored(r, &line, &value, 1);
    ir_store(&r->builder, check_access(r, &line, ACCESS_WRITES, ir_bits(lines->type) / 8), 1, &value);
}

/* One test covers all the lines. A matrix that is partly out of bounds takes a detour through scratch memory,
 * and a loop copies it with a check for each element. Sets how many lines that has to copy. */
static Lines find_unchecked_lines(Reader *r, const Lines *lines, IrNode **detoured)
{
    Builder *b = &r->builder;
    Address first = lines->first.address;
    *detoured = ir_u32(b, 0);
    if (r->checks || !r->shader->optimise)
        return *lines;
    IrNode *fits = ir_bool(b, true);
    if (first.size) {
        IrNode *spare = ir_with(b, IR_IADD, bounded_offset(b, ir_with(b, IR_IMUL, lines->stride, LANES - 1)),
                                LANES * ir_bits(lines->type) / 8 - 1);
        fits = ir_binary(b, IR_ULT, first.offset,
                         ir_binary(b, IR_ISUB, ir_binary(b, IR_UMAX, first.size, spare), spare));
    }
    IrNode *start = ir_binary(b, IR_IADD, first.base, ir_convert(b, IR_SRESIZE, IR_I64, first.offset));
    IrNode *detour = ir_with(b, IR_IADD, IR_CALL_FIELD(b, scratch, IR_I64), cooperation(r)->detour);
    Lines unchecked = *lines;
    unchecked.first.address =
        (Address){ir_select(b, fits, start, detour), ir_u32(b, 0), NULL, first.flags | IR_ALL_LANES};
    unchecked.stride = ir_select(b, fits, lines->stride, ir_constant(b, IR_I64, sizeof(Lanes)));
    *detoured = ir_select(b, fits, *detoured, ir_u32(b, LANES));
    return unchecked;
}

static void copy_lines(Reader *r, const Lines *to, const Lines *from, IrNode *count)
{
    if (ir_is_constant(count) && !count->immediate)
        return;
    Count loop = begin_count(r, count);
    loop.loop->flags |= IR_SELDOM_RUNS;
    store_line(r, to, loop.index, load_line(r, from, loop.index));
    end_count(r, loop);
}

static void read_load(Reader *r)
{
    const Type *type = matrix_type(r, result_type(r));
    IrNode *values[LANES], *detoured;
    Lines lines = lines_at(r, 3, 5, type), unchecked = find_unchecked_lines(r, &lines, &detoured);
    copy_lines(r, &unchecked, &lines, detoured);
    for (uint32_t i = 0; i < LANES; i++)
        values[i] = load_line(r, &unchecked, ir_u32(&r->builder, i));
    if (is_column_major(r) != has_columns(r, type))
        transpose(&r->builder, values);
    define_result(r, values, LANES);
}

static void read_store(Reader *r)
{
    const Type *type = matrix_type(r, value_at(r, 2)->type);
    IrNode *values[LANES], *detoured;
    memcpy(values, scalars_at(r, 2, LANES), sizeof values);
    if (is_column_major(r) != has_columns(r, type))
        transpose(&r->builder, values);
    Lines lines = lines_at(r, 1, 4, type), unchecked = find_unchecked_lines(r, &lines, &detoured);
    for (uint32_t i = 0; i < LANES; i++)
        store_line(r, &unchecked, ir_u32(&r->builder, i), values[i]);
    copy_lines(r, &lines, &unchecked, detoured);
}

/* ---- Products ---- */

/* Sums of LANES products of bytes are exact as floats. */
static void factors_at(Reader *r, uint32_t index, IrNode *factors[LANES])
{
    IrType type = matrix_type(r, value_at(r, index)->type)->scalar;
    if (!ir_is_float(type) && type != IR_I8)
        reject_instruction(r, "multiplies a type that the device does not offer");
    memcpy(factors, scalars_at(r, index, LANES), LANES * sizeof *factors);
}

static IrNode *add_integers(Builder *b, IrNode *product, IrNode *sum, uint32_t operands)
{
    product = ir_convert(b, IR_FLOAT_TO_S, sum->type, product);
    if (operands & SpvCooperativeMatrixOperandsSaturatingAccumulationKHRMask)
        return ir_add_saturating(b, product, sum,
                                 operands & SpvCooperativeMatrixOperandsMatrixResultSignedComponentsKHRMask);
    return ir_binary(b, IR_IADD, product, sum);
}

/* A row of the result is a sum of B's rows, and a column is a sum of A's columns. */
static void read_multiply_add(Reader *r)
{
    enum { A = 3, B, C };
    Builder *b = &r->builder;
    uint32_t operands = word_count(r) > 6 ? word(r, 6) : 0, layout = 0;
    uint32_t vectors = has_columns(r, result_type(r)) ? A : B;
    IrNode *inputs[3][LANES];
    for (uint32_t index = A; index <= B; index++) {
        uint32_t is_signed = SpvCooperativeMatrixOperandsMatrixASignedComponentsKHRMask << (index - A);
        factors_at(r, index, inputs[index != vectors]);
        if (operands & is_signed)
            layout |= index == vectors ? IR_VECTORS_SIGNED : IR_FACTORS_SIGNED;
        if (has_columns(r, value_at(r, index)->type) == (index == A))
            layout |= index == vectors ? IR_VECTORS_BY_TERM : IR_FACTORS_BY_TERM;
    }
    Numbers sums = numbers_like(r, C, LANES);
    bool is_float = sums.at[0]->type == IR_F32;
    for (uint32_t i = 0; i < LANES; i++)
        inputs[2][i] = is_float ? sums.at[i] : ir_float(b, IR_F32, 0);
    IrNode *product = ir_op(b, IR_PRODUCT, IR_F32, layout, 3 * LANES, (IrNode **)inputs);
    for (uint32_t i = 0; i < LANES; i++) {
        IrNode *line = ir_extract(b, product, i);
        sums.at[i] = is_float ? line : add_integers(b, line, sums.at[i], operands);
    }
    define_result(r, sums.at, LANES);
}

bool read_cooperative_length(Reader *r)
{
    if (opcode(r) != SpvOpCooperativeMatrixLengthKHR)
        return false;
    define_result(r, (IrNode *[]){ir_u32(&r->builder, LANES)}, 1);
    return true;
}

bool read_cooperative(Reader *r)
{
    switch (opcode(r)) {
    case SpvOpCooperativeMatrixLoadKHR: read_load(r); return true;
    case SpvOpCooperativeMatrixStoreKHR: read_store(r); return true;
    case SpvOpCooperativeMatrixMulAddKHR: read_multiply_add(r); return true;
    default: return read_cooperative_length(r);
    }
}
