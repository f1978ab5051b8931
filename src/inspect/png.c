#include "pictures.h"
#include "results.h"

#include <errno.h>
#include <stdlib.h>

enum { FILTER_SUB = 1, MAX_CHUNK_BYTES = 1 << 30 };

typedef struct {
    uint32_t channels; /* grey, RGB or RGBA */
    uint32_t channel_bytes;
} Pixel;

static Pixel choose_pixel(const Picture *picture)
{
    const Channel *channels = picture->surface.format->channels;
    if (picture->as_shown)
        return (Pixel){.channels = 3, .channel_bytes = 1};
    return (Pixel){.channels = channels[3].bits   ? 4
                               : channels[1].bits ? 3
                                                  : 1,
                   .channel_bytes = channels[0].bits > 8 ? 2 : 1};
}

/* Narrower channels are scaled up, as PNG asks. */
static void read_row(const Picture *picture, Pixel pixel, uint32_t y, uint8_t *to)
{
    const Format *format = picture->surface.format;
    const uint8_t *texel = picture_row(picture, y);
    uint32_t full = (1U << 8 * pixel.channel_bytes) - 1;
    for (uint32_t x = 0; x < picture->surface.width; x++, texel += format->bytes) {
        for (uint32_t index = 0; index < pixel.channels; index++) {
            Channel channel = format->channels[index];
            uint32_t most = (1U << channel.bits) - 1, value = channel_bits(texel, channel);
            if (most && most != full)
                value = (value * full + most / 2) / most;
            if (pixel.channel_bytes == 2)
                *to++ = value >> 8;
            *to++ = value;
        }
    }
}

static void filter_rows(const Picture *picture, Pixel pixel, size_t row_bytes, uint8_t *to)
{
    size_t step = pixel.channels * pixel.channel_bytes;
    for (uint32_t y = 0; y < picture_height(picture); y++, to += row_bytes) {
        *to++ = FILTER_SUB;
        read_row(picture, pixel, y, to);
        for (size_t index = row_bytes; index-- > step;)
            to[index] -= to[index - step];
    }
}

static bool write_chunk(int file, const char type[4], const void *data, uint32_t size)
{
    uint32_t start[2] = {__builtin_bswap32(size)};
    memcpy(&start[1], type, 4);
    uint32_t crc = __builtin_bswap32(crc_of(crc_of(0, type, 4), data, size));
    return file_write_all(file, start, sizeof start) && file_write_all(file, data, size) &&
           file_write_all(file, &crc, sizeof crc);
}

static bool write_chunks(int file, const Picture *picture, Pixel pixel, const uint8_t *deflated, size_t size)
{
    static const char signature[] = "\x89PNG\r\n\x1a\n", mark[] = "Software\0" RESULT_MARK;
    static const uint8_t color_types[] = {[1] = 0, [3] = 2, [4] = 6};
    struct __attribute__((packed)) {
        uint32_t width, height;
        uint8_t bits, color, compression, filtering, interlacing;
    } header = {__builtin_bswap32(picture->surface.width), __builtin_bswap32(picture_height(picture)),
                8 * pixel.channel_bytes, color_types[pixel.channels]};
    bool written = file_write_all(file, signature, sizeof signature - 1) &&
                   write_chunk(file, "IHDR", &header, sizeof header) &&
                   (picture->as_shown || write_chunk(file, "tEXt", mark, sizeof mark - 1));
    for (size_t done = 0; written && done < size; done += MAX_CHUNK_BYTES)
        written = write_chunk(file, "IDAT", deflated + done, MIN(size - done, (size_t)MAX_CHUNK_BYTES));
    return written && write_chunk(file, "IEND", "", 0);
}

bool png_write(int file, const void *context)
{
    const Picture *picture = context;
    Pixel pixel = choose_pixel(picture);
    size_t row_bytes = (size_t)picture->surface.width * pixel.channels * pixel.channel_bytes;
    size_t size = (1 + row_bytes) * picture_height(picture);
    uint8_t *rows = calloc(1, size + deflate_bound(size));
    if (!rows)
        return false;
    filter_rows(picture, pixel, row_bytes, rows);
    size_t deflated = deflate_bytes(rows + size, rows, size);
    errno = ENOMEM;
    bool written = deflated && write_chunks(file, picture, pixel, rows + size, deflated);
    free(rows);
    return written;
}
