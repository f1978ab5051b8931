#include "mesh.h"

enum { ROWS_PER_MOULDING = 8 };

/* A grid of quads, whose vertices the caller fills in row by row. */
static Mesh make_grid(uint32_t columns, uint32_t rows)
{
    Mesh mesh = {.vertices = make_buffer(.size = sizeof(Vertex) * (columns + 1) * (rows + 1)),
                 .indices = make_buffer(.size = sizeof(uint32_t[6]) * columns * rows),
                 .index_count = 6 * columns * rows};
    uint32_t *index = mesh.indices.data;
    for (uint32_t row = 0; row < rows; row++) {
        for (uint32_t column = 0; column < columns; column++, index += 6) {
            uint32_t low = row * (columns + 1) + column, high = low + columns + 1;
            memcpy(index, (uint32_t[]){low, low + 1, high, high, low + 1, high + 1}, sizeof(uint32_t[6]));
        }
    }
    return mesh;
}

Mesh mesh_of_shape(Shape *shape, uint32_t columns, uint32_t rows)
{
    const float step = 1e-3F;
    Mesh mesh = make_grid(columns, rows);
    Vertex *vertex = mesh.vertices.data;
    for (uint32_t row = 0; row <= rows; row++) {
        for (uint32_t column = 0; column <= columns; column++) {
            float u = (float)column / columns, v = (float)row / rows;
            Vector right = subtract(shape(u + step, v), shape(u - step, v));
            Vector up = subtract(shape(u, v + step), shape(u, v - step));
            *vertex++ = (Vertex){shape(u, v), normalize(cross(right, up))};
        }
    }
    return mesh;
}

static uint32_t rows_of(const Moulding *moulding)
{
    return moulding->bulge != 0 ? ROWS_PER_MOULDING : 1;
}

/* Each moulding is a parabola with rows of its own, so the edges between them stay sharp. */
Mesh mesh_turned(uint32_t sides, const Moulding *profile, uint32_t count)
{
    uint32_t row_count = 0;
    for (uint32_t i = 1; i < count; i++)
        row_count += rows_of(&profile[i]) + 1;
    Mesh mesh = make_grid(sides, row_count - 1);
    Vertex *vertex = mesh.vertices.data;
    for (const Moulding *from = profile, *to = from + 1; to != profile + count; from++, to++) {
        Vector start = {from->radius, from->height}, way = subtract((Vector){to->radius, to->height}, start);
        Vector bulge = scale(normalize((Vector){way.y, -way.x}), 4 * to->bulge);
        for (uint32_t row = 0; row <= rows_of(to); row++) {
            float t = (float)row / rows_of(to);
            Vector point = add(add(start, scale(way, t)), scale(bulge, t * (1 - t)));
            Vector tangent = normalize(add(way, scale(bulge, 1 - 2 * t)));
            for (uint32_t side = 0; side <= sides; side++) {
                float turns = (float)(side % sides) / sides;
                *vertex++ = (Vertex){around(turns, point.x, point.y), around(turns, tangent.y, -tangent.x)};
            }
        }
    }
    return mesh;
}

void mesh_draw(const Mesh *mesh)
{
    vkCmdBindVertexBuffers(gpu.commands, 0, 1, &mesh->vertices.handle, &(VkDeviceSize){0});
    vkCmdBindIndexBuffer(gpu.commands, mesh->indices.handle, 0, VK_INDEX_TYPE_UINT32);
    vkCmdDrawIndexed(gpu.commands, mesh->index_count, 1, 0, 0, 0);
}
