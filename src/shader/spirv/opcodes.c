/* Facts about opcodes, from the grammar. */
#include "reader.h"

#include <stdlib.h>

static const OpcodeFacts FACTS[] = {
#include "spirv_opcodes.inc"
};

static int compare_opcode(const void *key, const void *facts)
{
    return (int)*(const uint32_t *)key - ((const OpcodeFacts *)facts)->opcode;
}

const OpcodeFacts *opcode_facts(uint32_t opcode)
{
    return bsearch(&opcode, FACTS, COUNT_OF(FACTS), sizeof *FACTS, compare_opcode);
}
