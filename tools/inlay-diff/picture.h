/* PNG files of any kind, as RGBA with 16 bits a channel. */
#pragma once

#include "base.h"

enum { CHANNELS = 4, STEPS_PER_BYTE_VALUE = 257 };

typedef struct {
    uint32_t width, height;
    uint16_t (*pixels)[CHANNELS]; /* to be freed, even after a failure */
} Picture;

/* Both name the file on standard error when they fail. */
bool picture_read(const char *path, Picture *picture);
bool picture_write(const char *path, uint32_t width, uint32_t height, const uint8_t *rgb);

/* Says so on standard error, and returns false. */
bool complain(const char *path, const char *problem);
