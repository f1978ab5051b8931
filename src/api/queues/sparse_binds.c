#include "queues/sparse_binds.h"

#include "resources/buffer.h"
#include "resources/image.h"
#include "resources/memory.h"

enum { FIRST_CAPACITY = 16 };

typedef struct {
    VkDevice device;
    SparseBindList *list;
    size_t batch_start;
    VkResult result; /* after a failure, nothing is added */
} Collector;

/* Following such a bind would replace memory that is not the resource's. */
static void refuse(Collector *collector, const char *reason)
{
    if (collector->result != VK_SUCCESS)
        return;
    log_line("vkQueueBindSparse: %s", reason);
    collector->result = VK_ERROR_VALIDATION_FAILED;
}

static bool continues(const SparseBind *last, const SparseBind *next)
{
    return next->space == last->space && next->first == last->first + last->count &&
           next->source == (last->source ? last->source + (size_t)last->count * SPARSE_BLOCK_BYTES : NULL);
}

static bool grow(SparseBindList *list)
{
    size_t capacity = MAX(2 * list->capacity, FIRST_CAPACITY);
    SparseBind *binds =
        host_alloc(NULL, capacity * sizeof *binds, alignof(SparseBind), VK_SYSTEM_ALLOCATION_SCOPE_COMMAND);
    if (!binds)
        return false;
    if (list->binds)
        memcpy(binds, list->binds, list->count * sizeof *binds);
    host_free(NULL, list->binds);
    list->binds = binds;
    list->capacity = capacity;
    return true;
}

static void append(Collector *collector, SparseBind bind)
{
    SparseBindList *list = collector->list;
    if (list->count > collector->batch_start && continues(&list->binds[list->count - 1], &bind))
        list->binds[list->count - 1].count += bind.count;
    else if (list->count < list->capacity || grow(list))
        list->binds[list->count++] = bind;
    else
        collector->result = VK_ERROR_OUT_OF_HOST_MEMORY;
}

/* The range's last block may be cut short. */
static bool is_blocks_within(VkDeviceSize offset, VkDeviceSize size, VkDeviceSize whole)
{
    return offset % SPARSE_BLOCK_BYTES == 0 && size && offset < whole && size <= whole - offset;
}

static void add_range(Collector *collector, SparseSpace *space, const VkSparseMemoryBind *range)
{
    if (!space || !is_blocks_within(range->resourceOffset, range->size, space->residency.size)) {
        refuse(collector, "a range is not whole blocks inside a sparse resource");
        return;
    }
    VkDeviceSize size = ALIGN_UP(range->size, SPARSE_BLOCK_BYTES);
    if (range->memory && !is_blocks_within(range->memoryOffset, size, memory_bindable_size(range->memory)))
        refuse(collector, "a range is not whole blocks inside memory that the driver allocated");
    if (collector->result != VK_SUCCESS)
        return;
    SparseBind bind = {
        .space = space,
        .source = range->memory
                      ? memory_share_blocks(collector->device, range->memory, range->memoryOffset, size)
                      : NULL,
        .first = range->resourceOffset / SPARSE_BLOCK_BYTES,
        .count = size / SPARSE_BLOCK_BYTES,
    };
    if (range->memory && !bind.source)
        collector->result = VK_ERROR_OUT_OF_DEVICE_MEMORY;
    else
        append(collector, bind);
}

static void add_ranges(Collector *collector, SparseSpace *space, const VkSparseMemoryBind *ranges,
                       uint32_t count)
{
    for (uint32_t i = 0; i < count; i++)
        add_range(collector, space, &ranges[i]);
}

/* In blocks, along one axis of a level. */
typedef struct {
    uint32_t first, count, all;
} Span;

/* Has no blocks if it is not whole ones inside the level. */
static Span span_of(int32_t offset, uint32_t length, uint32_t side, uint32_t block)
{
    Span span = {(uint32_t)offset / block, DIVIDE_UP((uint64_t)length, block), DIVIDE_UP(side, block)};
    return (uint32_t)offset % block == 0 && (uint64_t)span.first + span.count <= span.all ? span : (Span){0};
}

/* A region's blocks take their memory row by row, and then slice by slice. */
static void add_region(Collector *collector, VkImage image, const VkSparseImageMemoryBind *region)
{
    const VkImageSubresource *part = &region->subresource;
    uint32_t index = image_plane_of(image, part->aspectMask);
    const PlaneLayout *plane = &image->planes[index].layout;
    if (!plane->in_blocks || part->mipLevel >= sparse_tail_level(plane) ||
        part->arrayLayer >= plane->layers) {
        refuse(collector, "a region is in a mip tail, or in no partially resident image");
        return;
    }
    Surface level = plane_surface(plane, NULL, part->mipLevel);
    VkExtent3D block = sparse_block_extent(plane);
    Span x = span_of(region->offset.x, region->extent.width, level.width, block.width),
         y = span_of(region->offset.y, region->extent.height, level.height, block.height),
         z = span_of(region->offset.z, region->extent.depth, level.layers / plane->layers, block.depth);
    if (!x.count || !y.count || !z.count)
        refuse(collector, "a region is not whole blocks inside its level");
    VkDeviceSize start = image_plane_start(image, index) + plane_level_offset(plane, part->mipLevel);
    VkSparseMemoryBind row = {.size = (VkDeviceSize)x.count * SPARSE_BLOCK_BYTES,
                              .memory = region->memory,
                              .memoryOffset = region->memoryOffset};
    for (uint32_t i = 0; i < y.count * z.count; i++, row.memoryOffset += row.size) {
        VkDeviceSize slab = part->arrayLayer + z.first + i / y.count;
        row.resourceOffset =
            start + ((slab * y.all + y.first + i % y.count) * x.all + x.first) * SPARSE_BLOCK_BYTES;
        add_range(collector, image->sparse, &row);
    }
}

static void add_batch(Collector *collector, const VkBindSparseInfo *batch)
{
    for (uint32_t i = 0; i < batch->bufferBindCount; i++) {
        const VkSparseBufferMemoryBindInfo *info = &batch->pBufferBinds[i];
        add_ranges(collector, info->buffer->sparse, info->pBinds, info->bindCount);
    }
    for (uint32_t i = 0; i < batch->imageOpaqueBindCount; i++) {
        const VkSparseImageOpaqueMemoryBindInfo *info = &batch->pImageOpaqueBinds[i];
        add_ranges(collector, info->image->sparse, info->pBinds, info->bindCount);
    }
    for (uint32_t i = 0; i < batch->imageBindCount; i++) {
        const VkSparseImageMemoryBindInfo *info = &batch->pImageBinds[i];
        for (uint32_t region = 0; region < info->bindCount; region++)
            add_region(collector, info->image, &info->pBinds[region]);
    }
}

VkResult sparse_binds_list(VkDevice device, const VkBindSparseInfo *batches, uint32_t batch_count,
                           SparseBindList *list)
{
    list->batch_ends =
        host_alloc(NULL, batch_count * sizeof(size_t), alignof(size_t), VK_SYSTEM_ALLOCATION_SCOPE_COMMAND);
    if (!list->batch_ends)
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    Collector collector = {.device = device, .list = list};
    for (uint32_t batch = 0; batch < batch_count; batch++) {
        add_batch(&collector, &batches[batch]);
        list->batch_ends[batch] = collector.batch_start = list->count;
    }
    return collector.result;
}

void sparse_binds_free(SparseBindList *list)
{
    host_free(NULL, list->binds);
    host_free(NULL, list->batch_ends);
}
