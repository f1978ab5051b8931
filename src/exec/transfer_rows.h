/* The loops of blits and resolves, for each instruction set. */
#pragma once

#include "abi.h"
#include "base.h"

/* Takes texels of the destination to unnormalised coordinates in the source, along one axis. */
typedef struct {
    double scale, at_zero;
} Mapping;

static inline float map(Mapping axis, int32_t texel)
{
    return (float)(texel * axis.scale + axis.at_zero);
}

/* Counts are of batches. */
typedef struct {
    /* Each of `width` texels of four bytes becomes the mean of a 2x2 block, with ties rounded up. */
    void (*halve)(uint8_t *to, const uint8_t *upper, const uint8_t *lower, uint32_t width);
    /* These set coordinates: to the texels of a row from `at` on, or to where they map. */
    void (*name_texels)(ImageArguments *arguments, uint32_t count, VkOffset3D at, uint32_t sample);
    void (*map_texels)(ImageArguments *arguments, uint32_t count, Mapping across, int32_t x, float v,
                       float w);
    void (*nudge)(ImageArguments *arguments, uint32_t count);
    /* The `count` batches of each sample follow those of the one before. Leaves the result in the first's. */
    void (*combine)(ImageArguments *samples, uint32_t count, uint32_t sample_count,
                    VkResolveModeFlagBits mode, bool is_integer);
} TransferRows;
SIMD_DECLARE(TransferRows, transfer_rows);
