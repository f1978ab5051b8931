/* Libraries that are opened when first needed. A file lists what it takes from one:
 *
 *     #define ZLIB_SYMBOLS(X) X(compress2) X(crc32)
 *     DEFINE_LIBRARY(zlib, "libz.so.1", ZLIB_SYMBOLS);
 *
 * and, once zlib_open() has returned true, calls zlib.crc32(...). Thread-safe. */
#pragma once

#include "base.h"

/* Finds each of `names`, which follow one another and end with an empty one. The library stays loaded. A
 * failure is not remembered, as memory may have been short. */
bool library_open(const char *file, const char *names, void *addresses, bool *is_open);

#define LIBRARY_MEMBER(symbol) __typeof__(symbol) *symbol;
#define LIBRARY_NAME(symbol) #symbol "\0"

#define DEFINE_LIBRARY(name, file, SYMBOLS)                                \
    static struct {                                                        \
        SYMBOLS(LIBRARY_MEMBER)                                            \
    } name;                                                                \
    static bool name##_open(void)                                          \
    {                                                                      \
        static bool is_open;                                               \
        return library_open(file, SYMBOLS(LIBRARY_NAME), &name, &is_open); \
    }                                                                      \
    _Static_assert(sizeof name, "a library has symbols")
