/* Descriptors for heaps. They are the same bytes as in a set, but are made without views and samplers. */
#include "debug/check_mode.h"
#include "descriptor.h"
#include "descriptors/source.h"
#include "resources/image_view.h"
#include "resources/shared_samplers.h"

VkDeviceSize inlay_GetPhysicalDeviceDescriptorSizeEXT(VkPhysicalDevice physical_device, VkDescriptorType type)
{
    return descriptor_size(type, NULL);
}

static void write_descriptor(const VkHostAddressRangeEXT *to, VkDescriptorType type, Descriptor descriptor)
{
    memcpy(to->address, &descriptor, MIN(to->size, descriptor_size(type, NULL)));
}

VkResult inlay_WriteSamplerDescriptorsEXT(VkDevice device, uint32_t count,
                                          const VkSamplerCreateInfo *samplers,
                                          const VkHostAddressRangeEXT *places)
{
    for (uint32_t index = 0; index < count; index++) {
        Descriptor descriptor = {0};
        VkResult result = device_shared_sampler(device, &samplers[index], &descriptor.sampler);
        if (result != VK_SUCCESS)
            return result;
        if (is_checked(device))
            checker_issue_descriptor(device->hooks.checker, &descriptor, VK_DESCRIPTOR_TYPE_SAMPLER,
                                     (Handle){0}, (Handle){0});
        write_descriptor(&places[index], VK_DESCRIPTOR_TYPE_SAMPLER, descriptor);
    }
    return VK_SUCCESS;
}

/* A resource that is not given leaves `descriptor` null. */
static VkResult encode_resource(VkDevice device, const VkResourceDescriptorInfoEXT *info,
                                Descriptor *descriptor)
{
    const VkResourceDescriptorDataEXT *data = &info->data;
    switch (source_kind(info->type)) {
    case SOURCE_BUFFER:
        if (data->pAddressRange)
            *descriptor = address_descriptor(data->pAddressRange->address, data->pAddressRange->size,
                                             VK_FORMAT_UNDEFINED);
        return VK_SUCCESS;
    case SOURCE_STRUCTURE:
        if (data->pAddressRange)
            *descriptor = address_descriptor(data->pAddressRange->address, 0, VK_FORMAT_UNDEFINED);
        return VK_SUCCESS;
    case SOURCE_TEXEL_BUFFER:
        if (data->pTexelBuffer)
            *descriptor =
                address_descriptor(data->pTexelBuffer->addressRange.address,
                                   data->pTexelBuffer->addressRange.size, data->pTexelBuffer->format);
        return VK_SUCCESS;
    default:
        if (!data->pImage)
            return VK_SUCCESS;
        VkResult result = image_shared_texture(device, data->pImage->pView, &descriptor->texture);
        if (result == VK_SUCCESS)
            descriptor->texture = texture_for_descriptor(descriptor->texture, info->type);
        return result;
    }
}

VkResult inlay_WriteResourceDescriptorsEXT(VkDevice device, uint32_t count,
                                           const VkResourceDescriptorInfoEXT *resources,
                                           const VkHostAddressRangeEXT *places)
{
    for (uint32_t index = 0; index < count; index++) {
        Descriptor descriptor = {0};
        VkResult result = encode_resource(device, &resources[index], &descriptor);
        if (result != VK_SUCCESS)
            return result;
        VkImage image = descriptor.texture ? resources[index].data.pImage->pView->image : NULL;
        if (is_checked(device))
            checker_issue_descriptor(device->hooks.checker, &descriptor, resources[index].type,
                                     HANDLE(IMAGE, image), (Handle){0});
        write_descriptor(&places[index], resources[index].type, descriptor);
    }
    return VK_SUCCESS;
}
