/* Loads texels that have been located. */
#include "image.h"

Value offset_of_texel(const ImageCall *call, TexelPlace place)
{
    return add(add(multiply(place.x, FORMAT_HAS(call->format, bytes)), multiply(place.y, place.pitch)), place.start);
}

Value has_plain_rows(const ImageCall *call)
{
    return equal(FORMAT_HAS(call->format, block_width), 1);
}

static Value memory_of(const ImageCall *call)
{
    return OF_TEXTURE(call, memory, IR_I64);
}

/* ---- A load for each lane ---- */

/* Two or four words from `offsets`; and into the second texel, if there is a `distance`, those that far on. */
static void load_words(const ImageCall *call, Value offsets, uint32_t words, const Value *distance, Texel *first, Texel *second)
{
    Value memory = memory_of(call), loaded[8];
    uint32_t count = distance ? 2 : 1;
    emit_operation(IR_TEXELS, words, (Value[]){offsets, memory, distance ? advance(memory, *distance) : memory}, 1 + count, loaded, count * words);
    for (uint32_t i = 0; i < count; i++) {
        Texel *texel = i ? second : first;
        *texel = zero_texel(call->b);
        memcpy(texel->words, loaded + (size_t)i * words, words * sizeof *loaded);
    }
}

static Texel load_each(const ImageCall *call, Value offsets)
{
    Texel texel = {0};
    for_each_side (is_wide, less(8, FORMAT_HAS(call->format, bytes)), texel)
        load_words(call, offsets, is_wide ? 4 : 2, NULL, &texel, NULL);
    return texel;
}

/* Parts what one load has fetched of two texels, into `pair`. */
static void part_pair(Value bytes, bool is_wide, Texel pair[2])
{
    const Value *words = pair[0].words;
    pair[1] = pair[0];
    pair[1].words[0] = is_wide ? words[2] : choose(equal(bytes, 4), words[1], shift_right(words[0], multiply(bytes, 8)));
    pair[1].words[1] = words[3];
}

static void load_each_square(const ImageCall *call, Value offsets, Value pitch, bool is_of_one_level, Texel texels[CORNERS])
{
    enum { TWO_WORDS, FOUR_WORDS, APART, WAY_COUNT };
    Value bytes = FORMAT_HAS(call->format, bytes), below = add(offsets, pitch);
    Value is_small = both(less(bytes, 5), nonzero(subtract(bytes, 3)));
    Texel loaded[CORNERS] = {0};
    for_each_case (way, choose(is_small, TWO_WORDS, choose(equal(bytes, 8), FOUR_WORDS, APART)), WAY_COUNT, loaded) {
        uint32_t words = way == TWO_WORDS ? 2 : 4;
        if (way != APART && is_of_one_level)
            load_words(call, offsets, words, &pitch, &loaded[0], &loaded[2]);
        for (Texel *row = loaded; row < loaded + CORNERS; row += 2) {
            if (way == APART || !is_of_one_level)
                load_words(call, row == loaded ? offsets : below, words, way == APART ? &bytes : NULL, row, row + 1);
            if (way != APART)
                part_pair(bytes, way == FOUR_WORDS, row);
        }
    }
    memcpy(texels, loaded, sizeof loaded);
}

/* ---- Windows. A vector's lanes are two rows of pixels. In an upright picture near its own size, the texels of
 * each row lie close after those of its first lane, so a load and a permutation fetch them all. ---- */

typedef struct {
    Value fits;
    Value places;    /* in bytes, from the start of the lane's row */
    Value starts[2]; /* offsets */
    Value is_second; /* row */
    uint32_t bytes;  /* of a texel */
    uint32_t words;  /* of a row */
} Window;

static uint32_t first_of_row(uint32_t lane, uint32_t second_row)
{
    return lane & second_row;
}

static Window find_window(const ImageCall *call, Value offsets, uint32_t texels_across)
{
    Builder *b = call->b;
    Window window = {.fits = truth(b, false)};
    if (!call->is_specialised || is_for_sse2(b))
        return window;
    window.bytes = ((const Format *)call->format.known)->bytes;
    /* Only AVX-512 permutes two registers at once. */
    if (__builtin_popcount(window.bytes) != 1 || window.bytes > (lane_count(b) == LANES ? 8 : 4))
        return window;
    window.words = lane_count(b) * DIVIDE_UP(window.bytes, 4);
    _Static_assert(TEXEL_SLACK >= 2 * sizeof(Lanes), "a window may start at the last texel");
    uint32_t second_row = is_known_zero(HAS_FLAG(call, IN_QUADS)) ? lane_count(b) / 2 : 2;
    window.is_second = has_bits(lane_index(b), second_row);
    window.places = subtract(offsets, permute(offsets, first_of_row, second_row));
    for (uint32_t row = 0; row < 2; row++)
        window.starts[row] = in_lane(offsets, row * second_row);
    window.fits = unsigned_less(window.places, 4 * window.words - texels_across * window.bytes + 1);
    return window;
}

static Texel load_from_window(const ImageCall *call, const Window *window, Value memory, uint32_t column)
{
    Texel texel = zero_texel(call->b);
    Value index = window->bytes < 4 ? shift_right(add(window->places, column * window->bytes), 2)
                                    : add(shift_right(window->places, 2), column * window->bytes / 4);
    for (uint32_t w = 0; 4 * w < window->bytes; w++) {
        Value rows[2];
        for (uint32_t row = 0; row < 2; row++)
            rows[row] = look_up(advance(memory, window->starts[row]), add(index, w), window->words);
        texel.words[w] = choose(window->is_second, rows[1], rows[0]);
    }
    if (window->bytes < 4)
        texel.words[0] = shift_right(texel.words[0], multiply(add(window->places, column * window->bytes), 8));
    return texel;
}

/* The processor does not guess the rows that a tile comes to next. */
static void prefetch_rows(const Window *window, Value memory)
{
    enum { ROWS_AHEAD = 4 };
    Value ahead = multiply(subtract(window->starts[1], window->starts[0]), ROWS_AHEAD);
    for (uint32_t row = 0; row < 2; row++) {
        Value address = advance(memory, add(add(window->starts[row], ahead), 2 * window->words));
        emit_operation(IR_PREFETCH, 0, &address, 1, NULL, 0);
    }
}

static Texel load_plain(const ImageCall *call, Value offsets)
{
    Window window = find_window(call, offsets, 1);
    Texel texel = {0};
    for_each_side (fits, in_all_lanes(window.fits), texel) {
        if (fits)
            prefetch_rows(&window, memory_of(call));
        texel = fits ? load_from_window(call, &window, memory_of(call), 0) : load_each(call, offsets);
    }
    return texel;
}

void fetch_square(const ImageCall *call, TexelPlace first, bool is_of_one_level, Texel texels[CORNERS])
{
    Value offsets = offset_of_texel(call, first), pitch = is_of_one_level ? first.pitch : in_lane(first.pitch, 0);
    Window window = find_window(call, offsets, 2);
    Texel loaded[CORNERS] = {0};
    for_each_side (fits, in_all_lanes(both(window.fits, equal(first.pitch, pitch))), loaded) {
        const Value rows[2] = {memory_of(call), advance(memory_of(call), pitch)};
        if (fits)
            prefetch_rows(&window, rows[1]);
        else
            load_each_square(call, offsets, first.pitch, is_of_one_level, loaded);
        for (uint32_t corner = 0; fits && corner < CORNERS; corner++)
            loaded[corner] = load_from_window(call, &window, rows[corner / 2], corner % 2);
    }
    memcpy(texels, loaded, sizeof loaded);
}

/* ---- Blocks ---- */

static void call_block_reader(const ImageCall *call, const Value *offsets, const Value *within, uint32_t count, Value lanes, Texel *texels)
{
    enum { SCALARS = 4 };
    Value operands[1 + SCALARS + 2 * CORNERS] = {OF_TEXTURE(call, read_blocks, IR_I64), call->texture, integer(call->b, count), lanes, choose(takes_shortcuts(call), 1, 0)};
    Value words[2 * CORNERS];
    for (size_t i = 0; i < count; i++) {
        operands[1 + SCALARS + 2 * i] = offsets[i];
        operands[2 + SCALARS + 2 * i] = within[i];
    }
    emit_operation(IR_INVOKE, SCALARS, operands, 1 + SCALARS + 2 * count, words, 2 * count);
    for (size_t i = 0; i < count; i++) {
        texels[i] = zero_texel(call->b);
        memcpy(texels[i].words, &words[2 * i], 2 * sizeof *words);
    }
}

static void load_from_blocks(const ImageCall *call, const TexelPlace *places, uint32_t count, Value lanes, Texel (*texels)[CORNERS])
{
    Value packing = FORMAT_HAS(call->format, packing), offsets[CORNERS], within[CORNERS];
    for (uint32_t i = 0; i < count; i++) {
        TexelPlace block = places[i];
        within[i] = locate_blocks(call->format, &block.x, &block.y);
        offsets[i] = offset_of_texel(call, block);
    }
    for_each_side (needs_reader, less(PACKING_BC5, packing), *texels) {
        if (needs_reader)
            call_block_reader(call, offsets, within, count, lanes, *texels);
        for (uint32_t i = 0; !needs_reader && i < count; i++) {
            Texel *texel = &(*texels)[i];
            *texel = load_each(call, offsets[i]);
            when (less(PACKING_BC1 - 1, packing), texel->words[0])
                texel->words[0] = decode_block(call->format, *texel, within[i]);
        }
    }
}

void fetch_texels(const ImageCall *call, const TexelPlace *places, uint32_t count, Value lanes, Texel *texels)
{
    Texel loaded[CORNERS] = {0};
    for_each_side (is_plain, has_plain_rows(call), loaded) {
        if (!is_plain)
            load_from_blocks(call, places, count, lanes, &loaded);
        /* Several that come this way are at an edge, and seldom in a window. */
        for (uint32_t i = 0; is_plain && i < count; i++)
            loaded[i] = (count == 1 ? load_plain : load_each)(call, offset_of_texel(call, places[i]));
    }
    memcpy(texels, loaded, count * sizeof *texels);
}
