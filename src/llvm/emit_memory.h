/* What the files that emit loads and stores share. */
#pragma once

#include "emitter.h"

/* The operands of an access. */
enum { BASE, OFFSET, BOUND, FIRST_VALUE };

/* ---- emit_memory.c ---- */

LLVMValueRef lane_addresses(Emitter *e, const IrNode *access);
LLVMValueRef interleave_mask(Emitter *e, LLVMValueRef mask, uint32_t interleave, uint32_t components);
LLVMValueRef interleave_values(Emitter *e, const IrNode *node, uint32_t interleave);
LLVMValueRef masked_load(Emitter *e, const char *name, LLVMTypeRef type, LLVMValueRef address,
                         LLVMValueRef mask);
void masked_store(Emitter *e, const char *name, LLVMValueRef value, LLVMValueRef address, LLVMValueRef mask);
void load_scattered(Emitter *e, const IrNode *node, LLVMValueRef mask);
void store_scattered(Emitter *e, const IrNode *node, LLVMValueRef mask);

/* ---- emit_transposed.c ---- */

enum { QUADS = LANES / 4 };

/* The same choice in each quad: 0 to 3 from `low`, and 4 to 7 from `high`. */
LLVMValueRef mix_quads(Emitter *e, LLVMValueRef low, LLVMValueRef high, const uint32_t choices[4]);
void transpose_quads(Emitter *e, LLVMValueRef rows[4]);
bool should_transpose(Emitter *e, IrType type, uint32_t components);
void load_transposed(Emitter *e, const IrNode *node, LLVMValueRef mask);
void store_transposed(Emitter *e, const IrNode *node, LLVMValueRef mask);

/* ---- emit_halves.c ---- */

bool may_keep_together(const Emitter *e, const IrNode *access, IrType type);
void load_halves(Emitter *e, const IrNode *node);
bool should_try_one_address(Emitter *e, const IrNode *load);
void load_one_address_or_many(Emitter *e, const IrNode *node);
void store_halves(Emitter *e, const IrNode *node, LLVMValueRef mask);
