/* A sample is a long chain that ends in cache misses, and a call for one batch leaves the processor little to
 * overlap it with. So where a fragment shader is sure to sample, and the coordinates are cheap to find, the
 * sample moves ahead of the items:
 *
 *   items { put the arguments }   sample all items in one call   items { the shader, which gets the results }
 *
 * Precondition: the shader writes no memory, so texels do not change; the descriptors are the same for the
 * whole call; the arguments are pure functions of inputs and earlier samples; and every invocation gets to
 * the sample if any does, so that its descriptors are valid and its derivatives are those that it would have
 * had. */
#include "passes.h"

enum {
    MAX_SAMPLES_AHEAD = 32,
    MAX_COPIED_NODES = 96, /* for one sample, counted as a tree */
    MAX_DEPTH = 16,        /* of the constructs that are searched */
    SAMPLE_BYTES = MAX_BATCHES * sizeof(ImageArguments),
};

typedef struct {
    IrNode *node;
    uint32_t group_number; /* that it was made for */
} Copy;

/* Samples that do not depend on each other, and happen under the same condition, share a loop. */
typedef struct {
    Builder builder;
    IrNode *root;
    const IrPlace *places;
    Copy *copies;          /* by node */
    bool is_in_invocation; /* past the test for lanes that exist */
    uint32_t sample_count, group_number;
    IrNode *group[MAX_SAMPLES_AHEAD], *group_condition;
    uint32_t group_start;
} Search;

static bool is_sample(const IrNode *node)
{
    return node->op == IR_IMAGE && ir_image_function(node) <= IMAGE_GATHER;
}

static bool is_invariant(const Search *search, const IrNode *value)
{
    return value->parent == search->root || (ir_traits(value->op) & IR_LEAF && ir_is_pure(value));
}

static bool is_same_for_all(const Search *search, const IrNode *value)
{
    return is_invariant(search, value) && ir_is_uniform(value);
}

typedef struct {
    uint32_t nodes;
    bool needs_group; /* it depends on a sample that has not been taken yet */
} Cost;

static bool can_copy(const Search *search, const IrNode *value, Cost *cost)
{
    if (is_invariant(search, value))
        return true;
    bool is_source = value->op == IR_INPUT || value->op == IR_GET_RESULT;
    if (++cost->nodes > MAX_COPIED_NODES || !(is_source || ir_is_pure(value)))
        return false;
    cost->needs_group |= value->op == IR_GET_RESULT && value->immediate / SAMPLE_BYTES >= search->group_start;
    for (uint32_t i = 0; i < value->operand_count; i++)
        if (!can_copy(search, value->operands[i], cost))
            return false;
    return true;
}

static IrNode *copy(Search *search, IrNode *value)
{
    if (is_invariant(search, value))
        return value;
    Copy *made = &search->copies[value->number];
    if (made->group_number != search->group_number) {
        IrNode model = *value, *operands[IR_MAX_OPERANDS];
        for (uint32_t i = 0; i < value->operand_count; i++)
            operands[i] = copy(search, value->operands[i]);
        model.operands = operands;
        *made = (Copy){ir_emit(&search->builder, &model), search->group_number};
    }
    return made->node;
}

static void emit_group(Search *search)
{
    Builder *b = &search->builder;
    if (search->group_start == search->sample_count)
        return;
    search->group_number++;
    ir_begin_when(b, search->group_condition);
    ir_begin(b, IR_ITEMS, NULL);
    for (uint64_t i = search->group_start; i < search->sample_count; i++) {
        IrNode **operand = search->group[i]->operands + 2;
        for_each_bit (argument, ir_image_arguments(search->group[i]))
            ir_op(b, IR_PUT_ARGUMENT, IR_VOID, i * SAMPLE_BYTES + argument * sizeof(Lanes), 1,
                  (IrNode *[]){copy(search, *operand++)});
    }
    ir_end(b);
    for (uint64_t i = search->group_start; i < search->sample_count; i++)
        ir_op(b, IR_SAMPLE_ITEMS, IR_VOID, i * SAMPLE_BYTES << 32 | (uint32_t)search->group[i]->immediate, 2,
              search->group[i]->operands);
    ir_end_when(b);
    search->group_start = search->sample_count;
}

/* Leaves the image node without users. */
static void redirect_results(IrNode *sample, uint64_t offset)
{
    for (IrNode *node = sample->next; node && node->op == IR_EXTRACT; node = node->next) {
        sample->immediate |= ir_image_immediate(0, 1U << (IMAGE_USED_COMPONENTS_SHIFT + node->immediate), 0);
        node->op = IR_GET_RESULT;
        node->operand_count = 0;
        node->immediate = offset + offsetof(ImageArguments, data) + node->immediate * sizeof(Lanes);
    }
}

static void consider(Search *search, IrNode *image, IrNode *condition)
{
    if (!is_sample(image) || search->sample_count == MAX_SAMPLES_AHEAD ||
        !is_same_for_all(search, image->operands[0]) || !is_same_for_all(search, image->operands[1]))
        return;
    Cost cost = {0};
    ir_spend(search->builder.shader, MAX_COPIED_NODES);
    for (uint32_t i = 2; i < image->operand_count; i++)
        if (!can_copy(search, image->operands[i], &cost))
            return;
    if (cost.needs_group || condition != search->group_condition)
        emit_group(search);
    search->group_condition = condition;
    redirect_results(image, (uint64_t)search->sample_count * SAMPLE_BYTES);
    search->group[search->sample_count++] = image;
}

static bool may_be_skipped_past(const Search *search, IrNode *block)
{
    ir_walk (node, block)
        if (ir_is_jump(node) && !ir_contains(search->places, block, node->target))
            return true;
    return false;
}

/* Goes on for as long as every invocation gets there, given `condition`. */
static void search_list(Search *search, IrNode *list, IrNode *condition, uint32_t depth)
{
    Builder *b = &search->builder;
    ir_for_each (node, list) {
        if (node->op == IR_IMAGE) {
            consider(search, node, condition);
        } else if (node->op == IR_BLOCK && depth < MAX_DEPTH) {
            search_list(search, node, condition, depth + 1);
            if (may_be_skipped_past(search, node))
                return;
        } else if (node->op == IR_IF && !search->is_in_invocation) {
            search->is_in_invocation = true;
            search_list(search, node, condition, depth + 1);
            return;
        } else if (node->op == IR_IF && is_same_for_all(search, node->operands[0])) {
            search_list(search, node, ir_binary(b, IR_AND, condition, node->operands[0]), depth + 1);
            condition = ir_binary(b, IR_AND, condition, ir_not(b, node->operands[0]));
        } else if (ir_is_construct(node)) {
            return;
        }
    }
}

static bool has_samples_and_no_writes(IrShader *shader)
{
    bool samples = false;
    ir_walk (node, shader->root) {
        samples |= is_sample(node);
        if (ir_has_side_effect(node))
            return false;
    }
    return samples;
}

bool ir_sample_ahead(IrShader *shader)
{
    IrNode *items = shader->root->last;
    if (shader->info.stage != STAGE_FRAGMENT || !has_samples_and_no_writes(shader))
        return false;
    ir_validate(shader);
    ir_analyse_shapes(shader);
    Search search = {.builder = {.shader = shader, .list = shader->root},
                     .root = shader->root,
                     .places = ir_find_places(shader),
                     .copies = IR_NODE_TABLE(shader, Copy)};
    ir_remove(items);
    search_list(&search, items, ir_bool(&search.builder, true), 1);
    emit_group(&search);
    ir_insert_after(shader->root, shader->root->last, items);
    shader->sample_bytes = search.sample_count * SAMPLE_BYTES;
    return true;
}
