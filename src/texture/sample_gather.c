/* One channel of each of the four located texels. Common formats have loops of their own, with the same
 * results. */
#include "corners.h"

ALWAYS_INLINE void store_corners(ImageArguments *arguments, uint32_t lane, const vf32 values[CORNERS])
{
    static const uint8_t ORDER[CORNERS] = {2, 3, 1, 0};
    UNROLLED
    for (int i = 0; i < CORNERS; i++)
        vstore(&arguments->data[i].f[lane], values[ORDER[i]]);
}

/* `channel` may be a swizzle's constant. */
__attribute__((noinline)) static void gather_any(const Request *request, uint32_t channel,
                                                 ImageArguments *arguments, uint32_t lane,
                                                 const Square *square)
{
    vf32 constant = (vf32)vsplat_u(channel == SWIZZLE_ONE ? format_one(request->texture->texel_format) : 0);
    Color colors[CORNERS];
    read_corners(request, arguments, lane, square, colors);
    vf32 values[CORNERS];
    for (int corner = 0; corner < CORNERS; corner++)
        values[corner] = channel < 4 ? colors[corner].c[channel] : constant;
    store_corners(arguments, lane, values);
}

ALWAYS_INLINE void gather_known(const Request *request, const Format *known, uint32_t channel,
                                BatchFootprint *footprints)
{
    for_each_vector (batch, lane, request) {
        ImageArguments *arguments = &request->arguments[batch];
        const Square *square = footprints[batch][lane / SIMD_WIDTH].squares[0];
        if (UNLIKELY(square->has_gaps)) {
            gather_any(request, channel, arguments, lane, square);
            continue;
        }
        Texel texels[CORNERS];
        load_corners(request, known, lane, square, false, CORNERS, texels);
        vf32 values[CORNERS] = {0};
        UNROLLED
        for (int c = 0; c < 4; c++) {
            if (!known->channels[c].bits || (uint32_t)c != channel)
                continue;
            UNROLLED
            for (int corner = 0; corner < CORNERS; corner++)
                values[corner] = decode_texel_channel(known, texels[corner].words, c);
        }
        if (has_depth(known) && request->flags & IMAGE_HAS_REFERENCE)
            compare_depths(request->sampler->compare, depth_reference(known, arguments, lane), values,
                           CORNERS);
        store_corners(arguments, lane, values);
    }
}

#define DEFINE_LOOP(name)                                                                           \
    static void gather_##name(const Request *request, uint32_t channel, BatchFootprint *footprints) \
    {                                                                                               \
        gather_known(request, KNOWN_FORMAT(name), channel, footprints);                             \
    }
FILTERED_FORMATS(DEFINE_LOOP)

#define LOOP_ENTRY(name) [VK_FORMAT_##name] = gather_##name,
static void (*const loops[LOOP_COUNT])(const Request *, uint32_t,
                                       BatchFootprint *) = {FILTERED_FORMATS(LOOP_ENTRY)};

void gather_texels(const Request *request, BatchFootprint *footprints)
{
    const Texture *texture = request->texture;
    const Format *format = texture->texel_format;
    uint32_t channel = texture->swizzle[request->flags >> IMAGE_GATHER_COMPONENT_SHIFT & 3];
    /* A format's own loop reads only channels that it has, and compares only depths. */
    bool is_usual = !(request->flags & IMAGE_GENERAL) && channel < 4 && format->channels[channel].bits &&
                    (!(request->flags & IMAGE_HAS_REFERENCE) || has_depth(format));
    if (is_usual && loops[texture->filter_loop]) {
        loops[texture->filter_loop](request, channel, footprints);
        return;
    }
    for_each_vector (batch, lane, request)
        gather_any(request, channel, &request->arguments[batch], lane,
                   footprints[batch][lane / SIMD_WIDTH].squares[0]);
}
