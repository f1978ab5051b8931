/* Seeded copies between random layouts, against a model that lists the offset of every descriptor. Counts may
 * run past the end of either set. */
#include "descriptor.h"
#include "test.h"

enum { BINDINGS = 5, MAX_COUNT = 24, MAX_BYTES = BINDINGS * MAX_COUNT * sizeof(Descriptor), ROUNDS = 4000 };

typedef struct {
    uint32_t number, element, offset, size;
} Slot;

typedef struct {
    BindingLayout bindings[BINDINGS];
    SetLayout layout;
    uint32_t size;
    alignas(BINDING_ALIGNMENT) uint8_t bytes[MAX_BYTES];
    Slot slots[BINDINGS * MAX_COUNT];
    uint32_t slot_count;
} RandomSet;

/* The last binding has a variable count. */
static void make_random_set(RandomSet *set, bool is_inline, uint64_t *seed)
{
    VkDescriptorSetLayoutBinding given[BINDINGS];
    VkDescriptorBindingFlags flags[BINDINGS] = {VK_DESCRIPTOR_BINDING_VARIABLE_DESCRIPTOR_COUNT_BIT};
    uint32_t variable_count = 0, offset = 0;
    set->slot_count = 0;
    for (uint32_t i = 0, number = 0; i < BINDINGS; i++, number += 1 + (random_below(seed, 4) == 0)) {
        bool wide = random_below(seed, 2);
        VkDescriptorType type = wide ? VK_DESCRIPTOR_TYPE_SAMPLED_IMAGE : VK_DESCRIPTOR_TYPE_STORAGE_BUFFER;
        uint32_t size = is_inline ? 1 : 16U << wide, unit = is_inline ? 4 : 1;
        uint32_t count = (random_below(seed, 6) + (i == 0)) * unit;
        given[BINDINGS - 1 - i] = (VkDescriptorSetLayoutBinding){
            number, is_inline ? VK_DESCRIPTOR_TYPE_INLINE_UNIFORM_BLOCK : type, count};
        if (i == BINDINGS - 1)
            count = variable_count = random_below(seed, count / unit + 1) * unit;
        offset = ALIGN_UP(offset, BINDING_ALIGNMENT);
        for (uint32_t element = 0; element < count; element++, offset += size)
            set->slots[set->slot_count++] = (Slot){number, element, offset, size};
    }
    VkDescriptorSetLayoutBindingFlagsCreateInfo chain = {
        VK_STRUCTURE_TYPE_DESCRIPTOR_SET_LAYOUT_BINDING_FLAGS_CREATE_INFO, NULL, BINDINGS, flags};
    VkDescriptorSetLayoutCreateInfo info = {.pNext = &chain, .bindingCount = BINDINGS, .pBindings = given};
    set->layout = set_layout_make(&info, set->bindings);
    set->size = set_layout_size(&set->layout, variable_count);
    for (size_t i = 0; i < MAX_BYTES; i++)
        set->bytes[i] = random_bits(seed);
}

UNIT_TEST(both_paths_copy_what_the_model_does)
{
    static RandomSet to, from;
    uint64_t seed = 1;
    for (uint32_t round = 0; round < ROUNDS; round++) {
        make_random_set(&to, round % 2, &seed);
        make_random_set(&from, round % 2, &seed);
        const Slot *target = &to.slots[random_below(&seed, to.slot_count)];
        const Slot *source = &from.slots[random_below(&seed, from.slot_count)];
        VkCopyDescriptorSet copy = {.srcBinding = source->number,
                                    .srcArrayElement = source->element,
                                    .dstBinding = target->number,
                                    .dstArrayElement = target->element,
                                    .descriptorCount = 1 + random_below(&seed, 2U << round % 5)};
        alignas(BINDING_ALIGNMENT) uint8_t expected[MAX_BYTES], general[MAX_BYTES];
        memcpy(expected, to.bytes, MAX_BYTES);
        memcpy(general, to.bytes, MAX_BYTES);
        for (uint32_t i = 0; i < copy.descriptorCount; i++, target++, source++) {
            if (target == to.slots + to.slot_count || source == from.slots + from.slot_count)
                break;
            memset(expected + target->offset, 0, target->size);
            memcpy(expected + target->offset, from.bytes + source->offset, MIN(target->size, source->size));
        }
        SetMemory origin = {&from.layout.interface, from.bytes, from.size};
        set_copy((SetMemory){&to.layout.interface, to.bytes, to.size}, origin, &copy);
        set_copy_runs(&(SetMemory){&to.layout.interface, general, to.size}, &origin, &copy);
        assert_memory_equal(to.bytes, expected, MAX_BYTES);
        assert_memory_equal(general, expected, MAX_BYTES);
    }
}
