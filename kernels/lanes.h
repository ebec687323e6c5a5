/* The frame for lanes that are ordinary numbers, in loops that the compiler vectorises.
 * A work-item's lanes lie WARP apart in memory, so that neighbouring GPU threads touch neighbouring
 * words. */

#if TILE == GRANULE
#define EACH_LANE INDEPENDENT for (int l = 0; l < TILE; l++)
#else
#define EACH_LANE                                                                                  \
    for (int v = 0; v < lanes; v += GRANULE) INDEPENDENT for (int l = v; l < v + GRANULE; l++)
#endif

#define AT(words, column) (words)[(column)*stride + (size_t)l * WARP]
#define GET_32(words, column) ((i32)AT(words, column))
#define GET_64(words, column) ((i64)((u64)AT(words, (column) + 1) << 32 | AT(words, column)))
#define GET_REAL(words, column) real_from_bits((u64)GET_64(words, column))
#define PUT_32(words, column, value) (AT(words, column) = (u32)(i32)(value))
#define PUT_64(words, column, value)                                                               \
    (AT(words, column) = (u32)(u64)(value), AT(words, (column) + 1) = (u32)((u64)(value) >> 32))
#define PUT_REAL(words, column, value) PUT_64(words, column, bits_of_real(value))
