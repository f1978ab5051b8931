/* Between an image's rows and a tile's planes. */
#include "depth_stencil.h"

enum { MAX_TEXEL_BYTES = 16, MIN_STREAMED_BYTES = 4 << 20, ROWS_AHEAD = 8 };

/* Indices for __builtin_shufflevector, four at a time from lane q on; lanes of its second vector follow those
 * of its first. */
#define WEAVE(q, start)                                                       \
    (start) + (q) / 2, (start) + (q) / 2 + 1, SIMD_WIDTH + (start) + (q) / 2, \
        SIMD_WIDTH + (start) + (q) / 2 + 1
#define UNWEAVE(q, start) \
    2 * (q) + (start), 2 * (q) + (start) + 1, 2 * (q) + (start) + 4, 2 * (q) + (start) + 5
#define ZIP(q, start)                                                         \
    (start) + (q) / 2, SIMD_WIDTH + (start) + (q) / 2, (start) + (q) / 2 + 1, \
        SIMD_WIDTH + (start) + (q) / 2 + 1
#define UNZIP(q, start) 2 * (q) + (start), 2 * (q) + (start) + 2, 2 * (q) + (start) + 4, 2 * (q) + (start) + 6
#define SHUFFLE(a, b, PATTERN, start) __builtin_shufflevector(a, b, SIMD_EACH_QUAD(PATTERN, start))

ALWAYS_INLINE void read_texels(const uint8_t *from, uint32_t bytes, vu32 words[4])
{
    if (bytes == 8) {
        vu32 low = vload_u(from), high = vload_u(from + sizeof(vu32));
        words[0] = SHUFFLE(low, high, UNZIP, 0);
        words[1] = SHUFFLE(low, high, UNZIP, 1);
    } else if (bytes == 1 || bytes == 2 || bytes == 4) {
        words[0] = bytes == 1   ? vload_bytes(from)
                   : bytes == 2 ? __builtin_convertvector(*(const vshort *)from, vu32)
                                : vload_u(from);
    } else {
        const uint8_t *texels[SIMD_WIDTH];
        for (size_t i = 0; i < SIMD_WIDTH; i++)
            texels[i] = from + i * bytes;
        vload_transposed(texels, 0, (vf32 *)words);
    }
}

typedef enum { LOAD, STORE, STREAM } Direction;

ALWAYS_INLINE void write_vector(uint8_t *to, vu32 value, Direction direction)
{
    if (direction == STREAM)
        SIMD_CALL(stream_ps)((float *)to, (vf32)value);
    else
        vstore(to, value);
}

ALWAYS_INLINE void write_texels(uint8_t *to, uint32_t bytes, vu32 words[4], Direction direction)
{
    if (bytes == 1) {
        vstore_bytes(to, words[0]);
    } else if (bytes == 2) {
        *(vshort *)to = __builtin_convertvector(words[0], vshort);
    } else if (bytes == 4) {
        write_vector(to, words[0], direction);
    } else if (bytes == 8) {
        write_vector(to, SHUFFLE(words[0], words[1], ZIP, 0), direction);
        write_vector(to + sizeof(vu32), SHUFFLE(words[0], words[1], ZIP, SIMD_WIDTH / 2), direction);
    } else {
        vtranspose_quads((vf32 *)words);
        for (size_t i = 0; i < SIMD_WIDTH; i++)
            memcpy(to + i * bytes, (const uint32_t *)&words[i % 4] + i / 4 * 4, bytes);
    }
}

/* Two rows of a vector's width. */
ALWAYS_INLINE void move_block(uint32_t *planes, uint8_t *const rows[2], uint32_t bytes, bool is_fixed_depth,
                              Direction direction)
{
    bool store = direction != LOAD;
    vu32 zero = vsplat_u(0), words[2][4] = {{zero, zero, zero, zero}, {zero, zero, zero, zero}};
    for (uint32_t row = 0; row < 2 && !store; row++) {
        read_texels(rows[row], bytes, words[row]);
        if (is_fixed_depth)
            words[row][0] = (vu32)vto_float((vi32)words[row][0] & 0xffffff);
    }
    for (uint32_t w = 0; w < DIVIDE_UP(bytes, 4); w++, planes += PLANE_WORDS) {
        if (store) {
            vu32 left = vload_u(planes), right = vload_u(planes + SIMD_WIDTH);
            words[0][w] = SHUFFLE(left, right, UNWEAVE, 0);
            words[1][w] = SHUFFLE(left, right, UNWEAVE, 2);
        } else {
            vstore(planes, SHUFFLE(words[0][w], words[1][w], WEAVE, 0));
            vstore(planes + SIMD_WIDTH, SHUFFLE(words[0][w], words[1][w], WEAVE, SIMD_WIDTH / 2));
        }
    }
    for (uint32_t row = 0; row < 2 && store; row++) {
        if (is_fixed_depth)
            words[row][0] = (vu32)vround_to_int((vf32)words[row][0]);
        write_texels(rows[row], bytes, words[row], direction);
    }
}

typedef struct {
    const Tile *tile;
    uint32_t *planes;
    uint8_t *image; /* the layer and sample */
    size_t row_pitch;
    uint32_t bytes;
    bool is_fixed_depth;
    const SparseLevel *sparse;
} Move;

static void move_row(const Move *move, int32_t left, int32_t right, int32_t y, uint8_t *buffered, bool store)
{
    size_t start = (size_t)left * move->bytes;
    uint8_t *image = move->image + (size_t)y * move->row_pitch + start;
    for (size_t rest = (size_t)(right - left) * move->bytes, bytes; rest; rest -= bytes) {
        SparseRun run = {image, rest, .is_bound = true};
        if (move->sparse)
            run = sparse_run_at(move->sparse, image + sparse_skips(move->sparse, move->image, start, y, 0));
        bytes = MIN(rest, run.size);
        if (!store || run.is_bound)
            memcpy(store ? run.address : buffered, store ? buffered : run.address, bytes);
        start += bytes;
        image += bytes;
        buffered += bytes;
    }
}

/* A block that the render area cuts, or of a sparse image, goes through a buffer. */
static void move_partial_block(const Move *move, uint32_t *planes, int32_t x, int32_t y, bool store)
{
    uint8_t buffer[2][(SIMD_WIDTH + 1) * MAX_TEXEL_BYTES] = {0};
    uint8_t *const rows[] = {buffer[0], buffer[1]};
    Box box = box_intersect(move->tile->box, (Box){x, y, x + SIMD_WIDTH, y + 2});
    if (store)
        move_block(planes, rows, move->bytes, move->is_fixed_depth, STORE);
    for (int32_t row = box.top; row < box.bottom; row++)
        move_row(move, box.left, box.right, row, rows[row - y] + (size_t)(box.left - x) * move->bytes, store);
    if (!store)
        move_block(planes, rows, move->bytes, move->is_fixed_depth, LOAD);
}

/* The processor does not guess the next rows of so narrow a piece. */
ALWAYS_INLINE void prefetch_rows(const uint8_t *block, size_t pitch, uint32_t bytes, Direction direction)
{
    for (size_t row = ROWS_AHEAD; direction != STREAM && row < ROWS_AHEAD + 2; row++)
        for (size_t offset = 0; offset < (size_t)bytes * SIMD_WIDTH; offset += CACHE_LINE)
            __builtin_prefetch(block + row * pitch + offset);
}

ALWAYS_INLINE uint32_t *planes_at(uint32_t *planes, const Tile *tile, int32_t x, int32_t y)
{
    return planes + (size_t)((y - tile->top) * TILE_SIDE + 2 * (x - tile->left));
}

static void move_sparse_planes(const Move *move, bool store)
{
    Box box = move->tile->box;
    for (int32_t y = box.top & -2; y < box.bottom; y += 2)
        for (int32_t x = box.left & -SIMD_WIDTH; x < box.right; x += SIMD_WIDTH)
            move_partial_block(move, planes_at(move->planes, move->tile, x, y), x, y, store);
}

ALWAYS_INLINE void move_planes(const Move *move, uint32_t bytes, Direction direction)
{
    const Tile *tile = move->tile;
    Box box = tile->box;
    for (int32_t y = box.top & -2; y < box.bottom; y += 2) {
        for (int32_t x = box.left & -SIMD_WIDTH; x < box.right; x += SIMD_WIDTH) {
            uint32_t *planes = planes_at(move->planes, tile, x, y);
            if (LIKELY(x >= box.left && x + SIMD_WIDTH <= box.right && y >= box.top && y + 2 <= box.bottom)) {
                uint8_t *row = move->image + (size_t)y * move->row_pitch + (size_t)x * bytes;
                if (y + ROWS_AHEAD < box.bottom)
                    prefetch_rows(row, move->row_pitch, bytes, direction);
                move_block(planes, (uint8_t *[]){row, row + move->row_pitch}, bytes, move->is_fixed_depth,
                           direction);
            } else {
                move_partial_block(move, planes, x, y, direction != LOAD);
            }
        }
    }
}

ALWAYS_INLINE void move_attachment(Tile *tile, uint32_t index, const Surface *surface, Direction direction)
{
    if (tile->layer >= surface->layers)
        return;
    const Format *format = tile->attachments[index].attachment->surface.format;
    for (uint32_t sample = 0; sample < surface->samples; sample++) {
        Move move = {
            .tile = tile,
            .planes = plane_of(&tile->attachments[index], sample, 0),
            .image = surface->memory + tile->layer * surface->layer_pitch + sample * surface->sample_pitch,
            .row_pitch = surface->row_pitch,
            .bytes = format->bytes,
            .is_fixed_depth = index == DEPTH_ATTACHMENT && depth_format_scale(format) != 0,
            .sparse = surface->sparse,
        };
        if (UNLIKELY(move.sparse)) {
            move.image = surface_address(surface, 0, 0, tile->layer) + sample * surface->sample_pitch;
            move_sparse_planes(&move, direction != LOAD);
            continue;
        }
        switch (tile->pass->optimise ? move.bytes : 0) {
        case 1: move_planes(&move, 1, direction); break;
        case 2: move_planes(&move, 2, direction); break;
        case 4: move_planes(&move, 4, direction); break;
        case 8: move_planes(&move, 8, direction); break;
        case 16: move_planes(&move, 16, direction); break;
        default: move_planes(&move, move.bytes, direction); break;
        }
    }
}

/* The samples that `surface` lacks are copies of its first. */
static void load_attachment(Tile *tile, uint32_t index, const Surface *surface)
{
    const TileAttachment *attachment = &tile->attachments[index];
    tile->loaded |= 1U << index;
    move_attachment(tile, index, surface, LOAD);
    for (uint32_t sample = surface->samples; sample < attachment->samples; sample++)
        memcpy(plane_of(attachment, sample, 0), attachment->planes,
               sizeof(uint32_t) * attachment->word_count * PLANE_WORDS);
}

void store_attachment(Tile *tile, uint32_t index, const Surface *surface)
{
    need_attachments(tile, 1U << index);
    /* A large picture will not stay in the cache anyway, so lines are not fetched only to be overwritten. */
    bool is_aligned =
        ((uintptr_t)surface->memory | surface->row_pitch | surface->layer_pitch | surface->sample_pitch) %
            sizeof(Lanes) ==
        0;
    if (tile->pass->optimise && is_aligned && !(tile->loaded >> index & 1) &&
        surface->row_pitch * surface->height >= MIN_STREAMED_BYTES) {
        move_attachment(tile, index, surface, STREAM);
        _mm_sfence();
    } else {
        move_attachment(tile, index, surface, STORE);
    }
}

static void clear_words(const Tile *tile, uint32_t index, const VkClearValue *value, vu32 words[4])
{
    const Format *format = tile->attachments[index].attachment->surface.format;
    if (index == STENCIL_ATTACHMENT) {
        words[0] = vsplat_u(value->depthStencil.stencil & 0xff);
    } else if (index == DEPTH_ATTACHMENT) {
        words[0] = (vu32)quantise_depth(vsplat_f(value->depthStencil.depth), depth_format_scale(format));
    } else {
        uint32_t texel[4];
        texel_from_clear(tile->pass->kernels, format, &value->color, texel);
        for (uint32_t i = 0; i < 4; i++)
            words[i] = vsplat_u(texel[i]);
    }
}

static void fill_box(uint32_t *plane, vu32 word, Box box)
{
    for (int32_t y = box.top & -2; y < box.bottom; y += 2) {
        for (int32_t x = box.left & -2; x < box.right; x += SIMD_WIDTH / 2) {
            uint32_t *words = plane + (size_t)(y * TILE_SIDE + 2 * x);
            vmask inside =
                vless((vu32)(lane_x() + x - box.left), vsplat_u((uint32_t)(box.right - box.left))) &
                vless((vu32)(lane_y() + y - box.top), vsplat_u((uint32_t)(box.bottom - box.top)));
            vstore(words, vselect(inside, word, vload_u(words)));
        }
    }
}

void clear_attachment(Tile *tile, uint32_t index, const VkClearValue *value, Box box)
{
    const TileAttachment *attachment = &tile->attachments[index];
    /* What lies outside the render area is never stored. */
    bool is_whole = tile->pass->optimise && !memcmp(&box, &tile->box, sizeof box);
    vu32 words[4] = {0};
    clear_words(tile, index, value, words);
    tile->changed |= 1U << index;
    (is_whole ? overwrite_attachments : need_attachments)(tile, 1U << index);
    for (uint32_t sample = 0; sample < attachment->samples; sample++) {
        for (uint32_t w = 0; w < attachment->word_count; w++) {
            uint32_t *plane = plane_of(attachment, sample, w);
            vu32 word = words[w];
            if (!is_whole)
                fill_box(plane, word,
                         (Box){box.left - tile->left, box.top - tile->top, box.right - tile->left,
                               box.bottom - tile->top});
            for (uint32_t i = 0; is_whole && i < 4 * TILE_QUADS; i += SIMD_WIDTH)
                vstore(plane + i, word);
        }
    }
}

void run_load_operations(Tile *tile, uint32_t attachments)
{
    uint32_t to_load = tile->to_load & attachments, to_clear = tile->to_clear & attachments;
    overwrite_attachments(tile, attachments);
    for_each_bit (index, to_load) {
        const Attachment *attachment = tile->attachments[index].attachment;
        bool is_spilled = tile->is_begun && is_upsampled(&tile->pass->rendering, attachment);
        load_attachment(tile, index, is_spilled ? &tile->pass->spills[index] : &attachment->surface);
    }
    for_each_bit (index, to_clear)
        clear_attachment(tile, index, &tile->attachments[index].attachment->clear, tile->box);
}
