/* What the files that emit loads and stores share. An access without an IrGroup is a group of one here. */
#pragma once

#include "emitter.h"

enum { WORD_BYTES = sizeof(uint32_t), MAX_GROUP_WORDS = IR_MAX_GROUP_BYTES / WORD_BYTES, QUADS = LANES / 4 };

/* Each lane's bytes of a group, from the first. Those that no member has hold anything. */
typedef struct {
    LLVMValueRef at[MAX_GROUP_WORDS];
} Words;

static inline uint32_t words_in(const IrGroup *group)
{
    return DIVIDE_UP(group->bytes, WORD_BYTES);
}

/* ---- emit_memory.c ---- */

LLVMValueRef interleave_mask(Emitter *e, LLVMValueRef mask, uint32_t interleave, uint32_t components);
LLVMValueRef masked_load(Emitter *e, const char *name, LLVMTypeRef type, LLVMValueRef address,
                         LLVMValueRef mask);
void masked_store(Emitter *e, const char *name, LLVMValueRef value, LLVMValueRef address, LLVMValueRef mask);
bool is_full(LLVMValueRef mask);

/* ---- emit_words.c ---- */

/* Of each lane, to the byte of the group that is `start`. */
LLVMValueRef group_offsets(Emitter *e, const IrGroup *group, uint32_t start);
/* The offsets below this have `bytes` in bounds. */
LLVMValueRef group_limit(Emitter *e, const IrGroup *group, uint32_t bytes);
bool is_in_bounds(const IrGroup *group);                                       /* as proven */
LLVMValueRef at_offset(Emitter *e, const IrNode *access, LLVMValueRef offset); /* from a uniform base */
/* `bits` has up to a word, and zeros above that. */
void put_bytes(Emitter *e, Words *words, uint32_t start, LLVMValueRef bits, uint32_t count);
LLVMValueRef take_value(Emitter *e, const LLVMValueRef *words, uint32_t start, IrType type);
Words stored_words(Emitter *e, const IrGroup *group);
Words zero_outside(Emitter *e, Words words, LLVMValueRef mask);
/* Where the shader can see what they hold, that must not depend on how it was loaded. */
Words zero_idle_lanes(Emitter *e, Words words);

/* A fast way, and another for when `fails` holds; that may be NULL. Each hands over what it has loaded. */
typedef struct {
    LLVMBasicBlockRef otherwise, done;
    Words cells;
} Attempt;
Attempt begin_attempt(Emitter *e, LLVMValueRef fails, bool usually_works);
bool begin_other_way(Emitter *e, Attempt *attempt, Words loaded); /* false if there is none */
Words end_attempt(Emitter *e, Attempt *attempt, Words loaded);

/* ---- emit_scattered.c ---- */

/* The same choice in each quad: 0 to 3 from `low`, and 4 to 7 from `high`. */
LLVMValueRef mix_quads(Emitter *e, LLVMValueRef low, LLVMValueRef high, const uint32_t choices[4]);
void transpose_quads(Emitter *e, LLVMValueRef rows[4]);

/* Where each lane's bytes are, all of them safe to touch. */
typedef struct {
    LLVMValueRef base;        /* if the spilled ones are offsets */
    const IrPattern *pattern; /* NULL if each lane is on its own */
    LLVMValueRef of_leaders[LANES];
} Places;
Places spill_offsets(Emitter *e, LLVMValueRef base, LLVMValueRef offsets);
LLVMValueRef place_of(Emitter *e, Places *places, uint32_t lane);
Words load_each_lane(Emitter *e, Places *places, uint32_t bytes);
void store_each_lane(Emitter *e, Places *places, Words words, uint32_t bytes);

/* These work for any addresses. `seldom` is for code that should be short rather than fast. */
Words load_scattered(Emitter *e, const IrGroup *group, bool seldom);
void store_scattered(Emitter *e, const IrGroup *group, bool seldom);

/* ---- emit_patterns.c ---- */

Words load_by_pattern(Emitter *e, const IrGroup *group);
bool store_by_pattern(Emitter *e, const IrGroup *group); /* false if the pattern is of no use */

/* ---- emit_windows.c ---- */

bool may_lie_in_windows(const Emitter *e, const IrGroup *group);
Words load_from_windows(Emitter *e, const IrGroup *group);
bool should_try_one_address(Emitter *e, const IrNode *load);
Words load_one_address_or_many(Emitter *e, const IrGroup *group);
