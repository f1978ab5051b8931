/* Where an update finds its data. */
#pragma once

#include "abi.h"
#include "resources/buffer.h"

/* What the application supplies for each descriptor. */
typedef enum {
    SOURCE_BYTES,
    SOURCE_BUFFER,
    SOURCE_TEXEL_BUFFER,
    SOURCE_STRUCTURE,
    SOURCE_IMAGE,
    SOURCE_STORAGE_IMAGE,
    SOURCE_SAMPLER,
    SOURCE_IMAGE_AND_SAMPLER,
} SourceKind;

typedef struct {
    SourceKind kind;
    const uint8_t *data; /* perhaps unaligned */
    size_t stride;
} Source;

static inline SourceKind source_kind(VkDescriptorType type)
{
    switch (type) {
    case VK_DESCRIPTOR_TYPE_INLINE_UNIFORM_BLOCK: return SOURCE_BYTES;
    case VK_DESCRIPTOR_TYPE_UNIFORM_TEXEL_BUFFER:
    case VK_DESCRIPTOR_TYPE_STORAGE_TEXEL_BUFFER: return SOURCE_TEXEL_BUFFER;
    case VK_DESCRIPTOR_TYPE_ACCELERATION_STRUCTURE_KHR: return SOURCE_STRUCTURE;
    case VK_DESCRIPTOR_TYPE_SAMPLED_IMAGE:
    case VK_DESCRIPTOR_TYPE_INPUT_ATTACHMENT: return SOURCE_IMAGE;
    case VK_DESCRIPTOR_TYPE_STORAGE_IMAGE: return SOURCE_STORAGE_IMAGE;
    case VK_DESCRIPTOR_TYPE_SAMPLER: return SOURCE_SAMPLER;
    case VK_DESCRIPTOR_TYPE_COMBINED_IMAGE_SAMPLER: return SOURCE_IMAGE_AND_SAMPLER;
    default: return SOURCE_BUFFER;
    }
}

ALWAYS_INLINE Source source_of(const VkWriteDescriptorSet *write)
{
    SourceKind kind = source_kind(write->descriptorType);
    if (kind == SOURCE_BUFFER)
        return (Source){kind, (const uint8_t *)write->pBufferInfo, sizeof(VkDescriptorBufferInfo)};
    if (kind == SOURCE_TEXEL_BUFFER)
        return (Source){kind, (const uint8_t *)write->pTexelBufferView, sizeof(VkBufferView)};
    if (kind == SOURCE_STRUCTURE) {
        const VkWriteDescriptorSetAccelerationStructureKHR *list =
            chain_find(write->pNext, VK_STRUCTURE_TYPE_WRITE_DESCRIPTOR_SET_ACCELERATION_STRUCTURE_KHR);
        return (Source){kind, list ? (const uint8_t *)list->pAccelerationStructures : NULL,
                        sizeof(VkAccelerationStructureKHR)};
    }
    if (kind != SOURCE_BYTES)
        return (Source){kind, (const uint8_t *)write->pImageInfo, sizeof(VkDescriptorImageInfo)};
    const VkWriteDescriptorSetInlineUniformBlock *block =
        chain_find(write->pNext, VK_STRUCTURE_TYPE_WRITE_DESCRIPTOR_SET_INLINE_UNIFORM_BLOCK);
    return (Source){kind, block ? block->pData : NULL, 1};
}

/* Address 0 gives a null descriptor. Only a texel buffer has a format. */
static inline Descriptor address_descriptor(VkDeviceAddress address, VkDeviceSize size, VkFormat format)
{
    return address
               ? (Descriptor){.buffer = {device_address_bytes(address), MIN(size, MAX_BUFFER_RANGE), format}}
               : (Descriptor){0};
}
