#include "commands/command_buffer.h"

#include "debug/check_mode.h"
#include "debug/inspection.h"

void command_buffer_reset(VkCommandBuffer commands, bool release_memory)
{
    if (commands->checked_sets)
        check_forget_recorded_sets(commands);
    if (release_memory)
        arena_free(&commands->arena);
    else
        arena_reset(&commands->arena);
    commands->result = VK_SUCCESS;
    commands->first = NULL;
    commands->link = &commands->first;
}

VkResult inlay_ResetCommandBuffer(VkCommandBuffer commands, VkCommandBufferResetFlags flags)
{
    command_buffer_reset(commands, flags & VK_COMMAND_BUFFER_RESET_RELEASE_RESOURCES_BIT);
    return VK_SUCCESS;
}

/* A secondary command buffer finds its pass and its queries in the executor. */
static void inherit(VkCommandBuffer commands, const VkCommandBufferBeginInfo *info)
{
    const VkCommandBufferInheritanceInfo *inherited = info->pInheritanceInfo;
    commands->state.in_pass = info->flags & VK_COMMAND_BUFFER_USAGE_RENDER_PASS_CONTINUE_BIT;
    if (!inherited)
        return;
    const VkRenderingAttachmentLocationInfo *locations =
        chain_find(inherited->pNext, VK_STRUCTURE_TYPE_RENDERING_ATTACHMENT_LOCATION_INFO);
    if (locations && commands->state.in_pass && !inherited->renderPass)
        inlay_CmdSetRenderingAttachmentLocations(commands, locations);
    const VkCommandBufferInheritanceDescriptorHeapInfoEXT *heaps =
        chain_find(inherited->pNext, VK_STRUCTURE_TYPE_COMMAND_BUFFER_INHERITANCE_DESCRIPTOR_HEAP_INFO_EXT);
    if (heaps && heaps->pResourceHeapBindInfo)
        inlay_CmdBindResourceHeapEXT(commands, heaps->pResourceHeapBindInfo);
    if (heaps && heaps->pSamplerHeapBindInfo)
        inlay_CmdBindSamplerHeapEXT(commands, heaps->pSamplerHeapBindInfo);
}

VkResult inlay_BeginCommandBuffer(VkCommandBuffer commands, const VkCommandBufferBeginInfo *info)
{
    command_buffer_reset(commands, false);
    memset(&commands->state, 0, sizeof commands->state);
    commands->state.stale = STALE_ALL;
    for (BindPoint point = 0; point < BIND_POINT_COUNT; point++)
        commands->state.resources[point].current.hooks = device_hooks(commands->device);
    if (commands->level == VK_COMMAND_BUFFER_LEVEL_SECONDARY)
        inherit(commands, info);
    return VK_SUCCESS;
}

VkResult inlay_EndCommandBuffer(VkCommandBuffer commands)
{
    if (commands->level == VK_COMMAND_BUFFER_LEVEL_PRIMARY)
        record_inspection(commands, inspect_images, NULL);
    /* What is left of a failed recording may not be whole passes, so none of it must ever run. */
    if (commands->result != VK_SUCCESS)
        commands->first = NULL;
    return commands->result;
}

void inlay_CmdExecuteCommands(VkCommandBuffer commands, uint32_t count, const VkCommandBuffer *secondaries)
{
    for (uint32_t index = 0; index < count; index++) {
        const Command **list = command_append(commands, execute_list, sizeof(const Command *));
        if (list)
            *list = secondaries[index]->first;
    }
}

/* A device group has one device, which every valid mask names. */
void inlay_CmdSetDeviceMask(VkCommandBuffer commands, uint32_t mask)
{
}
