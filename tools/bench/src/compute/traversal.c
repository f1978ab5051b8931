/* A camera's rays through a cloud of boxes, which a binary tree holds. The shader keeps a private stack. */
#include "harness/job.h"
#include "harness/pipeline.h"
#include "workloads.h"

enum { LEAVES = 16384 };
#define MISS 1e30f

typedef struct {
    float low[3];
    uint32_t children; /* the first of two; 0 in a leaf */
    float high[3];
    uint32_t padding;
} Node;

typedef struct {
    float origin[4], inverse_direction[4];
} Ray;

static int along_axis(const void *a, const void *b, void *axis)
{
    float x = ((const Node *)a)->low[*(int *)axis], y = ((const Node *)b)->low[*(int *)axis];
    return (x > y) - (x < y);
}

/* Splits at the median of each axis in turn. Returns how many nodes are in use. */
static uint32_t build(Node *nodes, uint32_t used, Node *node, Node *leaves, uint32_t count, int axis)
{
    if (count == 1) {
        *node = *leaves;
        return used;
    }
    qsort_r(leaves, count, sizeof *leaves, along_axis, &axis);
    node->children = used;
    Node *pair = nodes + used;
    used = build(nodes, used + 2, &pair[0], leaves, count / 2, (axis + 1) % 3);
    used = build(nodes, used, &pair[1], leaves + count / 2, count - count / 2, (axis + 1) % 3);
    for (int i = 0; i < 3; i++) {
        node->low[i] = fminf(pair[0].low[i], pair[1].low[i]);
        node->high[i] = fmaxf(pair[0].high[i], pair[1].high[i]);
    }
    return used;
}

static Buffer tree_create(void)
{
    Node *leaves = allocate(LEAVES, sizeof *leaves);
    Random random = {23};
    for (Node *leaf = leaves; leaf < leaves + LEAVES; leaf++) {
        for (int i = 0; i < 3; i++) {
            leaf->low[i] = random_between(&random, -1, 1);
            leaf->high[i] = leaf->low[i] + random_between(&random, 0.01f, 0.05f);
        }
    }
    Buffer tree = buffer_create((2 * LEAVES - 1) * sizeof(Node), VK_BUFFER_USAGE_STORAGE_BUFFER_BIT);
    build(tree.data, 1, tree.data, leaves, LEAVES, 0);
    free(leaves);
    return tree;
}

static float nearest_hit(const Node *nodes, const Node *node, const Ray *ray, float nearest)
{
    float enters = 0, leaves = INFINITY;
    for (int i = 0; i < 3; i++) {
        float a = (node->low[i] - ray->origin[i]) * ray->inverse_direction[i];
        float b = (node->high[i] - ray->origin[i]) * ray->inverse_direction[i];
        enters = fmaxf(enters, fminf(a, b));
        leaves = fminf(leaves, fmaxf(a, b));
    }
    if (enters > leaves || enters >= nearest)
        return nearest;
    if (!node->children)
        return enters;
    const Node *pair = nodes + node->children;
    return nearest_hit(nodes, &pair[1], ray, nearest_hit(nodes, &pair[0], ray, nearest));
}

void run_traversal(void)
{
    const uint32_t side = scaled_side(256, 2, 2), count = side * side;
    Buffer tree = tree_create();
    Buffer rays = buffer_create(count * sizeof(Ray), VK_BUFFER_USAGE_STORAGE_BUFFER_BIT);
    Buffer distances = buffer_create(count * sizeof(float), VK_BUFFER_USAGE_STORAGE_BUFFER_BIT);
    Ray *ray = rays.data;
    for (uint32_t y = 0; y < side; y++)
        for (uint32_t x = 0; x < side; x++)
            ray[y * side + x] = (Ray){{0.1f, 0.2f, -2},
                                      {1 / (((float)x + 0.5f) / (float)side - 0.5f),
                                       1 / (((float)y + 0.5f) / (float)side - 0.5f), 1}};

    Binding bindings[] = {bind_storage(&tree), bind_storage(&rays), bind_storage(&distances)};
    Kernel kernel = kernel_for("sweep_traversal.comp", bindings, COUNT(bindings), sizeof count);
    VkCommandBuffer commands = job_begin();
    kernel_bind(commands, &kernel, set_create(&kernel.layout, bindings, COUNT(bindings)), &count);
    kernel_cover(commands, &kernel, count, 1);
    job_measure_compute(commands, &distances);

    for (uint32_t i = 0; i < count; i++)
        expect_near("distance", i, ((const float *)distances.data)[i],
                    nearest_hit(tree.data, tree.data, &ray[i], MISS), 0);
    report_bytes(distances.data, distances.size);
}
