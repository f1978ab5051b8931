/* An application can make any two buffers or texel buffers the same memory. No optimisation may show. */
#include "descriptors.h"

static Binding range_of(Buffer buffer, VkDeviceSize offset)
{
    Binding binding = storage_buffer(buffer);
    binding.buffer.offset = offset;
    binding.buffer.range = VK_WHOLE_SIZE;
    return binding;
}

static const char adds_and_reads[] = R"(
    layout(binding = 0) coherent buffer Counters { uint counters[]; };
    layout(binding = 1) coherent buffer Seen { uint seen[]; };
    layout(binding = 2) buffer Out { uint result; };
    layout(push_constant) uniform Where { uint added, read; };
    void main() { atomicAdd(counters[added], 5); memoryBarrierBuffer(); result = seen[read]; })";

TEST_IN_EVERY_MODE(a_sum_is_seen_through_a_range_that_overlaps)
{
    static const uint32_t offsets[][2] = {{0, 0}, {0, 256}, {256, 0}};
    for (size_t i = 0; i < COUNT_OF(offsets); i++) {
        Buffer shared = make_buffer(.size = 260), out = make_buffer(.size = 4);
        uint32_t where[] = {64 - offsets[i][0] / 4, 64 - offsets[i][1] / 4};
        run_compute(adds_and_reads,
                    .bindings = {range_of(shared, offsets[i][0]), range_of(shared, offsets[i][1]),
                                 storage_buffer(out)},
                    .constants = where, .constants_size = sizeof where);
        assert_words(out.data, 5);
    }
}

static Buffer buffer_in(const void *chain, VkDeviceMemory *memory)
{
    VkExternalMemoryBufferCreateInfo external = {VK_STRUCTURE_TYPE_EXTERNAL_MEMORY_BUFFER_CREATE_INFO,
                                                 .handleTypes = VK_EXTERNAL_MEMORY_HANDLE_TYPE_OPAQUE_FD_BIT};
    VkBufferCreateInfo info = {VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO, &external, .size = 4,
                               .usage = VK_BUFFER_USAGE_STORAGE_BUFFER_BIT};
    Buffer buffer = {.size = info.size};
    VK(vkAllocateMemory(gpu.device,
                        &(VkMemoryAllocateInfo){VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_INFO, chain, 4096}, NULL,
                        memory));
    gpu_own(VK_OBJECT_TYPE_DEVICE_MEMORY, *memory);
    VK(vkCreateBuffer(gpu.device, &info, NULL, &buffer.handle));
    VK(vkBindBufferMemory(gpu.device, gpu_own(VK_OBJECT_TYPE_BUFFER, buffer.handle), *memory, 0));
    return buffer;
}

TEST(a_sum_is_seen_through_a_second_mapping_of_its_pages)
{
    reopen_gpu(.extensions = {"VK_KHR_external_memory_fd"});
    const VkExternalMemoryHandleTypeFlagBits type = VK_EXTERNAL_MEMORY_HANDLE_TYPE_OPAQUE_FD_BIT;
    VkDeviceMemory memory;
    Buffer first = buffer_in(
        &(VkExportMemoryAllocateInfo){VK_STRUCTURE_TYPE_EXPORT_MEMORY_ALLOCATE_INFO, NULL, type}, &memory);
    VkImportMemoryFdInfoKHR import = {VK_STRUCTURE_TYPE_IMPORT_MEMORY_FD_INFO_KHR, NULL, type};
    VK(GPU_COMMAND(vkGetMemoryFdKHR)(
        gpu.device, &(VkMemoryGetFdInfoKHR){VK_STRUCTURE_TYPE_MEMORY_GET_FD_INFO_KHR, NULL, memory, type},
        &import.fd));
    Buffer second = buffer_in(&import, &memory), out = make_buffer(.size = 4);
    run_compute(adds_and_reads,
                .bindings = {storage_buffer(first), storage_buffer(second), storage_buffer(out)},
                .constants = (uint32_t[]){0, 0}, .constants_size = 8);
    assert_words(out.data, 5);
}

TEST_IN_EVERY_MODE(a_sum_keeps_its_order_with_every_other_way_to_its_word)
{
    static const struct {
        const char *statement;
        uint32_t counter, result;
    } cases[] = {
        {"result = Word(address).n;", 5, 5},
        {"result = texelFetch(texels, 0).x;", 5, 5},
        {"result = imageLoad(image, 0).x;", 5, 5},
        {"result = constant.n;", 5, 5},
        {"other.n = 2;", 2, 0},
        {"atomicMax(other.n, 3);", 5, 0},
        {"atomicExchange(other.n, 3);", 3, 0},
        {"imageStore(image, 0, uvec4(4));", 4, 0},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        Buffer counter = make_buffer(.size = 16), out = make_buffer(.size = 4);
        VkBufferView view = make_buffer_view(counter, VK_FORMAT_R32_UINT);
        VkDeviceAddress address = buffer_address(counter);
        run_compute(text(R"(
            #extension GL_EXT_buffer_reference : require
            layout(buffer_reference) coherent buffer Word { uint n; };
            layout(binding = 0) coherent buffer Counter { uint n; } counter;
            layout(binding = 1) coherent buffer Other { uint n; } other;
            layout(binding = 2) uniform Constant { uint n; } constant;
            layout(binding = 3) uniform utextureBuffer texels;
            layout(binding = 4, r32ui) coherent uniform uimageBuffer image;
            layout(binding = 5) buffer Out { uint result; };
            layout(push_constant) uniform Pushed { uint64_t address; };
            void main() { atomicAdd(counter.n, 5); memoryBarrier(); %s })",
                         cases[i].statement),
                    .bindings = {storage_buffer(counter), storage_buffer(counter), uniform_buffer(counter),
                                 uniform_texels(view), storage_texels(view), storage_buffer(out)},
                    .constants = &address, .constants_size = sizeof address);
        assert_words(counter.data, cases[i].counter);
        assert_words(out.data, cases[i].result);
    }
}

TEST_IN_EVERY_MODE(each_lane_adds_to_the_buffer_that_it_chose)
{
    Buffer buffers[] = {make_buffer(.size = 4), make_buffer(.size = 4)};
    Set set = allocate_exactly(declare({0, STORAGE, 2}), 0);
    for (uint32_t i = 0; i < 2; i++)
        write_binding(set.handle, 0, i, storage_buffer(buffers[i]));
    run_compute(R"(layout(local_size_x = 16) in;
                   layout(binding = 0) buffer Counter { uint n; } counters[2];
                   void main() { atomicAdd(counters[nonuniformEXT(gl_LocalInvocationIndex / 13)].n, 1); })",
                .sets = {set});
    assert_words(buffers[0].data, 13);
    assert_words(buffers[1].data, 3);
}

TEST_IN_EVERY_MODE(a_uniform_buffer_is_read_again_after_a_write)
{
    static const char *const bodies[] = {
        "uint before = constant.n; n = before + 3; memoryBarrierBuffer(); result = constant.n * 2 + before;",
        "for (uint i = 0; i < rounds; i++) { result += constant.n; n++; memoryBarrierBuffer(); }",
    };
    for (size_t i = 0; i < COUNT_OF(bodies); i++) {
        Buffer both = make_buffer(.size = 16), out = make_buffer(.size = 8, .data = (uint32_t[]){0, 4});
        run_compute(text(R"(layout(binding = 0) coherent buffer Written { uint n; };
                            layout(binding = 1) uniform Constant { uint n; } constant;
                            layout(binding = 2) buffer Out { uint result, rounds; };
                            void main() { %s })",
                         bodies[i]),
                    .bindings = {storage_buffer(both), uniform_buffer(both), storage_buffer(out)});
        assert_words(out.data, 6);
    }
}

TEST_IN_EVERY_MODE(a_large_array_is_read_whole_before_it_is_written)
{
    enum { LENGTH = 2000, SHIFT = 64 };
    Buffer both = make_buffer(.size = (LENGTH + SHIFT) * sizeof(uint32_t));
    uint32_t *words = both.data;
    for (uint32_t i = 0; i < LENGTH; i++)
        words[i] = i;
    run_compute(text(R"(layout(binding = 0) buffer From { uint from[%u]; };
                        layout(binding = 1) buffer To { uint to[%u]; };
                        void main() { to = from; })",
                     LENGTH, LENGTH),
                .bindings = {range_of(both, 0), range_of(both, SHIFT * sizeof(uint32_t))});
    for (uint32_t i = 0; i < LENGTH; i++)
        assert_int_equal(words[SHIFT + i], i);
}
