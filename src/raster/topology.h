/* How indices make primitives. */
#pragma once

#include "plan.h"

/* A strip's first primitive takes `size` indices, and each later one `step` more. */
typedef struct {
    uint32_t size, step;
} Topology;

static inline Topology topology_of(const AssemblyState *state)
{
    static const Topology TOPOLOGIES[] = {{1, 1}, {2, 2}, {2, 1}, {3, 3}, {3, 1},
                                          {3, 1}, {4, 4}, {4, 1}, {6, 6}, {6, 2}};
    uint32_t patch = CLAMP(state->patch_control_points, 1U, (uint32_t)MAX_PATCH_VERTICES);
    return state->topology < COUNT_OF(TOPOLOGIES) ? TOPOLOGIES[state->topology] : (Topology){patch, patch};
}

static inline uint32_t primitives_in(Topology topology, uint32_t indices)
{
    return indices < topology.size ? 0 : (indices - topology.size) / topology.step + 1;
}

/* As it is in the index buffer. `position` counts from the start of the draw. */
static inline uint32_t read_index(const DrawSetup *setup, const Draw *draw, uint32_t position)
{
    uint64_t at = (uint64_t)draw->first + position;
    if (at >= setup->indices_bound)
        return 0;
    return setup->index_bytes == 4   ? ((const uint32_t *)setup->indices)[at]
           : setup->index_bytes == 2 ? ((const uint16_t *)setup->indices)[at]
                                     : setup->indices[at];
}

/* Swaps two of the three consecutive vertices of every other triangle in a strip. */
static inline void alternate_winding(const RasterizationState *state, uint32_t triangle,
                                     uint32_t positions[3])
{
    positions[state->provoking_last ? 0 : 1] += triangle % 2;
    positions[state->provoking_last ? 1 : 2] -= triangle % 2;
}

/* Where in its strip the vertices of a primitive are, in the order that the spec's "Primitive Topologies"
 * gives. Unless the last vertex provokes, the first does. */
static inline void primitive_positions(const GraphicsState *state, Topology topology, uint32_t primitive,
                                       bool is_last, uint32_t *positions)
{
    uint32_t start = primitive * topology.step;
    bool last_provokes = state->rasterization.provoking_last;
    for (uint32_t i = 0; i < MAX(topology.size, 3); i++)
        positions[i] = start + i;
    if (state->assembly.topology == VK_PRIMITIVE_TOPOLOGY_TRIANGLE_STRIP) {
        alternate_winding(&state->rasterization, primitive, positions);
    } else if (state->assembly.topology == VK_PRIMITIVE_TOPOLOGY_TRIANGLE_FAN) {
        const uint32_t hub_first[] = {0, start + 1, start + 2, 0};
        memcpy(positions, hub_first + !last_provokes, 3 * sizeof *positions);
    } else if (state->assembly.topology == VK_PRIMITIVE_TOPOLOGY_TRIANGLE_STRIP_WITH_ADJACENCY) {
        uint32_t before = primitive ? start - 2 : 1, after = start + (is_last ? 5 : 6);
        const uint32_t even_order[] = {start, before, start + 2, after, start + 4, start + 3};
        const uint32_t odd_order[] = {start + 2, before, start,     start + 3,
                                      start + 4, after,  start + 2, before};
        memcpy(positions, primitive % 2 ? odd_order + (last_provokes ? 0 : 2) : even_order,
               sizeof even_order);
    }
}

/* Only a geometry shader sees adjacent vertices. */
static inline uint32_t assembled_size(const Plan *plan)
{
    const AssemblyState *assembly = &plan->state->assembly;
    uint32_t size = topology_of(assembly).size;
    bool drops_adjacent = size > 3 && assembly->topology != VK_PRIMITIVE_TOPOLOGY_PATCH_LIST &&
                          !plan->stages[STAGE_GEOMETRY].info;
    return drops_adjacent ? size / 2 : size;
}
