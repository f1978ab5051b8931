/* The demo. Renders the scene in a few passes and writes a PNG:
 * textures, shadow map, sky probe, scene probe, floor mirror, multisampled view, tone mapping.
 * Or it traces paths, in place of all but the first and the last. */
#include "traced.h"

#include <png.h>
#include <stdio.h>
#include <stdlib.h>

enum {
    WIDTH = 1280,
    HEIGHT = 720,
    SAMPLES = 4,
    SHADOW_SIZE = 2048,
    PROBE_SIZE = 256,
    PATH_GROUP_SIDE = 8,
    MAX_PATHS = 10000,
    MAX_SHADER_BYTES = 1 << 17
};
static const VkFormat HDR = VK_FORMAT_R16G16B16A16_SFLOAT, DEPTH = VK_FORMAT_D32_SFLOAT;

/* Pushed as constants. `right` and `down` lead from `forward` to the edges of the picture. */
typedef struct {
    alignas(16) Vector eye, forward, right, down;
    float mirror_strength;
} View;

typedef struct {
    Pipeline sky, object, floor;
} Pipelines;

typedef struct {
    Scene scene;
    Image stone, floor, shadow;
    VkSampler repeating, clamping, nearest, comparing;
} Demo;

static void fail(const char *message)
{
    (void)fprintf(stderr, "demo: %s\n", message);
    exit(EXIT_FAILURE);
}

static Spirv load_shader(VkShaderStageFlagBits stage, const char *name)
{
    char path[4096];
    (void)snprintf(path, sizeof path, "%s/%s.spv", SHADER_FOLDER, name);
    FILE *file = fopen(path, "rb");
    if (!file)
        gpu_fail("cannot read %s", path);
    uint32_t *words = scratch(MAX_SHADER_BYTES);
    Spirv code = {words, fread(words, 1, MAX_SHADER_BYTES, file)};
    (void)fclose(file);
    if (code.size == MAX_SHADER_BYTES)
        gpu_fail("%s is too large", path);
    return code;
}

static Image make_mipped(VkFormat format, uint32_t width, uint32_t height)
{
    return make_image(format, width, height, .levels = 32 - __builtin_clz(MIN(width, height)));
}

/* The first level of one layer, to render to. */
static Image top_of(Image image, uint32_t layer)
{
    image.view = make_view(image, .viewType = VK_IMAGE_VIEW_TYPE_2D, .subresourceRange = {0, 0, 1, layer, 1});
    image.layers = image.levels = 1;
    return image;
}

/* Runs a fragment shader over an image and fills its smaller levels. */
static Image paint(Image image, const char *shader, Set set)
{
    Pipeline pipeline = make_graphics_pipeline("cover.vert", .fragment = shader, .sets = {set.layout},
                                               .colors = {image.format});
    begin_rendering(.colors[0].image = top_of(image, 0));
    bind_pipeline(pipeline);
    if (set.handle)
        bind_set(pipeline, 0, set.handle);
    vkCmdDraw(gpu.commands, 3, 1, 0, 0);
    end_rendering();
    generate_mips(image);
    return image;
}

static Set make_lighting(const Demo *demo, Image probe, Image mirror)
{
    return make_set(inline_block(demo->scene.occluders, sizeof demo->scene.occluders),
                    sampled(demo->stone.view, demo->repeating), sampled(demo->floor.view, demo->repeating),
                    sampled(demo->shadow.view, demo->nearest), sampled(demo->shadow.view, demo->comparing),
                    sampled(probe.view, demo->clamping), sampled(mirror.view, demo->clamping));
}

static GraphicsOptions mesh_options(const Demo *demo, Set lighting)
{
    return (GraphicsOptions){
        .sets = {lighting.layout, demo->scene.objects[0].set.layout},
        .vertex_stride = sizeof(Vertex),
        .attributes = {{VK_FORMAT_R32G32B32_SFLOAT, offsetof(Vertex, position)},
                       {VK_FORMAT_R32G32B32_SFLOAT, offsetof(Vertex, normal)}},
        .depth_stencil = {.depthTestEnable = true,
                          .depthWriteEnable = true,
                          .depthCompareOp = VK_COMPARE_OP_LESS_OR_EQUAL},
        .depth_format = DEPTH,
    };
}

static Pipelines make_pipelines(const Demo *demo, Set lighting, uint32_t samples)
{
    Pipelines pipelines;
    GraphicsOptions options = mesh_options(demo, lighting);
    options.multisample.rasterizationSamples = samples;
    options.colors[0] = HDR;
    options.vertex = "object.vert";
    options.fragment = "object.frag";
    pipelines.object = kit_graphics_pipeline(&options);
    options.fragment = "floor.frag";
    pipelines.floor = kit_graphics_pipeline(&options);
    memset(options.attributes, 0, sizeof options.attributes);
    options.vertex = "cover.vert";
    options.fragment = "sky.frag";
    pipelines.sky = kit_graphics_pipeline(&options);
    return pipelines;
}

static void draw_objects(const Scene *scene, Pipeline pipeline, Role roles)
{
    bind_pipeline(pipeline);
    for (const Object *object = scene->objects; object != scene->objects + scene->object_count; object++) {
        if (object->role & roles) {
            bind_set(pipeline, 1, object->set.handle);
            mesh_draw(&object->mesh);
        }
    }
}

static void draw_shadow_map(const Demo *demo, Set lighting)
{
    GraphicsOptions options = mesh_options(demo, lighting);
    options.vertex = "shadow.vert";
    Pipeline pipeline = kit_graphics_pipeline(&options);
    begin_rendering(.depth_stencil = {demo->shadow, .clear.depthStencil.depth = 1});
    draw_objects(&demo->scene, pipeline, ROLE_SURROUNDINGS | ROLE_CENTREPIECE);
    end_rendering();
}

/* Every view is multisampled, and resolved into `target`. */
static void draw_view(const Demo *demo, const Pipelines *pipelines, Set lighting, View view, Role roles,
                      Image target)
{
    Image color = make_image(HDR, target.width, target.height, .samples = SAMPLES,
                             .usage = VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT);
    Image depth = make_image(DEPTH, target.width, target.height, .samples = SAMPLES,
                             .usage = VK_IMAGE_USAGE_DEPTH_STENCIL_ATTACHMENT_BIT);
    begin_rendering(.colors[0] = {color, target, .discard = true},
                    .depth_stencil = {depth, .clear.depthStencil.depth = 1, .discard = true});
    bind_set(pipelines->sky, 0, lighting.handle);
    push_constants(pipelines->sky, &view, sizeof view);
    draw_objects(&demo->scene, pipelines->object, roles & ~ROLE_FLOOR);
    draw_objects(&demo->scene, pipelines->floor, roles & ROLE_FLOOR);
    bind_pipeline(pipelines->sky);
    vkCmdDraw(gpu.commands, 3, 1, 0, 0);
    end_rendering();
}

static Image make_probe(void)
{
    return make_image(HDR, PROBE_SIZE, PROBE_SIZE, .layers = 6, .levels = 32 - __builtin_clz(PROBE_SIZE),
                      .flags = VK_IMAGE_CREATE_CUBE_COMPATIBLE_BIT);
}

/* A cube map of what the knot sees. It lights the scene, and shiny things reflect it. */
static Image draw_probe(const Demo *demo, const Pipelines *pipelines, Set lighting, Role roles)
{
    static const Vector faces[6][3] = {
        {{1, 0, 0}, {0, 0, -1}, {0, -1, 0}}, {{-1, 0, 0}, {0, 0, 1}, {0, -1, 0}},
        {{0, 1, 0}, {1, 0, 0}, {0, 0, 1}},   {{0, -1, 0}, {1, 0, 0}, {0, 0, -1}},
        {{0, 0, 1}, {1, 0, 0}, {0, -1, 0}},  {{0, 0, -1}, {-1, 0, 0}, {0, -1, 0}},
    };
    Image probe = make_probe();
    for (uint32_t face = 0; face < 6; face++) {
        View view = {demo->scene.centre, faces[face][0], faces[face][1], faces[face][2]};
        draw_view(demo, pipelines, lighting, view, roles, top_of(probe, face));
    }
    generate_mips(probe);
    return probe;
}

static View look_at(Vector eye, Vector target, float half_width)
{
    Vector forward = normalize(subtract(target, eye)), right = normalize(cross(forward, (Vector){0, 1, 0}));
    return (View){eye, forward, scale(right, half_width),
                  scale(cross(forward, right), half_width * HEIGHT / WIDTH), 1};
}

static View camera(void)
{
    return look_at((Vector){0, 2.05F, 7.2F}, (Vector){0, 1.13F, 0}, 0.57F);
}

static View mirrored_in_floor(View view)
{
    view.eye.y *= -1;
    view.forward.y *= -1;
    view.right.y *= -1;
    view.down.y *= -1;
    return view;
}

static void prepare(Demo *demo)
{
    const VkSamplerAddressMode clamp = VK_SAMPLER_ADDRESS_MODE_CLAMP_TO_EDGE;
    VkSamplerCreateInfo linear = {.magFilter = VK_FILTER_LINEAR,
                                  .minFilter = VK_FILTER_LINEAR,
                                  .mipmapMode = VK_SAMPLER_MIPMAP_MODE_LINEAR};
    VkSamplerCreateInfo repeating = linear;
    repeating.anisotropyEnable = true;
    repeating.maxAnisotropy = 8;
    demo->repeating = kit_sampler(repeating);
    linear.addressModeU = linear.addressModeV = clamp;
    demo->clamping = kit_sampler(linear);
    linear.compareEnable = true;
    linear.compareOp = VK_COMPARE_OP_LESS_OR_EQUAL;
    demo->comparing = kit_sampler(linear);
    demo->nearest = make_sampler(.addressModeU = clamp, .addressModeV = clamp);

    scene_build(&demo->scene);
    demo->stone = paint(make_mipped(VK_FORMAT_R8G8B8A8_UNORM, 1024, 1024), "stone.frag", (Set){0});
    demo->floor = paint(make_mipped(VK_FORMAT_R8G8B8A8_SRGB, 2048, 2048), "inlay.frag",
                        make_set(sampled(demo->stone.view, demo->repeating)));
    demo->shadow = make_image(DEPTH, SHADOW_SIZE, SHADOW_SIZE);
}

static Image rasterise(const Demo *demo)
{
    /* Each pass is lit by the one before it. The first draws only the sky, which reads nothing. */
    Image mirror = make_mipped(HDR, WIDTH, HEIGHT), frame = make_mipped(HDR, WIDTH, HEIGHT),
          none = demo->stone;
    Set unlit = make_lighting(demo, make_probe(), none);
    Pipelines pipelines = make_pipelines(demo, unlit, SAMPLES);
    draw_shadow_map(demo, unlit);
    Image sky = draw_probe(demo, &pipelines, unlit, 0);
    Image probe =
        draw_probe(demo, &pipelines, make_lighting(demo, sky, none), ROLE_SURROUNDINGS | ROLE_FLOOR);

    View view = camera();
    Role standing = ROLE_SURROUNDINGS | ROLE_CENTREPIECE;
    draw_view(demo, &pipelines, make_lighting(demo, probe, none), mirrored_in_floor(view), standing,
              top_of(mirror, 0));
    generate_mips(mirror);
    draw_view(demo, &pipelines, make_lighting(demo, probe, mirror), view, standing | ROLE_FLOOR,
              top_of(frame, 0));
    return frame;
}

static Image trace_paths(const Demo *demo, uint32_t paths)
{
    Image sums = make_image(VK_FORMAT_R32G32B32A32_SFLOAT, WIDTH, HEIGHT),
          frame = make_mipped(HDR, WIDTH, HEIGHT);
    Set images =
        make_set(sampled(demo->stone.view, demo->repeating), sampled(demo->floor.view, demo->clamping),
                 storage_image(sums.view), storage_image(top_of(frame, 0).view));
    Set scene = make_traced_set(&demo->scene);
    Pipeline pipeline = make_compute_pipeline("paths.comp", .sets = {images.layout, scene.layout});
    struct {
        View view;
        uint32_t earlier_paths;
    } pass = {camera()};
    for (; pass.earlier_paths < paths; pass.earlier_paths++) {
        bind_pipeline(pipeline);
        bind_set(pipeline, 0, images.handle);
        bind_set(pipeline, 1, scene.handle);
        push_constants(pipeline, &pass, sizeof pass);
        vkCmdDispatch(gpu.commands, WIDTH / PATH_GROUP_SIDE, HEIGHT / PATH_GROUP_SIDE, 1);
        submit();
    }
    return frame;
}

static Image develop(const Demo *demo, Image frame)
{
    generate_mips(frame);
    return paint(make_image(VK_FORMAT_R8G8B8A8_SRGB, WIDTH, HEIGHT), "develop.frag",
                 make_set(sampled(frame.view, demo->clamping)));
}

static uint32_t parse_paths(const char *text)
{
    char *end;
    long paths = strtol(text, &end, 10);
    if (*end || paths < 1 || paths > MAX_PATHS)
        fail("the number of paths goes from 1 to 10000");
    return (uint32_t)paths;
}

int main(int argc, char **argv)
{
    if (argc != 2 && argc != 3)
        fail("give the PNG file to write and, to trace paths, their number for each pixel");
    uint32_t paths = argc == 3 ? parse_paths(argv[2]) : 0;
    const GpuOptions plain = {fail, load_shader, .without_robustness = true};
    const GpuOptions with_rays = {fail, load_shader, .extensions = {TRACING_EXTENSIONS},
                                  .without_robustness = true};
    gpu_open(paths ? &with_rays : &plain);
    Demo *demo = scratch(sizeof *demo);
    prepare(demo);
    const void *pixels = read_image(develop(demo, paths ? trace_paths(demo, paths) : rasterise(demo)));

    png_image png = {
        .version = PNG_IMAGE_VERSION, .width = WIDTH, .height = HEIGHT, .format = PNG_FORMAT_RGBA};
    if (!png_image_write_to_file(&png, argv[1], false, pixels, 0, NULL))
        gpu_fail("cannot write %s: %s", argv[1], png.message);
    printf("%s rendered %s\n", gpu.properties.deviceName, argv[1]);
    gpu_close();
    return EXIT_SUCCESS;
}
