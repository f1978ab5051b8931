/* Formats, the layout of images in memory, and sampling. Everything here is immutable once made, and so
 * may be used from any thread. */
#pragma once

#include "abi.h"
#include "base.h"

typedef enum {
    NUMERIC_UNORM,
    NUMERIC_SNORM,
    NUMERIC_USCALED,
    NUMERIC_SSCALED,
    NUMERIC_UINT,
    NUMERIC_SINT,
    NUMERIC_UFLOAT,
    NUMERIC_SFLOAT,
    NUMERIC_SRGB,
} Numeric;

typedef struct {
    uint8_t shift, bits; /* within the texel; no bits means that the format lacks the channel */
} Channel;

typedef enum {
    PACKING_PLAIN, /* `channels` says it all */
    PACKING_SHARED_EXPONENT,
    PACKING_PLANES, /* depth with stencil, or planar YCbCr */
    PACKING_422,    /* two texels that share red and blue; `channels` has the first green */
    /* The rest are compressed. */
    PACKING_BC1,
    PACKING_BC2,
    PACKING_BC3,
    PACKING_BC4,
    PACKING_BC5,
    PACKING_BC6H,
    PACKING_BC7,
    PACKING_ETC2,
    PACKING_ETC2_PUNCH_THROUGH,
    PACKING_ETC2_EAC,
    PACKING_EAC,
    PACKING_ASTC,
} Packing;

enum { MAX_PLANES = 3, MAX_LEVELS = 15, MAX_IMAGE_SIDE = 1 << (MAX_LEVELS - 1), MAX_IMAGE_LAYERS = 2048 };

typedef struct {
    VkFormat id;
    uint8_t bytes; /* of a texel or block; 0 for a format of several planes */
    Numeric numeric;
    Channel channels[4]; /* red (or depth, or stencil), green, blue, alpha */
    Packing packing;
    VkImageAspectFlags aspects; /* colour, depth or stencil */
    uint8_t block_width, block_height;
    uint8_t chroma_shift[2];     /* 1 where red and blue have half the width, or half the height */
    VkFormat planes[MAX_PLANES]; /* with PACKING_PLANES */
    VkFormat decoded;            /* what the texels of a compressed block become */
} Format;

/* NULL for a format that the driver does not know. */
const Format *format_find(VkFormat id);
/* Each format has a number that fits in a byte. */
uint8_t format_index(const Format *format);
const Format *format_at(uint8_t index);

/* The size of a format with 64-bit channels, or 0 for any other. Most serve only for vertices: format_find
 * knows just R64_UINT and R64_SINT, as two unsigned words, the low one first. */
static inline uint32_t wide_format_bytes(VkFormat id)
{
    enum { NUMERIC_TYPES = VK_FORMAT_R64G64_UINT - VK_FORMAT_R64_UINT };
    bool is_wide = id >= VK_FORMAT_R64_UINT && id <= VK_FORMAT_R64G64B64A64_SFLOAT;
    return is_wide ? (1 + (id - VK_FORMAT_R64_UINT) / NUMERIC_TYPES) * sizeof(uint64_t) : 0;
}

static inline bool format_is_integer(const Format *format)
{
    return format->numeric == NUMERIC_UINT || format->numeric == NUMERIC_SINT;
}

static inline bool format_is_four_unorm_bytes(const Format *format)
{
    return format->numeric == NUMERIC_UNORM && format->bytes == 4 && format->channels[3].bits == 8;
}

/* Added to a mean of such bytes that was taken in floats, it makes ties round up as they do in integers,
 * whatever the error of the arithmetic. */
#define TIE_NUDGE 0x1p-20F

static inline bool format_is_compressed(const Format *format)
{
    return format->packing >= PACKING_BC1;
}

/* Of single texels: the format itself, or what it decompresses to. */
static inline const Format *format_of_texels(const Format *format)
{
    return format_is_compressed(format) ? format_find(format->decoded) : format;
}

static inline uint32_t format_plane_count(const Format *format)
{
    return format->planes[2] ? 3 : format->planes[1] ? 2 : 1;
}

static inline const Format *format_plane(const Format *format, uint32_t plane)
{
    return format->packing == PACKING_PLANES ? format_find(format->planes[plane]) : format;
}

/* ---- Sparse resources; see docs/sparse.md ---- */

enum {
    SPARSE_BLOCK_BITS = 16,
    SPARSE_BLOCK_BYTES = 1 << SPARSE_BLOCK_BITS,
    SPARSE_HOLE = 0x3f800000, /* 1 as a float, so that it can be filtered */
};

/* Which blocks of a resource are bound. Queues change that. */
typedef struct Residency Residency;
struct Residency {
    uint8_t *start;
    size_t size;     /* whole blocks */
    uint32_t *holes; /* by block: 0 if it is bound, else SPARSE_HOLE. TEXEL_SLACK follows */
    Residency *next; /* see kernels_add_sparse_buffer */
};

/* The standard block shapes are for sizes that are powers of two, as those of depth and stencil all are. */
static inline bool format_fits_sparse_blocks(const Format *format)
{
    return format->aspects != VK_IMAGE_ASPECT_COLOR_BIT || __builtin_popcount(format->bytes) == 1;
}

/* What a kernel takes Residency.holes for. It is filtered exactly where the format is. */
static inline const Format *format_of_holes(const Format *format)
{
    return format_find(format_is_integer(format) ? VK_FORMAT_R32_UINT : VK_FORMAT_R32_SFLOAT);
}

/* A level of a partially resident image. Each block holds a box of texels, and the level's pitches are those
 * within one. So a texel lies where the pitches put it, plus a skip for each edge of a block on the way. A
 * mip tail has plain rows, and no skips. Slices are layers times samples. */
typedef struct {
    const Residency *residency;
    uint8_t byte_bits, row_bits; /* log2 of a block's bytes across, and of its rows */
    uint32_t skips[3];           /* to the right, down, and through the slices */
} SparseLevel;

/* The sum of the skips from `origin` to a place that is further by these. `slice_bytes` is slices times their
 * pitch. */
size_t sparse_skips(const SparseLevel *level, const uint8_t *origin, size_t bytes, size_t rows,
                    size_t slice_bytes);

/* Bytes of a row that follow each other in one block. */
typedef struct {
    uint8_t *address;
    size_t size;
    bool is_bound; /* otherwise they read as zeros, and must not be written */
} SparseRun;

SparseRun sparse_run_at(const SparseLevel *level, uint8_t *address);

/* ---- Surfaces ---- */

/* One level of one aspect of an image, from some layer on. Rows are linear, unless it is sparse. Depth and
 * stencil are separate surfaces, whose formats are D16_UNORM, X8_D24_UNORM_PACK32, D32_SFLOAT and S8_UINT. */
typedef struct {
    uint8_t *memory; /* NULL for no surface */
    const Format *format;
    uint32_t width, height, layers, samples; /* the slices of a 3D image count as layers */
    size_t row_pitch, layer_pitch, sample_pitch;
    const SparseLevel *sparse; /* NULL unless the image is partially resident */
} Surface;

/* Rows of a surface are rows of blocks, while its width and height count texels. */
static inline uint8_t *surface_address(const Surface *surface, uint32_t x, uint32_t y, uint32_t layer)
{
    const Format *format = surface->format;
    size_t bytes = (size_t)(x / format->block_width) * format->bytes, rows = y / format->block_height,
           slice_bytes = layer * surface->layer_pitch;
    return surface->memory + slice_bytes + rows * surface->row_pitch + bytes +
           (surface->sparse ? sparse_skips(surface->sparse, surface->memory, bytes, rows, slice_bytes) : 0);
}

enum { MAX_SAMPLES = 16, SAMPLE_COUNTS = 2 * MAX_SAMPLES - 1 /* as VkSampleCountFlags: each power of two */ };

/* ---- Layout ---- */

/* Texels are loaded with whole vectors, so this many bytes beyond any image or texel buffer are readable. */
enum { TEXEL_SLACK = 128, PLANE_ALIGNMENT = 64 };
/* Sampling holds offsets within a plane in 32 bits. */
#define MAX_IMAGE_BYTES ((uint64_t)1 << 32)

/* One plane of an image: its levels in order, each its layers, each its samples, each its rows. */
typedef struct {
    const Format *format;
    VkExtent3D extent;
    uint32_t levels, layers, samples;
    bool tight;     /* rows are not padded for speed, as the host reads them */
    bool in_blocks; /* as a SparseLevel describes */
    bool is_volume;
} PlaneLayout;

uint64_t plane_level_offset(const PlaneLayout *plane, uint32_t level);
/* A multiple of PLANE_ALIGNMENT, slack included; or whole blocks, which have it after the last plane. */
uint64_t plane_size(const PlaneLayout *plane);
/* All layers of a level. `memory` is where the plane starts; with NULL, the surface has no memory. */
Surface plane_surface(const PlaneLayout *plane, uint8_t *memory, uint32_t level);

/* These three are for a plane in blocks, which have the standard shapes. */
VkExtent3D sparse_block_extent(const PlaneLayout *plane); /* in texels */
uint32_t sparse_tail_level(const PlaneLayout *plane); /* the first; the count of levels if there is none */
SparseLevel sparse_level(const PlaneLayout *plane, const Residency *residency, uint32_t level);

/* ---- Textures and samplers: what descriptors point to, and kernels read. ---- */

enum { SWIZZLE_ZERO = 4, SWIZZLE_ONE };
typedef struct YcbcrTexture YcbcrTexture;
typedef struct Twin Twin;

typedef enum {
    LAYOUT_ROWS,
    LAYOUT_BLOCKS, /* of a partially resident image */
    LAYOUT_HOLES,  /* the same, but `memory` is its Residency.holes, and a texel is the word of its block */
} TextureLayout;

/* What a kernel may be specialised for. */
typedef struct {
    uint8_t format;     /* as format_index gives it */
    uint8_t layout;     /* a TextureLayout */
    uint8_t swizzle[4]; /* a channel, SWIZZLE_ZERO or SWIZZLE_ONE */
    bool has_mipmaps, has_min_level;
} TextureState;

/* Decodes `count` texels for each of the `lanes`. data[2 * i] holds the offset of the i-th one's block, and
 * data[2 * i + 1] its place there: x, and four bits above it y. They get its two words. */
typedef void BlockReader(const Texture *texture, uint32_t count, uint32_t lanes, uint32_t may_cache,
                         Lanes *data);

struct Texture {
    /* By level; arrays of LANES entries, so that each lane can look up its own. A slice is a layer, a face,
     * or a plane of a 3D image. */
    alignas(64) uint32_t widths[LANES];
    uint32_t heights[LANES], slices[LANES];
    uint32_t offsets[LANES], row_pitches[LANES], slice_pitches[LANES];
    uint8_t *memory;
    const Format *format;
    const Format *texel_format; /* as format_of_texels gives it */
    const YcbcrTexture *ycbcr;  /* NULL without a conversion */
    const Texture *storage;     /* what a storage image sees instead, or NULL; see texture_for_descriptor */
    Twin *twin;                 /* see kernels.h; may be NULL */
    BlockReader *read_blocks;   /* for the compressed formats beyond BC5 */
    TextureState state;
    uint32_t levels, samples, sample_pitch;
    float min_level; /* the view's minimum level of detail, counted from its first level */
    /* As in SparseLevel. Unset with LAYOUT_ROWS. */
    struct {
        const uint32_t *holes;
        uint32_t start; /* of `memory`, within the image */
        uint32_t byte_bits, row_bits;
        alignas(64) uint32_t skips[3][LANES];
    } sparse;
};

/* `levels` lie in one plane, in rising order of address, and have one format; there is only one if it is
 * multisampled. */
void texture_init(Texture *texture, const Surface *levels, uint32_t level_count, VkComponentMapping swizzle);
/* A texel buffer as an image of one row, with only what reading and writing that needs. False if it has no
 * texels of any format. */
bool texture_init_buffer(Texture *texture, const BufferDescriptor *buffer);
/* Keeps sampling, gathers and fetches off the levels below `min_level`. */
void texture_set_min_level(Texture *texture, float min_level);

/* What a descriptor of a view's texture must point to. Only storage images see a range of slices
 * (VK_EXT_image_sliced_view_of_3d), and only they ignore a minimum level (VK_EXT_image_view_min_lod). */
static inline const Texture *texture_for_descriptor(const Texture *texture, VkDescriptorType type)
{
    return type == VK_DESCRIPTOR_TYPE_STORAGE_IMAGE && texture->storage ? texture->storage : texture;
}

/* Red, green, blue and alpha are each sampled as the first component of a texture of their own. */
struct YcbcrTexture {
    Texture channels[4];    /* without memory where the format lacks one */
    float chroma_offset[2]; /* in normalised coordinates */
    bool subsampled, linear_chroma, has_matrix;
    float matrix[3][4]; /* range expansion and model conversion; the last column is added */
};

/* Makes `texture` convert as it samples. planes[p] holds the levels of plane p; `storage` must outlive it. */
void texture_init_ycbcr(Texture *texture, YcbcrTexture *storage, const Surface *const *planes,
                        uint32_t level_count, const VkSamplerYcbcrConversionCreateInfo *conversion);

enum { MAX_LOD_BIAS = 16, MAX_ANISOTROPY = 16, FILTER_BITS = 8 /* of sub-texel and mipmap precision */ };

/* What a kernel may be specialised for. */
typedef struct {
    bool linear_magnify, linear_minify, linear_mipmap;
    bool unnormalized, seamless, is_anisotropic;
    bool has_mipmaps;   /* its greatest level of detail is above 0 */
    uint8_t address[3]; /* VkSamplerAddressModes */
    uint8_t reduction;  /* a VkSamplerReductionMode */
    uint8_t compare;    /* a VkCompareOp */
} SamplerState;

/* It has no padding, so equal ones have equal bytes. */
struct Sampler {
    SamplerState state;
    float bias, min_lod, max_lod;
    float anisotropy; /* 1 when off */
    VkClearColorValue border;
};

void sampler_init(Sampler *sampler, const VkSamplerCreateInfo *info);
