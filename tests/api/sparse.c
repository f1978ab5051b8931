/* Sparse buffers and images: binding, what unbound blocks do and cost, and what shaders learn of them. */
#include "harness.h"

#include <stdio.h>
#include <stdlib.h>

#define BLOCK ((VkDeviceSize)64 << 10)
#define MIB ((VkDeviceSize)1 << 20)
#define GIB ((VkDeviceSize)1 << 30)

enum { BLOCK_WORDS = BLOCK / sizeof(uint32_t), ORDINARY_TYPE = 0, SPARSE_TYPE = 1 };

typedef struct {
    VkDeviceMemory handle;
    uint32_t *words;
} Memory;

static Memory allocate(VkDeviceSize size, uint32_t type)
{
    VkMemoryAllocateFlagsInfo flags = {VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_FLAGS_INFO,
                                       .flags = VK_MEMORY_ALLOCATE_DEVICE_ADDRESS_BIT};
    VkMemoryAllocateInfo info = {VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_INFO, &flags, size, type};
    Memory memory;
    VK(vkAllocateMemory(gpu.device, &info, NULL, &memory.handle));
    gpu_own(VK_OBJECT_TYPE_DEVICE_MEMORY, memory.handle);
    VK(vkMapMemory(gpu.device, memory.handle, 0, size, 0, (void **)&memory.words));
    return memory;
}

static VkResult bind_and_wait(VkBindSparseInfo info)
{
    info.sType = VK_STRUCTURE_TYPE_BIND_SPARSE_INFO;
    VkResult result = vkQueueBindSparse(gpu.queue, 1, &info, VK_NULL_HANDLE);
    VK(vkQueueWaitIdle(gpu.queue));
    return result;
}

/* The first number on the line of a file that starts with `key`. */
static uint64_t number_in_file(const char *path, const char *key)
{
    FILE *file = fopen(path, "r");
    assert_non_null(file);
    char line[256] = "";
    bool is_found = false;
    while (!is_found && fgets(line, sizeof line, file))
        is_found = strncmp(line, key, strlen(key)) == 0;
    (void)fclose(file);
    assert_true(is_found);
    return strtoull(line + strlen(key), NULL, 10);
}

/* A page counts once, however often it is mapped. */
static uint64_t bytes_in_use(void)
{
    return number_in_file("/proc/self/smaps_rollup", "Pss:") << 10;
}

/* ---- Buffers ---- */

static Buffer make_sparse_buffer(VkDeviceSize size)
{
    VkBufferCreateInfo info = {
        .sType = VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO,
        .flags = VK_BUFFER_CREATE_SPARSE_BINDING_BIT | VK_BUFFER_CREATE_SPARSE_RESIDENCY_BIT |
                 VK_BUFFER_CREATE_SPARSE_ALIASED_BIT,
        .size = size,
        .usage = VK_BUFFER_USAGE_TRANSFER_SRC_BIT | VK_BUFFER_USAGE_TRANSFER_DST_BIT |
                 VK_BUFFER_USAGE_STORAGE_BUFFER_BIT | VK_BUFFER_USAGE_UNIFORM_TEXEL_BUFFER_BIT |
                 VK_BUFFER_USAGE_SHADER_DEVICE_ADDRESS_BIT,
    };
    Buffer buffer = {.size = size};
    VK(vkCreateBuffer(gpu.device, &info, NULL, &buffer.handle));
    gpu_own(VK_OBJECT_TYPE_BUFFER, buffer.handle);
    VkMemoryRequirements needs;
    vkGetBufferMemoryRequirements(gpu.device, buffer.handle, &needs);
    assert_int_equal(needs.alignment, BLOCK);
    assert_int_equal(needs.memoryTypeBits, 1 << SPARSE_TYPE);
    return buffer;
}

static VkResult bind_range(Buffer buffer, VkSparseMemoryBind range)
{
    VkSparseBufferMemoryBindInfo info = {buffer.handle, 1, &range};
    return bind_and_wait((VkBindSparseInfo){.bufferBindCount = 1, .pBufferBinds = &info});
}

static void bind_block(Buffer buffer, uint32_t block, Memory memory, uint32_t memory_block)
{
    VK(bind_range(buffer, (VkSparseMemoryBind){block * BLOCK, BLOCK, memory.handle, memory_block * BLOCK}));
}

static uint32_t first_word_of(Buffer buffer, uint32_t block)
{
    Buffer out = make_buffer(.size = sizeof(uint32_t));
    vkCmdCopyBuffer(gpu.commands, buffer.handle, out.handle, 1, &(VkBufferCopy){block * BLOCK, 0, out.size});
    submit();
    return *(uint32_t *)out.data;
}

TEST_IN_EVERY_MODE(a_buffer_shares_its_blocks_with_the_host_and_with_itself)
{
    /* Zink binds the ordinary type. */
    tolerate("VUID-VkSparseMemoryBind-memory-01096");
    for (uint32_t type = ORDINARY_TYPE; type <= SPARSE_TYPE; type++) {
        Memory memory = allocate(3 * BLOCK, type), single = allocate(BLOCK, type);
        Buffer buffer = make_sparse_buffer(5 * BLOCK);
        memory.words[0] = 1;
        memory.words[BLOCK_WORDS] = 2;
        memory.words[2 * (size_t)BLOCK_WORDS] = 3;
        bind_block(buffer, 0, memory, 2);
        bind_block(buffer, 1, single, 0);
        bind_block(buffer, 3, memory, 0);
        bind_block(buffer, 4, memory, 0);
        single.words[0] = 4;
        VkDeviceAddress address = buffer_address(buffer);
        run_compute(R"(#extension GL_EXT_buffer_reference : require
                       layout(local_size_x = 4) in;
                       layout(binding = 0) buffer Blocks { uint words[]; };
                       layout(buffer_reference) buffer Words { uint at[]; };
                       layout(push_constant) uniform Constants { Words same; };
                       void main() {
                           uint first = gl_LocalInvocationIndex * 16384;
                           words[first + 1] = 10 * same.at[first];
                       })",
                    .bindings = {storage_buffer(buffer)}, .constants = &address,
                    .constants_size = sizeof address);
        assert_words(memory.words, 1, 10);
        assert_words(memory.words + BLOCK_WORDS, 2, 0);
        assert_words(memory.words + 2 * (size_t)BLOCK_WORDS, 3, 30);
        assert_words(single.words, 4, 40);

        vkCmdFillBuffer(gpu.commands, buffer.handle, 3 * BLOCK, BLOCK, 7);
        barrier();
        assert_int_equal(first_word_of(buffer, 4), 7);
        bind_block(buffer, 1, (Memory){0}, 0);
        vkCmdFillBuffer(gpu.commands, buffer.handle, BLOCK, BLOCK, 8);
        submit();
        assert_words(single.words, 4, 40);
    }
}

TEST(a_bind_waits_for_its_semaphore_and_then_signals)
{
    VkSemaphoreTypeCreateInfo type = {VK_STRUCTURE_TYPE_SEMAPHORE_TYPE_CREATE_INFO,
                                      .semaphoreType = VK_SEMAPHORE_TYPE_TIMELINE};
    VkSemaphore timeline;
    VK(vkCreateSemaphore(gpu.device, &(VkSemaphoreCreateInfo){VK_STRUCTURE_TYPE_SEMAPHORE_CREATE_INFO, &type},
                         NULL, &timeline));
    gpu_own(VK_OBJECT_TYPE_SEMAPHORE, timeline);
    Memory memory = allocate(2 * BLOCK, SPARSE_TYPE);
    Buffer buffer = make_sparse_buffer(BLOCK);
    memory.words[0] = 10;
    memory.words[BLOCK_WORDS] = 20;

    /* Batch i waits for 2i + 1, binds block i, and signals 2i + 2. */
    static const uint64_t VALUES[] = {1, 2, 3, 4};
    VkBindSparseInfo batches[2];
    for (size_t i = 0; i < 2; i++)
        batches[i] = (VkBindSparseInfo){
            VK_STRUCTURE_TYPE_BIND_SPARSE_INFO,
            KEPT(VkTimelineSemaphoreSubmitInfo, VK_STRUCTURE_TYPE_TIMELINE_SEMAPHORE_SUBMIT_INFO, NULL, 1,
                 &VALUES[2 * i], 1, &VALUES[2 * i + 1]),
            .waitSemaphoreCount = 1,
            .pWaitSemaphores = &timeline,
            .bufferBindCount = 1,
            .pBufferBinds = KEPT(VkSparseBufferMemoryBindInfo, buffer.handle, 1,
                                 KEPT(VkSparseMemoryBind, 0, BLOCK, memory.handle, i * BLOCK)),
            .signalSemaphoreCount = 1,
            .pSignalSemaphores = &timeline,
        };
    VK(vkQueueBindSparse(gpu.queue, 2, batches, VK_NULL_HANDLE));
    /* A device address is the host's own, which lets this look while the queue is stalled. */
    const volatile uint32_t *seen = (const uint32_t *)(uintptr_t)buffer_address(buffer);
    for (size_t i = 0; i < 2; i++) {
        assert_int_equal(*seen, 10 * i);
        VK(vkSignalSemaphore(gpu.device, &(VkSemaphoreSignalInfo){VK_STRUCTURE_TYPE_SEMAPHORE_SIGNAL_INFO,
                                                                  NULL, timeline, VALUES[2 * i]}));
        VK(vkWaitSemaphores(gpu.device,
                            &(VkSemaphoreWaitInfo){VK_STRUCTURE_TYPE_SEMAPHORE_WAIT_INFO, .semaphoreCount = 1,
                                                   .pSemaphores = &timeline, .pValues = &VALUES[2 * i + 1]},
                            UINT64_MAX));
    }
    assert_int_equal(*seen, 20);
    VK(vkQueueWaitIdle(gpu.queue));
}

TEST(memory_that_is_freed_while_bound_goes_back_to_the_system)
{
    reopen_gpu(.without_layer = true); /* which follows a resource only as a whole */
    Memory freed = allocate(32 * MIB, SPARSE_TYPE), kept = allocate(BLOCK, SPARSE_TYPE);
    Buffer buffer = make_sparse_buffer(64 * MIB);
    VK(bind_range(buffer, (VkSparseMemoryBind){BLOCK, 32 * MIB, freed.handle}));
    bind_block(buffer, 0, kept, 0);
    vkCmdFillBuffer(gpu.commands, buffer.handle, 0, BLOCK + 32 * MIB, 5);
    submit();
    uint64_t before = bytes_in_use();
    gpu_destroy(freed.handle);
    assert_true(bytes_in_use() + 24 * MIB < before);
    assert_int_equal(first_word_of(buffer, 0), 5);
    assert_int_equal(first_word_of(buffer, 1), 0);
    bind_block(buffer, 1, kept, 0);
    assert_int_equal(first_word_of(buffer, 1), 5);
}

TEST(binds_outside_the_resource_or_the_memory_are_refused)
{
    reopen_gpu(.without_layer = true);
    Memory memory = allocate(2 * BLOCK, SPARSE_TYPE);
    Buffer buffer = make_sparse_buffer(4 * BLOCK);
    const VkSparseMemoryBind faulty[] = {
        {4 * BLOCK, BLOCK},
        {3 * BLOCK, 2 * BLOCK},
        {BLOCK, VK_WHOLE_SIZE},
        {BLOCK / 2, BLOCK},
        {0, 0},
        {0, 3 * BLOCK, memory.handle},
        {0, BLOCK, memory.handle, 2 * BLOCK},
        {0, BLOCK, memory.handle, BLOCK / 2},
    };
    for (size_t i = 0; i < COUNT_OF(faulty); i++)
        assert_int_equal(bind_range(buffer, faulty[i]), VK_ERROR_VALIDATION_FAILED);
    assert_int_equal(bind_range(make_buffer(.size = BLOCK), (VkSparseMemoryBind){0, BLOCK}),
                     VK_ERROR_VALIDATION_FAILED);
}

TEST(too_many_mappings_are_an_error_that_changes_nothing)
{
    enum { BLOCKS = 4 * GIB / BLOCK };
    reopen_gpu(.without_layer = true);
    uint32_t buffer_count = number_in_file("/proc/sys/vm/max_map_count", "") / BLOCKS + 1;
    if (buffer_count > 32)
        skip(); /* in effect, this system has no limit */
    Memory memory = allocate(4 * GIB, SPARSE_TYPE);
    memory.words[0] = 3;
    VkSparseMemoryBind *ranges = scratch(BLOCKS * sizeof *ranges);
    for (uint32_t i = 0; i < BLOCKS; i++)
        ranges[i] = (VkSparseMemoryBind){i * BLOCK, BLOCK, memory.handle, (BLOCKS - 1 - i) * BLOCK};
    VkSparseBufferMemoryBindInfo *infos = scratch(buffer_count * sizeof *infos);
    for (uint32_t i = 0; i < buffer_count; i++)
        infos[i] = (VkSparseBufferMemoryBindInfo){make_sparse_buffer(4 * GIB).handle, BLOCKS, ranges};
    VkBindSparseInfo info = {.bufferBindCount = buffer_count, .pBufferBinds = infos};
    assert_int_equal(bind_and_wait(info), VK_ERROR_OUT_OF_DEVICE_MEMORY);
    assert_int_equal(first_word_of((Buffer){infos->buffer}, BLOCKS - 1), 0);

    /* In the order of their memory, they are one mapping. */
    for (uint32_t i = 0; i < BLOCKS; i++)
        ranges[i].memoryOffset = i * BLOCK;
    VK(bind_and_wait(info));
    assert_int_equal(first_word_of((Buffer){infos->buffer}, 0), 3);
}

TEST(a_buffer_at_the_limit_of_mappings_works_and_can_be_unbound)
{
    enum { BLOCKS = 4 * GIB / BLOCK, STEP = 256 };
    reopen_gpu(.without_layer = true);
    if (number_in_file("/proc/sys/vm/max_map_count", "") > BLOCKS)
        skip(); /* reaching it would take too long */
    Memory memory = allocate(BLOCK, SPARSE_TYPE);
    Buffer buffer = make_sparse_buffer(4 * GIB);
    memory.words[0] = 3;
    VkSparseMemoryBind ranges[STEP];
    VkSparseBufferMemoryBindInfo info = {buffer.handle, STEP, ranges};
    VkResult result = VK_SUCCESS;
    uint32_t bound = 0;
    while (result == VK_SUCCESS && bound < BLOCKS) {
        for (uint32_t i = 0; i < STEP; i++)
            ranges[i] = (VkSparseMemoryBind){(bound + i) * BLOCK, BLOCK, memory.handle};
        result = bind_and_wait((VkBindSparseInfo){.bufferBindCount = 1, .pBufferBinds = &info});
        bound += result == VK_SUCCESS ? STEP : 0;
    }
    assert_int_equal(result, VK_ERROR_OUT_OF_DEVICE_MEMORY);
    assert_int_equal(first_word_of(buffer, bound - 1), 3);
    VK(bind_range(buffer, (VkSparseMemoryBind){0, bound * BLOCK}));
    VK(bind_and_wait((VkBindSparseInfo){.bufferBindCount = 1, .pBufferBinds = &info}));
    assert_int_equal(first_word_of(buffer, bound - 1), 0);
    assert_int_equal(first_word_of(buffer, bound), 3);
}

/* ---- Images ---- */

typedef struct {
    Image image;
    VkSparseImageMemoryRequirements needs;
} SparseImage;

/* Its mip tail is bound. */
#define make_sparse_image(...) sparse_image((ImageOptions){__VA_ARGS__})
static SparseImage sparse_image(ImageOptions options)
{
    bool is_depth = options.format == VK_FORMAT_D32_SFLOAT;
    Image image = {.format = options.format,
                   .aspects = is_depth ? VK_IMAGE_ASPECT_DEPTH_BIT : VK_IMAGE_ASPECT_COLOR_BIT,
                   .width = options.width,
                   .height = options.height,
                   .depth = MAX(options.depth, 1),
                   .layers = MAX(options.layers, 1),
                   .levels = MAX(options.levels, 1)};
    VkImageCreateInfo info = {
        .sType = VK_STRUCTURE_TYPE_IMAGE_CREATE_INFO,
        .flags = VK_IMAGE_CREATE_SPARSE_BINDING_BIT | VK_IMAGE_CREATE_SPARSE_RESIDENCY_BIT |
                 VK_IMAGE_CREATE_SPARSE_ALIASED_BIT | options.flags,
        .imageType = options.depth ? VK_IMAGE_TYPE_3D : VK_IMAGE_TYPE_2D,
        .format = image.format,
        .extent = {image.width, image.height, image.depth},
        .mipLevels = image.levels,
        .arrayLayers = image.layers,
        .samples = MAX(options.samples, 1),
        .usage = VK_IMAGE_USAGE_TRANSFER_SRC_BIT | VK_IMAGE_USAGE_TRANSFER_DST_BIT |
                 VK_IMAGE_USAGE_SAMPLED_BIT | options.usage,
    };
    VK(vkCreateImage(gpu.device, &info, NULL, &image.handle));
    gpu_own(VK_OBJECT_TYPE_IMAGE, image.handle);
    image.view = make_view(image, .viewType = options.flags    ? VK_IMAGE_VIEW_TYPE_CUBE
                                              : options.depth  ? VK_IMAGE_VIEW_TYPE_3D
                                              : options.layers ? VK_IMAGE_VIEW_TYPE_2D_ARRAY
                                                               : VK_IMAGE_VIEW_TYPE_2D);
    VkImageMemoryBarrier change = {
        .sType = VK_STRUCTURE_TYPE_IMAGE_MEMORY_BARRIER,
        .dstAccessMask = VK_ACCESS_MEMORY_READ_BIT | VK_ACCESS_MEMORY_WRITE_BIT,
        .newLayout = VK_IMAGE_LAYOUT_GENERAL,
        .image = image.handle,
        .subresourceRange = {image.aspects, 0, image.levels, 0, image.layers},
    };
    vkCmdPipelineBarrier(gpu.commands, VK_PIPELINE_STAGE_TOP_OF_PIPE_BIT, VK_PIPELINE_STAGE_ALL_COMMANDS_BIT,
                         0, 0, NULL, 0, NULL, 1, &change);
    SparseImage sparse = {image};
    vkGetImageSparseMemoryRequirements(gpu.device, image.handle, &(uint32_t){1}, &sparse.needs);
    VkDeviceSize size = sparse.needs.imageMipTailSize;
    if (size) {
        VkSparseMemoryBind tail = {sparse.needs.imageMipTailOffset, size, allocate(size, SPARSE_TYPE).handle};
        VK(bind_and_wait((VkBindSparseInfo){
            .imageOpaqueBindCount = 1,
            .pImageOpaqueBinds = &(VkSparseImageOpaqueMemoryBindInfo){image.handle, 1, &tail}}));
    }
    return sparse;
}

static VkExtent3D level_extent(Image image, uint32_t level)
{
    return (VkExtent3D){MAX(image.width >> level, 1), MAX(image.height >> level, 1),
                        MAX(image.depth >> level, 1)};
}

/* The block that starts at `at`. */
static VkSparseImageMemoryBind block_at(SparseImage sparse, uint32_t level, uint32_t layer, VkOffset3D at)
{
    VkExtent3D block = sparse.needs.formatProperties.imageGranularity,
               extent = level_extent(sparse.image, level);
    return (VkSparseImageMemoryBind){
        .subresource = {sparse.image.aspects, level, layer},
        .offset = at,
        .extent = {MIN(block.width, extent.width - at.x), MIN(block.height, extent.height - at.y),
                   MIN(block.depth, extent.depth - at.z)},
    };
}

static void bind_region(SparseImage sparse, VkSparseImageMemoryBind region, Memory memory)
{
    region.memory = memory.handle;
    VkSparseImageMemoryBindInfo info = {sparse.image.handle, 1, &region};
    VK(bind_and_wait((VkBindSparseInfo){.imageBindCount = 1, .pImageBinds = &info}));
}

/* An image with holes, and how a shader samples it. */
typedef struct {
    VkFormat format;
    uint32_t bytes, block_side;
    ImageOptions shape;
    const char *sampler, *coordinates;
} Patchwork;

/* One block in three is. */
static bool is_hole(SparseImage sparse, uint32_t level, uint32_t layer, VkOffset3D at)
{
    VkExtent3D block = sparse.needs.formatProperties.imageGranularity;
    return level < sparse.needs.imageMipTailFirstLod &&
           (at.x / block.width + 2 * (at.y / block.height) + at.z / block.depth + layer + level) % 3 == 1;
}

static void bind_all_but_holes(SparseImage sparse)
{
    VkExtent3D block = sparse.needs.formatProperties.imageGranularity;
    for (uint32_t level = 0; level < sparse.needs.imageMipTailFirstLod; level++) {
        VkExtent3D extent = level_extent(sparse.image, level);
        uint32_t across = DIVIDE_UP(extent.width, block.width), down = DIVIDE_UP(extent.height, block.height),
                 deep = DIVIDE_UP(extent.depth, block.depth);
        for (uint32_t i = 0; i < across * down * deep * sparse.image.layers; i++) {
            VkOffset3D at = {i % across * block.width, i / across % down * block.height,
                             i / across / down % deep * block.depth};
            uint32_t layer = i / across / down / deep;
            if (!is_hole(sparse, level, layer, at))
                bind_region(sparse, block_at(sparse, level, layer, at), allocate(BLOCK, SPARSE_TYPE));
        }
    }
}

static size_t level_bytes(Image image, uint32_t level, uint32_t bytes, uint32_t block_side)
{
    VkExtent3D extent = level_extent(image, level);
    return (size_t)DIVIDE_UP(extent.width, block_side) * DIVIDE_UP(extent.height, block_side) * extent.depth *
           image.layers * bytes;
}

/* Of a level that is tightly packed. */
static void zero_holes(SparseImage sparse, uint32_t level, uint8_t *texels, uint32_t bytes,
                       uint32_t block_side)
{
    VkExtent3D extent = level_extent(sparse.image, level);
    for (uint32_t slice = 0; slice < extent.depth * sparse.image.layers; slice++)
        for (uint32_t y = 0; y < extent.height; y += block_side)
            for (uint32_t x = 0; x < extent.width; x += block_side, texels += bytes)
                if (is_hole(sparse, level, slice / extent.depth, (VkOffset3D){x, y, slice % extent.depth}))
                    memset(texels, 0, bytes);
}

enum { SAMPLE_COUNT = 4096 };

static const void *sample_all_over(const Patchwork *patchwork, Image image)
{
    Buffer out = make_buffer(.size = sizeof(float[SAMPLE_COUNT][4]));
    VkSampler sampler = make_sampler(.magFilter = VK_FILTER_LINEAR, .minFilter = VK_FILTER_LINEAR,
                                     .mipmapMode = VK_SAMPLER_MIPMAP_MODE_LINEAR);
    run_compute(text(R"(layout(local_size_x = 64) in;
                        layout(binding = 0) uniform %s picture;
                        layout(binding = 1) buffer Out { vec4 colors[]; };
                        void main() {
                            uint i = gl_GlobalInvocationID.x;
                            vec4 p = fract(i * vec4(0.7548777, 0.5698403, 0.4142136, 0.2360680));
                            colors[i] = textureLod(picture, %s, 4 * p.w * p.w);
                        })",
                     patchwork->sampler, patchwork->coordinates),
                .bindings = {sampled(image.view, sampler), storage_buffer(out)},
                .groups = {SAMPLE_COUNT / 64});
    return out.data;
}

static void compare_with_ordinary(const Patchwork *patchwork)
{
    uint64_t seed = patchwork->format;
    ImageOptions options = patchwork->shape;
    options.format = patchwork->format;
    options.levels = 4;
    SparseImage sparse = sparse_image(options);
    Image ordinary = kit_image(&options);
    bind_all_but_holes(sparse);
    for (uint32_t level = 0; level < options.levels; level++) {
        size_t size = level_bytes(ordinary, level, patchwork->bytes, patchwork->block_side);
        uint8_t *texels = scratch_random(size, &seed);
        write_image(sparse.image, texels, size, .level = level);
        zero_holes(sparse, level, texels, patchwork->bytes, patchwork->block_side);
        write_image(ordinary, texels, size, .level = level);
        assert_memory_equal(read_image(sparse.image, .level = level), texels, size);
    }
    assert_memory_equal(sample_all_over(patchwork, sparse.image), sample_all_over(patchwork, ordinary),
                        sizeof(float[SAMPLE_COUNT][4]));
}

static void compare_all_with_ordinary(void)
{
    const Patchwork patchworks[] = {
        {VK_FORMAT_R8G8B8A8_UNORM, 4, 1, {.width = 300, .height = 270}, "sampler2D", "p.xy"},
        {VK_FORMAT_R8_UNORM, 1, 1, {.width = 520, .height = 260, .layers = 2}, "sampler2DArray", "p.xyz"},
        {VK_FORMAT_R16G16B16A16_UNORM, 8, 1, {.width = 70, .height = 33, .depth = 40}, "sampler3D", "p.xyz"},
        {VK_FORMAT_R8G8B8A8_SRGB,
         4,
         1,
         {.width = 140, .height = 140, .layers = 6, .flags = VK_IMAGE_CREATE_CUBE_COMPATIBLE_BIT},
         "samplerCube",
         "p.xyz - 0.5"},
        {VK_FORMAT_BC1_RGB_UNORM_BLOCK, 8, 4, {.width = 1030, .height = 520}, "sampler2D", "p.xy"},
        {VK_FORMAT_BC7_UNORM_BLOCK, 16, 4, {.width = 520, .height = 520}, "sampler2D", "p.xy"},
    };
    for (size_t i = 0; i < COUNT_OF(patchworks); i++)
        compare_with_ordinary(&patchworks[i]);
}

static void with_each_tier_of_kernels(void (*body)(void))
{
    body();
    setenv("INLAY_SPECIALISE", "always", true);
    reopen_gpu();
    unsetenv("INLAY_SPECIALISE");
    body();
}

TEST(an_image_is_copied_and_sampled_as_if_its_holes_held_zeros)
{
    with_each_tier_of_kernels(compare_all_with_ordinary);
}

TEST(blocks_have_the_standard_shapes)
{
    static const struct {
        VkFormat format;
        VkImageType type;
        VkSampleCountFlagBits samples;
        VkExtent3D shape;
    } SHAPES[] = {
        {VK_FORMAT_R8_UNORM, VK_IMAGE_TYPE_2D, 1, {256, 256, 1}},
        {VK_FORMAT_R16_UNORM, VK_IMAGE_TYPE_2D, 1, {256, 128, 1}},
        {VK_FORMAT_BC1_RGB_UNORM_BLOCK, VK_IMAGE_TYPE_2D, 1, {512, 256, 1}},
        {VK_FORMAT_R8_UNORM, VK_IMAGE_TYPE_3D, 1, {64, 32, 32}},
        {VK_FORMAT_R32_UINT, VK_IMAGE_TYPE_3D, 1, {32, 32, 16}},
        {VK_FORMAT_R32G32B32A32_UINT, VK_IMAGE_TYPE_3D, 1, {16, 16, 16}},
        {VK_FORMAT_R8_UNORM, VK_IMAGE_TYPE_2D, 2, {128, 256, 1}},
        {VK_FORMAT_R16_UNORM, VK_IMAGE_TYPE_2D, 4, {128, 64, 1}},
        {VK_FORMAT_R32_UINT, VK_IMAGE_TYPE_2D, 8, {32, 64, 1}},
        {VK_FORMAT_R32G32_UINT, VK_IMAGE_TYPE_2D, 16, {32, 16, 1}},
        {VK_FORMAT_R8G8B8_UNORM, VK_IMAGE_TYPE_2D, 1, {0}},
        {VK_FORMAT_R8_UNORM, VK_IMAGE_TYPE_1D, 1, {0}},
    };
    for (size_t i = 0; i < COUNT_OF(SHAPES); i++) {
        VkSparseImageFormatProperties properties = {0};
        uint32_t count = 1;
        vkGetPhysicalDeviceSparseImageFormatProperties(gpu.physical_device, SHAPES[i].format, SHAPES[i].type,
                                                       SHAPES[i].samples, VK_IMAGE_USAGE_SAMPLED_BIT,
                                                       VK_IMAGE_TILING_OPTIMAL, &count, &properties);
        assert_int_equal(count, SHAPES[i].shape.width != 0);
        assert_memory_equal(&properties.imageGranularity, &SHAPES[i].shape, sizeof(VkExtent3D));
    }
}

enum { WIDTH = 260, HEIGHT = 140, TEXELS = WIDTH * HEIGHT };

/* Outside its holes, each texel of the first level must hold `factor` times its index, plus `term`. */
static void assert_ramp(SparseImage sparse, uint32_t factor, uint32_t term)
{
    uint32_t *expected = scratch(sizeof(uint32_t[TEXELS]));
    for (uint32_t i = 0; i < TEXELS; i++)
        expected[i] = factor * i + term;
    zero_holes(sparse, 0, (uint8_t *)expected, sizeof *expected, 1);
    assert_word_array(read_image(sparse.image), expected, TEXELS);
}

static const char ramp_shader[] = R"(layout(location = 0) out uint value;
                                     void main() { value = 3 * (uint(gl_FragCoord.y) * 260 + uint(gl_FragCoord.x)); })";

TEST_IN_EVERY_MODE(no_kind_of_write_reaches_the_holes_of_an_image)
{
    SparseImage sparse =
        make_sparse_image(VK_FORMAT_R32_UINT, WIDTH, HEIGHT,
                          .usage = VK_IMAGE_USAGE_STORAGE_BIT | VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT);
    bind_all_but_holes(sparse);
    vkCmdClearColorImage(gpu.commands, sparse.image.handle, VK_IMAGE_LAYOUT_GENERAL,
                         &(VkClearColorValue){.uint32 = {9}}, 1,
                         &(VkImageSubresourceRange){VK_IMAGE_ASPECT_COLOR_BIT, 0, 1, 0, 1});
    barrier();
    assert_ramp(sparse, 0, 9);

    run_compute(R"(layout(local_size_x = 20) in;
                   layout(binding = 0, r32ui) uniform uimage2D picture;
                   void main() {
                       ivec2 at = ivec2(gl_GlobalInvocationID.xy);
                       imageStore(picture, at, imageLoad(picture, at) + 1);
                       imageAtomicAdd(picture, at, uint(at.y * 260 + at.x));
                   })",
                .bindings = {storage_image(sparse.image.view)}, .groups = {WIDTH / 20, HEIGHT});
    assert_ramp(sparse, 1, 10);

    run_fragment(ramp_shader, .target = sparse.image);
    assert_ramp(sparse, 3, 0);

    Image source = make_image(VK_FORMAT_R32_UINT, 1, 1, .data = &(uint32_t){6}, .size = sizeof(uint32_t));
    VkImageSubresourceLayers layers = {VK_IMAGE_ASPECT_COLOR_BIT, .layerCount = 1};
    vkCmdBlitImage(
        gpu.commands, source.handle, VK_IMAGE_LAYOUT_GENERAL, sparse.image.handle, VK_IMAGE_LAYOUT_GENERAL, 1,
        &(VkImageBlit){layers, {{0}, {1, 1, 1}}, layers, {{0}, {WIDTH, HEIGHT, 1}}}, VK_FILTER_NEAREST);
    barrier();
    assert_ramp(sparse, 0, 6);
}

TEST(a_view_may_start_within_a_block_of_a_volume)
{
    enum { SIDE = 40, SLICE = SIDE * SIDE, VOLUME = SIDE * SLICE, FIRST = 11, COUNT = 25 };
    reopen_gpu(.extensions = {"VK_EXT_image_sliced_view_of_3d"});
    SparseImage sparse =
        make_sparse_image(VK_FORMAT_R32_UINT, SIDE, SIDE, SIDE, .usage = VK_IMAGE_USAGE_STORAGE_BIT);
    bind_all_but_holes(sparse);
    VkImageViewSlicedCreateInfoEXT slices = {VK_STRUCTURE_TYPE_IMAGE_VIEW_SLICED_CREATE_INFO_EXT, NULL, FIRST,
                                             COUNT};
    VkImageView view = make_view(sparse.image, .pNext = &slices, .viewType = VK_IMAGE_VIEW_TYPE_3D);
    run_compute(R"(layout(local_size_x = 40) in;
                   layout(binding = 0, r32ui) uniform uimage3D volume;
                   void main() {
                       ivec3 at = ivec3(gl_GlobalInvocationID);
                       imageStore(volume, at, uvec4(1 + (at.z * 40 + at.y) * 40 + at.x));
                   })",
                .bindings = {storage_image(view)}, .groups = {1, SIDE, COUNT});
    uint32_t *expected = scratch(sizeof(uint32_t[VOLUME]));
    for (uint32_t i = 0; i < COUNT * SLICE; i++)
        expected[FIRST * SLICE + i] = 1 + i;
    zero_holes(sparse, 0, (uint8_t *)expected, sizeof *expected, 1);
    assert_word_array(read_image(sparse.image), expected, VOLUME);
}

TEST(each_sample_is_rendered_to_its_place)
{
    for (uint32_t samples = 2; samples <= 16; samples *= 2) {
        SparseImage sparse = make_sparse_image(VK_FORMAT_R32_UINT, WIDTH, HEIGHT, .samples = samples,
                                               .usage = VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT);
        bind_all_but_holes(sparse);
        Pipeline pipeline = make_graphics_pipeline(
            covering_vertex_shader, .fragment = R"(layout(location = 0) out uint value;
                           void main() { value = 16 * (uint(gl_FragCoord.y) * 260 + uint(gl_FragCoord.x)) + gl_SampleID; })",
            .multisample.rasterizationSamples = samples, .colors[0] = VK_FORMAT_R32_UINT);
        begin_rendering(.colors[0].image = sparse.image);
        bind_pipeline(pipeline);
        vkCmdDraw(gpu.commands, 3, 1, 0, 0);
        end_rendering();
        const uint32_t *got = run_fragment(R"(layout(binding = 0) uniform usampler2DMS picture;
                                              layout(location = 0) out uint value;
                                              void main() {
                                                  ivec2 at = ivec2(gl_FragCoord.xy);
                                                  value = texelFetch(picture, at, at.x % textureSamples(picture)).x;
                                              })",
                                           .bindings = {sampled(sparse.image.view, make_sampler(0))},
                                           .target = make_image(VK_FORMAT_R32_UINT, WIDTH, HEIGHT));
        uint32_t *expected = scratch(sizeof(uint32_t[TEXELS]));
        for (uint32_t i = 0; i < TEXELS; i++)
            expected[i] = 16 * i + i % WIDTH % samples;
        zero_holes(sparse, 0, (uint8_t *)expected, sizeof *expected, 1);
        assert_word_array(got, expected, TEXELS);
    }
}

TEST(depth_is_tested_where_it_is_bound)
{
    SparseImage depth = make_sparse_image(VK_FORMAT_D32_SFLOAT, WIDTH, HEIGHT,
                                          .usage = VK_IMAGE_USAGE_DEPTH_STENCIL_ATTACHMENT_BIT);
    bind_all_but_holes(depth);
    begin_rendering(.depth_stencil = {depth.image, .clear.depthStencil.depth = 0.5F});
    end_rendering();
    assert_ramp(depth, 0, float_bits(0.5F));

    Image color = make_image(VK_FORMAT_R32_UINT, WIDTH, HEIGHT);
    bind_pipeline(make_graphics_pipeline(
        covering_vertex_shader, .fragment = ramp_shader,
        .depth_stencil = {.depthTestEnable = true, .depthCompareOp = VK_COMPARE_OP_LESS},
        .colors[0] = color.format, .depth_format = VK_FORMAT_D32_SFLOAT));
    begin_rendering(.colors[0].image = color, .depth_stencil = {depth.image, .load = true});
    vkCmdDraw(gpu.commands, 3, 1, 0, 0);
    end_rendering();
    assert_ramp((SparseImage){color, depth.needs}, 3, 0);
}

TEST(a_block_shows_the_same_texels_in_any_image)
{
    SparseImage first = make_sparse_image(VK_FORMAT_R32_UINT, 128, 128),
                second = make_sparse_image(VK_FORMAT_R32_UINT, 384, 256);
    Memory memory = allocate(BLOCK, SPARSE_TYPE);
    bind_region(first, block_at(first, 0, 0, (VkOffset3D){0}), memory);
    bind_region(second, block_at(second, 0, 0, (VkOffset3D){256, 128}), memory);
    const uint32_t *texels = scratch_random(BLOCK, &(uint64_t){1});
    write_image(first.image, texels, BLOCK);
    const uint32_t *got = read_image(second.image);
    for (size_t y = 0; y < 128; y++)
        assert_word_array(got + (128 + y) * 384 + 256, texels + y * 128, 128);
}

TEST(unbound_blocks_cost_little_however_they_are_written)
{
    Buffer buffer = make_sparse_buffer(256 * MIB);
    SparseImage sparse = make_sparse_image(VK_FORMAT_R32_UINT, 8192, 8192);
    submit();
    uint64_t before = bytes_in_use();
    vkCmdFillBuffer(gpu.commands, buffer.handle, 0, VK_WHOLE_SIZE, 1);
    vkCmdClearColorImage(gpu.commands, sparse.image.handle, VK_IMAGE_LAYOUT_GENERAL,
                         &(VkClearColorValue){.uint32 = {1}}, 1,
                         &(VkImageSubresourceRange){VK_IMAGE_ASPECT_COLOR_BIT, 0, 1, 0, 1});
    submit();
#ifndef __SANITIZE_THREAD__ /* which keeps notes on each address that is written */
    assert_true(bytes_in_use() < before + 32 * MIB);
#else
    (void)before;
#endif
}

/* ---- Residency codes ---- */

static void check_residency_codes(void)
{
    /* Of the first level, only the block at the top left is bound. The second is unbound, the third the tail.
     */
    SparseImage sparse =
        make_sparse_image(VK_FORMAT_R32_SFLOAT, 256, 256, .levels = 3, .usage = VK_IMAGE_USAGE_STORAGE_BIT);
    assert_int_equal(sparse.needs.imageMipTailFirstLod, 2);
    bind_region(sparse, block_at(sparse, 0, 0, (VkOffset3D){0}), allocate(BLOCK, SPARSE_TYPE));
    vkCmdClearColorImage(gpu.commands, sparse.image.handle, VK_IMAGE_LAYOUT_GENERAL,
                         &(VkClearColorValue){.float32 = {8}}, 1,
                         &(VkImageSubresourceRange){VK_IMAGE_ASPECT_COLOR_BIT, 0, 3, 0, 1});
    barrier();
    VkSampler sampler = make_sampler(.magFilter = VK_FILTER_LINEAR, .minFilter = VK_FILTER_LINEAR,
                                     .mipmapMode = VK_SAMPLER_MIPMAP_MODE_LINEAR,
                                     .addressModeU = VK_SAMPLER_ADDRESS_MODE_CLAMP_TO_BORDER,
                                     .borderColor = VK_BORDER_COLOR_FLOAT_OPAQUE_WHITE);
    VkImageView first_level =
        make_view(sparse.image, .viewType = VK_IMAGE_VIEW_TYPE_2D, .subresourceRange.levelCount = 1);
    Image ordinary = make_image(VK_FORMAT_R32_SFLOAT, 1, 1, .data = &(float){3}, .size = sizeof(float));
    Buffer out = make_buffer(.size = 256);
    run_compute(R"(#extension GL_ARB_sparse_texture2 : require
                   layout(binding = 0) uniform sampler2D picture;
                   layout(binding = 1, r32f) uniform image2D stored;
                   layout(binding = 2) uniform sampler2D ordinary;
                   layout(binding = 3) buffer Out { vec2 results[]; };
                   int count = 0;
                   vec4 texel;
                   void note(int code) { results[count++] = vec2(texel.w == 1 ? texel.x : texel.w, sparseTexelsResidentARB(code)); }
                   void sample_at(float x, float lod) { note(sparseTextureLodARB(picture, vec2(x, 64) / 256, lod, texel)); }
                   void main() {
                       sample_at(127.5, 0); sample_at(128, 0); sample_at(200, 0); sample_at(0, 0);
                       sample_at(64, 0.25); sample_at(64, 1); sample_at(200, 2);
                       note(sparseTextureGatherARB(picture, vec2(127) / 256, texel));
                       note(sparseTextureGatherARB(picture, vec2(127, 128) / 256, texel));
                       note(sparseTextureGatherOffsetsARB(picture, vec2(126) / 256,
                                                          ivec2[](ivec2(0), ivec2(4, 0), ivec2(0), ivec2(0)), texel));
                       note(sparseTexelFetchARB(picture, ivec2(127), 0, texel));
                       note(sparseTexelFetchARB(picture, ivec2(127), 1, texel));
                       note(sparseImageLoadARB(stored, ivec2(5, 127), texel));
                       note(sparseImageLoadARB(stored, ivec2(5, 128), texel));
                       note(sparseTextureLodARB(ordinary, vec2(0.5), 0, texel));
                   })",
                .bindings = {sampled(sparse.image.view, sampler), storage_image(first_level),
                             sampled(ordinary.view, sampler), storage_buffer(out)});
    const float *results = out.data;
    assert_floats(results, 0, 8, 1, 4, 0, 0, 0, 4.5F, 1); /* across the first level, and on its border */
    assert_floats(results + 8, 0, 6, 0, 0, 0, 8, 1);      /* through the levels */
    assert_floats(results + 14, 0, 8, 1, 8, 0, 8, 0);     /* gathers */
    assert_floats(results + 20, 0, 8, 1, 0, 0, 8, 1, 0, 0, 3, 1);
}

TEST(a_shader_learns_whether_the_texels_that_count_are_bound)
{
    with_each_tier_of_kernels(check_residency_codes);
}

/* GLSL has no way to ask. */
TEST(a_shader_learns_the_same_of_a_texel_buffer)
{
    Buffer buffer = make_sparse_buffer(4 * BLOCK), out = make_buffer(.size = 4 * sizeof(uint32_t));
    bind_block(buffer, 1, allocate(BLOCK, SPARSE_TYPE), 0);
    bind_block(buffer, 2, allocate(BLOCK, SPARSE_TYPE), 0);
    run_compute(
        R"(OpCapability Shader
                   OpCapability SampledBuffer
                   OpCapability SparseResidency
                   OpMemoryModel Logical GLSL450
                   OpEntryPoint GLCompute %main "main" %index %texels %out
                   OpExecutionMode %main LocalSize 4 1 1
                   OpDecorate %index BuiltIn LocalInvocationIndex
                   OpDecorate %texels DescriptorSet 0
                   OpDecorate %texels Binding 0
                   OpDecorate %out DescriptorSet 0
                   OpDecorate %out Binding 1
                   OpDecorate %words ArrayStride 4
                   OpDecorate %Out Block
                   OpMemberDecorate %Out 0 Offset 0
                   %void = OpTypeVoid
                   %function = OpTypeFunction %void
                   %bool = OpTypeBool
                   %uint = OpTypeInt 32 0
                   %uvec4 = OpTypeVector %uint 4
                   %Result = OpTypeStruct %uint %uvec4
                   %image = OpTypeImage %uint Buffer 0 0 0 1 Unknown
                   %words = OpTypeRuntimeArray %uint
                   %Out = OpTypeStruct %words
                   %to_input = OpTypePointer Input %uint
                   %to_image = OpTypePointer UniformConstant %image
                   %to_out = OpTypePointer StorageBuffer %Out
                   %to_word = OpTypePointer StorageBuffer %uint
                   %zero = OpConstant %uint 0
                   %one = OpConstant %uint 1
                   %block_words = OpConstant %uint 16384
                   %index = OpVariable %to_input Input
                   %texels = OpVariable %to_image UniformConstant
                   %out = OpVariable %to_out StorageBuffer
                   %main = OpFunction %void None %function
                   %start = OpLabel
                   %i = OpLoad %uint %index
                   %x = OpIMul %uint %i %block_words
                   %view = OpLoad %image %texels
                   %result = OpImageSparseFetch %Result %view %x
                   %code = OpCompositeExtract %uint %result 0
                   %is_bound = OpImageSparseTexelsResident %bool %code
                   %answer = OpSelect %uint %is_bound %one %zero
                   %place = OpAccessChain %to_word %out %zero %i
                   OpStore %place %answer
                   OpReturn
                   OpFunctionEnd)",
        .bindings = {uniform_texels(make_buffer_view(buffer, VK_FORMAT_R32_UINT)), storage_buffer(out)});
    assert_words(out.data, 0, 1, 1, 0);
}
