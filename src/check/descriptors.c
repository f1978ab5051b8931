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
    VkObjectType type = resource->handle.type;
    const char *kind = type == VK_OBJECT_TYPE_DEVICE_MEMORY ? "VkDeviceMemory"
                       : type == VK_OBJECT_TYPE_BUFFER      ? "VkBuffer"
                       : type == VK_OBJECT_TYPE_BUFFER_VIEW ? "VkBufferView"
                       : type == VK_OBJECT_TYPE_IMAGE       ? "VkImage"
                       : type == VK_OBJECT_TYPE_IMAGE_VIEW  ? "VkImageView"
                                                            : "VkSampler";
    Phrase name =
        resource->name ? phrase("\"%.128s\"", resource->name) : phrase("%p", resource->handle.handle);
    return phrase("%s %s was %s", kind, name.text,
                  type == VK_OBJECT_TYPE_DEVICE_MEMORY ? "freed" : "destroyed");
}

const Lanes *site_elements(const Visit *visit)
{
    SiteKind kind = visit->site->kind;
    return kind == SITE_BUFFER                        ? &visit->operands[2]
           : kind == SITE_IMAGE || kind == SITE_TEXEL ? visit->operands
                                                      : NULL;
}

static const uint8_t *set_memory(const Visit *visit)
{
    return visit->call->bindings->sets[visit->site->set].memory;
}

/* Only the half that its type uses may be read. */
static const Descriptor *descriptor_at(const Visit *visit, uint32_t element)
{
    const BindingLayout *binding = &visit->site->binding;
    return (const Descriptor *)(set_memory(visit) + binding->offset + (size_t)element * binding->stride);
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
    VkDescriptorType used = visit->site->used_as;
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

static Verdict judge(const Visit *visit, uint32_t lane, const SlotShadow *shadow)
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
    } else if (element >= element_count(visit)) {
        report(visit, lane, FAULT_OUT_OF_BOUNDS, "use of %s at index %d of %u descriptors", type_name(used),
               (int32_t)element, element_count(visit));
    } else if (shadow) {
        return judge_slot(visit, lane,
                          &shadow[(binding->offset + element * binding->stride) / BINDING_ALIGNMENT]);
    } else {
        return VERDICT_USABLE;
    }
    return VERDICT_EMPTY;
}

static bool is_null(const Visit *visit, uint32_t element)
{
    VkDescriptorType used = visit->site->used_as;
    const Descriptor *descriptor = descriptor_at(visit, element);
    if (used >= VK_DESCRIPTOR_TYPE_UNIFORM_TEXEL_BUFFER && used <= VK_DESCRIPTOR_TYPE_STORAGE_BUFFER)
        return !descriptor->buffer.address;
    return visit->site->binding.stride < sizeof *descriptor || !descriptor->texture;
}

typedef void BoundsFunction(const Visit *visit, uint32_t lanes, const Descriptor *descriptor);

/* Judges each distinct descriptor among the lanes, and has `within` check the accesses to those that are. */
static uint32_t visit_descriptors(const Visit *visit, BoundsFunction *within)
{
    const Lanes *elements = site_elements(visit);
    const SlotShadow *shadow =
        visit->site->binding.count ? set_shadow(visit->checker, set_memory(visit)) : NULL;
    uint32_t allowed = visit->lanes;
    for (uint32_t left = visit->lanes; left;) {
        uint32_t first = __builtin_ctz(left);
        uint32_t element = elements->u[first], same = 0;
        for_each_bit (lane, left)
            same |= (uint32_t)(elements->u[lane] == element) << lane;
        Verdict verdict = judge(visit, first, shadow);
        if (verdict != VERDICT_USABLE)
            same = 1U << first; /* it may be a helper invocation, which is not reported */
        else if (within && !is_null(visit, element))
            within(visit, same, descriptor_at(visit, element));
        allowed &= verdict == VERDICT_DANGLING ? ~same : ~0U;
        left &= ~same;
    }
    return allowed;
}

static void within_buffer(const Visit *visit, uint32_t lanes, const Descriptor *descriptor)
{
    check_bounds(visit, lanes, "a buffer range");
}

uint32_t visit_buffer(const Visit *visit)
{
    return visit_descriptors(visit, within_buffer);
}

uint32_t visit_image(const Visit *visit)
{
    return visit_descriptors(visit, NULL);
}

/* ---- Texels ---- */

static uint32_t query_count(const Visit *visit, const Descriptor *image, ImageFunctionKind query,
                            uint32_t flags)
{
    ImageArguments arguments;
    visit->call->images->call[query](visit->call->images, image, image, &arguments, flags, 1);
    return arguments.data[0].u[0];
}

static Phrase describe_axes(const Lanes *axes, uint32_t count, uint32_t lane, const char *separator)
{
    Phrase text = phrase("%d", axes[0].i[lane]);
    for (uint32_t axis = 1; axis < count; axis++)
        text = phrase("%s%s%d", text.text, separator, axes[axis].i[lane]);
    return text;
}

static void within_image(const Visit *visit, uint32_t lanes, const Descriptor *image)
{
    const Lanes *coordinates = &visit->operands[1], *level = &visit->operands[4],
                *sample = &visit->operands[5];
    uint32_t flags = visit->site->image_flags & (IMAGE_DIM_MASK | IMAGE_ARRAYED),
             dim = flags & IMAGE_DIM_MASK;
    if (dim == IMAGE_DIM_CUBE) /* its faces are addressed as layers */
        flags = (dim = IMAGE_DIM_2D) | IMAGE_ARRAYED;
    bool is_buffer = dim == IMAGE_DIM_BUFFER;
    uint32_t axes = is_buffer ? 1 : MIN(dim + 1 + !!(flags & IMAGE_ARRAYED), 3U);
    uint32_t levels = is_buffer ? 1 : query_count(visit, image, IMAGE_QUERY_LEVELS, flags);
    uint32_t samples = is_buffer ? 1 : query_count(visit, image, IMAGE_QUERY_SAMPLES, flags);
    ImageArguments size;
    size.lod = *level;
    visit->call->images->call[IMAGE_QUERY_SIZE](visit->call->images, image, image, &size,
                                                flags | IMAGE_HAS_LOD, lanes);

    const char *access = describe_access(visit->site->access);
    for_each_bit (lane, lanes) {
        bool is_inside = true;
        for (uint32_t axis = 0; axis < axes; axis++)
            is_inside &= coordinates[axis].u[lane] < size.data[axis].u[lane];
        if (level->u[lane] >= levels)
            report(visit, lane, FAULT_OUT_OF_BOUNDS, "%s of level %d, in an image of %u levels", access,
                   level->i[lane], levels);
        else if (sample->u[lane] >= samples)
            report(visit, lane, FAULT_OUT_OF_BOUNDS, "%s of sample %d, in an image of %u samples", access,
                   sample->i[lane], samples);
        else if (!is_inside)
            report(visit, lane, FAULT_OUT_OF_BOUNDS, "%s of texel (%s), in %s of %s texels", access,
                   describe_axes(coordinates, axes, lane, ", ").text,
                   is_buffer ? "a buffer view" : "an image",
                   describe_axes(size.data, axes, lane, " x ").text);
    }
}

uint32_t visit_texel(const Visit *visit)
{
    return visit_descriptors(visit, within_image);
}

/* ---- Inline blocks ---- */

uint32_t visit_inline(const Visit *visit)
{
    const CheckSite *site = visit->site;
    uint32_t inside = check_bounds(visit, visit->lanes, "an inline block");
    const SlotShadow *shadow = set_shadow(visit->checker, set_memory(visit));
    uint32_t set_size = visit->call->bindings->sets[site->set].size;
    for_each_bit (lane, shadow ? inside : 0) {
        uint32_t offset = visit->operands[0].u[lane], start = site->binding.offset + offset;
        for (uint32_t byte = start; byte < MIN(start + site->bytes, set_size); byte++) {
            if (shadow[byte / BINDING_ALIGNMENT].written >> byte % BINDING_ALIGNMENT & 1)
                continue;
            report(visit, lane, FAULT_UNWRITTEN_INLINE,
                   "read of %u bytes at offset %u of an inline block, whose byte %u was never written",
                   site->bytes, offset, byte - site->binding.offset);
            break;
        }
    }
    return visit->lanes;
}
