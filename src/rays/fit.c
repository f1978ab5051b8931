/* Copies the primitives into a tree's leaves, and finds the bounds of its nodes. An update is only this. */
#include "build.h"

typedef struct {
    const Build *build;
    Structure *structure;
} Fitting;

/* The triangle test rounds vertices by a few ulp of their distance from the ray's origin. That is at most the
 * distance of the hit, for which the box test allows, plus the size of the triangle. */
static Bounds padded(Bounds bounds)
{
    if (!(bounds.low[0] <= bounds.high[0]))
        return empty_bounds();
    vf32 sides = bounds.high * 0x1p-20F - bounds.low * 0x1p-20F, most = vsplat_f(0x1.fffffep127F);
    vf32 margin =
        MAX(MAX(sides[0], sides[1]), sides[2]) + vmax(vabs(bounds.low), vabs(bounds.high)) * 0x1p-22F;
    return (Bounds){vmax(bounds.low - margin, -most), vmin(bounds.high + margin, most)};
}

static Bounds fit_leaf(const Fitting *fitting, Child leaf)
{
    const Build *build = fitting->build;
    VkGeometryTypeKHR type = fitting->structure->type;
    void *memory = leaf_of_type(fitting->structure, type, leaf);
    if (type == VK_GEOMETRY_TYPE_INSTANCES_KHR)
        return read_instance(build, (PrimitiveId){0, ((RayInstance *)memory)->index}, memory);
    Bounds bounds = empty_bounds();
    size_t count = child_count(leaf);
    for (uint32_t *column = memory; column < (uint32_t *)memory + count; column++) {
        PrimitiveId id = {column[ROW_GEOMETRY * count] & MAX_RAY_GEOMETRIES, column[ROW_PRIMITIVE * count]};
        bool is_opaque = id.geometry < build->part_count &&
                         build->parts[id.geometry].geometry.flags & VK_GEOMETRY_OPAQUE_BIT_KHR;
        column[ROW_GEOMETRY * count] = id.geometry | (is_opaque ? GEOMETRY_IS_OPAQUE : 0);
        if (type == VK_GEOMETRY_TYPE_AABBS_KHR)
            return read_box(build, id);
        vf32 vertices[3];
        bounds = unite(bounds, read_triangle(build, id, vertices));
        UNROLLED
        for (uint32_t row = 0; row < 9; row++)
            column[(ROW_VERTICES + row) * count] = float_bits(vertices[row / 3][row % 3]);
    }
    return bounds;
}

static Bounds node_bounds(const Node *node)
{
    Bounds bounds = empty_bounds();
    for (uint32_t i = 0; i < TREE_WIDTH; i++)
        bounds =
            unite(bounds, (Bounds){{node->bounds[0][0][i], node->bounds[1][0][i], node->bounds[2][0][i]},
                                   {node->bounds[0][1][i], node->bounds[1][1][i], node->bounds[2][1][i]}});
    return bounds;
}

/* NULL for a leaf, and where there is no child. */
static Node *node_below(const Fitting *fitting, const Node *node, uint32_t index)
{
    Child child = node->children[index];
    return child == NO_CHILD || child_count(child) ? NULL
                                                   : &structure_nodes(fitting->structure)[child_index(child)];
}

/* Unless it `descends`, a node below has been fitted already. */
static void fit_child(const Fitting *fitting, Node *node, uint32_t index, bool descends)
{
    Node *below = node_below(fitting, node, index);
    for (uint32_t i = 0; below && descends && i < TREE_WIDTH; i++)
        fit_child(fitting, below, i, true);
    Bounds bounds = below                               ? node_bounds(below)
                    : node->children[index] == NO_CHILD ? empty_bounds()
                                                        : padded(fit_leaf(fitting, node->children[index]));
    for (uint32_t axis = 0; axis < 3; axis++) {
        node->bounds[axis][0][index] = bounds.low[axis];
        node->bounds[axis][1][index] = bounds.high[axis];
    }
}

static void fit_grandchild(void *context, uint32_t item, uint32_t worker)
{
    const Fitting *fitting = context;
    Node *node = node_below(fitting, structure_nodes(fitting->structure), item / TREE_WIDTH);
    if (node)
        fit_child(fitting, node, item % TREE_WIDTH, true);
}

void structure_fit(Workers *workers, const Build *build, Structure *structure)
{
    Fitting fitting = {build, structure};
    Node *root = structure_nodes(structure);
    bool is_shared = structure->primitive_count >= MIN_SHARED_PRIMITIVES;
    if (is_shared)
        workers_run(workers, fit_grandchild, &fitting, TREE_WIDTH * TREE_WIDTH);
    for (uint32_t i = 0; i < TREE_WIDTH; i++)
        fit_child(&fitting, root, i, !is_shared);
    Bounds bounds = node_bounds(root);
    memcpy(structure->low, &bounds.low, sizeof structure->low);
    memcpy(structure->high, &bounds.high, sizeof structure->high);
}
