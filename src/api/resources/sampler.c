#include "resources/sampler.h"

VkResult inlay_CreateSampler(VkDevice device, const VkSamplerCreateInfo *info,
                             const VkAllocationCallbacks *allocator, VkSampler *created)
{
    VkSampler sampler = object_create(device, allocator, sizeof *sampler);
    if (!sampler)
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    sampler_init(&sampler->sampler, info);
    *created = sampler;
    return VK_SUCCESS;
}

void inlay_DestroySampler(VkDevice device, VkSampler sampler, const VkAllocationCallbacks *allocator)
{
    object_destroy(device, allocator, sampler);
}

VkResult inlay_CreateSamplerYcbcrConversion(VkDevice device, const VkSamplerYcbcrConversionCreateInfo *info,
                                            const VkAllocationCallbacks *allocator,
                                            VkSamplerYcbcrConversion *created)
{
    VkSamplerYcbcrConversion conversion = object_create(device, allocator, sizeof *conversion);
    if (!conversion)
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    /* Member by member, since views compare the whole as bytes, padding included. */
    conversion->info.format = info->format;
    conversion->info.ycbcrModel = info->ycbcrModel;
    conversion->info.ycbcrRange = info->ycbcrRange;
    conversion->info.components = info->components;
    conversion->info.xChromaOffset = info->xChromaOffset;
    conversion->info.yChromaOffset = info->yChromaOffset;
    conversion->info.chromaFilter = info->chromaFilter;
    *created = conversion;
    return VK_SUCCESS;
}

void inlay_DestroySamplerYcbcrConversion(VkDevice device, VkSamplerYcbcrConversion conversion,
                                         const VkAllocationCallbacks *allocator)
{
    object_destroy(device, allocator, conversion);
}
