/* A tile's life: load operations, its bins in API order, then resolves and store operations. */
#include "tile.h"
#include "front_end.h"

const RasterKernels SIMD_NAME(raster_kernels) = {run_job, draw_tile};

static bool lay_out_planes(Tile *tile)
{
    const Rendering *rendering = &tile->pass->rendering;
    size_t starts[ATTACHMENT_COUNT], words = 0;
    for (uint32_t index = 0; index < ATTACHMENT_COUNT; index++) {
        const Attachment *attachment = attachment_at(rendering, index);
        const Surface *surface = &attachment->surface;
        uint32_t samples = is_upsampled(rendering, attachment) ? rendering->samples : surface->samples;
        tile->attachments[index] =
            surface->memory
                ? (TileAttachment){attachment, NULL, DIVIDE_UP(surface->format->bytes, 4U), samples}
                : (TileAttachment){0};
        starts[index] = words;
        /* There is room for every sample that a draw could name, even one whose pipeline does not match. */
        words += (size_t)tile->attachments[index].word_count * MAX_SAMPLES * PLANE_WORDS;
    }
    uint32_t *planes = scratch_reserve(&tile->workspace->planes, words * sizeof *planes);
    for (uint32_t index = 0; planes && index < ATTACHMENT_COUNT; index++)
        tile->attachments[index].planes = planes + starts[index];
    return planes;
}

static Tile *begin_tile(Pass *pass, Workspace *workspace, uint32_t index)
{
    bool is_new = !workspace->tile.memory;
    Tile *tile = scratch_reserve(&workspace->tile, sizeof *tile);
    if (!tile)
        return NULL;
    if (is_new)
        memset(tile->covered, 0, sizeof tile->covered);
    tile->pass = pass;
    tile->workspace = workspace;
    tile->slots = scratch_reserve(&workspace->slots, sizeof(Slots));
    tile->left = (pass->tiles.left + (int32_t)(index % pass_columns(pass))) * TILE_SIDE;
    tile->top = (pass->tiles.top + (int32_t)(index / pass_columns(pass))) * TILE_SIDE;
    tile->box = box_intersect((Box){tile->left, tile->top, tile->left + TILE_SIDE, tile->top + TILE_SIDE},
                              pass->area);
    tile->quad_count = tile->triangle_count = 0;
    tile->shading = SHADE_NEVER;
    tile->latest_plan = NULL;
    return tile->slots && lay_out_planes(tile) ? tile : NULL;
}

static void clear_rectangle(Tile *tile, const Clear *clear)
{
    const VkClearAttachment *what = &clear->attachment;
    shade_waiting(tile);
    for (uint32_t index = 0; index < ATTACHMENT_COUNT; index++) {
        bool is_named = index < DEPTH_ATTACHMENT
                            ? what->aspectMask & VK_IMAGE_ASPECT_COLOR_BIT && what->colorAttachment == index
                            : what->aspectMask & (index == DEPTH_ATTACHMENT ? VK_IMAGE_ASPECT_DEPTH_BIT
                                                                            : VK_IMAGE_ASPECT_STENCIL_BIT);
        if (is_named && tile->attachments[index].attachment)
            clear_attachment(tile, index, &what->clearValue, box_intersect(clear->box, tile->box));
    }
}

/* Any worker wrote the bins, so they are seldom in this one's cache. They are fetched in two stages, since
 * the entries say where the vertices are. */
static void prefetch_entries(const BinChunk *chunk)
{
    for (size_t offset = 0; chunk && offset < sizeof *chunk + CACHE_LINE - 1; offset += CACHE_LINE)
        __builtin_prefetch((const uint8_t *)chunk + offset);
}

static void prefetch_vertices(const BinChunk *chunk)
{
    prefetch_entries(chunk->next);
    for (uint32_t i = 0; i < chunk->count; i++) {
        __builtin_prefetch(chunk->entries[i].mesh);
        for (uint32_t corner = 0; corner < 3; corner++)
            __builtin_prefetch(entry_vertex(&chunk->entries[i], corner));
    }
}

static void draw_chunk(Tile *tile, const BinChunk *chunk)
{
    if (chunk->next)
        prefetch_vertices(chunk->next);
    for (uint32_t i = 0; i < chunk->count;) {
        const Mesh *mesh = chunk->entries[i].mesh;
        bool is_here = mesh->layer == tile->layer;
        if (is_here && mesh->command->clear)
            clear_rectangle(tile, mesh->command->clear);
        i += is_here && !mesh->command->clear ? rasterise(tile, &chunk->entries[i], chunk->count - i) : 1;
    }
}

static void draw_bins(Tile *tile, const BinChunk *const *lists, uint32_t count)
{
    const BinChunk *heads[MAX_WORKERS];
    for (uint32_t i = 0; i < count; i++) {
        heads[i] = lists[i];
        prefetch_vertices(heads[i]);
    }
    while (count) {
        uint32_t earliest = 0;
        for (uint32_t i = 1; i < count; i++)
            if (heads[i]->job < heads[earliest]->job)
                earliest = i;
        draw_chunk(tile, heads[earliest]);
        heads[earliest] = heads[earliest]->next ? heads[earliest]->next : heads[--count];
    }
    shade_waiting(tile);
}

/* Between slices all its samples are kept aside, so that the result does not depend on where slices end. Its
 * image gets the resolved ones whenever memory must be up to date. */
static void store_upsampled(Tile *tile, uint32_t index, bool is_begun)
{
    const Pass *pass = tile->pass;
    const Attachment *attachment = tile->attachments[index].attachment;
    if (pass->slice != SLICE_LAST)
        store_attachment(tile, index, &pass->spills[index]);
    bool is_kept = attachment->store_op == VK_ATTACHMENT_STORE_OP_STORE,
         is_changed = tile->changed >> index & 1;
    bool is_due = pass->slice == SLICE_LAST
                      ? is_kept && (is_changed || is_begun)
                      : pass->slice == SLICE_FLUSH && (is_changed || (is_kept && is_begun));
    if (is_due) {
        resolve_attachment(tile, index);
        store_attachment(tile, index, &attachment->surface);
    }
}

static void draw_layer(Tile *tile, bool is_begun, const BinChunk *const *lists, uint32_t list_count)
{
    const Pass *pass = tile->pass;
    uint32_t stored = 0, resolved = 0, upsampled = 0;
    tile->loaded = tile->changed = 0;
    for (uint32_t index = 0; index < ATTACHMENT_COUNT; index++) {
        const Attachment *attachment = tile->attachments[index].attachment;
        if (!attachment)
            continue;
        bool stores = pass->slice != SLICE_LAST || attachment->store_op == VK_ATTACHMENT_STORE_OP_STORE;
        bool resolves = pass->slice == SLICE_LAST && attachment->resolve.memory;
        bool spills = is_upsampled(&pass->rendering, attachment);
        stored |= (uint32_t)(stores && !spills) << index;
        resolved |= (uint32_t)resolves << index;
        upsampled |= (uint32_t)spills << index;
        if (is_begun || attachment->load_op != VK_ATTACHMENT_LOAD_OP_CLEAR) {
            if (list_count || resolves || (spills && (is_begun || pass->slice != SLICE_LAST)))
                load_attachment(tile, index,
                                spills && is_begun ? &pass->spills[index] : &attachment->surface);
        } else if (list_count || resolves || stores) {
            clear_attachment(tile, index, &attachment->clear, tile->box);
            if (pass->reads_attachments)
                store_attachment(tile, index, &attachment->surface);
        }
    }
    draw_bins(tile, lists, list_count);
    for_each_bit (index, stored & tile->changed)
        store_attachment(tile, index, &tile->attachments[index].attachment->surface);
    for_each_bit (index, upsampled)
        store_upsampled(tile, index, is_begun);
    for_each_bit (index, resolved) {
        resolve_attachment(tile, index);
        store_attachment(tile, index, &tile->attachments[index].attachment->resolve);
    }
}

void draw_tile(Pass *pass, Workspace *workspace, uint32_t index)
{
    const BinChunk *lists[MAX_WORKERS];
    uint32_t list_count = 0;
    for (uint32_t worker = 0; worker < pass->worker_count; worker++) {
        const Bin *bins = pass->bins[worker];
        if (!bins)
            continue;
        __builtin_prefetch((const uint8_t *)&bins[index] + 2 * CACHE_LINE);
        prefetch_entries(bins[index].first);
        if (bins[index].first)
            lists[list_count++] = bins[index].first;
    }
    if (!list_count && pass->slice == SLICE_PARTIAL)
        return;
    Tile *tile = begin_tile(pass, workspace, index);
    if (!tile) {
        pass->result = VK_ERROR_OUT_OF_HOST_MEMORY;
        return;
    }
    for (tile->layer = 0; tile->layer < pass->layers; tile->layer++)
        if (!pass->rendering.view_mask || pass->rendering.view_mask >> tile->layer & 1)
            draw_layer(tile, pass->begun[index], lists, list_count);
    if (pass->slice != SLICE_LAST)
        pass->begun[index] = true;
}
