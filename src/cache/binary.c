/* A binary is a Header, a KeptSource and a Blob. Users store them, so the first two change only with a new
 * version, and the old ones stay readable. */
#include "compiler.h"

#include <stdlib.h>

enum { BINARY_VERSION = 1 };
static const char MAGIC[12] = "Inlay shader";

typedef struct {
    char magic[sizeof MAGIC];
    uint32_t version;
    Key digest; /* of all that follows */
} Header;

/* After the constants' entries come the mappings, the module's words, the constants' bytes, and the entry
 * point's name. */
struct KeptSource {
    uint32_t stage, constant_count;
    uint64_t mapping_count, word_count, constant_bytes, name_bytes;
    uint8_t unused_outputs[MAX_LOCATIONS];
    VkSpecializationMapEntry constants[];
};

_Static_assert(sizeof(Header) == 32 && sizeof(KeptSource) == 72 && sizeof(BindingMapping) == 128 &&
                   sizeof(VkSpecializationMapEntry) == 16,
               "these are the sizes of version 1");
_Static_assert(sizeof(Key) == DIGEST_BYTES, "a digest is a key");

static BindingMapping *mappings_of(const KeptSource *kept)
{
    return (BindingMapping *)(kept->constants + kept->constant_count);
}

static uint32_t *words_of(const KeptSource *kept)
{
    return (uint32_t *)(mappings_of(kept) + kept->mapping_count);
}

static char *constant_data_of(const KeptSource *kept)
{
    return (char *)(words_of(kept) + kept->word_count);
}

static size_t kept_size(const KeptSource *kept)
{
    return sizeof *kept + kept->constant_count * sizeof *kept->constants +
           kept->mapping_count * sizeof(BindingMapping) + kept->word_count * sizeof(uint32_t) +
           kept->constant_bytes + kept->name_bytes;
}

static bool is_inside(const VkSpecializationInfo *info, const VkSpecializationMapEntry *entry)
{
    return entry->size && entry->offset < info->dataSize && entry->size <= info->dataSize - entry->offset;
}

/* Only the constants' values are kept: their data may have uninitialised gaps. */
KeptSource *source_keep(const ShaderSource *source)
{
    const VkSpecializationInfo *info = source->specialization;
    KeptSource sizes = {.stage = source->stage,
                        .constant_count = info ? info->mapEntryCount : 0,
                        .mapping_count = source->mapping_count,
                        .word_count = source->word_count,
                        .constant_bytes = info ? info->dataSize : 0,
                        .name_bytes = strlen(source->entry_point) + 1};
    KeptSource *kept = calloc(1, kept_size(&sizes));
    if (!kept)
        return NULL;
    *kept = sizes;
    for (uint32_t index = 0; index < sizes.constant_count; index++) {
        const VkSpecializationMapEntry *entry = &info->pMapEntries[index];
        kept->constants[index] = *entry;
        if (is_inside(info, entry))
            memcpy(constant_data_of(kept) + entry->offset, (const char *)info->pData + entry->offset,
                   entry->size);
    }
    if (source->mapping_count)
        memcpy(mappings_of(kept), source->mappings, source->mapping_count * sizeof(BindingMapping));
    memcpy(kept->unused_outputs, source->unused_outputs, sizeof kept->unused_outputs);
    memcpy(words_of(kept), source->words, source->word_count * sizeof(uint32_t));
    memcpy(constant_data_of(kept) + kept->constant_bytes, source->entry_point, kept->name_bytes);
    return kept;
}

void source_recall(const KeptSource *kept, ShaderSource *source, VkSpecializationInfo *specialization)
{
    *specialization = (VkSpecializationInfo){kept->constant_count, kept->constants, kept->constant_bytes,
                                             constant_data_of(kept)};
    source->stage = kept->stage;
    source->words = words_of(kept);
    source->word_count = kept->word_count;
    source->entry_point = constant_data_of(kept) + kept->constant_bytes;
    source->specialization = specialization;
    source->mappings = mappings_of(kept);
    source->mapping_count = (uint32_t)kept->mapping_count;
    memcpy(source->unused_outputs, kept->unused_outputs, sizeof kept->unused_outputs);
}

void source_digest(const ShaderSource *source, uint8_t digest[DIGEST_BYTES])
{
    Key key;
    memcpy(&key, digest, sizeof key);
    key = key_of_source(source, key);
    memcpy(digest, &key, sizeof key);
}

VkResult binary_write(const KeptSource *kept, Program *program, size_t *size, void *data)
{
    const Blob *blob;
    VkResult result = program_blob(program, &blob);
    if (result != VK_SUCCESS)
        return result;
    *size = sizeof(Header) + kept_size(kept) + blob_size(blob);
    if (!data)
        return VK_SUCCESS;
    uint8_t *body = (uint8_t *)data + sizeof(Header);
    memcpy(body, kept, kept_size(kept));
    memcpy(body + kept_size(kept), blob, blob_size(blob));
    Header header = {.version = BINARY_VERSION, .digest = key_of_bytes(body, *size - sizeof header)};
    memcpy(header.magic, MAGIC, sizeof MAGIC);
    memcpy(data, &header, sizeof header);
    return VK_SUCCESS;
}

void binary_digest(const void *data, uint8_t digest[DIGEST_BYTES])
{
    memcpy(digest, (const uint8_t *)data + offsetof(Header, digest), DIGEST_BYTES);
}

/* False unless the parts that `sizes` tells of fit in the binary. */
static bool read_sizes(const void *data, size_t size, Header *header, KeptSource *sizes)
{
    if (size < sizeof *header + sizeof *sizes)
        return false;
    memcpy(header, data, sizeof *header);
    memcpy(sizes, (const uint8_t *)data + sizeof *header, sizeof *sizes);
    return !memcmp(header->magic, MAGIC, sizeof MAGIC) && header->version == BINARY_VERSION &&
           sizes->stage < STAGE_COUNT && sizes->mapping_count < size && sizes->word_count < size &&
           sizes->constant_bytes < size && sizes->name_bytes - 1 < size &&
           kept_size(sizes) <= size - sizeof *header;
}

Stage binary_stage(const void *data, size_t size)
{
    Header header;
    KeptSource sizes;
    return read_sizes(data, size, &header, &sizes) ? sizes.stage : STAGE_COUNT;
}

VkResult binary_read(Compiler *compiler, const void *data, size_t size, KeptSource **kept, Program **code)
{
    Header header;
    KeptSource sizes;
    *kept = NULL;
    *code = NULL;
    if (!read_sizes(data, size, &header, &sizes))
        return VK_INCOMPATIBLE_SHADER_BINARY_EXT;
    const uint8_t *body = (const uint8_t *)data + sizeof header;
    size_t body_size = size - sizeof header, source_size = kept_size(&sizes), used;
    if (!key_equal(header.digest, key_of_bytes(body, body_size)) || body[source_size - 1] != '\0')
        return VK_INCOMPATIBLE_SHADER_BINARY_EXT;
    *kept = malloc(source_size);
    if (!*kept)
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    memcpy(*kept, body, source_size);
    /* Code that cannot be loaded is made again. */
    if (compiler_load(compiler, body + source_size, body_size - source_size, &used, code) != VK_SUCCESS)
        *code = NULL;
    return VK_SUCCESS;
}
