/* The SPIR-V front end. */
#pragma once

#include "ir.h"

#include <stdio.h>

/* Builds the IR of the source's entry point, with every call inlined, and fills in what the module declares
 * of ShaderInfo. Calls ir_fail on anything damaged or unsupported. */
void spirv_read(IrShader *shader, const ShaderSource *source);

/* A disassembly, as far as the module makes sense. */
void spirv_print(const uint32_t *words, size_t word_count, FILE *out);
