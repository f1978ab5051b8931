/* A hash table from keys to programs. It owns none of them. One thread at a time. All-zero is an empty table.
 */
#pragma once

#include "cache.h"
#include "key.h"

typedef struct {
    Key key;
    Program *program; /* NULL in an empty slot */
} TableSlot;

typedef struct {
    TableSlot *slots;
    size_t capacity, count;
} Table;

Program *table_find(const Table *table, Key key);

/* The key must be absent. False when memory runs out. */
bool table_insert(Table *table, Key key, Program *program);

/* The key must be present. */
void table_remove(Table *table, Key key);

void table_free(Table *table);
