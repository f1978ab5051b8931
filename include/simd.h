/* Vectors of the native width, for files in simd_sources. Those are compiled once for each instruction set,
 * and every function here gives the same bits on all of them. The C operators work on these types. */
#pragma once

#include "abi.h"
#include "base.h"

#include <immintrin.h>

/* A file whose data comes in narrower rows may define this first. */
#ifndef SIMD_MAX_WIDTH
#define SIMD_MAX_WIDTH 16
#endif

#if defined(__AVX512F__) && SIMD_MAX_WIDTH >= 16
#define SIMD_WIDTH 16
#define SIMD_CALL(name) _mm512_##name
typedef __m512i NativeInt;
#elif defined(__AVX2__) && SIMD_MAX_WIDTH >= 8
#define SIMD_WIDTH 8
#define SIMD_CALL(name) _mm256_##name
typedef __m256i NativeInt;
#else
#define SIMD_WIDTH 4
#define SIMD_CALL(name) _mm_##name
typedef __m128i NativeInt;
#endif

#define SIMD_PASTE_(name, isa) name##_##isa
#define SIMD_PASTE(name, isa) SIMD_PASTE_(name, isa)
#define SIMD_NAME(name) SIMD_PASTE(name, SIMD_ISA)

enum { SIMD_QUADS = SIMD_WIDTH / 4, SIMD_ALL = (1 << SIMD_WIDTH) - 1 };

#define UNROLLED _Pragma("GCC unroll 16")

/* Visits the first lane of each vector in a batch of LANES. */
#define for_each_part(lane) for (uint32_t lane = 0; lane < LANES; lane += SIMD_WIDTH)

typedef float vf32 __attribute__((vector_size(SIMD_WIDTH * 4)));
typedef int32_t vi32 __attribute__((vector_size(SIMD_WIDTH * 4)));
typedef uint32_t vu32 __attribute__((vector_size(SIMD_WIDTH * 4)));

/* A truth value for each lane. Combine with & | ^ ~; look inside only through vmask_bits. */
#if SIMD_WIDTH == 16
typedef __mmask16 vmask;
#else
typedef vi32 vmask;
#endif

/* Expands to one vector's worth of indices, given those of the quad that starts at lane q. */
#if SIMD_WIDTH == 16
#define SIMD_EACH_QUAD(QUAD, ...) \
    QUAD(0, __VA_ARGS__), QUAD(4, __VA_ARGS__), QUAD(8, __VA_ARGS__), QUAD(12, __VA_ARGS__)
#elif SIMD_WIDTH == 8
#define SIMD_EACH_QUAD(QUAD, ...) QUAD(0, __VA_ARGS__), QUAD(4, __VA_ARGS__)
#else
#define SIMD_EACH_QUAD(QUAD, ...) QUAD(0, __VA_ARGS__)
#endif
#define SIMD_QUAD_INDICES(q, a, b, c, d) (q) + (a), (q) + (b), (q) + (c), (q) + (d)

/* Rearranges each group of four lanes; the indices are constants. */
#define vquad_shuffle(v, a, b, c, d) \
    __builtin_shufflevector(v, v, SIMD_EACH_QUAD(SIMD_QUAD_INDICES, a, b, c, d))
#define vquad_broadcast(v, lane) vquad_shuffle(v, lane, lane, lane, lane)

ALWAYS_INLINE vi32 vlane_index(void)
{
    return (vi32){SIMD_EACH_QUAD(SIMD_QUAD_INDICES, 0, 1, 2, 3)};
}

ALWAYS_INLINE vf32 vsplat_f(float value)
{
    return SIMD_CALL(set1_ps)(value);
}

ALWAYS_INLINE vi32 vsplat_i(int32_t value)
{
    return (vi32)SIMD_CALL(set1_epi32)(value);
}

ALWAYS_INLINE vu32 vsplat_u(uint32_t value)
{
    return (vu32)vsplat_i((int32_t)value);
}

/* ---- Memory. No alignment is needed. ---- */

ALWAYS_INLINE vf32 vload_f(const void *from)
{
    return SIMD_CALL(loadu_ps)(from);
}

ALWAYS_INLINE vi32 vload_i(const void *from)
{
    return (vi32)vload_f(from);
}

ALWAYS_INLINE vu32 vload_u(const void *from)
{
    return (vu32)vload_f(from);
}

#define vstore(to, value) SIMD_CALL(storeu_ps)((float *)(to), (vf32)(value))

/* Quad q of the result is the 16 bytes at from[q] + offset. */
ALWAYS_INLINE vf32 vload_quads(const uint8_t *const *from, size_t offset)
{
#define QUAD(q) _mm_loadu_ps((const float *)(from[q] + offset))
#if SIMD_WIDTH == 16
    __m512 low = _mm512_insertf32x4(_mm512_castps128_ps512(QUAD(0)), QUAD(1), 1);
    return _mm512_insertf32x4(_mm512_insertf32x4(low, QUAD(2), 2), QUAD(3), 3);
#elif SIMD_WIDTH == 8
    return _mm256_insertf128_ps(_mm256_castps128_ps256(QUAD(0)), QUAD(1), 1);
#else
    return QUAD(0);
#endif
#undef QUAD
}

/* The index must be a constant once loops are unrolled. */
ALWAYS_INLINE __m128 vquad_at(vf32 value, uint32_t quad)
{
#if SIMD_WIDTH == 16
    return quad == 0   ? _mm512_castps512_ps128(value)
           : quad == 1 ? _mm512_extractf32x4_ps(value, 1)
           : quad == 2 ? _mm512_extractf32x4_ps(value, 2)
                       : _mm512_extractf32x4_ps(value, 3);
#elif SIMD_WIDTH == 8
    return quad == 0 ? _mm256_castps256_ps128(value) : _mm256_extractf128_ps(value, 1);
#else
    return value;
#endif
}

/* All four lanes of quad q get values[q]. It may read four values. */
ALWAYS_INLINE vi32 vspread_over_quads(const uint32_t *values)
{
#if SIMD_WIDTH == 16
    return (vi32)_mm512_permutexvar_epi32((__m512i)(vlane_index() >> 2),
                                          _mm512_castsi128_si512(_mm_loadu_si128((const __m128i *)values)));
#elif SIMD_WIDTH == 8
    return (vi32)_mm256_permutevar8x32_epi32(_mm256_castsi128_si256(_mm_loadl_epi64((const __m128i *)values)),
                                             (__m256i)(vlane_index() >> 2));
#else
    return vsplat_i((int32_t)values[0]);
#endif
}

/* One byte, or two, for each lane. Storing keeps the low bits. */
typedef uint8_t vbyte __attribute__((vector_size(SIMD_WIDTH), aligned(1)));
typedef uint16_t vshort __attribute__((vector_size(SIMD_WIDTH * 2), aligned(1)));

ALWAYS_INLINE vu32 vload_bytes(const void *from)
{
#if SIMD_WIDTH == 16
    return (vu32)_mm512_cvtepu8_epi32(_mm_loadu_si128(from));
#elif SIMD_WIDTH == 8
    return (vu32)_mm256_cvtepu8_epi32(_mm_loadl_epi64(from));
#else
    return __builtin_convertvector(*(const vbyte *)from, vu32);
#endif
}

ALWAYS_INLINE void vstore_bytes(void *to, vu32 values)
{
#if SIMD_WIDTH == 16
    _mm_storeu_si128(to, _mm512_cvtepi32_epi8((__m512i)values));
#else
    vf32 low = (vf32)(values & 0xff);
    __m128i halves = _mm_packs_epi32((__m128i)vquad_at(low, 0), (__m128i)vquad_at(low, 1));
    int64_t bytes = _mm_cvtsi128_si64(_mm_packus_epi16(halves, halves));
    memcpy(to, &bytes, SIMD_WIDTH);
#endif
}

/* Transposes the 4x4 matrix that the four vectors hold in each quad. */
ALWAYS_INLINE void vtranspose_quads(vf32 rows[4])
{
    vf32 a = SIMD_CALL(unpacklo_ps)(rows[0], rows[1]), b = SIMD_CALL(unpackhi_ps)(rows[0], rows[1]);
    vf32 c = SIMD_CALL(unpacklo_ps)(rows[2], rows[3]), d = SIMD_CALL(unpackhi_ps)(rows[2], rows[3]);
    rows[0] = SIMD_CALL(shuffle_ps)(a, c, 0x44);
    rows[1] = SIMD_CALL(shuffle_ps)(a, c, 0xee);
    rows[2] = SIMD_CALL(shuffle_ps)(b, d, 0x44);
    rows[3] = SIMD_CALL(shuffle_ps)(b, d, 0xee);
}

/* words[w] gets, in each lane, word w of the 16 bytes at from[lane] + offset. Far cheaper than gathers. */
ALWAYS_INLINE void vload_transposed(const uint8_t *const *from, size_t offset, vf32 words[4])
{
    UNROLLED
    for (int row = 0; row < 4; row++) {
        const uint8_t *quads[SIMD_QUADS];
        for (int q = 0; q < SIMD_QUADS; q++)
            quads[q] = from[4 * q + row];
        words[row] = vload_quads(quads, offset);
    }
    vtranspose_quads(words);
}

/* The reverse; it scrambles `words`. Later lanes are stored later. */
ALWAYS_INLINE void vstore_transposed(uint8_t *const *to, size_t offset, vf32 words[4])
{
    vtranspose_quads(words);
    UNROLLED
    for (uint32_t lane = 0; lane < SIMD_WIDTH; lane++)
        _mm_storeu_ps((float *)(to[lane] + offset), vquad_at(words[lane % 4], lane / 4));
}

/* ---- Masks ---- */

#if SIMD_WIDTH == 16
#define SIMD_COMPARISON(name, operator, for_floats, for_integers)           \
    ALWAYS_INLINE vmask name##_f(vf32 a, vf32 b)                            \
    {                                                                       \
        return _mm512_cmp_ps_mask(a, b, for_floats);                        \
    }                                                                       \
    ALWAYS_INLINE vmask name##_i(vi32 a, vi32 b)                            \
    {                                                                       \
        return _mm512_cmp_epi32_mask((__m512i)a, (__m512i)b, for_integers); \
    }                                                                       \
    ALWAYS_INLINE vmask name##_u(vu32 a, vu32 b)                            \
    {                                                                       \
        return _mm512_cmp_epu32_mask((__m512i)a, (__m512i)b, for_integers); \
    }
#else
#define SIMD_COMPARISON(name, operator, for_floats, for_integers) \
    ALWAYS_INLINE vmask name##_f(vf32 a, vf32 b)                  \
    {                                                             \
        return a operator b;                                      \
    }                                                             \
    ALWAYS_INLINE vmask name##_i(vi32 a, vi32 b)                  \
    {                                                             \
        return a operator b;                                      \
    }                                                             \
    ALWAYS_INLINE vmask name##_u(vu32 a, vu32 b)                  \
    {                                                             \
        return a operator b;                                      \
    }
#endif
SIMD_COMPARISON(vless, <, _CMP_LT_OQ, _MM_CMPINT_LT)
SIMD_COMPARISON(vless_equal, <=, _CMP_LE_OQ, _MM_CMPINT_LE)
SIMD_COMPARISON(vequal, ==, _CMP_EQ_OQ, _MM_CMPINT_EQ)

#define SIMD_BY_TYPE(name, value) _Generic(value, vf32: name##_f, vi32: name##_i, vu32: name##_u)

/* All false for NaN. */
#define vless(a, b) SIMD_BY_TYPE(vless, a)(a, b)
#define vless_equal(a, b) SIMD_BY_TYPE(vless_equal, a)(a, b)
#define vequal(a, b) SIMD_BY_TYPE(vequal, a)(a, b)

ALWAYS_INLINE uint32_t vmask_bits(vmask mask)
{
#if SIMD_WIDTH == 16
    /* GCC 12 may spill a comparison's mask as 16 bits and reload it wider, unless the two are kept apart. */
    if (!__builtin_constant_p(mask))
        __asm__("" : "+k"(mask));
    return mask;
#else
    return SIMD_CALL(movemask_ps)((vf32)mask);
#endif
}

/* Lanes where `a` and `b` have a set bit in common. */
ALWAYS_INLINE vmask vtest(vu32 a, vu32 b)
{
#if SIMD_WIDTH == 16
    return _mm512_test_epi32_mask((__m512i)a, (__m512i)b);
#else
    return (a & b) != 0;
#endif
}

/* Bits beyond the vector's width are ignored. */
ALWAYS_INLINE vmask vmask_from_bits(uint32_t bits)
{
#if SIMD_WIDTH == 16
    return (vmask)bits;
#else
    return vtest(vsplat_u(bits), (vu32)(1 << vlane_index()));
#endif
}

ALWAYS_INLINE vi32 vselect_i(vmask mask, vi32 chosen, vi32 otherwise)
{
#if SIMD_WIDTH == 16
    return (vi32)_mm512_mask_blend_epi32(mask, (__m512i)otherwise, (__m512i)chosen);
#elif SIMD_WIDTH == 8
    return (vi32)_mm256_blendv_ps((vf32)otherwise, (vf32)chosen, (vf32)mask);
#else
    return (mask & chosen) | (~mask & otherwise);
#endif
}

ALWAYS_INLINE vu32 vselect_u(vmask mask, vu32 chosen, vu32 otherwise)
{
    return (vu32)vselect_i(mask, (vi32)chosen, (vi32)otherwise);
}

ALWAYS_INLINE vf32 vselect_f(vmask mask, vf32 chosen, vf32 otherwise)
{
    return (vf32)vselect_i(mask, (vi32)chosen, (vi32)otherwise);
}

#define vselect(mask, chosen, otherwise) SIMD_BY_TYPE(vselect, chosen)(mask, chosen, otherwise)

/* Without masked stores, it writes the other lanes back; so no other thread may be using them. */
ALWAYS_INLINE void vstore_where(void *to, vmask mask, vu32 value)
{
#if SIMD_WIDTH == 16
    _mm512_mask_storeu_epi32(to, mask, (__m512i)value);
#else
    vstore(to, vselect(mask, value, vload_u(to)));
#endif
}

/* ---- Arithmetic ---- */

#if SIMD_WIDTH > 4
#define SIMD_EXTREME(name, type, instruction, first, second)             \
    ALWAYS_INLINE type name(type a, type b)                              \
    {                                                                    \
        return (type)SIMD_CALL(instruction)((NativeInt)a, (NativeInt)b); \
    }
#else
#define SIMD_EXTREME(name, type, instruction, first, second) \
    ALWAYS_INLINE type name(type a, type b)                  \
    {                                                        \
        return vselect(vless(a, b), first, second);          \
    }
#endif
SIMD_EXTREME(vmin_i, vi32, min_epi32, a, b)
SIMD_EXTREME(vmax_i, vi32, max_epi32, b, a)
SIMD_EXTREME(vmin_u, vu32, min_epu32, a, b)
SIMD_EXTREME(vmax_u, vu32, max_epu32, b, a)

ALWAYS_INLINE vf32 vmin_f(vf32 a, vf32 b)
{
    return SIMD_CALL(min_ps)(a, b);
}

ALWAYS_INLINE vf32 vmax_f(vf32 a, vf32 b)
{
    return SIMD_CALL(max_ps)(a, b);
}

/* With a NaN, these give `b`; so vclamp gives `low`. */
#define vmin(a, b) SIMD_BY_TYPE(vmin, a)(a, b)
#define vmax(a, b) SIMD_BY_TYPE(vmax, a)(a, b)
#define vclamp(value, low, high) SIMD_BY_TYPE(vmin, value)(vmax(value, low), high)

ALWAYS_INLINE vf32 vabs(vf32 value)
{
    return (vf32)((vi32)value & INT32_MAX);
}

ALWAYS_INLINE vf32 vsqrt(vf32 value)
{
    return SIMD_CALL(sqrt_ps)(value);
}

ALWAYS_INLINE vf32 vto_float(vi32 value)
{
    return __builtin_convertvector(value, vf32);
}

/* Both give INT32_MIN for NaN and for values out of range. */
ALWAYS_INLINE vi32 vtruncate_to_int(vf32 value)
{
    return (vi32)SIMD_CALL(cvttps_epi32)(value);
}

ALWAYS_INLINE vi32 vround_to_int(vf32 value)
{
    return (vi32)SIMD_CALL(cvtps_epi32)(value);
}

ALWAYS_INLINE vf32 vfloor(vf32 value)
{
#if SIMD_WIDTH > 4
    return SIMD_CALL(floor_ps)(value);
#else
    vf32 whole = (vf32)((vi32)vto_float(vtruncate_to_int(value)) | ((vi32)value & INT32_MIN));
    whole = vselect(value < whole, whole - 1, whole);
    return vselect(vabs(value) < 0x1p23F, whole, value + 0.0F);
#endif
}

/* a * b + c, rounded once. */
ALWAYS_INLINE vf32 vfma(vf32 a, vf32 b, vf32 c)
{
#if SIMD_WIDTH > 4
    return SIMD_CALL(fmadd_ps)(a, b, c);
#else
    /* The product is exact as a double. Rounding the sum to odd makes the second rounding harmless. */
    typedef double vf64 __attribute__((vector_size(32)));
    typedef int64_t vi64 __attribute__((vector_size(32)));
    vf64 product = __builtin_convertvector(a, vf64) * __builtin_convertvector(b, vf64);
    vf64 addend = __builtin_convertvector(c, vf64), sum = product + addend;
    vf64 taken = sum - product, error = (product - (sum - taken)) + (addend - taken);
    vi64 inexact = (error < 0) | (error > 0), too_far = inexact & (((vi64)error ^ (vi64)sum) < 0);
    return __builtin_convertvector((vf64)(((vi64)sum + too_far) | (inexact & 1)), vf32);
#endif
}
