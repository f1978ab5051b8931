/* For tests that spell out their own set layouts and pools, and look at a set through a shader. */
#pragma once

#include "harness.h"

#define INLINE VK_DESCRIPTOR_TYPE_INLINE_UNIFORM_BLOCK
#define MUTABLE VK_DESCRIPTOR_TYPE_MUTABLE_EXT
#define UNIFORM VK_DESCRIPTOR_TYPE_UNIFORM_BUFFER
#define STORAGE VK_DESCRIPTOR_TYPE_STORAGE_BUFFER
#define TEXELS VK_DESCRIPTOR_TYPE_UNIFORM_TEXEL_BUFFER
#define SAMPLED VK_DESCRIPTOR_TYPE_SAMPLED_IMAGE
#define COMBINED VK_DESCRIPTOR_TYPE_COMBINED_IMAGE_SAMPLER

#define VARIABLE VK_DESCRIPTOR_BINDING_VARIABLE_DESCRIPTOR_COUNT_BIT
#define AFTER_BIND VK_DESCRIPTOR_BINDING_UPDATE_AFTER_BIND_BIT
#define PARTIAL VK_DESCRIPTOR_BINDING_PARTIALLY_BOUND_BIT
#define FREEABLE VK_DESCRIPTOR_POOL_CREATE_FREE_DESCRIPTOR_SET_BIT

/* An array and its length, as two arguments or fields. */
#define LIST_OF(Type, ...)                                             \
    sizeof((const Type[]){__VA_ARGS__}) / sizeof(Type), (const Type[]) \
    {                                                                  \
        __VA_ARGS__                                                    \
    }
#define ANY_OF(...) {LIST_OF(VkDescriptorType, __VA_ARGS__)}

typedef struct {
    uint32_t number;
    VkDescriptorType type;
    uint32_t count;
    VkDescriptorBindingFlags flags;
    VkMutableDescriptorTypeListEXT types;
    const VkSampler *immutable_samplers;
} Declaration;

/* Bindings in the order given, for compute shaders. The update-after-bind flag of the layout follows theirs.
 */
#define declare(...) harness_declare(LIST_OF(Declaration, __VA_ARGS__))
VkDescriptorSetLayoutCreateInfo *harness_declare(uint32_t count, const Declaration *declarations);
VkDescriptorSetLayout make_set_layout(const VkDescriptorSetLayoutCreateInfo *info);
/* The largest variable count, or -1 if the layout is not supported. */
int64_t query_support(const VkDescriptorSetLayoutCreateInfo *info);

typedef struct {
    uint32_t max_sets, inline_blocks;
    VkDescriptorPoolCreateFlags flags;
    VkDescriptorPoolSize sizes[KIT_MAX_BINDINGS];
    uint32_t list_count;
    const VkMutableDescriptorTypeListEXT *lists;
} PoolOptions;

#define make_pool(...) harness_pool(&(PoolOptions){__VA_ARGS__})
VkDescriptorPool harness_pool(const PoolOptions *options);

VkResult try_allocate(VkDescriptorPool pool, VkDescriptorSetLayout layout, uint32_t variable_count, Set *set);
Set allocate_from(VkDescriptorPool pool, VkDescriptorSetLayout layout, uint32_t variable_count);
/* From a pool of its own that is just large enough. */
Set allocate_exactly(const VkDescriptorSetLayoutCreateInfo *info, uint32_t variable_count);

#define write_words(set, number, offset, ...)   \
    write_binding((set).handle, number, offset, \
                  inline_block((const uint32_t[]){__VA_ARGS__}, sizeof((const uint32_t[]){__VA_ARGS__})))
/* One write of `count` buffers, which hold the words `first`, `first + 1`, and so on. */
void write_buffers(Set set, uint32_t number, uint32_t element, VkDescriptorType type, uint32_t count,
                   uint32_t first);

typedef struct {
    Set set;
    uint32_t number, element;
} Place;

#define AT(...)     \
    (Place)         \
    {               \
        __VA_ARGS__ \
    }
void copy_descriptors(Place to, Place from, uint32_t count);

#define make_template(layout, ...) \
    harness_template(layout, LIST_OF(VkDescriptorUpdateTemplateEntry, __VA_ARGS__))
VkDescriptorUpdateTemplate harness_template(VkDescriptorSetLayout layout, uint32_t count,
                                            const VkDescriptorUpdateTemplateEntry *entries);

/* Resources that hold one word. */
Buffer buffer_of(uint32_t word);
VkBufferView texels_of(uint32_t word);
VkImageView image_of(uint32_t word);

/* Runs one invocation of `source` with `set` as set 0, and returns the words that it gave to put(). Besides
 * that, it may use BLOCK(binding, name, words) to declare an array of words in a uniform block, and
 * put_all(name). */
const uint32_t *observe(Set set, const char *source);
/* The same, but only recorded: the words are there after submit(). */
const uint32_t *observe_later(Set set, const char *source, uint32_t offset_count,
                              const uint32_t *dynamic_offsets);
