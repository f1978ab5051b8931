/* Deferred operations. The driver has threads of its own, so it defers nothing, as the extension allows. */
#include "device/deferred.h"

struct VkDeferredOperationKHR_T {
    Object object;
    VkResult result;
};

VkResult deferred_complete(VkDeferredOperationKHR operation, VkResult result)
{
    if (!operation)
        return result;
    operation->result = result;
    return result == VK_SUCCESS ? VK_OPERATION_NOT_DEFERRED_KHR : result;
}

VkResult inlay_CreateDeferredOperationKHR(VkDevice device, const VkAllocationCallbacks *allocator,
                                          VkDeferredOperationKHR *handle)
{
    *handle = object_create(device, allocator, sizeof **handle);
    return *handle ? VK_SUCCESS : VK_ERROR_OUT_OF_HOST_MEMORY;
}

void inlay_DestroyDeferredOperationKHR(VkDevice device, VkDeferredOperationKHR operation,
                                       const VkAllocationCallbacks *allocator)
{
    object_destroy(device, allocator, operation);
}

uint32_t inlay_GetDeferredOperationMaxConcurrencyKHR(VkDevice device, VkDeferredOperationKHR operation)
{
    return 0; /* it is complete */
}

VkResult inlay_GetDeferredOperationResultKHR(VkDevice device, VkDeferredOperationKHR operation)
{
    return operation->result;
}

VkResult inlay_DeferredOperationJoinKHR(VkDevice device, VkDeferredOperationKHR operation)
{
    return VK_SUCCESS;
}
