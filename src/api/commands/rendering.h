#pragma once

#include "commands/command_buffer.h"

/* Records the start of one rendering, which vkCmdEndRendering ends. */
void rendering_begin(VkCommandBuffer commands, const Rendering *rendering);

/* `area`, unless a device group's structure in `chain` replaces it. */
VkRect2D rendering_area(const void *chain, VkRect2D area);
