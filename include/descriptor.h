/* Set layouts, the pool allocator, and writes and copies of set memory. Nothing here allocates or locks: the
 * caller owns all storage, and lets one thread at a time change an allocator or a descriptor. */
#pragma once

#include "abi.h"
#include "base.h"

enum {
    BINDING_ALIGNMENT = 16,
    MAX_SET_BYTES = 1 << 30,
    /* Any layout with this many descriptors and inline bytes fits in MAX_SET_BYTES. */
    MAX_PER_SET_DESCRIPTORS = MAX_SET_BYTES / sizeof(Descriptor),
    BINDING_HAS_IMMUTABLE_SAMPLERS = 1 << 30, /* our own bit of BindingLayout.flags */
};

/* Where one binding lies in set memory. Plain data without padding, so that it can be hashed. */
typedef struct {
    uint32_t number;
    VkDescriptorType type;
    uint32_t count;         /* descriptors; bytes for an inline uniform block; the upper bound if variable */
    uint32_t offset;        /* from the start of set memory */
    uint32_t stride;        /* from one descriptor to the next; 1 for an inline uniform block */
    uint32_t dynamic_index; /* of its first descriptor among the set's dynamic offsets */
    VkDescriptorBindingFlags flags;
} BindingLayout;

/* All that a shader needs to know about a set. */
typedef struct {
    const BindingLayout *bindings; /* sorted by number and so by offset; none is empty */
    uint32_t binding_count;
} SetInterface;

/* NULL if the set has no such binding. */
const BindingLayout *set_interface_find(const SetInterface *set, uint32_t number);

/* ---- Layouts ---- */

/* The bytes that one descriptor takes; 0 if the type is not supported. `list` is read for mutable descriptors
 * only, where NULL stands for every type. */
uint32_t descriptor_size(VkDescriptorType type, const VkMutableDescriptorTypeListEXT *list);

static inline bool descriptor_has_sampler(VkDescriptorType type)
{
    return type == VK_DESCRIPTOR_TYPE_SAMPLER || type == VK_DESCRIPTOR_TYPE_COMBINED_IMAGE_SAMPLER;
}

/* The type list that a pNext chain gives to a position of pBindings or pPoolSizes, or NULL. */
const VkMutableDescriptorTypeListEXT *mutable_type_list(const void *chain, uint32_t position);

typedef struct {
    bool supported;
    uint32_t binding_count;      /* without the empty ones */
    uint32_t max_variable_count; /* 0 without a binding of variable count */
} LayoutSurvey;

LayoutSurvey set_layout_survey(const VkDescriptorSetLayoutCreateInfo *info);

typedef struct {
    SetInterface interface;
    uint32_t dynamic_count;   /* dynamic offsets that binding a set consumes */
    uint32_t fixed_size;      /* of set memory, up to the start of a binding of variable count */
    uint32_t variable_stride; /* 0 without such a binding */
    uint32_t variable_limit;
} SetLayout;

/* Lays out a supported `info`. The result points to `bindings`, which has room for the survey's count. */
SetLayout set_layout_make(const VkDescriptorSetLayoutCreateInfo *info, BindingLayout *bindings);

/* The exact size of a set's memory. */
static inline uint32_t set_layout_size(const SetLayout *layout, uint32_t variable_count)
{
    return layout->fixed_size + MIN(variable_count, layout->variable_limit) * layout->variable_stride;
}

/* ---- Updates ---- */

/* The memory of an allocated set, or of one that is pushed. */
typedef struct {
    const SetInterface *interface;
    uint8_t *bytes;
    uint32_t size;
} SetMemory;

/* A place in a set. Updates advance it, rolling over from each binding into the next. */
typedef struct {
    const BindingLayout *binding, *end;
    uint32_t element;
    uint32_t set_size;
} SetCursor;

/* Descriptors that are next to each other in one binding. */
typedef struct {
    uint32_t offset, count, stride;
    bool keeps_samplers; /* because they are immutable */
} SetRun;

static inline SetRun binding_run(const BindingLayout *binding, uint32_t element, uint32_t count)
{
    return (SetRun){.offset = binding->offset + element * binding->stride,
                    .count = count,
                    .stride = binding->stride,
                    .keeps_samplers = binding->flags & BINDING_HAS_IMMUTABLE_SAMPLERS};
}

/* A binding of variable count may end before its layout says. */
static inline SetRun set_run_clip(SetRun run, uint32_t set_size)
{
    if (UNLIKELY(run.offset + run.count * run.stride > set_size))
        run.count = run.offset < set_size ? (set_size - run.offset) / run.stride : 0;
    return run;
}

/* The first binding whose number is at least `number`, or the end of the array. */
const BindingLayout *set_interface_search(const SetInterface *set, uint32_t number);

/* Nearly every update stays within one binding whose number is also its index. This gives that run, or an
 * empty one if the update needs a cursor. */
static inline SetRun set_single_run(const SetMemory *memory, uint32_t number, uint32_t element,
                                    uint32_t count)
{
    if (UNLIKELY(number >= memory->interface->binding_count))
        return (SetRun){0};
    const BindingLayout *binding = &memory->interface->bindings[number];
    SetRun run = binding_run(binding, element, count);
    if (UNLIKELY(binding->number != number || (uint64_t)element + count > binding->count ||
                 run.offset + count * run.stride > memory->size))
        return (SetRun){0};
    return run;
}

static inline SetCursor set_cursor(const SetInterface *set, uint32_t set_size, uint32_t number,
                                   uint32_t element)
{
    return (SetCursor){set_interface_search(set, number), set->bindings + set->binding_count, element,
                       set_size};
}

/* Takes the next run of at most `limit` descriptors. It is empty at the end of the set, so that even an
 * invalid update stays inside. */
static inline SetRun set_cursor_take(SetCursor *cursor, uint32_t limit)
{
    for (; cursor->binding != cursor->end; cursor->element -= cursor->binding++->count) {
        const BindingLayout *binding = cursor->binding;
        if (UNLIKELY(cursor->element >= binding->count))
            continue;
        uint32_t count = MIN(limit, binding->count - cursor->element);
        SetRun run = set_run_clip(binding_run(binding, cursor->element, count), cursor->set_size);
        cursor->element += run.count;
        return run;
    }
    return (SetRun){0};
}

/* Fills a slot of `run`, which must not be of an inline block. */
static inline void descriptor_store(uint8_t *slot, const SetRun *run, Descriptor descriptor)
{
    Descriptor *whole = (Descriptor *)slot;
    *(BufferDescriptor *)slot = descriptor.buffer;
    if (run->stride == sizeof(Descriptor)) {
        whole->texture = descriptor.texture;
        if (!run->keeps_samplers)
            whole->sampler = descriptor.sampler;
    }
}

void set_copy_runs(const SetMemory *to, const SetMemory *from, const VkCopyDescriptorSet *copy);

/* Reads only the bindings, elements and count of `copy`. */
static inline void set_copy(SetMemory to, SetMemory from, const VkCopyDescriptorSet *copy)
{
    SetRun target = set_single_run(&to, copy->dstBinding, copy->dstArrayElement, copy->descriptorCount);
    SetRun source = set_single_run(&from, copy->srcBinding, copy->srcArrayElement, copy->descriptorCount);
    size_t size = (size_t)target.count * target.stride;
    if (UNLIKELY(size == 0 || target.stride != source.stride || target.keeps_samplers))
        set_copy_runs(&to, &from, copy);
    else if (size == sizeof(BufferDescriptor)) /* common enough to be worth saving the call */
        memmove(to.bytes + target.offset, from.bytes + source.offset, sizeof(BufferDescriptor));
    else
        memmove(to.bytes + target.offset, from.bytes + source.offset, size);
}

/* ---- The pool allocator ---- */

enum { POOL_SIZE_CLASSES = 64 };

/* Hands out the blocks of one arena. Each is a header of the caller's followed by set memory. Places and
 * sizes in the arena are counted in units of BINDING_ALIGNMENT. */
typedef struct {
    uint8_t *arena;
    uint32_t header_size, max_sets;
    uint64_t max_bytes; /* of set memory */
    uint32_t capacity;

    uint32_t sets_left;
    uint64_t bytes_left;
    uint32_t top, last_size; /* where the last block ends, and its size */
    uint32_t untouched;      /* from here on, the arena is still zero */
    uint64_t classes_with_holes;
    uint32_t first_hole[POOL_SIZE_CLASSES];
} SetPool;

/* The size of the arena that holds everything that `info` asks for; SIZE_MAX if that is too large.
 * `header_size` is a multiple of BINDING_ALIGNMENT. */
size_t set_pool_arena_size(const VkDescriptorPoolCreateInfo *info, uint32_t header_size);
/* `arena` is zeroed and aligned to BINDING_ALIGNMENT. */
void set_pool_init(SetPool *pool, const VkDescriptorPoolCreateInfo *info, uint32_t header_size, void *arena);

/* Gives a header and `size` bytes after it, all zero; or VK_ERROR_OUT_OF_POOL_MEMORY when the pool's totals
 * are spent, or VK_ERROR_FRAGMENTED_POOL when they are not but no hole is large enough. */
VkResult set_pool_allocate(SetPool *pool, uint32_t size, void **header);
void set_pool_free(SetPool *pool, void *header);
void set_pool_reset(SetPool *pool);
