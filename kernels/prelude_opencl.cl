/* What generated code needs from OpenCL C 1.2. */

typedef uchar u8;
typedef char i8;
typedef ushort u16;
typedef short i16;
typedef uint u32;
typedef int i32;
typedef ulong u64;
typedef long i64;

#define GLOBAL __global
#define CONSTANT __constant
#define DEVICE_FUNCTION static inline
#define INLINED static inline __attribute__((always_inline))
#define SEPARATE static __attribute__((noinline))
#define INDEPENDENT

#if WARP == 1 /* a CPU device: a work-item is a vector unit */
#define SHARED static __attribute__((noinline))
/* Without this, Intel's compiler spends half a minute on widening the kernel again. */
#define KERNEL_HINT __attribute__((vec_type_hint(uint16)))
#define ELEMENTS 16
typedef uint16 word;
#define AS_WORD(comparison) as_uint16(comparison)
#define load_word(from) vload16(0, from)
#define store_word(value, to) vstore16(value, 0, to)
#else /* a GPU: private arrays stay in registers only if all that touches them is inlined */
#define SHARED INLINED
#define KERNEL_HINT
#define ELEMENTS 1
typedef uint word;
#define load_word(from) (*(from))
#define store_word(value, to) (*(to) = (value))
#endif

#define splat(x) ((word)(x))

#if USES_REALS
#pragma OPENCL EXTENSION cl_khr_fp64 : enable
#pragma OPENCL FP_CONTRACT OFF
#define real_from_bits(bits) as_double((u64)(bits))
#define bits_of_real(real) as_ulong(real)
#endif
