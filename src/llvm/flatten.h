/* A linker for the one kind of object that we make: code and constants, with no variables. */
#pragma once

#include "codegen.h"

/* Fills in `code` from a relocatable ELF object. That comes straight from LLVM, so its offsets are trusted.
 */
void flatten_object(const void *object, const char *entry_name, MachineCode *code);
