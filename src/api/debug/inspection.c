#include "debug/inspection.h"

#include "debug/debug_utils.h"
#include "resources/buffer.h"
#include "resources/image.h"

void inspection_note_buffer(VkDevice device, VkBuffer buffer, VkDeviceMemory memory)
{
    if (buffer->shaders_may_write)
        inspector_add(device->inspector, &(InspectedResource){
                                             .handle = buffer,
                                             .memory = memory,
                                             .name = debug_name(device, buffer),
                                             .address = buffer->address,
                                             .size = buffer->size,
                                             .shaders_may_write = true,
                                         });
}

/* Nothing would tell when the bytes of a swapchain's image go, or those of one disjoint plane. */
void inspection_note_image(VkDevice device, VkImage image, VkDeviceMemory memory)
{
    if (!memory || image->disjoint)
        return;
    InspectedResource resource = {
        .handle = image,
        .memory = memory,
        .name = debug_name(device, image),
        .address = image->planes[0].address,
        .shaders_may_write = image->shaders_may_write,
        .plane_count = image->plane_count,
    };
    for (uint32_t plane = 0; plane < image->plane_count; plane++) {
        resource.planes[plane] = image->planes[plane].layout;
        resource.size += plane_size(&resource.planes[plane]);
    }
    inspector_add(device->inspector, &resource);
}

void inspection_begin_pass(VkCommandBuffer commands, const Rendering *rendering)
{
    record_inspection(commands, inspect_begin_step, command_copy(commands, rendering, sizeof *rendering));
    commands->state.stale |= STALE_STATE; /* so that the first draw is looked at */
}

void inspection_note_draw_state(VkCommandBuffer commands)
{
    const GraphicsState *state = commands->state.setup.state;
    bool writes_memory = false;
    for (Stage stage = 0; state && stage < BOUND_STAGE_COUNT; stage++) {
        const ShaderInfo *info = state->programs[stage] ? program_info(state->programs[stage]) : NULL;
        writes_memory |= info && (info->has_side_effects || info->capture_count);
    }
    if (writes_memory)
        record_inspection(commands, inspect_side_effects, NULL);
}
