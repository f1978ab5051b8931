/* LLVM's description of the processor, for each instruction set. Thread-safe. */
#pragma once

#include "base.h"

#include <llvm-c/TargetMachine.h>

/* Once, before the rest. */
void target_install(void);

/* A machine serves one thread at a time and is slow to set up, so idle ones are kept. */
LLVMTargetMachineRef target_borrow(Isa isa);
void target_return(Isa isa, LLVMTargetMachineRef machine);

/* An empty module for the machine. */
LLVMModuleRef target_create_module(LLVMTargetMachineRef machine, LLVMContextRef context);

/* Gives each function that the module defines the attributes that all our code needs. */
void target_mark_functions(LLVMModuleRef module);
