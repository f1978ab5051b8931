/* Turns the arguments of vkQueueBindSparse into runs of blocks. */
#pragma once

#include "resources/sparse.h"

/* All-zero is an empty one. */
typedef struct {
    SparseBind *binds;
    size_t *batch_ends; /* the count of binds up to the end of each batch */
    size_t count, capacity;
} SparseBindList;

/* Binds nothing yet. Free the list even after a failure. */
VkResult sparse_binds_list(VkDevice device, const VkBindSparseInfo *batches, uint32_t batch_count,
                           SparseBindList *list);
void sparse_binds_free(SparseBindList *list);
