/* Coloured primitives scattered over the canvas, and the shaders that draw them. */
#pragma once

#include "harness/pipeline.h"

/* The variants of sweep_shapes.vert and sweep_shapes.frag, in their order. */
typedef enum { PLACE_PLAIN, PLACE_INSTANCED, PLACE_LAYERED, PLACE_CAPTURED } Placing;
typedef enum {
    SHADE_SMOOTH,
    SHADE_FLAT,
    SHADE_INTEGER,
    SHADE_DUAL_SOURCE,
    SHADE_DEPTH,
    SHADE_DISCARD,
    SHADE_BUFFER_ATOMIC,
    SHADE_IMAGE_ATOMIC,
    SHADE_IMAGE_STORE,
    SHADE_COLOR_INPUT,
    SHADE_DEPTH_INPUT,
} Shading;

/* Vertices in groups of `corners`, each group around a circle of this radius in pixels. */
Buffer shapes_create(uint32_t groups, uint32_t corners, float radius);
/* Triangles that cover the canvas about four times. */
Buffer shapes_create_large(void);
/* One triangle strip that winds over the canvas, with triangles of this width and height in pixels. */
Buffer shapes_create_strip(uint32_t side);

/* For an RGBA8 target. Without a layout, an empty one is made. */
GraphicsState shapes_state(const Layout *layout, Placing placing, Shading shading);
/* Returns the number of vertices. */
uint32_t shapes_bind(VkCommandBuffer commands, const GraphicsState *state, const Buffer *shapes);
/* A whole pass that draws them once. */
void shapes_render(VkCommandBuffer commands, const GraphicsState *state, const Buffer *shapes,
                   const Targets *targets);
