/* Scenes whose bits never change: not with the threads, the instruction set, the cache, the optimisations,
 * check mode or the caller's float mode. Their hashes are in tests/golden.txt. After a change that is meant
 * to alter them, run this program with TEST_UPDATE_GOLDEN=1. Shaders make all geometry that is not exact, so
 * that this file rounds nothing in an odd float mode. */
#include "canvas.h"
#include "rays.h"
#include "scratch.h"

#include <fenv.h>
#include <inttypes.h>
#include <xmmintrin.h>

enum { SIDE = 144, PIXELS = SIDE * SIDE };

static char hashes[4096];

static void note(const char *name, const void *data, size_t size)
{
    uint64_t hash = UINT64_C(0xcbf29ce484222325);
    for (size_t i = 0; i < size; i++)
        hash = (hash ^ ((const uint8_t *)data)[i]) * UINT64_C(0x100000001b3);
    /* A scene that drew nothing would agree with itself too. */
    if (memcmp(data, (const uint8_t *)data + 16, size - 16) == 0)
        fail_msg("%s is blank", name);
    size_t used = strlen(hashes);
    assert_in_range(snprintf(hashes + used, sizeof hashes - used, "%016" PRIx64 " %s\n", hash, name), 0,
                    sizeof hashes - used - 1);
}

static const char noise[] = R"(
    uint noise_bits(uint n) { n = (n ^ n >> 15) * 0x2c1b3c6d + 1; n = (n ^ n >> 12) * 0x297a2d39; return n ^ n >> 15; }
    vec4 noise(uint n) { return vec4(unpackUnorm2x16(noise_bits(2 * n)), unpackUnorm2x16(noise_bits(2 * n + 1))); })";

/* ---- Maths ---- */

static void maths_scenes(void)
{
    enum { SAMPLES = 4096 };
    static const char *const functions[] = {
        "x * y + z",
        "x / y",
        "sqrt(x)",
        "inversesqrt(x)",
        "exp(x)",
        "exp2(x)",
        "log(x)",
        "log2(x)",
        "pow(x, y)",
        "sin(x)",
        "cos(x)",
        "tan(x)",
        "asin(x)",
        "acos(x)",
        "atan(x)",
        "atan(x, y)",
        "sinh(x)",
        "cosh(x)",
        "tanh(x)",
        "asinh(x)",
        "acosh(x)",
        "atanh(x)",
        "mod(x, y)",
        "round(x)",
        "clamp(x, y, z)",
        "mix(x, y, z)",
        "smoothstep(x, y, z)",
        "normalize(v).x",
        "refract(v, v.yzx, x).y",
        "inverse(mat2(v, 1))[0].x",
        "float16_t(x) * float16_t(y)",
        "sqrt(fma(double(x), y, z))",
        "int(x) + uint(y)",
        "subgroupInclusiveAdd(x)",
    };
    const char *body = "";
    for (size_t f = 0; f < COUNT_OF(functions); f++)
        body = text("%sput(%zu, float(%s));\n", body, f, functions[f]);
    Buffer out = make_buffer(.size = COUNT_OF(functions) * SAMPLES * 4);
    run_compute(text(R"(%s
        layout(local_size_x = 64) in;
        layout(binding = 0) buffer Out { uint results[][%u]; };
        void put(uint f, float x) { results[f][gl_GlobalInvocationID.x] = isnan(x) ? ~0u : floatBitsToUint(x); }
        void main()
        {
            uint id = gl_GlobalInvocationID.x;
            vec3 v = id < 3000 ? noise(id).xyz * 8 - 4 : uintBitsToFloat(uvec3(noise_bits(id), noise_bits(~id), id));
            float x = v.x, y = v.y, z = v.z;
            %s
        })",
                     noise, SAMPLES, body),
                .bindings = {storage_buffer(out)}, .groups = {SAMPLES / 64});
    for (size_t f = 0; f < COUNT_OF(functions); f++)
        note(functions[f], (uint32_t *)out.data + f * SAMPLES, SAMPLES * 4);
}

/* ---- Stages ---- */

/* Groups of three vertices, mostly small. Some cross each side of the view volume, and the eye plane. */
static const char scattering_shader[] = R"(
    layout(location = 0) out vec4 tint;
    void main()
    {
        vec4 group = noise(gl_VertexIndex / 3), own = noise(~gl_VertexIndex);
        vec4 offset = (own - 0.5) * (0.1 + 4 * pow(group.w, 60));
        gl_Position = vec4(group.xy * 2.2 - 1.1, group.z, 1) * (0.3 + own.z) + offset;
        gl_PointSize = 1 + 6 * own.x;
        tint = own.wzyx;
    })";

static const char tinting_shader[] = R"(
    layout(location = 0) in vec4 tint;
    layout(location = 0) out vec4 color;
    void main()
    {
        color = tint + fwidth(tint.yzwx) * gl_FragCoord.z;
        if (fract(tint.x * 9) < 0.1)
            discard;
    })";

static const char subdividing_shader[] = R"(
    layout(vertices = 3) out;
    layout(location = 0) in vec4 tints[];
    layout(location = 0) out vec4 corners[];
    void main()
    {
        gl_out[gl_InvocationID].gl_Position = gl_in[gl_InvocationID].gl_Position;
        corners[gl_InvocationID] = tints[gl_InvocationID];
        gl_TessLevelOuter[gl_InvocationID] = 5 * tints[gl_InvocationID].x;
        gl_TessLevelInner[0] = 6 * tints[0].y;
    })";

static const char bulging_shader[] = R"(
    layout(triangles, fractional_odd_spacing) in;
    layout(location = 0) in vec4 corners[];
    layout(location = 0) out vec4 tint;
    void main()
    {
        vec3 weights = sqrt(gl_TessCoord);
        gl_Position = mat3x4(gl_in[0].gl_Position, gl_in[1].gl_Position, gl_in[2].gl_Position) * weights;
        tint = mat3x4(corners[0], corners[1], corners[2]) * gl_TessCoord;
    })";

static const char outlining_shader[] = R"(
    layout(triangles) in;
    layout(line_strip, max_vertices = 4) out;
    layout(location = 0) in vec4 tints[];
    layout(location = 0) out vec4 tint;
    void main()
    {
        for (int i = 0; i < 2 + 2 * tints[0].x; i++) {
            gl_Position = gl_in[i % 3].gl_Position;
            tint = tints[i % 3];
            EmitVertex();
        }
    })";

#define TESTED         \
    .depth_stencil = { \
        .depthTestEnable = VK_TRUE, .depthWriteEnable = VK_TRUE, .depthCompareOp = VK_COMPARE_OP_GREATER}
#define BLENDED .blend[0] = {VK_TRUE, VK_BLEND_FACTOR_SRC_ALPHA, VK_BLEND_FACTOR_ONE_MINUS_SRC_ALPHA}

static const struct {
    const char *name;
    CanvasOptions canvas;
    uint32_t texel_bytes;
    GraphicsOptions pipeline;
} stage_scenes[] = {
    {"triangles",
     {.format = VK_FORMAT_R32G32B32A32_SFLOAT, .depth_format = VK_FORMAT_D32_SFLOAT},
     16,
     {TESTED}},
    {"opaque triangles",
     {.format = VK_FORMAT_B8G8R8A8_UNORM, .depth_format = VK_FORMAT_D16_UNORM},
     4,
     {TESTED,
      .fragment = "layout(location = 0) in vec4 tint; layout(location = 0) out vec4 color; void main() { "
                  "color = tint; }",
      .rasterization = {.depthBiasEnable = VK_TRUE, .depthBiasSlopeFactor = 1.5F}}},
    {"blending bytes", {.format = VK_FORMAT_R8G8B8A8_UNORM}, 4, {BLENDED}},
    {"blending sRGB", {.format = VK_FORMAT_R8G8B8A8_SRGB}, 4, {BLENDED}},
    {"blending halves", {.format = VK_FORMAT_R16G16B16A16_SFLOAT}, 8, {BLENDED}},
    {"4 samples",
     {.samples = 4, .format = VK_FORMAT_R8G8B8A8_UNORM, .depth_format = VK_FORMAT_X8_D24_UNORM_PACK32},
     4,
     {TESTED}},
    {"8 samples, each shaded",
     {.samples = 8, .format = VK_FORMAT_B10G11R11_UFLOAT_PACK32},
     4,
     {.multisample = {.sampleShadingEnable = VK_TRUE,
                      .minSampleShading = 1,
                      .alphaToCoverageEnable = VK_TRUE}}},
    {"points", {0}, 4, {.points = true}},
    {"wide lines", {0}, 4, {.topology = VK_PRIMITIVE_TOPOLOGY_LINE_LIST, .rasterization.lineWidth = 2.5F}},
    {"tessellation",
     {0},
     4,
     {.patch_size = 3, .tess_control = subdividing_shader, .tess_evaluation = bulging_shader}},
    {"geometry", {0}, 4, {.geometry = outlining_shader}},
};

static void draw_stage_scenes(void)
{
    for (size_t i = 0; i < COUNT_OF(stage_scenes); i++) {
        CanvasOptions target = stage_scenes[i].canvas;
        GraphicsOptions pipeline = stage_scenes[i].pipeline;
        target.width = target.height = SIDE;
        target.clear.color = (VkClearColorValue){{0.1F, 0.2F, 0.3F, 0.7F}};
        pipeline.vertex = text("%s%s", noise, scattering_shader);
        pipeline.fragment = pipeline.fragment ? pipeline.fragment : tinting_shader;
        harness_open_canvas(&target);
        harness_draw((Vertices){scratch(3000 * sizeof(Vertex)), 3000}, pipeline);
        note(stage_scenes[i].name, close_canvas(), PIXELS * stage_scenes[i].texel_bytes);
        if (target.depth_format && !target.samples)
            note(text("%s: depth", stage_scenes[i].name), read_image(canvas.depth), PIXELS * 2);
    }
}

/* ---- Filters ---- */

static Image noisy_image(ImageOptions options)
{
    uint64_t seed = options.format;
    options.width = options.height = 32;
    options.size = 32 * 32 * 8 * MAX(options.depth, 1) * MAX(options.layers, 1);
    uint32_t *words = scratch(options.size);
    for (size_t i = 0; i < options.size / 4; i++)
        words[i] =
            random_bits(&seed) & (options.format == VK_FORMAT_R16G16B16A16_SFLOAT ? 0xbfffbfff : UINT32_MAX);
    options.data = words;
    Image image = kit_image(&options);
    generate_mips(image);
    return image;
}

/* A floor in perspective, which runs from magnification to the smallest level. */
static void sample_floor(const char *name, const char *type, const char *lookup, Image image,
                         VkSamplerCreateInfo sampler)
{
    const char *shader = text(R"(
        layout(location = 0) in vec2 uv;
        layout(location = 0) out vec4 color;
        layout(binding = 0) uniform %s image;
        void main() { vec3 at = vec3(uv.x - 0.4, 0.3 + 0.1 * uv.x, 0.4 - uv.y) / (uv.y + 0.01); color = vec4(%s); })",
                              type, lookup);
    Image target = make_image(VK_FORMAT_R32G32B32A32_SFLOAT, 64, 64);
    note(name,
         run_fragment(shader, .bindings = {sampled(image.view, kit_sampler(sampler))}, .target = target),
         64 * 64 * 16);
}

static void filter_scenes(void)
{
    const VkSamplerCreateInfo linear = {.magFilter = VK_FILTER_LINEAR, .minFilter = VK_FILTER_LINEAR};
    VkSamplerCreateInfo trilinear = linear, shadow = linear, edges = linear, least = linear;
    trilinear.mipmapMode = VK_SAMPLER_MIPMAP_MODE_LINEAR;
    VkSamplerCreateInfo anisotropic = trilinear;
    anisotropic.anisotropyEnable = shadow.compareEnable = VK_TRUE;
    anisotropic.maxAnisotropy = 16;
    shadow.compareOp = VK_COMPARE_OP_LESS;
    edges.addressModeU = VK_SAMPLER_ADDRESS_MODE_MIRRORED_REPEAT;
    edges.addressModeV = VK_SAMPLER_ADDRESS_MODE_CLAMP_TO_BORDER;
    least.pNext = &(VkSamplerReductionModeCreateInfo){VK_STRUCTURE_TYPE_SAMPLER_REDUCTION_MODE_CREATE_INFO,
                                                      .reductionMode = VK_SAMPLER_REDUCTION_MODE_MIN};
    const struct {
        const char *name;
        ImageOptions image;
        VkSamplerCreateInfo sampler;
    } planes[] = {
        {"nearest", {.levels = 6}},
        {"bilinear", {.levels = 6}, linear},
        {"trilinear", {.levels = 6}, trilinear},
        {"anisotropic", {.levels = 6}, anisotropic},
        {"mirror and border", {0}, edges},
        {"minimum", {VK_FORMAT_R16_UNORM}, least},
        {"filtering sRGB", {VK_FORMAT_R8G8B8A8_SRGB, .levels = 6}, trilinear},
        {"filtering halves", {VK_FORMAT_R16G16B16A16_SFLOAT, .levels = 6}, trilinear},
        {"BC7", {VK_FORMAT_BC7_UNORM_BLOCK}, linear},
        {"ETC2", {VK_FORMAT_ETC2_R8G8B8A8_UNORM_BLOCK}, linear},
        {"ASTC", {VK_FORMAT_ASTC_4x4_UNORM_BLOCK}, linear},
    };
    for (size_t i = 0; i < COUNT_OF(planes); i++)
        sample_floor(planes[i].name, "sampler2D", "texture(image, at.xy)", noisy_image(planes[i].image),
                     planes[i].sampler);
    sample_floor("gather and level", "sampler2D",
                 "textureGather(image, at.xy, 1) + textureQueryLod(image, at.xy).y",
                 noisy_image((ImageOptions){0}), linear);
    sample_floor("shadow", "sampler2DShadow", "texture(image, at)",
                 noisy_image((ImageOptions){VK_FORMAT_D16_UNORM}), shadow);
    sample_floor("volume", "sampler3D", "texture(image, at)",
                 noisy_image((ImageOptions){.depth = 8, .levels = 4}), trilinear);
    sample_floor(
        "cube", "samplerCube", "texture(image, at)",
        noisy_image((ImageOptions){.layers = 6, .levels = 6, .flags = VK_IMAGE_CREATE_CUBE_COMPATIBLE_BIT}),
        trilinear);
}

/* ---- Rays and meshes ---- */

static void ray_scene(void)
{
    enum { TRIANGLES = 4500, RAYS = 1024 };
    uint64_t seed = 1;
    Structure mesh = build_structure(random_triangles(&seed, TRIANGLES), .count = TRIANGLES, .doubted = 900);
    Instance instances[] = {instance_of(mesh), instance_of(mesh), instance_of(mesh)};
    instances[2].transform =
        (VkTransformMatrixKHR){{{0.75F, 0.5F, 0, 1}, {-0.5F, 0.75F, 0.25F}, {0, 0.125F, 1.5F}}};
    Structure scene = build_structure(.instances = instances, .count = COUNT_OF(instances));
    note("rays", cast(make_pipeline_caster(), scene, random_rays(&seed, RAYS), RAYS), RAYS * sizeof(Hit));
}

static void mesh_scene(void)
{
    open_canvas(SIDE, SIDE, .format = VK_FORMAT_R32G32B32A32_SFLOAT);
    use_pipeline(.mesh = text("#extension GL_EXT_mesh_shader : enable\n%s%s", noise, R"(
        layout(local_size_x = 20) in;
        layout(triangles, max_vertices = 20, max_primitives = 20) out;
        layout(location = 0) out vec4 shade[];
        layout(location = 1) perprimitiveEXT out vec4 tint[];
        void main()
        {
            uint i = gl_LocalInvocationIndex, id = gl_GlobalInvocationID.x;
            SetMeshOutputsEXT(20, 20);
            gl_MeshVerticesEXT[i].gl_Position = vec4(noise(~gl_WorkGroupID.x).xy * 2 - 1.3, -0.1, 0.7) + 0.6 * noise(id);
            gl_PrimitiveTriangleIndicesEXT[i] = (i + uvec3(0, 1, 2)) % 20;
            shade[i] = noise(id + 1000);
            tint[i] = noise(id + 2000);
        })"),
                 .fragment = R"(
        #extension GL_EXT_mesh_shader : enable
        layout(location = 0) in vec4 shade;
        layout(location = 1) perprimitiveEXT in vec4 tint;
        layout(location = 0) out vec4 color;
        void main() { color = shade * tint; })",
                 ADDING);
    GPU_COMMAND(vkCmdDrawMeshTasksEXT)(gpu.commands, 24, 1, 1);
    note("meshes", close_canvas(), PIXELS * 16);
}

/* ---- The conditions ---- */

static void check_scenes(const char *isa, const char *threads)
{
    setenv("INLAY_ISA", isa, true);
    setenv("INLAY_THREADS", threads, true);
    setenv("INLAY_CACHE", "cache", true);
    harness_set_up(NULL);
    tolerate("UNASSIGNED-CoreValidation-Shader-OutputNotConsumed");
    hashes[0] = '\0';
    maths_scenes();
    draw_stage_scenes();
    filter_scenes();
    reopen_gpu(.extensions = {RAY_EXTENSIONS, "VK_EXT_mesh_shader", "VK_KHR_fragment_shading_rate"});
    ray_scene();
    mesh_scene();
    assert_int_equal(harness_tear_down(NULL), 0);
    assert_int_not_equal(count_files("cache/*"), 0);

    if (getenv("TEST_UPDATE_GOLDEN")) {
        write_file(GOLDEN_FILE, hashes);
        unsetenv("TEST_UPDATE_GOLDEN"); /* the other conditions must still agree */
    }
    const char *golden = read_file(GOLDEN_FILE);
    for (const char *line = hashes; *line; line = strchr(line, '\n') + 1)
        if (!memmem(golden, strlen(golden), line, strcspn(line, "\n")))
            print_error("with %s and %s threads: %.*s\n", isa, threads, (int)strcspn(line, "\n"), line);
    assert_true(strcmp(hashes, golden) == 0);
}

/* The first run compiles, and the others find their code on the disk. */
static void check_instruction_set(const char *isa)
{
    check_scenes(isa, "2");
    check_scenes(isa, "1");
    check_scenes(isa, "7");
}

SCRATCH_TEST(avx512)
{
    check_instruction_set("avx512");
}

SCRATCH_TEST(avx2)
{
    check_instruction_set("avx2");
}

SCRATCH_TEST(baseline)
{
    check_instruction_set("baseline");
}

static void check_setting(const char *name, const char *value)
{
    setenv(name, value, true);
    check_scenes("avx512", "2");
    unsetenv(name);
}

SCRATCH_TEST(without_optimisations)
{
    check_setting("INLAY_OPTIMISE", "0");
}

SCRATCH_TEST(with_general_or_specialised_kernels_alone)
{
    check_setting("INLAY_SPECIALISE", "never");
    check_setting("INLAY_SPECIALISE", "always");
}

SCRATCH_TEST(in_check_mode)
{
    check_setting("INLAY_CHECK", "1");
}

SCRATCH_TEST(a_caller_that_rounds_up_and_flushes_denormals)
{
    enum { FLUSH_RESULTS_AND_INPUTS = 0x8040 };
    fesetround(FE_UPWARD);
    _mm_setcsr(_mm_getcsr() | FLUSH_RESULTS_AND_INPUTS);
    check_scenes("avx512", "2");
    assert_int_equal(_mm_getcsr() & (FLUSH_RESULTS_AND_INPUTS | _MM_ROUND_MASK),
                     FLUSH_RESULTS_AND_INPUTS | _MM_ROUND_UP);
    fesetenv(FE_DFL_ENV);
}
