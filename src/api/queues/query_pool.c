/* Query pools and the commands that use them. */
#include "commands/command_buffer.h"
#include "device/device.h"
#include "resources/structure.h"

struct VkQueryPool_T {
    Object object;
    QueryRange all;
    Query queries[];
};

static uint32_t reported_counts(const VkQueryPoolCreateInfo *info)
{
    switch (info->queryType) {
    case VK_QUERY_TYPE_PIPELINE_STATISTICS:
        return info->pipelineStatistics & ((1U << COUNTER_MESH_PRIMITIVES) - 1);
    case VK_QUERY_TYPE_MESH_PRIMITIVES_GENERATED_EXT: return 1U << COUNTER_MESH_PRIMITIVES;
    case VK_QUERY_TYPE_TRANSFORM_FEEDBACK_STREAM_EXT: return 3; /* primitives written, and needed */
    default: return 1;
    }
}

/* Queries start as zeros, so VK_QUERY_POOL_CREATE_RESET_BIT_KHR always holds. */
VkResult inlay_CreateQueryPool(VkDevice device, const VkQueryPoolCreateInfo *info,
                               const VkAllocationCallbacks *allocator, VkQueryPool *handle)
{
    VkQueryPool pool = object_create(device, allocator, sizeof *pool + info->queryCount * sizeof(Query));
    if (!pool)
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    pool->all = (QueryRange){pool->queries, info->queryCount, info->queryType, reported_counts(info)};
    *handle = pool;
    return VK_SUCCESS;
}

void inlay_DestroyQueryPool(VkDevice device, VkQueryPool pool, const VkAllocationCallbacks *allocator)
{
    object_destroy(device, allocator, pool);
}

static QueryRange range_of(VkQueryPool pool, uint32_t first, uint32_t count)
{
    QueryRange range = pool->all;
    range.first += first;
    range.count = MIN(count, range.count - first);
    return range;
}

void inlay_ResetQueryPool(VkDevice device, VkQueryPool pool, uint32_t first, uint32_t count)
{
    QueryRange range = range_of(pool, first, count);
    queries_reset(&range);
}

VkResult inlay_GetQueryPoolResults(VkDevice device, VkQueryPool pool, uint32_t first, uint32_t count,
                                   size_t size, void *data, VkDeviceSize stride, VkQueryResultFlags flags)
{
    return queries_copy(&device->monitor, &(QueryCopy){range_of(pool, first, count), data, stride, flags});
}

static void record_range(VkCommandBuffer commands, CommandFunction *execute, QueryRange range)
{
    command_record(commands, execute, &range, sizeof range);
}

void inlay_CmdResetQueryPool(VkCommandBuffer commands, VkQueryPool pool, uint32_t first, uint32_t count)
{
    record_range(commands, execute_reset_queries, range_of(pool, first, count));
}

void inlay_CmdBeginQueryIndexedEXT(VkCommandBuffer commands, VkQueryPool pool, uint32_t query,
                                   VkQueryControlFlags flags, uint32_t stream)
{
    QueryRange range = range_of(pool, query, 1);
    range.stream = stream;
    record_range(commands, execute_begin_query, range);
}

void inlay_CmdEndQueryIndexedEXT(VkCommandBuffer commands, VkQueryPool pool, uint32_t query, uint32_t stream)
{
    /* It takes a slot for each view of the pass that it turns out to be in. */
    QueryRange range = range_of(pool, query, MAX_VIEWS);
    range.stream = stream;
    record_range(commands, execute_end_query, range);
}

void inlay_CmdBeginQuery(VkCommandBuffer commands, VkQueryPool pool, uint32_t query,
                         VkQueryControlFlags flags)
{
    inlay_CmdBeginQueryIndexedEXT(commands, pool, query, flags, 0);
}

void inlay_CmdEndQuery(VkCommandBuffer commands, VkQueryPool pool, uint32_t query)
{
    inlay_CmdEndQueryIndexedEXT(commands, pool, query, 0);
}

void inlay_CmdWriteTimestamp2(VkCommandBuffer commands, VkPipelineStageFlags2 stage, VkQueryPool pool,
                              uint32_t query)
{
    inlay_CmdEndQuery(commands, pool, query);
}

void inlay_CmdWriteTimestamp(VkCommandBuffer commands, VkPipelineStageFlagBits stage, VkQueryPool pool,
                             uint32_t query)
{
    inlay_CmdWriteTimestamp2(commands, stage, pool, query);
}

void inlay_CmdWriteAccelerationStructuresPropertiesKHR(VkCommandBuffer commands, uint32_t count,
                                                       const VkAccelerationStructureKHR *structures,
                                                       VkQueryType type, VkQueryPool pool, uint32_t first)
{
    for (uint32_t index = 0; index < count; index++) {
        StructureQuery query = {range_of(pool, first + index, 1),
                                structure_memory(structures[index]).address};
        command_record(commands, execute_query_structure, &query, sizeof query);
    }
}

void inlay_CmdCopyQueryPoolResults(VkCommandBuffer commands, VkQueryPool pool, uint32_t first, uint32_t count,
                                   VkBuffer buffer, VkDeviceSize offset, VkDeviceSize stride,
                                   VkQueryResultFlags flags)
{
    QueryCopy copy = {range_of(pool, first, count), buffer->address + offset, stride, flags};
    command_record(commands, execute_copy_queries, &copy, sizeof copy);
}

void inlay_CmdCopyQueryPoolResultsToMemoryKHR(VkCommandBuffer commands, VkQueryPool pool, uint32_t first,
                                              uint32_t count, const VkStridedDeviceAddressRangeKHR *to,
                                              VkAddressCommandFlagsKHR address_flags,
                                              VkQueryResultFlags flags)
{
    QueryCopy copy = {range_of(pool, first, count), (uint8_t *)(uintptr_t)to->address, to->stride, flags};
    command_record(commands, execute_copy_queries, &copy, sizeof copy);
}
