#include "debug_info.h"

#include <spirv/unified1/NonSemanticShaderDebugInfo100.h>

/* Instructions are held as their word in the module, with 0 for none. */
struct DebugInfo {
    uint32_t *names, *first_member_names; /* by id */
    uint32_t *lines;                      /* by word: the OpLine or DebugLine in force there */
};

static uint32_t length_of(const uint32_t *instruction)
{
    return instruction[0] >> SpvWordCountShift;
}

static bool is_op(const uint32_t *instruction, SpvOp op)
{
    return (instruction[0] & SpvOpCodeMask) == op;
}

static const uint32_t *definition_of(const Reader *r, uint32_t id, SpvOp op, uint32_t least_words)
{
    const uint32_t *definition = id < r->id_bound && r->ids[id] ? r->ids[id]->definition : NULL;
    return definition && is_op(definition, op) && length_of(definition) >= least_words ? definition : NULL;
}

static const char *text_of(const uint32_t *instruction, uint32_t index)
{
    if (!instruction || index >= length_of(instruction))
        return "";
    const char *text = (const char *)(instruction + index);
    return memchr(text, 0, (length_of(instruction) - index) * sizeof *instruction) ? text : "";
}

static bool is_debug_instruction(const Reader *r, const uint32_t *instruction, uint32_t which)
{
    return is_op(instruction, SpvOpExtInst) && instruction[4] == which &&
           !strcmp(text_of(definition_of(r, instruction[3], SpvOpExtInstImport, 3), 2),
                   "NonSemantic.Shader.DebugInfo.100");
}

/* By the letter a line ends with its block, but compilers leave it out where the next block has the same. */
DebugInfo *debug_info_read(Reader *r)
{
    const uint32_t *words = r->source->words;
    DebugInfo *info = IR_NEW(r->shader, DebugInfo, 1);
    info->names = IR_NEW(r->shader, uint32_t, r->id_bound);
    info->first_member_names = IR_NEW(r->shader, uint32_t, r->id_bound);
    info->lines = IR_NEW(r->shader, uint32_t, r->source->word_count);
    uint32_t line = 0;
    for (const uint32_t *at = words + SPIRV_HEADER_WORDS; at < r->end; at += length_of(at)) {
        uint32_t position = (uint32_t)(at - words);
        if (is_op(at, SpvOpName) && at[1] < r->id_bound)
            info->names[at[1]] = position;
        else if (is_op(at, SpvOpMemberName) && at[1] < r->id_bound && !info->first_member_names[at[1]])
            info->first_member_names[at[1]] = position;
        else if (is_op(at, SpvOpLine) ||
                 (is_debug_instruction(r, at, NonSemanticShaderDebugInfo100DebugLine) && length_of(at) > 6))
            line = position;
        else if (is_op(at, SpvOpNoLine) || is_op(at, SpvOpFunctionEnd) ||
                 is_debug_instruction(r, at, NonSemanticShaderDebugInfo100DebugNoLine))
            line = 0;
        info->lines[position] = line;
    }
    return info;
}

SourcePlace debug_info_place(const Reader *r, const DebugInfo *info)
{
    uint32_t position = info->lines[r->instruction - r->source->words];
    const uint32_t *line = r->source->words + position;
    if (!position)
        return (SourcePlace){""};
    if (is_op(line, SpvOpLine))
        return (SourcePlace){text_of(definition_of(r, line[1], SpvOpString, 3), 2), line[2]};
    const uint32_t *source = definition_of(r, line[5], SpvOpExtInst, 6);
    const uint32_t *number = definition_of(r, line[6], SpvOpConstant, 4);
    return (SourcePlace){text_of(source ? definition_of(r, source[5], SpvOpString, 3) : NULL, 2),
                         number ? number[3] : 0};
}

const char *debug_info_name(const Reader *r, const DebugInfo *info, uint32_t id, int64_t member)
{
    const uint32_t *words = r->source->words;
    if (member == WHOLE)
        return info->names[id] ? text_of(words + info->names[id], 2) : "";
    for (const uint32_t *at = words + info->first_member_names[id];
         at != words && at < r->end && (is_op(at, SpvOpMemberName) || is_op(at, SpvOpName));
         at += length_of(at))
        if (is_op(at, SpvOpMemberName) && at[1] == id && at[2] == member)
            return text_of(at, 3);
    return "";
}
