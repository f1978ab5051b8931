/* What the emit_*.c files share. A linear value is held as lane 0's scalar, a varying one as a vector. */
#pragma once

#include "ir.h"

#include <llvm-c/Core.h>

/* What the EXTRACT nodes that follow a load or an image instruction take their components from. */
typedef struct {
    enum { FROM_SCALARS, FROM_INTERLEAVED, FROM_GROUP, FROM_LANES, FROM_WORDS } kind;
    LLVMValueRef value; /* an address, or the loaded data */
    uint32_t interleave;
    LLVMValueRef words[LANES];
} Source;

/* Matrices that recent products have put in memory, where later ones may find them; see emit_matrices.c. */
enum { STAGED_MATRICES = 8 };
typedef struct {
    LLVMValueRef memory;
    const IrNode *list; /* NULL if it holds nothing */
    IrNode *const *lines;
    bool is_transposed, is_signed;
    uint32_t last_use;
} Staged;

/* What has been made for a node. */
typedef struct {
    LLVMValueRef value;      /* for a phi, its cell */
    LLVMValueRef next_value; /* of a phi, during a jump */
    const IrNode *preset;    /* what a phi of a masked block starts as */
    /* Of the last line of a matrix. */
    const IrNode *product;
    bool is_of_factors;
    /* Of a construct. */
    LLVMBasicBlockRef label; /* its end; or a loop's head */
    LLVMValueRef arrivals;   /* holds the lanes that have jumped to it, if that is not all that entered */
    LLVMValueRef switched;   /* of an if: the lanes that came to the first case of its switch */
} Emitted;

typedef struct {
    IrShader *shader;
    Emitted *emitted; /* by node */
    Isa isa;
    uint32_t lanes; /* the shader's lane_count */
    LLVMContextRef context;
    LLVMModuleRef module;
    LLVMValueRef function;
    LLVMBuilderRef builder, alloca_builder;
    LLVMTypeRef pointer, half, types[IR_F64 + 1]; /* 16-bit floats are held as integers */

    LLVMValueRef call, constant_data, inputs, outputs, samples;
    LLVMValueRef item, subgroup, frame;
    LLVMValueRef active;          /* the lanes that run the current node; never none where it could matter */
    LLVMValueRef image_arguments; /* also scratch space for other accesses */
    Source source;
    Staged staged[STAGED_MATRICES];
    LLVMValueRef sums; /* memory for those of a product */
    uint32_t accesses_by_lane, one_address_tries, node_count;

    /* For barriers and pauses. */
    LLVMValueRef resume_switch, any_waiting, any_paused;
    LLVMValueRef frame_index;
    uint32_t pause_count;
    LLVMBasicBlockRef next_subgroup;
} Emitter;

/* ---- emit_values.c ---- */

LLVMTypeRef vector_type(const Emitter *e, IrType type);
LLVMTypeRef node_type(const Emitter *e, const IrNode *node);
LLVMValueRef int32(const Emitter *e, uint32_t value);
LLVMValueRef constant_like(LLVMTypeRef type, uint64_t value);
LLVMValueRef float_like(LLVMTypeRef type, double value);
LLVMValueRef constant_lanes(const Emitter *e, const uint32_t *values, uint32_t count);
/* Element i is first + (i % period) * step + (i / period) * jump. */
LLVMValueRef lane_pattern(const Emitter *e, uint32_t count, uint32_t first, uint32_t period, uint32_t step,
                          uint32_t jump);
LLVMValueRef splat(Emitter *e, LLVMValueRef scalar);
/* `count` consecutive elements of two vectors laid end to end. */
LLVMValueRef slice(Emitter *e, LLVMValueRef low, LLVMValueRef high, uint32_t first, uint32_t count);
LLVMValueRef concatenate(Emitter *e, LLVMValueRef *parts, uint32_t count); /* a power of two of them */
LLVMValueRef as_pointer(Emitter *e, const IrNode *address);                /* a uniform one */

/* The value as it is held; the same as a vector; and whichever suits the node that uses it. */
LLVMValueRef held(Emitter *e, const IrNode *value);
LLVMValueRef vector(Emitter *e, const IrNode *value);
LLVMValueRef operand(Emitter *e, const IrNode *user, uint32_t index);
void define(Emitter *e, const IrNode *node, LLVMValueRef value);

LLVMValueRef local(Emitter *e, LLVMTypeRef type);
LLVMValueRef offset_by(Emitter *e, LLVMValueRef address, uint64_t bytes);
/* With an alignment of 1, which x86 does not mind. */
LLVMValueRef load(Emitter *e, LLVMTypeRef type, LLVMValueRef address);
void store(Emitter *e, LLVMValueRef value, LLVMValueRef address);
/* Where a phi, or a value that lives across a barrier, is kept. */
LLVMValueRef cell_of(Emitter *e, const IrNode *node);
#define CALL_FIELD(e, field, type) load(e, type, offset_by(e, (e)->call, offsetof(ShaderCall, field)))

LLVMValueRef intrinsic(Emitter *e, const char *name, LLVMTypeRef *overloads, size_t overload_count,
                       LLVMValueRef *arguments, unsigned count);
LLVMValueRef lane_bits(Emitter *e, LLVMValueRef mask); /* as i32 */
LLVMValueRef any_lane(Emitter *e, LLVMValueRef mask);
LLVMValueRef lowest_bit(Emitter *e, LLVMValueRef bits);
LLVMBasicBlockRef new_block(Emitter *e);
void continue_in(Emitter *e, LLVMBasicBlockRef block); /* branches there, unless the code has already left */

void mark_as_seldom_taken(Emitter *e, LLVMValueRef branch);
bool is_in_loop(const IrNode *node);
LLVMValueRef element_at(Emitter *e, IrType type, LLVMValueRef array, LLVMValueRef index);

/* A loop that runs while any lane of a mask is left. */
typedef struct {
    LLVMValueRef cell, left, lane;
    LLVMBasicBlockRef head, end;
} LaneLoop;
LaneLoop begin_lane_loop(Emitter *e, LLVMValueRef mask);
void end_lane_loop(Emitter *e, const LaneLoop *loop, LLVMValueRef done); /* bits; NULL for its own lane */

/* One that runs at least once. */
typedef struct {
    LLVMValueRef cell, index;
    LLVMBasicBlockRef head;
} CountedLoop;
CountedLoop begin_counting(Emitter *e);
void end_counting(Emitter *e, const CountedLoop *loop, LLVMValueRef count);
void repeat_while(Emitter *e, LLVMValueRef condition, LLVMBasicBlockRef head);

/* ---- The nodes ---- */

LLVMValueRef emit_arithmetic(Emitter *e, const IrNode *node);
LLVMValueRef as_half(Emitter *e, LLVMValueRef bits); /* one, or a vector */
void emit_load(Emitter *e, const IrNode *node);
LLVMValueRef emit_extract(Emitter *e, const IrNode *node);
void emit_store(Emitter *e, const IrNode *node);
LLVMValueRef emit_atomic(Emitter *e, const IrNode *node);
void emit_image(Emitter *e, const IrNode *node);
void emit_sample_items(Emitter *e, const IrNode *node);
LLVMValueRef emit_interpolate(Emitter *e, const IrNode *node);
LLVMValueRef emit_check(Emitter *e, const IrNode *node);
void note_loaded_matrices(Emitter *e, const IrNode *list);
void stage_early(Emitter *e, const IrNode *line);
void emit_transpose(Emitter *e, const IrNode *node);
void emit_product(Emitter *e, const IrNode *node);
LLVMValueRef emit_dot_bytes(Emitter *e, const IrNode *node);
LLVMValueRef emit_native(Emitter *e, const IrNode *node);
void emit_texels(Emitter *e, const IrNode *node);
void emit_runs(Emitter *e, const IrNode *node);
void emit_store_runs(Emitter *e, const IrNode *node);
void emit_invoke(Emitter *e, const IrNode *node);
LLVMValueRef emit_rays(Emitter *e, const IrNode *node);
LLVMValueRef emit_check_result(Emitter *e, const IrNode *node);
void emit_poll(Emitter *e, const IrNode *node);
/* A paused subgroup's, which follow those of the samples taken ahead. */
LLVMValueRef paused_arguments(Emitter *e, LLVMValueRef frame_index);
LLVMValueRef request_in(Emitter *e, LLVMValueRef frame);
void emit_pause(Emitter *e);
void emit_serving(Emitter *e, LLVMValueRef frames, LLVMValueRef count);
LLVMValueRef emit_reread(Emitter *e, const IrNode *node);
void emit_barrier(Emitter *e, const IrNode *node);
void emit_items(Emitter *e, IrNode *items);
void emit_list(Emitter *e, IrNode *list);

/* ---- emit_memory.c ---- */

LLVMValueRef lanes_in_bounds(Emitter *e, const IrNode *access); /* among the active ones */
void prefetch(Emitter *e, LLVMValueRef address);
