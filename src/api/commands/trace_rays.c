/* Launches of ray tracing pipelines. */
#include "commands/command_buffer.h"
#include "debug/debug_utils.h"
#include "debug/inspection.h"
#include "pipelines/pipeline.h"
#include "resources/buffer.h"

typedef VkStridedDeviceAddressRegionKHR Region;

static void record_launch(VkCommandBuffer commands, RayLaunch command)
{
    CommandState *state = &commands->state;
    command.launch.bindings = bindings_snapshot(commands, &state->resources[BIND_RAYS]);
    if (!command.launch.bindings || !state->ray_pipeline)
        return;
    command.launch.pipeline = &state->ray_pipeline->rays;
    name_next_span(commands, state->ray_pipeline);
    record_inspection(commands, inspect_begin_step, NULL);
    command_record(commands, execute_trace_rays, &command, sizeof command);
    record_inspection(commands, inspect_end_step, NULL);
}

static RayLaunch with_tables(const Region *generation, const Region *miss, const Region *hit,
                             const Region *callable)
{
    return (RayLaunch){.launch.command = {
                           .raygenShaderRecordAddress = generation->deviceAddress,
                           .raygenShaderRecordSize = generation->size,
                           .missShaderBindingTableAddress = miss->deviceAddress,
                           .missShaderBindingTableSize = miss->size,
                           .missShaderBindingTableStride = miss->stride,
                           .hitShaderBindingTableAddress = hit->deviceAddress,
                           .hitShaderBindingTableSize = hit->size,
                           .hitShaderBindingTableStride = hit->stride,
                           .callableShaderBindingTableAddress = callable->deviceAddress,
                           .callableShaderBindingTableSize = callable->size,
                           .callableShaderBindingTableStride = callable->stride,
                       }};
}

void inlay_CmdTraceRaysKHR(VkCommandBuffer commands, const Region *generation, const Region *miss,
                           const Region *hit, const Region *callable, uint32_t width, uint32_t height,
                           uint32_t depth)
{
    RayLaunch command = with_tables(generation, miss, hit, callable);
    command.launch.command.width = width;
    command.launch.command.height = height;
    command.launch.command.depth = depth;
    record_launch(commands, command);
}

void inlay_CmdTraceRaysIndirectKHR(VkCommandBuffer commands, const Region *generation, const Region *miss,
                                   const Region *hit, const Region *callable, VkDeviceAddress size)
{
    RayLaunch command = with_tables(generation, miss, hit, callable);
    command.indirect = device_address_bytes(size);
    command.indirect_offset = offsetof(VkTraceRaysIndirectCommand2KHR, width);
    record_launch(commands, command);
}

void inlay_CmdTraceRaysIndirect2KHR(VkCommandBuffer commands, VkDeviceAddress address)
{
    record_launch(commands, (RayLaunch){.indirect = device_address_bytes(address)});
}

/* Each call of a shader gets as much memory as it needs. */
void inlay_CmdSetRayTracingPipelineStackSizeKHR(VkCommandBuffer commands, uint32_t size)
{
}
