/* Rows of transfer commands. Each operation returns the bytes that it must read and write. */
#include "bandwidth.h"
#include "images.h"
#include "rows.h"
#include "shapes.h"

#define FRAME ((VkExtent2D){1920, 1080})
#define AS_SOURCE VK_IMAGE_LAYOUT_TRANSFER_SRC_OPTIMAL
#define AS_TARGET VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL

static size_t size_of(FormatId format, VkExtent2D extent)
{
    return format_size(&formats[format], (VkExtent3D){extent.width, extent.height, 1});
}

static Image source_create(FormatId format, VkExtent2D extent)
{
    Image source = plain_image(format, extent, 0);
    paint_image(format, &source, 0, USE_COPY_SOURCE);
    return source;
}

static VkCommandBuffer begin_writing(const Image *target)
{
    VkCommandBuffer commands = job_begin();
    image_barrier(commands, target, USE_NONE, USE_COPY_TARGET);
    return commands;
}

static size_t copy_buffer(FormatId format)
{
    Buffer source = buffer_create(size_of(format, FRAME), VK_BUFFER_USAGE_TRANSFER_SRC_BIT);
    Buffer target = buffer_create(source.size, VK_BUFFER_USAGE_TRANSFER_DST_BIT);
    format_paint(&formats[format], source.data, (VkExtent3D){FRAME.width, FRAME.height, 1}, 0);
    VkCommandBuffer commands = job_begin();
    vkCmdCopyBuffer(commands, source.handle, target.handle, 1, &(VkBufferCopy){.size = source.size});
    measure_buffer(commands, &target, USE_COPY_TARGET);
    return 2 * source.size;
}

static size_t upload(FormatId format)
{
    Image target = plain_image(format, FRAME, VK_IMAGE_USAGE_SAMPLED_BIT);
    Buffer source = painted_texels(format, &target, 0);
    VkBufferImageCopy region = packed_region(format, &target, 0);
    VkCommandBuffer commands = begin_writing(&target);
    vkCmdCopyBufferToImage(commands, source.handle, target.handle, AS_TARGET, 1, &region);
    measure_image(commands, format, &target, USE_COPY_TARGET);
    return 2 * source.size;
}

static size_t download(FormatId format)
{
    Image source = source_create(format, FRAME);
    Buffer target = buffer_create(size_of(format, FRAME), VK_BUFFER_USAGE_TRANSFER_DST_BIT);
    VkBufferImageCopy region = packed_region(format, &source, 0);
    VkCommandBuffer commands = job_begin();
    vkCmdCopyImageToBuffer(commands, source.handle, AS_SOURCE, target.handle, 1, &region);
    measure_buffer(commands, &target, USE_COPY_TARGET);
    return 2 * target.size;
}

static size_t copy(FormatId format)
{
    Image source = source_create(format, FRAME), target = plain_image(format, FRAME, 0);
    VkBufferImageCopy whole = packed_region(format, &source, 0);
    VkImageCopy region = {.srcSubresource = whole.imageSubresource,
                          .dstSubresource = whole.imageSubresource,
                          .extent = whole.imageExtent};
    VkCommandBuffer commands = begin_writing(&target);
    vkCmdCopyImage(commands, source.handle, AS_SOURCE, target.handle, AS_TARGET, 1, &region);
    measure_image(commands, format, &target, USE_COPY_TARGET);
    return 2 * size_of(format, FRAME);
}

static void blit(VkCommandBuffer commands, const Image *source, const Image *target, uint32_t target_level,
                 VkFilter filter)
{
    uint32_t source_level = target_level - (source == target);
    VkExtent2D from = level_extent(source->extent, source_level),
               to = level_extent(target->extent, target_level);
    VkImageBlit region = {{source->aspect, source_level, 0, 1},
                          {{0}, {from.width, from.height, 1}},
                          {target->aspect, target_level, 0, 1},
                          {{0}, {to.width, to.height, 1}}};
    vkCmdBlitImage(commands, source->handle, AS_SOURCE, target->handle, AS_TARGET, 1, &region, filter);
}

static size_t blit_to_bgra8(FormatId format, VkExtent2D extent, VkFilter filter)
{
    Image source = source_create(format, extent), target = plain_image(BGRA8, CANVAS, 0);
    VkCommandBuffer commands = begin_writing(&target);
    blit(commands, &source, &target, 0, filter);
    measure_image(commands, BGRA8, &target, USE_COPY_TARGET);
    return size_of(format, extent) + size_of(BGRA8, CANVAS);
}

static size_t convert(FormatId format)
{
    return blit_to_bgra8(format, CANVAS, VK_FILTER_NEAREST);
}

static size_t stretch(FormatId format)
{
    return blit_to_bgra8(format, (VkExtent2D){640, 360}, VK_FILTER_LINEAR);
}

static size_t mip_chain(FormatId format)
{
    const VkExtent2D extent = {1024, 1024};
    Image image = image_create(formats[format].vulkan, extent, full_level_count(extent),
                               VK_SAMPLE_COUNT_1_BIT, COPYABLE);
    paint_image(format, &image, 0, USE_COPY_SOURCE);
    VkCommandBuffer commands = job_begin();
    size_t traffic = 0;
    for (uint32_t level = 1; level < image.levels; level++) {
        levels_barrier(commands, &image, level, 1, USE_NONE, USE_COPY_TARGET);
        blit(commands, &image, &image, level, VK_FILTER_LINEAR);
        levels_barrier(commands, &image, level, 1, USE_COPY_TARGET, USE_COPY_SOURCE);
        traffic += 5 * size_of(format, level_extent(extent, level));
    }
    measure_image(commands, format, &image, USE_COPY_SOURCE);
    return traffic;
}

/* The values are exact in the formats that are cleared. */
static size_t clear(FormatId format)
{
    Image target = plain_image(format, FRAME, 0);
    VkImageSubresourceRange whole = {target.aspect, 0, 1, 0, 1};
    VkCommandBuffer commands = begin_writing(&target);
    if (target.aspect == VK_IMAGE_ASPECT_COLOR_BIT)
        vkCmdClearColorImage(commands, target.handle, AS_TARGET, &(VkClearColorValue){{0, 1, 0, 1}}, 1,
                             &whole);
    else
        vkCmdClearDepthStencilImage(commands, target.handle, AS_TARGET, &(VkClearDepthStencilValue){1, 7}, 1,
                                    &whole);
    measure_image(commands, format, &target, USE_COPY_TARGET);
    return size_of(format, FRAME);
}

static size_t resolve(FormatId format)
{
    Image source = image_create(formats[format].vulkan, CANVAS, 1, VK_SAMPLE_COUNT_4_BIT,
                                VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT | COPYABLE);
    Image target = plain_image(format, CANVAS, 0);
    Buffer shapes = shapes_create(2000, 3, 16);
    GraphicsState state = shapes_state(NULL, PLACE_PLAIN, SHADE_FLAT);
    state.color[0] = source.format;
    state.multisampled = true;
    VkCommandBuffer commands = once_begin();
    shapes_render(commands, &state, &shapes, &(Targets){.color = {&source}});
    image_barrier(commands, &source, USE_COLOR_TARGET, USE_COPY_SOURCE);
    once_finish(commands);

    VkBufferImageCopy whole = packed_region(format, &source, 0);
    VkImageResolve region = {.srcSubresource = whole.imageSubresource,
                             .dstSubresource = whole.imageSubresource,
                             .extent = whole.imageExtent};
    commands = begin_writing(&target);
    vkCmdResolveImage(commands, source.handle, AS_SOURCE, target.handle, AS_TARGET, 1, &region);
    measure_image(commands, format, &target, USE_COPY_TARGET);
    return 5 * size_of(format, CANVAS);
}

/* A row for each of its formats. */
typedef struct {
    const char *name;
    size_t (*run)(FormatId format);
    Check check;
    FormatId formats[4];
} Transfer;

static const Transfer transfers[] = {
    {"buffer", copy_buffer, SAME_BITS, {R32UI}},
    {"upload", upload, SAME_BITS, {RGBA8_UNORM}},
    {"download", download, SAME_BITS, {D32S8}},
    {"copy", copy, SAME_BITS, {RGBA16F, D24S8}},
    {"convert", convert, CLOSE, {RGBA16F}},
    {"stretch", stretch, CLOSE, {RGBA8_UNORM}},
    {"mips", mip_chain, CLOSE, {SRGB8, RGBA16F}},
    {"clear", clear, SAME_BITS, {RGBA8_UNORM, D24S8}},
    {"resolve", resolve, CLOSE, {RGBA8_UNORM, RGBA16F}},
};

void transfer_rows(void)
{
    for (const Transfer *row = transfers; row < transfers + COUNT(transfers); row++) {
        for (const FormatId *format = row->formats; *format; format++) {
            if (!row_wanted(row->check, "transfer_%s_%s", row->name, formats[*format].name))
                continue;
            size_t traffic = row->run(*format);
            report_work((double)traffic, 0);
            report_memcpy(memcpy_rate(traffic));
        }
    }
}
