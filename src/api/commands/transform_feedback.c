/* Starting and pausing transform feedback. */
#include "commands/command_buffer.h"
#include "resources/buffer.h"

typedef VkBindTransformFeedbackBuffer2InfoEXT RangeInfo;

void inlay_CmdBindTransformFeedbackBuffers2EXT(VkCommandBuffer commands, uint32_t first, uint32_t count,
                                               const RangeInfo *infos)
{
    for (uint32_t index = 0; index < count; index++) {
        VkDeviceAddressRangeKHR range = infos ? infos[index].addressRange : (VkDeviceAddressRangeKHR){0};
        commands->state.capture.buffers[first + index] =
            (CaptureBuffer){device_address_bytes(range.address), range.size};
    }
}

static void record_capture(VkCommandBuffer commands, CommandFunction *execute, uint32_t first, uint32_t count,
                           const RangeInfo *counters)
{
    CaptureTargets capture = commands->state.capture;
    for (uint32_t index = 0; counters && index < count; index++)
        if (counters[index].addressRange.size)
            capture.buffers[first + index].counter =
                (uint32_t *)device_address_bytes(counters[index].addressRange.address);
    command_record(commands, execute, &capture, sizeof capture);
}

void inlay_CmdBeginTransformFeedback2EXT(VkCommandBuffer commands, uint32_t first, uint32_t count,
                                         const RangeInfo *counters)
{
    record_capture(commands, execute_begin_capture, first, count, counters);
}

void inlay_CmdEndTransformFeedback2EXT(VkCommandBuffer commands, uint32_t first, uint32_t count,
                                       const RangeInfo *counters)
{
    record_capture(commands, execute_end_capture, first, count, counters);
}

/* ---- The forms that take buffers ---- */

typedef struct {
    RangeInfo of[MAX_FEEDBACK_BUFFERS];
} Ranges;

/* Any of the arrays may be NULL. maxTransformFeedbackBufferSize does not limit VK_WHOLE_SIZE. */
static Ranges ranges_of(uint32_t count, const VkBuffer *buffers, const VkDeviceSize *offsets,
                        const VkDeviceSize *sizes)
{
    Ranges ranges = {0};
    for (uint32_t index = 0; buffers && index < count && index < MAX_FEEDBACK_BUFFERS; index++)
        ranges.of[index].addressRange = buffer_addresses(buffers[index], offsets ? offsets[index] : 0,
                                                         sizes ? sizes[index] : VK_WHOLE_SIZE);
    return ranges;
}

void inlay_CmdBindTransformFeedbackBuffersEXT(VkCommandBuffer commands, uint32_t first, uint32_t count,
                                              const VkBuffer *buffers, const VkDeviceSize *offsets,
                                              const VkDeviceSize *sizes)
{
    inlay_CmdBindTransformFeedbackBuffers2EXT(commands, first, count,
                                              ranges_of(count, buffers, offsets, sizes).of);
}

void inlay_CmdBeginTransformFeedbackEXT(VkCommandBuffer commands, uint32_t first, uint32_t count,
                                        const VkBuffer *counters, const VkDeviceSize *offsets)
{
    inlay_CmdBeginTransformFeedback2EXT(commands, first, count, ranges_of(count, counters, offsets, NULL).of);
}

void inlay_CmdEndTransformFeedbackEXT(VkCommandBuffer commands, uint32_t first, uint32_t count,
                                      const VkBuffer *counters, const VkDeviceSize *offsets)
{
    inlay_CmdEndTransformFeedback2EXT(commands, first, count, ranges_of(count, counters, offsets, NULL).of);
}
