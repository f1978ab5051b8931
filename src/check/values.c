/* Undefined values and NaNs that have come to matter. Each origin is reported once. */
#include "checker.h"

/* A lane that was not active where its value was made may hold anything. */
static const CheckSite *find_origin(const Visit *visit, uint32_t origin)
{
    uint32_t offset = origin & ~(uint32_t)ORIGIN_PARTLY;
    if (!offset || offset % alignof(CheckSite) ||
        (size_t)offset + sizeof(CheckSite) > visit->shader->sites_end)
        return NULL;
    const CheckSite *site = (const CheckSite *)(visit->constants + offset);
    return site->self == offset && site->shader == visit->site->shader ? site : NULL;
}

static Fault fault_of(const CheckSite *origin)
{
    switch (origin->kind) {
    case SITE_LOCAL: return FAULT_UNINITIALISED_LOCAL;
    case SITE_SHARED: return FAULT_UNINITIALISED_SHARED;
    case SITE_TEXEL:
    case SITE_SAMPLE:
        return (origin->image_flags & IMAGE_DIM_MASK) == IMAGE_DIM_BUFFER ? FAULT_UNINITIALISED_BUFFER
                                                                          : FAULT_UNINITIALISED_IMAGE;
    case SITE_DIVISION:
    case SITE_SHIFT:
    case SITE_BIT_FIELD: return FAULT_UNDEFINED_ARITHMETIC;
    case SITE_NAN: return FAULT_NAN;
    default: return FAULT_UNINITIALISED_BUFFER;
    }
}

static Phrase describe_origin(const Visit *visit, const CheckSite *origin)
{
    const char *name = text_at(visit, origin->name_text);
    Phrase place = describe_place(visit, origin), source = *name ? phrase(" from \"%s\"", name) : (Phrase){0};
    if (origin->flags & SITE_HAS_BINDING)
        source = phrase("%s (set %u, binding %u)", source.text, origin->set, origin->binding.number);
    switch (origin->kind) {
    case SITE_DIVISION:
        return phrase("the result of a division by zero, or one that overflows, at %s", place.text);
    case SITE_SHIFT:
        return phrase("the result of a shift by the width of its type or more at %s", place.text);
    case SITE_BIT_FIELD: return phrase("the result of a bit field that leaves its type at %s", place.text);
    case SITE_NAN:
        return phrase("a NaN that was %s%s at %s", origin->flags & SITE_IS_LOAD ? "read" : "born",
                      source.text, place.text);
    default:
        return phrase("a value that was %s, read%s at %s,",
                      fault_of(origin) == FAULT_UNINITIALISED_IMAGE ? "discarded or never written"
                                                                    : "never written",
                      source.text, place.text);
    }
}

static bool keeps_channel(const Descriptor *image, bool is_buffer, uint32_t channel)
{
    const Format *format = is_buffer ? format_find(image->buffer.format) : NULL;
    if (!is_buffer && image->texture)
        format = image->texture->format;
    return format && format->channels[channel].bits;
}

static uint32_t origin_in_lane(const Visit *visit, uint32_t lane)
{
    const CheckSite *site = visit->site;
    const Lanes *origins = visit->operands->use.origins;
    if (site->use == USE_OUTPUT && visit->shader->stage == STAGE_FRAGMENT && site->slot < SLOT_SECOND_COLOR)
        return work_of(visit)->channels[site->slot / 4] >> site->slot % 4 & 1 ? origins->u[lane] : 0;
    const Descriptor *image = (const Descriptor *)(uintptr_t)visit->operands->use.image.u[lane];
    bool is_buffer = (site->image_flags & IMAGE_DIM_MASK) == IMAGE_DIM_BUFFER;
    for (uint32_t channel = 0; site->use == USE_TEXEL && channel < SITE_COMPONENTS; channel++)
        if (origins[channel].u[lane] && keeps_channel(image, is_buffer, channel))
            return origins[channel].u[lane];
    return site->use == USE_TEXEL ? 0 : origins->u[lane];
}

uint32_t visit_use(const Visit *visit)
{
    static const char *const USES[] = {
        [USE_BRANCH] = "decides a branch",
        [USE_STORE] = "reaches a write to memory",
        [USE_TEXEL] = "reaches a write to an image",
        [USE_OUTPUT] = "reaches an output",
    };
    for_each_bit (lane, real_lanes(visit, visit->lanes)) {
        const CheckSite *origin = find_origin(visit, origin_in_lane(visit, lane));
        if (origin && is_news(visit->checker, visit->watcher, origin->id, fault_of(origin)))
            publish_visit(visit, lane, fault_of(origin),
                          phrase("%s %s", describe_origin(visit, origin).text, USES[visit->site->use]).text);
    }
    return visit->lanes;
}
