#include "support.h"

#include <stdarg.h>

void give_up(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    fputs("random_programs: ", stderr);
    vfprintf(stderr, format, arguments);
    fputc('\n', stderr);
    va_end(arguments);
    exit(2);
}

void append(Words *list, const uint32_t *words, uint32_t count)
{
    if (!count)
        return;
    if (!list->words || list->count + count > list->capacity) {
        list->capacity = 2 * (list->count + count) + 64;
        uint32_t *grown = realloc(list->words, list->capacity * sizeof *words);
        if (!grown)
            give_up("out of memory");
        list->words = grown;
    }
    memcpy(list->words + list->count, words, count * sizeof *words);
    list->count += count;
}

typedef struct Allocation {
    struct Allocation *previous;
    uint64_t contents[];
} Allocation;

static Allocation *newest;

void *temporary(size_t size)
{
    Allocation *allocation = calloc(1, sizeof *allocation + size);
    if (!allocation)
        give_up("out of memory");
    allocation->previous = newest;
    newest = allocation;
    return allocation->contents;
}

void free_temporaries(void)
{
    while (newest) {
        Allocation *previous = newest->previous;
        free(newest);
        newest = previous;
    }
}

/* splitmix64 */
uint32_t next_random(uint64_t *state)
{
    uint64_t bits = *state += UINT64_C(0x9e3779b97f4a7c15);
    bits = (bits ^ bits >> 30) * UINT64_C(0xbf58476d1ce4e5b9);
    bits = (bits ^ bits >> 27) * UINT64_C(0x94d049bb133111eb);
    return (bits ^ bits >> 31) >> 32;
}

typedef union {
    uint64_t bits;
    _Float16 f16;
    float f32;
    double f64;
} FloatBits;

double decode_float(uint64_t bits, uint32_t width)
{
    FloatBits value = {.bits = bits};
    return width == 16 ? (double)value.f16 : width == 32 ? (double)value.f32 : value.f64;
}

uint64_t encode_float(double number, uint32_t width)
{
    FloatBits value = {0};
    if (width == 16)
        value.f16 = (_Float16)number;
    else if (width == 32)
        value.f32 = (float)number;
    else
        value.f64 = number;
    return low_bits(value.bits, width);
}
