#include "jobs.h"

#include "topology.h"

/* Work is counted in plain primitives. Those that are amplified weigh more, which bounds a job's memory. */
enum {
    WORK_PER_JOB = 2048,
    WORK_PER_PIECE = 8,
    WORK_PER_GEOMETRY_PRIMITIVE = 16,
    WORK_PER_PATCH = 128,
    WORK_PER_TASK = 512,
    MAX_JOB_BIN_ENTRIES = 1 << 21
};

static uint32_t first_view(uint32_t mask)
{
    return mask ? (uint32_t)__builtin_ctz(mask) : 0;
}

JobCursor job_cursor(const Pass *pass, const PassCommand *first)
{
    uint32_t tiles = MAX(1, pass_tile_count(pass));
    return (JobCursor){
        .next = {.command = first, .view = first_view(pass->rendering.view_mask)},
        .reserves_feedback = !pass->captures_in_turn,
        .view_mask = pass->rendering.view_mask,
        .work_per_job = MIN((uint32_t)WORK_PER_JOB, MAX_JOB_BIN_ENTRIES / tiles),
    };
}

static uint32_t strip_length(const DrawSetup *setup, const Draw *draw, uint32_t start)
{
    if (!setup->index_bytes || !setup->state->assembly.primitive_restart)
        return draw->count - start;
    uint32_t end = start;
    while (end < draw->count && read_index(setup, draw, end) != setup->restart_index)
        end++;
    return end - start;
}

static void next_strip(JobCursor *cursor)
{
    Piece *next = &cursor->next;
    const PassCommand *command = next->command;
    const Draw *draw = command->clear ? NULL : piece_draw(next);
    uint32_t later_views = cursor->view_mask & ~1U << next->view;
    cursor->strip_is_measured = false;
    if (draw && draw->count - next->strip_start - next->strip_length > 1) {
        next->strip_start += next->strip_length + 1;
        next->first = 0;
    } else if (draw && next->instance + 1 < draw->instance_count) {
        *next = (Piece){command, next->draw, next->view, next->instance + 1};
    } else if (later_views) {
        *next = (Piece){command, next->draw, first_view(later_views)};
    } else if (next->draw + 1 < command->draw_count) {
        *next = (Piece){command, next->draw + 1, first_view(cursor->view_mask)};
    } else {
        *next = (Piece){command->next, 0, first_view(cursor->view_mask)};
    }
}

static uint32_t primitive_weight(const Plan *plan)
{
    if (plan->last->stage == STAGE_MESH)
        return plan->stages[STAGE_TASK].info ? WORK_PER_TASK : WORK_PER_PIECE + plan->last->output_primitives;
    return plan->stages[STAGE_TESS_EVALUATION].info ? WORK_PER_PATCH
           : plan->stages[STAGE_GEOMETRY].info      ? WORK_PER_GEOMETRY_PRIMITIVE
                                                    : 1;
}

/* A stipple pattern runs on from line to line, so the parts of such a strip cannot be binned side by side. */
static bool is_stippled_strip(const PassCommand *command)
{
    const GraphicsState *state = command->plan->state;
    Topology topology = topology_of(&state->assembly);
    return state->rasterization.line_stipple && command->plan->last->stage != STAGE_MESH &&
           topology.step == 1 && topology.size % 2 == 0;
}

/* Returns the work that it took. */
static uint32_t take_piece(JobCursor *cursor, uint32_t budget, Piece *piece)
{
    Piece *next = &cursor->next;
    const PassCommand *command = next->command;
    if (command->clear) {
        *piece = *next;
        next_strip(cursor);
        return WORK_PER_PIECE;
    }
    bool has_meshes = command->plan->last->stage == STAGE_MESH;
    if (!cursor->strip_is_measured) {
        next->strip_length = strip_length(&command->setup, piece_draw(next), next->strip_start);
        cursor->strip_is_measured = true;
        count_statistic(command, COUNTER_INPUT_VERTICES, has_meshes ? 0 : next->strip_length);
    }
    uint32_t weight = primitive_weight(command->plan);
    Topology topology = has_meshes ? (Topology){1, 1} : topology_of(&command->plan->state->assembly);
    uint32_t left = primitives_in(topology, next->strip_length) - next->first;
    *piece = *next;
    bool stays_whole = left * (uint64_t)weight <= WORK_PER_JOB && is_stippled_strip(command);
    piece->count = stays_whole ? left : MIN(left, weight == 1 ? budget : DIVIDE_UP(budget, weight));
    if (command->counters.feedback && cursor->reserves_feedback && assembled_size(command->plan) <= 3)
        piece->reserved = reserve_feedback(command, 0, assembled_size(command->plan), piece->count);
    next->first += piece->count;
    next->primitive_id += piece->count;
    if (piece->count == left)
        next_strip(cursor);
    return WORK_PER_PIECE + piece->count * weight;
}

bool job_take(JobCursor *cursor, Job *job)
{
    if (!cursor->next.command || cursor->awaits_stipple)
        return false;
    job->number = cursor->job_count++;
    job->piece_count = 0;
    for (uint32_t work = 0;
         cursor->next.command && work < cursor->work_per_job && job->piece_count < MAX_JOB_PIECES;)
        work += take_piece(cursor, cursor->work_per_job - work, &job->pieces[job->piece_count++]);
    job->stipple_position = cursor->stipple_position;
    job->splits_stipple =
        cursor->next.command && cursor->next.first && is_stippled_strip(cursor->next.command);
    cursor->awaits_stipple = job->splits_stipple;
    return true;
}

void job_finish(JobCursor *cursor, const Job *job)
{
    if (job->splits_stipple) {
        cursor->stipple_position = job->stipple_position;
        cursor->awaits_stipple = false;
    }
}
