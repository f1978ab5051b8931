/* ASTC's integer sequences: numbers of a few bits each, with perhaps a digit of base 3 or 5 on top. */
#pragma once

#include "compressed.h"

/* Ranges are numbered in rising order: 2, 3, 4, 5, 6, 8, 10, 12, 16, 20 and so on to 256 values. */
enum { RANGE_OF_6 = 4, RANGE_OF_256 = 20 };

uint32_t astc_sequence_bits(uint32_t range, uint32_t count);

/* Decode `count` numbers from the low end of `bits`. Colours come out as 0 to 255, weights as 0 to 64. */
void astc_read_colors(Block bits, uint32_t range, uint32_t count, uint8_t *colors);
void astc_read_weights(Block bits, uint32_t range, uint32_t count, uint8_t *weights);
