/* The validator, optimiser, assembler and disassembler of SPIRV-Tools. */
#pragma once

#include "support.h"

/* If not, `reason` says why. */
bool is_valid(const Words *module, char *reason, size_t size);

/* `flags` are those of spirv-opt. Appends to `result`, unless the optimiser fails. It may also crash or hang.
 */
bool optimise(const Words *module, const char *const *flags, uint32_t flag_count, Words *result);

Words assemble_text(const char *text);
void disassemble(const Words *module, FILE *file);
