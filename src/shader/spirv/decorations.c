/* Each id, and each member of a structure, has a list of its decorations. */
#include "reader.h"

struct Decoration {
    Decoration *next;
    SpvDecoration kind;
    const uint32_t *arguments;
    uint32_t argument_count;
};

static uint32_t member_count(const Id *entry)
{
    bool is_struct = entry->definition && (entry->definition[0] & SpvOpCodeMask) == SpvOpTypeStruct;
    return is_struct ? (entry->definition[0] >> SpvWordCountShift) - 2 : 0;
}

/* NULL if there is no such member. */
static Decoration **list_of(Reader *r, uint32_t id, int64_t member)
{
    Id *entry = id_entry(r, id);
    if (member == WHOLE)
        return &entry->decorations;
    if (member >= member_count(entry))
        return NULL;
    if (!entry->member_decorations)
        entry->member_decorations = IR_NEW(r->shader, Decoration *, member_count(entry));
    return &entry->member_decorations[member];
}

static void add_decoration(Reader *r, uint32_t id, int64_t member, Decoration model)
{
    Decoration **list = list_of(r, id, member);
    if (!list)
        return;
    model.next = *list;
    *list = memcpy(IR_NEW(r->shader, Decoration, 1), &model, sizeof model);
}

static Decoration decoration_at(Reader *r, uint32_t index)
{
    return (Decoration){.kind = word(r, index),
                        .arguments = r->instruction + index + 1,
                        .argument_count = word_count(r) - index - 1};
}

static void apply_group(Reader *r, uint32_t id, int64_t member)
{
    for (const Decoration *source = id_entry(r, word(r, 1))->decorations; source; source = source->next)
        add_decoration(r, id, member, *source);
}

void read_decoration(Reader *r)
{
    switch (opcode(r)) {
    case SpvOpDecorateId:
    case SpvOpDecorate: add_decoration(r, word(r, 1), WHOLE, decoration_at(r, 2)); break;
    case SpvOpMemberDecorateIdEXT:
    case SpvOpMemberDecorate: add_decoration(r, word(r, 1), word(r, 2), decoration_at(r, 3)); break;
    case SpvOpGroupDecorate:
        for (uint32_t i = 2; i < word_count(r); i++)
            apply_group(r, word(r, i), WHOLE);
        break;
    case SpvOpGroupMemberDecorate:
        for (uint32_t i = 2; i < word_count(r); i += 2)
            apply_group(r, word(r, i), word(r, i + 1));
        break;
    default: break;
    }
}

static const Decoration *lookup(Reader *r, uint32_t id, int64_t member, SpvDecoration kind)
{
    Decoration **list = list_of(r, id, member);
    const Decoration *decoration = list ? *list : NULL;
    for (; decoration && decoration->kind != kind; decoration = decoration->next)
        ir_spend(r->shader, 1);
    return decoration;
}

bool has_decoration(Reader *r, uint32_t id, int64_t member, SpvDecoration kind)
{
    return lookup(r, id, member, kind) != NULL;
}

uint32_t decoration_or(Reader *r, uint32_t id, int64_t member, SpvDecoration kind, uint32_t otherwise)
{
    const Decoration *decoration = lookup(r, id, member, kind);
    if (decoration && !decoration->argument_count)
        reject(r, "a decoration of id %u lacks its value", id);
    return decoration ? decoration->arguments[0] : otherwise;
}

uint32_t decoration_or_constant(Reader *r, uint32_t id, int64_t member, SpvDecoration kind,
                                SpvDecoration by_id, uint32_t otherwise)
{
    if (!has_decoration(r, id, member, by_id))
        return decoration_or(r, id, member, kind, otherwise);
    const Value *value = &id_entry(r, decoration_or(r, id, member, by_id, 0))->value;
    IrNode *constant = value->type && value->type->scalar_count == 1 ? scalars_of(r, value)[0] : NULL;
    if (!constant || !ir_is_constant(constant))
        reject(r, "a decoration of id %u needs a constant that precedes the type", id);
    return (uint32_t)MIN(constant->immediate, UINT32_MAX);
}

bool allows_fast_math(Reader *r, SpvFPFastMathModeMask liberty)
{
    return decoration_or(r, word(r, 2), WHOLE, SpvDecorationFPFastMathMode,
                         ~r->forbidden_math[result_type(r)->scalar]) &
           liberty;
}
