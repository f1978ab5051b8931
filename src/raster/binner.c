#include "binner.h"

void *binner_alloc(Binner *binner, size_t size)
{
    void *memory = arena_alloc(binner->arena, size);
    if (!memory)
        binner->pass->result = VK_ERROR_OUT_OF_HOST_MEMORY;
    binner->bytes += size;
    return memory;
}

bool binner_grow(Binner *binner, Bin *bin)
{
    BinChunk *chunk = binner_alloc(binner, sizeof *chunk);
    if (!chunk)
        return false;
    chunk->next = NULL;
    chunk->job = binner->job;
    chunk->count = 0;
    *(bin->last ? &bin->last->next : &bin->first) = chunk;
    bin->last = chunk;
    return true;
}

static uint32_t tile_index(const Pass *pass, int32_t column, int32_t row)
{
    return (uint32_t)(row - pass->tiles.top) * pass_columns(pass) + (uint32_t)(column - pass->tiles.left);
}

/* Tests the corner of the tile that lies farthest inside the edge. */
static bool is_outside_edge(const Vertex *from, const Vertex *to, int32_t column, int32_t row)
{
    const int32_t side = TILE_SIDE * SUBPIXELS;
    Vertex corner = {(column + (from->y > to->y)) * side, (row + (to->x > from->x)) * side};
    return signed_area(from, to, &corner) < 0;
}

void bin_triangle(Binner *binner, const Mesh *mesh, uint16_t first, uint16_t second, uint16_t third,
                  uint16_t flags)
{
    const Vertex *vertices = (const Vertex *)mesh;
    int64_t area = signed_area(vertices + first, vertices + second, vertices + third);
    uint16_t ends = TRIANGLE_FIRST_EDGE | TRIANGLE_THIRD_EDGE;
    uint16_t reversed = flags & ends && ~flags & ends ? flags ^ ends : flags;
    BinEntry entry = area < 0 ? bin_entry(mesh, first, third, second, reversed)
                              : bin_entry(mesh, first, second, third, flags);
    const Vertex *a = entry_vertex(&entry, 0), *b = entry_vertex(&entry, 1), *c = entry_vertex(&entry, 2);
    Box box = box_intersect(triangle_box(binner->command->plan, a, b, c),
                            binner->command->views[mesh->viewport].box);
    if (!area || box_is_empty(box))
        return;
    Box tiles = tiles_of(box);
    bool may_miss_tiles =
        tiles.right - tiles.left > 1 && tiles.bottom - tiles.top > 1 && !(flags & TRIANGLE_SECOND_EDGE);
    for (int32_t row = tiles.top; row < tiles.bottom; row++)
        for (int32_t column = tiles.left; column < tiles.right; column++)
            if (!may_miss_tiles ||
                !(is_outside_edge(a, b, column, row) || is_outside_edge(b, c, column, row) ||
                  is_outside_edge(c, a, column, row)))
                bin_append(binner, tile_index(binner->pass, column, row), entry);
}

void bin_rectangle(Binner *binner, const Mesh *mesh, uint16_t step, uint16_t flags)
{
    BinEntry upper = bin_entry(mesh, 1, 1 + step, 1 + 2 * step, flags),
             lower = bin_entry(mesh, 1, 1 + 2 * step, 1 + 3 * step, flags);
    const Vertex *first = entry_vertex(&upper, 0), *last = entry_vertex(&upper, 2);
    Box box = box_intersect(triangle_box(binner->command->plan, first, last, last),
                            binner->command->views[mesh->viewport].box);
    if (box_is_empty(box))
        return;
    Box tiles = tiles_of(box);
    for (int32_t row = tiles.top; row < tiles.bottom; row++) {
        for (int32_t column = tiles.left; column < tiles.right; column++) {
            bin_append(binner, tile_index(binner->pass, column, row), upper);
            bin_append(binner, tile_index(binner->pass, column, row), lower);
        }
    }
}

void bin_clear(Binner *binner)
{
    const Clear *clear = binner->command->clear;
    Box tiles = tiles_of(clear->box);
    for (uint32_t i = 0; i < clear->layer_count && !box_is_empty(clear->box); i++) {
        uint32_t layer = binner->pass->rendering.view_mask ? binner->view : clear->first_layer + i;
        Mesh *mesh = layer < binner->pass->layers ? binner_alloc(binner, sizeof *mesh) : NULL;
        if (!mesh)
            return;
        *mesh = (Mesh){binner->command, .layer = (uint16_t)layer};
        for (int32_t row = tiles.top; row < tiles.bottom; row++)
            for (int32_t column = tiles.left; column < tiles.right; column++)
                bin_append(binner, tile_index(binner->pass, column, row), (BinEntry){mesh});
    }
}
