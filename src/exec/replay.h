/* Runs commands in check mode: tells the checker what each touches by itself, and gives its shaders a
 * CheckedWork.
 */
#pragma once

#include "transfer.h"

typedef struct Replay Replay;
struct Replay {
    Order *order;
    bool has_set_event; /* which the host may wait for, as for a fence */

    Arena arena; /* what the draws of a pass refer to */
    const Rendering *rendering;
    CheckedWork pass;
    uint32_t written; /* a bit for each attachment */
    Scratch fetched;  /* a bit for each vertex of a draw */
};

Replay *replay_create(Checker *checker, uint32_t queue_number); /* NULL when memory runs out */
void replay_destroy(Replay *replay);                            /* takes NULL */
/* Before each step of a submission. Any but a list, and a wait for the queue, orders all commands. */
void replay_begin_step(Replay *replay, bool is_list);
void replay_run(Executor *executor, const Command *first);

/* Each of these returns false if the command is not one of its own. */
bool replay_in_pass(Executor *executor, const Command *command); /* and otherwise runs it */
bool replay_note_transfer(Replay *replay, const Command *command);

/* Reports bytes that were never written, too. */
void replay_read(const CheckedWork *work, Usage usage, const void *start, size_t size);
void replay_touch_box(const CheckedWork *work, Usage usage, uint32_t access, Box box, BoxSize size);

/* From commands.c. */
void read_draw_record(Draw *draw, const DrawSetup *setup, const void *record);
