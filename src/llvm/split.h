/* Cuts a long function into short ones, since much of LLVM is worse than linear in a function's size. */
#pragma once

#include <llvm-c/Core.h>

/* The function must be as emit.c makes them: no phis, every alloca in the first block, and only the branches
 * that close loops going backwards. */
void split_if_long(LLVMValueRef function);
