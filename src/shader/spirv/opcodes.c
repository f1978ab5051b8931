/* Facts about opcodes, from the grammar, and the dump that needs no more than those. */
#include "reader.h"
#include "spirv.h"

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

void spirv_print(const uint32_t *words, size_t word_count, FILE *out)
{
    flockfile(out);
    for (size_t at = SPIRV_HEADER_WORDS, length; at < word_count; at += length) {
        const OpcodeFacts *facts = opcode_facts(words[at] & SpvOpCodeMask);
        length = words[at] >> SpvWordCountShift;
        if (!facts || length < facts->least_words || length > word_count - at)
            break;
        size_t result = facts->has_result ? 1 + facts->has_type : 0;
        if (result)
            (void)fprintf(out, "%%%u = ", words[at + result]);
        (void)fputs(facts->name, out);
        for (size_t i = 1; i < length; i++)
            if (i != result)
                (void)fprintf(out, " %u", words[at + i]);
        (void)fputc('\n', out);
    }
    funlockfile(out);
}
