/* Finds a function's blocks, their order and their dominators. It is done once, however often the function is
 * called. */
#include "blocks.h"

#include <assert.h>
#include <stdlib.h>

/* What only this file needs of a block, which comes first. */
typedef struct Vertex Vertex;
struct Vertex {
    Block block;
    const uint32_t *function;
    Block **successors; /* the declared ones first */
    uint32_t successor_count, declared_count;
    uint32_t visited_count; /* of its successors */
    bool is_found;
    Vertex *next;               /* on the search's stack, and then in reverse postorder */
    const Vertex *entered_from; /* most lately */
    const Block *case_of;
    uint32_t case_index;
};

static Vertex *vertex_of(Block *block)
{
    return (Vertex *)block;
}

Block *block_at(Reader *r, uint32_t index)
{
    const Id *entry = id_entry(r, word(r, index));
    if (!entry->block || entry->definition != entry->block->label)
        reject_instruction(r, "names something that is not a block");
    return entry->block;
}

static uint32_t literal_words(Reader *r)
{
    const uint32_t *selector = id_entry(r, word(r, 1))->definition;
    const Type *type = selector && opcode_facts(selector[0] & SpvOpCodeMask)->has_type
                           ? id_entry(r, selector[1])->type
                           : NULL;
    return type && type->scalar == IR_I64 ? 2 : 1;
}

/* ---- Blocks and edges ---- */

static Block *scan_blocks(Reader *r)
{
    const uint32_t *function = r->instruction;
    Block *first = NULL, *open = NULL;
    for (; opcode(r) != SpvOpFunctionEnd; next_instruction(r)) {
        if (opcode(r) == SpvOpLabel) {
            Vertex *vertex = IR_NEW(r->shader, Vertex, 1);
            *vertex = (Vertex){.block.label = r->instruction, .function = function};
            open = id_entry(r, word(r, 1))->block = &vertex->block;
            first = first ? first : open;
        } else if (open && (opcode(r) == SpvOpLoopMerge || opcode(r) == SpvOpSelectionMerge)) {
            open->merge = r->instruction;
        } else if (open && ends_operations(opcode(r))) {
            open->terminator = r->instruction;
            open = NULL;
        }
    }
    if (!first)
        reject_instruction(r, "ends a function without blocks");
    return first;
}

static void list_phi_inputs(Reader *r)
{
    for (; opcode(r) != SpvOpFunctionEnd; next_instruction(r)) {
        for (uint32_t i = 3; opcode(r) == SpvOpPhi && i < word_count(r); i += 2) {
            Block *from = block_at(r, i + 1);
            PhiInput *input = IR_NEW(r->shader, PhiInput, 1);
            *input = (PhiInput){.next = from->phi_inputs, .phi = r->instruction, .word = i};
            from->phi_inputs = input;
        }
    }
}

static void add_successor(Reader *r, Vertex *vertex, uint32_t index)
{
    Block *successor = block_at(r, index);
    if (vertex_of(successor)->function != vertex->function)
        reject_instruction(r, "leaves its function");
    vertex->successors[vertex->successor_count++] = successor;
}

/* What the search takes first ends up last in the order. */
static void list_successors(Reader *r, Vertex *vertex)
{
    r->instruction = vertex->block.label;
    if (!vertex->block.terminator)
        reject_instruction(r, "starts a block without an end");
    vertex->successors = IR_NEW(r->shader, Block *, 2 + (vertex->block.terminator[0] >> SpvWordCountShift));
    if (vertex->block.merge) {
        r->instruction = vertex->block.merge;
        add_successor(r, vertex, 1);
        if (opcode(r) == SpvOpLoopMerge)
            add_successor(r, vertex, 2);
    }
    vertex->declared_count = vertex->successor_count;
    r->instruction = vertex->block.terminator;
    if (opcode(r) == SpvOpBranch) {
        add_successor(r, vertex, 1);
    } else if (opcode(r) == SpvOpBranchConditional) {
        add_successor(r, vertex, 3);
        add_successor(r, vertex, 2);
    } else if (opcode(r) == SpvOpSwitch) {
        uint32_t step = literal_words(r) + 1;
        if ((word_count(r) - 3) % step)
            reject_instruction(r, "has a literal without a label");
        add_successor(r, vertex, 2);
        for (uint32_t i = word_count(r) - 1; i > 2; i -= step)
            add_successor(r, vertex, i);
    }
}

/* Links the reachable blocks in reverse postorder, which starts with `first`. */
static void order_blocks(Reader *r, Vertex *first)
{
    Vertex *stack = first, *ordered = NULL;
    first->is_found = true;
    list_successors(r, first);
    while (stack) {
        Vertex *top = stack;
        if (top->visited_count == top->successor_count) {
            stack = top->next;
            top->next = ordered;
            ordered = top;
            continue;
        }
        Vertex *successor = vertex_of(top->successors[top->visited_count++]);
        if (!successor->is_found) {
            successor->is_found = true;
            list_successors(r, successor);
            successor->next = stack;
            stack = successor;
        }
    }
    for (uint32_t order = 1; ordered; ordered = ordered->next)
        ordered->block.order = order++;
}

/* ---- Dominators ---- */

static Block *common_dominator(Reader *r, Block *x, Block *y)
{
    while (x != y) {
        assert(x && y); /* the first block dominates both */
        ir_spend(r->shader, 1);
        if (x->order > y->order)
            x = x->dominator;
        else
            y = y->dominator;
    }
    return x;
}

/* A block that a header names belongs to it. A block's entries come before it, so one pass is enough. */
static void enter_successors(Reader *r, Vertex *vertex)
{
    Block *from = &vertex->block;
    bool is_loop = from->merge && (from->merge[0] & SpvOpCodeMask) == SpvOpLoopMerge;
    bool is_switch = (from->terminator[0] & SpvOpCodeMask) == SpvOpSwitch;
    for (uint32_t i = 0; i < vertex->successor_count; i++) {
        Block *to = vertex->successors[i];
        bool is_declared = i < vertex->declared_count;
        if (to->order <= from->order)
            continue;
        if (!is_declared && vertex_of(to)->entered_from != vertex) {
            vertex_of(to)->entered_from = vertex;
            to->entry_count++;
        }
        if (to->role != BLOCK_PLAIN)
            continue;
        if (!to->dominator && (is_declared || is_switch))
            to->role = !is_declared ? BLOCK_CASE : is_loop ? BLOCK_LOOP_TARGET : BLOCK_SELECTION_MERGE;
        to->dominator = to->dominator ? common_dominator(r, to->dominator, from) : from;
    }
}

/* ---- Switches ---- */

static int compare_cases(const void *x, const void *y)
{
    return (int)((const Case *)x)->block->order - (int)((const Case *)y)->block->order;
}

static Case *case_at(Reader *r, Block *header, uint32_t index)
{
    Vertex *vertex = vertex_of(block_at(r, index));
    if (vertex->case_of != header) {
        vertex->case_of = header;
        vertex->case_index = header->case_count++;
        header->cases[vertex->case_index].block = &vertex->block;
    }
    return &header->cases[vertex->case_index];
}

static void list_cases(Reader *r, Block *header)
{
    uint32_t words = literal_words(r);
    header->cases = IR_NEW(r->shader, Case, vertex_of(header)->successor_count);
    case_at(r, header, 2);
    for (uint32_t i = 3; i < word_count(r); i += words + 1) {
        uint64_t value = word(r, i) | (words == 2 ? (uint64_t)word(r, i + 1) << 32 : 0);
        Case *named = case_at(r, header, i + words);
        if (!named->literals || named->literals->first + named->literals->count != value) {
            Literal *literal = IR_NEW(r->shader, Literal, 1);
            *literal = (Literal){.next = named->literals, .first = value};
            named->literals = literal;
        }
        named->literals->count++;
    }
    qsort(header->cases, header->case_count, sizeof *header->cases, compare_cases);
}

Block *find_blocks(Reader *r)
{
    const uint32_t *function = r->instruction;
    Id *entry = id_entry(r, word(r, 2));
    if (entry->block)
        return entry->block;
    entry->block = scan_blocks(r);
    r->instruction = function;
    list_phi_inputs(r);
    order_blocks(r, vertex_of(entry->block));
    for (Vertex *vertex = vertex_of(entry->block); vertex; vertex = vertex->next) {
        Block *block = &vertex->block;
        if (block->role == BLOCK_SELECTION_MERGE || (block->role == BLOCK_PLAIN && block->entry_count > 1)) {
            block->next_join = block->dominator->joins;
            block->dominator->joins = block;
        }
        enter_successors(r, vertex);
        r->instruction = block->terminator;
        if (opcode(r) == SpvOpSwitch)
            list_cases(r, block);
    }
    r->instruction = function;
    return entry->block;
}
