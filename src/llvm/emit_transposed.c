/* Vectors at scattered addresses, as in arrays of structures. One 16-byte access for each lane and a
 * transposition are several times faster than a gather or scatter for each component. Lanes outside the mask
 * go to harmless memory, so nothing branches. */
#include "emit_memory.h"

/* Each costs LLVM about a millisecond. */
enum { MAX_TRANSPOSED_ACCESSES = 32 };

bool should_transpose(Emitter *e, IrType type, uint32_t components)
{
    return e->shader->optimise && ir_bits(type) == 32 && components > 1 &&
           e->transposed_count++ < MAX_TRANSPOSED_ACCESSES;
}

/* They are read back one by one, which is faster than the extracts that LLVM would make of that. */
static void spill_addresses(Emitter *e, const IrNode *access, LLVMValueRef mask, LLVMValueRef harmless)
{
    LLVMValueRef addresses =
        LLVMBuildSelect(e->builder, mask, lane_addresses(e, access), splat(e, harmless), "");
    LLVMValueRef spill = LLVMBuildStore(e->builder, addresses, e->image_arguments);
    LLVMSetAlignment(spill, alignof(ImageArguments));
    LLVMSetVolatile(spill, true);
}

static LLVMValueRef spilled_address(Emitter *e, size_t lane)
{
    LLVMValueRef address = load(e, e->pointer, offset_by(e, e->image_arguments, lane * sizeof(void *)));
    LLVMSetVolatile(address, true);
    return address;
}

LLVMValueRef mix_quads(Emitter *e, LLVMValueRef low, LLVMValueRef high, const uint32_t choices[4])
{
    uint32_t sources[LANES];
    for (uint32_t lane = 0; lane < LANES; lane++)
        sources[lane] = lane / 4 * 4 + choices[lane % 4] % 4 + choices[lane % 4] / 4 * e->lanes;
    return LLVMBuildShuffleVector(e->builder, low, high, constant_lanes(e, sources, e->lanes), "");
}

void transpose_quads(Emitter *e, LLVMValueRef rows[4])
{
    static const uint32_t WOVEN[2][4] = {{0, 4, 1, 5}, {2, 6, 3, 7}},
                          JOINED[2][4] = {{0, 1, 4, 5}, {2, 3, 6, 7}};
    LLVMValueRef upper[2], lower[2];
    for (uint32_t half = 0; half < 2; half++) {
        upper[half] = mix_quads(e, rows[0], rows[1], WOVEN[half]);
        lower[half] = mix_quads(e, rows[2], rows[3], WOVEN[half]);
    }
    for (uint32_t row = 0; row < 4; row++)
        rows[row] = mix_quads(e, upper[row / 2], lower[row / 2], JOINED[row % 2]);
}

void load_transposed(Emitter *e, const IrNode *node, LLVMValueRef mask)
{
    uint32_t components = (uint32_t)node->immediate;
    LLVMTypeRef type = LLVMVectorType(e->types[node->type], components);
    LLVMValueRef rows[4], results = local(e, LLVMArrayType2(vector_type(e, node->type), components));
    spill_addresses(e, node, mask, e->constant_data);
    for (uint32_t row = 0; row < 4; row++) {
        LLVMValueRef quads[QUADS];
        for (uint32_t quad = 0; quad < QUADS; quad++)
            quads[quad] =
                slice(e, load(e, type, spilled_address(e, 4 * quad + row)), LLVMGetPoison(type), 0, 4);
        rows[row] = concatenate(e, quads, QUADS);
    }
    transpose_quads(e, rows);
    for (uint32_t component = 0; component < components; component++)
        store(e, rows[component], offset_by(e, results, component * sizeof(Lanes)));
    e->source = (Source){FROM_LANES, results};
}

void store_transposed(Emitter *e, const IrNode *node, LLVMValueRef mask)
{
    uint32_t components = node->operand_count - FIRST_VALUE;
    LLVMValueRef rows[4];
    for (uint32_t row = 0; row < 4; row++)
        rows[row] = vector(e, node->operands[FIRST_VALUE + MIN(row, components - 1)]);
    transpose_quads(e, rows);
    spill_addresses(e, node, mask, offset_by(e, e->image_arguments, LANES * sizeof(void *)));
    for (uint32_t lane = 0; lane < LANES; lane++)
        store(e, slice(e, rows[lane % 4], rows[lane % 4], lane / 4 * 4, components),
              spilled_address(e, lane));
}
