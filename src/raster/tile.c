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
    tile->is_begun = pass->begun[index];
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

static void draw_entries(Tile *tile, const BinEntry *entries, size_t count)
{
    for (size_t i = 0; i < count;) {
        const Clear *clear = entries[i].mesh->command->clear;
        if (clear)
            clear_rectangle(tile, clear);
        i += clear ? 1 : rasterise(tile, &entries[i], (uint32_t)MIN(count - i, LANES));
    }
}

/* A tile's bins, from each worker that has one. */
typedef struct {
    const BinChunk *heads[MAX_WORKERS];
    uint32_t count;
} Lists;

/* In API order; NULL after the last. */
static const BinChunk *take_chunk(Lists *lists)
{
    if (!lists->count)
        return NULL;
    uint32_t earliest = 0;
    for (uint32_t i = 1; i < lists->count; i++)
        if (lists->heads[i]->job < lists->heads[earliest]->job)
            earliest = i;
    const BinChunk *chunk = lists->heads[earliest];
    lists->heads[earliest] = chunk->next ? chunk->next : lists->heads[--lists->count];
    return chunk;
}

/* Between slices all its samples are kept aside, so that the result does not depend on where slices end. Its
 * image gets the resolved ones whenever memory must be up to date. */
static void store_upsampled(Tile *tile, uint32_t index)
{
    bool is_begun = tile->is_begun;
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

/* What happens to attachments at the end of a slice, a bit for each. */
typedef struct {
    uint32_t stored, resolved, upsampled;
} Endings;

static Endings begin_layer(Tile *tile, uint32_t layer)
{
    const Pass *pass = tile->pass;
    Endings endings = {0};
    tile->layer = layer;
    tile->loaded = tile->to_load = tile->to_clear = 0;
    for (uint32_t index = 0; index < ATTACHMENT_COUNT; index++) {
        const Attachment *attachment = tile->attachments[index].attachment;
        if (!attachment)
            continue;
        bool stores = pass->slice != SLICE_LAST || attachment->store_op == VK_ATTACHMENT_STORE_OP_STORE;
        bool spills = is_upsampled(&pass->rendering, attachment);
        bool clears = !tile->is_begun && attachment->load_op == VK_ATTACHMENT_LOAD_OP_CLEAR;
        endings.stored |= (uint32_t)(stores && !spills) << index;
        endings.resolved |= (uint32_t)(pass->slice == SLICE_LAST && attachment->resolve.memory) << index;
        endings.upsampled |= (uint32_t)spills << index;
        *(clears ? &tile->to_clear : &tile->to_load) |= 1U << index;
    }
    tile->changed = tile->to_clear;
    for_each_bit (index, pass->reads_attachments ? tile->to_clear : 0)
        store_attachment(tile, index, &tile->attachments[index].attachment->surface);
    if (!pass->optimise)
        need_attachments(tile, UINT32_MAX);
    return endings;
}

static void end_layer(Tile *tile, Endings endings)
{
    shade_waiting(tile);
    for_each_bit (index, endings.stored & tile->changed)
        store_attachment(tile, index, &tile->attachments[index].attachment->surface);
    for_each_bit (index, endings.upsampled)
        store_upsampled(tile, index);
    for_each_bit (index, endings.resolved) {
        resolve_attachment(tile, index);
        store_attachment(tile, index, &tile->attachments[index].attachment->resolve);
    }
}

static void draw_only_layer(Tile *tile, Lists *lists)
{
    Endings endings = begin_layer(tile, 0);
    for (uint32_t i = 0; i < lists->count; i++)
        prefetch_vertices(lists->heads[i]);
    for (const BinChunk *chunk; (chunk = take_chunk(lists));) {
        if (chunk->next)
            prefetch_vertices(chunk->next);
        draw_entries(tile, chunk->entries, chunk->count);
    }
    end_layer(tile, endings);
}

/* Keeps the order within each layer. ends[layer] gets the place after its last entry. NULL when memory runs
 * out. */
static const BinEntry *sort_by_layer(Tile *tile, Lists *lists, uint32_t *ends)
{
    uint32_t total = 0, layers = tile->pass->layers;
    memset(ends, 0, layers * sizeof *ends);
    for (uint32_t list = 0; list < lists->count; list++)
        for (const BinChunk *chunk = lists->heads[list]; chunk; chunk = chunk->next)
            for (uint32_t i = 0; i < chunk->count; i++)
                ends[chunk->entries[i].mesh->layer]++;
    for (uint32_t layer = 0; layer < layers; layer++) {
        uint32_t count = ends[layer];
        ends[layer] = total;
        total += count;
    }
    BinEntry *sorted = scratch_reserve(&tile->workspace->sorted, (total + 1) * sizeof *sorted);
    for (const BinChunk *chunk; sorted && (chunk = take_chunk(lists));)
        for (uint32_t i = 0; i < chunk->count; i++)
            sorted[ends[chunk->entries[i].mesh->layer]++] = chunk->entries[i];
    return sorted;
}

static bool draw_layers(Tile *tile, Lists *lists)
{
    const Pass *pass = tile->pass;
    uint32_t ends[MAX_FRAMEBUFFER_LAYERS], view_mask = pass->rendering.view_mask;
    const BinEntry *sorted = sort_by_layer(tile, lists, ends);
    for (uint32_t layer = 0, start = 0; sorted && layer < pass->layers; start = ends[layer++]) {
        if ((view_mask && !(view_mask >> layer & 1)) || (start == ends[layer] && !pass->visits_every_tile))
            continue;
        Endings endings = begin_layer(tile, layer);
        draw_entries(tile, sorted + start, ends[layer] - start);
        end_layer(tile, endings);
    }
    return sorted;
}

void draw_tile(Pass *pass, Workspace *workspace, uint32_t index)
{
    Lists lists;
    lists.count = 0;
    for (uint32_t worker = 0; worker < pass->worker_count; worker++) {
        const Bin *bins = pass->bins[worker];
        if (!bins)
            continue;
        __builtin_prefetch((const uint8_t *)&bins[index] + 2 * CACHE_LINE);
        prefetch_entries(bins[index].first);
        if (bins[index].first)
            lists.heads[lists.count++] = bins[index].first;
    }
    if (!lists.count && (pass->slice == SLICE_PARTIAL || !pass->visits_every_tile))
        return;
    Tile *tile = begin_tile(pass, workspace, index);
    if (tile && pass->layers == 1)
        draw_only_layer(tile, &lists);
    else if (!tile || !draw_layers(tile, &lists))
        pass->result = VK_ERROR_OUT_OF_HOST_MEMORY;
    if (pass->slice != SLICE_LAST)
        pass->begun[index] = true;
}
