#include "resources/buffer_view.h"

#include "debug/check_mode.h"
#include "resources/buffer.h"

VkResult inlay_CreateBufferView(VkDevice device, const VkBufferViewCreateInfo *info,
                                const VkAllocationCallbacks *allocator, VkBufferView *created)
{
    VkBufferView view = object_create(device, allocator, sizeof *view);
    if (!view)
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    VkDeviceSize size = buffer_range(info->buffer, info->offset, info->range);
    view->descriptor = (BufferDescriptor){
        .address = info->buffer->address + info->offset,
        .size = MIN(size, MAX_BUFFER_RANGE),
        .format = info->format,
    };
    if (is_checked(device))
        checker_add_parent(device->hooks.checker, HANDLE(BUFFER_VIEW, view), HANDLE(BUFFER, info->buffer));
    *created = view;
    return VK_SUCCESS;
}

void inlay_DestroyBufferView(VkDevice device, VkBufferView view, const VkAllocationCallbacks *allocator)
{
    object_destroy(device, allocator, view);
}
