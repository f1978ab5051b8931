/* PNG files of any kind, and OpenEXR files like Inlay's, as RGBA. */
#pragma once

#include "base.h"

enum { CHANNELS = 4, ALPHA = 3, STEPS_PER_BYTE_VALUE = 257 };

typedef struct {
    uint8_t *data; /* to be freed */
    size_t size;
} Bytes;

typedef enum { SAMPLES_16_BIT, SAMPLES_FLOAT, SAMPLES_INTEGER } SampleKind; /* the first are those of PNG */

typedef union {
    uint32_t integer;
    float real;
} Sample;

typedef struct {
    SampleKind kind;
    uint32_t width, height;
    Sample (*pixels)[CHANNELS]; /* to be freed, even after a failure */
} Picture;

static inline size_t picture_area(const Picture *picture)
{
    return (size_t)picture->width * picture->height;
}

/* On the scale of --tolerance: full brightness is 255, and an integer is itself. */
static inline double picture_value(const Picture *picture, size_t pixel, uint32_t channel)
{
    Sample sample = picture->pixels[pixel][channel];
    switch (picture->kind) {
    case SAMPLES_16_BIT: return (double)sample.integer / STEPS_PER_BYTE_VALUE;
    case SAMPLES_FLOAT: return (double)sample.real * UINT8_MAX;
    default: return sample.integer;
    }
}

/* Of a PNG, from 0 to 1, over a grey. */
static inline float picture_over(const Picture *picture, size_t pixel, uint32_t channel, float background)
{
    float alpha = (float)picture->pixels[pixel][ALPHA].integer / UINT16_MAX;
    return (float)picture->pixels[pixel][channel].integer / UINT16_MAX * alpha + background * (1 - alpha);
}

/* Each returns NULL, or what is wrong with the file. That lasts until the next call. */
const char *picture_decode(Bytes file, Picture *picture);
const char *png_decode(Bytes file, Picture *picture);
const char *exr_decode(Bytes file, Picture *picture);
const char *picture_allocate(Picture *picture); /* for its size */

/* Of 8-bit RGBA. `software` goes right after the header, and may be NULL. Empty when memory runs out. */
Bytes png_encode(uint32_t width, uint32_t height, const uint8_t *rgba, const char *software);

/* Each pixel's FLIP error, from 0 to 1, for two PNGs of one size over a grey. False when memory runs out. */
bool flip_errors(const Picture pictures[2], float background, float *errors);
