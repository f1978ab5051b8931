/* Which build of the driver this is, and where its code generator lies. Thread-safe. */
#pragma once

#include "key.h"

/* Differs between builds of the driver, builds of the code generator, and instruction sets. */
Key identity_build_key(Isa isa);

/* Empty if the code generator is not beside the driver. */
const char *identity_codegen_path(void);

/* Whether the loaded object that holds `address` is the code generator that the build key covers. An upgrade
 * or a rebuild may have replaced the file since the driver was loaded. */
bool identity_is_our_codegen(void *address);
