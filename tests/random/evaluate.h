/* An interpreter of SPIR-V. It knows nothing of how a module was made, so it judges optimised ones too. */
#pragma once

#include "program.h"

typedef enum {
    EVALUATED,
    EVALUATED_LOOSELY, /* it met a float result that the driver may choose, so its own results mean nothing */
    UNDEFINED,         /* the program has no one right result, or does what is not implemented here */
    TOO_LONG,
} Ending;

typedef struct {
    Ending ending;
    char reason[160];
    bool *ran; /* by id, for blocks; temporary */
} Evaluation;

/* Changes `buffer` as a device would. The addresses in `push_constants` are ignored. */
Evaluation evaluate(const Program *program, const Words *module, uint8_t *buffer,
                    const uint8_t push_constants[PUSH_BYTES], uint32_t subgroup_size);
