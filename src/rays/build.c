/* Builds the tree from the top down. The first levels hand their subtrees to the workers, each with room for
 * as many nodes as it could need; then the gaps are closed. So no byte depends on who did what. */
#include "build.h"

#include <assert.h>

enum { SHARED_LEVELS = 3, JOB_COUNT = 1 + 8 + 64 + 512, GATHER_PIECES = 64 };
_Static_assert(TREE_WIDTH == 8, "JOB_COUNT has a term for each level");

/* A subtree that is yet to be built. */
typedef struct {
    uint32_t first, count; /* of items; none if there is no job */
    uint32_t node;
} Job;

typedef struct {
    const Build *build;
    Structure *structure;
    Item *items;
    Job *jobs; /* of the current level; those of the next follow them */
    uint32_t level, job_count;
} Builder;

/* A node is full unless all its children are leaves, and it has more primitives than a leaf holds. From that
 * follows this bound, which is at least one more than the sum of the children's. */
static uint64_t most_nodes(VkGeometryTypeKHR type, uint64_t count)
{
    return (MAX(TREE_WIDTH / (leaf_capacity(type) + 1) * count, TREE_WIDTH) - 1) / (TREE_WIDTH - 1);
}

static uint64_t nodes_offset(VkGeometryTypeKHR type, uint64_t count)
{
    return ALIGN_UP(sizeof(Structure) + count * primitive_bytes(type), CACHE_LINE);
}

StructureSizes structure_sizes(VkGeometryTypeKHR type, uint64_t primitive_count)
{
    return (StructureSizes){
        .structure = nodes_offset(type, primitive_count) + most_nodes(type, primitive_count) * sizeof(Node),
        .scratch = MAX(primitive_count, 1) * sizeof(Item) +
                   (primitive_count >= MIN_SHARED_PRIMITIVES ? JOB_COUNT * sizeof(Job) : 0),
    };
}

/* ---- Items ---- */

static Item make_item(const Builder *builder, PrimitiveId id)
{
    VkGeometryTypeKHR type = builder->structure->type;
    Bounds bounds = type == VK_GEOMETRY_TYPE_TRIANGLES_KHR ? read_triangle(builder->build, id, (vf32[3]){0})
                    : type == VK_GEOMETRY_TYPE_AABBS_KHR
                        ? read_box(builder->build, id)
                        : read_instance(builder->build, id, &(RayInstance){0});
    /* Those with nothing to hit gather in a far corner, out of the others' way. */
    vf32 most = vsplat_f(0x1p46F), low = vclamp(bounds.low, -most, most);
    Item item;
    vstore(item.low, low);
    vstore(item.high, vclamp(bounds.high, low, most));
    item.geometry = id.geometry | ITEM_ID_TAG;
    item.primitive = id.primitive | ITEM_ID_TAG;
    return item;
}

static void gather_items(const Builder *builder, uint32_t first, uint32_t end)
{
    uint32_t part_start = 0, geometry = 0;
    for (uint32_t index = first; index < end; index++) {
        while (index - part_start >= builder->build->parts[geometry].range.primitiveCount)
            part_start += builder->build->parts[geometry++].range.primitiveCount;
        builder->items[index] = make_item(builder, (PrimitiveId){geometry, index - part_start});
    }
}

static void gather_piece(void *context, uint32_t piece, uint32_t worker)
{
    const Builder *builder = context;
    uint64_t count = builder->structure->primitive_count;
    gather_items(builder, (uint32_t)(count * piece / GATHER_PIECES),
                 (uint32_t)(count * (piece + 1) / GATHER_PIECES));
}

/* ---- Nodes ---- */

static Child make_leaf(const Builder *builder, Range range)
{
    Child leaf = make_child(range.first, range.count);
    VkGeometryTypeKHR type = builder->structure->type;
    void *memory = leaf_of_type(builder->structure, type, leaf);
    for (uint32_t i = 0; i < range.count; i++) {
        const Item *item = &builder->items[range.first + i];
        if (type == VK_GEOMETRY_TYPE_INSTANCES_KHR) {
            ((RayInstance *)memory)->index = item->primitive - ITEM_ID_TAG;
        } else {
            ((uint32_t *)memory)[ROW_PRIMITIVE * range.count + i] = item->primitive - ITEM_ID_TAG;
            ((uint32_t *)memory)[ROW_GEOMETRY * range.count + i] = item->geometry - ITEM_ID_TAG;
        }
    }
    return leaf;
}

/* Whether the levels below would be enough even if one child got all the items. */
static bool has_depth_to_spare(uint32_t count, uint32_t depth)
{
    return count <= (uint64_t)1 << CHILD_COUNT_BITS * (MAX_TREE_DEPTH - 1 - depth);
}

/* Splits the largest child again and again. Returns how many there are. */
static uint32_t find_children(const Builder *builder, Range whole, uint32_t depth, Range children[TREE_WIDTH])
{
    assert(depth < MAX_TREE_DEPTH);
    uint32_t leaf_size = leaf_capacity(builder->structure->type), count = whole.count ? 1 : 0;
    bool evenly = !has_depth_to_spare(whole.count, depth);
    for (children[0] = whole; count < TREE_WIDTH; count++) {
        Range *largest = NULL;
        for (Range *child = children; child < children + count; child++)
            if (child->count > leaf_size &&
                (!largest || (evenly ? child->count > largest->count : child->area > largest->area)))
                largest = child;
        if (!largest)
            break;
        Range halves[2];
        split_range(builder->items, *largest, leaf_size, evenly, halves);
        *largest = halves[0];
        children[count] = halves[1];
    }
    return count;
}

/* With `jobs`, it leaves the children's subtrees there. Returns the index after its last node. */
static uint32_t build_node(const Builder *builder, Range range, uint32_t index, uint32_t depth, Job *jobs)
{
    VkGeometryTypeKHR type = builder->structure->type;
    Range children[TREE_WIDTH];
    uint32_t count = find_children(builder, range, depth, children), next = index + 1;
    Node *node = &structure_nodes(builder->structure)[index];
    *node = (Node){0};
    for (uint32_t i = 0; i < count; i++) {
        bool is_leaf = children[i].count <= leaf_capacity(type);
        node->children[i] = is_leaf ? make_leaf(builder, children[i]) : make_child(next, 0);
        if (!is_leaf && jobs) {
            jobs[i] = (Job){children[i].first, children[i].count, next};
            next += (uint32_t)most_nodes(type, children[i].count);
        } else if (!is_leaf) {
            next = build_node(builder, children[i], next, depth + 1, NULL);
        }
    }
    return next;
}

static void run_job(void *context, uint32_t index, uint32_t worker)
{
    const Builder *builder = context;
    Job job = builder->jobs[index];
    bool shares = builder->level < SHARED_LEVELS && job.count >= MIN_SHARED_PRIMITIVES;
    if (job.count)
        build_node(builder, range_of(builder->items, job.first, job.count), job.node, builder->level,
                   shares ? builder->jobs + builder->job_count + (size_t)index * TREE_WIDTH : NULL);
}

/* Nodes lie in the order of this walk, so each moves down. Returns the index after the last. */
static uint32_t close_gaps(Node *nodes, uint32_t from, uint32_t to)
{
    Child *children = ((Node *)memmove(&nodes[to], &nodes[from], sizeof *nodes))->children;
    uint32_t next = to + 1;
    for (uint32_t i = 0; i < TREE_WIDTH; i++) {
        if (children[i] == NO_CHILD || child_count(children[i]))
            continue;
        uint32_t old = child_index(children[i]);
        children[i] = make_child(next, 0);
        next = close_gaps(nodes, old, next);
    }
    return next;
}

static uint32_t build_with_workers(Workers *workers, Builder *builder)
{
    uint32_t count = builder->structure->primitive_count;
    workers_run(workers, gather_piece, builder, GATHER_PIECES);
    builder->jobs = memset(builder->items + count, 0, JOB_COUNT * sizeof(Job));
    builder->jobs[0] = (Job){.count = count};
    for (builder->job_count = 1; builder->level <= SHARED_LEVELS; builder->level++) {
        workers_run(workers, run_job, builder, builder->job_count);
        builder->jobs += builder->job_count;
        builder->job_count *= TREE_WIDTH;
    }
    return close_gaps(structure_nodes(builder->structure), ROOT, ROOT);
}

static void build_tree(Workers *workers, const Build *build, VkGeometryTypeKHR type, uint32_t count)
{
    Structure *structure = (Structure *)build->to.address;
    *structure =
        (Structure){.type = type, .primitive_count = count, .nodes_offset = nodes_offset(type, count)};
    uint8_t *padding = leaf_of_type(structure, type, make_child(count, 0));
    memset(padding, 0, (uint8_t *)structure_nodes(structure) - padding);
    Builder builder = {.build = build, .structure = structure, .items = (Item *)build->scratch};
    if (count >= MIN_SHARED_PRIMITIVES) {
        structure->node_count = build_with_workers(workers, &builder);
    } else {
        gather_items(&builder, 0, count);
        structure->node_count = build_node(&builder, range_of(builder.items, 0, count), ROOT, 0, NULL);
    }
    assert(structure->node_count <= most_nodes(type, count));
}

void structure_build(Workers *workers, const Build *build)
{
    VkGeometryTypeKHR type =
        build->part_count ? build->parts->geometry.geometryType : VK_GEOMETRY_TYPE_TRIANGLES_KHR;
    uint64_t count = 0;
    for (uint32_t i = 0; i < build->part_count; i++)
        count += build->parts[i].range.primitiveCount;
    if (build->updated) {
        const Structure *old = structure_at((uintptr_t)build->updated);
        if (!old || old->type != type) {
            structure_refuse(build->to, "it updates one that is not built, or is of another type");
            return;
        }
        structure_copy(build->to, build->updated);
        if (structure_size(old) > build->to.size)
            return;
    } else if (count > MAX_RAY_PRIMITIVES || structure_sizes(type, count).structure > build->to.size) {
        structure_refuse(build->to, "it is too small for its primitives");
        return;
    } else {
        build_tree(workers, build, type, (uint32_t)count);
    }
    Structure *structure = (Structure *)build->to.address;
    structure_fit(workers, build, structure);
    structure->magic = STRUCTURE_MAGIC;
}
