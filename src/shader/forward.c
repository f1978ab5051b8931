/* Store-to-load forwarding, which makes no phis.
 *
 *   store t, a * b;  ...  load t + c     becomes     a * b + c
 *
 * Precondition: the store dominates the load, and no other store to that scalar can come between them.
 *
 * This decides which products are fused and which outputs count as written. So it always runs, and its answer
 * for a scalar depends only on that scalar's stores and the control flow around them: not on how the rest of
 * the variable is read, nor on any budget. */
#include "passes.h"

#include <assert.h>

typedef struct Store Store;
struct Store {
    IrNode *node;
    Store *earlier, *later;
};

/* The stores to one scalar, or those to a variable at indices that are not constant. */
typedef struct {
    Store *latest, *upcoming; /* on either side of the node that the walk has reached */
} History;

typedef struct {
    History *scalars, anywhere;
    bool is_stored, is_still_loaded;
} Variable;

typedef struct {
    Builder builder; /* for constants */
    const IrPlace *places;
    Variable *variables;
} Forwarding;

static History *history_of(Forwarding *forwarding, const IrNode *access)
{
    Variable *variable = &forwarding->variables[access->variable->number];
    const IrNode *index = access->operands[0];
    uint32_t length = access->variable->length;
    if (!ir_is_constant(index) || index->immediate >= length || length > IR_MAX_TRACKED_LENGTH)
        return &variable->anywhere;
    if (!variable->scalars)
        variable->scalars = IR_NEW(forwarding->builder.shader, History, length);
    return &variable->scalars[index->immediate];
}

static void list_stores(Forwarding *forwarding)
{
    IrShader *shader = forwarding->builder.shader;
    ir_walk (node, shader->root) {
        if (node->op != IR_VARIABLE_STORE)
            continue;
        forwarding->variables[node->variable->number].is_stored = true;
        History *history = history_of(forwarding, node);
        Store *store = IR_NEW(shader, Store, 1);
        *store = (Store){.node = node, .earlier = history->latest};
        *(history->latest ? &history->latest->later : &history->upcoming) = store;
        history->latest = store;
    }
    ir_walk (node, shader->root)
        if (node->op == IR_VARIABLE_STORE)
            history_of(forwarding, node)->latest = NULL;
}

/* An `if` never falls through, so from inside it only a loop leads to the rest of its list. */
static bool is_in_other_branch(const IrPlace *places, const IrNode *store, const IrNode *load)
{
    while (!ir_contains(places, store->parent, load))
        store = store->parent;
    return store->op == IR_IF;
}

/* The last store that can reach the load without going round a loop. */
static const IrNode *last_reaching(const Forwarding *forwarding, const History *history, const IrNode *load)
{
    Store *store = history->latest;
    while (store && is_in_other_branch(forwarding->places, store->node, load))
        store = store->earlier;
    /* Whenever the latest is passed over again, so are those that were passed over now. */
    if (store != history->latest)
        history->latest->earlier = store;
    assert(!store || store->node);
    return store ? store->node : NULL;
}

static bool is_stored_in(const IrPlace *places, const History *history, const IrNode *loop)
{
    return (history->latest && ir_contains(places, loop, history->latest->node)) ||
           (history->upcoming && ir_contains(places, loop, history->upcoming->node));
}

/* False if there may be several. Otherwise `*store` is the one that reaches the load, or NULL for none. */
static bool find_only_store(Forwarding *forwarding, const IrNode *load, const IrNode **store)
{
    const IrPlace *places = forwarding->places;
    const Variable *variable = &forwarding->variables[load->variable->number];
    const History *own = history_of(forwarding, load);
    *store = NULL;
    if (own == &variable->anywhere)
        return !variable->is_stored;
    *store = last_reaching(forwarding, own, load);
    const IrNode *indexed = last_reaching(forwarding, &variable->anywhere, load);
    if (*store && !ir_dominates(places, *store, load))
        return false;
    if (indexed && (!*store || places[indexed->number].position > places[(*store)->number].position))
        return false;
    const IrNode *loop = ir_loop_between(places, *store, load);
    return !loop || !(is_stored_in(places, own, loop) || is_stored_in(places, &variable->anywhere, loop));
}

/* Returns whether the load finds the zero that the variable starts with. */
static bool forward_load(Forwarding *forwarding, IrNode *load)
{
    const IrNode *store;
    if (load->variable->table || !find_only_store(forwarding, load, &store)) {
        forwarding->variables[load->variable->number].is_still_loaded = true;
        return false;
    }
    load->replacement =
        store ? ir_resolve(store->operands[1]) : ir_constant(&forwarding->builder, load->type, 0);
    if (load->replacement->type != load->type)
        ir_fail(forwarding->builder.shader, "a variable is used as two types");
    return !store;
}

static void remove_unread_stores(const Forwarding *forwarding)
{
    ir_walk (node, forwarding->builder.shader->root)
        if (node->op == IR_VARIABLE_STORE &&
            (node->variable->table || !forwarding->variables[node->variable->number].is_still_loaded))
            ir_remove(node);
}

bool ir_forward_stores(IrShader *shader)
{
    Forwarding forwarding = {.builder.shader = shader,
                             .places = ir_find_places(shader),
                             .variables = IR_VARIABLE_TABLE(shader, Variable)};
    bool *is_unwritten = IR_NODE_TABLE(shader, bool), is_further = false;
    list_stores(&forwarding);
    ir_walk (node, shader->root) {
        if (node->op == IR_VARIABLE_STORE) {
            History *history = history_of(&forwarding, node);
            history->latest = history->upcoming;
            history->upcoming = history->upcoming->later;
        } else if (node->op == IR_VARIABLE_LOAD) {
            is_unwritten[node->number] = forward_load(&forwarding, node);
            is_further |= node->replacement && !node->variable->is_carrier;
        } else if (node->op == IR_OUTPUT && is_unwritten[node->operands[0]->number]) {
            ir_remove(node);
        }
    }
    remove_unread_stores(&forwarding);
    return is_further;
}
