/* The values of a station's step. A Real is a double of each of PART lanes, and a Mask a condition
 * of each. A tile is PARTS of them; on OpenCL, and in the interpreter, it is one lane. */

#if TILE == 1
#define PART 1
typedef double Reals;
typedef int Mask;
#define all_are(value) (value)
#define ELEMENT(reals, e) (reals)
#define is_below(a, b) ((a) < (b))
#define is_at_most(a, b) ((a) <= (b))
#define is_equal(a, b) ((a) == (b))
#define opposite(mask) (!(mask))
#define picked(mask, a, b) ((mask) ? (a) : (b))
#define only_where(mask, a) ((mask) ? (a) : 0.0)
#else
#if defined(__AVX512F__)
#define PART 8
#elif defined(__AVX__)
#define PART 4
#else
#define PART 2
#endif
typedef double Reals __attribute__((vector_size(8 * PART), aligned(8)));
typedef i64 Mask __attribute__((vector_size(8 * PART)));
/* Subtracting 0 changes no value, where adding it would lose the sign of a zero. */
#define all_are(value) ((value) - (Reals){0})
#define ELEMENT(reals, e) (reals)[e]
#define is_below(a, b) ((Mask)((a) < (b)))
#define is_at_most(a, b) ((Mask)((a) <= (b)))
#define is_equal(a, b) ((Mask)((a) == (b)))
#define opposite(mask) (~(mask))
#define only_where(mask, a) ((Reals)((mask) & (Mask)(a)))
#if PART == 4
#define picked(mask, a, b) __builtin_ia32_blendvpd256(b, a, (Reals)(mask))
#else
#define picked(mask, a, b) ((Reals)(((mask) & (Mask)(a)) | (~(mask) & (Mask)(b))))
#endif
#endif

/* Compilers do not see that these are single instructions. */
#if PART == 4
#define earlier(a, b) __builtin_ia32_minpd256(a, b)
#define later(a, b) __builtin_ia32_maxpd256(a, b)
#else
INLINED Reals earlier(Reals a, Reals b) { return picked(is_below(a, b), a, b); }
INLINED Reals later(Reals a, Reals b) { return picked(is_below(b, a), a, b); }
#endif

#define PARTS (TILE / PART)
#define EACH_PART _Pragma("GCC unroll 4") for (int p = 0; p < PARTS; p++)
#define EACH_ELEMENT for (int e = 0; e < PART; e++)
/* Part p of a row of a buffer. */
#define ROW(buffer, number)                                                                        \
    (*(GLOBAL Reals *)((buffer) + (size_t)(number)*VISIT_LANES + (size_t)p * PART))

/* The functions of decimals.h, with the same bits. */
#if PART == 1
#define in_decimals(time, size) lane_decimal(time, size)
#define on_grid(time) lane_on_grid(time)
#else
typedef u64 Words __attribute__((vector_size(8 * PART)));

INLINED Reals factor_if(Mask digits, int bit, double factor, double otherwise) {
    return picked((Mask)((digits & bit) == bit), all_are(factor), all_are(otherwise));
}

INLINED Reals grids_for(Reals size) {
    Mask bits_left = 1023 + 42 - (Mask)((Words)size >> 52);
    Mask digits = (Mask)((Words)bits_left * 77 >> 8);
    Reals grid = factor_if(digits, 1, 270, 27) * factor_if(digits, 2, 1e2, 1) *
                 factor_if(digits, 4, 1e4, 1) * factor_if(digits, 8, 1e8, 1) *
                 factor_if(digits, 16, 1e16, 1);
    return only_where((Mask)(bits_left >= 0) & (Mask)(bits_left <= 72), grid);
}

INLINED Reals nearest_points(Reals time, Reals grid) {
    Reals points = time * grid + 0.5;
#if PART == 4
    points = __builtin_ia32_roundpd256(points, 9); /* down, with no exception */
#else
    EACH_ELEMENT points[e] = floor(points[e]);
#endif
    return points / grid;
}

INLINED Reals in_decimals(Reals time, Reals size) {
    Reals nearest = nearest_points(time, grids_for(size));
    Reals gap = picked(is_below(time, nearest), nearest - time, time - nearest);
    return picked(is_at_most(gap, 0x1p-50 * size), nearest, time);
}

INLINED Reals on_grid(Reals time) {
    Reals grid = grids_for(time);
    return picked(is_below(all_are(0.0), grid), nearest_points(time, grid), time);
}
#endif
