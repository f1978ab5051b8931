/* The way to the code generator, which is one for the process. Thread-safe. */
#pragma once

#include "codegen.h"

/* Saves the first job from waiting for it. */
void generator_load(void);

/* Says why, if it fails. `code` starts as zeros; the caller frees its pointers, even after a failure. */
VkResult generator_run(const CodegenOrder *order, MachineCode *code);
