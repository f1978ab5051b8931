/* Commands that come with an extension that we offer, but belong to one of its features that we do not. They
 * must exist, and must not be called. */
#include "object.h"

/* ---- Capture and replay of descriptor buffers and heaps ---- */

VkResult inlay_GetBufferOpaqueCaptureDescriptorDataEXT(VkDevice device,
                                                       const VkBufferCaptureDescriptorDataInfoEXT *info,
                                                       void *data)
{
    return VK_ERROR_FEATURE_NOT_PRESENT;
}

VkResult inlay_GetImageOpaqueCaptureDescriptorDataEXT(VkDevice device,
                                                      const VkImageCaptureDescriptorDataInfoEXT *info,
                                                      void *data)
{
    return VK_ERROR_FEATURE_NOT_PRESENT;
}

VkResult inlay_GetImageViewOpaqueCaptureDescriptorDataEXT(VkDevice device,
                                                          const VkImageViewCaptureDescriptorDataInfoEXT *info,
                                                          void *data)
{
    return VK_ERROR_FEATURE_NOT_PRESENT;
}

VkResult inlay_GetSamplerOpaqueCaptureDescriptorDataEXT(VkDevice device,
                                                        const VkSamplerCaptureDescriptorDataInfoEXT *info,
                                                        void *data)
{
    return VK_ERROR_FEATURE_NOT_PRESENT;
}

VkResult inlay_GetAccelerationStructureOpaqueCaptureDescriptorDataEXT(
    VkDevice device, const VkAccelerationStructureCaptureDescriptorDataInfoEXT *info, void *data)
{
    return VK_ERROR_FEATURE_NOT_PRESENT;
}

VkResult inlay_GetImageOpaqueCaptureDataEXT(VkDevice device, uint32_t count, const VkImage *images,
                                            VkHostAddressRangeEXT *data)
{
    return VK_ERROR_FEATURE_NOT_PRESENT;
}
