/* Conversion between texels and colours: a loop for each common format, and one for all the others. */
#include "kernels.h"
#include "texel.h"

ALWAYS_INLINE void decode_batches(const Format *format, const Lanes *from, Lanes *to, uint32_t count)
{
    for (; count; count--, from += 4, to += 4) {
        for_each_part (lane) {
            vu32 words[4];
            vf32 color[4];
            for (int w = 0; w < 4; w++)
                words[w] = vload_u(&from[w].u[lane]);
            decode_texel(format, words, color);
            for (int c = 0; c < 4; c++)
                vstore(&to[c].f[lane], color[c]);
        }
    }
}

ALWAYS_INLINE void encode_batches(const Format *format, const Lanes *from, Lanes *to, uint32_t count)
{
    for (; count; count--, from += 4, to += 4) {
        for_each_part (lane) {
            vf32 color[4];
            vu32 words[4];
            for (int c = 0; c < 4; c++)
                color[c] = vload_f(&from[c].f[lane]);
            encode_texel(format, color, words);
            for (int w = 0; w < 4; w++)
                if (4 * w < format->bytes)
                    vstore(&to[w].u[lane], words[w]);
        }
    }
}

void decode_any(const Format *format, const Lanes *from, Lanes *to, uint32_t count)
{
    decode_batches(format, from, to, count);
}

void encode_any(const Format *format, const Lanes *from, Lanes *to, uint32_t count)
{
    encode_batches(format, from, to, count);
}

/* The same code with the format as a constant, so the format's id is all that must match. */
#define DEFINE_CODECS(name)                                                                       \
    static void decode_##name(const Format *format, const Lanes *from, Lanes *to, uint32_t count) \
    {                                                                                             \
        decode_batches(KNOWN_FORMAT(name), from, to, count);                                      \
    }                                                                                             \
    static void encode_##name(const Format *format, const Lanes *from, Lanes *to, uint32_t count) \
    {                                                                                             \
        encode_batches(KNOWN_FORMAT(name), from, to, count);                                      \
    }
COMMON_FORMATS(DEFINE_CODECS)

#define DECODER_CASE(name) \
    case VK_FORMAT_##name: return decode_##name;
#define ENCODER_CASE(name) \
    case VK_FORMAT_##name: return encode_##name;
#define DECODE_CASE(name) \
    case VK_FORMAT_##name: decode_texel(KNOWN_FORMAT(name), words, color); break;
#define ENCODE_CASE(name) \
    case VK_FORMAT_##name: encode_texel(KNOWN_FORMAT(name), color, words); break;

TexelCodec *choose_decoder(const Format *format)
{
    switch (format->id) {
        COMMON_FORMATS(DECODER_CASE)
    default: return decode_any;
    }
}

TexelCodec *choose_encoder(const Format *format)
{
    switch (format->id) {
        COMMON_FORMATS(ENCODER_CASE)
    default: return encode_any;
    }
}

void decode_vector(const Format *format, uint32_t flags, const vu32 words[4], vf32 color[4])
{
    switch (flags & IMAGE_GENERAL ? VK_FORMAT_UNDEFINED : format->id) {
        COMMON_FORMATS(DECODE_CASE)
    default: decode_texel(format, words, color);
    }
}

void encode_vector(const Format *format, uint32_t flags, const vf32 color[4], vu32 words[4])
{
    switch (flags & IMAGE_GENERAL ? VK_FORMAT_UNDEFINED : format->id) {
        COMMON_FORMATS(ENCODE_CASE)
    default: encode_texel(format, color, words);
    }
}
