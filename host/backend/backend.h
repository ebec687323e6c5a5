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
    /* Make part of `Lanes.states` current on the host, or on the device. NULL where they are one
     * copy. */
    void (*fetch)(Backend *backend, size_t first, size_t words);
    void (*push)(Backend *backend, size_t first, size_t words);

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

/* NULL if there is none of that name. */
const BackendKind *backend_named(const char *name);
void backends_describe(Text *out);
/* The first OpenCL device that is a GPU; false if there is none. */
bool opencl_find_gpu(Arena *arena, size_t *device);
/* False if the system surely has no GPU. It is quick, where loading the drivers to ask them takes a
 * tenth of a second. */
bool gpu_is_possible(void);
