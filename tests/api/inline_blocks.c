/* Inline uniform blocks: layouts, updates and limits. Their pools are in descriptor_pools.c. */
#include "descriptors.h"

static const char one_block[] = "BLOCK(0, a, 5); void main() { put_all(a); }";

/* Five words in three blocks, with padding, an empty binding and a missing one between them. */
static Set allocate_scattered(void)
{
    Set set = allocate_exactly(declare({0, INLINE, 8}, {1, INLINE, 0}, {3, INLINE, 4}, {4, INLINE, 8}), 0);
    write_words(set, 0, 0, 91, 92);
    write_words(set, 3, 0, 93);
    write_words(set, 4, 0, 94, 95);
    return set;
}

static const char scattered[] = R"(
    BLOCK(0, a, 2); BLOCK(3, b, 1); BLOCK(4, c, 2);
    void main() { put_all(a); put_all(b); put_all(c); })";

TEST(writes_count_in_bytes)
{
    Set set = allocate_exactly(declare({0, INLINE, 20}), 0);
    write_words(set, 0, 0, 1, 2, 3, 4, 5);
    write_words(set, 0, 4, 20, 30);
    write_words(set, 0, 16, 50);
    assert_words(observe(set, one_block), 1, 20, 30, 4, 50);
}

TEST(copies_count_in_bytes_and_follow_the_writes_of_their_call)
{
    Set from = allocate_exactly(declare({0, INLINE, 20}), 0),
        to = allocate_exactly(declare({0, INLINE, 20}), 0);
    write_words(to, 0, 0, 1, 2, 3, 4, 5);
    VkWriteDescriptorSetInlineUniformBlock block = {
        VK_STRUCTURE_TYPE_WRITE_DESCRIPTOR_SET_INLINE_UNIFORM_BLOCK, NULL, 12, (uint32_t[]){7, 8, 9}};
    VkWriteDescriptorSet write = {
        VK_STRUCTURE_TYPE_WRITE_DESCRIPTOR_SET, &block, from.handle, 0, 8, 12, INLINE};
    VkCopyDescriptorSet copy = {
        VK_STRUCTURE_TYPE_COPY_DESCRIPTOR_SET, NULL, from.handle, 0, 12, to.handle, 0, 4, 8};
    vkUpdateDescriptorSets(gpu.device, 1, &write, 1, &copy);
    copy_descriptors(AT(to, 0, 16), AT(to, 0, 0), 4);
    assert_words(observe(to, one_block), 1, 8, 9, 4, 1);
}

TEST(templates_count_in_bytes_and_ignore_the_stride)
{
    Set set = allocate_exactly(declare({0, INLINE, 20}), 0);
    VkDescriptorUpdateTemplate update =
        make_template(set.layout, {0, 8, 12, INLINE, .offset = 4, .stride = 1000},
                      {0, 0, 8, INLINE, .offset = 20, .stride = 0});
    vkUpdateDescriptorSetWithTemplate(gpu.device, set.handle, update, (uint32_t[]){0, 3, 4, 5, 0, 1, 2});
    assert_words(observe(set, one_block), 1, 2, 3, 4, 5);
}

TEST(writes_roll_over_padding_and_empty_bindings)
{
    Set set = allocate_scattered();
    write_words(set, 0, 4, 1, 2, 3);
    assert_words(observe(set, scattered), 91, 1, 2, 3, 95);
}

TEST(templates_roll_over_padding_and_empty_bindings)
{
    Set set = allocate_scattered();
    VkDescriptorUpdateTemplate update =
        make_template(set.layout, {0, 4, 12, INLINE, .offset = 4, .stride = 64});
    vkUpdateDescriptorSetWithTemplate(gpu.device, set.handle, update, (uint32_t[]){0, 1, 2, 3});
    assert_words(observe(set, scattered), 91, 1, 2, 3, 95);
}

TEST(copies_roll_over_on_both_sides)
{
    Set from = allocate_exactly(declare({0, INLINE, 4}, {1, INLINE, 16}), 0), to = allocate_scattered();
    write_words(from, 0, 0, 1);
    write_words(from, 1, 0, 2, 3, 4, 5);
    copy_descriptors(AT(to, 0, 0), AT(from, 0, 0), 16);
    assert_words(observe(to, scattered), 1, 2, 3, 4, 95);

    Set whole = allocate_exactly(declare({0, INLINE, 20}), 0);
    copy_descriptors(AT(whole, 0, 0), AT(to, 0, 0), 20);
    assert_words(observe(whole, one_block), 1, 2, 3, 4, 95);
}

TEST(bindings_may_be_sparse_unsorted_and_mixed)
{
    Set set = allocate_exactly(
        declare({700, INLINE, 4}, {2, STORAGE, 1}, {40, SAMPLED, 1}, {1, INLINE, 12}, {9, INLINE, 4}), 0);
    write_words(set, 1, 0, 1, 2, 3);
    write_buffers(set, 2, 0, STORAGE, 1, 4);
    write_words(set, 9, 0, 5);
    write_binding(set.handle, 40, 0, sampled(image_of(6), NULL));
    write_words(set, 700, 0, 7);
    assert_words(observe(set, R"(
        BLOCK(1, a, 3); BLOCK(9, c, 1); BLOCK(700, e, 1);
        layout(binding = 2) buffer B { uint b; };
        layout(binding = 40) uniform utexture2D d;
        void main() { put_all(a); put(b); put(c[0]); put(texelFetch(d, ivec2(0), 0).x); put(e[0]); })"),
                 1, 2, 3, 4, 5, 6, 7);
}

TEST(binding_flags_follow_array_position)
{
    /* The pool is too small unless binding 1 is the one of variable size. */
    Set set = allocate_exactly(declare({1, INLINE, 256, VARIABLE}, {0, INLINE, 8}), 4);
    write_words(set, 0, 0, 1, 2);
    write_words(set, 1, 0, 3);
    assert_words(observe(set, "BLOCK(0, a, 2); BLOCK(1, b, 1); void main() { put_all(a); put_all(b); }"), 1,
                 2, 3);
}

TEST(updates_after_bind_are_seen)
{
    Set set = allocate_exactly(declare({0, INLINE, 20, AFTER_BIND}), 0);
    write_words(set, 0, 0, 1, 2, 3, 4, 5);
    const uint32_t *seen = observe_later(set, one_block, 0, NULL);
    write_words(set, 0, 4, 20, 30);
    submit();
    assert_words(seen, 1, 20, 30, 4, 5);
}

TEST(variable_counts_are_bytes_and_bound_each_set)
{
    VkDescriptorSetLayout layout = make_set_layout(declare({0, INLINE, 256, VARIABLE}));
    VkDescriptorPool pool = make_pool(.max_sets = 2, .inline_blocks = 2, .sizes = {{INLINE, 28}});
    Set small = allocate_from(pool, layout, 8), large = allocate_from(pool, layout, 20);
    write_words(small, 0, 0, 1, 2);
    write_words(large, 0, 0, 3, 4, 5, 6, 7);
    assert_words(observe(large, one_block), 3, 4, 5, 6, 7);

    /* Were it not bounded, this would reach the other set. */
    const uint32_t expected[64] = {1, 2};
    assert_word_array(observe(small, "BLOCK(0, a, 64); void main() { put_all(a); }"), expected, 64);
}

TEST(support_queries_count_in_bytes)
{
    tolerate("VUID-VkDescriptorSetLayoutBinding-descriptorType-08004"); /* blocks over the limit */
    assert_int_equal(query_support(declare({0, INLINE, 65536}, {1, INLINE, 65536})), 0);
    assert_int_equal(query_support(declare({0, INLINE, 65540})), -1);
    assert_int_equal(query_support(declare({1, INLINE, 16, VARIABLE}, {0, UNIFORM, 3})), 65536);
    assert_int_equal(query_support(declare({0, INLINE, 0, VARIABLE})), 65536);
    assert_int_equal(query_support(declare({0, INLINE, 65540, VARIABLE})), -1);
}

TEST(one_module_reads_a_block_and_a_buffer_by_the_same_layout_rules)
{
    static const char shader[] = R"(
        struct Pair { uint first; uvec2 second; };
        layout(binding = 0, std140) uniform Block {
            uint single;
            uvec3 triple;
            uint filler;
            uint padded[2];
            layout(row_major) mat2 matrix;
            Pair pair;
        };
        void main()
        {
            put(single); put(triple.y); put(filler); put_all(padded);
            put(floatBitsToUint(matrix[0][1])); put(floatBitsToUint(matrix[1][0]));
            put(pair.first); put(pair.second.y);
        })";
    const uint32_t base = float_bits(1); /* so that the matrix holds no denormals */
    uint32_t words[28], expected[] = {0, 5, 7, 8, 12, 20, 17, 24, 27};
    for (uint32_t i = 0; i < COUNT_OF(words); i++)
        words[i] = base + i;
    for (uint32_t i = 0; i < COUNT_OF(expected); i++)
        expected[i] += base;
    Buffer buffer = make_buffer(.size = sizeof words, .data = words);
    assert_word_array(observe(make_set(inline_block(words, sizeof words)), shader), expected,
                      COUNT_OF(expected));
    assert_word_array(observe(make_set(uniform_buffer(buffer)), shader), expected, COUNT_OF(expected));
}

TEST(vertex_and_fragment_shaders_read_a_block_for_each_draw)
{
    typedef struct {
        float x;
        uint32_t value;
    } Dot;
    Set sets[] = {make_set(inline_block(&(Dot){0.5F, 7}, sizeof(Dot))),
                  make_set(inline_block(&(Dot){-0.5F, 8}, sizeof(Dot)))};
    Image target = make_image(VK_FORMAT_R32_UINT, .width = 2, .height = 1);
    Pipeline pipeline =
        make_graphics_pipeline(.vertex = R"(
        layout(binding = 0) uniform Dot { float x; uint value; };
        void main() { gl_Position = vec4(x, 0, 0, 1); gl_PointSize = 1; })",
                               .fragment = R"(
        layout(binding = 0) uniform Dot { float x; uint value; };
        layout(location = 0) out uint color;
        void main() { color = value; })",
                               .sets = {sets[0].layout}, .points = true, .colors = {target.format});
    begin_rendering(.colors[0].image = target);
    bind_pipeline(pipeline);
    for (size_t i = 0; i < COUNT_OF(sets); i++) {
        bind_set(pipeline, 0, sets[i].handle);
        vkCmdDraw(gpu.commands, 1, 1, 0, 0);
    }
    end_rendering();
    assert_words(read_image(target), 8, 7);
}

TEST(a_block_holds_65536_bytes)
{
    uint32_t *words = scratch(65536);
    for (uint32_t i = 0; i < 16384; i++)
        words[i] = 16383 - i;
    assert_words(observe(make_set(inline_block(words, 65536)),
                         "BLOCK(0, a, 16384); void main() { put(a[0]); put(a[16382]); put(a[a[3]]); }"),
                 16383, 1, 3);
}

TEST(a_stage_reads_32_blocks_in_8_sets_and_256_bytes_of_push_constants)
{
    Buffer out = make_buffer(.size = 33 * sizeof(uint32_t));
    uint32_t words[33], constants[64] = {[63] = 132};
    RunOptions run = {.constants = constants, .constants_size = sizeof constants};
    const char *blocks = "", *reads = "";
    for (uint32_t i = 0; i < 33; i++)
        words[i] = 100 + i;
    for (uint32_t set = 0; set < 8; set++) {
        Binding bindings[KIT_MAX_BINDINGS] = {[4] = storage_buffer(out)};
        for (uint32_t number = 0, i = set * 4; number < 4; number++, i++) {
            bindings[number] = inline_block(&words[i], 4);
            blocks = text("%s layout(set = %u, binding = %u) uniform B%u { uint b%u; };", blocks, set, number,
                          i, i);
            reads = text("%s words[%u] = b%u;", reads, i, i);
        }
        run.sets[set] = kit_set(bindings);
    }
    run.shader = text(R"(%s
        layout(set = 7, binding = 4) buffer Out { uint words[]; };
        layout(push_constant) uniform Constants { uint constants[64]; };
        void main() { %s words[32] = constants[63]; })",
                      blocks, reads);
    harness_run_compute(&run);
    assert_word_array(out.data, words, COUNT_OF(words));
}

TEST(the_extension_works_on_vulkan_1_1_and_has_the_limits_of_the_core)
{
    VkPhysicalDeviceVulkan13Properties core = {VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_VULKAN_1_3_PROPERTIES};
    VkPhysicalDeviceProperties2 properties = {VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_PROPERTIES_2, &core};
    vkGetPhysicalDeviceProperties2(gpu.physical_device, &properties);

    reopen_gpu(.api_version = VK_API_VERSION_1_1, .extensions = {"VK_EXT_inline_uniform_block"});
    Set set = make_set(inline_block((uint32_t[]){1, 2}, 8));
    assert_words(
        observe(set, "layout(binding = 0) uniform B { uint a, b; }; void main() { put(b); put(a); }"), 2, 1);

    VkPhysicalDeviceInlineUniformBlockPropertiesEXT limits = {
        VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_INLINE_UNIFORM_BLOCK_PROPERTIES_EXT};
    properties.pNext = &limits;
    vkGetPhysicalDeviceProperties2(gpu.physical_device, &properties);
    assert_int_equal(limits.maxInlineUniformBlockSize, 65536);
    assert_int_equal(core.maxInlineUniformBlockSize, 65536);
    assert_in_range(limits.maxPerStageDescriptorInlineUniformBlocks, 32, UINT32_MAX);
    assert_int_equal(core.maxPerStageDescriptorInlineUniformBlocks,
                     limits.maxPerStageDescriptorInlineUniformBlocks);
    assert_in_range(core.maxInlineUniformTotalSize, 32 * 65536, UINT32_MAX);
}
