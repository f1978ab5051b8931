/* Uses of descriptors and inline blocks, held against what was written to them. */
#include "checker.h"

typedef enum {
    VERDICT_USABLE,
    VERDICT_EMPTY,    /* null or faulty, but harmless to use; it has no bounds worth checking */
    VERDICT_DANGLING, /* it names memory that was freed */
} Verdict;

static const char *const TYPE_NAMES[] = {
    [VK_DESCRIPTOR_TYPE_SAMPLER] = "a sampler",
    [VK_DESCRIPTOR_TYPE_COMBINED_IMAGE_SAMPLER] = "a combined image sampler",
    [VK_DESCRIPTOR_TYPE_SAMPLED_IMAGE] = "a sampled image",
    [VK_DESCRIPTOR_TYPE_STORAGE_IMAGE] = "a storage image",
    [VK_DESCRIPTOR_TYPE_UNIFORM_TEXEL_BUFFER] = "a uniform texel buffer",
    [VK_DESCRIPTOR_TYPE_STORAGE_TEXEL_BUFFER] = "a storage texel buffer",
    [VK_DESCRIPTOR_TYPE_UNIFORM_BUFFER] = "a uniform buffer",
    [VK_DESCRIPTOR_TYPE_STORAGE_BUFFER] = "a storage buffer",
    [VK_DESCRIPTOR_TYPE_UNIFORM_BUFFER_DYNAMIC] = "a dynamic uniform buffer",
    [VK_DESCRIPTOR_TYPE_STORAGE_BUFFER_DYNAMIC] = "a dynamic storage buffer",
    [VK_DESCRIPTOR_TYPE_INPUT_ATTACHMENT] = "an input attachment",
};

static const char *type_name(VkDescriptorType type)
{
    return (uint32_t)type < COUNT_OF(TYPE_NAMES) ? TYPE_NAMES[type] : "an inline uniform block";
}

static bool serves_as(VkDescriptorType written, VkDescriptorType used)
{
    switch (written) {
    case VK_DESCRIPTOR_TYPE_UNIFORM_BUFFER_DYNAMIC: return used == VK_DESCRIPTOR_TYPE_UNIFORM_BUFFER;
    case VK_DESCRIPTOR_TYPE_STORAGE_BUFFER_DYNAMIC: return used == VK_DESCRIPTOR_TYPE_STORAGE_BUFFER;
    case VK_DESCRIPTOR_TYPE_COMBINED_IMAGE_SAMPLER:
        return used == written || used == VK_DESCRIPTOR_TYPE_SAMPLER ||
               used == VK_DESCRIPTOR_TYPE_SAMPLED_IMAGE;
    default: return used == written;
    }
}

Phrase describe_destroyed(const Resource *resource)
{
    return phrase("%s was %s", describe_handle(resource, resource->name).text,
                  resource->handle.type == VK_OBJECT_TYPE_DEVICE_MEMORY ? "freed" : "destroyed");
}

const Lanes *site_elements(const Visit *visit)
{
    SiteKind kind = visit->site->kind;
    if (!(visit->site->flags & SITE_HAS_BINDING))
        return NULL;
    return kind == SITE_BUFFER                         ? &visit->operands->memory.element
           : kind >= SITE_IMAGE && kind <= SITE_SAMPLE ? &visit->operands->image.element
                                                       : NULL;
}

static const uint8_t *set_memory(const Visit *visit)
{
    return visit->call->bindings->sets[visit->site->set].memory;
}

static uint32_t slot_offset(const Visit *visit, uint32_t lane)
{
    return visit->site->binding.offset + site_elements(visit)->u[lane] * visit->site->binding.stride;
}

/* Only the half that its type uses may be read. Out of bounds, it is the zeros that start the constants. */
static const Descriptor *descriptor_of(const Visit *visit, uint32_t lane)
{
    const CheckSite *site = visit->site;
    if (site->kind != SITE_BUFFER)
        return (const Descriptor *)(uintptr_t)visit->operands->image.descriptor.u[lane];
    if (site->flags & SITE_IN_HEAP)
        return (const Descriptor *)(uintptr_t)visit->operands->memory.descriptor.u[lane];
    bool is_there = site->binding.count && site->binding.stride >= sizeof(BufferDescriptor) &&
                    site_elements(visit)->u[lane] < site->binding.count &&
                    slot_offset(visit, lane) < visit->call->bindings->sets[site->set].size;
    return (const Descriptor *)(is_there ? set_memory(visit) + slot_offset(visit, lane) : visit->constants);
}

/* In a heap, the halves of a combined image sampler lie apart. */
static VkDescriptorType used_type(const CheckSite *site)
{
    if (site->used_as != VK_DESCRIPTOR_TYPE_COMBINED_IMAGE_SAMPLER)
        return site->used_as;
    return site->flags & SITE_OF_SAMPLER ? VK_DESCRIPTOR_TYPE_SAMPLER
           : site->flags & SITE_IN_HEAP  ? VK_DESCRIPTOR_TYPE_SAMPLED_IMAGE
                                         : site->used_as;
}

static bool is_buffer_type(VkDescriptorType type)
{
    return type >= VK_DESCRIPTOR_TYPE_UNIFORM_TEXEL_BUFFER && type <= VK_DESCRIPTOR_TYPE_STORAGE_BUFFER;
}

/* A variable count may end the binding before its layout does. */
static uint32_t element_count(const Visit *visit)
{
    const BindingLayout *binding = &visit->site->binding;
    uint32_t set_size = visit->call->bindings->sets[visit->site->set].size;
    return set_run_clip(binding_run(binding, 0, binding->count), set_size).count;
}

static Verdict judge_slot(const Visit *visit, uint32_t lane, const SlotShadow *slot)
{
    VkDescriptorType used = used_type(visit->site);
    bool has_own_sampler = !(visit->site->binding.flags & BINDING_HAS_IMMUTABLE_SAMPLERS);
    if (used == VK_DESCRIPTOR_TYPE_SAMPLER && !has_own_sampler)
        return VERDICT_USABLE;
    if (!slot->written) {
        report(visit, lane, FAULT_UNWRITTEN_DESCRIPTOR, "use of %s that was never written", type_name(used));
        return VERDICT_EMPTY;
    }
    bool is_right_type = serves_as(slot->type, used);
    if (!is_right_type)
        report(visit, lane, FAULT_WRONG_TYPE, "use as %s of a descriptor that was last written as %s",
               type_name(used), type_name(slot->type));

    const Resource *destroyed =
        used == VK_DESCRIPTOR_TYPE_SAMPLER ? NULL : resource_find_destroyed(slot->resource);
    if (!destroyed && has_own_sampler && descriptor_has_sampler(used))
        destroyed = resource_find_destroyed(slot->sampler);
    if (!destroyed)
        return is_right_type ? VERDICT_USABLE : VERDICT_EMPTY;
    report(visit, lane, FAULT_DESTROYED_RESOURCE, "use of %s whose %s", type_name(slot->type),
           describe_destroyed(destroyed).text);
    return VERDICT_DANGLING;
}

/* A descriptor buffer or a heap may hold any bytes at all, so nothing in doubt is followed. */
static Verdict judge_bytes(const Visit *visit, uint32_t lane)
{
    const Descriptor *descriptor = descriptor_of(visit, lane);
    VkDescriptorType used = used_type(visit->site);
    if (used == VK_DESCRIPTOR_TYPE_COMBINED_IMAGE_SAMPLER &&
        visit->site->binding.flags & BINDING_HAS_IMMUTABLE_SAMPLERS)
        used = VK_DESCRIPTOR_TYPE_SAMPLED_IMAGE;
    SlotShadow slot;
    if (!issued_slot(visit->checker, descriptor, used, &slot))
        return VERDICT_USABLE;
    if (is_buffer_type(used) && descriptor->buffer.address && !slot.resource) {
        report(visit, lane, FAULT_DESTROYED_RESOURCE,
               "use of %s at device address %p, which no live buffer has", type_name(used),
               (void *)descriptor->buffer.address);
        return VERDICT_DANGLING;
    }
    Verdict verdict = judge_slot(visit, lane, &slot);
    return verdict == VERDICT_EMPTY ? VERDICT_DANGLING : verdict;
}

static Verdict judge_in_heap(const Visit *visit, uint32_t lane)
{
    if ((const uint8_t *)descriptor_of(visit, lane) != visit->constants)
        return judge_bytes(visit, lane);
    VkDescriptorType used = used_type(visit->site);
    Heap heap = used == VK_DESCRIPTOR_TYPE_SAMPLER ? HEAP_OF_SAMPLERS : HEAP_OF_RESOURCES;
    report(visit, lane, FAULT_OUT_OF_BOUNDS, "use of %s beyond a heap of %u bytes", type_name(used),
           visit->call->bindings->sets[heap].size);
    return VERDICT_EMPTY;
}

static Verdict judge_in_set(const Visit *visit, uint32_t lane)
{
    const BindingLayout *binding = &visit->site->binding;
    VkDescriptorType used = visit->site->used_as;
    uint32_t element = site_elements(visit)->u[lane];
    if (!binding->count) {
        report(visit, lane, FAULT_UNWRITTEN_DESCRIPTOR, "use of %s that the pipeline layout does not have",
               type_name(used));
    } else if (binding->type != VK_DESCRIPTOR_TYPE_MUTABLE_EXT && !serves_as(binding->type, used)) {
        report(visit, lane, FAULT_WRONG_TYPE, "use as %s of what the pipeline layout has as %s",
               type_name(used), type_name(binding->type));
    } else if (set_memory(visit) == visit->checker->zeros) {
        report(visit, lane, FAULT_UNWRITTEN_DESCRIPTOR, "use of %s in a set that is not bound",
               type_name(used));
    } else if (element >= element_count(visit)) {
        report(visit, lane, FAULT_OUT_OF_BOUNDS, "use of %s at index %d of %u descriptors", type_name(used),
               (int32_t)element, element_count(visit));
    } else {
        const SlotShadow *shadow = set_shadow(visit->checker, set_memory(visit));
        return shadow ? judge_slot(visit, lane, &shadow[slot_offset(visit, lane) / BINDING_ALIGNMENT])
                      : judge_bytes(visit, lane);
    }
    return VERDICT_EMPTY;
}

/* What it points to, which is all that is needed to tell it from another in its place. */
static uintptr_t target_of(const Descriptor *descriptor, VkDescriptorType used)
{
    return is_buffer_type(used)                 ? (uintptr_t)descriptor->buffer.address
           : used == VK_DESCRIPTOR_TYPE_SAMPLER ? (uintptr_t)descriptor->sampler
                                                : (uintptr_t)descriptor->texture;
}

static Verdict judge(const Visit *visit, uint32_t lane, const Descriptor *descriptor)
{
    Checker *checker = visit->checker;
    const CheckSite *site = visit->site;
    VkDescriptorType used = used_type(site);
    uint64_t key =
        mix(mix((uintptr_t)descriptor, target_of(descriptor, used)), LOAD(&checker->generation) << 8 | used);
    uint64_t *entry = &visit->watcher->usable[key % WATCHER_CACHE_SIZE];
    if (LIKELY(*entry == key))
        return VERDICT_USABLE;
    pthread_rwlock_rdlock(&checker->lock);
    Verdict verdict = (site->flags & SITE_IN_HEAP ? judge_in_heap : judge_in_set)(visit, lane);
    pthread_rwlock_unlock(&checker->lock);
    if (verdict == VERDICT_USABLE)
        *entry = key;
    return verdict;
}

static uint32_t lanes_with(const Visit *visit, uint32_t lanes, const Descriptor *descriptor)
{
    if (visit->uniform & 1)
        return lanes;
    uint32_t same = 0;
    for_each_bit (lane, lanes)
        same |= (uint32_t)(descriptor_of(visit, lane) == descriptor) << lane;
    return same;
}

uint32_t visit_descriptors(const Visit *visit, AccessFunction *access)
{
    bool is_traced = visit->site->flags & (SITE_HAS_BINDING | SITE_IN_HEAP);
    uint32_t allowed = visit->lanes;
    for (uint32_t left = visit->lanes; left;) {
        uint32_t first = __builtin_ctz(left);
        const Descriptor *descriptor = descriptor_of(visit, first);
        uint32_t same = lanes_with(visit, left, descriptor);
        Verdict verdict = is_traced ? judge(visit, first, descriptor) : VERDICT_USABLE;
        if (verdict != VERDICT_USABLE)
            same = 1U << first; /* it may be a helper invocation, which is not reported */
        else if (access)
            access(visit, same, descriptor);
        allowed &= verdict == VERDICT_DANGLING ? ~same : ~0U;
        left &= ~same;
    }
    return allowed;
}

uint32_t visit_image(const Visit *visit)
{
    return visit_descriptors(visit, NULL);
}

/* ---- Inline blocks ---- */

static void check_inline_bytes(const Visit *visit, uint32_t lane, const SlotShadow *shadow)
{
    const CheckSite *site = visit->site;
    uint32_t set_size = visit->call->bindings->sets[site->set].size;
    uint32_t offset = visit->operands->memory.offset.u[lane], start = site->binding.offset + offset;
    for (uint32_t byte = start; byte < MIN(start + site->bytes, set_size); byte++) {
        if (shadow[byte / BINDING_ALIGNMENT].written >> byte % BINDING_ALIGNMENT & 1)
            continue;
        report(visit, lane, FAULT_UNWRITTEN_INLINE,
               "read of %u bytes at offset %u of an inline block, whose byte %u was never written",
               site->bytes, offset, byte - site->binding.offset);
        return;
    }
}

uint32_t visit_inline(const Visit *visit)
{
    uint32_t inside = real_lanes(visit, check_bounds(visit, visit->lanes, "an inline block"));
    if (visit->uniform & 2) /* the offset */
        inside &= -inside;
    pthread_rwlock_rdlock(&visit->checker->lock);
    const SlotShadow *shadow = set_shadow(visit->checker, set_memory(visit));
    for_each_bit (lane, shadow ? inside : 0)
        check_inline_bytes(visit, lane, shadow);
    pthread_rwlock_unlock(&visit->checker->lock);
    return visit->lanes;
}
