/* SLEEF's `cinz` family, whose scalar and vector members agree to the bit and need no fused
 * multiply-add. */
#include "base/random/bulk.h"

#include <sleef.h>

#ifdef __x86_64__
#include <immintrin.h>

/* sleef.h declares these only to a build that targets their instruction set throughout. */
#define AVX512 __attribute__((target("avx512f")))
#define AVX __attribute__((target("avx")))
typedef __m512d Wide(__m512d);
typedef __m256d Narrow(__m256d);
#ifndef __AVX512F__
AVX512 Wide Sleef_cinz_logd8_u35avx512fnofma, Sleef_cinz_expd8_u10avx512fnofma,
    Sleef_cinz_cosd8_u35avx512fnofma;
#endif
#ifndef __AVX__
AVX Narrow Sleef_cinz_logd4_u35avx, Sleef_cinz_expd4_u10avx, Sleef_cinz_cosd4_u35avx;
#endif

AVX512 static size_t map_wide(Wide *function, const double *in, size_t count, double *out) {
    size_t i = 0;
    for (; i + 8 <= count; i += 8) _mm512_storeu_pd(out + i, function(_mm512_loadu_pd(in + i)));
    _mm256_zeroupper();
    return i;
}

AVX static size_t map_narrow(Narrow *function, const double *in, size_t count, double *out) {
    size_t i = 0;
    for (; i + 4 <= count; i += 4) _mm256_storeu_pd(out + i, function(_mm256_loadu_pd(in + i)));
    _mm256_zeroupper();
    return i;
}

/* Returns how many numbers it did. */
static size_t map_vectors(Wide *wide, Narrow *narrow, const double *in, size_t count, double *out) {
    if (__builtin_cpu_supports("avx512f")) return map_wide(wide, in, count, out);
    return __builtin_cpu_supports("avx") ? map_narrow(narrow, in, count, out) : 0;
}
#else
#define map_vectors(...) 0
#endif

void bulk_log(const double *in, size_t count, double *out) {
    size_t i =
        map_vectors(Sleef_cinz_logd8_u35avx512fnofma, Sleef_cinz_logd4_u35avx, in, count, out);
    for (; i < count; i++) out[i] = Sleef_cinz_logd1_u35purec(in[i]);
}

void bulk_exp(const double *in, size_t count, double *out) {
    size_t i =
        map_vectors(Sleef_cinz_expd8_u10avx512fnofma, Sleef_cinz_expd4_u10avx, in, count, out);
    for (; i < count; i++) out[i] = Sleef_cinz_expd1_u10purec(in[i]);
}

void bulk_cos(const double *in, size_t count, double *out) {
    size_t i =
        map_vectors(Sleef_cinz_cosd8_u35avx512fnofma, Sleef_cinz_cosd4_u35avx, in, count, out);
    for (; i < count; i++) out[i] = Sleef_cinz_cosd1_u35purec(in[i]);
}
