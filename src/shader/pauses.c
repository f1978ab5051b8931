/* A kernel is twice as fast with many batches as with one, since it can then overlap them. So at a sample, a
 * gather or a read, a subgroup leaves a request and pauses while the others come that far. One call then
 * serves them all.
 *
 *   A1 sample B1   A2 sample B2     becomes     A1 A2   sample both   B1 B2
 *
 * Precondition: no result depends on the order in which subgroups run. Each keeps its own order and its
 * barriers, so that holds without atomics, unless the shader has a data race. Fragments of one pixel write in
 * a known order, so a fragment shader must write no memory at all. */
#include "passes.h"

/* Beyond this, a frame for each subgroup would crowd the cache. */
enum { MAX_PRIVATE_BYTES = 8 << 10 };

static bool may_interleave(IrShader *shader)
{
    Stage stage = shader->info.stage;
    if (stage != STAGE_FRAGMENT && (stage != STAGE_COMPUTE || shader->subgroup_count == 1))
        return false;
    ir_walk (node, shader->root)
        if (node->op == IR_ATOMIC || (stage == STAGE_FRAGMENT && ir_has_side_effect(node)))
            return false;
    return shader->private_bytes <= MAX_PRIVATE_BYTES;
}

void ir_pause_at_images(IrShader *shader)
{
    if (!may_interleave(shader))
        return;
    ir_walk (node, shader->root) {
        if (node->op == IR_IMAGE && ir_image_function(node) <= IMAGE_READ && !ir_is_pure(node) &&
            !(node->flags & IR_SELDOM_RUNS)) {
            node->flags |= IR_PAUSES;
            shader->pause_count++;
        }
    }
    if (shader->pause_count)
        shader->sample_bytes += ir_frame_count(shader) * sizeof(ImageArguments);
}
