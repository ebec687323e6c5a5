/* A back end runs any program's lanes through blocks of the host's stream. */
#pragma once

#include "backend/blocks.h"
#include "backend/witness.h"
#include "base/pool.h"
#include "base/progress.h"
#include "base/text.h"
#include "codegen/kernel.h"

typedef struct {
    const Program *program;
    Pool *pool;
    Progress progress;
    KernelRequest kernel;
    size_t device;
    bool gpu_shape;   /* gives any OpenCL device the kernel that a GPU gets */
    bool may_put_off; /* whether it may interpret, until the work repays compiling */
    /* Whether lanes share the rows that were made, or each has them made anew. */
    bool stores_variates;
    volatile int *part; /* if set, where a profiled kernel says what it is doing */
    double *arm_turns;  /* if set, where the interpreter counts each arm's turns, on one thread */
    Witness *witness;   /* if set, whom the interpreter tells of all that happens, on one thread */
} BackendRequest;

typedef struct Backend Backend;

/* What a back end on ticks needs if its memory is not the host's. Its `run_ticks` only starts the
 * work. */
typedef struct {
    /* Takes the ticks of a block, with all its segments in order. One of the other side may be
     * running. */
    void (*send)(Backend *backend, const TickBlock *block);
    void (*wait)(Backend *backend);
    /* Make part of `Lanes.states` current on the host, or on the device. */
    void (*fetch)(Backend *backend, size_t first, size_t words);
    void (*push)(Backend *backend, size_t first, size_t words);
    void (*fetch_sums)(Backend *backend, const TickBlock *block);

    /* The rest may be NULL, and the host then does their work. */
    void (*mend_seams)(Backend *backend, Seam *seams, size_t count, size_t words);
    /* Returns whether a check has failed. */
    bool (*gather)(Backend *backend, const TermTable *table);
    /* Takes the factors, and makes room for the totals, until `arena` is freed. */
    void (*hold_totals)(Backend *backend, Arena *arena, const double *factors, size_t factor_count,
                        size_t total_count);
    /* Without values it puts zeros. */
    void (*put_totals)(Backend *backend, size_t first, size_t count, const double *values);
    void (*get_totals)(Backend *backend, size_t first, size_t count, double *values);
} Remote;

struct Backend {
    const char *name;
    const Kernel *kernel; /* NULL if it has none */
    bool interprets;
    size_t granule;       /* a stride, or a Tile, is best a multiple of this */
    size_t largest_words; /* of one buffer */
    size_t wanted_lanes;  /* in one group, to keep it busy */
    size_t tile_lanes;    /* with timers: the most in a Tile */
    ptrdiff_t device;     /* the OpenCL device that it runs on, or -1 */

    /* With ticks. It takes the lanes until `arena` is freed, and fills each block's sums. */
    void (*load)(Backend *backend, Arena *arena, const Lanes *lanes);
    void (*run_ticks)(Backend *backend, const TickBlock *block);
    /* How many pieces of each path would keep it busy. NULL if it wants one. */
    size_t (*pieces_wanted)(const Backend *backend, size_t lanes, size_t paths);
    const Remote *remote; /* may be NULL */
    bool is_wide;         /* whether it is a GPU, or runs the kernels of one */

    /* With timers. */
    void (*run_timers)(Backend *backend, const TimerBlock *block);

    /* With visits. Unless it has a device, any thread may call this. */
    void (*run_visits)(Backend *backend, const VisitBlock *block);

    /* NULL unless it has put off compiling. It learns that so many lanes have taken `done` turns
     * more, and have at least `coming` turns ahead. Unless that is none, it compiles if that now
     * pays. If compiling fails it goes on as before, and returns why. */
    const char *(*expect)(Backend *backend, double done, double coming, size_t lanes);
};

typedef struct {
    const char *name;
    bool keeps_checks; /* whether it wants even those that are proved needless */
    /* Why this machine cannot use it, or NULL. */
    const char *(*obstacle)(Arena *arena, const BackendRequest *request);
    /* Fails with STDCLOCK_LIMIT if the program is too much for it, and with STDCLOCK_SYSTEM if a
     * compiler or a device fails. */
    Backend *(*open)(Arena *arena, const BackendRequest *request);
    /* Writes a line for each thing that it can run on. */
    void (*describe)(Text *out);
} BackendKind;

extern const BackendKind SIMD_BACKEND, OPENCL_BACKEND, REFERENCE_BACKEND;

/* For a CPU, whose tasks are the tiles of each strand: the fewest pieces that give each thread one,
 * and as many equal tiles as then keep all threads busy to the end. */
size_t pieces_for_threads(const Kernel *kernel, size_t threads, size_t lanes, size_t paths);
size_t tiles_for_threads(const Kernel *kernel, size_t threads, size_t stride, size_t strands);

/* NULL if there is none of that name. */
const BackendKind *backend_named(const char *name);
void backends_describe(Text *out);
/* The largest GPU, or the one that comes `turn` places after it, going round. False if there is
 * none. */
bool opencl_find_gpu(Arena *arena, size_t turn, size_t *device);
size_t opencl_units(Arena *arena, size_t device);
/* False if the system surely has no GPU. It is quick, where loading the drivers to ask them takes a
 * tenth of a second. */
bool gpu_is_possible(void);
