/* The bytes of an acceleration structure: a header, the primitives in the order of their leaves, and the
 * nodes. Nothing in it depends on where it lies. Users store it, so a change needs a new version in copy.c.
 */
#pragma once

#include "rays.h"

static const uint64_t STRUCTURE_MAGIC = 0x6565727479616c49;

typedef struct {
    uint64_t magic; /* only while it is whole */
    VkGeometryTypeKHR type;
    uint32_t primitive_count, node_count, unused[3];
    uint64_t nodes_offset;
    float low[3], high[3];
} Structure;
_Static_assert(sizeof(Structure) == CACHE_LINE, "what follows is aligned");

/* A leaf's number of primitives in the low bits, or 0 for a node. Above those is the index of the node, or of
 * the first primitive. */
typedef uint32_t Child;
enum { CHILD_COUNT_BITS = 3, MAX_LEAF_TRIANGLES = (1 << CHILD_COUNT_BITS) - 1, ROOT = 0, NO_CHILD = ROOT };

static inline Child make_child(uint32_t index, uint32_t count)
{
    return index << CHILD_COUNT_BITS | count;
}

static inline uint32_t child_index(Child child)
{
    return child >> CHILD_COUNT_BITS;
}

static inline uint32_t child_count(Child child)
{
    return child & MAX_LEAF_TRIANGLES;
}

/* The box of a child that is absent, or holds nothing active, runs from +infinity down to -infinity. */
typedef struct {
    float bounds[3][2][TREE_WIDTH]; /* by axis: low, high */
    Child children[TREE_WIDTH];
    uint32_t unused[TREE_WIDTH];
} Node;

/* A leaf of triangles or boxes is these rows, each with a word for each of its primitives. */
enum { ROW_PRIMITIVE, ROW_GEOMETRY, BOX_ROWS, ROW_VERTICES = BOX_ROWS, TRIANGLE_ROWS = ROW_VERTICES + 9 };
enum { GEOMETRY_IS_OPAQUE = 1 << 30 }; /* in ROW_GEOMETRY */

static inline size_t primitive_bytes(VkGeometryTypeKHR type)
{
    return type == VK_GEOMETRY_TYPE_INSTANCES_KHR
               ? sizeof(RayInstance)
               : sizeof(uint32_t) * (type == VK_GEOMETRY_TYPE_AABBS_KHR ? BOX_ROWS : TRIANGLE_ROWS);
}

/* A box or an instance is tested by its parent alone. */
static inline uint32_t leaf_capacity(VkGeometryTypeKHR type)
{
    return type == VK_GEOMETRY_TYPE_TRIANGLES_KHR ? MAX_LEAF_TRIANGLES : 1;
}

/* NULL unless it has been built. */
static inline const Structure *structure_at(uint64_t address)
{
    const Structure *structure = (const Structure *)(uintptr_t)address;
    return structure && structure->magic == STRUCTURE_MAGIC ? structure : NULL;
}

static inline Node *structure_nodes(const Structure *structure)
{
    return (Node *)((uint8_t *)structure + structure->nodes_offset);
}

static inline uint64_t structure_size(const Structure *structure)
{
    return structure->nodes_offset + (uint64_t)structure->node_count * sizeof(Node);
}

static inline void *leaf_of_type(const Structure *structure, VkGeometryTypeKHR type, Child leaf)
{
    return (uint8_t *)(structure + 1) + child_index(leaf) * primitive_bytes(type);
}

/* Leaves it unbuilt, and says why. */
void structure_refuse(StructureMemory memory, const char *reason);
