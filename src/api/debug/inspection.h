/* What the API tells the inspector, for golden tests. */
#pragma once

#include "commands/command_buffer.h"
#include "device/device.h"
#include "inspect.h"

static inline bool is_inspected(VkDevice device)
{
    return UNLIKELY(device->inspector);
}

/* Appends one of the inspector's commands, if there is an inspector. */
static inline void record_inspection(VkCommandBuffer commands, CommandFunction *inspect, const void *subject)
{
    if (is_inspected(commands->device))
        command_record(commands, inspect, &(Inspection){commands->device->inspector, subject},
                       sizeof(Inspection));
}

/* Only call the rest for a device that is inspected. */

void inspection_note_buffer(VkDevice device, VkBuffer buffer, VkDeviceMemory memory);
void inspection_note_image(VkDevice device, VkImage image, VkDeviceMemory memory);
void inspection_begin_pass(VkCommandBuffer commands, const Rendering *rendering);
void inspection_note_draw_state(VkCommandBuffer commands); /* after each snapshot of it */
