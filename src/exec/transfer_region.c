/* From texels of a surface to boxes of bytes. */
#include "transfer.h"

Box surface_box(const Surface *surface, VkOffset3D offset)
{
    return (Box){surface_address(surface, offset.x, offset.y, offset.z), surface->row_pitch,
                 surface->sample_pitch, surface->sparse};
}

BoxSize surface_box_size(const Surface *surface, VkExtent3D extent)
{
    const Format *format = surface->format;
    return (BoxSize){DIVIDE_UP((size_t)extent.width, format->block_width) * format->bytes,
                     DIVIDE_UP(extent.height, format->block_height), extent.depth * surface->samples};
}

Copy copy_into_surface(const Surface *surface, const PackedRegion *region)
{
    VkExtent3D extent = region->extent;
    BoxSize slice =
        surface_box_size(surface, (VkExtent3D){
                                      .width = region->row_length ? region->row_length : extent.width,
                                      .height = region->height ? region->height : extent.height,
                                  });
    return (Copy){
        .to = surface_box(surface, region->offset),
        .from = {region->memory, slice.row_bytes, slice.row_bytes * slice.rows},
        .size = surface_box_size(surface, extent),
    };
}
