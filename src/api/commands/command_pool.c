#include "commands/command_buffer.h"
#include "device/device.h"

struct VkCommandPool_T {
    Object object;
    SavedAllocator allocator;
    VkCommandBuffer allocated;
    VkCommandBuffer freed; /* kept with their memory, for applications that allocate anew each frame */
};

static void list_insert(VkCommandBuffer *list, VkCommandBuffer commands)
{
    commands->next_in_pool = *list;
    commands->link_in_pool = list;
    if (*list)
        (*list)->link_in_pool = &commands->next_in_pool;
    *list = commands;
}

static void list_remove(VkCommandBuffer commands)
{
    *commands->link_in_pool = commands->next_in_pool;
    if (commands->next_in_pool)
        commands->next_in_pool->link_in_pool = commands->link_in_pool;
}

static void list_destroy(VkCommandPool pool, VkCommandBuffer *list)
{
    while (*list) {
        VkCommandBuffer commands = *list;
        *list = commands->next_in_pool;
        command_buffer_reset(commands, true);
        host_free(pool->allocator.callbacks, commands);
    }
}

VkResult inlay_CreateCommandPool(VkDevice device, const VkCommandPoolCreateInfo *info,
                                 const VkAllocationCallbacks *allocator, VkCommandPool *handle)
{
    VkCommandPool pool = object_create(device, allocator, sizeof *pool);
    if (!pool)
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    allocator_save(&pool->allocator, device_allocator(device, allocator));
    *handle = pool;
    return VK_SUCCESS;
}

void inlay_DestroyCommandPool(VkDevice device, VkCommandPool pool, const VkAllocationCallbacks *allocator)
{
    if (!pool)
        return;
    list_destroy(pool, &pool->allocated);
    list_destroy(pool, &pool->freed);
    object_destroy(device, allocator, pool);
}

void inlay_TrimCommandPool(VkDevice device, VkCommandPool pool, VkCommandPoolTrimFlags flags)
{
    list_destroy(pool, &pool->freed);
}

VkResult inlay_ResetCommandPool(VkDevice device, VkCommandPool pool, VkCommandPoolResetFlags flags)
{
    bool release_memory = flags & VK_COMMAND_POOL_RESET_RELEASE_RESOURCES_BIT;
    for (VkCommandBuffer commands = pool->allocated; commands; commands = commands->next_in_pool)
        command_buffer_reset(commands, release_memory);
    if (release_memory)
        list_destroy(pool, &pool->freed);
    return VK_SUCCESS;
}

static VkCommandBuffer allocate_one(VkDevice device, VkCommandPool pool, VkCommandBufferLevel level)
{
    VkCommandBuffer commands = pool->freed;
    if (commands)
        list_remove(commands);
    else
        commands = object_create(device, pool->allocator.callbacks, sizeof *commands);
    if (!commands)
        return NULL;
    commands->object = dispatchable_object();
    commands->device = device;
    commands->arena.callbacks = pool->allocator.callbacks;
    commands->level = level;
    command_buffer_reset(commands, false);
    list_insert(&pool->allocated, commands);
    return commands;
}

VkResult inlay_AllocateCommandBuffers(VkDevice device, const VkCommandBufferAllocateInfo *info,
                                      VkCommandBuffer *handles)
{
    for (uint32_t index = 0; index < info->commandBufferCount; index++) {
        handles[index] = allocate_one(device, info->commandPool, info->level);
        if (!handles[index]) {
            inlay_FreeCommandBuffers(device, info->commandPool, index, handles);
            inlay_TrimCommandPool(device, info->commandPool, 0);
            memset(handles, 0, info->commandBufferCount * sizeof(VkCommandBuffer));
            return VK_ERROR_OUT_OF_HOST_MEMORY;
        }
    }
    return VK_SUCCESS;
}

void inlay_FreeCommandBuffers(VkDevice device, VkCommandPool pool, uint32_t count,
                              const VkCommandBuffer *handles)
{
    for (uint32_t index = 0; index < count; index++) {
        if (handles[index]) {
            list_remove(handles[index]);
            list_insert(&pool->freed, handles[index]);
        }
    }
}
