/* Joins accesses that are a few bytes apart, so that one wide access for each lane serves them all, and finds
 * how the lanes lie in memory.
 *
 *   load u16 [x];  ...  load u16 [x + 2]     becomes     load 4 bytes [x]
 *
 * Precondition: the members are in one list and one range of memory, and between them there is no fence, call
 * or stop, and no access that could conflict. Only a worker's own memory is known to be apart from the rest.
 * The back end tests that all the bytes are in bounds, and otherwise makes the accesses one by one. */
#include "passes.h"

enum { MAX_OPEN_GROUPS = 8 };

typedef struct {
    IrShader *shader;
    IrGuesses *guesses;
    IrGroup *loads[MAX_OPEN_GROUPS], *stores; /* that later accesses may still join */
    uint32_t load_count;
} Grouping;

/* The part of an offset that is not a constant, and the part that is. */
static const IrNode *variable_part(const IrNode *access)
{
    const IrNode *offset = access->operands[IR_OFFSET];
    if (ir_is_constant(offset))
        return NULL;
    return offset->op == IR_IADD && ir_is_constant(offset->operands[1]) ? offset->operands[0] : offset;
}

static uint32_t constant_part(const IrNode *access)
{
    const IrNode *offset = access->operands[IR_OFFSET];
    if (variable_part(access) == offset)
        return 0;
    return (uint32_t)(ir_is_constant(offset) ? offset : offset->operands[1])->immediate;
}

/* Undoes what emit_access does to a size. NULL if that cannot be seen. */
static const IrNode *size_behind(const IrNode *access)
{
    const IrNode *bound = access->operands[IR_BOUND];
    int64_t spare = (int64_t)ir_accessed_bytes(access) - 1;
    if (!spare)
        return bound;
    if (bound->op != IR_IADD || !ir_is_constant(bound->operands[1]) ||
        ir_signed_value(bound->operands[1]) != -spare)
        return NULL;
    const IrNode *raised = bound->operands[0];
    bool fits = raised->op == IR_UMAX && ir_is_constant(raised->operands[1]) &&
                ir_signed_value(raised->operands[1]) == spare;
    return fits ? raised->operands[0] : NULL;
}

/* The later one's bound must also be there when the first is made. */
static bool share_range(const IrShader *shader, const IrNode *first, const IrNode *later)
{
    const IrNode *x = first->operands[IR_BOUND], *y = later->operands[IR_BOUND];
    if (first->operands[IR_BASE] != later->operands[IR_BASE] || ir_has_bound(first) != ir_has_bound(later))
        return false;
    if (!ir_has_bound(first) || (x == y && ir_accessed_bytes(first) == ir_accessed_bytes(later)))
        return true;
    if (ir_is_constant(x) && ir_is_constant(y))
        return x->immediate && y->immediate &&
               x->immediate + ir_accessed_bytes(first) == y->immediate + ir_accessed_bytes(later);
    return y->parent == shader->root && size_behind(first) && size_behind(first) == size_behind(later);
}

/* Loads may leave gaps or repeat each other, and stores may not. */
static bool fits_among(const IrGroup *group, const IrNode *access, int64_t start)
{
    int64_t end = start + ir_accessed_bytes(access);
    if (access->op == IR_STORE && start != group->bytes && end != 0)
        return false;
    for (uint32_t i = 0; i < group->count; i++) {
        int64_t other_start = group->starts[i],
                other_end = other_start + ir_accessed_bytes(group->members[i]);
        if (start < other_end && other_start < end && (start != other_start || end != other_end))
            return false;
    }
    return MAX(end, (int64_t)group->bytes) - MIN(start, 0) <= IR_MAX_GROUP_BYTES;
}

static bool join(const IrShader *shader, IrGroup *group, IrNode *access)
{
    if (!group || group->count == IR_MAX_GROUP_MEMBERS)
        return false;
    const IrNode *first = group->members[0];
    int64_t start = (int32_t)(constant_part(access) - constant_part(first) + group->starts[0]);
    if (variable_part(first) != variable_part(access) || !share_range(shader, first, access) ||
        !fits_among(group, access, start))
        return false;
    uint32_t moved = (uint32_t)MAX(-start, 0);
    for (uint32_t i = 0; i < group->count; i++) {
        group->starts[i] += moved;
        /* Frames must keep the operands of stores until the last. */
        if (access->op == IR_STORE) {
            ir_remove(group->members[i]);
            ir_insert_after(access->parent, access->previous, group->members[i]);
        }
    }
    group->starts[group->count] = (uint8_t)(start + moved);
    group->bytes = MAX(group->bytes + moved, group->starts[group->count] + ir_accessed_bytes(access));
    group->members[group->count++] = access;
    access->group = group;
    return true;
}

static IrGroup *start_group(IrShader *shader, IrNode *access)
{
    IrGroup *group = IR_NEW(shader, IrGroup, 1);
    *group = (IrGroup){.members = {access}, .count = 1, .bytes = ir_accessed_bytes(access)};
    access->group = group;
    return group;
}

static bool may_conflict(const IrGroup *group, const IrNode *access)
{
    uint32_t first = group ? group->members[0]->flags : IR_READ_ONLY;
    return !((first | access->flags) & IR_READ_ONLY) && !((first ^ access->flags) & IR_WORKER_LOCAL);
}

/* Patterns are followed only where there is a range, within which it is safe to read more than is wanted. */
static bool can_follow_pattern(const IrNode *access)
{
    return ir_has_bound(access) && ir_is_uniform(access->operands[IR_BASE]) &&
           ir_is_uniform(access->operands[IR_BOUND]);
}

static bool may_be_grouped(const IrNode *access)
{
    return !ir_has_uniform_address(access) && !(access->flags & IR_ALL_LANES) &&
           !ir_is_frame_address(access->operands[IR_BASE]) &&
           (can_follow_pattern(access) || (!ir_has_bound(access) && !ir_interleave(access)));
}

static void note_load(Grouping *grouping, IrNode *load)
{
    if (may_conflict(grouping->stores, load))
        grouping->stores = NULL;
    if (!may_be_grouped(load))
        return;
    for (uint32_t i = 0; i < MAX_OPEN_GROUPS; i++)
        if (join(grouping->shader, grouping->loads[i], load))
            return;
    grouping->loads[grouping->load_count++ % MAX_OPEN_GROUPS] = start_group(grouping->shader, load);
}

static void note_store(Grouping *grouping, IrNode *store)
{
    for (uint32_t i = 0; i < MAX_OPEN_GROUPS; i++)
        if (may_conflict(grouping->loads[i], store))
            grouping->loads[i] = NULL;
    if (!may_be_grouped(store))
        grouping->stores = NULL;
    else if (!join(grouping->shader, grouping->stores, store))
        grouping->stores = start_group(grouping->shader, store);
}

static void find_pattern(Grouping *grouping, IrNode *first)
{
    IrGroup *group = (IrGroup *)first->group;
    /* One masked access does for these, whichever lanes are active. */
    if (group->count == 1 && ir_interleave(first) && ir_bits(ir_accessed_type(first)) >= 32)
        first->group = NULL;
    else if (can_follow_pattern(first))
        group->pattern = ir_find_pattern(grouping->guesses, first, group->bytes);
}

static bool is_load_or_store(const IrNode *node)
{
    return node->op == IR_LOAD || node->op == IR_STORE;
}

void ir_group_accesses(IrShader *shader)
{
    const Grouping closed = {shader, ir_start_guessing(shader)};
    Grouping grouping = closed;
    ir_walk (node, shader->root) {
        if (is_load_or_store(node))
            (node->op == IR_LOAD ? note_load : note_store)(&grouping, node);
        if ((!is_load_or_store(node) && !(ir_traits(node->op) & IR_PURE)) || !node->next)
            grouping = closed;
    }
    ir_walk (node, shader->root)
        if (is_load_or_store(node) && node->group && node->group->members[0] == node)
            find_pattern(&grouping, node);
}
