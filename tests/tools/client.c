/* A Vulkan program for the tests of the tools. It takes the driver that its environment names.
 *
 *     client [FRAMES [LABEL [GROUPS]]]
 *
 * Two instances in turn each do some labelled work, and then present FRAMES patterns of 40 by 30 pixels.
 * With more than 64 GROUPS, a shader writes beyond its buffer. */
#include "compile.h"
#include "present.h"

#include <stdio.h>
#include <stdlib.h>

#define LABEL(name)                                                   \
    &(VkDebugUtilsLabelEXT)                                           \
    {                                                                 \
        VK_STRUCTURE_TYPE_DEBUG_UTILS_LABEL_EXT, .pLabelName = (name) \
    }

static void on_failure(const char *message)
{
    fprintf(stderr, "%s\n", message);
    exit(1);
}

static Spirv load_shader(VkShaderStageFlagBits stage, const char *source)
{
    size_t size;
    uint32_t *words = compile_shader(stage, source, VK_API_VERSION_1_3, &size);
    return (Spirv){gpu_own(VK_OBJECT_TYPE_UNKNOWN, words), size};
}

static void set_name(VkObjectType type, void *handle, const char *name)
{
    VkDebugUtilsObjectNameInfoEXT info = {VK_STRUCTURE_TYPE_DEBUG_UTILS_OBJECT_NAME_INFO_EXT, NULL, type,
                                          (uintptr_t)handle, name};
    VK(GPU_COMMAND(vkSetDebugUtilsObjectNameEXT)(gpu.device, &info));
}

/* The label begins in one submission and ends inside a pass of the next. */
static void do_labelled_work(const char *label, uint32_t groups)
{
    Buffer out = make_buffer(.size = 4096 * sizeof(uint32_t));
    Set set = make_set(storage_buffer(out));
    Pipeline fill = make_compute_pipeline(R"(layout(local_size_x = 64) in;
                                             layout(binding = 0) buffer Out { uint words[]; };
                                             void main() { words[gl_GlobalInvocationID.x] = 7; })",
                                          .sets = {set.layout});
    Image target = make_image(.width = 64, .height = 64);
    set_name(VK_OBJECT_TYPE_PIPELINE, fill.handle, "fill");
    set_name(VK_OBJECT_TYPE_IMAGE_VIEW, target.view, "target");
    set_name(VK_OBJECT_TYPE_COMMAND_BUFFER, gpu.commands, "commands");

    GPU_COMMAND(vkQueueBeginDebugUtilsLabelEXT)(gpu.queue, LABEL("work"));
    GPU_COMMAND(vkCmdBeginDebugUtilsLabelEXT)(gpu.commands, LABEL(label));
    bind_pipeline(fill);
    bind_set(fill, 0, set.handle);
    vkCmdDispatch(gpu.commands, groups, 1, 1);
    submit();
    begin_rendering(.colors[0].image = target);
    GPU_COMMAND(vkCmdInsertDebugUtilsLabelEXT)(gpu.commands, LABEL("marker"));
    GPU_COMMAND(vkCmdEndDebugUtilsLabelEXT)(gpu.commands);
    end_rendering();
    submit();
    GPU_COMMAND(vkQueueEndDebugUtilsLabelEXT)(gpu.queue);
    GPU_COMMAND(vkQueueInsertDebugUtilsLabelEXT)(gpu.queue, LABEL("done"));
    if (((uint32_t *)out.data)[4095] != 7)
        gpu_fail("the dispatch did not run");
}

int main(int argc, char **argv)
{
    uint32_t frames = argc > 1 ? strtoul(argv[1], NULL, 10) : 0, frame = 0;
    for (int instance = 0; instance < 2; instance++) {
        gpu_open(&(GpuOptions){
            on_failure, load_shader, .extensions = {"VK_KHR_swapchain"},
            .instance_extensions = {"VK_KHR_surface", "VK_EXT_headless_surface", "VK_EXT_debug_utils"}});
        puts(gpu.properties.deviceName);
        do_labelled_work(argc > 2 ? argv[2] : "label", argc > 3 ? strtoul(argv[3], NULL, 10) : 64);
        Swapchain swapchain = make_swapchain(.surface = make_headless_surface(), .imageExtent = {40, 30});
        for (uint32_t count = 0; count < frames; count++)
            VK(present_pattern(&swapchain, ++frame));
        gpu_close();
    }
    return 0;
}
