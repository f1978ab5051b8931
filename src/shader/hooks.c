/* What INLAY_CHECK and INLAY_TIMEOUT both need of a shader, and the polls of the latter. */
#include "passes.h"

uint32_t ir_add_text(IrShader *shader, const char *text)
{
    return *text ? ir_add_constant_data(shader, text, (uint32_t)strlen(text) + 1) : 0;
}

uint32_t ir_add_shader_name(IrShader *shader, const ShaderSource *source)
{
    char text[256];
    (void)snprintf(text, sizeof text, "%s shader \"%.128s\", entry point \"%.64s\"",
                   stage_name(source->stage), source->name ? source->name : "", source->entry_point);
    return ir_add_text(shader, text);
}

void ir_insert_polls(IrShader *shader, const ShaderSource *source)
{
    uint32_t name = ir_add_shader_name(shader, source);
    ir_walk (node, shader->root) {
        if (node->op != IR_LOOP && node->op != IR_ITEMS)
            continue;
        IrNode *poll = ir_node_create(shader, IR_POLL, IR_VOID, 0);
        poll->immediate = name;
        ir_insert_after(node, NULL, poll);
    }
}
