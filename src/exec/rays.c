/* The commands that build and copy acceleration structures, and trace rays. */
#include "exec.h"

#include <stdlib.h>

static void build_indirectly(Executor *executor, const StructureBuild *command)
{
    Build build = command->build;
    BuildPart *parts = calloc(MAX(build.part_count, 1), sizeof *parts);
    if (!parts) {
        executor->result = VK_ERROR_OUT_OF_HOST_MEMORY;
        return;
    }
    for (uint32_t i = 0; i < build.part_count; i++) {
        parts[i].geometry = build.parts[i].geometry;
        memcpy(&parts[i].range, command->ranges + (size_t)i * command->range_stride, sizeof parts[i].range);
        /* A shader may have written the count, and the memory is only large enough for the recorded one. */
        parts[i].range.primitiveCount =
            MIN(parts[i].range.primitiveCount, build.parts[i].range.primitiveCount);
    }
    build.parts = parts;
    structure_build(executor->workers, &build);
    free(parts);
}

void execute_build_structure(Executor *executor, const void *arguments)
{
    const StructureBuild *command = arguments;
    uint64_t start = span_begin();
    if (command->ranges)
        build_indirectly(executor, command);
    else
        structure_build(executor->workers, &command->build);
    span_end(start, "build", NULL);
}

void execute_copy_structure(Executor *executor, const void *arguments)
{
    const StructureCopy *copy = arguments;
    if (copy->mode == VK_COPY_ACCELERATION_STRUCTURE_MODE_SERIALIZE_KHR)
        structure_serialise(copy->to.address, copy->from);
    else if (copy->mode == VK_COPY_ACCELERATION_STRUCTURE_MODE_DESERIALIZE_KHR)
        structure_deserialise(copy->to, copy->from);
    else
        structure_copy(copy->to, copy->from);
}

void execute_query_structure(Executor *executor, const void *arguments)
{
    const StructureQuery *query = arguments;
    atomic_store(&query->range.first->counts[0], structure_property(query->structure, query->range.type));
    execute_end_query(executor, &query->range);
}

void execute_trace_rays(Executor *executor, const void *arguments)
{
    const RayLaunch *command = arguments;
    Launch launch = command->launch;
    if (command->indirect)
        memcpy((uint8_t *)&launch.command + command->indirect_offset, command->indirect,
               offsetof(VkTraceRaysIndirectCommand2KHR, depth) + sizeof(uint32_t) - command->indirect_offset);
    if (!executor->launcher)
        executor->launcher =
            launcher_create(executor->workers, kernels_image_functions(executor->kernels), executor->isa);
    executor_begin_span(executor, SPAN_DISPATCH, NULL);
    executor->result =
        executor->launcher ? launcher_run(executor->launcher, &launch) : VK_ERROR_OUT_OF_HOST_MEMORY;
    executor_end_span(executor, SPAN_DISPATCH);
}
