#include "notes.h"

#include "../passes.h"

#include <assert.h>

struct NoteAccess {
    NoteAccess *next;
    IrNode *node;    /* NULL for a read by address */
    uint32_t offset; /* of its note, which may not outlive the definition */
    bool is_write;
};

static void log_access(Page page, const Note *note, IrNode *node, bool is_write)
{
    NoteAccess *access = IR_NEW(page.book->b->shader, NoteAccess, 1);
    *access = (NoteAccess){page.book->accesses, node, note->offset, is_write};
    page.book->accesses = access;
}

static Value element_address(Page page, const Note *note)
{
    Builder *b = page.book->b;
    Value stack = {b, ir_leaf(b, IR_FRAME)};
    return advance(advance(stack, multiply(page.index, note->element_bytes)), note->offset);
}

/* Truths are kept as a bit for each lane. */
static void write_note(Page page, Note *note, Value value, bool is_uniform)
{
    Builder *b = value.b;
    bool is_truth = value.node->type == IR_BOOL;
    if (!note->type) {
        *note = (Note){
            .offset = b->shader->private_bytes,
            .element_bytes = is_uniform || is_truth ? sizeof(uint64_t) : lane_count(b) * sizeof(uint32_t),
            .type = value.node->type,
            .is_uniform = is_uniform,
            .constant = is_known(value) ? value.node : NULL,
        };
        /* The spare keeps notes off each other's cache sets. */
        b->shader->private_bytes += ALIGN_UP(page.count * note->element_bytes, sizeof(Lanes)) + sizeof(Lanes);
    }
    assert(note->type == value.node->type && note->is_uniform == is_uniform);
    note->constant = note->constant == value.node ? note->constant : NULL;
    if (is_truth)
        value = is_uniform ? choose(value, 1, 0) : lanes_where(value);
    (is_uniform || is_truth ? store_scalar : store_lanes)(element_address(page, note), value);
    log_access(page, note, b->list->last, true);
}

void note_lanes(Page page, Note *note, Value value)
{
    write_note(page, note, value, false);
}

void note_scalar(Page page, Note *note, Value value)
{
    write_note(page, note, value, true);
}

Value recall(Page page, Note *note)
{
    Builder *b = page.book->b;
    assert(note->type);
    if (note->constant)
        return (Value){b, note->constant};
    bool is_truth = note->type == IR_BOOL;
    Value offset = note->is_uniform || is_truth ? integer(b, 0) : multiply(lane_index(b), sizeof(uint32_t));
    Value value = {b, ir_load_scalar(b, (Address){element_address(page, note).node, offset.node},
                                     is_truth ? IR_I32 : note->type)};
    log_access(page, note, value.node, false);
    return !is_truth ? value : note->is_uniform ? nonzero(value) : lanes_of_mask(value);
}

Value address_of_note(Page page, Note *note)
{
    log_access(page, note, NULL, false);
    return element_address(page, note);
}

static bool is_read(const Notebook *book, uint32_t offset)
{
    for (const NoteAccess *access = book->accesses; access; access = access->next)
        if (access->offset == offset && !access->is_write && (!access->node || access->node->is_live))
            return true;
    return false;
}

void drop_unread_notes(Notebook *book)
{
    for (bool has_dropped = true; has_dropped;) {
        has_dropped = false;
        ir_mark_live(book->b->shader);
        for (NoteAccess **link = &book->accesses; *link;) {
            NoteAccess *access = *link;
            if (!access->is_write || is_read(book, access->offset)) {
                link = &access->next;
                continue;
            }
            ir_remove(access->node);
            *link = access->next;
            has_dropped = true;
        }
    }
}
