/* What a pool must hold, and how it says that it is full. */
#include "descriptors.h"

static void assert_exhausted(VkDescriptorPool pool, VkDescriptorSetLayout layout)
{
    Set set;
    assert_int_equal(try_allocate(pool, layout, 0, &set), VK_ERROR_OUT_OF_POOL_MEMORY);
    assert_null(set.handle);
}

static void free_set(VkDescriptorPool pool, Set set)
{
    VK(vkFreeDescriptorSets(gpu.device, pool, 1, &set.handle));
}

TEST(an_exact_pool_holds_blocks_of_four_bytes)
{
    enum { COUNT = 50 };
    VkDescriptorSetLayout layout = make_set_layout(declare({0, INLINE, 4}, {1, STORAGE, 1}, {2, INLINE, 4}));
    VkDescriptorPool pool = make_pool(.max_sets = COUNT + 1, .inline_blocks = 2 * COUNT,
                                      .sizes = {{INLINE, 8 * COUNT}, {STORAGE, COUNT}});
    Set sets[COUNT];
    for (uint32_t i = 0; i < COUNT; i++) {
        sets[i] = allocate_from(pool, layout, 0);
        write_words(sets[i], 0, 0, i);
        write_buffers(sets[i], 1, 0, STORAGE, 1, 100 + i);
        write_words(sets[i], 2, 0, 200 + i);
    }
    assert_exhausted(pool, layout);
    for (uint32_t i = 0; i < COUNT; i += 7)
        assert_words(observe(sets[i], R"(
            BLOCK(0, a, 1); layout(binding = 1) buffer B { uint b; }; BLOCK(2, c, 1);
            void main() { put(a[0]); put(b); put(c[0]); })"),
                     i, 100 + i, 200 + i);
}

TEST(repeated_pool_sizes_add_up)
{
    VkDescriptorSetLayout layout = make_set_layout(declare({0, INLINE, 100}, {1, SAMPLED, 3}));
    VkDescriptorPool pool =
        make_pool(.max_sets = 4, .inline_blocks = 3,
                  .sizes = {{INLINE, 4}, {SAMPLED, 4}, {INLINE, 196}, {SAMPLED, 5}, {INLINE, 100}});
    for (uint32_t i = 0; i < 3; i++)
        allocate_from(pool, layout, 0);
    assert_exhausted(pool, layout);
}

TEST(equal_sets_never_fragment_an_exact_pool)
{
    enum { COUNT = 24 };
    VkDescriptorSetLayout layout =
        make_set_layout(declare({0, INLINE, 244}, {1, INLINE, 4}, {2, SAMPLED, 9}));
    VkDescriptorPool pool = make_pool(.max_sets = COUNT, .inline_blocks = 2 * COUNT, .flags = FREEABLE,
                                      .sizes = {{INLINE, 248 * COUNT}, {SAMPLED, 9 * COUNT}});
    Set sets[COUNT] = {0};
    uint64_t seed = 1;
    for (uint32_t round = 0; round < 40; round++) {
        for (uint32_t i = 0; i < COUNT; i++)
            sets[i] = sets[i].handle ? sets[i] : allocate_from(pool, layout, 0);
        assert_exhausted(pool, layout);
        for (uint32_t i = 0; i < COUNT / 2; i++) {
            Set *chosen = &sets[random_below(&seed, COUNT)];
            free_set(pool, *chosen); /* at times a null handle, which must be ignored */
            chosen->handle = VK_NULL_HANDLE;
        }
    }
}

TEST(a_failed_batch_is_undone_and_its_handles_are_null)
{
    VkDescriptorSetLayout small = make_set_layout(declare({0, INLINE, 16}));
    VkDescriptorSetLayout large = make_set_layout(declare({0, INLINE, 256}));
    for (VkDescriptorPoolCreateFlags flags = 0; flags <= FREEABLE; flags++) {
        VkDescriptorPool pool =
            make_pool(.max_sets = 4, .inline_blocks = 4, .flags = flags, .sizes = {{INLINE, 64}});
        Set survivor = allocate_from(pool, small, 0);
        write_words(survivor, 0, 0, 1, 2, 3, 4);

        VkDescriptorSet sets[3] = {survivor.handle, survivor.handle, survivor.handle};
        VkDescriptorSetAllocateInfo info = {VK_STRUCTURE_TYPE_DESCRIPTOR_SET_ALLOCATE_INFO, NULL, pool, 3,
                                            (VkDescriptorSetLayout[]){small, large, small}};
        assert_int_equal(vkAllocateDescriptorSets(gpu.device, &info, sets), VK_ERROR_OUT_OF_POOL_MEMORY);
        assert_true(!sets[0] && !sets[1] && !sets[2]);

        for (uint32_t i = 0; i < 3; i++)
            allocate_from(pool, small, 0);
        assert_exhausted(pool, small);
        assert_words(observe(survivor, "BLOCK(0, a, 4); void main() { put_all(a); }"), 1, 2, 3, 4);
    }
}

TEST(fragmentation_has_its_own_error_and_ends_when_holes_merge)
{
    VkDescriptorSetLayout small = make_set_layout(declare({0, STORAGE, 8}));
    VkDescriptorSetLayout large = make_set_layout(declare({0, STORAGE, 16}));
    VkDescriptorPool pool = make_pool(.max_sets = 4, .flags = FREEABLE, .sizes = {{STORAGE, 32}});
    Set sets[4], set;
    for (uint32_t i = 0; i < 4; i++)
        sets[i] = allocate_from(pool, small, 0);
    free_set(pool, sets[0]);
    free_set(pool, sets[2]);
    assert_int_equal(try_allocate(pool, large, 0, &set), VK_ERROR_FRAGMENTED_POOL);
    free_set(pool, sets[1]);
    assert_int_equal(try_allocate(pool, large, 0, &set), VK_SUCCESS);
}

TEST(a_reset_returns_everything_and_new_sets_read_as_zero)
{
    VkDescriptorSetLayout layout = make_set_layout(declare({0, INLINE, 8}));
    VkDescriptorPool pool = make_pool(.max_sets = 1, .inline_blocks = 1, .sizes = {{INLINE, 8}});
    for (uint32_t round = 0; round < 2; round++) {
        Set set = allocate_from(pool, layout, 0);
        assert_exhausted(pool, layout);
        assert_words(observe(set, "BLOCK(0, a, 2); void main() { put_all(a); }"), 0, 0);
        write_words(set, 0, 0, 1, 2);
        VK(vkResetDescriptorPool(gpu.device, pool, 0));
    }
}

TEST(an_absent_variable_count_is_zero)
{
    VkDescriptorSetLayout layout = make_set_layout(declare({0, STORAGE, 1}, {1, STORAGE, 1000, VARIABLE}));
    VkDescriptorPool pool = make_pool(.max_sets = 2, .sizes = {{STORAGE, 1}});
    allocate_from(pool, layout, 0);
    assert_exhausted(pool, layout);
}

TEST(sets_outlive_their_layouts)
{
    enum { COUNT = 20 };
    VkDescriptorPool pool = make_pool(.max_sets = COUNT, .inline_blocks = COUNT, .flags = FREEABLE,
                                      .sizes = {{INLINE, 4 * COUNT}});
    Set sets[COUNT] = {0};
    for (uint32_t i = 0; i < 3 * COUNT; i++) {
        Set *set = &sets[i * 7 % COUNT];
        free_set(pool, *set);
        *set = allocate_from(pool, make_set_layout(declare({0, INLINE, 4})), 0);
        write_words(*set, 0, 0, i * 7 % COUNT);
        gpu_destroy(set->layout);
    }
    VkDescriptorSetLayout twin = make_set_layout(declare({0, INLINE, 4}));
    for (uint32_t i = 0; i < COUNT; i += 9)
        assert_words(observe((Set){twin, sets[i].handle}, "BLOCK(0, a, 1); void main() { put(a[0]); }"), i);
}
