/* INLAY_FRAMES: presented images as PNG files. Thread-safe. */
#pragma once

#include "texture.h"

/* Counts a present. Gives its number within the process if it is to be written, and otherwise 0. */
uint64_t frame_count(const Settings *settings);

/* The first failure in a process is reported. */
void frame_write(const Settings *settings, uint64_t number, const Surface *pixels);
