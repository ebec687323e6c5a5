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
