/* Descriptor pools and the sets in them. A pool is one host allocation; a set needs none. */
#include "debug/check_mode.h"
#include "descriptors/set.h"

/* A pool keeps one reference to a layout for all of its sets that use it. So threads with pools of their own
 * do not fight over a shared counter, and a reset need not visit each set. */
typedef struct LayoutHold LayoutHold;
struct LayoutHold {
    VkDescriptorSetLayout layout; /* NULL while spare */
    LayoutHold *next;             /* in its bucket, or among the spare ones */
    uint32_t set_count;
};

struct VkDescriptorPool_T {
    Object object;
    SetPool sets;
    LayoutHold **buckets; /* a hash table by layout */
    uint32_t bucket_count, hold_count;
    LayoutHold *holds, *spare_holds; /* room for as many as there can be sets */
};

static LayoutHold **bucket_of(VkDescriptorPool pool, VkDescriptorSetLayout layout)
{
    uint64_t hash = (uintptr_t)layout * UINT64_C(0x9e3779b97f4a7c15) >> 32;
    return &pool->buckets[hash * pool->bucket_count >> 32];
}

/* The link that leads to the layout's hold, or the NULL one where it belongs. */
static LayoutHold **find_hold(VkDescriptorPool pool, VkDescriptorSetLayout layout)
{
    LayoutHold **link = bucket_of(pool, layout);
    while (*link && (*link)->layout != layout)
        link = &(*link)->next;
    return link;
}

static void hold_layout(VkDescriptorPool pool, VkDescriptorSetLayout layout)
{
    LayoutHold **link = find_hold(pool, layout);
    if (UNLIKELY(!*link)) {
        *link = pool->spare_holds ? pool->spare_holds : &pool->holds[pool->hold_count++];
        if (pool->spare_holds)
            pool->spare_holds = pool->spare_holds->next;
        **link = (LayoutHold){.layout = descriptor_set_layout_retain(layout)};
    }
    (*link)->set_count++;
}

static void drop_layout(VkDescriptorPool pool, VkDescriptorSetLayout layout)
{
    LayoutHold **link = find_hold(pool, layout), *hold = *link;
    if (UNLIKELY(!hold) || --hold->set_count != 0)
        return;
    *link = hold->next;
    *hold = (LayoutHold){.next = pool->spare_holds};
    pool->spare_holds = hold;
    descriptor_set_layout_release(layout);
}

static void drop_all_layouts(VkDescriptorPool pool)
{
    for (uint32_t i = 0; i < pool->hold_count; i++) {
        *bucket_of(pool, pool->holds[i].layout) = NULL;
        descriptor_set_layout_release(pool->holds[i].layout);
    }
    pool->hold_count = 0;
    pool->spare_holds = NULL;
}

static void forget_all_sets(VkDevice device, VkDescriptorPool pool)
{
    drop_all_layouts(pool);
    if (is_checked(device))
        checker_remove_sets(device->hooks.checker, pool->sets.arena,
                            (size_t)pool->sets.capacity * BINDING_ALIGNMENT);
}

VkResult inlay_CreateDescriptorPool(VkDevice device, const VkDescriptorPoolCreateInfo *info,
                                    const VkAllocationCallbacks *allocator, VkDescriptorPool *result)
{
    *result = VK_NULL_HANDLE;
    size_t arena_size = set_pool_arena_size(info, sizeof(struct VkDescriptorSet_T));
    if (arena_size == SIZE_MAX)
        return VK_ERROR_OUT_OF_DEVICE_MEMORY;
    uint32_t bucket_count = MAX(info->maxSets, 1);

    size_t size = sizeof(struct VkDescriptorPool_T);
    size_t buckets = object_reserve(&size, bucket_count * sizeof(LayoutHold *));
    size_t holds = object_reserve(&size, info->maxSets * sizeof(LayoutHold));
    size_t arena = object_reserve(&size, arena_size);
    VkDescriptorPool pool = object_create(device, allocator, size);
    if (!pool)
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    set_pool_init(&pool->sets, info, sizeof(struct VkDescriptorSet_T), object_at(pool, arena));
    pool->buckets = object_at(pool, buckets);
    pool->bucket_count = bucket_count;
    pool->holds = object_at(pool, holds);
    *result = pool;
    return VK_SUCCESS;
}

void inlay_DestroyDescriptorPool(VkDevice device, VkDescriptorPool pool,
                                 const VkAllocationCallbacks *allocator)
{
    if (pool)
        forget_all_sets(device, pool);
    object_destroy(device, allocator, pool);
}

VkResult inlay_ResetDescriptorPool(VkDevice device, VkDescriptorPool pool, VkDescriptorPoolResetFlags flags)
{
    forget_all_sets(device, pool);
    set_pool_reset(&pool->sets);
    return VK_SUCCESS;
}

static void free_sets(VkDescriptorPool pool, uint32_t count, const VkDescriptorSet *sets)
{
    for (uint32_t i = 0; i < count; i++) {
        if (!sets[i])
            continue;
        drop_layout(pool, sets[i]->layout);
        set_pool_free(&pool->sets, sets[i]);
    }
}

static VkResult allocate_set(VkDescriptorPool pool, VkDescriptorSetLayout layout, uint32_t variable_count,
                             VkDescriptorSet *result)
{
    uint32_t size = set_layout_size(&layout->layout, variable_count);
    void *header;
    VkResult status = set_pool_allocate(&pool->sets, size, &header);
    if (status != VK_SUCCESS)
        return status;
    VkDescriptorSet set = *result = header;
    hold_layout(pool, layout);
    set->layout = layout;
    set->size = size;
    if (layout->immutable_sampler_count != 0) {
        SetMemory memory = descriptor_set_memory(set);
        descriptor_set_layout_place_samplers(layout, &memory);
    }
    return VK_SUCCESS;
}

VkResult inlay_AllocateDescriptorSets(VkDevice device, const VkDescriptorSetAllocateInfo *info,
                                      VkDescriptorSet *sets)
{
    const VkDescriptorSetVariableDescriptorCountAllocateInfo *variable =
        chain_find(info->pNext, VK_STRUCTURE_TYPE_DESCRIPTOR_SET_VARIABLE_DESCRIPTOR_COUNT_ALLOCATE_INFO);
    for (uint32_t i = 0; i < info->descriptorSetCount; i++) {
        uint32_t count = variable && i < variable->descriptorSetCount ? variable->pDescriptorCounts[i] : 0;
        VkResult status = allocate_set(info->descriptorPool, info->pSetLayouts[i], count, &sets[i]);
        if (status != VK_SUCCESS) {
            /* The freed blocks merge again, which leaves the pool with the holes that it had. */
            free_sets(info->descriptorPool, i, sets);
            for (uint32_t j = 0; j < info->descriptorSetCount; j++)
                sets[j] = VK_NULL_HANDLE;
            return status;
        }
    }
    for (uint32_t i = 0; is_checked(device) && i < info->descriptorSetCount; i++)
        checker_add_set(device->hooks.checker, descriptor_set_memory(sets[i]), NULL);
    return VK_SUCCESS;
}

VkResult inlay_FreeDescriptorSets(VkDevice device, VkDescriptorPool pool, uint32_t count,
                                  const VkDescriptorSet *sets)
{
    for (uint32_t i = 0; is_checked(device) && i < count; i++)
        if (sets[i])
            checker_remove_sets(device->hooks.checker, sets[i]->memory, sets[i]->size);
    free_sets(pool, count, sets);
    return VK_SUCCESS;
}
