/* What generated code needs from C. It includes no header, so that it compiles quickly and needs
 * none installed. */

#ifdef __FAST_MATH__
#error "fast maths would change the results"
#endif

typedef unsigned char u8;
typedef signed char i8;
typedef unsigned short u16;
typedef short i16;
typedef unsigned u32;
typedef int i32;
typedef unsigned long long u64;
typedef long long i64;
typedef __SIZE_TYPE__ size_t;

#define GLOBAL
#define CONSTANT static const
#define DEVICE_FUNCTION static inline __attribute__((unused))
#define INLINED static inline __attribute__((always_inline, unused))
#define SHARED static __attribute__((noinline, unused))
#define SEPARATE SHARED
#define floor __builtin_floor
#define sqrt __builtin_sqrt

#ifdef __clang__
#define INDEPENDENT _Pragma("clang loop vectorize(assume_safety)")
#else
#define INDEPENDENT _Pragma("GCC ivdep")
#endif

#if defined(__AVX512F__)
#define ELEMENTS 16
#elif defined(__AVX2__)
#define ELEMENTS 8
#else
#define ELEMENTS 4
#endif

typedef u32 word __attribute__((vector_size(4 * ELEMENTS)));
typedef u32 loose_word __attribute__((vector_size(4 * ELEMENTS), aligned(4), may_alias));

#define splat(x) ((word){0} + (u32)(x))
#define AS_WORD(comparison) ((word)(comparison))
#define load_word(from) (*(const loose_word *)(from))
#define store_word(value, to) (*(loose_word *)(to) = (value))

typedef union {
    u64 bits;
    double real;
} Real;

DEVICE_FUNCTION double real_from_bits(u64 bits) { return (Real){.bits = bits}.real; }
DEVICE_FUNCTION u64 bits_of_real(double real) { return (Real){.real = real}.bits; }
