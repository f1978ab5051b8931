/* At a barrier or a pause, the code moves on to the next subgroup, and comes back later. Whatever is wanted
 * afterwards must therefore be in the subgroup's frame. Nodes that are never wanted at once share a place. */
#include "passes.h"

/* Of a value, or of a construct's masks. */
typedef struct {
    uint32_t stretch;    /* between stops, in which it is made */
    uint32_t loop_depth; /* where it is made */
    uint32_t last_use;   /* as a position */
    bool is_kept;
    IrNode *next; /* in a list of those whose lives end together, and then of free places */
} Life;

enum { SIZE_COUNT = 8 }; /* places are powers of two, up to a vector of 64 bits */

typedef struct {
    IrShader *shader;
    const IrPlace *places;
    Life *lives;         /* by node */
    uint32_t *loop_ends; /* by depth: the positions of the ends of the loops around the walk */
    uint32_t stretch, loop_depth;
    IrNode **ending; /* by position */
    IrNode *vacated[SIZE_COUNT];
} Framing;

static bool is_stop(const IrNode *node)
{
    return node->op == IR_BARRIER || node->flags & IR_PAUSES;
}

/* ---- What is kept, and for how long ---- */

static void begin_life(Framing *framing, const IrNode *node, uint32_t end)
{
    framing->lives[node->number] =
        (Life){.stretch = framing->stretch, .loop_depth = framing->loop_depth, .last_use = end};
}

static void note_uses(Framing *framing, const IrNode *user, uint32_t position)
{
    for (uint32_t i = 0; i < user->operand_count; i++) {
        const IrNode *value = user->operands[i];
        if (!value->parent || value->parent == framing->shader->root || ir_is_reread(value) ||
            ir_is_frame_address(value))
            continue;
        Life *life = &framing->lives[value->number];
        bool is_in_inner_loop = life->loop_depth < framing->loop_depth;
        life->last_use =
            MAX(life->last_use, is_in_inner_loop ? framing->loop_ends[life->loop_depth] : position);
        life->is_kept |= life->stretch != framing->stretch;
    }
}

static void find_lives(Framing *framing, IrNode *list)
{
    ir_for_each (node, list) {
        const IrPlace *place = &framing->places[node->number];
        note_uses(framing, node, place->position);
        framing->stretch += is_stop(node);
        begin_life(framing, node, place->end);
        if (!ir_is_construct(node))
            continue;
        bool has_stop = node->flags & IR_HAS_STOP, is_loop = node->op == IR_LOOP;
        framing->lives[node->number].is_kept = has_stop && node->op != IR_ITEMS;
        for (uint32_t i = 0; i < node->phi_count; i++) {
            note_uses(framing, node->phis[i], place->position);
            begin_life(framing, node->phis[i], place->end);
            framing->lives[node->phis[i]->number].is_kept = has_stop;
        }
        /* Later rounds of a loop come after the stop. */
        framing->stretch += has_stop && is_loop;
        framing->loop_ends[framing->loop_depth] = place->end;
        framing->loop_depth += is_loop;
        find_lives(framing, node);
        framing->loop_depth -= is_loop;
    }
}

/* ---- Where ---- */

static uint32_t bytes_of(const IrNode *node)
{
    return ir_is_construct(node) ? 2 * sizeof(uint16_t)
                                 : DIVIDE_UP(ir_bits(node->type), 8) * (ir_is_linear(node) ? 1 : LANES);
}

static void give_place(Framing *framing, IrNode *node)
{
    Life *life = &framing->lives[node->number];
    if (!life->is_kept)
        return;
    uint32_t bytes = bytes_of(node);
    IrNode **vacated = &framing->vacated[__builtin_ctz(bytes)];
    if (*vacated) {
        node->frame_offset = (*vacated)->frame_offset;
        *vacated = framing->lives[(*vacated)->number].next;
    } else {
        node->frame_offset = ALIGN_UP(framing->shader->frame_bytes, MIN(bytes, sizeof(Lanes)));
        framing->shader->frame_bytes = node->frame_offset + bytes;
    }
    life->next = framing->ending[life->last_use];
    framing->ending[life->last_use] = node;
}

static void give_places(Framing *framing)
{
    ir_walk (node, framing->shader->root) {
        give_place(framing, node);
        for (uint32_t i = 0; i < node->phi_count; i++)
            give_place(framing, node->phis[i]);
        for (IrNode *ended = framing->ending[framing->places[node->number].position], *next; ended;
             ended = next) {
            IrNode **vacated = &framing->vacated[__builtin_ctz(bytes_of(ended))];
            next = framing->lives[ended->number].next;
            framing->lives[ended->number].next = *vacated;
            *vacated = ended;
        }
    }
}

void ir_lay_out_frames(IrShader *shader)
{
    ir_walk (node, shader->root) {
        if (node->op == IR_BARRIER)
            node->immediate = ++shader->barrier_count;
        for (IrNode *outer = node->parent; is_stop(node) && outer && !(outer->flags & IR_HAS_STOP);
             outer = outer->parent)
            outer->flags |= IR_HAS_STOP;
    }
    shader->frame_bytes = IR_FRAME_HEADER_BYTES + shader->private_bytes;
    if (ir_has_stops(shader)) {
        Framing framing = {
            .shader = shader,
            .places = ir_find_places(shader),
            .lives = IR_NODE_TABLE(shader, Life),
            .loop_ends = IR_NODE_TABLE(shader, uint32_t),
            .ending = IR_NODE_TABLE(shader, IrNode *),
        };
        find_lives(&framing, shader->root);
        give_places(&framing);
    }
    /* An odd number of cache lines spreads the frames over the cache's sets. */
    shader->frame_bytes = ALIGN_UP(shader->frame_bytes, sizeof(Lanes)) | sizeof(Lanes);
}
