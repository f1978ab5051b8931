/* Vulkan's header, around the data of a ProgramCache. */
#include "pipelines/pipeline_cache.h"

#include "device/device.h"
#include "device/instance.h"

typedef VkPipelineCacheHeaderVersionOne Header;

static Header make_header(VkDevice device)
{
    Header header = {sizeof header, VK_PIPELINE_CACHE_HEADER_VERSION_ONE, VENDOR_ID, DEVICE_ID};
    compiler_cache_uuid(device->settings->isa, header.pipelineCacheUUID);
    return header;
}

VkResult inlay_CreatePipelineCache(VkDevice device, const VkPipelineCacheCreateInfo *info,
                                   const VkAllocationCallbacks *allocator, VkPipelineCache *handle)
{
    VkPipelineCache cache = object_create(device, allocator, sizeof *cache);
    if (!cache)
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    Header header = make_header(device);
    bool ours =
        info->initialDataSize > sizeof header && memcmp(info->pInitialData, &header, sizeof header) == 0;
    const uint8_t *data = ours ? (const uint8_t *)info->pInitialData + sizeof header : NULL;
    size_t size = ours ? info->initialDataSize - sizeof header : 0;
    VkResult result = program_cache_create(device->compiler, data, size, &cache->programs);
    if (result != VK_SUCCESS) {
        object_destroy(device, allocator, cache);
        return result;
    }
    *handle = cache;
    return VK_SUCCESS;
}

void inlay_DestroyPipelineCache(VkDevice device, VkPipelineCache cache,
                                const VkAllocationCallbacks *allocator)
{
    if (cache)
        program_cache_destroy(cache->programs);
    object_destroy(device, allocator, cache);
}

VkResult inlay_GetPipelineCacheData(VkDevice device, VkPipelineCache cache, size_t *size, void *data)
{
    Header header = make_header(device);
    if (data && *size < sizeof header) {
        *size = 0;
        return VK_INCOMPLETE;
    }
    if (data)
        memcpy(data, &header, sizeof header);
    size_t rest = data ? *size - sizeof header : 0;
    VkResult result =
        program_cache_serialize(cache->programs, &rest, data ? (uint8_t *)data + sizeof header : NULL);
    *size = sizeof header + rest;
    return result;
}

VkResult inlay_MergePipelineCaches(VkDevice device, VkPipelineCache into, uint32_t count,
                                   const VkPipelineCache *sources)
{
    VkResult result = VK_SUCCESS;
    for (uint32_t index = 0; index < count && result == VK_SUCCESS; index++)
        result = program_cache_merge(into->programs, sources[index]->programs);
    return result;
}
