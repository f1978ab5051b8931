/* Products of cooperative matrices. Both factors wait in memory, and as many lines of sums as fit stay in
 * registers while the terms go by. Each term is a vector times scalars that its multiply-adds load. */
#include "emit_memory.h"

enum { MATRIX_BYTES = LANES * sizeof(Lanes) };

/* Each of these takes the quads in `choices` from two vectors laid end to end. */
static LLVMValueRef pick_quads(Emitter *e, LLVMValueRef low, LLVMValueRef high, const uint32_t choices[QUADS])
{
    uint32_t sources[LANES];
    for (uint32_t lane = 0; lane < LANES; lane++)
        sources[lane] = 4 * choices[lane / 4] + lane % 4;
    return LLVMBuildShuffleVector(e->builder, low, high, constant_lanes(e, sources, LANES), "");
}

/* Within each block of 4x4, and then the blocks. */
static void transpose(Emitter *e, LLVMValueRef lines[LANES])
{
    static const uint32_t HALVES[2][QUADS] = {{0, 1, 4, 5}, {2, 3, 6, 7}},
                          ALTERNATE[2][QUADS] = {{0, 2, 4, 6}, {1, 3, 5, 7}};
    for (uint32_t first = 0; first < LANES; first += 4)
        transpose_quads(e, lines + first);
    for (uint32_t i = 0; i < 4; i++) {
        LLVMValueRef upper[2], lower[2];
        for (uint32_t half = 0; half < 2; half++) {
            upper[half] = pick_quads(e, lines[i], lines[4 + i], HALVES[half]);
            lower[half] = pick_quads(e, lines[8 + i], lines[12 + i], HALVES[half]);
        }
        for (uint32_t block = 0; block < QUADS; block++)
            lines[4 * block + i] = pick_quads(e, upper[block / 2], lower[block / 2], ALTERNATE[block % 2]);
    }
}

void emit_transpose(Emitter *e, const IrNode *node)
{
    e->source = (Source){FROM_WORDS};
    for (uint32_t i = 0; i < LANES; i++)
        e->source.words[i] = vector(e, node->operands[i]);
    transpose(e, e->source.words);
}

static LLVMValueRef new_matrix(Emitter *e)
{
    LLVMValueRef memory = local(e, LLVMArrayType2(e->types[IR_I8], MATRIX_BYTES));
    LLVMSetAlignment(memory, sizeof(Lanes));
    return memory;
}

static LLVMValueRef as_floats(Emitter *e, const IrNode *line, bool is_signed)
{
    LLVMBuilderRef b = e->builder;
    LLVMTypeRef floats = vector_type(e, IR_F32), words = vector_type(e, IR_I32);
    LLVMValueRef value = vector(e, line);
    switch (line->type) {
    case IR_I8: return LLVMBuildCast(b, is_signed ? LLVMSIToFP : LLVMUIToFP, value, floats, "");
    case IR_F16: return LLVMBuildFreeze(b, LLVMBuildFPExt(b, as_half(e, value), floats, ""), "");
    case IR_BF16:
        return LLVMBuildBitCast(
            b, LLVMBuildShl(b, LLVMBuildZExt(b, value, words, ""), constant_like(words, 16), ""), floats, "");
    default: return value;
    }
}

enum { VECTORS, FACTORS };

/* Memory keeps what an earlier product of the same list has put there, unless a stop has come between. */
static LLVMValueRef stage(Emitter *e, const IrNode *product, size_t which)
{
    IrNode *const *lines = product->operands + which * LANES;
    bool is_transposed = which == VECTORS && !(product->immediate & IR_VECTORS_BY_TERM);
    bool is_signed = product->immediate & IR_VECTORS_SIGNED << which;
    Staged *oldest = e->staged;
    for (Staged *staged = e->staged; staged < e->staged + STAGED_MATRICES; staged++) {
        if (staged->list == product->parent && staged->is_transposed == is_transposed &&
            staged->is_signed == is_signed && !memcmp(staged->lines, lines, LANES * sizeof *lines)) {
            staged->last_use = e->node_count;
            return staged->memory;
        }
        oldest = staged->last_use < oldest->last_use ? staged : oldest;
    }
    *oldest = (Staged){.memory = oldest->memory ? oldest->memory : new_matrix(e),
                       .list = product->parent,
                       .lines = lines,
                       .is_transposed = is_transposed,
                       .is_signed = is_signed,
                       .last_use = e->node_count};
    LLVMValueRef values[LANES];
    for (uint32_t i = 0; i < LANES; i++)
        values[i] = as_floats(e, lines[i], is_signed);
    if (is_transposed)
        transpose(e, values);
    for (uint32_t i = 0; i < LANES; i++)
        store(e, values[i], offset_by(e, oldest->memory, i * sizeof(Lanes)));
    return oldest->memory;
}

/* The last line of a matrix whose lines were just loaded, one after another; otherwise NULL. */
static const IrNode *last_loaded(const IrNode *product, IrNode *const *lines)
{
    for (uint32_t i = 0; i < LANES; i++)
        if (lines[i]->op != IR_EXTRACT || lines[i]->parent != product->parent ||
            !(lines[i]->operands[0]->flags & IR_ALL_LANES) || (i && lines[i]->number < lines[i - 1]->number))
            return NULL;
    return lines[LANES - 1];
}

/* Two matrices fill all the registers, so each goes to memory as soon as it is there. */
void note_loaded_matrices(Emitter *e, const IrNode *list)
{
    ir_for_each (node, list) {
        for (size_t which = VECTORS; node->op == IR_PRODUCT && which <= FACTORS; which++) {
            const IrNode *last = last_loaded(node, node->operands + which * LANES);
            if (last && !e->emitted[last->number].product)
                e->emitted[last->number] = (Emitted){.product = node, .is_of_factors = which == FACTORS};
        }
    }
}

void stage_early(Emitter *e, const IrNode *line)
{
    const Emitted *emitted = &e->emitted[line->number];
    if (emitted->product)
        stage(e, emitted->product, emitted->is_of_factors);
}

/* Where the scalars of a product are: so many bytes apart from line to line, and from term to term. */
typedef struct {
    LLVMValueRef first;
    uint64_t line_step, term_step;
} Factors;

/* Through pointers that move on, since an indexed operand costs some processors a second operation. */
static void add_terms(Emitter *e, LLVMValueRef vectors, Factors factors, LLVMValueRef *sums, uint32_t count)
{
    LLVMTypeRef type = vector_type(e, IR_F32);
    LLVMValueRef cells[LANES], next_vector = local(e, e->pointer), next_factors = local(e, e->pointer);
    for (uint32_t i = 0; i < count; i++)
        store(e, sums[i], cells[i] = local(e, type));
    store(e, vectors, next_vector);
    store(e, factors.first, next_factors);
    LLVMValueRef end = offset_by(e, vectors, MATRIX_BYTES);
    LLVMBasicBlockRef head = new_block(e);
    continue_in(e, head);
    vectors = load(e, e->pointer, next_vector);
    LLVMValueRef scalars = load(e, e->pointer, next_factors), term = load(e, type, vectors);
    for (uint32_t i = 0; i < count; i++) {
        LLVMValueRef factor =
            splat(e, load(e, e->types[IR_F32], offset_by(e, scalars, i * factors.line_step)));
        sums[i] =
            intrinsic(e, "llvm.fma", &type, 1, (LLVMValueRef[]){term, factor, load(e, type, cells[i])}, 3);
        store(e, sums[i], cells[i]);
    }
    vectors = offset_by(e, vectors, sizeof(Lanes));
    store(e, vectors, next_vector);
    store(e, offset_by(e, scalars, factors.term_step), next_factors);
    repeat_while(e, LLVMBuildICmp(e->builder, LLVMIntNE, vectors, end, ""), head);
    /* split.c stores a value where it is made, which must not be in the loop. */
    for (uint32_t i = 0; i < count; i++)
        sums[i] = LLVMBuildFreeze(e->builder, sums[i], "");
}

/* For narrower registers: a loop over blocks of the sums, which wait in memory too. */
static void add_terms_in_blocks(Emitter *e, LLVMValueRef vectors, Factors factors, LLVMValueRef *sums,
                                uint32_t count)
{
    LLVMTypeRef type = vector_type(e, IR_F32);
    e->sums = e->sums ? e->sums : new_matrix(e);
    for (uint32_t i = 0; i < LANES; i++)
        store(e, sums[i], offset_by(e, e->sums, i * sizeof(Lanes)));
    CountedLoop blocks = begin_counting(e);
    LLVMValueRef block =
        LLVMBuildGEP2(e->builder, LLVMArrayType2(type, count), e->sums, &blocks.index, 1, "");
    factors.first = LLVMBuildGEP2(e->builder, LLVMArrayType2(e->types[IR_I8], count * factors.line_step),
                                  factors.first, &blocks.index, 1, "");
    for (uint32_t i = 0; i < count; i++)
        sums[i] = load(e, type, offset_by(e, block, i * sizeof(Lanes)));
    add_terms(e, vectors, factors, sums, count);
    for (uint32_t i = 0; i < count; i++)
        store(e, sums[i], offset_by(e, block, i * sizeof(Lanes)));
    end_counting(e, &blocks, int32(e, LANES / count));
    for (uint32_t i = 0; i < LANES; i++)
        sums[i] = load(e, type, offset_by(e, e->sums, i * sizeof(Lanes)));
}

void emit_product(Emitter *e, const IrNode *node)
{
    /* Two units with a latency of four want eight registers of sums. Without them, each is a call. */
    static const uint32_t LINES_AT_ONCE[ISA_COUNT] = {
        [ISA_BASELINE] = 1, [ISA_AVX2] = 4, [ISA_AVX512] = LANES};
    LLVMValueRef vectors = stage(e, node, VECTORS);
    bool is_by_term = node->immediate & IR_FACTORS_BY_TERM;
    Factors factors = {.first = stage(e, node, FACTORS),
                       .line_step = is_by_term ? sizeof(float) : sizeof(Lanes),
                       .term_step = is_by_term ? sizeof(Lanes) : sizeof(float)};
    e->source = (Source){FROM_WORDS};
    for (uint32_t i = 0; i < LANES; i++)
        e->source.words[i] = vector(e, node->operands[2 * LANES + i]);
    uint32_t count = LINES_AT_ONCE[e->isa];
    (count == LANES ? add_terms : add_terms_in_blocks)(e, vectors, factors, e->source.words, count);
}
