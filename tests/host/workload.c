#include "workload.h"
#include "canvas.h"
#include "compile.h"

#include <stdio.h>
#include <stdlib.h>

static Spirv load_shader(VkShaderStageFlagBits stage, const char *source)
{
    size_t size;
    uint32_t *words = compile_shader(stage, source, gpu.options.api_version, &size);
    return (Spirv){gpu_own(VK_OBJECT_TYPE_UNKNOWN, words), size};
}

static void fail_test(const char *message)
{
    fail_msg("%s", message);
}

void open_plain_gpu_with(const char *manifest, GpuOptions options)
{
    setenv("VK_DRIVER_FILES", manifest, true);
    setenv("VK_ICD_FILENAMES", manifest, true);
    setenv("VK_LOADER_LAYERS_DISABLE", "~implicit~", true);
    if (!options.fail)
        options.fail = fail_test;
    options.load_shader = load_shader;
    gpu_open(&options);
}

void open_plain_gpu(const char *manifest, void (*fail)(const char *message))
{
    open_plain_gpu_with(manifest, (GpuOptions){.fail = fail});
}

void run_compute_workload(void)
{
    Image image =
        make_image(.width = 2, .height = 2, .levels = 2, .data = (uint32_t[]){0, 0, 8, 8}, .size = 16);
    generate_mips(image);
    /* A block in BC7's mode 6 whose endpoints are both white. */
    Image white = make_image(VK_FORMAT_BC7_UNORM_BLOCK, 4, 4, .usage = VK_IMAGE_USAGE_SAMPLED_BIT,
                             .data = (uint64_t[]){~UINT64_C(0x3f), 1}, .size = 16);
    Buffer out = make_buffer(.size = 4);
    run_compute(R"(
        layout(local_size_x = 32) in;
        layout(binding = 0) buffer Out { uint sum; };
        layout(binding = 1) uniform sampler2D image;
        layout(binding = 2) uniform sampler2D white;
        shared uint texel;
        void main()
        {
            if (gl_LocalInvocationIndex == 0)
                texel = packUnorm4x8(textureLod(image, vec2(0), 1) * texelFetch(white, ivec2(1), 0));
            barrier();
            atomicAdd(sum, texel);
        })",
                .bindings = {storage_buffer(out), sampled(image.view, make_sampler()),
                             sampled(white.view, make_sampler())},
                .groups = {8});
    assert_words(out.data, 4 * 32 * 8);
}

static void render(void)
{
    open_canvas(100, 100, 4, .depth_format = VK_FORMAT_D16_UNORM);
    draw(rectangle(-1e6F, -1e6F, 1e6F, 1e6F, 0, 1), ADDING);
    draw(VERTICES({0, 0, 0, 2}), ADDING, .patch_size = 1, .tess_control = R"(
        layout(vertices = 1) out;
        layout(location = 0) in float level[];
        void main() { gl_TessLevelOuter = float[](1, 2, 3, 4); gl_TessLevelInner = float[](level[0], 5); })",
         .tess_evaluation =
             "layout(quads) in; void main() { gl_Position = vec4(gl_TessCoord.xy * 2 - 1, 0, 1); }",
         .geometry = R"(
        layout(triangles) in;
        layout(triangle_strip, max_vertices = 3) out;
        layout(location = 0) out float value;
        void main() { for (int i = 0; i < 3; i++) { gl_Position = gl_in[i].gl_Position; value = 2; EmitVertex(); } })");
    assert_filled(3);
}

void run_workload(void)
{
    run_compute_workload();
    render();
}

size_t count_mappings(const char *text)
{
    FILE *maps = fopen("/proc/self/maps", "r");
    assert_non_null(maps);
    size_t count = 0;
    for (char line[4400]; fgets(line, sizeof line, maps);)
        count += strstr(line, text) != NULL;
    (void)fclose(maps);
    return count;
}

bool tells_of_shortage(const char *message)
{
    return strstr(message, "VkResult -1 from") || strstr(message, "VkResult -2 from vkAllocateMemory");
}
