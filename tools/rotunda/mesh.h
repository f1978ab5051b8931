/* The demo's shapes, made from formulas and profiles. */
#pragma once

#include "kit.h"
#include "vector.h"

typedef struct {
    Vector position, normal;
} Vertex;

typedef struct {
    Buffer vertices, indices;
    uint32_t index_count;
} Mesh;

/* A point of a profile, which runs upwards on the outside of its solid. */
typedef struct {
    float radius, height;
    float bulge; /* how far the way here curves outwards */
} Moulding;

#define make_turned(sides, ...) \
    mesh_turned(sides, (const Moulding[]){__VA_ARGS__}, COUNT_OF(((const Moulding[]){__VA_ARGS__})))
Mesh mesh_turned(uint32_t sides, const Moulding *profile, uint32_t count);

/* `u` and `v` run from 0 to 1, rightwards and upwards when seen from outside. */
typedef Vector Shape(float u, float v);
Mesh mesh_of_shape(Shape *shape, uint32_t columns, uint32_t rows);

void mesh_draw(const Mesh *mesh);
