/* Which build of the driver this is, and where its code generator lies. Thread-safe. */
#pragma once

#include "helper.h"
#include "key.h"

/* Differs between builds of the driver, builds of the code generator, and instruction sets. */
Key identity_build_key(Isa isa);

/* Empty if the file is not beside the driver. */
const char *identity_codegen_path(void);
const char *identity_helper_path(void);

/* Whether a loaded object is the code generator that the build key covers. An upgrade
 * or a rebuild may have replaced the file since the driver was loaded. */
bool identity_is_our_codegen(const uint8_t first_page[FIRST_PAGE_BYTES]);
