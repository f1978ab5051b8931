/* What generated code and C share: descriptors, bound resources and the calls that shaders make. */
#pragma once

#include <stdalign.h>
#include <stdint.h>

enum {
    LANES = 16,       /* invocations in a batch, and the subgroup size */
    MAX_BATCHES = 16, /* in one call of an ImageBatchFunction, or of a shader that uses SlotGroups */
    MAX_BOUND_SETS = 8,
    MAX_PUSH_CONSTANT_BYTES = 256,
    MAX_INLINE_BLOCK_BYTES = 65536,
    MAX_BUFFER_RANGE = 1 << 30, /* generated code relies on offsets within a range being positive int32 */
    MAX_SHARED_BYTES = 65536,
    MAX_WORKGROUP_INVOCATIONS = 1024,
    MAX_LOCATIONS = 32,
    MAX_CLIP_CULL_DISTANCES = 8, /* each, and combined */
    MAX_PATCH_VERTICES = 32,
    MAX_TESSELLATION_LEVEL = 64,
    MAX_GEOMETRY_VERTICES = 256,
    MAX_GEOMETRY_INVOCATIONS = 32,
    MAX_MESH_OUTPUTS = MAX_BATCHES * LANES, /* vertices, and primitives */
    MAX_TASK_PAYLOAD_BYTES = 32768,
    MAX_STREAMS = 4,
    MAX_FEEDBACK_BUFFERS = 4,
    MAX_FEEDBACK_STRIDE = 2048,
};

/* One 32-bit value for each invocation of a batch. In a fragment shader, lanes 4q to 4q+3 are the top left,
 * top right, bottom left and bottom right pixels of quad q. */
typedef union {
    alignas(64) float f[LANES];
    int32_t i[LANES];
    uint32_t u[LANES];
} Lanes;

/* ---- Descriptors ---- */

typedef struct Texture Texture; /* an image view; see texture.h */
typedef struct Sampler Sampler;

/* Uniform, storage and texel buffers. Read as the wrong one of these, it still names the same bytes. That of
 * an acceleration structure has only an address. */
typedef struct {
    uint8_t *address;
    uint32_t size;   /* in bytes, at most MAX_BUFFER_RANGE */
    uint32_t format; /* the VkFormat of a texel buffer, otherwise 0 */
} BufferDescriptor;

/* Buffer types take only the first half of this; images and samplers take it all. No field ever holds
 * another type's data, so a mutable slot may be read as any type that fits. All-zero is a null descriptor. */
typedef struct {
    BufferDescriptor buffer;
    const Texture *texture;
    const Sampler *sampler;
} Descriptor;

typedef struct ShaderHooks ShaderHooks; /* see shader_hooks.h */

typedef struct {
    const uint8_t *memory;
    const uint32_t *dynamic_offsets; /* in the order that Vulkan gives them */
    uint32_t size;                   /* in bytes; may be 0 without hooks or a binding of variable count */
} BoundSet;

/* A descriptor heap is bound in place of the set of this number. */
typedef enum { HEAP_OF_RESOURCES, HEAP_OF_SAMPLERS } Heap;

/* What one draw or dispatch can reach. Immutable once recorded. Without hooks, a recorded one ends after the
 * last set that is bound. */
typedef struct {
    const uint8_t *push_constants; /* MAX_PUSH_CONSTANT_BYTES of them, never NULL */
    const ShaderHooks *hooks;      /* NULL without INLAY_CHECK and INLAY_TIMEOUT */
    /* For each stage that has any, a descriptor for each of its BindingMappings. */
    const Descriptor *const *embedded_samplers;
    BoundSet sets[MAX_BOUND_SETS];
} Bindings;

/* ---- Image instructions ---- */

typedef enum {
    IMAGE_SAMPLE,
    IMAGE_GATHER,
    IMAGE_READ, /* a fetch, or a read of a storage image, input attachment or texel buffer */
    IMAGE_WRITE,
    IMAGE_TEXEL_ADDRESS, /* for atomics: low and high words in data[0] and data[1]; 0 when out of bounds */
    IMAGE_QUERY_SIZE,    /* as OpImageQuerySizeLod orders it, in data[0..2] */
    IMAGE_QUERY_LEVELS,
    IMAGE_QUERY_SAMPLES,
    IMAGE_QUERY_LOD,
    IMAGE_FUNCTION_COUNT,
} ImageFunctionKind;

/* How the shader declared the image, and which of ImageArguments it filled in. */
enum {
    IMAGE_DIM_1D = 0,
    IMAGE_DIM_2D = 1,
    IMAGE_DIM_3D = 2,
    IMAGE_DIM_CUBE = 3,
    IMAGE_DIM_BUFFER = 4,
    IMAGE_DIM_MASK = 7,
    IMAGE_ARRAYED = 1 << 3,
    IMAGE_HAS_LOD = 1 << 4, /* with neither this nor gradients, sampling differentiates across quads */
    IMAGE_HAS_BIAS = 1 << 5,
    IMAGE_HAS_GRADIENTS = 1 << 6,
    IMAGE_HAS_MIN_LOD = 1 << 7,
    IMAGE_HAS_REFERENCE = 1 << 8,
    IMAGE_HAS_OFFSET = 1 << 9,
    IMAGE_HAS_SAMPLE = 1 << 10,
    IMAGE_GATHER_COMPONENT_SHIFT = 11, /* two bits */
    IMAGE_USED_COMPONENTS_SHIFT = 13,  /* four bits: the results that are read; others may be skipped */
    IMAGE_ALL_COMPONENTS = 15 << IMAGE_USED_COMPONENTS_SHIFT,
    IMAGE_WIDE_TEXEL = 1 << 17, /* the address is for a 64-bit atomic, so 0 unless it has 8 bytes */
    IMAGE_IN_QUADS = 1 << 18,   /* a hint: lanes are the pixels of quads, and not rows */
    /* To sample, gather or read: the only result is data[0], which is 1 if it takes an unbound texel, else 0.
     */
    IMAGE_RESIDENCY = 1 << 19,
};

typedef struct {
    Lanes data[4]; /* results, or the texel to write */
    /* As in SPIR-V, projection already divided out: the layer follows the last axis. Floats to sample and
     * gather, otherwise integers; then a cube's third coordinate is 6 * layer + face. */
    Lanes coordinates[4];
    Lanes lod; /* the level or the bias; an integer where the coordinates are, and for size queries */
    Lanes min_lod, reference, sample;
    Lanes offset[3];
    Lanes ddx[3], ddy[3];
} ImageArguments;

typedef struct ImageFunctions ImageFunctions;

/* Changes nothing in `arguments` but `data`. Lanes outside `mask` hold anything at all, though they still
 * feed derivatives; their results are ignored and they write nothing. Whatever the arguments, and even if the
 * descriptor is null or unlike `flags`, no memory outside the image is touched. `sampler` is only read to
 * sample, gather and query the level of detail. */
typedef void ImageFunction(const ImageFunctions *functions, const Descriptor *image,
                           const Descriptor *sampler, ImageArguments *arguments, uint32_t flags,
                           uint32_t mask);

/* The same in every lane of an array of arguments, of up to MAX_BATCHES. */
typedef void ImageBatchFunction(const ImageFunctions *functions, const Descriptor *image,
                                const Descriptor *sampler, ImageArguments *arguments, uint32_t flags,
                                uint32_t count);

/* A call of an ImageFunction up to IMAGE_READ that is yet to be made. */
typedef struct {
    const Descriptor *image, *sampler;
    uint32_t flags;
    uint16_t function;
    uint16_t mask; /* 0 for no call */
} ImageRequest;

/* Makes the calls of `count` requests that lie `stride` bytes apart, each with its own arguments, and clears
 * their masks. */
typedef void ImageServer(const ImageFunctions *functions, ImageRequest *requests, uint32_t stride,
                         ImageArguments *arguments, uint32_t count);

/* Each is handed the table that it came from. */
struct ImageFunctions {
    ImageFunction *call[IMAGE_FUNCTION_COUNT];
    ImageBatchFunction *call_batches[IMAGE_WRITE + 1];
    ImageServer *serve;
};
