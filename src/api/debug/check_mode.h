/* What the API tells check mode, and the hooks that it and INLAY_TIMEOUT put into shaders. */
#pragma once

#include "check.h"
#include "device/device.h"

static inline bool is_checked(VkDevice device)
{
    return UNLIKELY(device->hooks.checker);
}

/* NULL with both settings off. */
static inline const ShaderHooks *device_hooks(VkDevice device)
{
    return device->hooks.checker || device->hooks.watchdog ? &device->hooks : NULL;
}

/* Creates the checker and the watchdog, if the settings ask for them. False when memory runs out. */
bool hooks_start(VkDevice device, VkInstance instance);
void hooks_stop(VkDevice device); /* once the queues are gone */
VkResult hooks_instrument(VkDevice device, VkShaderModule module, ShaderSource *source);

/* Only call the rest for a device that is checked. */

void check_note_destroyed(VkDevice device, const void *object);
void check_note_buffer_memory(VkDevice device, VkBuffer buffer, VkDeviceMemory memory);
/* `data` is what the application gave for the run's first descriptor, and may be unaligned. */
void check_note_run(VkDevice device, VkDescriptorSet set, SetRun run, VkDescriptorType type,
                    const uint8_t *data, size_t stride);
void check_note_updates(VkDevice device, uint32_t write_count, const VkWriteDescriptorSet *writes,
                        uint32_t copy_count, const VkCopyDescriptorSet *copies);
