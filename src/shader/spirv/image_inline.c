/* Reads of a storage image whose declared format is one word. A call into C costs more than the read
 * does, so the shader does it itself whenever the view really has that format. The bits are the same either
 * way.
 *
 * Precondition: the descriptor is valid even if the shader does not get here, since its loads are hoisted.
 * The format and the layout are tested at run time. */
#include "../fixed/inlined.h"
#include "reader.h"

static VkFormat inlined_format(const Type *image)
{
    switch (image->dim == SpvDim2D && !image->arrayed && !image->multisampled ? image->format
                                                                              : SpvImageFormatUnknown) {
    case SpvImageFormatRgba8: return VK_FORMAT_R8G8B8A8_UNORM;
    case SpvImageFormatR32f: return VK_FORMAT_R32_SFLOAT;
    case SpvImageFormatR32i: return VK_FORMAT_R32_SINT;
    case SpvImageFormatR32ui: return VK_FORMAT_R32_UINT;
    default: return VK_FORMAT_UNDEFINED;
    }
}

/* Zero for a null descriptor. */
static IrNode *texture_field(Builder *b, IrNode *texture, size_t offset, IrType type)
{
    IrNode *size = ir_select(b, ir_nonzero(b, texture), ir_u32(b, sizeof(Texture)), ir_u32(b, 0));
    return ir_load_scalar(b, (Address){texture, ir_u32(b, (uint32_t)offset), size, IR_READ_ONLY}, type);
}

static IrNode *load_texel(Builder *b, IrNode *texture, IrNode *const coordinates[2])
{
    IrNode *pitch = texture_field(b, texture, offsetof(Texture, row_pitches), IR_I32),
           *height = texture_field(b, texture, offsetof(Texture, heights), IR_I32);
    IrNode *width = texture_field(b, texture, offsetof(Texture, widths), IR_I32);
    IrNode *inside = ir_binary(b, IR_AND, ir_binary(b, IR_ULT, coordinates[0], width),
                               ir_binary(b, IR_ULT, coordinates[1], height));
    IrNode *offset = ir_binary(b, IR_IADD, ir_binary(b, IR_IMUL, coordinates[1], pitch),
                               ir_with(b, IR_IMUL, coordinates[0], sizeof(uint32_t)));
    IrNode *end = ir_binary(b, IR_IADD, ir_binary(b, IR_IMUL, ir_with(b, IR_ISUB, height, 1), pitch),
                            ir_with(b, IR_IMUL, width, sizeof(uint32_t)));
    Address texel = {texture_field(b, texture, offsetof(Texture, memory), IR_I64),
                     ir_select(b, inside, offset, ir_u32(b, UINT32_MAX)), end};
    return ir_load_scalar(b, texel, IR_I32);
}

IrVariable *begin_inline_read(Reader *r, const Type *image, IrNode *descriptor, IrNode *const coordinates[2],
                              IrType type)
{
    Builder *b = &r->builder;
    const Format *format = format_find(inlined_format(image));
    if (!format || !r->shader->optimise || r->info->stage != STAGE_COMPUTE || r->has_optional_descriptors ||
        r->checks)
        return NULL;
    IrVariable *color = ir_variable_create(r->shader, 4);
    IrNode *texture = ir_load_field(b, descriptor, offsetof(Descriptor, texture), IR_I64);
    IrNode *done = ir_begin(b, IR_BLOCK, NULL);
    /* A storage image has no swizzle and no minimum level. */
    _Static_assert(offsetof(TextureState, layout) == offsetof(TextureState, format) + 1 && LAYOUT_ROWS == 0,
                   "one comparison tests both");
    ir_begin(b, IR_IF,
             ir_with(b, IR_IEQ, texture_field(b, texture, offsetof(Texture, state.format), IR_I16),
                     format_index(format)));
    IrNode *decoded[4];
    b->float_flags = IR_EXACT;
    ir_decode_texel(b, format, load_texel(b, texture, coordinates), decoded);
    for (uint32_t channel = 0; channel < 4; channel++)
        ir_variable_store(b, color, ir_u32(b, channel), ir_convert(b, IR_BITCAST, type, decoded[channel]));
    ir_jump(b, done, NULL);
    ir_end(b);
    return color;
}

void end_inline_read(Reader *r, IrVariable *color, IrNode *call, IrNode *channels[4])
{
    Builder *b = &r->builder;
    call->flags |= IR_SELDOM_RUNS;
    for (uint32_t channel = 0; channel < 4; channel++)
        ir_variable_store(b, color, ir_u32(b, channel), ir_extract(b, call, channel));
    ir_jump(b, b->list, NULL);
    ir_end(b);
    for (uint32_t channel = 0; channel < 4; channel++)
        channels[channel] = ir_variable_load(b, color, ir_u32(b, channel), call->type);
}
