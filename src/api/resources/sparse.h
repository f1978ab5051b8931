/* The addresses of a sparse resource. They never change; binding changes the pages behind them. */
#pragma once

#include "exec.h"
#include "object.h"

#define SPARSE_ADDRESS_SPACE_BYTES ((VkDeviceSize)256 << 30)

typedef struct SparseSpace SparseSpace;
struct SparseSpace {
    Residency residency;
    /* What unbound blocks show over and over, where writes cannot be kept from them; otherwise NULL. */
    uint8_t *placeholder;
    /* These two tell how things will be once all that was submitted has run. The device's lock for sparse
     * resources guards them. */
    size_t mapping_count;
    uintptr_t sources[]; /* by block: the address of its memory, or 0 */
};

/* Nothing is bound. `size` is rounded up to whole blocks. */
VkResult sparse_space_create(VkDevice device, VkDeviceSize size, bool needs_placeholder,
                             SparseSpace **created);
void sparse_space_destroy(SparseSpace *space); /* takes NULL */
void sparse_placeholder_destroy(VkDevice device);

/* Of blocks that follow each other. */
typedef struct {
    SparseSpace *space;
    uint8_t *source; /* from memory_share_blocks; NULL unbinds */
    uint32_t first, count;
} SparseBind;

/* Sets aside the mappings for binds that are about to be submitted. False, and no change, if there are too
 * few. */
bool sparse_plan_binds(VkDevice device, const SparseBind *binds, size_t count);
CommandFunction execute_sparse_bind; /* SparseBind */
