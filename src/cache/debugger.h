/* Tells debuggers of generated code, through GDB's JIT interface. Thread-safe. */
#pragma once

#include "codegen.h"

typedef struct DebuggerEntry DebuggerEntry;

/* Names the code at `memory`, and lets a backtrace pass through it. NULL when memory runs out. */
DebuggerEntry *debugger_add(const uint8_t *memory, const CodeLayout *layout, const char *name);
void debugger_remove(DebuggerEntry *entry);
