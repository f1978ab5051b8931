/* Blocks, phis, jumps, and the choice of statements. */
#include "generator.h"

enum { MAX_DEPTH = 5, MAX_PHIS = 3 };

Target new_target(bool needs_uniform)
{
    return (Target){.label = new_id(), .needs_uniform = needs_uniform};
}

void start_block(uint32_t label)
{
    DO(SpvOpLabel, label);
    g.function->block = label;
}

void add_edge(Target *target)
{
    if (target->edges && target->edges->block == g.function->block)
        return;
    Edge *edge = temporary(sizeof *edge);
    *edge = (Edge){.block = g.function->block, .known = g.function->known, .next = target->edges};
    target->edges = edge;
}

/* Does nothing if the block has ended already. */
void branch(Target *target)
{
    if (!g.function->block)
        return;
    add_edge(target);
    DO(SpvOpBranch, target->label);
    g.function->block = 0;
}

void branch_if(Value condition, Target *yes, Target *no)
{
    add_edge(yes);
    add_edge(no);
    DO(SpvOpBranchConditional, condition.id, yes->label, no->label);
    g.function->block = 0;
}

static const Known *common_tail(const Known *a, const Known *b)
{
    while (a && b && a != b) {
        if (a->length > b->length)
            a = a->previous;
        else
            b = b->previous;
    }
    return a == b ? a : NULL;
}

/* Of something computed just before the branch, so that the phi has a choice to make. */
static const Type *some_phi_type(const Target *target)
{
    const Known *known = target->edges->known;
    for (uint32_t skipped = choose(4); known && skipped; skipped--)
        known = known->previous;
    if (!known)
        return g.word;
    /* No constant can stand in for a pointer. */
    const Type *type = known->value.type;
    return type->kind != POINTER || recall(g.function->known, type).id ? type : g.word;
}

static Value some_phi(const Target *target)
{
    const Type *type = some_phi_type(target);
    note(type->kind == POINTER ? TOPIC_pointer_phi : is_composite(type) ? TOPIC_composite_phi : TOPIC_phi);
    Words operands = {0};
    for (const Edge *edge = target->edges; edge; edge = edge->next) {
        Value value = type->kind == POINTER || chance(80) ? recall(edge->known, type) : (Value){0};
        append(&operands, LIST(value.id ? value.id : some_constant(type).id, edge->block));
    }
    Value phi = operation(type, SpvOpPhi, operands.words, operands.count);
    free(operands.words);
    return phi;
}

static const Known *dominating(const Target *target)
{
    const Known *known = target->edges ? target->edges->known : NULL;
    for (const Edge *edge = target->edges; edge; edge = edge->next)
        known = common_tail(known, edge->known);
    return known;
}

void open_target(Target *target)
{
    if (!target->edges) {
        DO(SpvOpLabel, target->label);
        put(&g.function->body, SpvOpUnreachable, NULL, 0);
        return;
    }
    start_block(target->label);
    g.function->known = dominating(target);

    Value phis[MAX_PHIS];
    uint32_t count = 0;
    while (HAS(phis) && count < MAX_PHIS && chance(!target->edges->next ? 4 : count ? 25 : 50))
        phis[count++] = some_phi(target);
    for (uint32_t i = 0; i < count; i++)
        observe(remember(phis[i]));
}

/* `before` is what was known ahead of the construct. */
void open_merge(Target *merge, const Known *before)
{
    const Known *escaping = dominating(merge);
    open_target(merge);
    if (escaping && escaping != before && chance(70)) {
        NOTE(value_outside_its_construct);
        observe(escaping->value);
    }
}

Place inside(Place place, bool is_uniform)
{
    place.depth++;
    place.is_uniform &= is_uniform;
    place.if_merge = NULL;
    return place;
}

bool choose_uniform(Place place)
{
    return chance(place.is_uniform ? 70 : 25);
}

/* NULL if the choice is not allowed here. */
Target *some_exit(Place place)
{
    Target *exits[] = {place.switch_merge, place.loop_merge, place.loop_continue, place.if_merge};
    uint32_t choice = choose_weighted(LIST(2, 3 * !!exits[1], 3 * !!exits[2], !!exits[3]));
    Target *exit = exits[choice];
    if (!exit || (exit->needs_uniform && !place.is_uniform))
        return NULL;
    if (exit == place.loop_merge || exit == place.loop_continue) {
        note(exit == place.loop_merge ? TOPIC_loop_break : TOPIC_loop_continue);
        if (place.switch_merge)
            NOTE(loop_exit_from_switch);
    }
    return exit;
}

static bool may_kill(Place place)
{
    return g.program.is_fragment && place.may_return && (place.is_uniform || !g.has_derivatives);
}

static void kill(void)
{
    bool terminates = chance(50);
    note(terminates ? TOPIC_terminate : TOPIC_kill);
    put(&g.function->body, terminates ? SpvOpTerminateInvocation : SpvOpKill, NULL, 0);
    g.function->block = 0;
}

void only_if(Value condition, void (*generate)(void))
{
    Target side = new_target(false), merge = new_target(false);
    DO(SpvOpSelectionMerge, merge.label, SpvSelectionControlMaskNone);
    branch_if(condition, &side, &merge);
    open_target(&side);
    generate();
    branch(&merge);
    open_target(&merge);
}

static void kill_statement(Place place)
{
    only_if(some_condition(g.has_derivatives), kill);
}

static void jump(Place place)
{
    enum { EXIT, RETURN, KILL };
    bool may_return = place.may_return && (place.is_uniform || !g.function->place.is_uniform);
    uint32_t kind = choose_weighted(LIST(6, (g.function->is_main ? 1 : 5) * may_return, 4 * may_kill(place)));
    if (kind == RETURN) {
        NOTE(early_return);
        leave_function();
    } else if (kind == KILL) {
        kill();
    } else {
        Target *exit = some_exit(place);
        if (exit)
            branch(exit);
    }
}

static void conditional_exit_statement(Place place)
{
    Target *exit = some_exit(place);
    if (!exit)
        return;
    NOTE(branch_without_merge);
    Target next = new_target(false), *other = chance(15) && !place.in_continue ? some_exit(place) : NULL;
    bool is_uniform = chance(25) || exit->needs_uniform || (other && other->needs_uniform);
    Value condition = some_condition(is_uniform);
    Target *sides[] = {exit, other ? other : &next};
    uint32_t first = choose(2);
    branch_if(condition, sides[first], sides[!first]);
    if (!other)
        open_target(&next);
}

static void value_statement(Place place)
{
    const Type *type = some_type();
    if (HAS(loose_floats) && scalar_of(type)->kind != FLOAT && chance(70))
        type = some_float_type();
    Value value = some_value(type, 2 + chance(HAS(loose_floats) ? 50 : 10));
    if (chance(85))
        observe(value);
}

static void statement(Place place)
{
    bool branches = !place.is_flat, nests = branches && place.depth < MAX_DEPTH;
    bool can_exit = branches && (place.loop_merge || place.switch_merge || place.if_merge);
    bool has_pointers = HAS(variable_pointers) || HAS(addresses);
    bool may_exchange = HAS(shared_memory) && place.is_uniform && !place.is_exchanging;
    const struct {
        Statement *generate;
        uint32_t weight;
    } kinds[] = {
        {value_statement, HAS(loose_floats) ? 40 : 8},
        {if_statement, 7 * (nests && (HAS(ifs) || (HAS(jumps) && can_exit)))},
        {switch_statement, (place.loop_merge ? 12 : 6) * (nests && HAS(switches))},
        {loop_statement, (place.in_loop ? 3 : 7) * (nests && HAS(loops))},
        {conditional_exit_statement, (place.loop_merge ? 8 : 3) * (can_exit && HAS(jumps))},
        {call_statement, 6 * (place.depth < MAX_DEPTH && HAS(calls))},
        {variable_statement, 7 * HAS(variables)},
        {input_statement, 5 * HAS(inputs)},
        {record_statement, 5 * HAS(records) + 2 * HAS(aliases)},
        {shared_statement, (place.is_exchanging ? 12 : 4) * HAS(shared_memory)},
        {pointer_statement, 5 * has_pointers},
        {atomic_statement, 6 * HAS(atomics)},
        {counter_statement, 2 * HAS(atomics)},
        {large_copy_statement, 30 * (g.large != NULL)},
        {exchange_statement, (place.depth ? 30 : 6) * may_exchange},
        {subgroup_statement,
         (place.depth ? 14 : 7) * (HAS(subgroups) && (!g.program.is_fragment || place.is_uniform))},
        {derivative_statement, 8 * (g.has_derivatives && place.is_uniform)},
        {kill_statement, (g.has_derivatives ? 2 : 7) * (branches && may_kill(place))},
        {demote_statement, 6 * (g.has_demotion && (branches || place.in_branch))},
    };
    uint32_t weights[COUNT_OF(kinds)];
    for (size_t i = 0; i < COUNT_OF(kinds); i++)
        weights[i] = kinds[i].weight;
    Statement *generate = kinds[choose_weighted(weights, COUNT_OF(kinds))].generate;
    /* The last of the budget goes inside a construct, which would otherwise be empty. */
    bool has_body = generate == if_statement || generate == switch_statement || generate == loop_statement ||
                    generate == call_statement;
    g.statements_left -= g.statements_left > 1 || !has_body || place.depth > 0;
    generate(place);
}

void statements(Place place)
{
    /* The outermost list uses up the budget. */
    for (uint32_t percent = place.depth ? 85 : 100; g.function->block; percent = place.depth ? 42 : 100) {
        uint32_t span = begin_span();
        bool goes_on = chance(g.statements_left ? percent : 0);
        if (goes_on)
            statement(place);
        end_span(span);
        if (!goes_on)
            break;
    }
}

void arm(Place place)
{
    place.in_branch = true;
    /* Shows that this way was taken, even once the budget is spent. */
    if (chance(g.statements_left ? 20 : 60))
        observe(remember(with(SpvOpBitwiseXor, some_value(g.word, 0), g.function->block)));
    statements(place);
    if (g.function->block && HAS(jumps) && !place.in_continue && chance(35))
        jump(place);
}
