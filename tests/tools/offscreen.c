/* A Vulkan program without a swapchain, for the tests of golden images.
 *
 *     offscreen upload [NAME FORMAT WIDTH HEIGHT LAYERS FILE]...    fills named images from files
 *     offscreen steps [FAULTY]    runs five steps twice; the one of that number gives something else
 *     offscreen lifetimes         frees memory before its image, and submits a wait before its signal */
#include "compile.h"
#include "kit.h"

#include <stdio.h>
#include <stdlib.h>

enum { SIDE = 4 };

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

static void begin_label(const char *name)
{
    VkDebugUtilsLabelEXT label = {VK_STRUCTURE_TYPE_DEBUG_UTILS_LABEL_EXT, .pLabelName = name};
    GPU_COMMAND(vkCmdBeginDebugUtilsLabelEXT)(gpu.commands, &label);
}

static void end_label(void)
{
    GPU_COMMAND(vkCmdEndDebugUtilsLabelEXT)(gpu.commands);
}

static uint32_t number(const char *text)
{
    return strtoul(text, NULL, 10);
}

static void upload(char **words)
{
    static uint8_t data[1 << 16];
    FILE *file = fopen(words[5], "rb");
    if (!file)
        gpu_fail("%s cannot be read", words[5]);
    size_t size = fread(data, 1, sizeof data, file);
    fclose(file);
    Image image =
        make_image(.format = number(words[1]), .width = number(words[2]), .height = number(words[3]),
                   .layers = number(words[4]), .data = data, .size = size);
    set_name(VK_OBJECT_TYPE_IMAGE, image.handle, words[0]);
    submit();
}

/* ---- Steps ---- */

#define DECLARATIONS                                           \
    "#extension GL_EXT_buffer_reference : enable\n"            \
    "layout(buffer_reference) buffer Far { float values[]; };" \
    "layout(binding = 0) buffer Near { float values[]; };"     \
    "layout(binding = 1, rgba8) uniform image2D result;"       \
    "layout(push_constant) uniform Push { Far far; float fault; };"
#define COMPUTE(body) \
    DECLARATIONS "layout(local_size_x = 4, local_size_y = 4) in; uint i = gl_LocalInvocationIndex;" body
#define COVER \
    "void main() { gl_Position = vec4(gl_VertexIndex / 2 * 4 - 1, gl_VertexIndex % 2 * 4 - 1, 0.25, 1); }"

typedef struct {
    Set set;
    Buffer far;
    uint32_t step, faulty;
} Chain;

static void prepare_step(Chain *chain, Pipeline pipeline)
{
    struct {
        VkDeviceAddress far;
        float fault, padding;
    } constants = {buffer_address(chain->far), ++chain->step == chain->faulty};
    bind_pipeline(pipeline);
    bind_set(pipeline, 0, chain->set.handle);
    push_constants(pipeline, &constants, sizeof constants);
}

static void dispatch(Chain *chain, const char *name, const char *shader)
{
    Pipeline pipeline = make_compute_pipeline(shader, .sets = {chain->set.layout});
    set_name(VK_OBJECT_TYPE_PIPELINE, pipeline.handle, name);
    prepare_step(chain, pipeline);
    vkCmdDispatch(gpu.commands, 1, 1, 1);
    barrier();
}

static void light(Chain *chain, Image hdr)
{
    Image samples = make_image(.format = hdr.format, .width = SIDE, .height = SIDE, .samples = 4);
    Image depth = make_image(.format = VK_FORMAT_D32_SFLOAT, .width = SIDE, .height = SIDE, .samples = 4);
    Pipeline pipeline = make_graphics_pipeline(
        COVER,
        .fragment = DECLARATIONS "layout(location = 0) out vec4 color;"
                                 "void main() { color = vec4(floor(gl_FragCoord.xy), -300 + fault, 0.5); }",
        .sets = {chain->set.layout}, .colors = {hdr.format}, .depth_format = depth.format,
        .multisample.rasterizationSamples = 4,
        .depth_stencil = {
            .depthTestEnable = true, .depthWriteEnable = true, .depthCompareOp = VK_COMPARE_OP_ALWAYS});
    begin_label("Light/sun");
    begin_rendering(.colors[0] = {samples, hdr, .discard = true}, .depth_stencil.image = depth);
    prepare_step(chain, pipeline);
    vkCmdDraw(gpu.commands, 3, 1, 0, 0);
    end_rendering();
    end_label();
}

/* Its label is inside it, and its fault is in what it stores. */
static void count(Chain *chain)
{
    Image unused = make_image(.width = SIDE, .height = SIDE);
    Pipeline pipeline = make_graphics_pipeline(
        COVER, .fragment = DECLARATIONS "void main() { values[20] = values[0] + fault; }",
        .sets = {chain->set.layout}, .colors = {unused.format});
    prepare_step(chain, pipeline);
    begin_rendering(.colors[0] = {unused, .clear.color.float32 = {1, 0, 0, 0}});
    begin_label("count");
    vkCmdDraw(gpu.commands, 3, 1, 0, 0);
    end_label();
    end_rendering();
}

static void run_steps(uint32_t faulty)
{
    Buffer near = make_buffer(.size = 1 << 16);
    Image result = make_image(.width = SIDE, .height = SIDE);
    Image hdr = make_image(.format = VK_FORMAT_R16G16B16A16_SFLOAT, .width = SIDE, .height = SIDE);
    Chain chain = {make_set(storage_buffer(near), storage_image(result.view)), make_buffer(.size = 66), 0,
                   faulty};
    set_name(VK_OBJECT_TYPE_BUFFER, chain.far.handle, "far");
    set_name(VK_OBJECT_TYPE_IMAGE, result.handle, "result");
    set_name(VK_OBJECT_TYPE_IMAGE, hdr.handle, "hdr");
    for (int frame = 0; frame < 2; frame++) {
        /* No step reads this or writes it, so it is no step's output. */
        ((uint32_t *)near.data)[100] = faulty + frame;
        begin_label("frame");
        dispatch(&chain, "seed", COMPUTE("void main() { values[i] += 1 + i + fault; }"));
        dispatch(&chain, "scale", COMPUTE("void main() { far.values[i] = 2 * values[i] + fault; }"));
        light(&chain, hdr);
        dispatch(&chain, "paint",
                 COMPUTE("void main() { imageStore(result, ivec2(i % 4, i / 4), vec4(far.values[i], fault, "
                         "0, 7) / 255); }"));
        count(&chain);
        end_label();
        submit();
    }
}

/* ---- Lifetimes ---- */

static void free_memory_before_its_image(void)
{
    VkImageCreateInfo info = {.sType = VK_STRUCTURE_TYPE_IMAGE_CREATE_INFO,
                              .imageType = VK_IMAGE_TYPE_2D,
                              .format = VK_FORMAT_R8G8B8A8_UNORM,
                              .extent = {4096, 4096, 1},
                              .mipLevels = 1,
                              .arrayLayers = 1,
                              .samples = 1,
                              .usage = VK_IMAGE_USAGE_STORAGE_BIT};
    VkImage image;
    VkMemoryRequirements needs;
    VkDeviceMemory memory;
    VK(vkCreateImage(gpu.device, &info, NULL, &image));
    set_name(VK_OBJECT_TYPE_IMAGE, gpu_own(VK_OBJECT_TYPE_IMAGE, image), "gone");
    vkGetImageMemoryRequirements(gpu.device, image, &needs);
    VK(vkAllocateMemory(gpu.device,
                        &(VkMemoryAllocateInfo){VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_INFO, NULL, needs.size},
                        NULL, &memory));
    VK(vkBindImageMemory(gpu.device, image, memory, 0));
    void *bytes;
    VK(vkMapMemory(gpu.device, memory, 0, VK_WHOLE_SIZE, 0, &bytes));
    *(uint8_t *)bytes = 1;
    vkFreeMemory(gpu.device, memory, NULL);
}

static void wait_before_signalling(void)
{
    VkSemaphoreTypeCreateInfo type = {VK_STRUCTURE_TYPE_SEMAPHORE_TYPE_CREATE_INFO, NULL,
                                      VK_SEMAPHORE_TYPE_TIMELINE};
    VkSemaphore semaphore;
    VK(vkCreateSemaphore(gpu.device, &(VkSemaphoreCreateInfo){VK_STRUCTURE_TYPE_SEMAPHORE_CREATE_INFO, &type},
                         NULL, &semaphore));
    VkSemaphoreSubmitInfo wait = {VK_STRUCTURE_TYPE_SEMAPHORE_SUBMIT_INFO, NULL,
                                  gpu_own(VK_OBJECT_TYPE_SEMAPHORE, semaphore), 1};
    VkSubmitInfo2 batch = {VK_STRUCTURE_TYPE_SUBMIT_INFO_2, .waitSemaphoreInfoCount = 1,
                           .pWaitSemaphoreInfos = &wait};
    for (int repeat = 0; repeat < 2; repeat++)
        VK(vkQueueSubmit2(gpu.queue, 1, &batch, VK_NULL_HANDLE));
    VK(vkSignalSemaphore(
        gpu.device, &(VkSemaphoreSignalInfo){VK_STRUCTURE_TYPE_SEMAPHORE_SIGNAL_INFO, NULL, semaphore, 1}));
}

/* Only with INLAY_STEPS. */
static void expect_submitting_to_wait(void)
{
    VkFence fence;
    VK(vkCreateFence(gpu.device, &(VkFenceCreateInfo){VK_STRUCTURE_TYPE_FENCE_CREATE_INFO}, NULL, &fence));
    VK(vkQueueSubmit2(gpu.queue, 0, NULL, gpu_own(VK_OBJECT_TYPE_FENCE, fence)));
    if (vkGetFenceStatus(gpu.device, fence) != VK_SUCCESS)
        gpu_fail("the program could write to its buffers during a step");
}

static void outlive_things(void)
{
    expect_submitting_to_wait();
    free_memory_before_its_image();
    wait_before_signalling();
    Image cleared = make_image(.width = SIDE, .height = SIDE);
    Image mips = make_image(.width = SIDE, .height = SIDE, .levels = 2);
    set_name(VK_OBJECT_TYPE_IMAGE, cleared.handle, "zeros");
    set_name(VK_OBJECT_TYPE_IMAGE, mips.handle, "mips");
    const uint32_t texels[] = {1, 2, 3, 4};
    write_image(mips, texels, sizeof texels, .level = 1);
    begin_rendering(.colors[0].image = cleared);
    end_rendering();
    submit();
}

int main(int argc, char **argv)
{
    gpu_open(&(GpuOptions){on_failure, load_shader, .instance_extensions = {"VK_EXT_debug_utils"}});
    const char *mode = argc > 1 ? argv[1] : "";
    if (strcmp(mode, "steps") == 0)
        run_steps(argc > 2 ? number(argv[2]) : 0);
    if (strcmp(mode, "lifetimes") == 0)
        outlive_things();
    for (int word = 2; strcmp(mode, "upload") == 0 && word + 6 <= argc; word += 6)
        upload(argv + word);
    gpu_close();
    return 0;
}
