/* NonSemantic.DebugPrintf. Each scalar goes to the checker on its own, and the format follows them. */
#include "check_sites.h"

#include "../passes.h"

enum { DEBUG_PRINTF = 1, FORMAT_WORD = 5 };

static void hand_over(Reader *r, IrNode *value)
{
    Builder *b = &r->builder;
    bool is_float = ir_is_float(value->type);
    CheckSite site = {.kind = SITE_ARGUMENT,
                      .flags = is_float ? SITE_IS_FLOAT : 0,
                      .bytes = DIVIDE_UP(ir_bits(value->type), 8)};
    IrNode *bits =
        ir_to_word(b, is_float ? ir_convert(b, IR_FRESIZE, IR_F64, widen(r, value)) : value, IR_I64);
    emit_site(r, site, NULL, 1, &bits);
}

void read_debug_printf(Reader *r)
{
    if (!has_hook(r, HOOK_PRINTF) || word(r, 4) != DEBUG_PRINTF)
        return;
    const uint32_t *instruction = r->instruction;
    seek(r, word(r, FORMAT_WORD), SpvOpString);
    const char *format = string_at(r, 2);
    r->instruction = instruction;
    for (uint32_t index = FORMAT_WORD + 1; index < word_count(r); index++) {
        const Value *value = value_at(r, index);
        IrNode **scalars = scalars_of(r, value);
        for (uint32_t i = 0; i < value->type->scalar_count; i++)
            hand_over(r, scalars[i]);
    }
    emit_site(r, (CheckSite){.kind = SITE_PRINT, .name_text = ir_add_text(r->shader, format)}, NULL, 0, NULL);
}
