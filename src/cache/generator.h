/* The way to the code generator, which is one for the process. Thread-safe. */
#pragma once

#include "codegen.h"

/* Saves the first job from waiting for it. */
void generator_load(void);

/* Says why, if it fails. */
VkResult generator_run(CodegenJob *job);
