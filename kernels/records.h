/* How a compiled program on timers reaches its records and variates. */

/* On a GPU the records are interleaved, so that neighbouring threads touch neighbouring numbers. */
#if WARP == 1
#define AT(record, column) (record)[column]
#else
#define AT(record, column) (record)[(size_t)(column)*call->stride]
#endif
/* Lanes past the last are copies of it. */
#define TILE_RECORD(l) (call->tile + (size_t)((l) < call->lanes ? (l) : call->lanes - 1) * COLUMNS)

/* A sum of ints would have to be widened, and each turn waits for this address. */
#define DUE(timer) AT(lane->record, FIRST_TIMER + (size_t)(timer))
#define COLUMN(column) AT(call->record, column)
#define TABLE_AT(word) ((GLOBAL const double *)(call->data + (word)))
#define VARIATE(supply, row, width, position)                                                      \
    call->variates[call->windows[supply].origin + (long)(row) * (width) + (long)(position)]

/* The next row is always at hand, so that a step can read it without asking whether it is used. */
#ifdef __OPENCL_VERSION__
#define KEEP_SUPPLIED(number, row) call->starved |= (row) >= call->windows[number].end
#define STARVED call->starved
#define ALIGNED
#define ONE_AT_A_TIME
#else
#define KEEP_SUPPLIED(number, row)                                                                 \
    if (__builtin_expect((row) >= call->windows[number].end, 0)) call->supply(call, number, row, 0)
#define STARVED 0
#define ALIGNED __attribute__((aligned(64)))
/* Keeps a loop scalar. Vectorising the strided copy of a record takes gcc long and gains nothing.
 */
#define ONE_AT_A_TIME __asm__ volatile("")
#endif

#if HAS_LEADER
#define EACH_LANE                                                                                  \
    for (int v = 0, end = call->lanes; v < end; v += GRANULE)                                      \
    INDEPENDENT for (int l = v; l < v + GRANULE; l++)
#elif defined(__clang__)
#define EACH_LANE INDEPENDENT for (int l = 0; l < TILE; l++)
#else /* a loop that is unrolled first is not vectorised */
#define EACH_LANE INDEPENDENT _Pragma("GCC unroll 1") for (int l = 0; l < TILE; l++)
#endif

/* A mark waits for the work before it. Otherwise the parts overlap, and a sample cannot tell them
 * apart. */
#if !PROFILED
#define MARK(what)
#elif defined(__x86_64__)
#define MARK(what)                                                                                 \
    __asm__ volatile("lfence" ::: "memory");                                                       \
    *call->part = (what)
#else
#define MARK(what)                                                                                 \
    __sync_synchronize();                                                                          \
    *call->part = (what)
#endif

/* Only the interpreter tells a trace what happens. */
#define NOTE_AT(what, job, resource) (void)0
#define NOTE_STEP(job, passage) (void)0
