#include "format_table.h"

const Format *format_find(VkFormat id)
{
    uint32_t index = FORMAT_INDEX(id);
    bool known = id != VK_FORMAT_UNDEFINED && index < COUNT_OF(format_table) && format_table[index].id == id;
    return known ? &format_table[index] : NULL;
}

void texel_from_clear(const TextureKernels *kernels, const Format *format, const VkClearColorValue *value,
                      uint32_t words[4])
{
    Lanes color[4] = {0}, texel[4] = {0};
    for (int c = 0; c < 4; c++) {
        /* Clears cast unsigned integers, where encoding would clamp them. */
        uint32_t bits = format->numeric == NUMERIC_UINT ? format->channels[c].bits : 32;
        color[c].u[0] = value->uint32[c] & (uint32_t)((UINT64_C(1) << bits) - 1);
    }
    kernels->encoder(format)(format, color, texel, 1);
    for (int w = 0; w < 4; w++)
        words[w] = texel[w].u[0];
}
