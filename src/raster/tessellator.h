/* The fixed-function tessellator, as the spec's chapter "Tessellation" describes it. */
#pragma once

#include "shader.h"

enum {
    MAX_DOMAIN_POINTS = (MAX_TESSELLATION_LEVEL + 1) * (MAX_TESSELLATION_LEVEL + 1),
    MAX_DOMAIN_INDICES = 6 * MAX_TESSELLATION_LEVEL * MAX_TESSELLATION_LEVEL,
};

typedef struct {
    TessDomain domain;
    TessSpacing spacing;
    bool point_mode;
    bool reversed; /* triangles turn from v towards u, not from u towards v */
} TessMode;

typedef struct {
    float points[MAX_DOMAIN_POINTS][3];
    uint16_t indices[MAX_DOMAIN_INDICES];
    uint32_t point_count, index_count;
    uint32_t primitive_size;
} Tessellation;

void tessellate(TessMode mode, const float outer[4], const float inner[2], Tessellation *out);
