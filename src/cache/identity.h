/* Which build of the driver this is, and where its code generator lies. Thread-safe. */
#pragma once

#include "codegen.h"
#include "key.h"

/* Differs between builds of the driver, builds of the code generator, and instruction sets. */
Key identity_build_key(Isa isa);

/* Opens the code generator, which then stays for the life of the process. NULL, with a message, on failure.
 */
CodegenFunction *identity_open_codegen(void);
