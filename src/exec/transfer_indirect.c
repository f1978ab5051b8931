/* Copies whose regions are read when they run (VK_KHR_copy_memory_indirect). A record is only aligned to four
 * bytes. Conditional rendering does not apply to them. */
#include "transfer.h"

void transfer_indirect_copies(Executor *executor, const void *arguments)
{
    const IndirectCopies *copies = arguments;
    for (uint32_t i = 0; i < copies->count; i++) {
        VkCopyMemoryIndirectCommandKHR record;
        memcpy(&record, copies->records + i * copies->stride, sizeof record);
        transfer_copy(executor, &(Copy){
                                    .to = {(uint8_t *)(uintptr_t)record.dstAddress},
                                    .from = {(uint8_t *)(uintptr_t)record.srcAddress},
                                    .size = {record.size, 1, 1},
                                });
    }
}

static bool fits(int32_t offset, uint32_t length, uint32_t side)
{
    return (uint64_t)(uint32_t)offset + length <= side;
}

void transfer_indirect_upload(Executor *executor, const void *arguments)
{
    const IndirectUpload *upload = arguments;
    VkCopyMemoryToImageIndirectCommandKHR record;
    memcpy(&record, upload->record, sizeof record);
    /* The subresource has chosen the slices, even of a 3D image. */
    PackedRegion region = {
        .memory = (uint8_t *)(uintptr_t)record.srcAddress,
        .row_length = record.bufferRowLength,
        .height = record.bufferImageHeight,
        .offset = {record.imageOffset.x, record.imageOffset.y, 0},
        .extent = {record.imageExtent.width, record.imageExtent.height, upload->to.layers},
    };
    /* No layer can check a region that a shader made, so a faulty one is dropped here. */
    if (!fits(region.offset.x, region.extent.width, upload->to.width) ||
        !fits(region.offset.y, region.extent.height, upload->to.height))
        return;
    Copy copy = copy_into_surface(&upload->to, &region);
    transfer_copy(executor, &copy);
}
