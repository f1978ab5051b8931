#pragma once

#include <math.h>

#define TURN 6.28318531F

typedef struct {
    float x, y, z;
} Vector;

static inline Vector add(Vector a, Vector b)
{
    return (Vector){a.x + b.x, a.y + b.y, a.z + b.z};
}

static inline Vector scale(Vector a, float factor)
{
    return (Vector){a.x * factor, a.y * factor, a.z * factor};
}

static inline Vector subtract(Vector a, Vector b)
{
    return add(a, scale(b, -1));
}

static inline float dot(Vector a, Vector b)
{
    return a.x * b.x + a.y * b.y + a.z * b.z;
}

static inline Vector cross(Vector a, Vector b)
{
    return (Vector){a.y * b.z - a.z * b.y, a.z * b.x - a.x * b.z, a.x * b.y - a.y * b.x};
}

static inline Vector normalize(Vector a)
{
    return scale(a, 1 / sqrtf(dot(a, a)));
}

/* A point on a circle around the vertical axis. */
static inline Vector around(float turns, float radius, float height)
{
    return (Vector){radius * sinf(turns * TURN), height, radius * cosf(turns * TURN)};
}
