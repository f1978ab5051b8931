#include "object.h"

#include "debug/check_mode.h"
#include "device/device.h"

void *object_create(VkDevice device, const VkAllocationCallbacks *allocator, size_t size)
{
    return host_alloc(device_allocator(device, allocator), size, 16, VK_SYSTEM_ALLOCATION_SCOPE_OBJECT);
}

void object_destroy(VkDevice device, const VkAllocationCallbacks *allocator, void *object)
{
    if (object && is_checked(device))
        check_note_destroyed(device, object);
    if (object)
        host_free(device_allocator(device, allocator), object);
}
