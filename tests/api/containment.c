/* Faulty shaders and draws cannot reach beyond what was bound, with the robustness features or without. */
#include "canvas.h"
#include "descriptors.h"

#include <float.h>
#include <math.h>

enum { GUARD_BYTES = 4096, GUARD = 0x5a };

/* Just beyond the end, negative, and far enough to wrap when multiplied by a size. */
static const int32_t wild[16] = {64,        65,        1000,    65536,         -1,      -64,     -100000,
                                 1 << 24,   1 << 28,   1 << 29, (1 << 30) - 1, 1 << 30, 3 << 29, INT32_MAX,
                                 INT32_MIN, -(1 << 30)};

/* Runs `body` with each wild index as `i`: in all lanes at once, in one lane each, and rising across the
 * lanes. Returns all the bits that it gave to see(). `set` is set 0. */
static uint32_t run_wild(const char *declarations, const char *body, Set set)
{
    Buffer seen = make_buffer(.size = 4);
    Set own = make_set(storage_buffer(seen), storage_buffer(make_buffer(.size = sizeof wild, .data = wild)));
    run_compute(text(R"(
        layout(local_size_x = 16) in;
        layout(set = 1, binding = 0) buffer Seen { uint seen; };
        layout(set = 1, binding = 1) buffer Wild { int wild[16]; };
        %s
        void see(uint word) { atomicOr(seen, word); }
        void try(int i) { %s }
        void main()
        {
            int lane = int(gl_LocalInvocationIndex);
            try(wild[gl_WorkGroupID.x]);
            try(wild[lane]);
            try(wild[gl_WorkGroupID.x] + lane);
        })",
                     declarations, body),
                .sets = {set, own}, .groups = {COUNT_OF(wild)});
    return *(uint32_t *)seen.data;
}

/* A range of zeros in the middle of a buffer. */
static Binding guarded(Buffer *whole, VkDescriptorType type, uint32_t bytes)
{
    *whole = make_buffer(.size = 2 * GUARD_BYTES + bytes);
    memset(whole->data, GUARD, whole->size);
    memset((uint8_t *)whole->data + GUARD_BYTES, 0, bytes);
    return (Binding){type, 1, {whole->handle, GUARD_BYTES, bytes}};
}

static void assert_guards(Buffer whole)
{
    const uint8_t *bytes = whole.data;
    for (size_t i = 0; i < GUARD_BYTES; i++)
        assert_true(bytes[i] == GUARD && bytes[whole.size - 1 - i] == GUARD);
}

#define CONTAINED(name)                         \
    static void name##_body(void);              \
    TEST(name)                                  \
    {                                           \
        name##_body();                          \
        reopen_gpu(.without_robustness = true); \
        name##_body();                          \
    }                                           \
    static void name##_body(void)

CONTAINED(buffers)
{
    Buffer words, vectors, uniform;
    Set set = make_set(guarded(&words, STORAGE, 256), guarded(&vectors, STORAGE, 250),
                       guarded(&uniform, UNIFORM, 256));
    uint32_t seen = run_wild(R"(layout(binding = 0) buffer Words { uint words[]; };
                                layout(binding = 1) buffer Vectors { uvec4 vectors[]; };
                                layout(binding = 2) uniform Uniform { uvec4 constants[1000]; };)",
                             R"(see(words[i]); see(vectors[i].w); see(constants[i].x); see(vectors[15].w);
                                see(atomicAdd(words[i], 0)); atomicExchange(words[i], 0);
                                words[i] = 0; vectors[i] = uvec4(0); vectors[15] = uvec4(0);)",
                             set);
    assert_int_equal(seen, 0);
    assert_guards(words);
    assert_guards(vectors);
}

CONTAINED(inline_blocks_and_push_constants)
{
    uint8_t guard[256];
    memset(guard, GUARD, sizeof guard);
    Set set = make_set(inline_block(guard, sizeof guard), inline_block(scratch(64), 64),
                       inline_block(guard, sizeof guard));
    assert_int_equal(run_wild(R"(layout(binding = 1) uniform Block { uvec4 block[100]; };
                                 layout(push_constant) uniform Pushed { uint pushed[4]; };)",
                              "see(block[i].x); see(block[4].x); see(block[99].w); see(pushed[i]);", set),
                     0);
}

CONTAINED(private_and_shared_arrays)
{
    /* Only the arrays between are written with 1, and the others are shown. */
    uint32_t seen = run_wild("shared uint before[64], between[64], after[64];", R"(
        uint low[20], middle[20], high[20], few[3];
        uvec4 vector = uvec4(1);
        mat3 matrix = mat3(0);
        for (int k = 0; k < 20; k++)
            low[(k + wild[0]) % 20] = high[(k + wild[0]) % 20] = 2;
        for (int k = 0; k < 64; k++)
            before[k] = after[k] = 2;
        middle[i] = few[i] = vector[i] = between[i] = 1;
        matrix[i][i] = 1;
        atomicOr(between[i], 1);
        see((middle[i] | few[i] | vector[i] | between[i] | uint(matrix[i][i])) & ~1u);
        for (int k = 0; k < 64; k++)
            see((low[k % 20] | high[k % 20] | before[k] | after[k]) ^ 2);)",
                             make_set(inline_block(wild, 4)));
    assert_int_equal(seen, 0);
}

TEST(unwritten_memory_shows_nothing_of_earlier_invocations)
{
    Buffer out = make_buffer(.size = 8);
    run_compute(R"(
        layout(local_size_x = 32) in;
        layout(binding = 0) buffer Out { uint seen, zero; };
        shared uint together[32];
        void main()
        {
            uint id = gl_LocalInvocationIndex, own[32];
            atomicOr(seen, own[zero] | together[id]);
            own[zero] = together[id] = id + 1;
        })",
                .bindings = {storage_buffer(out)}, .groups = {500});
    assert_words(out.data, 0);
}

CONTAINED(images)
{
    Image image = make_image(VK_FORMAT_R32_UINT, 8, 8, .layers = 3, .levels = 2);
    uint32_t texels[3][64] = {0};
    memset(texels[0], GUARD, sizeof texels[0]);
    memset(texels[2], GUARD, sizeof texels[2]);
    write_image(image, texels, sizeof texels);
    VkImageView layer =
        make_view(image, .viewType = VK_IMAGE_VIEW_TYPE_2D_ARRAY,
                  .subresourceRange = {.levelCount = 1, .baseArrayLayer = 1, .layerCount = 1});
    VkImageView cube = make_image(.width = 4, .height = 4, .layers = 6, .levels = 3,
                                  .flags = VK_IMAGE_CREATE_CUBE_COMPATIBLE_BIT)
                           .view;
    VkSampler sampler = make_sampler(.magFilter = VK_FILTER_LINEAR, .minFilter = VK_FILTER_LINEAR,
                                     .anisotropyEnable = VK_TRUE, .maxAnisotropy = 16,
                                     .mipmapMode = VK_SAMPLER_MIPMAP_MODE_LINEAR);
    Set set = make_set(
        storage_image(layer), sampled(layer, make_sampler()), sampled(cube, sampler),
        sampled(make_image(.width = 5, .height = 3, .levels = 2).view, sampler),
        storage_texels(make_buffer_view(make_buffer(.size = 16), VK_FORMAT_R32_UINT)),
        sampled(make_image(.width = 2, .height = 2, .samples = 4, .usage = VK_IMAGE_USAGE_SAMPLED_BIT).view,
                sampler));
    uint32_t seen = run_wild(R"(layout(binding = 0, r32ui) uniform uimage2DArray stored;
                                layout(binding = 1) uniform usampler2DArray layers;
                                layout(binding = 2) uniform samplerCube cube;
                                layout(binding = 3) uniform sampler2D plane;
                                layout(binding = 4, r32ui) uniform uimageBuffer texels;
                                layout(binding = 5) uniform sampler2DMS samples;)",
                             R"(
        for (int axis = 0; axis < 3; axis++) {
            ivec3 at = ivec3(0);
            at[axis] = i;
            see(imageLoad(stored, at).x | imageAtomicAdd(stored, at, 0) | texelFetch(layers, at, 0).x);
            imageStore(stored, at, uvec4(0));
            for (int kind = 0; kind < 4; kind++) {
                vec3 far = vec3(at) * float[](1, 1e30, 1e38 * i, 0.0 / (i - i))[kind];
                see(textureLod(layers, far, far.x).x | textureGatherOffset(layers, far, at.xy).x);
                see(uint(textureGrad(cube, far, far, far.yzx).x + textureLod(cube, far, far.y).x > 0));
                see(uint(textureGrad(plane, far.xy, far.yz, far.zx).x + textureLod(plane, far.xy, far.z).x > 0));
            }
        }
        see(texelFetch(layers, ivec3(0), i).x | imageLoad(texels, i).x | imageAtomicAdd(texels, i, 0));
        see(uint(texelFetch(samples, ivec2(1), i).x) | textureSize(layers, i).z / 2);
        imageStore(texels, i, uvec4(0));)",
                             set);
    assert_int_equal(seen, 0);
    assert_memory_equal(read_image(image), texels, sizeof texels);
}

static const char descriptor_arrays[] = R"(
    layout(binding = 1) buffer Buffer { uint word; } buffers[];
    layout(binding = 2) uniform usampler2D images[];
    layout(binding = 3) uniform usamplerBuffer texels[];)";

CONTAINED(descriptor_arrays_and_unwritten_descriptors)
{
    Set set = allocate_exactly(declare({0, STORAGE, 1}, {1, STORAGE, 2, PARTIAL}, {2, COMBINED, 2, PARTIAL},
                                       {3, TEXELS, 100, PARTIAL | VARIABLE}),
                               2);
    write_binding(set.handle, 0, 0, storage_buffer(buffer_of(GUARD)));
    const char *use = R"(see(buffers[nonuniformEXT(i)].word); buffers[nonuniformEXT(i)].word = 1;
                         see(textureLod(images[nonuniformEXT(i)], vec2(0), 0).x);
                         see(texelFetch(texels[nonuniformEXT(i)], 0).x);)";
    assert_int_equal(run_wild(descriptor_arrays, text("%s i &= 1; %s", use, use), set), 0);
}

CONTAINED(mutable_slots_read_as_every_type)
{
    Image image = make_image(VK_FORMAT_R32_UINT, 4, 4);
    VkBufferView view = make_buffer_view(make_buffer(.size = 64), VK_FORMAT_R32_UINT);
    const Binding contents[] = {storage_buffer(make_buffer(.size = 64)), storage_image(image.view),
                                storage_texels(view), sampled(image.view, VK_NULL_HANDLE),
                                sampled(VK_NULL_HANDLE, make_sampler())};
    Set set = allocate_exactly(
        declare({0, MUTABLE, 8, PARTIAL,
                 ANY_OF(STORAGE, VK_DESCRIPTOR_TYPE_STORAGE_IMAGE, VK_DESCRIPTOR_TYPE_STORAGE_TEXEL_BUFFER,
                        SAMPLED, VK_DESCRIPTOR_TYPE_SAMPLER)}),
        0);
    for (uint32_t i = 0; i < COUNT_OF(contents); i++)
        write_binding(set.handle, 0, i, contents[i]);
    uint32_t seen = run_wild(R"(layout(binding = 0) buffer Buffer { uint words[]; } buffers[];
                                layout(binding = 0, r32ui) uniform uimage3D volumes[];
                                layout(binding = 0, r32ui) uniform uimageBuffer texels[];
                                layout(binding = 0) uniform utextureCubeArray cubes[];
                                layout(binding = 0) uniform utexture2D planes[];
                                layout(binding = 0) uniform sampler samplers[];)",
                             R"(
        for (int k = 0; k < 36; k++) {
            int at = i % 20, a = k % 6, b = k / 6;
            see(buffers[a].words[at] | imageLoad(volumes[a], ivec3(at)).x | imageLoad(texels[a], at).x);
            see(imageAtomicOr(volumes[a], ivec3(0, 0, at), 0) | imageAtomicOr(texels[a], at, 0));
            see(textureLod(usamplerCubeArray(cubes[a], samplers[b]), vec4(at, -1, 2, at), at).x);
            see(textureLod(usampler2D(planes[a], samplers[b]), vec2(at) / 7, at).x);
            buffers[a].words[at] = 0;
            imageStore(volumes[a], ivec3(at), uvec4(0));
            imageStore(texels[a], at, uvec4(0));
        })",
                             set);
    assert_int_equal(seen, 0);
}

CONTAINED(divisions_that_would_trap)
{
    Buffer buffer = make_buffer(.size = 128);
    memcpy(buffer.data, (int32_t[]){INT32_MIN, -1}, 8);
    run_compute(R"(
        layout(local_size_x = 2) in;
        layout(binding = 0) buffer Values { int lowest, minus_one, zeros[2], results[2][8]; };
        int[8] divide(int zero)
        {
            int by = minus_one + zero;
            int64_t wide = int64_t(lowest) << 32;
            return int[](7 / zero, 7 % zero, int(7u / uint(zero)), lowest / by, lowest % by, int(wide / by >> 32),
                         int(wide / zero >> 32), int16_t(lowest >> 16) / int16_t(by));
        }
        void main() { results[0] = divide(zeros[0]); results[1] = divide(zeros[gl_LocalInvocationIndex]); })",
                .bindings = {storage_buffer(buffer)});
    for (uint32_t i = 0; i < 2; i++)
        assert_words((int32_t *)buffer.data + 4 + 8 * i, 7, 7, 7, INT32_MIN, 0, INT32_MIN, INT32_MIN,
                     INT16_MIN);
}

TEST(a_loop_of_ten_million_rounds_runs_to_its_end)
{
    Buffer out = make_buffer(.size = 16);
    run_compute(R"(
        layout(local_size_x = 4) in;
        layout(binding = 0) buffer Out { uint states[]; };
        void main()
        {
            uint id = gl_LocalInvocationIndex, state = 1;
            for (uint i = 0; i < 10000000 + id; i++)
                state = state * 5 + 1;
            states[id] = state;
        })",
                .bindings = {storage_buffer(out)});
    uint32_t x = 1;
    for (uint32_t i = 0; i < 10000000; i++)
        x = x * 5 + 1;
    assert_words(out.data, x, x * 5 + 1, x * 25 + 6, x * 125 + 31);
}

TEST(a_private_array_of_256_kib)
{
    Buffer out = make_buffer(.size = 4 * 20);
    run_compute(R"(
        layout(local_size_x = 20) in;
        layout(binding = 0) buffer Out { uint sums[]; };
        void main()
        {
            uint id = gl_LocalInvocationIndex, words[65536], sum = 0;
            for (uint i = 0; i < 65536; i++)
                words[i] = i ^ id;
            for (uint i = 0; i < 65536; i++)
                sum += words[(i * 3 + id) % 65536];
            sums[id] = sum + id;
        })",
                .bindings = {storage_buffer(out)});
    for (uint32_t id = 0; id < 20; id++)
        assert_int_equal(((uint32_t *)out.data)[id], 65535U * 32768 + id);
}

/* Whatever they draw, it must stay within the scissor. */
CONTAINED(positions_and_sizes_that_are_not_numbers_or_huge)
{
    enum { COUNT = 6000, SIDE = 80, MARGIN = 9 };
    const float values[] = {NAN,   INFINITY, -INFINITY, FLT_MAX, -FLT_MAX, 1e20F,
                            -1e9F, 1e-40F,   FLT_MIN,   0,       -1,       1};
    Vertex *vertices = scratch(COUNT * sizeof *vertices);
    uint64_t seed = 1;
    for (float *word = (float *)vertices; word < (float *)(vertices + COUNT); word++)
        *word = random_below(&seed, 3) ? random_below(&seed, 300) / 200.0F - 0.5F
                                       : values[random_below(&seed, COUNT_OF(values))];
    const char *shader = R"(
        layout(location = 0) in vec4 position;
        layout(location = 1) in float other;
        layout(location = 0) out float value;
        out float gl_ClipDistance[1];
        void main() { gl_Position = position; gl_PointSize = value = gl_ClipDistance[0] = other; })";
    for (uint32_t samples = 1; samples <= 4; samples += 3) {
        open_canvas(SIDE, SIDE, samples);
        vkCmdSetScissor(gpu.commands, 0, 1,
                        &(VkRect2D){{MARGIN, MARGIN}, {SIDE - 2 * MARGIN, SIDE - 2 * MARGIN}});
        for (uint32_t kind = 0; kind < 8; kind++)
            draw(((Vertices){vertices, COUNT}), .vertex = shader, .points = kind / 2 == 0,
                 .topology = kind / 2 == 1 ? VK_PRIMITIVE_TOPOLOGY_LINE_LIST : 0,
                 .rasterization = {.depthClampEnable = kind % 2,
                                   .polygonMode = kind / 2 == 3 ? VK_POLYGON_MODE_LINE : 0});
        const uint32_t *pixels = close_canvas();
        for (uint32_t i = 0; i < SIDE * SIDE; i++)
            if (i % SIDE - MARGIN >= SIDE - 2 * MARGIN || i / SIDE - MARGIN >= SIDE - 2 * MARGIN)
                assert_int_equal(pixels[i], 0);
    }
}

TEST(wild_layers_viewports_levels_and_vertex_counts)
{
    open_canvas(4, 4, .layers = 2);
    draw(VERTICES({0, 0, 0, NAN}, {0, 0, 0, INFINITY}, {0, 0, 0, -1e30F}, {0, 0, 0, 1e30F}), .patch_size = 1,
         .tess_control = R"(
        layout(vertices = 1) out;
        layout(location = 0) in float level[];
        layout(location = 0) out float values[][2];
        void main()
        {
            int far = int(level[0]);
            values[gl_InvocationID][far] = level[far];
            gl_TessLevelOuter = float[](level[0], 1, 1e9, 1);
            gl_TessLevelInner = float[](level[0], -level[0]);
            gl_TessLevelInner[far] = level[0];
        })",
         .tess_evaluation = R"(
        layout(quads) in;
        layout(location = 0) in float values[][2];
        layout(location = 0) out int far;
        void main()
        {
            far = int(gl_TessCoord.x * 4e9 - 2e9);
            gl_Position = vec4(gl_TessCoord.xy, values[far][far] * 0, 1);
        })",
         .geometry = R"(
        layout(triangles) in;
        layout(triangle_strip, max_vertices = 3) out;
        layout(location = 0) in int far[];
        layout(location = 0) out float value;
        void main()
        {
            for (int i = 0; i < 100; i++) {
                gl_Position = gl_in[i < 3 ? i : far[0]].gl_Position;
                gl_Layer = far[0];
                gl_ViewportIndex = far[far[1]];
                value = 0;
                EmitVertex();
            }
        })");
    assert_filled(0);
}

CONTAINED(vertex_indices)
{
    tolerate("VUID-vkCmdDrawIndexed-");
    Buffer whole;
    guarded(&whole, STORAGE, 3 * sizeof(Vertex));
    open_canvas(1, 1);
    use_pipeline(.points = true, ADDING, .vertex = R"(
        layout(location = 0) in vec4 vertex;
        layout(location = 1) in float w;
        layout(location = 0) out float value;
        void main() { gl_Position = vec4(0, 0, 0, 1); gl_PointSize = 1; value = vertex.x + w; })");
    vkCmdBindVertexBuffers2(gpu.commands, 0, 1, &whole.handle, &(VkDeviceSize){GUARD_BYTES},
                            &(VkDeviceSize){3 * sizeof(Vertex)}, NULL);
    vkCmdBindIndexBuffer(gpu.commands, make_buffer(.size = sizeof wild, .data = wild).handle, 0,
                         VK_INDEX_TYPE_UINT32);
    for (size_t i = 0; i < COUNT_OF(wild); i++) {
        vkCmdDrawIndexed(gpu.commands, COUNT_OF(wild), 1, 0, wild[i], 0);
        vkCmdDrawIndexed(gpu.commands, 1000, 1, wild[i], 0, 0);
        vkCmdDraw(gpu.commands, 100, 1, wild[i], 0);
    }
    assert_filled(0);
}
