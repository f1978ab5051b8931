/* Kernels are fixed function as generated code: sampling, texel access, format conversion and blending. Each
 * is defined once, in src/shader/fixed. Translated with no state it gives the general kernel, which looks at
 * the state as it runs; with a state, one that is specialised for it. All give the same bits. */
#pragma once

#include "shader.h"
#include "texture.h"

typedef enum {
    KERNEL_SAMPLE,
    KERNEL_GATHER,
    KERNEL_READ,
    KERNEL_WRITE,
    KERNEL_TEXEL_ADDRESS,
    KERNEL_QUERY_LOD,
    /* Those above have a general kernel for each of IMAGE_DIM_1D to IMAGE_DIM_CUBE. */
    KERNEL_DECODE,
    KERNEL_ENCODE,
    KERNEL_COLOR,
    KERNEL_KIND_COUNT,
} KernelKind;

enum { KERNEL_DIMS = IMAGE_DIM_CUBE + 1 };

static inline bool kernel_takes_image(KernelKind kind)
{
    return kind < KERNEL_DECODE;
}

/* Of colours, or of alpha. */
typedef struct {
    uint8_t source, destination; /* VkBlendFactors */
    uint8_t op;                  /* a VkBlendOp, but not an advanced one */
} BlendEquation;

enum { ALL_CHANNELS = 15 };

typedef struct {
    uint8_t format;     /* as format_index gives it */
    uint8_t write_mask; /* with the channels that the format lacks */
    bool is_multisampled, blends;
    BlendEquation equations[2];
    uint8_t logic_op; /* VK_LOGIC_OP_COPY without one */
} ColorState;

/* All that a specialised kernel takes as constant. What its kind does not use is 0. */
typedef union {
    uint64_t words[3];
    struct {
        union {
            struct {
                TextureState texture;
                SamplerState sampler;
            };
            ColorState color;
            uint8_t format; /* to decode or encode */
        };
        uint32_t flags : 24; /* of the image instruction */
        uint32_t kind : 8;
    };
} KernelKey;

_Static_assert(sizeof(TextureState) == 8 && sizeof(SamplerState) == 12 && sizeof(KernelKey) == 24,
               "a key is made in registers");

/* `sampler` is NULL if the kind has no use for one. */
static inline KernelKey kernel_key_of_image(KernelKind kind, uint32_t flags, const TextureState *texture,
                                            const SamplerState *sampler)
{
    uint64_t of_texture, of_sampler = 0;
    uint32_t rest = 0;
    memcpy(&of_texture, texture, sizeof of_texture);
    if (sampler) {
        memcpy(&of_sampler, sampler, sizeof of_sampler);
        memcpy(&rest, (const uint8_t *)sampler + sizeof of_sampler, sizeof rest);
    }
    return (KernelKey){.words = {of_texture, of_sampler, rest | (uint64_t)(flags | kind << 24) << 32}};
}

/* Without the state that makes no difference to the kernel. */
KernelKey kernel_key_reduced(KernelKey key);

/* ---- Their types ---- */

/* Joins an image instruction's flags for INLAY_OPTIMISE=0. */
enum { IMAGE_NO_SHORTCUTS = 1 << 23 };

/* As ImageFunction, for `count` batches, which is at least 1. There must be a texture, and a sampler if the
 * kind has use for one. */
typedef void ImageKernel(const Texture *texture, const Sampler *sampler, ImageArguments *arguments,
                         uint32_t flags, uint32_t mask, uint32_t count);

/* Converts between a colour or vertex format and what shaders see: floats, or integers for UINT and SINT.
 * words[w] holds the w-th 32 bits of each lane's texel; when decoding, bits beyond the texel hold anything.
 * Missing channels decode as 0, 0, 0, 1. Encoding clamps and rounds to nearest. The arrays hold `count`
 * batches of four Lanes each, and at least one. */
typedef void CodecKernel(const Format *format, const Lanes *from, Lanes *to, uint32_t count);

/* Takes a fragment shader's colours to the planes of a tile. A plane has one word of one sample of each
 * pixel, quad by quad; the planes of a sample's words follow each other. */
typedef struct {
    ColorState state;
    const Format *format;
    const float *constants;
    const Lanes *source, *second_source; /* four for each batch */
    const Lanes *coverage;               /* a bit for each sample */
    const uint32_t *quads;               /* four for each batch: their numbers in a plane */
    uint32_t *planes;
    uint32_t plane_bytes;
    uint32_t samples; /* a bit for each that may be covered; not 0 */
    uint32_t batch_count;
    bool quads_rise; /* each batch's are in rising order, or else its last is not above its first */
} ColorWrite;

typedef void ColorKernel(const ColorWrite *write);

/* ---- Translating ---- */

typedef struct {
    KernelKey key;
    /* The bits of the key that the kernel looks at as it runs, and that are 0 in `key`: whole members, or
     * single flags. Never the kind or the dimension. */
    KernelKey open;
    Isa isa;
} KernelSource;

static inline bool kernel_key_is_zero(KernelKey key)
{
    return !(key.words[0] | key.words[1] | key.words[2]);
}

/* As shader_translate. */
VkResult kernel_translate(const KernelSource *source, uint32_t dump, IrShader **kernel);

/* As profiles and traces show it. */
enum { MAX_KERNEL_NAME = 48 };
void kernel_name(const KernelSource *source, char name[MAX_KERNEL_NAME]);
