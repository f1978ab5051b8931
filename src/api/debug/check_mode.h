/* What the API tells check mode, and the hooks that it and INLAY_TIMEOUT put into shaders. */
#pragma once

#include "check.h"
#include "device/device.h"
#include "transfer.h"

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
void check_note_memory(VkDevice device, VkDeviceMemory memory, const void *chain);
void check_note_image_memory(VkDevice device, VkImage image, VkDeviceMemory memory, const uint8_t *address);
void check_note_swapchain_image(VkDevice device, VkImage image, bool exists); /* takes NULL */
void check_note_host_copy(VkDevice device, const Copy *copy);
void check_note_buffer_memory(VkDevice device, VkBuffer buffer, VkDeviceMemory memory);
/* `data` is what the application gave for the run's first descriptor, and may be unaligned. */
void check_note_run(VkDevice device, SetMemory memory, SetRun run, VkDescriptorType type, const uint8_t *data,
                    size_t stride);
void check_note_updates(VkDevice device, uint32_t write_count, const VkWriteDescriptorSet *writes,
                        uint32_t copy_count, const VkCopyDescriptorSet *copies);
void check_note_write(VkDevice device, SetMemory memory, const VkWriteDescriptorSet *write);
void check_note_descriptor(VkDevice device, const VkDescriptorGetInfoEXT *info, const Descriptor *descriptor);
void check_note_recorded_set(VkCommandBuffer commands, SetMemory memory, const uint8_t *model); /* or NULL */
void check_forget_recorded_sets(VkCommandBuffer commands);

/* ---- check_barriers.c: these record what orders commands ---- */

void check_record_dependencies(VkCommandBuffer commands, const VkDependencyInfo *info);
/* `stages` has the two masks of a command in the first form, which applies them to all of its barriers. */
void check_record_barriers(VkCommandBuffer commands, Dependency stages, uint32_t memory_count,
                           const VkMemoryBarrier *memory, uint32_t buffer_count,
                           const VkBufferMemoryBarrier *buffers, uint32_t image_count,
                           const VkImageMemoryBarrier *images);
/* Those that lead into a subpass, or out of the pass for VK_SUBPASS_EXTERNAL. */
void check_record_subpass(VkCommandBuffer commands, VkRenderPass pass, uint32_t subpass);
/* Between two renderings that the application sees as one. */
void check_record_seam(VkCommandBuffer commands);
