/* Guesses where the lanes of an access are, by computing its offset from made-up inputs a few times. Lanes
 * that are as far apart in every trial get one leader.
 *
 *   a[pitch * (id / 4) + id % 4]     has four leaders, each of which is followed by three lanes
 *
 * There is no precondition: the code tests a guess at run time. So this may assume what is usual, that sizes
 * are round numbers and that clamps do not bite. */
#include "passes.h"

enum { TRIALS = 3, MAX_DEPTH = 96, MAX_LEADERS = LANES / 2, MAX_DISTANCE = 1 << 16, ROUND_SIZE = 1024 };

typedef struct {
    uint32_t values[TRIALS][LANES];
    bool follows_data; /* which differs from lane to lane */
} Guess;

struct IrGuesses {
    IrShader *shader;
    const Guess **known; /* by node */
};

IrGuesses *ir_start_guessing(IrShader *shader)
{
    IrGuesses *guesses = IR_NEW(shader, IrGuesses, 1);
    *guesses = (IrGuesses){shader, IR_NODE_TABLE(shader, const Guess *)};
    return guesses;
}

static const Guess *guess(IrGuesses *guesses, const IrNode *node, uint32_t depth);

static uint32_t scramble(uint32_t x, uint32_t y)
{
    uint64_t product = ((uint64_t)x << 32 | y) * 0x9e3779b97f4a7c15;
    return (uint32_t)((product ^ product >> 29) * 0x9e3779b97f4a7c15 >> 32);
}

/* Numbers of workgroups and subgroups are small, and what the application hands in is a size. */
static uint32_t made_up_input(const IrNode *node, uint32_t trial)
{
    const IrNode *load = node->op == IR_EXTRACT ? node->operands[0] : NULL;
    if (ir_is_constant(node) || node->op == IR_LANE)
        return (uint32_t)node->immediate;
    if (ir_traits(node->op) & IR_LEAF || (load && load->operands[IR_BASE]->op == IR_CALL))
        return MIN(trial, node->maximum);
    return ROUND_SIZE * (3 + trial * 16 + scramble(node->number, trial) % 16);
}

/* Lanes that load from one place get one value. */
static void make_up(IrGuesses *guesses, const IrNode *node, uint32_t depth, Guess *out)
{
    const IrNode *load =
        node->op == IR_EXTRACT && node->operands[0]->op == IR_LOAD ? node->operands[0] : NULL;
    const Guess *places = load && !ir_is_linear(node) && ir_is_uniform(load->operands[IR_BASE])
                              ? guess(guesses, load->operands[IR_OFFSET], depth + 1)
                              : NULL;
    out->follows_data = !ir_is_linear(node);
    for (uint32_t trial = 0; trial < TRIALS; trial++)
        for (uint32_t lane = 0; lane < LANES; lane++)
            out->values[trial][lane] =
                ir_is_linear(node)
                    ? made_up_input(node, trial) + (uint32_t)ir_step(node, lane)
                    : scramble(node->number * TRIALS + trial, places ? places->values[trial][lane] : lane);
}

static bool counts_in_step(const IrNode *phi)
{
    const IrNode *next = phi->parent->jumps->operands[phi->immediate];
    for (uint32_t depth = 0; depth < MAX_DEPTH && (next->op == IR_IADD || next->op == IR_ISUB); depth++) {
        if (!ir_is_uniform(next->operands[0]) && !ir_is_uniform(next->operands[1]))
            return false;
        next = next->operands[ir_is_uniform(next->operands[0])];
    }
    return next == phi;
}

/* Another node whose lanes are probably as far apart; NULL if there is none. */
static const IrNode *stand_in(const IrNode *node)
{
    if (node->op == IR_PHI && node->parent->op == IR_LOOP)
        return ir_is_linear(node) || counts_in_step(node) ? node->operands[0] : NULL;
    if (node->op == IR_PHI) {
        for (const IrNode *jump = node->parent->jumps; jump; jump = jump->next_jump)
            if (ir_is_uniform(node) || !ir_is_uniform(jump->operands[node->immediate]))
                return jump->operands[node->immediate];
        return NULL;
    }
    bool is_clamp = node->op >= IR_UMIN && node->op <= IR_SMAX;
    if (!is_clamp || ir_is_uniform(node->operands[0]) == ir_is_uniform(node->operands[1]))
        return NULL;
    return node->operands[ir_is_uniform(node->operands[0])];
}

static void compute(IrGuesses *guesses, const IrNode *node, uint32_t depth, Guess *out)
{
    const Guess *in[3];
    for (uint32_t i = 0; i < node->operand_count; i++) {
        in[i] = guess(guesses, node->operands[i], depth + 1);
        out->follows_data |= in[i]->follows_data;
    }
    for (uint32_t trial = 0; trial < TRIALS; trial++) {
        for (uint32_t lane = 0; lane < LANES; lane++) {
            uint64_t operands[3], result = out->values[trial][0];
            for (uint32_t i = 0; i < node->operand_count; i++)
                operands[i] = in[i]->values[trial][lane] & ir_all_ones(node->operands[i]->type);
            if (!lane || !ir_is_uniform(node))
                ir_fold(node, operands, &result);
            out->values[trial][lane] = (uint32_t)result;
        }
    }
}

static const Guess *guess(IrGuesses *guesses, const IrNode *node, uint32_t depth)
{
    const Guess **known = &guesses->known[node->number];
    if (*known)
        return *known;
    const IrNode *other = depth < MAX_DEPTH ? stand_in(node) : NULL;
    if (other)
        return *known = guess(guesses, other, depth + 1);
    Guess *result = IR_NEW(guesses->shader, Guess, 1);
    bool computes = ir_traits(node->op) & IR_ON_INTEGERS || node->op == IR_SELECT || node->op == IR_URESIZE ||
                    node->op == IR_SRESIZE;
    (computes && depth < MAX_DEPTH ? compute : make_up)(guesses, node, depth, result);
    return *known = result;
}

/* ---- From offsets to a pattern ---- */

static int32_t distance(const Guess *offsets, uint32_t trial, uint32_t from, uint32_t to)
{
    return (int32_t)(offsets->values[trial][to] - offsets->values[trial][from]);
}

static bool keep_their_distance(const Guess *offsets, uint32_t first, uint32_t second, int32_t most)
{
    int32_t apart = distance(offsets, 0, first, second);
    for (uint32_t trial = 1; trial < TRIALS; trial++)
        if (distance(offsets, trial, first, second) != apart)
            return false;
    return apart >= -most && apart <= most;
}

/* Of the lanes that keep together, the lowest in memory leads. Returns the number of leaders. */
static uint32_t choose_leaders(const Guess *offsets, int32_t most, IrPattern *pattern)
{
    uint32_t count = 0;
    for (uint32_t left = (1U << LANES) - 1; left; count++) {
        uint32_t first = (uint32_t)__builtin_ctz(left), leader = first, together = 0;
        for_each_bit (lane, left) {
            if (!keep_their_distance(offsets, first, lane, most))
                continue;
            together |= 1U << lane;
            leader = distance(offsets, 0, leader, lane) < 0 ? lane : leader;
        }
        for_each_bit (lane, together) {
            pattern->leaders[lane] = (uint8_t)leader;
            pattern->steps[lane] = (uint32_t)distance(offsets, 0, leader, lane);
        }
        left &= ~together;
    }
    return count;
}

/* As when a stride that only run time knows is one element. Each half of the lanes may be a row of its own.
 */
static IrPattern consecutive_halves(uint32_t bytes)
{
    IrPattern pattern = {.odds = IR_PATTERN_POSSIBLE};
    for (uint32_t lane = 0; lane < LANES; lane++) {
        pattern.leaders[lane] = lane & LANES / 2;
        pattern.steps[lane] = lane % (LANES / 2) * bytes;
    }
    return pattern;
}

IrPattern ir_find_pattern(IrGuesses *guesses, const IrNode *access, uint32_t bytes)
{
    const IrNode *offset = access->operands[IR_OFFSET];
    if (ir_is_linear(offset)) {
        Guess steps;
        IrPattern pattern = {.odds = IR_PATTERN_CERTAIN};
        for (uint32_t i = 0; i < TRIALS * LANES; i++)
            steps.values[i / LANES][i % LANES] = (uint32_t)ir_step(offset, i % LANES);
        choose_leaders(&steps, INT32_MAX, &pattern);
        return pattern;
    }
    const Guess *offsets = guess(guesses, offset, 0);
    IrPattern pattern = {.odds = IR_PATTERN_LIKELY};
    if (choose_leaders(offsets, MAX_DISTANCE, &pattern) <= MAX_LEADERS)
        return pattern;
    return offsets->follows_data ? (IrPattern){.odds = IR_PATTERN_NONE} : consecutive_halves(bytes);
}
