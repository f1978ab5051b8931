/* The branches and loops of values.h. Their results become phis. */
#include "values.h"

#include <assert.h>

static Value *copy_results(Builder *b, const Value *results, size_t count)
{
    return memcpy(IR_NEW(b->shader, Value, count), results, count * sizeof *results);
}

/* ---- Cases:  block { if first { break }  if second { break }  break } ---- */

Cases cases_begin(Value selector, uint32_t count, void *results, size_t size)
{
    assert(count <= MAX_CASES && size % sizeof(Value) == 0);
    return (Cases){
        .selector = selector, .count = count, .results = results, .result_count = size / sizeof(Value)};
}

static void begin_case(Cases *cases)
{
    Builder *b = cases->selector.b;
    bool is_truth = cases->selector.node->type == IR_BOOL, is_last = cases->built + 1 == cases->count;
    cases->index = is_truth ? !cases->built : cases->built;
    cases->lists[cases->built] =
        is_last
            ? cases->block
            : ir_begin(b, IR_IF, (is_truth ? cases->selector : equal(cases->selector, cases->index)).node);
    memcpy(cases->results, cases->before, cases->result_count * sizeof(Value));
}

/* One that any case has set to something new; NULL if there is none. */
static const IrNode *changed_result(const Cases *cases, size_t result)
{
    for (uint32_t i = 0; i < cases->count; i++)
        if (cases->after[i][result].node != cases->before[result].node)
            return cases->after[i][result].node;
    return NULL;
}

/* Only now is it known which phis there are, so the jumps are added to lists that have ended. */
static void join_cases(Cases *cases)
{
    Builder *b = cases->selector.b;
    size_t *sources = IR_NEW(b->shader, size_t, cases->result_count);
    IrNode *block = cases->block, **values = IR_NEW(b->shader, IrNode *, cases->result_count);
    for (size_t result = 0; result < cases->result_count; result++) {
        const IrNode *changed = changed_result(cases, result);
        if (changed)
            sources[ir_add_phi(b, block, changed->type, NULL)->immediate] = result;
    }
    for (uint32_t i = 0; i < cases->count; i++) {
        for (uint32_t phi = 0; phi < block->phi_count; phi++) {
            IrNode *value = cases->after[i][sources[phi]].node;
            values[phi] = value ? value : ir_constant(b, block->phis[phi]->type, 0);
        }
        b->list = cases->lists[i];
        ir_jump(b, block, values);
    }
    ir_end(b);
    for (uint32_t phi = 0; phi < block->phi_count; phi++)
        cases->results[sources[phi]] = (Value){b, block->phis[phi]->replacement};
}

bool cases_next(Cases *cases, uint32_t *index)
{
    Builder *b = cases->selector.b;
    if (is_known(cases->selector)) {
        *index = (uint32_t)MIN(cases->selector.node->immediate, cases->count - 1);
        return cases->built++ == 0;
    }
    if (!cases->block) {
        cases->before = copy_results(b, cases->results, cases->result_count);
        cases->block = ir_begin(b, IR_BLOCK, NULL);
    } else {
        cases->after[cases->built++] = copy_results(b, cases->results, cases->result_count);
        if (cases->built == cases->count) {
            join_cases(cases);
            return false;
        }
        ir_end(b);
    }
    begin_case(cases);
    *index = cases->index;
    return true;
}

/* ---- Loops:  block { loop { body  if done { break }  continue } } ---- */

Loop loop_begin_with(Builder *b, bool may_repeat, void *results, size_t size)
{
    Loop loop = {.round = integer(b, 0), .results = results, .result_count = size / sizeof(Value)};
    if (!may_repeat)
        return loop;
    loop.block = ir_begin(b, IR_BLOCK, NULL);
    loop.loop = ir_begin(b, IR_LOOP, NULL);
    for (Value *result = results; result < loop.results + loop.result_count; result++)
        if (result->node)
            result->node = ir_add_phi(b, loop.loop, result->node->type, result->node);
    loop.round.node = ir_add_phi(b, loop.loop, IR_I32, loop.round.node);
    return loop;
}

Loop loop_begin_plain(Builder *b, bool may_repeat)
{
    static Value none;
    return loop_begin_with(b, may_repeat, &none, 0);
}

void loop_end(Loop *loop, Value repeats)
{
    Builder *b = loop->round.b;
    if (!loop->loop)
        return;
    IrNode **values = IR_NEW(b->shader, IrNode *, loop->result_count + 1);
    for (const Value *result = loop->results; result < loop->results + loop->result_count; result++)
        if (result->node)
            values[ir_add_phi(b, loop->block, result->node->type, NULL)->immediate] = result->node;
    assert(loop->block->phi_count + 1 == loop->loop->phi_count);
    values[loop->block->phi_count] = add(loop->round, 1).node;
    ir_begin(b, IR_IF, invert(repeats).node);
    ir_jump(b, loop->block, values);
    ir_end(b);
    ir_jump(b, loop->loop, values);
    ir_end(b);
    ir_end(b);
    IrNode **phi = loop->block->phis;
    for (Value *result = loop->results; result < loop->results + loop->result_count; result++)
        if (result->node)
            result->node = (*phi++)->replacement;
}

void loop_end_after(Loop *loop, Value count)
{
    loop_end(loop, unsigned_less(add(loop->round, 1), count));
}
