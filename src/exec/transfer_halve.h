#pragma once

#include "base.h"

typedef struct {
    /* Each of `width` texels of four bytes becomes the mean of a 2x2 block, with ties rounded up. */
    void (*row)(uint8_t *to, const uint8_t *upper, const uint8_t *lower, uint32_t width);
} HalveKernel;
SIMD_DECLARE(HalveKernel, halve_kernel);
