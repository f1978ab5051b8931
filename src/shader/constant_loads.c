/* A uniform buffer may be the same memory as a storage buffer or image that the shader writes. So its loads
 * start as ordinary ones, and become pure, to be shared and hoisted, only where that cannot show.
 *
 * Precondition: no write or atomic can run before the load in its invocation. Another invocation's write
 * could only be ordered before it by an atomic, by an interlock, or by a barrier, which the write then
 * precedes. */
#include "passes.h"

/* The first node that may run after a side effect; NULL if there are none. */
static const IrNode *find_limit(IrShader *shader)
{
    ir_walk (node, shader->root) {
        if (!ir_has_side_effect(node))
            continue;
        const IrNode *limit = node;
        for (const IrNode *outer = node; outer; outer = outer->parent)
            if (outer->op == IR_LOOP || (outer->op == IR_ITEMS && shader->info.interlocked))
                limit = outer;
        return limit;
    }
    return NULL;
}

void ir_find_constant_loads(IrShader *shader)
{
    const IrNode *limit = find_limit(shader);
    for (IrNode *node = shader->root->first; node != limit; node = ir_walk_next(node, shader->root))
        if (node->flags & IR_UNIFORM_BUFFER)
            node->flags |= IR_READ_ONLY;
}
