#include "frames.h"

#include "library.h"

#include <errno.h>
#include <inttypes.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>
#include <zlib.h>

/* libpng is often missing from a container. zlib is not, and the rest of the format is three chunks. */
#define ZLIB_SYMBOLS(X) X(compress2) X(compressBound) X(crc32)
DEFINE_LIBRARY(zlib, "libz.so.1", ZLIB_SYMBOLS);

enum { RGB_BYTES = 3, PNG_FILTER_SUB = 1, PNG_COLOR_RGB = 2 };

uint64_t frame_count(const Settings *settings)
{
    static _Atomic uint64_t presented;
    if (!settings->frames_folder[0])
        return 0;
    uint64_t number = atomic_fetch_add(&presented, 1) + 1;
    for (uint32_t index = 0; index < settings->frame_range_count; index++) {
        const FrameRange *range = &settings->frame_ranges[index];
        if (number >= range->first && number <= range->last && (number - range->first) % range->step == 0)
            return number;
    }
    return settings->frame_range_count ? 0 : number;
}

/* Alpha is dropped: this is the window as it looks over black. */
static void filter_rows(const Surface *pixels, uint8_t *to)
{
    const Format *format = pixels->format;
    for (uint32_t y = 0; y < pixels->height; y++) {
        const uint8_t *from = pixels->memory + y * pixels->row_pitch;
        uint8_t left[RGB_BYTES] = {0};
        *to++ = PNG_FILTER_SUB;
        for (uint32_t x = 0; x < pixels->width; x++, from += format->bytes) {
            uint32_t texel; /* every image has slack after its last texel */
            memcpy(&texel, from, sizeof texel);
            for (uint32_t channel = 0; channel < RGB_BYTES; channel++) {
                uint32_t most = (1U << format->channels[channel].bits) - 1;
                uint32_t value = texel >> format->channels[channel].shift & most;
                if (most != UINT8_MAX)
                    value = (value * UINT8_MAX + most / 2) / most;
                *to++ = value - left[channel];
                left[channel] = value;
            }
        }
    }
}

static void write_word(FILE *file, uint32_t word)
{
    fwrite(&(uint32_t){__builtin_bswap32(word)}, sizeof word, 1, file);
}

static void write_chunk(FILE *file, const char type[4], const void *data, uint32_t size)
{
    write_word(file, size);
    fwrite(type, 1, 4, file);
    fwrite(data, 1, size, file);
    write_word(file, zlib.crc32(zlib.crc32(0, (const Bytef *)type, 4), data, size));
}

/* These return false with errno set. */
static bool write_chunks(const char *path, const Surface *pixels, const uint8_t *deflated, size_t size)
{
    FILE *file = fopen(path, "wbe");
    if (!file)
        return false;
    struct __attribute__((packed)) {
        uint32_t width, height;
        uint8_t bits, color, compression, filtering, interlacing;
    } header = {__builtin_bswap32(pixels->width), __builtin_bswap32(pixels->height), 8, PNG_COLOR_RGB};
    fputs("\x89PNG\r\n\x1a\n", file);
    write_chunk(file, "IHDR", &header, sizeof header);
    write_chunk(file, "IDAT", deflated, size);
    write_chunk(file, "IEND", "", 0);
    bool written = !ferror(file);
    return fclose(file) == 0 && written;
}

static bool write_png(const char *path, const Surface *pixels)
{
    if (!zlib_open()) {
        errno = ELIBACC;
        return false;
    }
    size_t size = ((size_t)pixels->width * RGB_BYTES + 1) * pixels->height;
    uLongf deflated_size = zlib.compressBound(size);
    uint8_t *rows = malloc(size + deflated_size);
    if (!rows)
        return false;
    filter_rows(pixels, rows);
    bool written = zlib.compress2(rows + size, &deflated_size, rows, size, Z_BEST_SPEED) == Z_OK &&
                   write_chunks(path, pixels, rows + size, deflated_size);
    free(rows);
    return written;
}

void frame_write(const Settings *settings, uint64_t number, const Surface *pixels)
{
    /* Renamed once complete, so that a program that is killed leaves no half of a picture. */
    char path[PATH_MAX], partial[PATH_MAX + 32];
    snprintf(path, sizeof path, "%s/frame-%06" PRIu64 ".png", settings->frames_folder, number);
    snprintf(partial, sizeof partial, "%s.%d.part", path, (int)getpid());
    make_parents(path);
    if (write_png(partial, pixels) && rename(partial, path) == 0)
        return;

    static atomic_bool reported;
    char text[128];
    if (!atomic_exchange(&reported, true))
        log_line("cannot write %s: %s", path, strerror_r(errno, text, sizeof text));
    unlink(partial);
}
