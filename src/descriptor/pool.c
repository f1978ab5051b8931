/* The pool allocator. Blocks lie end to end from the start of the arena up to `top`. Each knows its own size
 * and its predecessor's, so a freed block merges with its neighbours at once: no two holes touch, and none
 * touches `top`. Holes are listed by size class. A pool that never frees only ever raises `top`. */
#include "descriptor.h"

typedef struct {
    uint32_t size, previous_size;
    uint32_t next_hole, previous_hole; /* in its class; next_hole is IN_USE if the block is no hole */
} Block;

_Static_assert(sizeof(Block) == BINDING_ALIGNMENT, "whatever is left of a split hole must be a block");

static const uint32_t NONE = UINT32_MAX, IN_USE = UINT32_MAX - 1;
enum { UNIT = sizeof(Block), EXACT_CLASS_BITS = 5, EXACT_CLASSES = 1 << EXACT_CLASS_BITS };

/* ---- Sizing ---- */

static uint64_t set_memory_total(const VkDescriptorPoolCreateInfo *info)
{
    uint64_t total = 0, inline_bytes = 0;
    for (uint32_t i = 0; i < info->poolSizeCount; i++) {
        VkDescriptorPoolSize size = info->pPoolSizes[i];
        total +=
            (uint64_t)size.descriptorCount * descriptor_size(size.type, mutable_type_list(info->pNext, i));
        if (size.type == VK_DESCRIPTOR_TYPE_INLINE_UNIFORM_BLOCK)
            inline_bytes += size.descriptorCount;
    }
    /* An inline block has at least four bytes, and is padded to the alignment. */
    const VkDescriptorPoolInlineUniformBlockCreateInfo *blocks =
        chain_find(info->pNext, VK_STRUCTURE_TYPE_DESCRIPTOR_POOL_INLINE_UNIFORM_BLOCK_CREATE_INFO);
    uint64_t block_count =
        MIN(blocks ? blocks->maxInlineUniformBlockBindings : info->maxSets, inline_bytes / 4);
    return (total + block_count * (BINDING_ALIGNMENT - 4)) / UNIT * UNIT;
}

size_t set_pool_arena_size(const VkDescriptorPoolCreateInfo *info, uint32_t header_size)
{
    uint64_t size = set_memory_total(info) + (uint64_t)info->maxSets * (sizeof(Block) + header_size);
    return size / UNIT < IN_USE ? size : SIZE_MAX;
}

void set_pool_init(SetPool *pool, const VkDescriptorPoolCreateInfo *info, uint32_t header_size, void *arena)
{
    *pool = (SetPool){.arena = arena,
                      .header_size = header_size,
                      .max_sets = info->maxSets,
                      .max_bytes = set_memory_total(info),
                      .capacity = set_pool_arena_size(info, header_size) / UNIT};
    set_pool_reset(pool);
}

void set_pool_reset(SetPool *pool)
{
    pool->sets_left = pool->max_sets;
    pool->bytes_left = pool->max_bytes;
    pool->top = pool->last_size = 0;
    pool->classes_with_holes = 0;
}

/* ---- Holes ---- */

static Block *block_at(const SetPool *pool, uint32_t place)
{
    return (Block *)pool->arena + place;
}

/* A class for each small size, then one for each power of two. */
static uint32_t size_class(uint32_t size)
{
    return size < EXACT_CLASSES ? size : EXACT_CLASSES + (31U - __builtin_clz(size)) - EXACT_CLASS_BITS;
}

static uint32_t first_hole(const SetPool *pool, uint32_t class)
{
    return pool->classes_with_holes >> class & 1 ? pool->first_hole[class] : NONE;
}

static void add_hole(SetPool *pool, uint32_t place, uint32_t size, uint32_t previous_size)
{
    uint32_t class = size_class(size), next = first_hole(pool, class);
    *block_at(pool, place) = (Block){size, previous_size, .next_hole = next, .previous_hole = NONE};
    block_at(pool, place + size)->previous_size = size;
    if (next != NONE)
        block_at(pool, next)->previous_hole = place;
    pool->first_hole[class] = place;
    pool->classes_with_holes |= UINT64_C(1) << class;
}

static void remove_hole(SetPool *pool, const Block *hole)
{
    if (hole->next_hole != NONE)
        block_at(pool, hole->next_hole)->previous_hole = hole->previous_hole;
    if (hole->previous_hole != NONE)
        block_at(pool, hole->previous_hole)->next_hole = hole->next_hole;
    else if (hole->next_hole != NONE)
        pool->first_hole[size_class(hole->size)] = hole->next_hole;
    else
        pool->classes_with_holes &= ~(UINT64_C(1) << size_class(hole->size));
}

/* Among sets of one size every hole is a multiple of it, so the first that is tried fits. */
static uint32_t find_hole(const SetPool *pool, uint32_t size)
{
    uint32_t class = size_class(size), place = first_hole(pool, class);
    if (place != NONE && block_at(pool, place)->size >= size)
        return place;
    uint64_t larger = pool->classes_with_holes >> class >> 1;
    if (larger)
        return pool->first_hole[class + 1 + __builtin_ctzll(larger)];
    if (size <= pool->capacity - pool->top)
        return NONE;
    /* The only search, and only when the alternative is to fail. */
    while (place != NONE && block_at(pool, place)->size < size)
        place = block_at(pool, place)->next_hole;
    return place;
}

static void occupy_hole(SetPool *pool, uint32_t place, uint32_t size)
{
    Block *block = block_at(pool, place);
    remove_hole(pool, block);
    if (block->size > size)
        add_hole(pool, place + size, block->size - size, size);
    block->size = size;
    block->next_hole = IN_USE;
}

/* ---- Sets ---- */

static uint64_t set_memory_of(const SetPool *pool, uint32_t block_size)
{
    return (uint64_t)(block_size - 1) * UNIT - pool->header_size;
}

VkResult set_pool_allocate(SetPool *pool, uint32_t size, void **header)
{
    uint32_t units = 1 + DIVIDE_UP(pool->header_size + size, UNIT);
    if (pool->sets_left == 0 || set_memory_of(pool, units) > pool->bytes_left)
        return VK_ERROR_OUT_OF_POOL_MEMORY;

    uint32_t place = pool->classes_with_holes ? find_hole(pool, units) : NONE;
    if (place != NONE) {
        occupy_hole(pool, place, units);
    } else if (units <= pool->capacity - pool->top) {
        place = pool->top;
        *block_at(pool, place) = (Block){units, pool->last_size, .next_hole = IN_USE};
        pool->top += units;
        pool->last_size = units;
    } else {
        return VK_ERROR_FRAGMENTED_POOL;
    }
    pool->sets_left--;
    pool->bytes_left -= set_memory_of(pool, units);

    /* Skipping what is still zero keeps the unused pages of a large heap out of memory. */
    *header = block_at(pool, place + 1);
    uint32_t dirty_end = MIN(place + units, pool->untouched);
    pool->untouched = MAX(pool->untouched, place + units);
    if (dirty_end > place + 1)
        memset(*header, 0, (size_t)(dirty_end - place - 1) * UNIT);
    return VK_SUCCESS;
}

void set_pool_free(SetPool *pool, void *header)
{
    const Block *block = (Block *)header - 1;
    uint32_t start = block - block_at(pool, 0), end = start + block->size;
    pool->sets_left++;
    pool->bytes_left += set_memory_of(pool, block->size);

    const Block *previous = block - block->previous_size;
    if (start != 0 && previous->next_hole != IN_USE) {
        remove_hole(pool, previous);
        start -= previous->size;
        block = previous;
    }
    if (end == pool->top) {
        pool->top = start;
        pool->last_size = block->previous_size;
        return;
    }
    const Block *next = block_at(pool, end);
    if (next->next_hole != IN_USE) {
        remove_hole(pool, next);
        end += next->size;
    }
    add_hole(pool, start, end - start, block->previous_size);
}
