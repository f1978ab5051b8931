/* Writes, copies and templates of buffers, images and samplers. */
#include "descriptors.h"

static const char five_buffers[] = R"(
    layout(binding = 0) buffer A { uint word; } a[2];
    layout(binding = 3) buffer B { uint word; } b[3];
    void main() { put(a[0].word); put(a[1].word); put(b[0].word); put(b[1].word); put(b[2].word); })";

static Set allocate_five_buffers(uint32_t first)
{
    Set set = allocate_exactly(declare({3, STORAGE, 3}, {1, STORAGE, 0}, {0, STORAGE, 2}), 0);
    write_buffers(set, 0, 0, STORAGE, 2, first);
    write_buffers(set, 3, 0, STORAGE, 3, first + 2);
    return set;
}

TEST(writes_and_copies_of_buffers_roll_over)
{
    Set set = allocate_five_buffers(1);
    write_buffers(set, 0, 1, STORAGE, 3, 20);
    assert_words(observe(set, five_buffers), 1, 20, 21, 22, 5);
    copy_descriptors(AT(set, 0, 1), AT(allocate_five_buffers(30), 0, 0), 3);
    assert_words(observe(set, five_buffers), 1, 30, 31, 32, 5);
}

TEST(templates_of_buffers_follow_the_stride_and_roll_over)
{
    struct {
        uint64_t other;
        VkDescriptorBufferInfo buffer;
    } data[3];
    for (uint32_t i = 0; i < COUNT_OF(data); i++)
        data[i].buffer = storage_buffer(buffer_of(20 + i)).buffer;
    Set set = allocate_five_buffers(1);
    VkDescriptorUpdateTemplate update =
        make_template(set.layout, {0, 1, 3, STORAGE, sizeof(uint64_t), sizeof *data});
    vkUpdateDescriptorSetWithTemplate(gpu.device, set.handle, update, data);
    assert_words(observe(set, five_buffers), 1, 20, 21, 22, 5);
}

static Buffer counting_buffer(uint32_t step)
{
    Buffer buffer = make_buffer(.size = 8 * (VkDeviceSize)step);
    for (uint32_t i = 0; i < 8; i++)
        ((uint32_t *)buffer.data)[i * step / 4] = i;
    return buffer;
}

TEST(a_buffer_has_an_offset_and_a_range)
{
    Binding whole = storage_buffer(counting_buffer(256)), part = whole;
    whole.buffer.offset = 512;
    part.buffer.offset = 768;
    part.buffer.range = 20;
    assert_words(observe(make_set(whole, part), R"(
        layout(binding = 0) buffer A { uint a[]; };
        layout(binding = 1) buffer B { uint b[]; };
        void main() { put(a[0]); put(a.length()); put(b[0]); put(b.length()); })"),
                 2, 6 * 64, 3, 5);
}

TEST(dynamic_offsets_go_by_binding_number_then_element)
{
    const VkDescriptorType uniform = VK_DESCRIPTOR_TYPE_UNIFORM_BUFFER_DYNAMIC;
    const VkDescriptorType storage = VK_DESCRIPTOR_TYPE_STORAGE_BUFFER_DYNAMIC;
    Set set = allocate_exactly(declare({5, uniform, 1}, {2, INLINE, 4}, {1, storage, 2}), 0);
    VkDescriptorBufferInfo second_word = {counting_buffer(256).handle, 256, 4};
    write_binding(set.handle, 1, 0, (Binding){storage, 1, second_word});
    copy_descriptors(AT(set, 1, 1), AT(set, 1, 0), 1);
    write_binding(set.handle, 5, 0, (Binding){uniform, 1, second_word});
    const uint32_t *seen = observe_later(set, R"(
        layout(binding = 1) buffer A { uint word; } a[2];
        BLOCK(5, b, 1);
        void main() { put(a[0].word); put(a[1].word); put(b[0]); })",
                                         LIST_OF(uint32_t, 1024, 0, 512));
    submit();
    assert_words(seen, 5, 1, 3);
}

/* Sampled outside an image, these give 0 and 1. */
static VkSampler border_sampler(bool white)
{
    return make_sampler(.addressModeU = VK_SAMPLER_ADDRESS_MODE_CLAMP_TO_BORDER,
                        .borderColor =
                            white ? VK_BORDER_COLOR_INT_OPAQUE_WHITE : VK_BORDER_COLOR_INT_OPAQUE_BLACK);
}

TEST(immutable_samplers_survive_writes_copies_and_templates)
{
    VkSampler black = border_sampler(false), white = border_sampler(true);
    Set set = allocate_exactly(
        declare({1, VK_DESCRIPTOR_TYPE_SAMPLER, 1, .immutable_samplers = &white},
                {0, COMBINED, 3, .immutable_samplers = (VkSampler[]){white, black, white}}, {2, SAMPLED, 1}),
        0);
    write_binding(set.handle, 0, 0, sampled(image_of(10), black));
    copy_descriptors(AT(set, 0, 1), AT(make_set(sampled(image_of(11), white))), 1);
    VkDescriptorImageInfo image = sampled(image_of(12), black).image;
    vkUpdateDescriptorSetWithTemplate(gpu.device, set.handle, make_template(set.layout, {0, 2, 1, COMBINED}),
                                      &image);
    write_binding(set.handle, 2, 0, sampled(image_of(13), NULL));
    assert_words(observe(set, R"(
        layout(binding = 0) uniform usampler2D combined[3];
        layout(binding = 1) uniform sampler alone;
        layout(binding = 2) uniform utexture2D image;
        #define look(at) put(textureLod(at, vec2(0.5), 0).x); put(textureLod(at, vec2(9, 0.5), 0).x)
        void main() { look(combined[0]); look(combined[1]); look(combined[2]); look(usampler2D(image, alone)); })"),
                 10, 1, 11, 0, 12, 1, 13, 1);
}

TEST(a_variable_count_cuts_immutable_samplers_short)
{
    VkSampler white = border_sampler(true), samplers[] = {white, white, white, white};
    VkDescriptorSetLayout cut =
        make_set_layout(declare({0, COMBINED, 4, VARIABLE, .immutable_samplers = samplers}));
    VkDescriptorPool pool =
        make_pool(.max_sets = 2, .inline_blocks = 1, .sizes = {{COMBINED, 1}, {INLINE, 128}});
    allocate_from(pool, cut, 1);
    Set neighbour = allocate_from(pool, make_set_layout(declare({0, INLINE, 128})), 0);
    const uint32_t zeros[32] = {0};
    assert_word_array(observe(neighbour, "BLOCK(0, a, 32); void main() { put_all(a); }"), zeros, 32);
}

TEST(support_queries_give_the_largest_variable_count)
{
    VkPhysicalDeviceVulkan11Properties limits = {VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_VULKAN_1_1_PROPERTIES};
    vkGetPhysicalDeviceProperties2(
        gpu.physical_device,
        &(VkPhysicalDeviceProperties2){VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_PROPERTIES_2, &limits});
    assert_int_equal(query_support(declare({0, SAMPLED, limits.maxPerSetDescriptors})), 0);
    assert_int_equal(query_support(declare({0, SAMPLED, UINT32_MAX}, {1, SAMPLED, 2})), -1);

    int64_t most = query_support(declare({0, INLINE, 4}, {1, SAMPLED, 0, VARIABLE}));
    assert_in_range(most, 1000000, INT32_MAX);
    assert_int_equal(query_support(declare({0, INLINE, 4}, {1, SAMPLED, most, VARIABLE})), most);
    assert_int_equal(query_support(declare({0, INLINE, 4}, {1, SAMPLED, most + 1, VARIABLE})), -1);
}
