/* Runs workgroups, functions and blocks. */
#include "machine.h"

/* In scalars computed for a whole workgroup. Nested loops and calls multiply, and a few programs pass this.
 */
enum { MAX_WORK = 400000 };

static void run_function(Entry *function, Entry *result);

static const Scalar *defined(Entry *entry)
{
    const Scalar *value = value_of(entry);
    if (value->undefined & m.active)
        stop("a branch depends on an undefined value");
    return value;
}

static void take_edge(const Entry *from, uint32_t label, Mask lanes)
{
    Entry *to = &m.entries[label];
    to->waiting |= lanes;
    for (const uint32_t *words = to->words + 2; lanes && opcode_of(words) == SpvOpPhi;
         words += length_of(words)) {
        Entry *phi = &m.entries[words[2]];
        if (!phi->incoming)
            phi->incoming = temporary(phi->type->scalars * sizeof(Scalar));
        for (uint32_t i = 3; i < length_of(words); i += 2)
            if (words[i + 1] == from->words[1])
                copy_scalars(phi->incoming, value_of(&m.entries[words[i]]), phi->type->scalars, lanes);
    }
}

static Mask lanes_equal_to(const Scalar *value, uint64_t bits)
{
    Mask equal = 0;
    for_each_lane(lane, m.active) equal |= value->lanes[lane] == bits ? bit(lane) : 0;
    return equal;
}

static void run_switch(const Entry *block)
{
    const uint32_t *words = m.instruction;
    const Scalar *selector = defined(operand(1));
    uint32_t width = operand(1)->type->width, pair = width == 64 ? 3 : 2;
    Mask unmatched = m.active;
    for (uint32_t i = 3; i < length_of(words); i += pair) {
        Mask matched = lanes_equal_to(selector, low_bits((uint64_t)words[i + 1] << 32 | words[i], width));
        take_edge(block, words[i + pair - 1], matched);
        unmatched &= ~matched;
    }
    take_edge(block, words[2], unmatched);
}

static void run_call(void)
{
    Entry *function = operand(3);
    const uint32_t *parameter = function->words + length_of(function->words);
    for (uint32_t i = 4; i < length_of(m.instruction); i++, parameter += length_of(parameter))
        copy_scalars(value_of(&m.entries[parameter[2]]), value_of(operand(i)), operand(i)->type->scalars,
                     m.active);
    Mask callers = m.active;
    run_function(function, operand(2));
    m.active = callers & m.alive;
}

static bool run_flow(const Entry *block, Entry *result)
{
    const uint32_t *words = m.instruction;
    switch (opcode_of(words)) {
    case SpvOpPhi:
        copy_scalars(value_of(operand(2)), operand(2)->incoming, operand(1)->scalars, m.active);
        break;
    case SpvOpBranch: take_edge(block, words[1], m.active); break;
    case SpvOpBranchConditional: {
        Mask taken = lanes_equal_to(defined(operand(1)), true);
        take_edge(block, words[2], taken);
        take_edge(block, words[3], m.active & ~taken);
        break;
    }
    case SpvOpSwitch: run_switch(block); break;
    case SpvOpFunctionCall: run_call(); break;
    case SpvOpReturnValue:
        if (result)
            copy_scalars(value_of(result), value_of(operand(1)), result->type->scalars, m.active);
        break;
    case SpvOpKill:
    case SpvOpTerminateInvocation: m.alive &= ~m.active; break;
    case SpvOpDemoteToHelperInvocation: m.helpers |= m.active; break;
    case SpvOpControlBarrier:
        if (m.active != m.everyone)
            stop("not all invocations reach a barrier together");
        pass_barrier();
        break;
    case SpvOpUnreachable: stop("an unreachable block is reached");
    case SpvOpLabel:
    case SpvOpSelectionMerge:
    case SpvOpLoopMerge:
    case SpvOpReturn:
    case SpvOpMemoryBarrier:
    case SpvOpUndef:
    case SpvOpNop: break;
    default: return false;
    }
    return true;
}

static void run_block(Entry *block, Entry *result)
{
    m.active = block->waiting;
    block->waiting = 0;
    m.result.ran[block->words[1]] = true;
    for (const uint32_t *words = block->words; m.active && words <= block->terminator;
         words += length_of(words)) {
        m.instruction = words;
        if (!run_flow(block, result) && !run_memory() && !run_composite() && !run_group() &&
            !run_arithmetic())
            stop("the evaluator lacks an instruction");
        if (++m.work > MAX_WORK) {
            m.result.ending = TOO_LONG;
            longjmp(m.stop, 1);
        }
    }
}

static void run_function(Entry *function, Entry *result)
{
    function->order[function->position]->waiting = m.active;
    for (uint32_t position = function->position; position < function->block_count;) {
        if (!function->order[position]->waiting) {
            position++;
            continue;
        }
        run_block(function->order[position], result);
        position = function->position;
    }
}

static void run_workgroup(uint32_t number)
{
    const uint32_t *size = m.program->size, *count = m.program->workgroups;
    uint32_t lanes = m.program->is_fragment ? FRAME_SIDE * FRAME_SIDE : size[0] * size[1] * size[2];
    m.workgroup[0] = number % count[0];
    m.workgroup[1] = number / count[0] % count[1];
    m.workgroup[2] = number / count[0] / count[1];
    m.first_invocation = number * lanes;
    m.everyone = m.active = m.alive = low_bits(~(Mask)0, lanes);
    start_workgroup_memory();
    run_function(m.entry_point, NULL);
    if (m.program->is_fragment)
        write_colours();
}

Evaluation evaluate(const Program *program, const Words *module, uint8_t *buffer,
                    const uint8_t push_constants[PUSH_BYTES], uint32_t subgroup_size)
{
    m = (Machine){.program = program, .buffer = buffer, .subgroup_size = subgroup_size};
    memcpy(m.push_constants, push_constants, PUSH_BYTES);
    m.result.ran = temporary(module->words[HEADER_BOUND]);
    if (!setjmp(m.stop)) {
        read_module(module);
        start_memory();
        for (uint32_t i = 0; i < program->workgroups[0] * program->workgroups[1] * program->workgroups[2];
             i++)
            run_workgroup(i);
    }
    free(m.variables.words);
    return m.result;
}
