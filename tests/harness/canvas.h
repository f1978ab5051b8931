/* For tests of the rasteriser: vertices in pixels, and pictures as text.
 *
 *     open_canvas(4, 2);
 *     draw(VERTICES({0, 0, .value = 3}, {4, 0, .value = 3}, {0, 2, .value = 3}));
 *     assert_picture("333."
 *                    "3...");
 */
#pragma once

#include "harness.h"

/* The vertex attributes: vec4(x, y, z, value) at location 0 and float w at 1. A w of 0 stands for 1. */
typedef struct {
    float x, y, z, value, w;
} Vertex;

typedef struct {
    const Vertex *at;
    uint32_t count;
} Vertices;

#define VERTICES(...)                                                                         \
    (Vertices)                                                                                \
    {                                                                                         \
        (const Vertex[]){__VA_ARGS__}, sizeof((const Vertex[]){__VA_ARGS__}) / sizeof(Vertex) \
    }
/* Two triangles. */
Vertices rectangle(float left, float top, float right, float bottom, float z, float value);

typedef struct {
    uint32_t width, height, samples, layers;
    VkFormat format;       /* R32_SFLOAT */
    VkFormat depth_format; /* none */
    VkClearValue clear, clear_depth;
} CanvasOptions;

typedef struct {
    CanvasOptions options;
    Image color, resolved, depth;
} Canvas;

extern Canvas canvas;

/* Begins rendering. With samples, the colour is also resolved. */
#define open_canvas(...) harness_open_canvas(&(CanvasOptions){__VA_ARGS__})
void harness_open_canvas(const CanvasOptions *options);
/* Ends rendering, and returns the texels. */
void *close_canvas(void);

/* GLSL for shaders before the rasteriser: vec4 place(vec3 pixel) gives a position on the canvas. */
extern const char canvas_functions[];

/* Binds a pipeline made from fields of GraphicsOptions. The default shaders take `value` to every channel, as
 * a float at location 0. */
#define use_pipeline(...) harness_use_pipeline((GraphicsOptions){__VA_ARGS__})
Pipeline harness_use_pipeline(GraphicsOptions options);
void bind_vertices(Vertices vertices);

/* Both of these, and a draw. */
#define draw(vertices, ...) harness_draw(vertices, (GraphicsOptions){__VA_ARGS__})
void harness_draw(Vertices vertices, GraphicsOptions options);

#define ADDING .blend[0] = {VK_TRUE, VK_BLEND_FACTOR_ONE, VK_BLEND_FACTOR_ONE}

/* Closes the canvas, and compares it with a character for each pixel: a digit, or a dot for 0. */
#define assert_picture(expected) harness_assert_picture(expected, __FILE__, __LINE__)
void harness_assert_picture(const char *expected, const char *file, int line);
/* The same, for a canvas whose pixels all have one value. */
#define assert_filled(value) harness_assert_filled(value, __FILE__, __LINE__)
void harness_assert_filled(float value, const char *file, int line);
