/* Values that are made once for each key, and stay where they are until the table is destroyed. They serve
 * descriptors that are written without an object to point to. Thread-safe. */
#pragma once

#include "base.h"

typedef struct {
    pthread_mutex_t lock;
    void *entries; /* a tree of tsearch */
} SharedTable;

typedef struct {
    const void *key; /* compared as bytes, so any padding must be cleared */
    size_t key_size; /* the same for all of a table */
    size_t value_size;
    void (*init)(void *value, const void *context); /* given zeros, aligned to a cache line */
    const void *context;
} SharedRequest;

void shared_table_init(SharedTable *table);
void shared_table_destroy(SharedTable *table);

/* The key's value, which is made if this is the first request for it. NULL when memory runs out. */
const void *shared_table_get(SharedTable *table, const SharedRequest *request);
