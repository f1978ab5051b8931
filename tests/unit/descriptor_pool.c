/* Drives the pool allocator with seeded random steps, against a model that only knows which bytes are taken.
 */
#include "descriptor.h"
#include "test.h"

enum {
    HEADER = 32,
    OVERHEAD = HEADER + BINDING_ALIGNMENT, /* with the allocator's own header */
    MAX_SETS = 48,
    SEEDS = 60,
    STEPS = 1500,
};

typedef struct {
    uint8_t *header;
    uint32_t size;
    uint8_t fill;
} Live;

typedef struct {
    SetPool pool;
    uint8_t *arena;
    size_t arena_size;
    uint32_t max_sets, max_bytes;
    Live live[MAX_SETS]; /* by address */
    uint32_t live_count;
    uint32_t successes, exhaustions, fragmentations;
} Model;

static void model_open(Model *model, uint32_t max_sets, uint32_t buffers)
{
    VkDescriptorPoolSize size = {VK_DESCRIPTOR_TYPE_STORAGE_BUFFER, buffers};
    VkDescriptorPoolCreateInfo info = {.maxSets = max_sets, .poolSizeCount = 1, .pPoolSizes = &size};
    model->max_sets = max_sets;
    model->max_bytes = buffers * sizeof(BufferDescriptor);
    model->live_count = 0;
    model->arena_size = set_pool_arena_size(&info, HEADER);
    model->arena = host_alloc(NULL, model->arena_size, BINDING_ALIGNMENT, VK_SYSTEM_ALLOCATION_SCOPE_OBJECT);
    assert_non_null(model->arena);
    set_pool_init(&model->pool, &info, HEADER, model->arena);
}

static size_t padded(size_t size)
{
    return ALIGN_UP(size, BINDING_ALIGNMENT);
}

static VkResult predict(const Model *model, uint32_t size)
{
    size_t used = 0, widest_gap = 0;
    const uint8_t *end = model->arena;
    for (const Live *live = model->live; live != model->live + model->live_count; live++) {
        const uint8_t *start = live->header - BINDING_ALIGNMENT;
        assert_true(start >= end);
        widest_gap = MAX(widest_gap, (size_t)(start - end));
        end = start + OVERHEAD + padded(live->size);
        used += padded(live->size);
    }
    assert_true(end <= model->arena + model->arena_size);
    widest_gap = MAX(widest_gap, (size_t)(model->arena + model->arena_size - end));
    if (model->live_count == model->max_sets || used + padded(size) > model->max_bytes)
        return VK_ERROR_OUT_OF_POOL_MEMORY;
    return OVERHEAD + padded(size) <= widest_gap ? VK_SUCCESS : VK_ERROR_FRAGMENTED_POOL;
}

static void assert_filled(const Live *live, uint8_t value)
{
    uint32_t same = 0;
    while (same < HEADER + live->size && live->header[same] == value)
        same++;
    assert_int_equal(same, HEADER + live->size);
}

static void allocate(Model *model, uint32_t size, uint8_t fill)
{
    VkResult expected = predict(model, size);
    void *header;
    assert_int_equal(set_pool_allocate(&model->pool, size, &header), expected);
    model->successes += expected == VK_SUCCESS;
    model->exhaustions += expected == VK_ERROR_OUT_OF_POOL_MEMORY;
    model->fragmentations += expected == VK_ERROR_FRAGMENTED_POOL;
    if (expected != VK_SUCCESS)
        return;
    Live live = {header, size, fill};
    assert_int_equal((uintptr_t)header % BINDING_ALIGNMENT, 0);
    assert_filled(&live, 0);
    memset(header, fill, HEADER + size);
    uint32_t place = model->live_count++;
    for (; place > 0 && model->live[place - 1].header > live.header; place--)
        model->live[place] = model->live[place - 1];
    model->live[place] = live;
}

static void release(Model *model, uint32_t index)
{
    Live *live = &model->live[index];
    assert_filled(live, live->fill);
    set_pool_free(&model->pool, live->header);
    memmove(live, live + 1, (--model->live_count - index) * sizeof *live);
}

/* Sizes are multiples of four from `smallest` to `largest`. */
static void run_steps(Model *model, uint64_t *seed, uint32_t smallest, uint32_t largest)
{
    for (uint32_t step = 0; step < STEPS; step++) {
        uint32_t choice = random_below(seed, 400);
        if (choice == 0) {
            set_pool_reset(&model->pool);
            model->live_count = 0;
        } else if (choice < 160 && model->live_count != 0) {
            release(model, random_below(seed, model->live_count));
        } else {
            allocate(model, smallest + 4 * random_below(seed, (largest - smallest) / 4 + 1), step % 255 + 1);
        }
    }
    /* Once all is freed, the holes must have merged into one. */
    while (model->live_count != 0)
        release(model, random_below(seed, model->live_count));
    allocate(model, model->max_bytes, 1);
    assert_int_equal(model->live_count, 1);
    host_free(NULL, model->arena);
}

UNIT_TEST(mixed_sizes_fail_only_when_no_gap_fits)
{
    Model model = {0};
    for (uint64_t round = 0; round < SEEDS; round++) {
        uint64_t seed = round;
        uint32_t largest = 64U << round % 7, max_sets = 1 + random_below(&seed, MAX_SETS);
        model_open(&model, max_sets, 1 + max_sets * largest / 32);
        run_steps(&model, &seed, 0, largest);
    }
    assert_true(model.successes > 100 && model.exhaustions > 100 && model.fragmentations > 100);
}

UNIT_TEST(equal_sizes_never_fragment_an_exact_pool)
{
    Model model = {0};
    for (uint64_t round = 0; round < SEEDS; round++) {
        uint64_t seed = round;
        uint32_t buffers = 1 + random_below(&seed, 100), max_sets = 1 + random_below(&seed, MAX_SETS);
        model_open(&model, max_sets, max_sets * buffers);
        run_steps(&model, &seed, buffers * sizeof(BufferDescriptor), buffers * sizeof(BufferDescriptor));
    }
    assert_int_not_equal(model.exhaustions, 0);
    assert_int_equal(model.fragmentations, 0);
}

UNIT_TEST(refuses_an_arena_too_large_to_index)
{
    VkDescriptorPoolSize size = {VK_DESCRIPTOR_TYPE_SAMPLED_IMAGE, UINT32_MAX};
    VkDescriptorPoolCreateInfo info = {.maxSets = 1, .poolSizeCount = 1, .pPoolSizes = &size};
    assert_int_equal(set_pool_arena_size(&info, HEADER), SIZE_MAX);
}
