/* 128-bit hashes, which name programs and check stored data. */
#pragma once

#include "shader.h"

typedef struct {
    uint64_t low, high;
} Key;

enum { KEY_DIGITS = 32 };

static inline bool key_equal(Key a, Key b)
{
    return a.low == b.low && a.high == b.high;
}

Key key_of_bytes(const void *bytes, size_t size);

/* Covers everything in `source`, by value. `build` stands for all else that decides the code. */
Key key_of_source(const ShaderSource *source, Key build);

/* Lower-case hexadecimal. */
void key_format(Key key, char text[KEY_DIGITS + 1]);
