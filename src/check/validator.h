/* SPIRV-Tools lives in a guarded library of its own (see guard.h), which only check mode opens. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define VALIDATOR_FILE_NAME "libinlay_validator.so"

/* What the library's guarded_main takes. */
typedef struct {
    const uint32_t *words;
    size_t word_count;
    bool is_valid;
    char problem[768];
} ValidationJob;
