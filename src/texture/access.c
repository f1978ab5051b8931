/* Texels by integer coordinates: reads, writes and addresses for atomics; and the queries of size. */
#include "kernels.h"
#include "texel.h"

/* Of these flags, a plain image has only IMAGE_DIM_2D. */
enum { PLAIN_MASK = IMAGE_DIM_MASK | IMAGE_ARRAYED | IMAGE_HAS_OFFSET | IMAGE_HAS_SAMPLE | IMAGE_GENERAL };

/* A texel buffer is an image of one row. */
typedef struct {
    const Texture *texture; /* NULL for a buffer */
    const Format *format;   /* NULL for a null descriptor */
    uint8_t *memory;
    uint32_t buffer_texels;
} Source;

ALWAYS_INLINE Source source_of(const Descriptor *image, uint32_t flags)
{
    if ((flags & IMAGE_DIM_MASK) == IMAGE_DIM_BUFFER) {
        const Format *format = format_find(image->buffer.format);
        if (!format || format->block_width != 1 || !format->bytes)
            return (Source){0};
        return (Source){NULL, format, image->buffer.address, image->buffer.size / format->bytes};
    }
    const Texture *texture = image->texture;
    return texture ? (Source){texture, texture->format, texture->memory} : (Source){0};
}

/* Lanes that are not `inside` hold the first texel. */
typedef struct {
    vi32 slice_offset, row_pitch, x, y;
    vmask inside;
} Location;

ALWAYS_INLINE vi32 coordinate(const ImageArguments *arguments, uint32_t flags, int axis, uint32_t lane)
{
    vu32 value = vload_u(&arguments->coordinates[axis].u[lane]);
    return (vi32)(flags & IMAGE_HAS_OFFSET ? value + vload_u(&arguments->offset[axis].u[lane]) : value);
}

ALWAYS_INLINE vi32 level_entry(const uint32_t *table, uint32_t flags, vi32 level)
{
    return flags & IMAGE_HAS_LOD ? vlookup16(table, level) : vsplat_i(table[0]);
}

ALWAYS_INLINE Location locate(const Source *source, const ImageArguments *arguments, uint32_t flags,
                              uint32_t lane)
{
    const Texture *texture = source->texture;
    uint32_t dim = flags & IMAGE_DIM_MASK;
    vi32 zero = vsplat_i(0), x = coordinate(arguments, flags, 0, lane), y = zero, level = zero;
    if (!texture) {
        vmask inside = vless((vu32)x, vsplat_u(source->buffer_texels));
        return (Location){zero, zero, vselect(inside, x, zero), zero, inside};
    }

    vmask inside = vmask_all();
    if (flags & IMAGE_HAS_LOD) {
        level = vload_i(&arguments->lod.i[lane]);
        inside = vless((vu32)level, vsplat_u(texture->levels));
        level &= LANES - 1;
    }
    inside &= vless((vu32)x, (vu32)level_entry(texture->widths, flags, level));
    if (dim != IMAGE_DIM_1D) {
        y = coordinate(arguments, flags, 1, lane);
        inside &= vless((vu32)y, (vu32)level_entry(texture->heights, flags, level));
    }
    vu32 offset = flags & IMAGE_HAS_LOD ? (vu32)vlookup16(texture->offsets, level) : (vu32)zero;
    if (dim >= IMAGE_DIM_3D || flags & IMAGE_ARRAYED) {
        vi32 slice =
            coordinate(arguments, dim == IMAGE_DIM_3D ? flags : 0, dim == IMAGE_DIM_1D ? 1 : 2, lane);
        inside &= vless((vu32)slice, (vu32)level_entry(texture->slices, flags, level));
        offset += (vu32)slice * (vu32)level_entry(texture->slice_pitches, flags, level);
    }
    if (flags & IMAGE_HAS_SAMPLE) {
        vu32 sample = vload_u(&arguments->sample.u[lane]);
        inside &= vless(sample, vsplat_u(texture->samples));
        offset += sample * texture->sample_pitch;
    }
    return (Location){vselect(inside, (vi32)offset, zero), level_entry(texture->row_pitches, flags, level),
                      vselect(inside, x, zero), vselect(inside, y, zero), inside};
}

ALWAYS_INLINE vu32 byte_offsets(const Location *at, uint32_t bytes)
{
    return (vu32)at->slice_offset + (vu32)at->y * (vu32)at->row_pitch + (vu32)at->x * bytes;
}

/* Whether the lanes name texels of four bytes that follow each other. */
ALWAYS_INLINE bool consecutive(vu32 offsets)
{
    return vmask_bits(vequal(offsets, vsplat_u(offsets[0]) + 4 * (vu32)vlane_index())) == SIMD_ALL;
}

#if SIMD_WIDTH == 16
/* The same of each half, as in the rows of an 8x8 workgroup. */
ALWAYS_INLINE bool consecutive_halves(vu32 offsets)
{
    vu32 starts = __builtin_shufflevector(offsets, offsets, 0, 0, 0, 0, 0, 0, 0, 0, 8, 8, 8, 8, 8, 8, 8, 8);
    return vequal(offsets, starts + 4 * (vu32)(vlane_index() & 7)) == SIMD_ALL;
}
#endif

/* ---- Reading ---- */

ALWAYS_INLINE void load_words(const uint8_t *memory, vu32 offsets, uint32_t bytes, bool is_general,
                              vu32 words[4])
{
    bool may_join = bytes == 4 && !is_general;
    if (may_join && consecutive(offsets)) {
        words[0] = vload_u(memory + offsets[0]);
        words[1] = words[2] = words[3] = vsplat_u(0);
#if SIMD_WIDTH == 16
    } else if (may_join && consecutive_halves(offsets)) {
        __m512 first = _mm512_castps256_ps512(_mm256_loadu_ps((const float *)(memory + offsets[0])));
        words[0] = (vu32)_mm512_insertf32x8(first, _mm256_loadu_ps((const float *)(memory + offsets[8])), 1);
        words[1] = words[2] = words[3] = vsplat_u(0);
#endif
    } else {
        Scalars at;
        vspill(&at, offsets);
        vload_words(memory, &at, bytes, words);
    }
}

ALWAYS_INLINE void keep_inside(vmask inside, vu32 words[4])
{
    for (int w = 0; w < 4; w++)
        words[w] = vselect(inside, words[w], vsplat_u(0));
}

ALWAYS_INLINE void fetch(const Source *source, uint32_t flags, Location at, vf32 color[4])
{
    vu32 words[4];
    const Format *format = source->format;
    if (source->texture && format->block_width > 1) {
        vu32 within = find_blocks(format, &at.x, &at.y);
        Scalars offsets;
        vspill(&offsets, byte_offsets(&at, format->bytes));
        load_block_texels(source->texture, flags, &offsets, within, vmask_bits(at.inside), words);
        format = source->texture->texel_format;
    } else {
        load_words(source->memory, byte_offsets(&at, format->bytes), format->bytes, flags & IMAGE_GENERAL,
                   words);
    }
    keep_inside(at.inside, words);
    decode_vector(format, flags, words, color);
}

void swizzle_result(const Texture *texture, ImageArguments *arguments)
{
    vu32 one = vsplat_u(format_one(texture->texel_format));
    for_each_part (lane) {
        vu32 choices[6];
        choices[SWIZZLE_ZERO] = vsplat_u(0);
        choices[SWIZZLE_ONE] = one;
        for (int c = 0; c < 4; c++)
            choices[c] = vload_u(&arguments->data[c].u[lane]);
        for (int c = 0; c < 4; c++)
            vstore(&arguments->data[c].u[lane], choices[texture->swizzle[c]]);
    }
}

__attribute__((noinline)) static void read_any(const Descriptor *image, ImageArguments *arguments,
                                               uint32_t flags, uint32_t mask)
{
    Source source = source_of(image, flags);
    if (!source.memory) {
        clear_result(arguments);
        return;
    }
    uint32_t first_level = source.texture ? (uint32_t)source.texture->min_level : 0;
    for_each_part (lane) {
        if (!part_of(mask, lane))
            continue;
        Location at = locate(&source, arguments, flags, lane);
        if (UNLIKELY(first_level)) {
            vu32 level = flags & IMAGE_HAS_LOD ? vload_u(&arguments->lod.u[lane]) : vsplat_u(0);
            at.inside &= vless_equal(vsplat_u(first_level), level);
        }
        vf32 color[4];
        fetch(&source, flags, at, color);
        store_color(arguments, lane, color);
    }
    if (source.texture && source.texture->swizzled)
        swizzle_result(source.texture, arguments);
}

ALWAYS_INLINE void read_2d(const Format *format, const Texture *texture, ImageArguments *arguments,
                           uint32_t flags)
{
    const Source source = {texture, format, texture->memory};
    for_each_part (lane) {
        Location at = flags & IMAGE_HAS_LOD ? locate(&source, arguments, IMAGE_DIM_2D | IMAGE_HAS_LOD, lane)
                                            : locate(&source, arguments, IMAGE_DIM_2D, lane);
        vu32 words[4];
        vf32 color[4];
        load_words(source.memory, byte_offsets(&at, format->bytes), format->bytes, false, words);
        keep_inside(at.inside, words);
        decode_texel(format, words, color);
        store_color(arguments, lane, color);
    }
}

/* ---- Writing ---- */

ALWAYS_INLINE void store_words(uint8_t *memory, vu32 offsets, uint32_t bytes, bool is_general, uint32_t lanes,
                               const vu32 words[4])
{
    bool may_join = bytes == 4 && lanes == SIMD_ALL && !is_general;
    if (may_join && consecutive(offsets)) {
        vstore(memory + offsets[0], words[0]);
        return;
    }
#if SIMD_WIDTH == 16
    if (may_join && consecutive_halves(offsets)) {
        _mm256_storeu_ps((float *)(memory + offsets[0]), _mm512_castps512_ps256((vf32)words[0]));
        _mm256_storeu_ps((float *)(memory + offsets[8]), _mm512_extractf32x8_ps((vf32)words[0], 1));
        return;
    }
#endif
    Scalars at, spilled[4];
    vspill(&at, offsets);
    for (uint32_t w = 0; 4 * w < bytes; w++)
        vspill(&spilled[w], words[w]);
    for_each_bit (lane, lanes) {
        uint8_t *to = memory + at.at[lane];
        for (uint32_t w = 0; w < bytes / 4; w++)
            memcpy(to + 4 * w, &spilled[w].at[lane], 4);
        for (uint32_t i = bytes / 4 * 4; i < bytes; i++)
            to[i] = spilled[i / 4].at[lane] >> i % 4 * 8;
    }
}

ALWAYS_INLINE void write_texels(const Source *source, bool known_format, const ImageArguments *arguments,
                                uint32_t flags, uint32_t mask)
{
    for_each_part (lane) {
        Location at = locate(source, arguments, flags, lane);
        vf32 color[4];
        vu32 words[4];
        for (int c = 0; c < 4; c++)
            color[c] = vload_f(&arguments->data[c].f[lane]);
        if (known_format)
            encode_texel(source->format, color, words);
        else
            encode_vector(source->format, flags, color, words);
        uint32_t bytes = source->format->bytes;
        store_words(source->memory, byte_offsets(&at, bytes), bytes, flags & IMAGE_GENERAL,
                    part_of(mask, lane) & vmask_bits(at.inside), words);
    }
}

__attribute__((noinline)) static void write_any(const Descriptor *image, ImageArguments *arguments,
                                                uint32_t flags, uint32_t mask)
{
    Source source = source_of(image, flags);
    if (source.memory && source.format->block_width == 1)
        write_texels(&source, false, arguments, flags, mask);
}

/* ---- Plain 2D images of the formats that compute shaders favour get loops of their own. ---- */

/* clang-format off */
#define STORAGE_FORMATS(X) \
    X(R8_UNORM) X(R8G8B8A8_UNORM) X(B8G8R8A8_UNORM) X(R16G16B16A16_SFLOAT) X(R32_UINT) X(R32_SFLOAT) \
    X(R32G32B32A32_SFLOAT)
/* clang-format on */

#define DEFINE_ACCESS(name)                                                                    \
    static void read_##name(const Texture *texture, ImageArguments *arguments, uint32_t flags) \
    {                                                                                          \
        read_2d(KNOWN_FORMAT(name), texture, arguments, flags);                                \
    }                                                                                          \
    static void write_##name(const Texture *texture, ImageArguments *arguments, uint32_t mask) \
    {                                                                                          \
        const Source source = {texture, KNOWN_FORMAT(name), texture->memory};                  \
        write_texels(&source, true, arguments, IMAGE_DIM_2D, mask);                            \
    }
STORAGE_FORMATS(DEFINE_ACCESS)

#define ACCESS_ENTRY(name) [VK_FORMAT_##name] = {read_##name, write_##name},
static const struct {
    void (*read)(const Texture *texture, ImageArguments *arguments, uint32_t flags);
    void (*write)(const Texture *texture, ImageArguments *arguments, uint32_t mask);
} plain_loops[LOOP_COUNT] = {STORAGE_FORMATS(ACCESS_ENTRY)};

void image_read(const Descriptor *image, const Descriptor *sampler, ImageArguments *arguments, uint32_t flags,
                uint32_t mask)
{
    /* A texel buffer's descriptor ends before this field. */
    const Texture *texture = (flags & PLAIN_MASK) == IMAGE_DIM_2D ? image->texture : NULL;
    if (texture && !texture->swizzled && plain_loops[texture->loop].read)
        plain_loops[texture->loop].read(texture, arguments, flags);
    else
        read_any(image, arguments, flags, mask);
}

void image_write(const Descriptor *image, const Descriptor *sampler, ImageArguments *arguments,
                 uint32_t flags, uint32_t mask)
{
    const Texture *texture = (flags & (PLAIN_MASK | IMAGE_HAS_LOD)) == IMAGE_DIM_2D ? image->texture : NULL;
    if (texture && plain_loops[texture->loop].write)
        plain_loops[texture->loop].write(texture, arguments, mask);
    else
        write_any(image, arguments, flags, mask);
}

void image_texel_address(const Descriptor *image, const Descriptor *sampler, ImageArguments *arguments,
                         uint32_t flags, uint32_t mask)
{
    Source source = source_of(image, flags);
    uintptr_t base = (uintptr_t)source.memory;
    /* An atomic on a narrower texel would reach beyond it. A texel buffer need only be aligned to a word,
     * which is enough for the processor's locked instructions. */
    uint32_t atomic_bytes = flags & IMAGE_WIDE_TEXEL ? sizeof(uint64_t) : sizeof(uint32_t);
    if (!base || source.format->block_width != 1 || source.format->bytes % atomic_bytes ||
        base % sizeof(uint32_t)) {
        clear_result(arguments);
        return;
    }
    for_each_part (lane) {
        Location at = locate(&source, arguments, flags, lane);
        vu32 zero = vsplat_u(0), offsets = byte_offsets(&at, source.format->bytes);
        vu32 low = offsets + (uint32_t)base, high = vsplat_u(base >> 32);
        vstore(&arguments->data[0].u[lane], vselect(at.inside, low, zero));
        vstore(&arguments->data[1].u[lane],
               vselect(at.inside, vselect(vless(low, offsets), high + 1, high), zero));
    }
}

/* ---- Queries ---- */

static void answer(ImageArguments *arguments, uint32_t value)
{
    for_each_part (lane)
        vstore(&arguments->data[0].u[lane], vsplat_u(value));
}

void image_query_size(const Descriptor *image, const Descriptor *sampler, ImageArguments *arguments,
                      uint32_t flags, uint32_t mask)
{
    uint32_t dim = flags & IMAGE_DIM_MASK;
    const Texture *texture = dim == IMAGE_DIM_BUFFER ? NULL : image->texture;
    if (dim == IMAGE_DIM_BUFFER) {
        answer(arguments, source_of(image, flags).buffer_texels);
        return;
    }
    if (!texture) {
        clear_result(arguments);
        return;
    }
    const uint32_t *const sides[3] = {
        texture->widths, dim == IMAGE_DIM_1D ? texture->slices : texture->heights, texture->slices};
    for_each_part (lane) {
        vi32 level = vload_i(&arguments->lod.i[lane]) & (LANES - 1);
        for (int axis = 0; axis < 3; axis++) {
            vi32 side = level_entry(sides[axis], flags, level);
            vstore(&arguments->data[axis].i[lane], axis == 2 && dim == IMAGE_DIM_CUBE ? side / 6 : side);
        }
    }
}

void image_query_levels(const Descriptor *image, const Descriptor *sampler, ImageArguments *arguments,
                        uint32_t flags, uint32_t mask)
{
    answer(arguments, image->texture ? image->texture->levels : 0);
}

void image_query_samples(const Descriptor *image, const Descriptor *sampler, ImageArguments *arguments,
                         uint32_t flags, uint32_t mask)
{
    answer(arguments, image->texture ? image->texture->samples : 0);
}
