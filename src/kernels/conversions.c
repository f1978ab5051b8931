/* The kernels that the driver itself calls, to convert and to blend. */
#include "registry.h"

static Kernel *codec_for(Kernels *kernels, KernelKind kind, const Format *format)
{
    KernelKey key = {0};
    key.kind = kind;
    key.format = format_index(format);
    return kernel_for(kernels, key);
}

Kernel *kernel_for_decoding(Kernels *kernels, const Format *format)
{
    return codec_for(kernels, KERNEL_DECODE, format);
}

Kernel *kernel_for_encoding(Kernels *kernels, const Format *format)
{
    return codec_for(kernels, KERNEL_ENCODE, format);
}

Kernel *kernel_for_colors(Kernels *kernels, const ColorState *state)
{
    KernelKey key = {0};
    key.kind = KERNEL_COLOR;
    key.color = *state;
    return kernel_for(kernels, key);
}

void kernel_convert(Kernel *codec, const Format *format, const Lanes *from, Lanes *to, uint32_t count)
{
    ((CodecKernel *)kernel_function(codec, count))(format, from, to, count);
}

void kernel_write_colors(Kernel *kernel, const ColorWrite *write)
{
    ((ColorKernel *)kernel_function(kernel, write->batch_count))(write);
}

void texel_from_clear(const Kernels *kernels, const Format *format, const VkClearColorValue *value,
                      uint32_t words[4])
{
    Lanes color[4] = {0}, texel[4];
    for (int c = 0; c < 4; c++) {
        /* Clears cast unsigned integers, where encoding would clamp them. */
        uint32_t bits = format->numeric == NUMERIC_UINT ? format->channels[c].bits : 32;
        color[c].u[0] = value->uint32[c] & (uint32_t)((UINT64_C(1) << bits) - 1);
    }
    ((CodecKernel *)kernels->general[KERNEL_ENCODE][0].settled)(format, color, texel, 1);
    for (int w = 0; w < 4; w++)
        words[w] = texel[w].u[0];
}
