#pragma once

#include <llvm-c/Core.h>

/* For AVX2, after the last of LLVM's own passes. */
void widen_masks(LLVMModuleRef module);
