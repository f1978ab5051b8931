/* Fences and semaphores as file descriptors. */
#include "device/device.h"
#include "queues/sync.h"

enum {
    OPAQUE_FILE = VK_EXTERNAL_SEMAPHORE_HANDLE_TYPE_OPAQUE_FD_BIT,
    SYNC_FILE = VK_EXTERNAL_SEMAPHORE_HANDLE_TYPE_SYNC_FD_BIT,
};

/* Fences number their handle types differently. */
static uint32_t semaphore_type_for(VkExternalFenceHandleTypeFlagBits type)
{
    switch (type) {
    case VK_EXTERNAL_FENCE_HANDLE_TYPE_OPAQUE_FD_BIT: return OPAQUE_FILE;
    case VK_EXTERNAL_FENCE_HANDLE_TYPE_SYNC_FD_BIT: return SYNC_FILE;
    default: return 0;
    }
}

/* A fence is exported as a sync file so that the host can poll it, and we have no such file to give. */
void inlay_GetPhysicalDeviceExternalFenceProperties(VkPhysicalDevice physical_device,
                                                    const VkPhysicalDeviceExternalFenceInfo *info,
                                                    VkExternalFenceProperties *properties)
{
    *properties = (VkExternalFenceProperties){.sType = properties->sType, .pNext = properties->pNext};
    if (!semaphore_type_for(info->handleType))
        return;
    properties->compatibleHandleTypes = info->handleType;
    properties->externalFenceFeatures = VK_EXTERNAL_FENCE_FEATURE_IMPORTABLE_BIT;
    if (info->handleType == VK_EXTERNAL_FENCE_HANDLE_TYPE_OPAQUE_FD_BIT) {
        properties->exportFromImportedHandleTypes = info->handleType;
        properties->externalFenceFeatures |= VK_EXTERNAL_FENCE_FEATURE_EXPORTABLE_BIT;
    }
}

void inlay_GetPhysicalDeviceExternalSemaphoreProperties(VkPhysicalDevice physical_device,
                                                        const VkPhysicalDeviceExternalSemaphoreInfo *info,
                                                        VkExternalSemaphoreProperties *properties)
{
    const VkSemaphoreTypeCreateInfo *type =
        chain_find(info->pNext, VK_STRUCTURE_TYPE_SEMAPHORE_TYPE_CREATE_INFO);
    bool is_timeline = type && type->semaphoreType == VK_SEMAPHORE_TYPE_TIMELINE;
    uint32_t handle_types = is_timeline ? OPAQUE_FILE : OPAQUE_FILE | SYNC_FILE;
    *properties = (VkExternalSemaphoreProperties){.sType = properties->sType, .pNext = properties->pNext};
    if (!(info->handleType & handle_types))
        return;
    properties->compatibleHandleTypes = handle_types;
    properties->exportFromImportedHandleTypes = info->handleType;
    properties->externalSemaphoreFeatures =
        VK_EXTERNAL_SEMAPHORE_FEATURE_EXPORTABLE_BIT | VK_EXTERNAL_SEMAPHORE_FEATURE_IMPORTABLE_BIT;
}

/* ---- Importing ---- */

static VkResult import(Payloads *payloads, uint32_t handle_type, int file, bool is_temporary)
{
    External *external = NULL;
    VkResult result = VK_ERROR_INVALID_EXTERNAL_HANDLE;
    if (handle_type == OPAQUE_FILE)
        result = external_import_opaque(file, payloads->kind, &external);
    else if (handle_type == SYNC_FILE && payloads->kind != PAYLOAD_TIMELINE)
        result = external_import_sync_file(file, &external);
    if (result != VK_SUCCESS)
        return result;

    payloads_drop_temporary(payloads);
    /* A sync file signals once, so it cannot be anything but temporary. */
    if (is_temporary || handle_type == SYNC_FILE) {
        payloads->temporary = external;
    } else {
        external_release(payloads->permanent);
        payloads->permanent = external;
    }
    return VK_SUCCESS;
}

VkResult inlay_ImportFenceFdKHR(VkDevice device, const VkImportFenceFdInfoKHR *info)
{
    return import(&info->fence->payloads, semaphore_type_for(info->handleType), info->fd,
                  info->flags & VK_FENCE_IMPORT_TEMPORARY_BIT);
}

VkResult inlay_ImportSemaphoreFdKHR(VkDevice device, const VkImportSemaphoreFdInfoKHR *info)
{
    return import(&info->semaphore->payloads, info->handleType, info->fd,
                  info->flags & VK_SEMAPHORE_IMPORT_TEMPORARY_BIT);
}

/* ---- Exporting ---- */

static VkResult export_opaque(const Payloads *payloads, uint32_t handle_type, int *file)
{
    External *external = payloads_external(payloads);
    bool is_exportable = handle_type == OPAQUE_FILE && external && external_is_opaque(external);
    return is_exportable ? external_export(external, file) : VK_ERROR_VALIDATION_FAILED;
}

/* Only a kernel driver can make a sync file, and any other kind of file would fail in the native calls that
 * it is meant for. What is left is -1, which says that the signal has come. So this waits for it. */
static VkResult export_sync_file(VkDevice device, TimelinePoint signal, int *file)
{
    if (signal.external && !external_is_opaque(signal.external))
        return external_export(signal.external, file);
    *file = -1;
    VkResult result = point_wait(&device->monitor, signal, UINT64_MAX);
    /* The command cannot report a lost device, whose work is over too. */
    return result == VK_ERROR_DEVICE_LOST ? VK_SUCCESS : result;
}

VkResult inlay_GetFenceFdKHR(VkDevice device, const VkFenceGetFdInfoKHR *info, int *file)
{
    return export_opaque(&info->fence->payloads, semaphore_type_for(info->handleType), file);
}

VkResult inlay_GetSemaphoreFdKHR(VkDevice device, const VkSemaphoreGetFdInfoKHR *info, int *file)
{
    Payloads *payloads = &info->semaphore->payloads;
    if (info->handleType != VK_EXTERNAL_SEMAPHORE_HANDLE_TYPE_SYNC_FD_BIT)
        return export_opaque(payloads, info->handleType, file);
    VkResult result = export_sync_file(device, semaphore_last_signal(info->semaphore), file);
    if (result == VK_SUCCESS) {
        semaphore_next_wait(info->semaphore, 0);
        payloads_drop_temporary(payloads);
    }
    return result;
}
