/* The passes over the IR, a file each. translate.c puts them in order. */
#pragma once

#include "builder.h"

#include <stdio.h>

/* Turns the variables that only constants index into values. The IR must be rebuilt afterwards. */
bool ir_promote_variables(IrShader *shader);

/* Decides where the remaining variables live, and gives a Rewrite for their loads and stores. */
void ir_place_variables(IrShader *shader);
IrNode *ir_lower_variable_access(Builder *b, const IrNode *access);

/* Sets IrNode.mark on exactly those nodes and phis that the shader's effects depend on. */
void ir_mark_live(IrShader *shader);

/* How many times to copy a loop's body in place of the loop; 0 to leave it. */
uint32_t ir_unroll_count(IrNode *loop);

/* Copies the live nodes through the builder, which folds and numbers them again. On the way it drops constant
 * branches, unrolls loops and turns short branches into selections. Returns whether it changed control flow.
 * `rewrite`, if given, may emit something else for a node, and otherwise returns NULL. */
typedef IrNode *Rewrite(Builder *b, const IrNode *node);
bool ir_rebuild(IrShader *shader, Rewrite *rewrite);

/* Moves pure nodes out of the loops that they do not depend on, the loop over items included. */
void ir_hoist_invariants(IrShader *shader);

/* Lets workers keep sums that nothing reads until the end of a call. Needs invariants hoisted. */
bool ir_defer_sums(IrShader *shader);

/* Takes a fragment shader's samples for all items at once. Needs invariants hoisted; if it returns true, the
 * IR must be rebuilt. */
bool ir_sample_ahead(IrShader *shader);

/* Finds each value's IrShape, and which constructs need masks. */
void ir_analyse_shapes(IrShader *shader);

/* Gives a place in the frame to all that lives across a barrier. Needs shapes. */
void ir_split_at_barriers(IrShader *shader);

/* For INLAY_TIMEOUT. It comes after the optimisations, so that it changes no result. */
void ir_insert_polls(IrShader *shader, const ShaderSource *source);
/* These add text to the constant data, and return its offset. */
uint32_t ir_add_text(IrShader *shader, const char *text);
uint32_t ir_add_shader_name(IrShader *shader, const ShaderSource *source);

void ir_print(IrShader *shader, FILE *out);

/* Fails the translation if the IR breaks a rule of ir.h. */
void ir_validate(IrShader *shader);

/* What a node's operand stands for, after promotion has linked loads to their values. */
static inline IrNode *ir_resolve(IrNode *value)
{
    return value->op == IR_VARIABLE_LOAD && value->link ? value->link : value;
}
