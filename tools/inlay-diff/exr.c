/* Reads the OpenEXR files that Inlay writes, and their like: one part of scan lines, with the channels R, G,
 * B, A or Y, and ZIP compression or none. That needs only zlib, so the packages need no more. */
#include "picture.h"

#include <math.h>
#include <stdlib.h>
#include <zlib.h>

enum { EXR_UINT, EXR_HALF, EXR_FLOAT };
enum { COMPRESSION_NONE = 0, COMPRESSION_ZIPS = 2, COMPRESSION_ZIP = 3, ZIP_LINES = 16 };
enum { VERSION = 2, LONG_NAMES = 0x400, GREY = CHANNELS, MOST_INFLATION = 1032 /* of deflate */ };

static const char DAMAGED[] = "the file is damaged or cut short";

typedef struct {
    uint32_t place; /* a channel of the picture, or GREY */
    uint32_t type;
} StoredChannel;

typedef struct {
    StoredChannel channels[CHANNELS + 1];
    uint32_t channel_count, pixel_bytes;
    uint8_t compression;
    int32_t window[4];
} Header;

/* `to` may be NULL. */
static bool take(Bytes *left, void *to, size_t size)
{
    if (size > left->size)
        return false;
    if (to)
        memcpy(to, left->data, size);
    *left = (Bytes){left->data + size, left->size - size};
    return true;
}

static const char *take_text(Bytes *left)
{
    const char *text = (const char *)left->data;
    return take(left, NULL, strnlen(text, left->size) + 1) ? text : NULL;
}

/* ---- The header ---- */

static const char *read_channels(Bytes list, Header *header)
{
    static const char names[] = "RGBAY";
    for (const char *name; (name = take_text(&list));) {
        uint32_t type_linearity_and_sampling[4];
        if (!*name)
            return NULL;
        if (!take(&list, type_linearity_and_sampling, sizeof type_linearity_and_sampling))
            break;
        uint32_t type = type_linearity_and_sampling[0];
        bool is_whole = type_linearity_and_sampling[2] == 1 && type_linearity_and_sampling[3] == 1;
        bool mixes_kinds =
            header->channel_count && (type == EXR_UINT) != (header->channels[0].type == EXR_UINT);
        if (name[1] || !strchr(names, *name) || header->channel_count == COUNT_OF(header->channels) ||
            type > EXR_FLOAT || !is_whole || mixes_kinds)
            return "its channels must be among R, G, B, A and Y, at full size, and all floats or all "
                   "integers";
        header->channels[header->channel_count++] = (StoredChannel){strchr(names, *name) - names, type};
        header->pixel_bytes += type == EXR_HALF ? 2 : 4;
    }
    return DAMAGED;
}

static const char *read_header(Bytes *left, Header *header)
{
    uint32_t magic_and_version[2];
    if (!take(left, magic_and_version, sizeof magic_and_version))
        return DAMAGED;
    if ((magic_and_version[1] & ~LONG_NAMES) != VERSION)
        return "OpenEXR files with tiles, deep data or several parts are not read";
    for (const char *name; (name = take_text(left));) {
        uint32_t size;
        if (!*name)
            return header->channel_count ? NULL : DAMAGED;
        if (!take_text(left) || !take(left, &size, sizeof size))
            break;
        Bytes value = {left->data, size};
        if (!take(left, NULL, size) ||
            (strcmp(name, "compression") == 0 && !take(&value, &header->compression, 1)) ||
            (strcmp(name, "dataWindow") == 0 && !take(&value, header->window, sizeof header->window)))
            break;
        const char *problem = strcmp(name, "channels") == 0 ? read_channels(value, header) : NULL;
        if (problem)
            return problem;
    }
    return DAMAGED;
}

/* ---- Pixels ---- */

static float from_half(uint32_t half)
{
    int exponent = (int)(half >> 10 & 31), mantissa = (int)(half & 1023);
    float size = exponent == 31 ? (mantissa ? NAN : INFINITY)
                                : ldexpf((float)(mantissa | (exponent ? 1024 : 0)), MAX(exponent, 1) - 25);
    return half & 0x8000 ? -size : size;
}

static void read_line(const Header *header, const uint8_t *from, Picture *picture, size_t y)
{
    Sample(*row)[CHANNELS] = picture->pixels + y * picture->width;
    for (size_t x = 0; x < picture->width; x++)
        row[x][ALPHA] = picture->kind == SAMPLES_FLOAT ? (Sample){.real = 1} : (Sample){.integer = 1};
    for (const StoredChannel *stored = header->channels; stored < header->channels + header->channel_count;
         stored++) {
        size_t size = stored->type == EXR_HALF ? 2 : 4;
        for (size_t x = 0; x < picture->width; x++, from += size) {
            Sample sample = {0};
            memcpy(&sample, from, size);
            if (stored->type == EXR_HALF)
                sample.real = from_half(sample.integer);
            if (stored->place == GREY)
                row[x][0] = row[x][1] = row[x][2] = sample;
            else
                row[x][stored->place] = sample;
        }
    }
}

/* A block that did not shrink is stored as it is. `lines` has room for twice the size. */
static bool unpack(Bytes block, uint8_t *lines, size_t size)
{
    if (block.size >= size)
        return block.size == size && take(&block, lines, size);
    uint8_t *predicted = lines + size, byte = 128;
    uLongf inflated = size;
    if (uncompress(predicted, &inflated, block.data, block.size) != Z_OK || inflated != size)
        return false;
    for (size_t index = 0; index < size; index++) {
        byte += predicted[index] - 128;
        lines[index < size / 2 ? 2 * index : 2 * index - size + 1] = byte;
    }
    return true;
}

static bool read_blocks(Bytes file, Bytes table, const Header *header, Picture *picture, uint8_t *lines)
{
    size_t line_bytes = (size_t)picture->width * header->pixel_bytes;
    size_t block_lines = header->compression == COMPRESSION_ZIP ? ZIP_LINES : 1;
    for (size_t top = 0; top < picture->height; top += block_lines) {
        size_t count = MIN(block_lines, picture->height - top);
        Bytes left = file;
        uint64_t offset;
        int32_t y;
        uint32_t size;
        if (!take(&table, &offset, sizeof offset) || !take(&left, NULL, offset) ||
            !take(&left, &y, sizeof y) || !take(&left, &size, sizeof size) ||
            y != header->window[1] + (int64_t)top || size > left.size ||
            !unpack((Bytes){left.data, size}, lines, count * line_bytes))
            return false;
        for (size_t line = 0; line < count; line++)
            read_line(header, lines + line * line_bytes, picture, top + line);
    }
    return true;
}

const char *exr_decode(Bytes file, Picture *picture)
{
    Header header = {.window = {0, 0, -1, -1}};
    Bytes table = file;
    const char *problem = read_header(&table, &header);
    if (problem)
        return problem;
    if (header.compression != COMPRESSION_NONE && header.compression != COMPRESSION_ZIPS &&
        header.compression != COMPRESSION_ZIP)
        return "of OpenEXR's kinds of compression, only ZIP, ZIPS and none are read";
    int64_t width = (int64_t)header.window[2] - header.window[0] + 1;
    int64_t height = (int64_t)header.window[3] - header.window[1] + 1;
    if (MIN(width, height) < 1 || MAX(width, height) > INT32_MAX ||
        (uint64_t)(width * height) > file.size * MOST_INFLATION)
        return DAMAGED;
    *picture =
        (Picture){header.channels[0].type == EXR_UINT ? SAMPLES_INTEGER : SAMPLES_FLOAT, width, height};
    problem = picture_allocate(picture);
    if (problem)
        return problem;
    uint8_t *lines = calloc(2 * MIN(height, ZIP_LINES) * width, header.pixel_bytes);
    problem = !lines ? "out of memory" : read_blocks(file, table, &header, picture, lines) ? NULL : DAMAGED;
    free(lines);
    return problem;
}
