/* The list of what gpu_close destroys, so that callers need no clean-up code. */
#include "owned.h"
#include "kit.h"

#include <stdlib.h>

typedef struct Owned Owned;
struct Owned {
    Owned *older;
    VkObjectType type; /* unknown for host memory */
    void *handle;
};

static Owned *newest;

static void *allocate(size_t size)
{
    void *memory = calloc(1, MAX(size, 1));
    if (!memory)
        gpu_fail("out of memory for %zu bytes", size);
    return memory;
}

void *gpu_own(VkObjectType type, void *handle)
{
    Owned *owned = allocate(sizeof *owned);
    *owned = (Owned){newest, type, handle};
    newest = owned;
    return handle;
}

void *scratch(size_t size)
{
    return gpu_own(VK_OBJECT_TYPE_UNKNOWN, allocate(size));
}

#define DESTROY(TYPE, function) \
    case VK_OBJECT_TYPE_##TYPE: function(gpu.device, owned.handle, NULL); break

#define DESTROY_EXT(TYPE, function) \
    case VK_OBJECT_TYPE_##TYPE##_EXT: GPU_COMMAND(function)(gpu.device, owned.handle, NULL); break

static void destroy(Owned **link)
{
    Owned owned = **link;
    free(*link);
    *link = owned.older;
    switch (owned.type) {
        DESTROY(BUFFER, vkDestroyBuffer);
        DESTROY(BUFFER_VIEW, vkDestroyBufferView);
        DESTROY(COMMAND_POOL, vkDestroyCommandPool);
        DESTROY(DESCRIPTOR_POOL, vkDestroyDescriptorPool);
        DESTROY(DESCRIPTOR_SET_LAYOUT, vkDestroyDescriptorSetLayout);
        DESTROY(DESCRIPTOR_UPDATE_TEMPLATE, vkDestroyDescriptorUpdateTemplate);
        DESTROY(EVENT, vkDestroyEvent);
        DESTROY(FENCE, vkDestroyFence);
        DESTROY(FRAMEBUFFER, vkDestroyFramebuffer);
        DESTROY(IMAGE, vkDestroyImage);
        DESTROY(IMAGE_VIEW, vkDestroyImageView);
        DESTROY(PIPELINE, vkDestroyPipeline);
        DESTROY(PIPELINE_CACHE, vkDestroyPipelineCache);
        DESTROY(PIPELINE_LAYOUT, vkDestroyPipelineLayout);
        DESTROY(PRIVATE_DATA_SLOT, vkDestroyPrivateDataSlot);
        DESTROY(QUERY_POOL, vkDestroyQueryPool);
        DESTROY(RENDER_PASS, vkDestroyRenderPass);
        DESTROY(SAMPLER, vkDestroySampler);
        DESTROY(SAMPLER_YCBCR_CONVERSION, vkDestroySamplerYcbcrConversion);
        DESTROY(SEMAPHORE, vkDestroySemaphore);
        DESTROY(SHADER_MODULE, vkDestroyShaderModule);
        DESTROY(SWAPCHAIN_KHR, vkDestroySwapchainKHR);
        DESTROY(DEVICE_MEMORY, vkFreeMemory);
        DESTROY_EXT(INDIRECT_COMMANDS_LAYOUT, vkDestroyIndirectCommandsLayoutEXT);
        DESTROY_EXT(INDIRECT_EXECUTION_SET, vkDestroyIndirectExecutionSetEXT);
        DESTROY_EXT(SHADER, vkDestroyShaderEXT);
        DESTROY(ACCELERATION_STRUCTURE_KHR, GPU_COMMAND(vkDestroyAccelerationStructureKHR));
    case VK_OBJECT_TYPE_SURFACE_KHR: vkDestroySurfaceKHR(gpu.instance, owned.handle, NULL); break;
    case VK_OBJECT_TYPE_UNKNOWN: free(owned.handle); break;
    default: gpu_fail("cannot destroy an object of type %d", owned.type);
    }
}

void gpu_destroy(const void *handle)
{
    Owned **link = &newest;
    while (*link && (*link)->handle != handle)
        link = &(*link)->older;
    if (!*link)
        gpu_fail("%p is not owned", handle);
    destroy(link);
}

void destroy_all_owned(void)
{
    while (newest)
        destroy(&newest);
}
