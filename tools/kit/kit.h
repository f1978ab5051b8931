/* A small layer over Vulkan for the tests and the demo. It goes through the system's loader and runs on any
 * driver. There is one device, one thread and one command buffer, which is always recording.
 *
 * Options are designated initialisers, and what is left out has a plain default:
 *
 *     Image target = make_image(.width = 64, .height = 64, .samples = 4);
 *
 * Nothing here returns an error: it calls GpuOptions.fail. Whatever is made lasts until gpu_close. */
#pragma once

#include "base.h"

enum { KIT_MAX_SETS = 8, KIT_MAX_BINDINGS = 16, KIT_MAX_COLORS = 8, KIT_MAX_ATTRIBUTES = 16 };

/* ---- The device ---- */

typedef struct {
    const uint32_t *words;
    size_t size; /* in bytes */
} Spirv;

typedef struct {
    void (*fail)(const char *message); /* does not return */
    /* Turns what a pipeline's options give for a stage into code: to the demo it is a name, to tests source.
     */
    Spirv (*load_shader)(VkShaderStageFlagBits stage, const char *shader);
    /* If set, the Khronos validation layer is on and reports here. */
    PFN_vkDebugUtilsMessengerCallbackEXT validate;
    bool without_layer;         /* then only the loader and the driver report */
    uint32_t api_version;       /* 1.3 */
    const char *extensions[24]; /* by default, the few that device.c names, if the driver has them */
    const char *instance_extensions[8];
    const void *instance_chain; /* joins the pNext chain of VkInstanceCreateInfo */
    bool without_robustness;    /* otherwise every feature is enabled */
} GpuOptions;

typedef struct {
    GpuOptions options;
    VkInstance instance;
    VkPhysicalDevice physical_device;
    VkPhysicalDeviceProperties properties;
    VkDevice device;
    VkQueue queue;
    VkCommandPool command_pool;
    VkCommandBuffer commands;
} Gpu;

extern Gpu gpu;

void gpu_open(const GpuOptions *options);
void gpu_close(void);

_Noreturn void gpu_fail(const char *format, ...) PRINTF_LIKE(1, 2);
void gpu_check(VkResult result, const char *call, const char *file, int line);
#define VK(call) gpu_check(call, #call, __FILE__, __LINE__)

/* An extension's command: GPU_COMMAND(vkCmdPushDescriptorSetKHR)(gpu.commands, ...). */
#define GPU_COMMAND(name) ((PFN_##name)vkGetDeviceProcAddr(gpu.device, #name))

/* Has gpu_close destroy an object that the caller created. Returns the handle. */
void *gpu_own(VkObjectType type, void *handle);
/* Destroys an owned object early. */
void gpu_destroy(const void *handle);
/* Zeroed host memory. */
void *scratch(size_t size);
/* A structure in scratch memory. */
#define KEPT(Type, ...) ((Type *)memcpy(scratch(sizeof(Type)), &(Type){__VA_ARGS__}, sizeof(Type)))

/* Makes all earlier commands' writes visible to all later ones. */
void barrier(void);
/* Runs what gpu.commands holds, waits until the host can read the results, and starts recording again. */
void submit(void);

/* ---- Buffers and images. Images stay in VK_IMAGE_LAYOUT_GENERAL. Make them outside rendering. ---- */

typedef struct {
    VkBuffer handle;
    VkDeviceSize size;
    void *data; /* mapped */
    VkDeviceMemory memory;
} Buffer;

typedef struct {
    VkDeviceSize size;
    const void *data;         /* zeros */
    VkBufferUsageFlags usage; /* every core usage */
    bool untouched;           /* not even zeroed, so that a large one costs no memory */
} BufferOptions;

#define make_buffer(...) kit_buffer(&(BufferOptions){__VA_ARGS__})
Buffer kit_buffer(const BufferOptions *options);
VkBufferView make_buffer_view(Buffer buffer, VkFormat format);
VkDeviceAddress buffer_address(Buffer buffer);

typedef struct {
    VkImage handle;
    VkImageView view; /* of all of it */
    VkFormat format;
    VkImageAspectFlags aspects;
    uint32_t width, height, depth, layers, levels;
} Image;

typedef struct {
    VkFormat format;                                        /* R8G8B8A8_UNORM */
    uint32_t width, height, depth, layers, levels, samples; /* 1; without a height the image is 1D */
    VkImageCreateFlags flags;                               /* cube-compatible gives a cube view */
    VkImageUsageFlags usage;                                /* all that the format supports */
    const void *data;                                       /* of level 0, tightly packed */
    size_t size;
} ImageOptions;

#define make_image(...) kit_image(&(ImageOptions){__VA_ARGS__})
Image kit_image(const ImageOptions *options);

/* Takes fields of VkImageViewCreateInfo. The format and range default to the image's; give the type. */
#define make_view(image, ...) kit_view(image, (VkImageViewCreateInfo){__VA_ARGS__})
VkImageView kit_view(Image image, VkImageViewCreateInfo info);

/* Takes fields of VkSamplerCreateInfo; maxLod defaults to no clamp. */
#define make_sampler(...) kit_sampler((VkSamplerCreateInfo){__VA_ARGS__})
VkSampler kit_sampler(VkSamplerCreateInfo info);

/* All layers of one level, tightly packed. */
typedef struct {
    uint32_t level;
    VkImageAspectFlags aspect; /* colour or depth */
} ImagePart;

#define write_image(image, data, size, ...) kit_write_image(image, data, size, (ImagePart){__VA_ARGS__})
void kit_write_image(Image image, const void *data, size_t size, ImagePart part);
/* Submits. */
#define read_image(image, ...) kit_read_image(image, (ImagePart){__VA_ARGS__})
void *kit_read_image(Image image, ImagePart part);
/* Fills each level by blitting from the one above. */
void generate_mips(Image image);

/* ---- Descriptor sets ---- */

/* One descriptor or inline block. Its position in a list is its binding number. */
typedef struct {
    VkDescriptorType type;
    uint32_t count; /* of equal descriptors, or of bytes; 0 leaves the binding out */
    VkDescriptorBufferInfo buffer;
    VkDescriptorImageInfo image;
    VkBufferView texel_buffer;
    const void *bytes;
    VkAccelerationStructureKHR structure;
} Binding;

Binding uniform_buffer(Buffer buffer);
Binding storage_buffer(Buffer buffer);
Binding inline_block(const void *bytes, uint32_t size);
Binding sampled(VkImageView view, VkSampler sampler); /* both, or either one with the other null */
Binding storage_image(VkImageView view);
Binding uniform_texels(VkBufferView view);
Binding storage_texels(VkBufferView view);
Binding acceleration_structure(VkAccelerationStructureKHR structure);

typedef struct {
    VkDescriptorSetLayout layout;
    VkDescriptorSet handle;
} Set;

/* A layout for all stages, and a written set of it: make_set(storage_buffer(out), inline_block(&x, 4)). */
#define make_set(...) kit_set((const Binding[KIT_MAX_BINDINGS]){__VA_ARGS__})
Set kit_set(const Binding bindings[KIT_MAX_BINDINGS]);
void write_binding(VkDescriptorSet set, uint32_t number, uint32_t element, Binding binding);

/* ---- Pipelines. Each layout gives all stages as many push constants as the device has. ---- */

typedef struct {
    VkPipeline handle;
    VkPipelineLayout layout;
    VkPipelineBindPoint bind_point;
} Pipeline;

typedef struct {
    const char *shader;
    VkDescriptorSetLayout sets[KIT_MAX_SETS];
    const VkSpecializationInfo *specialization;
    VkPipelineCreateFlags flags;
} ComputeOptions;

#define make_compute_pipeline(...) kit_compute_pipeline(&(ComputeOptions){__VA_ARGS__})
Pipeline kit_compute_pipeline(const ComputeOptions *options);

typedef struct {
    const char *vertex, *tess_control, *tess_evaluation, *geometry, *fragment, *task, *mesh;
    VkDescriptorSetLayout sets[KIT_MAX_SETS];
    const VkSpecializationInfo *specialization;

    uint32_t vertex_stride; /* of binding 0 */
    struct {
        VkFormat format;
        uint32_t offset;
    } attributes[KIT_MAX_ATTRIBUTES]; /* by location */
    VkPrimitiveTopology topology;     /* a triangle list, unless one of the next two is given */
    bool points;
    uint32_t patch_size;
    bool primitive_restart;

    /* The sType is filled in; a line width, sample count or write mask of zero becomes 1, 1 and RGBA. */
    VkPipelineRasterizationStateCreateInfo rasterization;
    VkPipelineMultisampleStateCreateInfo multisample;
    VkPipelineDepthStencilStateCreateInfo depth_stencil;
    VkPipelineColorBlendAttachmentState blend[KIT_MAX_COLORS];
    VkDynamicState dynamic[16]; /* besides the viewport and scissor */

    VkFormat colors[KIT_MAX_COLORS], depth_format, stencil_format;
    uint32_t view_mask;
    VkRenderPass render_pass; /* dynamic rendering */
    uint32_t subpass;

    VkPipelineCreateFlags flags;
    const void *chain; /* joins the pNext chain */
} GraphicsOptions;

#define make_graphics_pipeline(...) kit_graphics_pipeline(&(GraphicsOptions){__VA_ARGS__})
Pipeline kit_graphics_pipeline(const GraphicsOptions *options);

/* For pipelines of other kinds. */
VkPipelineLayout kit_layout(const VkDescriptorSetLayout sets[KIT_MAX_SETS]);
VkPipelineShaderStageCreateInfo kit_stage(VkShaderStageFlagBits stage, const char *shader,
                                          const VkSpecializationInfo *specialization);

void bind_pipeline(Pipeline pipeline);
void bind_set(Pipeline pipeline, uint32_t number, VkDescriptorSet set);
void push_constants(Pipeline pipeline, const void *data, uint32_t size);

/* ---- Dynamic rendering ---- */

typedef struct {
    Image image, resolve;
    VkClearValue clear;
    bool load;    /* instead of clearing */
    bool discard; /* instead of storing */
} Attachment;

typedef struct {
    Attachment colors[KIT_MAX_COLORS], depth_stencil;
    uint32_t view_mask;
} RenderingOptions;

/* The render area, viewport and scissor cover the attachments. */
#define begin_rendering(...) kit_begin_rendering(&(RenderingOptions){__VA_ARGS__})
void kit_begin_rendering(const RenderingOptions *options);
void end_rendering(void); /* and a barrier */
