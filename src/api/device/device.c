#include "device/device.h"

#include "capabilities/features.h"
#include "debug/check_mode.h"
#include "debug/debug_utils.h"
#include "debug/inspection.h"
#include "device/extensions.h"
#include "device/instance.h"
#include "queues/families.h"
#include "resources/sparse.h"

static bool start_device(VkDevice device)
{
    VkPrivateDataSlotCreateInfo slot = {VK_STRUCTURE_TYPE_PRIVATE_DATA_SLOT_CREATE_INFO};
    if (settings_need_inspector(device->settings)) {
        device->inspector = inspector_create(device->settings);
        if (!device->inspector)
            return false;
    }
    bool keeps_names =
        trace_is_on() || device->inspector || device->settings->check || device->settings->timeout;
    if (keeps_names && inlay_CreatePrivateDataSlot(device, &slot, NULL, &device->names) != VK_SUCCESS)
        return false;
    device->workers = workers_create(device->settings->threads);
    if (!device->workers)
        return false;
    device->compiler = compiler_create(device->settings, device->workers);
    device->kernels = device->compiler ? kernels_create(device->settings, device->compiler) : NULL;
    return device->kernels && hooks_start(device, device->instance);
}

static VkResult create_family(VkDevice device, const VkDeviceQueueCreateInfo *info)
{
    QueueInfo queue = {.family = info->queueFamilyIndex};
    VkResult result = queue_choose_priority(info, &device->features, &queue.has_low_priority);
    if (result != VK_SUCCESS)
        return result;
    for (; queue.index < info->queueCount; queue.index++) {
        queue.number = queue_number(queue.family, queue.index);
        if (queue.number == MAX_QUEUES)
            return VK_ERROR_INITIALIZATION_FAILED;
        VkQueue handle = &device->queues[queue.number];
        if (!handle->queue)
            *handle =
                (struct VkQueue_T){dispatchable_object(), queue_create(&device->queue_group, &queue), device};
        if (!handle->queue)
            return VK_ERROR_OUT_OF_HOST_MEMORY;
    }
    return VK_SUCCESS;
}

static VkResult create_queues(VkDevice device, const VkDeviceCreateInfo *info)
{
    device->queue_group = (QueueGroup){
        .settings = device->settings,
        .workers = device->workers,
        .kernels = device->kernels,
        .monitor = &device->monitor,
        .watchdog = device->hooks.watchdog,
        .checker = device->hooks.checker,
    };
    VkResult result = VK_SUCCESS;
    for (uint32_t index = 0; index < info->queueCreateInfoCount && result == VK_SUCCESS; index++)
        result = create_family(device, &info->pQueueCreateInfos[index]);
    return result;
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
    device->object = dispatchable_object();
    allocator_save(&device->saved_allocator, callbacks);
    device->allocator = device->saved_allocator.callbacks;
    memcpy(device->extensions, extensions, sizeof extensions);
    device->features = features;
    device->instance = instance;
    device->settings = &instance->settings;
    /* On one processor, spinning only delays what it waits for. */
    monitor_init(&device->monitor, instance->settings.threads > 1);
    pthread_mutex_init(&device->private_data_lock, NULL);
    pages_init(&device->pages);
    pthread_mutex_init(&device->sparse_lock, NULL);
    shared_samplers_init(&device->shared_samplers);

    VkResult result = start_device(device) ? create_queues(device, info) : VK_ERROR_OUT_OF_HOST_MEMORY;
    if (result == VK_SUCCESS)
        *handle = device;
    else
        inlay_DestroyDevice(device, allocator);
    return result;
}

void inlay_DestroyDevice(VkDevice device, const VkAllocationCallbacks *allocator)
{
    if (!device)
        return;
    /* In case a queue waits for a signal that never came. */
    monitor_lose(&device->monitor, VK_ERROR_DEVICE_LOST);
    for (uint32_t number = 0; number < MAX_QUEUES; number++)
        queue_destroy(device->queues[number].queue);
    hooks_stop(device);
    kernels_destroy(device->kernels);
    compiler_destroy(device->compiler);
    workers_destroy(device->workers);
    inspector_destroy(device->inspector);
    device->inspector = NULL;
    debug_names_free(device);
    pages_destroy(&device->pages);
    sparse_placeholder_destroy(device);
    pthread_mutex_destroy(&device->sparse_lock);
    shared_samplers_destroy(&device->shared_samplers);
    pthread_mutex_destroy(&device->private_data_lock);
    monitor_destroy(&device->monitor);
    object_destroy(device, allocator, device);
}

void inlay_GetDeviceQueue(VkDevice device, uint32_t family, uint32_t index, VkQueue *queue)
{
    uint32_t number = queue_number(family, index);
    *queue = number < MAX_QUEUES && device->queues[number].queue ? &device->queues[number] : VK_NULL_HANDLE;
}

void inlay_GetDeviceQueue2(VkDevice device, const VkDeviceQueueInfo2 *info, VkQueue *queue)
{
    /* The flags must be those that the queue was created with, and none is supported. */
    *queue = VK_NULL_HANDLE;
    if (!info->flags)
        inlay_GetDeviceQueue(device, info->queueFamilyIndex, info->queueIndex, queue);
}

VkResult inlay_DeviceWaitIdle(VkDevice device)
{
    VkResult result = monitor_status(&device->monitor);
    for (uint32_t number = 0; number < MAX_QUEUES && result == VK_SUCCESS; number++)
        if (device->queues[number].queue)
            result = queue_wait_idle(device->queues[number].queue);
    return result;
}

void device_expect_aliases(VkDevice device)
{
    atomic_store(&device->queue_group.expects_aliases, true);
}
