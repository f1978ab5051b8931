/* OpenEXR: one part of scan lines with ZIP compression, as in the document "OpenEXR File Layout". */
#include "pictures.h"
#include "results.h"

#include <errno.h>
#include <math.h>
#include <stdlib.h>
#include <unistd.h>

typedef enum { EXR_UINT, EXR_HALF, EXR_FLOAT } SampleType;
enum { COMPRESSION_ZIP = 3, BLOCK_LINES = 16 };

typedef struct {
    uint8_t bytes[512];
    size_t size;
} Bytes;

/* ---- Samples ---- */

static SampleType sample_type(const Format *format)
{
    if (format_is_integer(format))
        return EXR_UINT;
    bool is_float = format->numeric == NUMERIC_SFLOAT || format->numeric == NUMERIC_UFLOAT;
    return is_float && format->packing == PACKING_PLAIN && format->channels[0].bits <= 16 ? EXR_HALF
                                                                                          : EXR_FLOAT;
}

/* Signed integers keep their two's complement. */
static uint32_t read_sample(const Format *format, const uint8_t *texel, Channel channel)
{
    uint32_t bits = channel_bits(texel, channel), sign = 1U << (channel.bits - 1);
    int32_t with_sign = (int32_t)((bits ^ sign) - sign);
    if (format->packing == PACKING_SHARED_EXPONENT) /* the spec's "Shared Exponent to RGB" */
        return float_bits(ldexpf(bits, (int)channel_bits(texel, (Channel){27, 5}) - 15 - 9));
    switch (format->numeric) {
    case NUMERIC_SINT: return with_sign;
    case NUMERIC_UFLOAT: return bits << (15 - channel.bits); /* a half with no sign, and a short mantissa */
    case NUMERIC_UNORM: return float_bits((float)bits / (float)(2 * sign - 1));
    case NUMERIC_SNORM: return float_bits(fmaxf((float)with_sign / (float)(sign - 1), -1));
    case NUMERIC_USCALED: return float_bits(bits);
    case NUMERIC_SSCALED: return float_bits(with_sign);
    default: return bits;
    }
}

/* A line holds its channels in the order of their names: A, B, G, R. Returns the end. */
static uint8_t *read_line(const Picture *picture, uint32_t y, uint8_t *to)
{
    const Format *format = picture->surface.format;
    const uint8_t *row = picture_row(picture, y);
    size_t sample_bytes = sample_type(format) == EXR_HALF ? 2 : 4;
    for (int index = 3; index >= 0; index--) {
        for (size_t x = 0; format->channels[index].bits && x < picture->surface.width; x++) {
            uint32_t sample = read_sample(format, row + x * format->bytes, format->channels[index]);
            to = (uint8_t *)memcpy(to, &sample, sample_bytes) + sample_bytes;
        }
    }
    return to;
}

/* ---- The header ---- */

static void put(Bytes *to, const void *bytes, size_t size)
{
    memcpy(to->bytes + to->size, bytes, size);
    to->size += size;
}

static void put_attribute(Bytes *header, const char *name, const char *type, const void *value, uint32_t size)
{
    put(header, name, strlen(name) + 1);
    put(header, type, strlen(type) + 1);
    put(header, &size, sizeof size);
    put(header, value, size);
}

static Bytes list_channels(const Format *format)
{
    static const char names[][2] = {"R", "G", "B", "A"};
    Bytes list = {0};
    for (int index = 3; index >= 0; index--) {
        if (!format->channels[index].bits)
            continue;
        put(&list, format->channels[1].bits ? names[index] : "Y", 2); /* viewers show a lone Y as grey */
        uint32_t type_linearity_and_sampling[] = {sample_type(format), 0, 1, 1};
        put(&list, type_linearity_and_sampling, sizeof type_linearity_and_sampling);
    }
    put(&list, "", 1);
    return list;
}

static Bytes make_header(const Picture *picture)
{
    static const uint32_t magic_and_version[] = {20000630, 2};
    Bytes header = {0}, channels = list_channels(picture->surface.format);
    uint32_t window[] = {0, 0, picture->surface.width - 1, picture_height(picture) - 1};
    put(&header, magic_and_version, sizeof magic_and_version);
    put_attribute(&header, "software", "string", RESULT_MARK, strlen(RESULT_MARK));
    put_attribute(&header, "channels", "chlist", channels.bytes, channels.size);
    put_attribute(&header, "compression", "compression", &(uint8_t){COMPRESSION_ZIP}, 1);
    put_attribute(&header, "dataWindow", "box2i", window, sizeof window);
    put_attribute(&header, "displayWindow", "box2i", window, sizeof window);
    put_attribute(&header, "lineOrder", "lineOrder", &(uint8_t){0}, 1);
    put_attribute(&header, "pixelAspectRatio", "float", &(float){1}, sizeof(float));
    put_attribute(&header, "screenWindowCenter", "v2f", (float[]){0, 0}, 2 * sizeof(float));
    put_attribute(&header, "screenWindowWidth", "float", &(float){1}, sizeof(float));
    put(&header, "", 1);
    return header;
}

/* ---- Blocks ---- */

/* The even bytes and then the odd ones, each as its difference from the one before. The size is even. */
static void predict(uint8_t *to, const uint8_t *from, size_t size)
{
    uint8_t previous = 128;
    for (size_t index = 0; index < size; index++) {
        uint8_t byte = from[index < size / 2 ? 2 * index : 2 * index - size + 1];
        to[index] = byte - previous + 128;
        previous = byte;
    }
}

/* `lines` has room for a block twice over, and once more deflated. */
static bool write_block(int file, const Picture *picture, uint32_t top, uint8_t *lines)
{
    uint8_t *predicted = lines;
    for (uint32_t y = top; y < MIN(top + BLOCK_LINES, picture_height(picture)); y++)
        predicted = read_line(picture, y, predicted);
    size_t size = predicted - lines;
    predict(predicted, lines, size);
    size_t deflated = deflate_bytes(predicted + size, predicted, size);
    errno = ENOMEM;
    /* A block that does not shrink is stored as it is. */
    uint32_t start[] = {top, MIN(deflated, size)};
    return deflated && file_write_all(file, start, sizeof start) &&
           file_write_all(file, deflated < size ? predicted + size : lines, start[1]);
}

bool exr_write(int file, const void *context)
{
    const Picture *picture = context;
    Bytes header = make_header(picture);
    size_t blocks = DIVIDE_UP(picture_height(picture), BLOCK_LINES), table_bytes = blocks * sizeof(uint64_t);
    size_t block_bytes = (size_t)picture->surface.width * BLOCK_LINES * 4 * sizeof(float);
    uint64_t *offsets = calloc(1, table_bytes + 2 * block_bytes + deflate_bound(block_bytes));
    bool written = offsets && lseek(file, header.size + table_bytes, SEEK_SET) >= 0;
    for (size_t block = 0; written && block < blocks; block++) {
        offsets[block] = lseek(file, 0, SEEK_CUR);
        written = write_block(file, picture, block * BLOCK_LINES, (uint8_t *)(offsets + blocks));
    }
    written = written && lseek(file, 0, SEEK_SET) == 0 && file_write_all(file, header.bytes, header.size) &&
              file_write_all(file, offsets, table_bytes);
    free(offsets);
    return written;
}
