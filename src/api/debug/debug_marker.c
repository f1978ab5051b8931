/* VK_EXT_debug_marker forwards to its successor, debug_utils. */
#include "object.h"

/* The two lists agree on the types of Vulkan 1.0, and on most later ones. */
static VkObjectType object_type(VkDebugReportObjectTypeEXT type)
{
    switch (type) {
    case VK_DEBUG_REPORT_OBJECT_TYPE_SURFACE_KHR_EXT: return VK_OBJECT_TYPE_SURFACE_KHR;
    case VK_DEBUG_REPORT_OBJECT_TYPE_SWAPCHAIN_KHR_EXT: return VK_OBJECT_TYPE_SWAPCHAIN_KHR;
    case VK_DEBUG_REPORT_OBJECT_TYPE_DEBUG_REPORT_CALLBACK_EXT_EXT:
        return VK_OBJECT_TYPE_DEBUG_REPORT_CALLBACK_EXT;
    default: return (VkObjectType)type;
    }
}

VkResult inlay_DebugMarkerSetObjectNameEXT(VkDevice device, const VkDebugMarkerObjectNameInfoEXT *info)
{
    VkDebugUtilsObjectNameInfoEXT name = {
        .sType = VK_STRUCTURE_TYPE_DEBUG_UTILS_OBJECT_NAME_INFO_EXT,
        .objectType = object_type(info->objectType),
        .objectHandle = info->object,
        .pObjectName = info->pObjectName,
    };
    return inlay_SetDebugUtilsObjectNameEXT(device, &name);
}

/* Tags are for tools; the driver knows none. */
VkResult inlay_DebugMarkerSetObjectTagEXT(VkDevice device, const VkDebugMarkerObjectTagInfoEXT *info)
{
    return VK_SUCCESS;
}

static VkDebugUtilsLabelEXT label_for(const VkDebugMarkerMarkerInfoEXT *marker)
{
    return (VkDebugUtilsLabelEXT){VK_STRUCTURE_TYPE_DEBUG_UTILS_LABEL_EXT, .pLabelName = marker->pMarkerName};
}

void inlay_CmdDebugMarkerBeginEXT(VkCommandBuffer commands, const VkDebugMarkerMarkerInfoEXT *marker)
{
    VkDebugUtilsLabelEXT label = label_for(marker);
    inlay_CmdBeginDebugUtilsLabelEXT(commands, &label);
}

void inlay_CmdDebugMarkerEndEXT(VkCommandBuffer commands)
{
    inlay_CmdEndDebugUtilsLabelEXT(commands);
}

void inlay_CmdDebugMarkerInsertEXT(VkCommandBuffer commands, const VkDebugMarkerMarkerInfoEXT *marker)
{
    VkDebugUtilsLabelEXT label = label_for(marker);
    inlay_CmdInsertDebugUtilsLabelEXT(commands, &label);
}
