/* How a shader's sets and bindings are found in descriptor heaps, in the form that the compiler takes. */
#include "descriptors/heap_mappings.h"

#include "resources/shared_samplers.h"

#include <stdlib.h>

/* Each of Vulkan's structures has some of these members, under the same names. */
#define OFFSET(from) \
    .place.heap_offset = (from).heapOffset, .combined_sampler.heap_offset = (from).samplerHeapOffset
#define ARRAY(from)                               \
    .place.array_stride = (from).heapArrayStride, \
    .combined_sampler.array_stride = (from).samplerHeapArrayStride
#define ADDRESS(from)                             \
    .place.address_offset = (from).addressOffset, \
    .combined_sampler.address_offset = (from).samplerAddressOffset
#define STRIDE(from)                                                \
    .place.index_stride = (from).heapIndexStride,                   \
    .combined_sampler.index_stride = (from).samplerHeapIndexStride, \
    .packs_indices = (from).useCombinedImageSamplerIndex
#define INDEX(from)                                                                                   \
    .place.push_offset = (from).pushOffset, .combined_sampler.push_offset = (from).samplerPushOffset, \
    STRIDE(from)

static BindingMapping read_source(VkDescriptorMappingSourceEXT source,
                                  const VkDescriptorMappingSourceDataEXT *data,
                                  const VkSamplerCreateInfo **sampler)
{
    switch (source) {
    case VK_DESCRIPTOR_MAPPING_SOURCE_HEAP_WITH_CONSTANT_OFFSET_EXT:
        *sampler = data->constantOffset.pEmbeddedSampler;
        return (BindingMapping){OFFSET(data->constantOffset), ARRAY(data->constantOffset)};
    case VK_DESCRIPTOR_MAPPING_SOURCE_HEAP_WITH_PUSH_INDEX_EXT:
        *sampler = data->pushIndex.pEmbeddedSampler;
        return (BindingMapping){OFFSET(data->pushIndex), ARRAY(data->pushIndex), INDEX(data->pushIndex)};
    case VK_DESCRIPTOR_MAPPING_SOURCE_HEAP_WITH_INDIRECT_INDEX_EXT:
        *sampler = data->indirectIndex.pEmbeddedSampler;
        return (BindingMapping){OFFSET(data->indirectIndex), ARRAY(data->indirectIndex),
                                INDEX(data->indirectIndex), ADDRESS(data->indirectIndex)};
    case VK_DESCRIPTOR_MAPPING_SOURCE_HEAP_WITH_INDIRECT_INDEX_ARRAY_EXT:
        *sampler = data->indirectIndexArray.pEmbeddedSampler;
        return (BindingMapping){OFFSET(data->indirectIndexArray), INDEX(data->indirectIndexArray),
                                ADDRESS(data->indirectIndexArray)};
    case VK_DESCRIPTOR_MAPPING_SOURCE_RESOURCE_HEAP_DATA_EXT:
        return (BindingMapping){
            .place = {.heap_offset = data->heapData.heapOffset, .push_offset = data->heapData.pushOffset}};
    case VK_DESCRIPTOR_MAPPING_SOURCE_PUSH_DATA_EXT:
        return (BindingMapping){.place.push_offset = data->pushDataOffset};
    case VK_DESCRIPTOR_MAPPING_SOURCE_PUSH_ADDRESS_EXT:
        return (BindingMapping){.place.push_offset = data->pushAddressOffset};
    case VK_DESCRIPTOR_MAPPING_SOURCE_INDIRECT_ADDRESS_EXT:
        return (BindingMapping){.place = {.push_offset = data->indirectAddress.pushOffset,
                                          .address_offset = data->indirectAddress.addressOffset}};
    /* A shader's record takes the place of push data. */
    case VK_DESCRIPTOR_MAPPING_SOURCE_HEAP_WITH_SHADER_RECORD_INDEX_EXT:
        *sampler = data->shaderRecordIndex.pEmbeddedSampler;
        return (BindingMapping){
            OFFSET(data->shaderRecordIndex), ARRAY(data->shaderRecordIndex), STRIDE(data->shaderRecordIndex),
            .place.push_offset = data->shaderRecordIndex.shaderRecordOffset,
            .combined_sampler.push_offset = data->shaderRecordIndex.samplerShaderRecordOffset};
    case VK_DESCRIPTOR_MAPPING_SOURCE_SHADER_RECORD_DATA_EXT:
        return (BindingMapping){.place.push_offset = data->shaderRecordDataOffset};
    case VK_DESCRIPTOR_MAPPING_SOURCE_SHADER_RECORD_ADDRESS_EXT:
        return (BindingMapping){.place.push_offset = data->shaderRecordAddressOffset};
    default: return (BindingMapping){0};
    }
}

/* It cannot have a custom border colour
 * (valid usage pEmbeddedSampler-11445), and views carry out conversions.
 */
static EmbeddedSampler describe_sampler(const VkSamplerCreateInfo *info)
{
    const VkSamplerReductionModeCreateInfo *reduction =
        chain_find(info->pNext, VK_STRUCTURE_TYPE_SAMPLER_REDUCTION_MODE_CREATE_INFO);
    return (EmbeddedSampler){
        .flags = info->flags,
        .magnify = info->magFilter,
        .minify = info->minFilter,
        .mipmap = info->mipmapMode,
        .address = {info->addressModeU, info->addressModeV, info->addressModeW},
        .reduction = reduction ? reduction->reductionMode : VK_SAMPLER_REDUCTION_MODE_WEIGHTED_AVERAGE,
        .compare = info->compareOp,
        .border = info->borderColor,
        .unnormalized = info->unnormalizedCoordinates,
        .bias = info->mipLodBias,
        .min_lod = info->minLod,
        .max_lod = info->maxLod,
        .anisotropy = info->anisotropyEnable ? info->maxAnisotropy : 1,
    };
}

VkResult heap_mappings_read(const void *chain, ShaderSource *source, BindingMapping **mappings)
{
    const VkShaderDescriptorSetAndBindingMappingInfoEXT *info =
        chain_find(chain, VK_STRUCTURE_TYPE_SHADER_DESCRIPTOR_SET_AND_BINDING_MAPPING_INFO_EXT);
    *mappings = NULL;
    if (!info || !info->mappingCount)
        return VK_SUCCESS;
    source->mappings = *mappings = calloc(info->mappingCount, sizeof **mappings);
    if (!*mappings)
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    source->mapping_count = info->mappingCount;
    for (uint32_t index = 0; index < info->mappingCount; index++) {
        const VkDescriptorSetAndBindingMappingEXT *given = &info->pMappings[index];
        const VkSamplerCreateInfo *sampler = NULL;
        BindingMapping *mapping = *mappings + index;
        *mapping = read_source(given->source, &given->sourceData, &sampler);
        mapping->set = given->descriptorSet;
        mapping->first_binding = given->firstBinding;
        mapping->binding_count = given->bindingCount;
        mapping->resources = given->resourceMask;
        mapping->source = given->source;
        mapping->embeds_sampler = sampler != NULL;
        if (sampler)
            mapping->sampler = describe_sampler(sampler);
    }
    return VK_SUCCESS;
}

static VkResult share_sampler(VkDevice device, const EmbeddedSampler *embedded, const Sampler **sampler)
{
    VkSamplerCreateInfo info = {
        .pNext = &(VkSamplerReductionModeCreateInfo){VK_STRUCTURE_TYPE_SAMPLER_REDUCTION_MODE_CREATE_INFO,
                                                     .reductionMode = embedded->reduction},
        .flags = embedded->flags,
        .magFilter = embedded->magnify,
        .minFilter = embedded->minify,
        .mipmapMode = embedded->mipmap,
        .addressModeU = embedded->address[0],
        .addressModeV = embedded->address[1],
        .addressModeW = embedded->address[2],
        .mipLodBias = embedded->bias,
        .anisotropyEnable = true,
        .maxAnisotropy = embedded->anisotropy,
        .compareOp = embedded->compare,
        .minLod = embedded->min_lod,
        .maxLod = embedded->max_lod,
        .borderColor = embedded->border,
        .unnormalizedCoordinates = embedded->unnormalized,
    };
    return device_shared_sampler(device, &info, sampler);
}

VkResult embedded_samplers_create(VkDevice device, const ShaderSource *source, Descriptor **descriptors)
{
    VkResult result = VK_SUCCESS;
    *descriptors = NULL;
    for (uint32_t index = 0; index < source->mapping_count && result == VK_SUCCESS; index++) {
        if (!source->mappings[index].embeds_sampler)
            continue;
        if (!*descriptors)
            *descriptors = calloc(source->mapping_count, sizeof **descriptors);
        result = *descriptors
                     ? share_sampler(device, &source->mappings[index].sampler, &(*descriptors)[index].sampler)
                     : VK_ERROR_OUT_OF_HOST_MEMORY;
    }
    return result;
}
