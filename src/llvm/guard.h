/* Keeps LLVM from ending the application's process. */
#pragma once

#include "codegen.h"

/* Once, before any other use of LLVM. */
void guard_install(void);

/* Returns what `function` does, or false, with the reason in `code`, if LLVM gives up inside it. Whatever
 * LLVM objects it was using are then in an unknown state, and must be neither used nor disposed of. If it
 * ran out of memory or aborted, so may its globals be, and every later call fails at once. */
bool guard_call(bool (*function)(void *context), void *context, MachineCode *code);

/* Records why `code` could not be made, unless that is already known. Returns false. */
bool code_fail(MachineCode *code, const char *format, ...) PRINTF_LIKE(2, 3);
