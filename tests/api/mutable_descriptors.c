/* Mutable descriptors, under both names of their extension. */
#include "descriptors.h"

/* Binding 0 as each type at once. */
#define ALIASES                                                                   \
    "layout(binding = 0) buffer S { uint word; } storages[];"                     \
    "layout(binding = 0) uniform U { uint word; } uniforms[];"                    \
    "layout(binding = 0) uniform utextureBuffer texels[];"                        \
    "layout(binding = 0) uniform utexture2D images[];"                            \
    "uint storage_at(uint i) { return storages[nonuniformEXT(i)].word; }"         \
    "uint uniform_at(uint i) { return uniforms[nonuniformEXT(i)].word; }"         \
    "uint texel_at(uint i) { return texelFetch(texels[nonuniformEXT(i)], 0).x; }" \
    "uint image_at(uint i) { return texelFetch(images[nonuniformEXT(i)], ivec2(0), 0).x; }"

static const char one_of_each[] =
    ALIASES "void main() { put(storage_at(0)); put(uniform_at(1)); put(texel_at(2)); put(image_at(3)); }";

static VkDescriptorSetLayoutCreateInfo *declare_heap(uint32_t count, VkDescriptorBindingFlags flags)
{
    return declare({0, MUTABLE, count, PARTIAL | flags, ANY_OF(STORAGE, UNIFORM, TEXELS, SAMPLED)});
}

static void write_one_of_each(Set set, uint32_t first)
{
    write_buffers(set, 0, 0, STORAGE, 1, first);
    write_buffers(set, 0, 1, UNIFORM, 1, first + 1);
    write_binding(set.handle, 0, 2, uniform_texels(texels_of(first + 2)));
    write_binding(set.handle, 0, 3, sampled(image_of(first + 3), NULL));
}

TEST(each_slot_takes_the_type_last_written_under_either_name)
{
    const char *names[] = {"VK_EXT_mutable_descriptor_type", "VK_VALVE_mutable_descriptor_type"};
    for (size_t i = 0; i < COUNT_OF(names); i++) {
        reopen_gpu(.extensions = {names[i]});
        Set set = allocate_exactly(declare_heap(4, 0), 0);
        write_binding(set.handle, 0, 0, sampled(image_of(90), NULL));
        write_buffers(set, 0, 1, STORAGE, 3, 91);
        write_one_of_each(set, 1);
        assert_words(observe(set, one_of_each), 1, 2, 3, 4);
    }
}

TEST(a_slot_read_as_a_type_it_no_longer_has_is_null)
{
    Set set = allocate_exactly(declare_heap(3, 0), 0);
    write_binding(set.handle, 0, 0, sampled(image_of(1), NULL));
    write_buffers(set, 0, 0, STORAGE, 2, 2);
    write_binding(set.handle, 0, 1, sampled(image_of(4), NULL));
    write_binding(set.handle, 0, 2, sampled(image_of(5), NULL));
    copy_descriptors(AT(set, 0, 2), AT(make_set(storage_buffer(buffer_of(6)))), 1);
    assert_words(
        observe(set, ALIASES "void main() { put(image_at(0)); put(storage_at(1)); put(image_at(2)); }"), 0, 0,
        0);
}

TEST(type_lists_follow_array_position)
{
    /* Were the lists matched by binding number, the set would be too large for this pool. */
    VkMutableDescriptorTypeListEXT lists[] = {ANY_OF(SAMPLED, TEXELS), ANY_OF(UNIFORM, STORAGE)};
    VkDescriptorPool pool =
        make_pool(.max_sets = 1, .sizes = {{MUTABLE, 1}, {MUTABLE, 4}}, .list_count = 2, .lists = lists);
    allocate_from(pool, make_set_layout(declare({1, MUTABLE, 1, 0, lists[0]}, {0, MUTABLE, 4, 0, lists[1]})),
                  0);

    /* The validation layer checks writes against lists by number, so here the two orders agree. */
    Set set = allocate_exactly(declare({0, MUTABLE, 2, 0, lists[0]}, {1, MUTABLE, 1, 0, lists[1]}), 0);
    write_binding(set.handle, 0, 0, sampled(image_of(1), NULL));
    write_binding(set.handle, 0, 1, sampled(image_of(2), NULL));
    write_buffers(set, 1, 0, UNIFORM, 1, 3);
    assert_words(observe(set, R"(
        layout(binding = 0) uniform utexture2D a[2];
        BLOCK(1, b, 1);
        void main() { put(texelFetch(a[0], ivec2(0), 0).x); put(texelFetch(a[1], ivec2(0), 0).x); put(b[0]); })"),
                 1, 2, 3);
}

TEST(slots_and_pools_take_only_what_their_lists_need)
{
    VkMutableDescriptorTypeListEXT buffers = ANY_OF(UNIFORM, STORAGE), images = ANY_OF(SAMPLED, TEXELS);
    VkDescriptorSetLayout narrow = make_set_layout(declare({0, MUTABLE, 4, 0, buffers}));
    VkDescriptorSetLayout wide = make_set_layout(declare({0, MUTABLE, 4, 0, images}));
    VkDescriptorPool pool =
        make_pool(.max_sets = 9, .sizes = {{STORAGE, 1}, {MUTABLE, 4}, {MUTABLE, 4}}, .list_count = 3,
                  .lists = (VkMutableDescriptorTypeListEXT[]){{0}, buffers, images});
    Set set;
    allocate_from(pool, narrow, 0);
    allocate_from(pool, wide, 0);
    assert_int_equal(try_allocate(pool, narrow, 0, &set), VK_ERROR_OUT_OF_POOL_MEMORY);

    assert_int_equal(query_support(declare({0, MUTABLE, 1, VARIABLE, buffers})),
                     2 * query_support(declare({0, MUTABLE, 1, VARIABLE, images})));
}

TEST(a_pool_size_beyond_the_lists_holds_any_type)
{
    VkDescriptorPool pool = make_pool(.max_sets = 1, .sizes = {{STORAGE, 1}, {MUTABLE, 4}}, .list_count = 1,
                                      .lists = &(VkMutableDescriptorTypeListEXT){0});
    Set set = allocate_from(pool, make_set_layout(declare_heap(4, 0)), 0);
    write_one_of_each(set, 1);
    assert_words(observe(set, one_of_each), 1, 2, 3, 4);
}

TEST(support_queries_judge_the_type_list)
{
    assert_int_equal(
        query_support(
            declare({0, MUTABLE, 8, 0,
                     ANY_OF(VK_DESCRIPTOR_TYPE_SAMPLER, COMBINED, SAMPLED, VK_DESCRIPTOR_TYPE_STORAGE_IMAGE,
                            TEXELS, VK_DESCRIPTOR_TYPE_STORAGE_TEXEL_BUFFER, UNIFORM, STORAGE)})),
        0);
    tolerate("VkMutableDescriptorTypeListEXT");
    assert_int_equal(query_support(declare({0, MUTABLE, 8, 0, ANY_OF(STORAGE, INLINE)})), -1);
}

TEST(plain_bindings_are_copied_into_mutable_ones)
{
    Set plain = allocate_exactly(declare({0, STORAGE, 2}, {1, SAMPLED, 1}), 0);
    Set heap = allocate_exactly(declare_heap(4, 0), 0);
    write_buffers(plain, 0, 0, STORAGE, 2, 1);
    write_binding(plain.handle, 1, 0, sampled(image_of(3), NULL));
    copy_descriptors(AT(heap, 0, 1), AT(plain, 0, 0), 2);
    copy_descriptors(AT(heap, 0, 0), AT(plain, 1, 0), 1);
    assert_words(
        observe(heap, ALIASES "void main() { put(storage_at(1)); put(storage_at(2)); put(image_at(0)); }"), 1,
        2, 3);
}

TEST(mutable_bindings_are_copied_into_plain_ones)
{
    Set plain = allocate_exactly(declare({0, STORAGE, 2}, {1, SAMPLED, 1}), 0);
    Set heap = allocate_exactly(declare_heap(4, 0), 0);
    write_buffers(heap, 0, 1, STORAGE, 2, 1);
    write_binding(heap.handle, 0, 0, sampled(image_of(3), NULL));
    copy_descriptors(AT(plain, 1, 0), AT(heap, 0, 0), 1);
    copy_descriptors(AT(plain, 0, 0), AT(heap, 0, 1), 2);
    assert_words(observe(plain, R"(
        layout(binding = 0) buffer A { uint word; } a[2];
        layout(binding = 1) uniform utexture2D b;
        void main() { put(a[0].word); put(a[1].word); put(texelFetch(b, ivec2(0), 0).x); })"),
                 1, 2, 3);
}

TEST(a_host_only_set_is_copied_into_a_heap_after_it_is_bound)
{
    VkDescriptorSetLayoutCreateInfo *host_only = declare_heap(4, 0);
    host_only->flags = VK_DESCRIPTOR_SET_LAYOUT_CREATE_HOST_ONLY_POOL_BIT_EXT;
    Set staging = allocate_exactly(host_only, 0), heap = allocate_exactly(declare_heap(4, AFTER_BIND), 0);
    write_one_of_each(staging, 1);
    write_one_of_each(heap, 90);
    const uint32_t *seen = observe_later(heap, one_of_each, 0, NULL);
    copy_descriptors(AT(heap), AT(staging), 4);
    submit();
    assert_words(seen, 1, 2, 3, 4);
}

TEST(a_heap_of_a_million_is_indexed_non_uniformly)
{
    enum { HEAP_SIZE = 1000000, INVOCATIONS = 28, STEP = (HEAP_SIZE - 1) / (INVOCATIONS - 1) };
    _Static_assert(STEP * (INVOCATIONS - 1) == HEAP_SIZE - 1, "the last invocation reads the last slot");
    Set heap = allocate_exactly(declare_heap(HEAP_SIZE + 1000, AFTER_BIND | VARIABLE), HEAP_SIZE);
    Buffer out = make_buffer(.size = INVOCATIONS * sizeof(uint32_t));
    Set results = make_set(storage_buffer(out));
    Binding bindings[INVOCATIONS];
    uint32_t expected[INVOCATIONS];
    for (uint32_t i = 0; i < INVOCATIONS; i++) {
        expected[i] = 100 + i;
        bindings[i] = i % 2 ? storage_buffer(buffer_of(expected[i])) : sampled(image_of(expected[i]), NULL);
    }
    Pipeline pipeline = make_compute_pipeline(text(ALIASES R"(
        layout(local_size_x = %d) in;
        layout(set = 1, binding = 0) buffer Out { uint words[]; };
        void main()
        {
            uint i = gl_LocalInvocationIndex, slot = i * %d;
            words[i] = (i & 1) == 1 ? storage_at(slot) : image_at(slot);
        })",
                                                   INVOCATIONS, STEP),
                                              .sets = {heap.layout, results.layout});
    bind_pipeline(pipeline);
    bind_set(pipeline, 0, heap.handle);
    bind_set(pipeline, 1, results.handle);
    vkCmdDispatch(gpu.commands, 1, 1, 1);
    for (uint32_t i = 0; i < INVOCATIONS; i++)
        write_binding(heap.handle, 0, i * STEP, bindings[i]);
    submit();
    assert_word_array(out.data, expected, INVOCATIONS);
}
