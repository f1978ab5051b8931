#include "query.h"

#include "feedback.h"

void queries_reset(const QueryRange *range)
{
    for (Query *query = range->first; query < range->first + range->count; query++) {
        atomic_store(&query->available, false);
        for (uint32_t index = 0; index < STATISTIC_COUNT; index++)
            atomic_store_explicit(&query->counts[index], 0, memory_order_relaxed);
    }
}

void queries_finish(Executor *executor)
{
    if (!executor->unfinished_queries)
        return;
    uint64_t now = clock_now();
    monitor_begin_publishing(executor->monitor);
    while (executor->unfinished_queries) {
        Query *query = executor->unfinished_queries;
        executor->unfinished_queries = query->next_unfinished;
        query->next_unfinished = NULL;
        if (query->is_timestamp)
            atomic_store(&query->counts[0], now);
        /* The first slot holds the total of all views, and the others stay zero. */
        for (uint32_t slot = query->slots; slot-- > 0;)
            atomic_store(&query[slot].available, true);
    }
    monitor_end_publishing(executor->monitor);
}

/* A 32-bit result is the low half, as maintenance7 requires. */
static void write_value(uint8_t *values, uint32_t index, uint64_t value, VkQueryResultFlags flags)
{
    size_t size = flags & VK_QUERY_RESULT_64_BIT ? sizeof(uint64_t) : sizeof(uint32_t);
    memcpy(values + index * size, &value, size);
}

VkResult queries_copy(Monitor *monitor, const QueryCopy *copy)
{
    const QueryRange *range = &copy->range;
    uint64_t timeout = copy->flags & VK_QUERY_RESULT_WAIT_BIT ? UINT64_MAX : 0;
    VkResult result = monitor_status(monitor);
    for (uint32_t index = 0; index < range->count && result >= VK_SUCCESS; index++) {
        const Query *query = &range->first[index];
        VkResult status = timeline_wait(monitor, &query->available, true, timeout);
        if (status < VK_SUCCESS)
            return status;
        bool available = status == VK_SUCCESS;
        if (!available)
            result = VK_NOT_READY;

        uint8_t *values = copy->to + index * copy->stride;
        uint32_t position = 0;
        for_each_bit (counter, range->reported) {
            if (available || copy->flags & VK_QUERY_RESULT_PARTIAL_BIT)
                write_value(values, position, atomic_load(&query->counts[counter]), copy->flags);
            position++;
        }
        if (copy->flags & VK_QUERY_RESULT_WITH_AVAILABILITY_BIT)
            write_value(values, position, available, copy->flags);
    }
    return result;
}

/* A statistics query is the growth of running totals, because OpenGL layers have several active at once. */
static void add_statistics(Executor *executor, Query *query, bool begins)
{
    if (executor->in_pass)
        raster_drain(executor->raster);
    for (uint32_t index = 0; index < STATISTIC_COUNT; index++) {
        uint64_t total = atomic_load(&executor->statistics[index]);
        query->at_begin[index] = begins ? total : query->at_begin[index];
        atomic_store(&query->counts[index], total - query->at_begin[index]);
    }
    executor->statistics_users += begins ? 1 : -1;
    executor->counters.statistics = executor->statistics_users ? executor->statistics : NULL;
}

static void count_into(Executor *executor, const QueryRange *range, bool begins)
{
    if (range->type == VK_QUERY_TYPE_OCCLUSION)
        executor->counters.samples_passed = begins ? range->first->counts : NULL;
    else if (range->type == VK_QUERY_TYPE_PIPELINE_STATISTICS ||
             range->type == VK_QUERY_TYPE_MESH_PRIMITIVES_GENERATED_EXT)
        add_statistics(executor, range->first, begins);
}

static bool is_on_stream(VkQueryType type)
{
    return type == VK_QUERY_TYPE_TRANSFORM_FEEDBACK_STREAM_EXT ||
           type == VK_QUERY_TYPE_PRIMITIVES_GENERATED_EXT;
}

void execute_begin_query(Executor *executor, const void *arguments)
{
    const QueryRange *range = arguments;
    count_into(executor, range, true);
    if (is_on_stream(range->type))
        stream_query_begin(executor, range);
}

void execute_end_query(Executor *executor, const void *arguments)
{
    const QueryRange *range = arguments;
    count_into(executor, range, false);
    if (is_on_stream(range->type))
        stream_query_end(executor, range);

    Query *query = range->first;
    uint32_t views = executor->view_mask ? __builtin_popcount(executor->view_mask) : 1;
    query->slots = MIN(views, range->count);
    query->is_timestamp = range->type == VK_QUERY_TYPE_TIMESTAMP;
    query->next_unfinished = executor->unfinished_queries;
    executor->unfinished_queries = query;
    /* The draws of a pass only happen when it ends. */
    if (!executor->in_pass)
        queries_finish(executor);
}

void execute_reset_queries(Executor *executor, const void *arguments)
{
    queries_reset(arguments);
}

void execute_copy_queries(Executor *executor, const void *arguments)
{
    /* Every earlier command has finished, so a query that is not available now never will be. */
    QueryCopy copy = *(const QueryCopy *)arguments;
    copy.flags &= ~(VkQueryResultFlags)VK_QUERY_RESULT_WAIT_BIT;
    queries_copy(executor->monitor, &copy);
}
