/* A pipeline has a binary for each stage that it compiled itself: the same as that of a shader object. */
#include "pipelines/pipeline_binary.h"

#include "device/device.h"
#include "pipelines/pipeline.h"

#include <stdlib.h>

struct VkPipelineBinaryKHR_T {
    Object object;
    VkPipelineBinaryKeyKHR key;
    size_t size;
    uint8_t data[];
};

Binary pipeline_binary_find(const void *chain, Stage stage, uint32_t first)
{
    const VkPipelineBinaryInfoKHR *info = chain_find(chain, VK_STRUCTURE_TYPE_PIPELINE_BINARY_INFO_KHR);
    for (uint32_t index = first; info && index < info->binaryCount; index++) {
        VkPipelineBinaryKHR binary = info->pPipelineBinaries[index];
        if (binary_stage(binary->data, binary->size) == stage)
            return (Binary){binary->data, binary->size};
    }
    return (Binary){0};
}

static VkResult create_binary(VkDevice device, size_t size, const VkAllocationCallbacks *allocator,
                              VkPipelineBinaryKHR *handle)
{
    *handle = object_create(device, allocator, sizeof **handle + size);
    if (!*handle)
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    (*handle)->size = size;
    return VK_SUCCESS;
}

static VkResult create_from_data(VkDevice device, const VkPipelineBinaryKeysAndDataKHR *given, uint32_t index,
                                 const VkAllocationCallbacks *allocator, VkPipelineBinaryKHR *handle)
{
    const VkPipelineBinaryDataKHR *data = &given->pPipelineBinaryData[index];
    if (binary_stage(data->pData, data->dataSize) == STAGE_COUNT)
        return VK_ERROR_INITIALIZATION_FAILED;
    VkResult result = create_binary(device, data->dataSize, allocator, handle);
    if (result == VK_SUCCESS) {
        (*handle)->key = given->pPipelineBinaryKeys[index];
        memcpy((*handle)->data, data->pData, data->dataSize);
    }
    return result;
}

static VkResult create_from_stage(VkDevice device, const CompiledStage *stage,
                                  const VkAllocationCallbacks *allocator, VkPipelineBinaryKHR *handle)
{
    size_t size;
    VkResult result = binary_write(stage->source, stage->program, &size, NULL);
    if (result == VK_SUCCESS)
        result = create_binary(device, size, allocator, handle);
    if (result != VK_SUCCESS)
        return result;
    binary_write(stage->source, stage->program, &size, (*handle)->data); /* it cannot fail a second time */
    (*handle)->key.keySize = DIGEST_BYTES;
    binary_digest((*handle)->data, (*handle)->key.key);
    return VK_SUCCESS;
}

VkResult inlay_CreatePipelineBinariesKHR(VkDevice device, const VkPipelineBinaryCreateInfoKHR *info,
                                         const VkAllocationCallbacks *allocator,
                                         VkPipelineBinaryHandlesInfoKHR *handles)
{
    const VkPipelineBinaryKeysAndDataKHR *given = info->pKeysAndDataInfo;
    if (!given && !info->pipeline)
        return VK_PIPELINE_BINARY_MISSING_KHR; /* pipelineBinaryInternalCache is not offered */
    uint32_t count = given ? given->binaryCount : 0, next = 0;
    for (uint32_t index = 0; !given && index < info->pipeline->stage_count; index++)
        count += info->pipeline->stages[index].source != NULL;

    VkResult first_result =
        enumerate(count, &handles->pipelineBinaryCount, (const void *)handles->pPipelineBinaries);
    for (uint32_t index = 0; handles->pPipelineBinaries && index < handles->pipelineBinaryCount; index++) {
        VkPipelineBinaryKHR *handle = &handles->pPipelineBinaries[index];
        *handle = VK_NULL_HANDLE;
        while (!given && !info->pipeline->stages[next].source)
            next++;
        VkResult result = given
                              ? create_from_data(device, given, index, allocator, handle)
                              : create_from_stage(device, &info->pipeline->stages[next++], allocator, handle);
        if (result != VK_SUCCESS && first_result >= VK_SUCCESS)
            first_result = result;
    }
    return first_result;
}

void inlay_DestroyPipelineBinaryKHR(VkDevice device, VkPipelineBinaryKHR binary,
                                    const VkAllocationCallbacks *allocator)
{
    object_destroy(device, allocator, binary);
}

VkResult inlay_GetPipelineBinaryDataKHR(VkDevice device, const VkPipelineBinaryDataInfoKHR *info,
                                        VkPipelineBinaryKeyKHR *key, size_t *size, void *data)
{
    VkPipelineBinaryKHR binary = info->pipelineBinary;
    bool fits = !data || *size >= binary->size;
    *size = binary->size;
    if (!fits)
        return VK_ERROR_NOT_ENOUGH_SPACE_KHR;
    key->keySize = binary->key.keySize;
    memcpy(key->key, binary->key.key, sizeof key->key);
    if (data)
        memcpy(data, binary->data, binary->size);
    return VK_SUCCESS;
}

/* Binaries of another build still work, but a new global key has applications replace them by ones that need
 * no compiling. */
VkResult inlay_GetPipelineKeyKHR(VkDevice device, const VkPipelineCreateInfoKHR *info,
                                 VkPipelineBinaryKeyKHR *key)
{
    _Static_assert(DIGEST_BYTES == VK_UUID_SIZE, "the global key is the UUID of pipeline caches");
    key->keySize = DIGEST_BYTES;
    memset(key->key, 0, sizeof key->key);
    if (info)
        return pipeline_digest(info->pNext, key->key);
    compiler_cache_uuid(device->settings->isa, key->key);
    return VK_SUCCESS;
}

VkResult inlay_ReleaseCapturedPipelineDataKHR(VkDevice device,
                                              const VkReleaseCapturedPipelineDataInfoKHR *info,
                                              const VkAllocationCallbacks *allocator)
{
    for (uint32_t index = 0; index < info->pipeline->stage_count; index++) {
        free(info->pipeline->stages[index].source);
        info->pipeline->stages[index].source = NULL;
    }
    return VK_SUCCESS;
}
