/* The analyses of the IR and the passes over it, a file each, which opens with the pass's precondition.
 * translate.c puts them in order. */
#pragma once

#include "builder.h"

#include <stdio.h>

/* Gives `make` an empty shader, a deep stack, and somewhere for ir_fail to go. */
typedef void IrMaker(IrShader *shader, const void *source);
VkResult ir_translate(IrMaker *make, const void *source, uint32_t dump, IrShader **shader);

/* ---- Analyses ---- */

/* Where a node stands, in the order of ir_walk and in the tree of dominators. */
typedef struct {
    uint32_t position, end; /* its own, and that of the last node inside it */
    uint32_t first_dominated, dominated_count;
} IrPlace;

/* A table by node number. Phis and leaves have no place. */
const IrPlace *ir_find_places(IrShader *shader);

static inline bool ir_contains(const IrPlace *places, const IrNode *construct, const IrNode *node)
{
    const IrPlace *outer = &places[construct->number];
    return outer->position <= places[node->number].position && places[node->number].position <= outer->end;
}

/* Whether every way to `later` passes `earlier`. */
static inline bool ir_dominates(const IrPlace *places, const IrNode *earlier, const IrNode *later)
{
    const IrPlace *above = &places[earlier->number];
    return places[later->number].first_dominated - above->first_dominated < above->dominated_count;
}

/* The outermost loop that contains `node` but not `other`, which may be NULL. NULL if there is none. */
const IrNode *ir_loop_between(const IrPlace *places, const IrNode *other, const IrNode *node);

/* Sets IrNode.is_live on exactly those nodes and phis that the shader's effects depend on. */
void ir_mark_live(IrShader *shader);
void ir_mark_used_atomics(IrShader *shader);

/* How many times to copy a loop's body in place of the loop; 0 to leave it. Needs liveness. */
uint32_t ir_unroll_count(IrNode *loop);

/* What is known of a value in lane 0: its lowest `count` bits. */
typedef struct {
    uint32_t count, bits;
} IrLowBits;

/* A table by node number, to be read through ir_low_bits, which also takes NULL. */
const IrLowBits *ir_find_low_bits(IrShader *shader);
IrLowBits ir_low_bits(const IrLowBits *table, const IrNode *value);
/* Whether each lane's result follows from that lane's operands by ir_fold, and all are booleans or words. */
bool ir_folds_by_lane(const IrNode *node);

/* Where the lanes of an access are, or probably are. Needs shapes. */
typedef struct IrGuesses IrGuesses;
IrGuesses *ir_start_guessing(IrShader *shader);
IrPattern ir_find_pattern(IrGuesses *guesses, const IrNode *access, uint32_t bytes);

/* Finds each value's IrShape, and which constructs need masks. */
void ir_analyse_shapes(IrShader *shader);

/* Fails the translation if the IR breaks a rule of ir.h. */
void ir_validate(IrShader *shader);

void ir_print(IrShader *shader, FILE *out);

/* ---- Rebuilding ---- */

typedef struct {
    bool fuses;    /* see Builder */
    bool reshapes; /* unroll loops, and turn short branches into selections */
    /* May emit something else for a node, whose operands are copies already; otherwise returns NULL. */
    IrNode *(*rewrite)(Builder *b, const IrNode *node, void *context);
    void *context;
} RebuildOptions;

/* Copies the live nodes through the builder, which folds and numbers them again, and drops constant branches.
 * Returns whether it changed control flow. */
bool ir_rebuild(IrShader *shader, RebuildOptions options);

static inline IrNode *ir_resolve(IrNode *value)
{
    return value->replacement ? value->replacement : value;
}

/* ---- Passes. Those that return true have changed something, and the IR must be rebuilt. ---- */

/* Longer variables stay in memory. */
enum { IR_MAX_TRACKED_LENGTH = 4096 };

/* Replaces the loads that only one store can reach, and must always be followed by a rebuild. False if
 * another round would find nothing new. */
bool ir_forward_stores(IrShader *shader);

/* Turns the variables that only constants index into values. */
bool ir_promote_variables(IrShader *shader);

/* Replaces every access of the remaining variables, and rebuilds. With `may_select`, it leaves some with
 * constant indices, for promotion. False if there were none. */
bool ir_lower_variables(IrShader *shader, bool may_select);

/* Makes the loads of uniform buffers pure where no write can come before them. */
void ir_find_constant_loads(IrShader *shader);

/* Moves pure nodes out of the loops that they do not depend on, the loop over items included. */
void ir_hoist_invariants(IrShader *shader);

/* Lets workers keep sums that nothing reads until the end of a call. Needs invariants hoisted. */
bool ir_defer_sums(IrShader *shader);

/* Takes a fragment shader's samples for all items at once. Needs invariants hoisted. */
bool ir_sample_ahead(IrShader *shader);

/* Lets subgroups share the calls of image functions. Needs shapes, and no rebuild may follow. */
void ir_pause_at_images(IrShader *shader);

/* Gives loads and stores their IrGroup. Needs shapes, and no rebuild may follow. */
void ir_group_accesses(IrShader *shader);

/* Gives a place in the frame to all that lives across a barrier or a pause. Needs shapes. */
void ir_lay_out_frames(IrShader *shader);

/* For INLAY_CHECK: computes the origins that its nodes ask for. It comes first, and rebuilds. */
void ir_track_origins(IrShader *shader, uint32_t hooks);

/* For INLAY_TIMEOUT. It comes after the optimisations, so that it changes no result. */
void ir_insert_polls(IrShader *shader, const ShaderSource *source);
/* These add text to the constant data, and return its offset. */
uint32_t ir_add_text(IrShader *shader, const char *text);
uint32_t ir_add_shader_name(IrShader *shader, const ShaderSource *source);
