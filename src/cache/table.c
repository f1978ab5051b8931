/* Linear probing, at most half full. Keys are hashes already. */
#include "table.h"

static size_t wrap(const Table *table, uint64_t position)
{
    return position & (table->capacity - 1);
}

/* The slot that has the key, or else the empty one where it would go. */
static size_t probe(const Table *table, Key key)
{
    size_t index = wrap(table, key.low);
    while (table->slots[index].program && !key_equal(table->slots[index].key, key))
        index = wrap(table, index + 1);
    return index;
}

static bool grow(Table *table)
{
    Table larger = {.capacity = MAX(2 * table->capacity, 16), .count = table->count};
    larger.slots = host_alloc(NULL, larger.capacity * sizeof(TableSlot), alignof(TableSlot),
                              VK_SYSTEM_ALLOCATION_SCOPE_CACHE);
    if (!larger.slots)
        return false;
    for (size_t index = 0; index < table->capacity; index++) {
        if (table->slots[index].program)
            larger.slots[probe(&larger, table->slots[index].key)] = table->slots[index];
    }
    table_free(table);
    *table = larger;
    return true;
}

Program *table_find(const Table *table, Key key)
{
    return table->count > 0 ? table->slots[probe(table, key)].program : NULL;
}

bool table_insert(Table *table, Key key, Program *program)
{
    if (2 * table->count >= table->capacity && !grow(table))
        return false;
    table->slots[probe(table, key)] = (TableSlot){key, program};
    table->count++;
    return true;
}

void table_remove(Table *table, Key key)
{
    /* An entry whose search passes through the hole moves back into it, and leaves the next hole. */
    size_t hole = probe(table, key);
    for (size_t index = wrap(table, hole + 1); table->slots[index].program; index = wrap(table, index + 1)) {
        if (wrap(table, index - table->slots[index].key.low) >= wrap(table, index - hole)) {
            table->slots[hole] = table->slots[index];
            hole = index;
        }
    }
    table->slots[hole].program = NULL;
    table->count--;
}

void table_free(Table *table)
{
    host_free(NULL, table->slots);
    *table = (Table){0};
}
