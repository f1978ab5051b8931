#include "base.h"

#include <stdlib.h>

enum { SCRATCH_ALIGNMENT = 64 };

void *scratch_reserve(Scratch *scratch, size_t size)
{
    if (scratch->memory && size <= scratch->size)
        return scratch->memory;
    scratch_free(scratch);
    /* Vector code computes with the lanes that it does not need too. Were those never written, memcheck would
     * take all that follows from them for undefined. calloc leaves fresh pages untouched. */
    size = ALIGN_UP(size + 1, SCRATCH_ALIGNMENT);
    uint8_t *block = calloc(1, size + SCRATCH_ALIGNMENT);
    if (block)
        *scratch = (Scratch){block + -(uintptr_t)block % SCRATCH_ALIGNMENT, block, size};
    return scratch->memory;
}

void scratch_free(Scratch *scratch)
{
    free(scratch->block);
    *scratch = (Scratch){0};
}
