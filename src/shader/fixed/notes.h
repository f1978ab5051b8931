/* A sample is a long chain of dependent instructions, and a processor cannot see past it to the next. So a
 * kernel works in stages, each a short loop over all vectors. Notes are arrays on its stack, which carry
 * values from one stage to a later one. */
#pragma once

#include "values.h"

typedef struct NoteAccess NoteAccess;

/* Starts as zeros. All its writes are built before its reads, and the first says what it holds. */
typedef struct {
    uint32_t offset, element_bytes;
    IrType type;
    bool is_uniform;
    IrNode *constant; /* if that is all that was ever written */
} Note;

typedef struct {
    Builder *b;
    NoteAccess *accesses;
} Notebook;

/* An element of some notes. */
typedef struct {
    Notebook *book;
    Value index;
    uint32_t count; /* of their elements */
} Page;

void note_lanes(Page page, Note *note, Value value);
void note_scalar(Page page, Note *note, Value value);
Value recall(Page page, Note *note);
/* For an operation that reads the lanes itself. */
Value address_of_note(Page page, Note *note);

/* Removes the writes of notes that nothing needs. */
void drop_unread_notes(Notebook *book);
