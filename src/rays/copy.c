/* Copies, and the serialised form: Vulkan's header, the address of each instance's structure, a checksum, and
 * the structure as it is. */
#include "structure.h"

#define XXH_INLINE_ALL
#include <xxhash.h>

/* Any later release can read this version. */
static const char DRIVER[] = "Inlay ", FORMAT[VK_UUID_SIZE] = "Inlay tree 1";

typedef struct {
    char driver[VK_UUID_SIZE], format[VK_UUID_SIZE];
    uint64_t serialised_size, size, reference_count;
} Header;

static const Structure UNBUILT = {.nodes_offset = sizeof(Structure)};

void structure_refuse(StructureMemory memory, const char *reason)
{
    log_line("an acceleration structure is left unbuilt: %s", reason);
    memcpy(memory.address, &UNBUILT, MIN(memory.size, sizeof UNBUILT));
}

static const Structure *source_at(const uint8_t *address)
{
    const Structure *structure = structure_at((uintptr_t)address);
    return structure ? structure : &UNBUILT;
}

/* A structure has no gaps, so this also compacts it. */
void structure_copy(StructureMemory to, const uint8_t *from)
{
    const Structure *source = source_at(from);
    if (structure_size(source) > to.size)
        structure_refuse(to, "it is too small for the one that is copied to it");
    else if (to.address != (const uint8_t *)source)
        memmove(to.address, source, structure_size(source));
}

static uint64_t reference_count(const Structure *structure)
{
    return structure->type == VK_GEOMETRY_TYPE_INSTANCES_KHR ? structure->primitive_count : 0;
}

static uint64_t body_offset(uint64_t references)
{
    return sizeof(Header) + references * sizeof(uint64_t) + sizeof(XXH128_hash_t);
}

uint64_t structure_property(const uint8_t *structure, VkQueryType type)
{
    const Structure *source = source_at(structure);
    switch (type) {
    case VK_QUERY_TYPE_ACCELERATION_STRUCTURE_SERIALIZATION_BOTTOM_LEVEL_POINTERS_KHR:
        return reference_count(source);
    case VK_QUERY_TYPE_ACCELERATION_STRUCTURE_SERIALIZATION_SIZE_KHR:
        return body_offset(reference_count(source)) + structure_size(source);
    default: return structure_size(source);
    }
}

/* References are listed in the order of the build's instances. */
void structure_serialise(uint8_t *to, const uint8_t *from)
{
    const Structure *source = source_at(from);
    Header header = {.driver = "Inlay " INLAY_VERSION,
                     .size = structure_size(source),
                     .reference_count = reference_count(source)};
    uint8_t *body = to + body_offset(header.reference_count);
    header.serialised_size = body_offset(header.reference_count) + header.size;
    memcpy(header.format, FORMAT, sizeof FORMAT);
    memcpy(to, &header, sizeof header);
    const RayInstance *instances = (const RayInstance *)(source + 1);
    for (uint64_t i = 0; i < header.reference_count; i++)
        memcpy(to + sizeof header + instances[i].index * sizeof(uint64_t), &instances[i].structure,
               sizeof(uint64_t));
    XXH128_hash_t checksum = XXH3_128bits(source, header.size);
    memcpy(body - sizeof checksum, &checksum, sizeof checksum);
    memcpy(body, source, header.size);
}

bool structure_version_is_readable(const uint8_t version[2 * VK_UUID_SIZE])
{
    return !memcmp(version, DRIVER, strlen(DRIVER)) && !memcmp(version + VK_UUID_SIZE, FORMAT, sizeof FORMAT);
}

/* NULL if there is nothing wrong. The sizes are checked against each other before they lead anywhere. */
static const char *find_damage(const Header *header, const uint8_t *from, uint64_t room)
{
    if (!structure_version_is_readable(from))
        return "its serialised data is from another driver, or damaged";
    if (header->size < sizeof(Structure) || header->reference_count > header->size / sizeof(RayInstance) ||
        header->serialised_size != body_offset(header->reference_count) + header->size)
        return "the header of its serialised data is damaged";
    if (header->size > room)
        return "it is too small for its serialised data";
    const uint8_t *body = from + body_offset(header->reference_count);
    XXH128_hash_t checksum = XXH3_128bits(body, header->size);
    return memcmp(&checksum, body - sizeof checksum, sizeof checksum) ? "its serialised data is damaged"
                                                                      : NULL;
}

void structure_deserialise(StructureMemory to, const uint8_t *from)
{
    Header header;
    memcpy(&header, from, sizeof header);
    const char *damage = find_damage(&header, from, to.size);
    if (damage) {
        structure_refuse(to, damage);
        return;
    }
    Structure *structure = memcpy(to.address, from + body_offset(header.reference_count), header.size);
    RayInstance *instances = (RayInstance *)(structure + 1);
    for (uint64_t i = 0; i < header.reference_count; i++)
        memcpy(&instances[i].structure, from + sizeof header + instances[i].index * sizeof(uint64_t),
               sizeof(uint64_t));
}
