/* What the entry point and the functions that it calls use. The rest of a module belongs to other entry
 * points, and must neither cost anything nor count against a limit. */
#include "reader.h"

typedef struct Pending Pending;
struct Pending {
    const Pending *next;
    const uint32_t *definition;
};

static SpvOp opcode_of(const uint32_t *instruction)
{
    return (SpvOp)(instruction[0] & SpvOpCodeMask);
}

static void note_use(Reader *r, const Pending **pending, uint32_t id)
{
    Id *entry = id < r->id_bound ? r->ids[id] : NULL;
    if (!entry || !entry->definition)
        return;
    /* A function uses what its body does, and a variable what it is initialised with. */
    SpvOp op = opcode_of(entry->definition);
    if (!entry->last_use && (op == SpvOpFunction || op == SpvOpVariable)) {
        Pending *added = IR_NEW(r->shader, Pending, 1);
        *added = (Pending){*pending, entry->definition};
        *pending = added;
    }
    /* A phi's operand is used at the end of some other block. */
    const uint32_t *use = opcode(r) == SpvOpPhi ? r->end : r->instruction;
    if (!entry->last_use || use > entry->last_use)
        entry->last_use = use;
}

static void note_operands(Reader *r, const Pending **pending)
{
    uint32_t id_words = opcode_facts(opcode(r))->id_words;
    for (uint32_t i = 1; i < word_count(r); i++)
        if (id_words >> MIN(i, 15U) & 1)
            note_use(r, pending, word(r, i));
    if (opcode(r) == SpvOpCompositeExtract) {
        Id *composite = id_entry(r, word(r, 3));
        Extraction *extraction = IR_NEW(r->shader, Extraction, 1);
        *extraction = (Extraction){composite->extractions, r->instruction};
        composite->extractions = extraction;
    }
}

void find_uses(Reader *r)
{
    r->instruction = r->entry_point;
    for (uint32_t i = 4 + strlen(string_at(r, 3)) / sizeof(uint32_t); i < word_count(r); i++)
        id_entry(r, word(r, i))->is_in_interface = true;

    const Pending *pending = NULL;
    note_use(r, &pending, word(r, 2));
    while (pending) {
        r->instruction = pending->definition;
        pending = pending->next;
        if (opcode(r) == SpvOpVariable)
            note_operands(r, &pending);
        else
            for (; opcode(r) != SpvOpFunctionEnd; next_instruction(r))
                note_operands(r, &pending);
    }
}
