#include "device/device.h"

#include "capabilities/features.h"
#include "debug/check_mode.h"
#include "debug/debug_utils.h"
#include "device/extensions.h"
#include "device/instance.h"

static bool start_device(VkDevice device)
{
    VkPrivateDataSlotCreateInfo slot = {VK_STRUCTURE_TYPE_PRIVATE_DATA_SLOT_CREATE_INFO};
    bool keeps_names = trace_is_on() || device->settings->check || device->settings->timeout;
    if (keeps_names && inlay_CreatePrivateDataSlot(device, &slot, NULL, &device->names) != VK_SUCCESS)
        return false;
    device->workers = workers_create(device->settings->threads);
    if (!device->workers)
        return false;
    device->compiler = compiler_create(device->settings, device->workers);
    if (!device->compiler)
        return false;
    device->queue.queue = queue_create(device->workers, device->settings, &device->monitor);
    return device->queue.queue != NULL;
}

VkResult inlay_CreateDevice(VkPhysicalDevice physical_device, const VkDeviceCreateInfo *info,
                            const VkAllocationCallbacks *allocator, VkDevice *handle)
{
    VkInstance instance = physical_device->instance;
    bool extensions[EXTENSION_COUNT];
    memcpy(extensions, instance->extensions, sizeof extensions);
    if (!extensions_enable(info->ppEnabledExtensionNames, info->enabledExtensionCount, false, extensions))
        return VK_ERROR_EXTENSION_NOT_PRESENT;
    Features features = {0};
    if (!features_enable(info, &features))
        return VK_ERROR_FEATURE_NOT_PRESENT;

    const VkAllocationCallbacks *callbacks = instance_allocator(instance, allocator);
    VkDevice device =
        host_alloc(callbacks, sizeof *device, alignof(struct VkDevice_T), VK_SYSTEM_ALLOCATION_SCOPE_DEVICE);
    if (!device)
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    device->object = device->queue.object = dispatchable_object();
    allocator_save(&device->saved_allocator, callbacks);
    device->allocator = device->saved_allocator.callbacks;
    memcpy(device->extensions, extensions, sizeof extensions);
    device->features = features;
    device->instance = instance;
    device->settings = &instance->settings;
    device->texture_kernels = choose_texture_kernels(instance->settings.isa, instance->settings.optimise);
    /* On one processor, spinning only delays what it waits for. */
    monitor_init(&device->monitor, instance->settings.threads > 1);
    pthread_mutex_init(&device->private_data_lock, NULL);
    shared_samplers_init(&device->shared_samplers);

    if (!start_device(device) || !hooks_start(device, instance)) {
        inlay_DestroyDevice(device, allocator);
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    }
    *handle = device;
    return VK_SUCCESS;
}

void inlay_DestroyDevice(VkDevice device, const VkAllocationCallbacks *allocator)
{
    if (!device)
        return;
    /* In case the queue waits for a signal that never came. */
    monitor_lose(&device->monitor, VK_ERROR_DEVICE_LOST);
    queue_destroy(device->queue.queue);
    hooks_stop(device);
    if (device->compiler)
        compiler_destroy(device->compiler);
    workers_destroy(device->workers);
    debug_names_free(device);
    shared_samplers_destroy(&device->shared_samplers);
    pthread_mutex_destroy(&device->private_data_lock);
    monitor_destroy(&device->monitor);
    object_destroy(device, allocator, device);
}

void inlay_GetDeviceQueue(VkDevice device, uint32_t family, uint32_t index, VkQueue *queue)
{
    *queue = &device->queue;
}

void inlay_GetDeviceQueue2(VkDevice device, const VkDeviceQueueInfo2 *info, VkQueue *queue)
{
    /* The flags must be those that the queue was created with, and none is supported. */
    *queue = info->flags ? VK_NULL_HANDLE : &device->queue;
}

VkResult inlay_DeviceWaitIdle(VkDevice device)
{
    return inlay_QueueWaitIdle(&device->queue);
}

void device_expect_aliases(VkDevice device)
{
    queue_expect_aliases(device->queue.queue);
}
