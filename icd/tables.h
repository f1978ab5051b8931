/* The tables that generate.py writes from vk.xml. */
#pragma once

#include "base.h"
#include "vk_generated.h"

typedef enum { LEVEL_GLOBAL, LEVEL_INSTANCE, LEVEL_PHYSICAL_DEVICE, LEVEL_DEVICE } EntryLevel;

typedef struct {
    const char *name;
    PFN_vkVoidFunction function;
    EntryLevel level;
    uint32_t core_version; /* 0 if only extensions have it */
    uint32_t extension_count;
    Extension extensions[MAX_PROVIDING_EXTENSIONS];
} EntryPoint;

extern const EntryPoint entry_points[]; /* sorted by name */
extern const size_t entry_point_count;

typedef struct {
    const char *name;
    uint32_t version;
    bool of_instance;
} ExtensionInfo;

extern const ExtensionInfo extension_infos[EXTENSION_COUNT];

/* Features and Properties hold each value once, however many of Vulkan's structures repeat it. This ties one
 * member of such a structure to its value. */
typedef struct {
    VkStructureType structure;
    uint16_t structure_offset, value_offset, size;
} ChainMember;

/* Each ends with a member of no size. */
extern const ChainMember features_layout[], properties_layout[];

/* Copies `values` into the structures of a pNext chain that `layout` knows, and leaves the others alone. */
static inline void chain_fill(void *chain, const ChainMember *layout, const void *values)
{
    for (VkBaseOutStructure *structure = chain; structure; structure = structure->pNext)
        for (const ChainMember *member = layout; member->size; member++)
            if (member->structure == structure->sType)
                memcpy((uint8_t *)structure + member->structure_offset,
                       (const uint8_t *)values + member->value_offset, member->size);
}
