/* Selections, switches and loops. */
#include "generator.h"

enum { MAX_CASES = 5, MAX_LABELS = 24, MAX_CARRIED = 3 };

static void note_if_unreachable(const Target *merge, uint32_t header)
{
    if (merge->edges)
        return;
    g.function->block = header;
    NOTE(unreachable_merge);
    g.function->block = 0;
}

static void branch_with_equal_targets(Value condition)
{
    NOTE(equal_targets);
    Target next = new_target(false);
    branch_if(condition, &next, &next);
    open_target(&next);
}

void if_statement(Place place)
{
    enum { THEN_ONLY, BOTH, ELSE_ONLY, SAME_ARM, NO_ARM };
    bool is_uniform = choose_uniform(place);
    Value condition = some_condition(is_uniform);
    uint32_t form = choose_weighted(LIST(10, 14, 3, 1, 1)), header = g.function->block;
    if (form == NO_ARM) {
        branch_with_equal_targets(condition);
        return;
    }
    if (form == BOTH || form == SAME_ARM)
        note(form == BOTH ? TOPIC_if_else : TOPIC_equal_targets);

    const Known *before = g.function->known;
    Place inner = inside(place, is_uniform);
    Target merge = new_target(inner.is_uniform), arms[2];
    arms[0] = new_target(false);
    arms[1] = new_target(false);
    inner.if_merge = &merge;
    Target *no = form == THEN_ONLY ? &merge : &arms[form == BOTH];
    DO(SpvOpSelectionMerge, merge.label, choose_weighted(LIST(8, 1, 1)));
    branch_if(condition, form == ELSE_ONLY ? &merge : &arms[0], no);
    for (uint32_t i = 0; i < (form == BOTH ? 2 : 1); i++) {
        open_target(&arms[i]);
        arm(inner);
        branch(&merge);
    }
    note_if_unreachable(&merge, header);
    open_merge(&merge, before);
}

/* ---- Switches ---- */

typedef struct {
    Target target;
    bool falls, has_label;
} Case;

typedef struct {
    Case cases[MAX_CASES];
    uint32_t case_count, label_count;
    Target *fallback, *labels[MAX_LABELS];
} Switch;

static void plan_switch(Switch *plan, Target *merge)
{
    uint32_t count = plan->case_count = 1 + choose_weighted(LIST(2, 10, 7, 2, 1));
    uint32_t default_case = chance(80) ? count - 1 - (chance(50) ? choose(count) : 0) : count;
    plan->fallback = default_case < count ? &plan->cases[default_case].target : merge;
    if (default_case + 1 < count)
        NOTE(default_not_last);

    /* A case must come just before the one that it falls into. */
    for (uint32_t i = 0; i < count; i++) {
        Case *next = &plan->cases[i];
        uint32_t labels = choose_weighted(LIST(6, 2, 1)) + (i != default_case);
        next->target = new_target(false);
        next->falls = i + 1 < count && chance(50);
        next->has_label = labels > 0;
        if (labels > 1)
            NOTE(shared_labels);
        while (labels--)
            plan->labels[plan->label_count++] = &next->target;
    }
    for (uint32_t extra = chance(30) ? 1 + choose(6) : 0; extra; extra--) {
        uint32_t i = choose(count + 1);
        if (i < count && (plan->cases[i].falls || !plan->cases[i].has_label))
            continue;
        if (i + 1 < count)
            NOTE(interleaved_labels);
        plan->labels[plan->label_count++] = i < count ? &plan->cases[i].target : merge;
    }
}

static void emit_switch(const Switch *plan, const Target *merge, bool is_uniform)
{
    /* The selector takes `range` values, `step` apart from `first`, and the labels are some of those. */
    const Type *type = some_integer_type();
    uint32_t range = plan->label_count + 1 + choose(2), order[MAX_LABELS + 2];
    uint64_t firsts[] = {0, -2, (UINT64_C(1) << (type->width - 1)) - 2};
    uint64_t steps[] = {1, 3, UINT64_C(1) << (type->width - 5), type->width == 64 ? UINT64_C(1) << 32 : 7};
    uint64_t first = chance(30) ? CHOOSE_FROM(firsts) : 0, step = chance(30) ? CHOOSE_FROM(steps) : 1;
    Value selector = convert_integer(below(is_uniform ? uniform_word() : varying_word(), range), type);
    if (step != 1)
        selector = with(SpvOpIMul, selector, step);
    if (first)
        selector = with(SpvOpIAdd, selector, first);
    if (type->width != 32)
        note(type->width == 8 ? TOPIC_selector8 : type->width == 16 ? TOPIC_selector16 : TOPIC_selector64);

    for (uint32_t i = 0; i < COUNT_OF(order); i++)
        order[i] = i;
    uint32_t operands[2 + 3 * MAX_LABELS] = {selector.id, plan->fallback->label}, count = 2;
    add_edge(plan->fallback);
    for (uint32_t i = 0; i < plan->label_count; i++) {
        uint32_t taken = i + choose(range - i);
        uint64_t literal = low_bits(first + step * order[taken], type->width);
        order[taken] = order[i];
        operands[count++] = type->is_signed ? (uint64_t)sign_extend(literal, type->width) : literal;
        if (type->width == 64)
            operands[count++] = literal >> 32;
        operands[count++] = plan->labels[i]->label;
        add_edge(plan->labels[i]);
    }
    DO(SpvOpSelectionMerge, merge->label, SpvSelectionControlMaskNone);
    put(&g.function->body, SpvOpSwitch, operands, count);
    g.function->block = 0;
}

static void fall_through(Place place, Target *next)
{
    Target *exit = chance(25) ? some_exit(place) : NULL;
    note(exit ? TOPIC_conditional_fall_through : TOPIC_fall_through);
    if (exit)
        branch_if(some_condition(place.is_uniform), next, exit);
    else
        branch(next);
}

void switch_statement(Place place)
{
    bool is_uniform = choose_uniform(place);
    uint32_t header = g.function->block;
    Place inner = inside(place, is_uniform);
    Target merge = new_target(inner.is_uniform);
    inner.switch_merge = &merge;
    Switch plan = {0};
    plan_switch(&plan, &merge);
    emit_switch(&plan, &merge, is_uniform);

    const Known *before = g.function->known;
    for (uint32_t i = 0; i < plan.case_count; i++) {
        open_target(&plan.cases[i].target);
        arm(inner);
        if (g.function->block && plan.cases[i].falls)
            fall_through(inner, &plan.cases[i + 1].target);
        branch(&merge);
    }
    note_if_unreachable(&merge, header);
    open_merge(&merge, before);
}

/* ---- Loops. Each counts its rounds, so all of them end. ---- */

typedef enum { TEST_IN_HEADER, TEST_IN_BODY, TEST_AT_END, SINGLE_BLOCK } LoopForm;

typedef struct {
    LoopForm form;
    Target header, merge, next_round;
    Value trips, phis[MAX_CARRIED]; /* the first is the counter */
    uint32_t phi_count, back_operands[MAX_CARRIED];
    bool counts_down;
} Loop;

static Value some_trip_count(bool is_uniform)
{
    const Type *type = chance(25) ? some_integer_type() : g.word;
    if (!chance(is_uniform ? 45 : 80)) {
        NOTE(constant_trips);
        return constant(type, chance(8) ? choose(18) : 1 + choose(3));
    }
    Value trips = with(SpvOpBitwiseAnd, is_uniform ? uniform_word() : varying_word(), 3);
    return convert_integer(chance(50) ? with(SpvOpIAdd, trips, 1) : trips, type);
}

static void begin_loop(Loop *loop, bool is_uniform)
{
    Value initial[MAX_CARRIED] = {loop->counts_down ? loop->trips : constant(loop->trips.type, 0)};
    for (loop->phi_count = 1; loop->phi_count < MAX_CARRIED && HAS(phis) && chance(40);)
        initial[loop->phi_count++] = some_value(some_type(), 0);
    uint32_t entry = g.function->block;
    branch(&loop->header);
    start_block(loop->header.label);
    for (uint32_t i = 0; i < loop->phi_count; i++) {
        /* If the back edge is never reached, it keeps these operands. */
        loop->phis[i] =
            OP(initial[i].type, SpvOpPhi, initial[i].id, entry, initial[i].id, loop->next_round.label);
        loop->back_operands[i] = g.function->body.count - 2;
        if (i == 0 && is_uniform)
            remember_uniform(loop->phis[i]);
        else
            remember(loop->phis[i]);
    }
}

static Value goes_on(const Loop *loop, Value counter)
{
    if (loop->counts_down)
        return OP(g.boolean, SpvOpSGreaterThan, counter.id, constant(counter.type, 0).id);
    return OP(g.boolean, chance(50) ? SpvOpULessThan : SpvOpSLessThan, counter.id, loop->trips.id);
}

static void declare_loop(const Loop *loop)
{
    DO(SpvOpLoopMerge, loop->merge.label, loop->next_round.label, choose_weighted(LIST(4, 3, 1)));
}

static void test_counter(Loop *loop, Value counter, Target *onward, bool is_header)
{
    Value condition = goes_on(loop, counter);
    bool is_inverted = chance(25);
    if (is_inverted)
        condition = OP(g.boolean, SpvOpLogicalNot, condition.id);
    if (is_header)
        declare_loop(loop);
    branch_if(condition, is_inverted ? &loop->merge : onward, is_inverted ? onward : &loop->merge);
}

static void take_back_edge(Loop *loop)
{
    Value counter = with(loop->counts_down ? SpvOpISub : SpvOpIAdd, loop->phis[0], 1);
    for (uint32_t i = 0; i < loop->phi_count; i++) {
        Value next = i ? some_value(loop->phis[i].type, 1) : counter;
        if (i && chance(60))
            observe(loop->phis[i]);
        g.function->body.words[loop->back_operands[i]] = next.id;
        g.function->body.words[loop->back_operands[i] + 1] = g.function->block;
    }
    if (loop->form >= TEST_AT_END)
        test_counter(loop, counter, &loop->header, loop->form == SINGLE_BLOCK);
    else
        branch(&loop->header);
}

static void loop_body(Loop *loop, Place place)
{
    Target body = new_target(false);
    if (loop->form == TEST_IN_HEADER) {
        test_counter(loop, loop->phis[0], &body, true);
    } else {
        declare_loop(loop);
        branch(&body);
    }
    open_target(&body);
    if (loop->form == TEST_IN_BODY) {
        /* Nothing may skip the test by continuing. */
        Place ahead = place;
        ahead.loop_continue = NULL;
        if (chance(25))
            statements(ahead);
        if (!g.function->block)
            return;
        Target rest = new_target(false);
        test_counter(loop, loop->phis[0], &rest, false);
        open_target(&rest);
    }
    (chance(20) ? arm : statements)(place);
    branch(&loop->next_round);
}

static void continue_construct(Loop *loop, Place place)
{
    if (!loop->next_round.edges) {
        DO(SpvOpLabel, loop->next_round.label);
        DO(SpvOpBranch, loop->header.label);
        return;
    }
    open_target(&loop->next_round);
    place.in_continue = true;
    if (chance(30))
        statements(place);
    if (g.function->block != loop->next_round.label)
        NOTE(complex_continue);
    take_back_edge(loop);
}

void loop_statement(Place place)
{
    static const Topic topics[] = {TOPIC_while_loop, TOPIC_for_loop, TOPIC_do_loop, TOPIC_single_block_loop};
    bool is_uniform = chance(place.is_uniform ? 70 : 45);
    Place closed = inside(place, is_uniform);
    closed.switch_merge = closed.loop_merge = closed.loop_continue = NULL;
    closed.may_return = false;
    closed.in_loop = true;

    Loop loop = {.form = choose_weighted(LIST(3, 4, 3, 1))};
    note(topics[loop.form]);
    loop.counts_down = chance(20);
    loop.trips = some_trip_count(is_uniform);
    loop.header = new_target(false);
    loop.merge = new_target(closed.is_uniform);
    loop.next_round = loop.form == SINGLE_BLOCK ? loop.header : new_target(closed.is_uniform);
    const Known *before = g.function->known;
    begin_loop(&loop, closed.is_uniform);

    if (loop.form == SINGLE_BLOCK) {
        closed.is_flat = true;
        statements(closed);
        take_back_edge(&loop);
    } else {
        Place open = closed;
        open.loop_merge = &loop.merge;
        open.loop_continue = &loop.next_round;
        open.may_return = place.may_return;
        loop_body(&loop, open);
        continue_construct(&loop, closed);
    }
    note_if_unreachable(&loop.merge, loop.header.label);
    open_merge(&loop.merge, before);
}
