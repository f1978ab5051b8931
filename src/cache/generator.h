/* The way to the code generator. Thread-safe. */
#pragma once

#include "codegen.h"
#include "helper.h"

/* As service_open. */
bool generator_open(ServiceUser *generator, bool in_process);

/* Saves the first order from waiting for it. */
void generator_preload(ServiceUser *generator);

/* Waits until it is loaded. These two say why, if they fail. */
VkResult generator_check(ServiceUser *generator);

/* The caller frees the pointers of `code`, which are NULL after a failure. */
VkResult generator_run(ServiceUser *generator, const CodegenOrder *order, MachineCode *code);
