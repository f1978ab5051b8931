/* Starting and pausing transform feedback. */
#include "commands/command_buffer.h"
#include "resources/buffer.h"

void inlay_CmdBindTransformFeedbackBuffersEXT(VkCommandBuffer commands, uint32_t first, uint32_t count,
                                              const VkBuffer *buffers, const VkDeviceSize *offsets,
                                              const VkDeviceSize *sizes)
{
    for (uint32_t index = 0; index < count; index++) {
        /* maxTransformFeedbackBufferSize does not limit VK_WHOLE_SIZE. */
        VkDeviceSize size =
            buffer_range(buffers[index], offsets[index], sizes ? sizes[index] : VK_WHOLE_SIZE);
        commands->state.capture.buffers[first + index] =
            (CaptureBuffer){buffers[index]->address + offsets[index], size};
    }
}

static void record_capture(VkCommandBuffer commands, CommandFunction *execute, uint32_t first, uint32_t count,
                           const VkBuffer *counters, const VkDeviceSize *offsets)
{
    CaptureTargets capture = commands->state.capture;
    for (uint32_t index = 0; counters && index < count; index++)
        if (counters[index])
            capture.buffers[first + index].counter =
                (uint32_t *)(counters[index]->address + (offsets ? offsets[index] : 0));
    command_record(commands, execute, &capture, sizeof capture);
}

void inlay_CmdBeginTransformFeedbackEXT(VkCommandBuffer commands, uint32_t first, uint32_t count,
                                        const VkBuffer *counters, const VkDeviceSize *offsets)
{
    record_capture(commands, execute_begin_capture, first, count, counters, offsets);
}

void inlay_CmdEndTransformFeedbackEXT(VkCommandBuffer commands, uint32_t first, uint32_t count,
                                      const VkBuffer *counters, const VkDeviceSize *offsets)
{
    record_capture(commands, execute_end_capture, first, count, counters, offsets);
}
