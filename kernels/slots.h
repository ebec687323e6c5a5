/* How a compiled calendar reaches its records and variates. */

#define ALIGNED __attribute__((aligned(64)))
#define DUE lane->dues

#if FOLLOWING
#define RECORDS call->followers
#define EACH_LANE                                                                                                      \
    for (int v = 0, end = call->lanes; v < end; v += GRANULE) INDEPENDENT for (int l = v; l < v + GRANULE; l++)
#else
#define RECORDS call->record
#ifdef __clang__
#define EACH_LANE INDEPENDENT for (int l = 0; l < TILE; l++)
#else /* a loop that is unrolled first is not vectorised */
#define EACH_LANE INDEPENDENT _Pragma("GCC unroll 1") for (int l = 0; l < TILE; l++)
#endif
#endif
/* Keeps a loop scalar. Vectorising the strided copy of a wide record takes gcc half a minute and gains nothing. */
#define ONE_AT_A_TIME __asm__ volatile("")
#define RECORD(l) (RECORDS + (size_t)((l) < call->lanes ? (l) : call->lanes - 1) * SLOTS)

#define VARIATE(window, row, width, column)                                                                            \
    call->windows[window].values[((row)-call->windows[window].first) * (width) + (column)]
/* The next row is always at hand, so that a move can read it without asking whether it will be used. */
#define KEEP_SUPPLIED(window, row)                                                                                     \
    if (__builtin_expect((row) >= call->windows[window].end, 0)) call->supply(call, window, row, 0)

/* A mark waits for the work before it. Otherwise the parts overlap, and a sample cannot tell them apart. */
#if !PROFILED
#define MARK(what)
#elif defined(__x86_64__)
#define MARK(what)                                                                                                     \
    __asm__ volatile("lfence" ::: "memory");                                                                           \
    *call->part = (what)
#else
#define MARK(what)                                                                                                     \
    __sync_synchronize();                                                                                              \
    *call->part = (what)
#endif
