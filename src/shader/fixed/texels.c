#include "texels.h"

#include "inlined.h"

static Value channel_member(Record format, uint32_t c, size_t member)
{
    return record_integer(format, offsetof(Format, channels) + c * sizeof(Channel) + member, sizeof(uint8_t));
}

Value channel_shift(Record format, uint32_t c)
{
    return channel_member(format, c, offsetof(Channel, shift));
}

Value channel_bits(Record format, uint32_t c)
{
    return channel_member(format, c, offsetof(Channel, bits));
}

Value holds_integers(Record format)
{
    return either(FORMAT_IS(format, UINT), FORMAT_IS(format, SINT));
}

Value holds_floats(Record format)
{
    return either(FORMAT_IS(format, UFLOAT), FORMAT_IS(format, SFLOAT));
}

/* No format mixes bytes with other widths, and one without red has alpha. */
Value holds_bytes(Record format)
{
    return equal(bit_or(channel_bits(format, 0), channel_bits(format, 3)), 8);
}

Value word_count_of(Record format)
{
    return shift_right(add(FORMAT_HAS(format, bytes), 3), 2);
}

Value one_of(Record format)
{
    return as_float(choose(holds_integers(format), 1, float_bits(1)));
}

Texel zero_texel(Builder *b)
{
    Value zero = integer(b, 0);
    return (Texel){{zero, zero, zero, zero}};
}

Color zero_color(Builder *b)
{
    Value zero = real(b, 0);
    return (Color){{zero, zero, zero, zero}};
}

Color complete_color(Record format, Color color)
{
    for (uint32_t c = 0; c < 4; c++)
        color.c[c] =
            choose(nonzero(channel_bits(format, c)), color.c[c], c == 3 ? one_of(format) : literal(0));
    return color;
}

/* How a format's channels are coded: a Numeric, or one of these. */
enum { CODED_WORDS = NUMERIC_SRGB + 1, CODED_UNORM_BYTES, CODED_SHARED_EXPONENT, CODING_COUNT };

static Value coding_of(Record format)
{
    Value coding = choose(both(FORMAT_IS(format, UNORM), holds_bytes(format)), CODED_UNORM_BYTES,
                          FORMAT_HAS(format, numeric));
    coding = choose(equal(channel_bits(format, 0), 32), CODED_WORDS, coding);
    return choose(equal(FORMAT_HAS(format, packing), PACKING_SHARED_EXPONENT), CODED_SHARED_EXPONENT, coding);
}

static uint32_t coding_of_channel(uint32_t coding, uint32_t c)
{
    return coding == NUMERIC_SRGB && c == 3 ? CODED_UNORM_BYTES : coding;
}

/* ---- Small floats: five bits of exponent ---- */

/* From the 16 bits above `shift`. */
static Value from_half(Value word, Value shift)
{
    Builder *b = word.b;
    Value half = shift_right(word, shift);
    bool is_aligned = is_known(shift) && shift.node->immediate % 16 == 0;
    if (!is_for_sse2(b))
        return (Value){b, ir_op(b, IR_FROM_HALF, IR_F32, is_aligned ? shift.node->immediate / 16 : 0, 1,
                                is_aligned ? &word.node : &half.node)};
    Value magnitude = bit_and(half, 0x7fff), bits = add(shift_left(magnitude, 13), 112 << 23);
    bits = choose(less(magnitude, 0x400), as_bits(multiply(to_float(magnitude), 0x1p-24)), bits);
    bits = bit_or(bits, choose(less(magnitude, 0x7c00), 0, 0x7f800000));
    bits = bit_or(bits, choose(less(0x7c00, magnitude), 0x400000, 0));
    return as_float(bit_or(bits, shift_left(bit_and(half, 0x8000), 16)));
}

/* Rounds the magnitude of `value` to nearest even, with `mantissa` bits below the exponent. */
static Value to_small_float(Value value, Value mantissa)
{
    Value dropped = subtract(23, mantissa), infinity = shift_left(31, mantissa),
          bits = bit_and(as_bits(value), INT32_MAX);
    Value below_half = subtract(shift_left(1, subtract(dropped, 1)), 1),
          is_odd = bit_and(shift_right(bits, dropped), 1);
    Value normal = shift_right(add(add(subtract(bits, 112 << 23), below_half), is_odd), dropped);
    Value subnormal = round_to_int(multiply(as_float(bits), to_float(shift_left(1 << 14, mantissa))));
    Value quiet = bit_or(infinity, shift_left(1, subtract(mantissa, 1)));
    Value nan = bit_or(quiet, shift_right(bit_and(bits, 0x7fffff), dropped));
    Value number = choose(less(bits, 113 << 23), subnormal, unsigned_minimum(normal, infinity));
    return choose(less(0x7f800000, bits), nan, number);
}

static Value to_half(Value value)
{
    Builder *b = value.b;
    if (!is_for_sse2(b))
        return (Value){b, ir_to_word(b, ir_convert(b, IR_FRESIZE, IR_F16, value.node), IR_I32)};
    return bit_or(to_small_float(value, integer(b, 10)), bit_and(shift_right(as_bits(value), 16), 0x8000));
}

/* ---- Decoding ---- */

static Value decode_channel(Record format, uint32_t coding, uint32_t c, const Texel *texel)
{
    if (coding == CODED_WORDS)
        return as_float(texel->words[c]);
    Value position = channel_shift(format, c), bits = channel_bits(format, c), shift = bit_and(position, 31);
    Value word = pick(shift_right(position, 5), texel->words, 2), moved = shift_right(word, shift);
    Value as_unsigned = bit_and(moved, low_bits(bits)), spare = subtract(32, bits);
    Value as_signed = shift_signed(shift_left(word, subtract(spare, shift)), spare);
    switch (coding) {
    /* The reciprocal takes 255 to exactly 1, which does not hold for every width. */
    case CODED_UNORM_BYTES: return multiply(to_float(as_unsigned), 1.0F / 255);
    case NUMERIC_UNORM: return divide(to_float(as_unsigned), to_float(low_bits(bits)));
    case NUMERIC_SNORM:
        return maximum(divide(to_float(as_signed), to_float(low_bits(subtract(bits, 1)))), -1);
    case NUMERIC_USCALED: return to_float(as_unsigned);
    case NUMERIC_SSCALED: return to_float(as_signed);
    case NUMERIC_UINT: return as_float(as_unsigned);
    case NUMERIC_SINT: return as_float(as_signed);
    case NUMERIC_UFLOAT: return from_half(shift_left(as_unsigned, subtract(15, bits)), integer(word.b, 0));
    case NUMERIC_SFLOAT: return from_half(word, shift);
    case NUMERIC_SRGB:
        return as_float(look_up(constant_table(word.b, srgb_to_linear, sizeof srgb_to_linear), moved, 256));
    default:
        return multiply(to_float(as_unsigned),
                        as_float(shift_left(add(shift_right(word, 27), 127 - 24), 23)));
    }
}

void decode_texels(Record format, const Texel *texels, uint32_t count, Color *colors)
{
    Color decoded[4] = {0};
    for_each_case (coding, coding_of(format), CODING_COUNT, decoded)
        for (uint32_t i = 0; i < count; i++)
            for (uint32_t c = 0; c < 4; c++)
                decoded[i].c[c] = decode_channel(format, coding_of_channel(coding, c), c, &texels[i]);
    memcpy(colors, decoded, count * sizeof *colors);
}

Color decode_texel(Record format, Texel texel)
{
    Color color;
    decode_texels(format, &texel, 1, &color);
    return complete_color(format, color);
}

void ir_decode_texel(Builder *b, const Format *format, IrNode *word, IrNode *channels[4])
{
    Texel texel = zero_texel(b);
    texel.words[0].node = word;
    Color color = decode_texel((Record){.address.b = b, .known = format}, texel);
    for (uint32_t c = 0; c < 4; c++)
        channels[c] = color.c[c].node;
}

/* ---- Encoding ---- */

/* Within 0.003 of the exact code before rounding. The power is that of the exponent times that of the
 * mantissa. */
static Value encode_srgb(Value value)
{
    static const float POWER[] = {-0.0110241986F, 0.0461031242F, -0.116386241F, 0.416125998F, 1.00000907F};
    Value linear = clamp(value, 0, 1), bits = as_bits(linear), power = real(value.b, POWER[0]);
    Value mantissa = subtract(as_float(bit_or(bit_and(bits, 0x7fffff), float_bits(1))), 1);
    for (size_t i = 1; i < COUNT_OF(POWER); i++)
        power = add(multiply(power, mantissa), POWER[i]);
    Value octaves = constant_table(value.b, srgb_octaves, sizeof srgb_octaves);
    Value octave = as_float(look_up(octaves, bit_and(shift_right(bits, 23), 15), COUNT_OF(srgb_octaves)));
    Value curve = subtract(multiply(power, octave), 0.055F * 255);
    return round_to_int(choose(less(linear, 0.0031308F), multiply(linear, 12.92F * 255), curve));
}

/* Negative numbers become zero, and finite ones stay finite. */
static Value encode_unsigned_float(Value value, Value mantissa)
{
    Value largest = subtract(65536, to_float(shift_right(32768, mantissa)));
    return to_small_float(choose(float_at_most(value, 0x1.fffffep127F), clamp(value, 0, largest), value),
                          mantissa);
}

static Value encode_channel(uint32_t coding, Value value, Value bits)
{
    Value largest = low_bits(bits), highest = shift_right(largest, 1), lowest = invert(highest);
    Value number = choose(equal(value, value), value, 0);
    switch (coding) {
    case CODED_UNORM_BYTES:
    case NUMERIC_UNORM: return round_to_int(multiply(clamp(value, 0, 1), to_float(largest)));
    case NUMERIC_SNORM:
        return bit_and(round_to_int(multiply(clamp(number, -1, 1), to_float(highest))), largest);
    case NUMERIC_USCALED: return round_to_int(clamp(value, 0, to_float(largest)));
    case NUMERIC_SSCALED:
        return bit_and(round_to_int(clamp(number, to_float(lowest), to_float(highest))), largest);
    case NUMERIC_UINT: return unsigned_minimum(as_bits(value), largest);
    case NUMERIC_SINT: return bit_and(clamp(as_bits(value), lowest, highest), largest);
    case NUMERIC_UFLOAT: return encode_unsigned_float(value, subtract(bits, 5));
    case NUMERIC_SFLOAT: return to_half(value);
    default: return encode_srgb(value);
    }
}

static Value shared_mantissa(Value value, Value exponent)
{
    /* Twice the mantissa is exact, where adding a half to it might round. */
    Value twice = multiply(value, as_float(shift_left(subtract(127 + 25, exponent), 23)));
    return shift_right(add(round_to_int(round_down(twice)), 1), 1);
}

static Value encode_shared_exponent(Color color)
{
    for (uint32_t c = 0; c < 3; c++)
        color.c[c] = clamp(color.c[c], 0, 65408);
    Value largest = maximum(maximum(color.c[0], color.c[1]), color.c[2]);
    Value exponent = maximum(subtract(shift_right(as_bits(largest), 23), 127 - 16), 0);
    exponent = add(exponent, shift_right(shared_mantissa(largest, exponent), 9));
    Value word = shift_left(exponent, 27);
    for (uint32_t c = 0; c < 3; c++)
        word = bit_or(word, shift_left(shared_mantissa(color.c[c], exponent), 9 * c));
    return word;
}

static void pack_channel(Record format, uint32_t coding, uint32_t c, Value value, Texel *texel)
{
    Value position = channel_shift(format, c), bits = channel_bits(format, c);
    Value code = shift_left(encode_channel(coding, value, bits), bit_and(position, 31));
    for (uint32_t w = 0; w < 2; w++)
        texel->words[w] =
            bit_or(texel->words[w], choose(both(nonzero(bits), equal(shift_right(position, 5), w)), code, 0));
}

Texel encode_texel(Record format, Color color)
{
    Texel texel = zero_texel(color.c[0].b);
    for_each_case (coding, coding_of(format), CODING_COUNT, texel) {
        if (coding == CODED_SHARED_EXPONENT)
            texel.words[0] = encode_shared_exponent(color);
        for (uint32_t c = 0; c < 4 && coding != CODED_SHARED_EXPONENT; c++) {
            if (coding == CODED_WORDS)
                texel.words[c] = choose(nonzero(channel_bits(format, c)), as_bits(color.c[c]), 0);
            else
                pack_channel(format, coding_of_channel(coding, c), c, color.c[c], &texel);
        }
    }
    return texel;
}
