/* SPIR-V to optimised IR, and what the rest of the driver needs to know about a shader. */
#pragma once

#include "abi.h"
#include "base.h"
#include "descriptor.h"
#include "shader_call.h"
#include "shader_hooks.h"

/* Shader binaries store these numbers. */
typedef enum {
    STAGE_VERTEX,
    STAGE_TESS_CONTROL,
    STAGE_TESS_EVALUATION,
    STAGE_GEOMETRY,
    STAGE_FRAGMENT,
    STAGE_COMPUTE,
    STAGE_TASK,
    STAGE_MESH,
    STAGE_RAY_GENERATION,
    STAGE_ANY_HIT,
    STAGE_CLOSEST_HIT,
    STAGE_MISS,
    STAGE_INTERSECTION,
    STAGE_CALLABLE,
    STAGE_COUNT,
    BOUND_STAGE_COUNT = STAGE_RAY_GENERATION, /* of each of these, one shader is bound at a time */
} Stage;

typedef enum { BIND_GRAPHICS, BIND_COMPUTE, BIND_RAYS, BIND_POINT_COUNT } BindPoint;

typedef struct {
    const char *name, *title;
    VkShaderStageFlagBits bit;
    uint32_t execution_model;
    BindPoint bind_point;
    bool has_workgroups, has_ray;
} StageFacts;

extern const StageFacts STAGES[STAGE_COUNT];
extern const Stage STAGES_FROM_LAST[BOUND_STAGE_COUNT]; /* each comes before those that feed it */

enum {
    GRAPHICS_STAGE_BITS =
        VK_SHADER_STAGE_ALL_GRAPHICS | VK_SHADER_STAGE_TASK_BIT_EXT | VK_SHADER_STAGE_MESH_BIT_EXT,
    RAY_STAGE_BITS = VK_SHADER_STAGE_RAYGEN_BIT_KHR | VK_SHADER_STAGE_ANY_HIT_BIT_KHR |
                     VK_SHADER_STAGE_CLOSEST_HIT_BIT_KHR | VK_SHADER_STAGE_MISS_BIT_KHR |
                     VK_SHADER_STAGE_INTERSECTION_BIT_KHR | VK_SHADER_STAGE_CALLABLE_BIT_KHR,
};

Stage stage_of_bit(VkShaderStageFlagBits bit); /* STAGE_COUNT for a stage that is not offered */
const char *stage_name(Stage stage);           /* as messages, profiles and traces show it */

typedef enum {
    INTERPOLATE_FLAT = 1,
    INTERPOLATE_LINEAR = 2, /* in screen space */
    INTERPOLATE_CENTROID = 4,
    INTERPOLATE_SAMPLE = 8,
    INTERPOLATE_NONE = 16, /* the shader asks for the values at the vertices */
} Interpolation;

typedef enum { PRIMITIVE_NONE, PRIMITIVE_POINTS, PRIMITIVE_LINES, PRIMITIVE_TRIANGLES } PrimitiveKind;
typedef enum { DOMAIN_NONE, DOMAIN_TRIANGLES, DOMAIN_QUADS, DOMAIN_ISOLINES } TessDomain;
typedef enum { SPACING_NONE, SPACING_EQUAL, SPACING_FRACTIONAL_EVEN, SPACING_FRACTIONAL_ODD } TessSpacing;
typedef enum { WINDING_NONE, WINDING_CLOCKWISE, WINDING_COUNTERCLOCKWISE } TessWinding;

/* One word that transform feedback writes for each vertex. */
typedef struct {
    uint8_t slot, buffer;
    uint16_t offset;
} Capture;

/* Plain data, stored in caches beside the code. */
typedef struct {
    Stage stage;
    uint32_t workgroup_size[3];
    uint32_t scratch_bytes;
    uint8_t locations_read[MAX_LOCATIONS]; /* a bit for each component */
    bool reads[SLOT_COUNT], writes[SLOT_COUNT];
    bool has_side_effects;

    /* Fragment shaders. */
    uint8_t interpolation[SLOT_COUNT];
    bool early_tests, post_depth_coverage, per_sample, interlocked;
    bool interpolates_explicitly, reads_attachments, reads_coverage;
    bool sees_subgroup; /* more of it than its own quad */

    /* Either tessellation stage may state these. */
    TessDomain domain;
    TessSpacing spacing;
    TessWinding winding;
    bool point_mode;

    uint32_t output_vertices; /* of a patch, or the most that a geometry or mesh shader emits */
    uint32_t invocations;
    PrimitiveKind output_primitive;
    uint8_t streams; /* a bit for each that it emits to */

    uint32_t output_primitives, payload_bytes; /* of task and mesh shaders */
    bool per_primitive[SLOT_COUNT];            /* which of a mesh shader's outputs */
    uint32_t attribute_count;                  /* the scalars of a hit that it declares */

    Capture captures[SLOT_COUNT];
    uint32_t capture_count;
    uint32_t feedback_strides[MAX_FEEDBACK_BUFFERS];
    uint8_t stream_buffers[MAX_STREAMS]; /* a bit for each buffer that a stream is captured to */
} ShaderInfo;

/* Where in a heap, or where else, a mapping finds a resource. A source uses only some of these; the rest are
 * 0. */
typedef struct {
    uint32_t heap_offset, push_offset, address_offset, index_stride, array_stride;
} MappedPlace;

/* What decides a sampler, from a VkSamplerCreateInfo and its chain. */
typedef struct {
    VkSamplerCreateFlags flags;
    VkFilter magnify, minify;
    VkSamplerMipmapMode mipmap;
    VkSamplerAddressMode address[3];
    VkSamplerReductionMode reduction;
    VkCompareOp compare;
    VkBorderColor border;
    VkBool32 unnormalized;
    float bias, min_lod, max_lod, anisotropy;
} EmbeddedSampler;

/* A VkDescriptorSetAndBindingMappingEXT, as plain data without padding. Shader binaries store it. */
typedef struct {
    uint32_t set, first_binding, binding_count;
    VkSpirvResourceTypeFlagsEXT resources;
    VkDescriptorMappingSourceEXT source;
    MappedPlace place, combined_sampler;
    VkBool32 packs_indices; /* one word holds those of both an image and its sampler */
    VkBool32 embeds_sampler;
    EmbeddedSampler sampler;
} BindingMapping;

/* All that decides a shader's code. Borrowed for the length of a call. */
typedef struct {
    const uint32_t *words;
    size_t word_count;
    const char *entry_point;
    Stage stage;
    const VkSpecializationInfo *specialization; /* may be NULL */
    SetInterface sets[MAX_BOUND_SETS];          /* empty where the layout has none */
    const BindingMapping *mappings;             /* in place of sets, with descriptor heaps */
    uint32_t mapping_count;
    /* Output components, a bit each, that nothing reads: the complement of the fragment shader's
     * locations_read for the stage before it. All zero keeps every output. */
    uint8_t unused_outputs[MAX_LOCATIONS];
    bool view_is_device; /* ViewIndex is DeviceIndex, as a flag of the pipeline asks */
    bool unoptimised;    /* INLAY_OPTIMISE=0 */
    uint32_t hooks;      /* HOOK_* bits */
    const char *name;    /* for the messages of hooks; may be NULL */
} ShaderSource;

typedef struct IrShader IrShader; /* see ir.h */

/* Reads, checks and optimises a module. A damaged one gives VK_ERROR_UNKNOWN and a line that names the cause.
 * `dump` holds DUMP_* bits. The result refers to nothing in `source`. Any thread, however small its stack. */
VkResult shader_translate(const ShaderSource *source, uint32_t dump, IrShader **shader);
const ShaderInfo *shader_info(const IrShader *shader);
char *shader_text(IrShader *shader); /* the printed IR, to free(); NULL when memory runs out */
void shader_free(IrShader *shader);
