/* Pictures as a person is to see them. */
#include "diff.h"

#include <math.h>
#include <stdlib.h>

typedef uint8_t Rgba[CHANNELS];

typedef struct {
    double low, high;
} Range;

static void widen_range(Range *range, const Picture *picture)
{
    for (size_t pixel = 0; pixel < picture_area(picture); pixel++) {
        for (uint32_t channel = 0; channel < ALPHA; channel++) {
            double value = picture_value(picture, pixel, channel);
            if (isfinite(value))
                *range = (Range){MIN(range->low, value), MAX(range->high, value)};
        }
    }
}

/* Floats and integers may mean anything, so they are shown opaque, with their whole range. */
static void show_numbers(const Picture *picture, Range range, Rgba *view)
{
    for (size_t pixel = 0; pixel < picture_area(picture); pixel++) {
        bool has_nan = false;
        for (uint32_t channel = 0; channel < ALPHA; channel++) {
            double value = picture_value(picture, pixel, channel);
            double share = range.high > range.low ? (value - range.low) / (range.high - range.low) : 0;
            has_nan |= isnan(value);
            view[pixel][channel] = (uint8_t)lrint(UINT8_MAX * pow(fmin(fmax(share, 0), 1), 1 / 2.2));
        }
        view[pixel][ALPHA] = UINT8_MAX;
        if (has_nan)
            memcpy(view[pixel], (Rgba){UINT8_MAX, 0, UINT8_MAX, UINT8_MAX}, sizeof(Rgba));
    }
}

uint8_t *view_of_picture(const Picture *picture, const Picture *other)
{
    Rgba *view = must(calloc(picture_area(picture), sizeof *view));
    if (picture->kind == SAMPLES_16_BIT) {
        for (size_t pixel = 0; pixel < picture_area(picture); pixel++)
            for (uint32_t channel = 0; channel < CHANNELS; channel++)
                view[pixel][channel] = picture->pixels[pixel][channel].integer >> 8;
        return (uint8_t *)view;
    }
    Range range = {0};
    widen_range(&range, picture);
    if (other && other->kind == picture->kind)
        widen_range(&range, other);
    show_numbers(picture, range, view);
    return (uint8_t *)view;
}

/* From the dim picture through red to yellow. */
static void show_heat(float error, uint8_t dim, Rgba to)
{
    float red = MIN(4 * error, 1), green = CLAMP((4 * error - 1) / 3, 0, 1), under = (1 - red) * (float)dim;
    to[0] = (uint8_t)(under + UINT8_MAX * red);
    to[1] = (uint8_t)(under + UINT8_MAX * green);
    to[2] = (uint8_t)under;
}

uint8_t *view_of_differences(const Picture *golden, const PixelMark *marks, const float *flip)
{
    Rgba *view = (Rgba *)view_of_picture(golden, NULL);
    for (size_t pixel = 0; pixel < picture_area(golden); pixel++) {
        uint8_t *to = view[pixel], dim = (to[0] + 2 * to[1] + to[2]) / 12;
        memcpy(to, (Rgba){dim, dim, dim, UINT8_MAX}, sizeof(Rgba));
        if (marks[pixel].is_ignored)
            to[2] += 96;
        else if (flip)
            show_heat(flip[pixel], dim, to);
        else if (marks[pixel].differs)
            memcpy(to, (Rgba){UINT8_MAX, marks[pixel].error, 0, UINT8_MAX}, sizeof(Rgba));
    }
    return (uint8_t *)view;
}
