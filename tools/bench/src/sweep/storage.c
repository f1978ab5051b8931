/* Rows in which shaders write memory themselves: storage images, and atomics in fragment shaders. */
#include "images.h"
#include "rows.h"
#include "shapes.h"

/* The variants of sweep_storage.comp, in its order. */
static const FormatId filtered_formats[] = {RGBA8_UNORM, RGBA16F, R32F};

static void run_filter(uint32_t variant)
{
    FormatId format = filtered_formats[variant];
    Image source = plain_image(format, CANVAS, VK_IMAGE_USAGE_STORAGE_BIT);
    Image target = plain_image(format, CANVAS, VK_IMAGE_USAGE_STORAGE_BIT);
    paint_image(format, &source, 0, USE_COMPUTE);
    Binding bindings[] = {bind_storage_image(&source), bind_storage_image(&target)};
    const int32_t reach = 2;
    Kernel kernel = kernel_create(
        spirv_load_variant("sweep_storage.comp", variant),
        layout_create(VK_SHADER_STAGE_COMPUTE_BIT, bindings, COUNT(bindings), sizeof reach), NULL);

    VkCommandBuffer commands = job_begin();
    image_barrier(commands, &target, USE_NONE, USE_COMPUTE);
    kernel_bind(commands, &kernel, set_create(&kernel.layout, bindings, COUNT(bindings)), &reach);
    kernel_cover(commands, &kernel, CANVAS.width, CANVAS.height);
    measure_image(commands, format, &target, USE_COMPUTE);
}

static void draw_with(VkCommandBuffer commands, Shading shading, Binding binding)
{
    Image picture = picture_create(CANVAS, VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT);
    Layout layout = layout_create(VK_SHADER_STAGE_FRAGMENT_BIT, &binding, 1, 0);
    GraphicsState state = shapes_state(&layout, PLACE_PLAIN, shading);
    /* lavapipe drops the side effects of fragments that an opaque triangle covers later. */
    state.blending = &(VkPipelineColorBlendAttachmentState){.colorWriteMask = 0};
    /* Plain stores are not ordered, so their triangles must not overlap. */
    state.strip = shading == SHADE_IMAGE_STORE;
    Buffer shapes = state.strip ? shapes_create_strip(64) : shapes_create_large();
    set_bind(commands, &layout, set_create(&layout, &binding, 1));
    shapes_render(commands, &state, &shapes, &(Targets){.color = {&picture}});
}

static void run_fragment_image(FormatId format, Shading shading)
{
    Image image = plain_image(format, CANVAS, VK_IMAGE_USAGE_STORAGE_BIT);
    VkCommandBuffer commands = job_begin();
    image_barrier(commands, &image, USE_NONE, USE_COPY_TARGET);
    vkCmdClearColorImage(commands, image.handle, VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL,
                         &(VkClearColorValue){0}, 1, &(VkImageSubresourceRange){image.aspect, 0, 1, 0, 1});
    image_barrier(commands, &image, USE_COPY_TARGET, USE_FRAGMENT_STORAGE);
    draw_with(commands, shading, bind_storage_image(&image));
    measure_image(commands, format, &image, USE_FRAGMENT_STORAGE);
}

static void run_fragment_buffer(void)
{
    /* One for each 4x4 pixels. */
    Buffer counters = buffer_create(CANVAS.width * CANVAS.height / 16 * sizeof(uint32_t),
                                    VK_BUFFER_USAGE_STORAGE_BUFFER_BIT | VK_BUFFER_USAGE_TRANSFER_DST_BIT);
    VkCommandBuffer commands = job_begin();
    vkCmdFillBuffer(commands, counters.handle, 0, VK_WHOLE_SIZE, 0);
    memory_barrier(commands, USE_COPY_TARGET, USE_FRAGMENT_STORAGE);
    draw_with(commands, SHADE_BUFFER_ATOMIC, bind_storage(&counters));
    measure_buffer(commands, &counters, USE_FRAGMENT_STORAGE);
}

void storage_rows(void)
{
    for (uint32_t i = 0; i < COUNT(filtered_formats); i++)
        if (row_wanted(CLOSE, "storage_%s_compute", formats[filtered_formats[i]].name))
            run_filter(i);
    if (row_wanted(CLOSE, "storage_rgba8_fragment"))
        run_fragment_image(RGBA8_UNORM, SHADE_IMAGE_STORE);
    if (row_wanted(SAME_BITS, "atomic_image"))
        run_fragment_image(R32UI, SHADE_IMAGE_ATOMIC);
    if (row_wanted(SAME_BITS, "atomic_buffer"))
        run_fragment_buffer();
}
