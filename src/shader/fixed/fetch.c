/* Chooses how to load texels that have been located, and in a later stage loads them. */
#include "image.h"

/* Bits. */
enum {
    ONE_IN_WINDOW = 1,
    ONE_APART = 2,
    SQUARE_IN_WINDOW = 4,
    SQUARE_IN_ROWS = 8, /* each right corner follows its left one, and has no offsets of its own */
    SQUARE_APART = 16,
    ONE_TEXEL = ONE_IN_WINDOW | ONE_APART,
};

static void choose_route(Page page, Fetches *fetches, uint32_t route)
{
    note_scalar(page, &fetches->route, integer(page.book->b, route));
    fetches->routes |= route;
}

/* Given that it takes one of `these` or of `others`. */
static Value takes_route(Page page, Fetches *fetches, uint32_t these, uint32_t others)
{
    return fetches->routes & these && fetches->routes & others
               ? has_bits(recall(page, &fetches->route), these)
               : truth(page.book->b, fetches->routes & these);
}

Value fetches_one_texel(Page page, Fetches *fetches)
{
    return takes_route(page, fetches, ONE_TEXEL, ~ONE_TEXEL);
}

static Value offset_in_rows(const ImageCall *call, TexelPlace place)
{
    return add(add(multiply(place.x, FORMAT_HAS(call->format, bytes)), multiply(place.y, place.pitch)),
               place.start);
}

/* As sparse_skips. A view starts at the top left of a block, though not always at its first slice. */
static Value skips_before(const ImageCall *call, TexelPlace place)
{
    Value within = bit_and(OF_TEXTURE(call, sparse.start, IR_I32), SPARSE_BLOCK_BYTES - 1);
    Value slice_bytes = subtract(place.start, OF_LEVEL(call, offsets, place.level));
    Value across = shift_right(multiply(place.x, FORMAT_HAS(call->format, bytes)),
                               OF_TEXTURE(call, sparse.byte_bits, IR_I32)),
          down = shift_right(place.y, OF_TEXTURE(call, sparse.row_bits, IR_I32)),
          through = shift_right(add(within, slice_bytes), SPARSE_BLOCK_BITS);
    return add(add(multiply(across, OF_LEVEL(call, sparse.skips[0], place.level)),
                   multiply(down, OF_LEVEL(call, sparse.skips[1], place.level))),
               multiply(through, OF_LEVEL(call, sparse.skips[2], place.level)));
}

/* Takes offsets in rows to those of the texture's layout. */
static void apply_layout(const ImageCall *call, const TexelPlace *places, uint32_t count,
                         Value (*offsets)[CORNERS])
{
    when (invert(HAS_LAYOUT(call, ROWS)), *offsets) {
        for (uint32_t i = 0; i < count; i++) {
            Value offset = add((*offsets)[i], skips_before(call, places[i]));
            Value block = shift_right(add(offset, OF_TEXTURE(call, sparse.start, IR_I32)), SPARSE_BLOCK_BITS);
            (*offsets)[i] = choose(HAS_LAYOUT(call, HOLES), multiply(block, sizeof(uint32_t)), offset);
        }
    }
}

Value offset_of_texel(const ImageCall *call, TexelPlace place)
{
    Value offsets[CORNERS] = {offset_in_rows(call, place)};
    apply_layout(call, &place, 1, &offsets);
    return offsets[0];
}

Value has_plain_rows(const ImageCall *call)
{
    return equal(FORMAT_HAS(call->format, block_width), 1);
}

static Value memory_of(const ImageCall *call)
{
    return OF_TEXTURE(call, memory, IR_I64);
}

/* The texels then arrive while later vectors are located. */
static void prefetch(Value memory, Value offset)
{
    emit_operation(IR_PREFETCH, 0, (Value[]){advance(memory, offset)}, 1, NULL, 0);
}

/* ---- A load for each lane. Here `offsets` is the address of those. ---- */

static void plan_each(const ImageCall *call, Page page, Note *note, Value offsets, const Value *pitch)
{
    note_lanes(page, note, offsets);
    prefetch(memory_of(call), in_lane(offsets, 0));
    if (pitch)
        prefetch(advance(memory_of(call), *pitch), in_lane(offsets, 3));
}

/* Two or four words from the offsets; and into the second texel, if there is a `distance`, those that far on.
 */
static void load_words(const ImageCall *call, Value offsets, uint32_t words, const Value *distance,
                       Texel *first, Texel *second)
{
    Value memory = memory_of(call), loaded[8];
    uint32_t count = distance ? 2 : 1;
    emit_operation(IR_TEXELS, words,
                   (Value[]){offsets, memory, distance ? advance(memory, *distance) : memory}, 1 + count,
                   loaded, count * words);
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
    pair[1].words[0] =
        is_wide ? words[2] : choose(equal(bytes, 4), words[1], shift_right(words[0], multiply(bytes, 8)));
    pair[1].words[1] = words[3];
}

enum { TWO_WORDS, FOUR_WORDS, APART, WAY_COUNT };

static Value way_to_load_pairs(const ImageCall *call)
{
    Value bytes = FORMAT_HAS(call->format, bytes),
          is_small = both(less(bytes, 5), nonzero(subtract(bytes, 3)));
    return choose(is_small, TWO_WORDS, choose(equal(bytes, 8), FOUR_WORDS, APART));
}

static void load_rows(const ImageCall *call, Page page, Fetches *fetches, Texel texels[CORNERS])
{
    Value bytes = FORMAT_HAS(call->format, bytes);
    Texel loaded[CORNERS] = {0};
    for_each_case (way, way_to_load_pairs(call), WAY_COUNT, loaded) {
        uint32_t words = way == TWO_WORDS ? 2 : 4;
        bool shares_offsets = way != APART && fetches->is_of_one_level;
        if (shares_offsets)
            load_words(call, address_of_note(page, &fetches->offsets[0]), words,
                       (Value[]){recall(page, &fetches->pitch)}, &loaded[0], &loaded[2]);
        for (Texel *row = loaded; row < loaded + CORNERS; row += 2) {
            if (!shares_offsets)
                load_words(call, address_of_note(page, &fetches->offsets[row - loaded]), words,
                           way == APART ? &bytes : NULL, row, row + 1);
            if (way != APART)
                part_pair(bytes, way == FOUR_WORDS, row);
        }
    }
    memcpy(texels, loaded, sizeof loaded);
}

/* ---- Windows. A vector's lanes are two rows of pixels. In an upright picture near its own size, the texels
 * of each row lie close after those of its first lane, so a load and a permutation fetch them all. ---- */

typedef struct {
    uint32_t bytes;      /* of a texel */
    uint32_t words;      /* of a row; 0 if there are no windows */
    uint32_t second_row; /* its first lane, which is also the bit that its lanes have */
} WindowShape;

static WindowShape window_shape(const ImageCall *call)
{
    Builder *b = call->b;
    _Static_assert(TEXEL_SLACK >= 2 * sizeof(Lanes), "a window may start at the last texel");
    uint32_t bytes = is_for_sse2(b) ? 0 : known_bytes(call);
    /* Only AVX-512 permutes two registers at once. */
    if (__builtin_popcount(bytes) != 1 || bytes > (lane_count(b) == LANES ? 8 : 4))
        return (WindowShape){0};
    return (WindowShape){bytes, lane_count(b) * DIVIDE_UP(bytes, 4),
                         is_known_zero(HAS_FLAG(call, IN_QUADS)) ? lane_count(b) / 2 : 2};
}

static uint32_t first_of_row(uint32_t lane, uint32_t second_row)
{
    return lane & second_row;
}

/* In bytes, from the start of each lane's row. */
static Value places_in_window(const ImageCall *call, Value offsets)
{
    return subtract(offsets, permute(offsets, first_of_row, window_shape(call).second_row));
}

static Value fits_window(const ImageCall *call, Value offsets, uint32_t texels_across)
{
    WindowShape shape = window_shape(call);
    return shape.words ? unsigned_less(places_in_window(call, offsets),
                                       4 * shape.words - texels_across * shape.bytes + 1)
                       : truth(call->b, false);
}

/* `lowest` is the memory, moved on to the last row of texels. */
static void plan_window(const ImageCall *call, Page page, Fetches *fetches, Value offsets, Value lowest)
{
    WindowShape shape = window_shape(call);
    note_lanes(page, &fetches->offsets[0], places_in_window(call, offsets));
    for (uint32_t row = 0; row < 2; row++) {
        Value start = in_lane(offsets, row * shape.second_row);
        note_scalar(page, &fetches->window_starts[row], start);
        prefetch(advance(lowest, 4 * shape.words - 1), start);
    }
}

static Value look_up_in_rows(const ImageCall *call, const Value rows[2], Value index)
{
    WindowShape shape = window_shape(call);
    Value is_second = has_bits(lane_index(call->b), shape.second_row);
    if (shape.words == LANES)
        return look_up_in_pair(rows, add(choose(is_second, LANES, 0), index));
    return choose(is_second, look_up(rows[1], index, shape.words), look_up(rows[0], index, shape.words));
}

/* `count` texels side by side. */
static void load_window(const ImageCall *call, Page page, Fetches *fetches, Value memory, uint32_t count,
                        Texel *texels)
{
    WindowShape shape = window_shape(call);
    Value places = recall(page, &fetches->offsets[0]), rows[2];
    for (uint32_t row = 0; row < 2; row++)
        rows[row] = advance(memory, recall(page, &fetches->window_starts[row]));
    for (uint32_t column = 0, words = shape.bytes / 4; column < count; column++) {
        Value place = add(places, column * shape.bytes);
        Value index = shape.bytes < 4 ? shift_right(place, 2) : add(shift_right(places, 2), column * words);
        texels[column] = zero_texel(call->b);
        for (uint32_t w = 0; 4 * w < shape.bytes; w++)
            texels[column].words[w] = look_up_in_rows(call, rows, add(index, w));
        if (shape.bytes < 4)
            texels[column].words[0] = shift_right(texels[column].words[0], multiply(place, 8));
    }
}

/* ---- Blocks ---- */

static void call_block_reader(const ImageCall *call, Page page, Fetches *fetches, uint32_t count, Value lanes,
                              Texel *texels)
{
    enum { SCALARS = 4 };
    Value operands[1 + SCALARS + 2 * CORNERS] = {OF_TEXTURE(call, read_blocks, IR_I64), call->texture,
                                                 integer(call->b, count), lanes,
                                                 choose(takes_shortcuts(call), 1, 0)};
    Value words[2 * CORNERS];
    for (size_t i = 0; i < count; i++) {
        operands[1 + SCALARS + 2 * i] = recall(page, &fetches->offsets[i]);
        operands[2 + SCALARS + 2 * i] = recall(page, &fetches->within_blocks[i]);
    }
    emit_operation(IR_INVOKE, SCALARS, operands, 1 + SCALARS + 2 * count, words, 2 * count);
    for (size_t i = 0; i < count; i++) {
        texels[i] = zero_texel(call->b);
        memcpy(texels[i].words, &words[2 * i], 2 * sizeof *words);
    }
}

static void load_apart(const ImageCall *call, Page page, Fetches *fetches, uint32_t count, Value lanes,
                       Texel (*texels)[CORNERS])
{
    Value packing = choose(HAS_LAYOUT(call, HOLES), PACKING_PLAIN, FORMAT_HAS(call->format, packing));
    for_each_side (needs_reader, less(PACKING_BC5, packing), *texels) {
        if (needs_reader)
            call_block_reader(call, page, fetches, count, lanes, *texels);
        for (uint32_t i = 0; !needs_reader && i < count; i++) {
            Texel *texel = &(*texels)[i];
            *texel = load_each(call, address_of_note(page, &fetches->offsets[i]));
            when (less(PACKING_BC1 - 1, packing), texel->words[0])
                texel->words[0] =
                    decode_block(call->format, *texel, recall(page, &fetches->within_blocks[i]));
        }
    }
}

/* ---- The two stages ---- */

void plan_texels(const ImageCall *call, Page page, Fetches *fetches, const TexelPlace *places, uint32_t count)
{
    Value offsets[CORNERS] = {0};
    TexelPlace located[CORNERS] = {0};
    for (uint32_t i = 0; i < count; i++) {
        TexelPlace place = places[i];
        when (invert(has_plain_rows(call)), place)
            note_lanes(page, &fetches->within_blocks[i], locate_blocks(call->format, &place.x, &place.y));
        offsets[i] = offset_in_rows(call, place);
        located[i] = place;
    }
    apply_layout(call, located, count, &offsets);
    /* Several that come this way are at an edge, and seldom in a window. */
    Value fits =
        both(has_plain_rows(call), count == 1 ? fits_window(call, offsets[0], 1) : truth(call->b, false));
    Nothing nothing = {0};
    for_each_side (is_in_window, in_all_lanes(fits), nothing) {
        choose_route(page, fetches, is_in_window ? ONE_IN_WINDOW : count == 1 ? ONE_APART : SQUARE_APART);
        if (is_in_window)
            plan_window(call, page, fetches, offsets[0], memory_of(call));
        else
            plan_each(call, page, &fetches->offsets[0], offsets[0], NULL);
        for (uint32_t i = 1; i < count; i++)
            note_lanes(page, &fetches->offsets[i], offsets[i]);
    }
}

/* A tap at a texel's centre needs no filter, as in any pass over a picture at its own size. Elsewhere that is
 * too rare to be worth a test. */
static Value may_take_one(const ImageCall *call, bool is_likely, Value needs_others)
{
    bool is_picture = call->format.known && call->dim == IMAGE_DIM_2D;
    return is_picture && is_likely ? invert(in_any_lane(needs_others)) : truth(call->b, false);
}

void plan_square(const ImageCall *call, Page page, Fetches *fetches, TexelPlace first, bool is_of_one_level,
                 Value needs_others)
{
    Value offsets = offset_in_rows(call, first),
          pitch = is_of_one_level ? first.pitch : in_lane(first.pitch, 0);
    fetches->is_of_one_level = is_of_one_level;
    note_scalar(page, &fetches->pitch, pitch);
    /* A picture with levels is seldom upright. */
    Value fits = is_of_one_level ? fits_window(call, offsets, 2) : truth(call->b, false);
    Nothing nothing = {0};
    for_each_side (is_in_window, in_all_lanes(fits), nothing) {
        if (is_in_window)
            plan_window(call, page, fetches, offsets, advance(memory_of(call), pitch));
        else
            plan_each(call, page, &fetches->offsets[0], offsets, &pitch);
        when (both(truth(call->b, !is_in_window),
                   either(truth(call->b, !is_of_one_level), equal(way_to_load_pairs(call), APART))),
              nothing)
            note_lanes(page, &fetches->offsets[2], add(offsets, first.pitch));
        for_each_side (takes_one,
                       may_take_one(call, is_of_one_level && (is_in_window || is_known(fits)), needs_others),
                       nothing)
            choose_route(page, fetches,
                         takes_one      ? (is_in_window ? ONE_IN_WINDOW : ONE_APART)
                         : is_in_window ? SQUARE_IN_WINDOW
                                        : SQUARE_IN_ROWS);
    }
}

void fetch_texels(const ImageCall *call, Page page, Fetches *fetches, uint32_t count, Value lanes,
                  Texel *texels)
{
    Texel loaded[CORNERS] = {0};
    uint32_t in_window = count == 1 ? ONE_IN_WINDOW : SQUARE_IN_WINDOW,
             apart = count == 1 ? ONE_APART : SQUARE_APART;
    uint32_t in_rows = count == 1 ? 0 : SQUARE_IN_ROWS;
    for_each_side (is_apart, takes_route(page, fetches, apart, in_window | in_rows), loaded) {
        if (is_apart) {
            load_apart(call, page, fetches, count, lanes, &loaded);
            continue;
        }
        for_each_side (is_in_window, takes_route(page, fetches, in_window, in_rows), loaded) {
            if (!is_in_window)
                load_rows(call, page, fetches, loaded);
            for (uint32_t corner = 0; is_in_window && corner < count; corner += 2)
                load_window(call, page, fetches,
                            corner ? advance(memory_of(call), recall(page, &fetches->pitch))
                                   : memory_of(call),
                            MIN(count, 2), &loaded[corner]);
        }
    }
    memcpy(texels, loaded, count * sizeof *texels);
}
