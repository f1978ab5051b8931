#include "base.h"

#include <stdlib.h>

enum { SCRATCH_ALIGNMENT = 64 };

void *scratch_reserve(Scratch *scratch, size_t size)
{
    if (scratch->memory && size <= scratch->size)
        return scratch->memory;
    free(scratch->memory);
    scratch->size = ALIGN_UP(size + 1, SCRATCH_ALIGNMENT);
    scratch->memory = aligned_alloc(SCRATCH_ALIGNMENT, scratch->size);
    return scratch->memory;
}

void scratch_free(Scratch *scratch)
{
    free(scratch->memory);
    *scratch = (Scratch){0};
}
