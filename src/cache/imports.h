/* The driver's side of CODE_IMPORTS. */
#pragma once

#include "codegen.h"

/* Whether the import table fits in the code and names only routines that exist. */
bool imports_are_known(const CodeLayout *layout, const uint8_t *code);

/* Turns the import table, which has passed that test, into addresses. */
void imports_bind(const CodeLayout *layout, uint8_t *code);
