/* Barriers and events. Outside a pass each command finishes before the next starts, and images have one
 * layout, so there a barrier has nothing to do. Nor has a transfer of ownership, to any family or beyond the
 * device. Events carry no dependency, so their two halves need not match. Check mode keeps what each says. */
#include "commands/command_buffer.h"
#include "debug/check_mode.h"
#include "queues/sync.h"

static void record_barrier(VkCommandBuffer commands)
{
    if (commands->state.in_pass)
        command_append(commands, execute_flush_pass, 0);
}

void inlay_CmdPipelineBarrier2(VkCommandBuffer commands, const VkDependencyInfo *dependency)
{
    record_barrier(commands);
    if (is_checked(commands->device))
        check_record_dependencies(commands, dependency);
}

void inlay_CmdPipelineBarrier(VkCommandBuffer commands, VkPipelineStageFlags from, VkPipelineStageFlags to,
                              VkDependencyFlags flags, uint32_t memory_count, const VkMemoryBarrier *memory,
                              uint32_t buffer_count, const VkBufferMemoryBarrier *buffers,
                              uint32_t image_count, const VkImageMemoryBarrier *images)
{
    record_barrier(commands);
    if (is_checked(commands->device))
        check_record_barriers(commands, (Dependency){from, to}, memory_count, memory, buffer_count, buffers,
                              image_count, images);
}

static void record_event(VkCommandBuffer commands, CommandFunction *execute, VkEvent event, bool is_set)
{
    command_record(commands, execute, &(TimelinePoint){&event->is_set, is_set}, sizeof(TimelinePoint));
}

void inlay_CmdSetEvent2(VkCommandBuffer commands, VkEvent event, const VkDependencyInfo *dependency)
{
    record_event(commands, execute_signal, event, true);
}

void inlay_CmdSetEvent(VkCommandBuffer commands, VkEvent event, VkPipelineStageFlags stages)
{
    inlay_CmdSetEvent2(commands, event, NULL);
}

void inlay_CmdResetEvent2(VkCommandBuffer commands, VkEvent event, VkPipelineStageFlags2 stages)
{
    record_event(commands, execute_signal, event, false);
}

void inlay_CmdResetEvent(VkCommandBuffer commands, VkEvent event, VkPipelineStageFlags stages)
{
    inlay_CmdResetEvent2(commands, event, stages);
}

/* Events are only set outside passes, so a wait inside one does not depend on its draws. */
void inlay_CmdWaitEvents2(VkCommandBuffer commands, uint32_t count, const VkEvent *events,
                          const VkDependencyInfo *dependencies)
{
    for (uint32_t index = 0; index < count; index++)
        record_event(commands, execute_wait, events[index], true);
    for (uint32_t index = 0; is_checked(commands->device) && dependencies && index < count; index++)
        check_record_dependencies(commands, &dependencies[index]);
}

void inlay_CmdWaitEvents(VkCommandBuffer commands, uint32_t count, const VkEvent *events,
                         VkPipelineStageFlags from, VkPipelineStageFlags to, uint32_t memory_count,
                         const VkMemoryBarrier *memory, uint32_t buffer_count,
                         const VkBufferMemoryBarrier *buffers, uint32_t image_count,
                         const VkImageMemoryBarrier *images)
{
    inlay_CmdWaitEvents2(commands, count, events, NULL);
    if (is_checked(commands->device))
        check_record_barriers(commands, (Dependency){from, to}, memory_count, memory, buffer_count, buffers,
                              image_count, images);
}
