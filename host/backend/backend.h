/* A back end runs a program's lanes through blocks of the stream. */
#pragma once

#include "base/pool.h"
#include "codegen/kernel.h"

/* Offsets, in words, of what one segment reads and writes. kernels/entry.h has the same record. */
typedef struct {
    uint32_t tick, ticks, columns, from, to, sums;
} SegmentPlace;

/* The lanes of one group of designs. Each column has `stride` words; lanes past `count` are padding. */
typedef struct {
    size_t count, stride;
    const uint32_t *parameters;
    size_t parameter_words;
    const uint32_t *columns; /* for each slice, the column of each parameter */
    size_t column_count;
    uint32_t *states; /* several sets of state columns; the first holds the start */
    size_t state_words;
} Lanes;

/* Legs are independent of each other. The segments of one leg run in order. */
typedef struct {
    const uint32_t *ticks;
    size_t tick_words;
    const SegmentPlace *segments;
    size_t legs, segments_per_leg;
    uint32_t *sums;
    size_t sum_words;
} Block;

typedef struct {
    Program *program;
    Pool *pool;
    KernelRequest request;
    size_t device;
    bool gpu_shape; /* gives any OpenCL device the kernel that a GPU gets */
} BackendRequest;

typedef struct Backend Backend;

struct Backend {
    const char *name;
    size_t granule;       /* the stride is a multiple of this */
    size_t largest_words; /* of one buffer */
    size_t wanted_lanes;  /* in one group, to keep it busy */
    /* Takes the lanes, until `arena` is freed. */
    void (*load)(Backend *backend, Arena *arena, const Lanes *lanes);
    /* Fills the block's sums. */
    void (*run)(Backend *backend, const Block *block);
    /* Make part of `Lanes.states` current on the host, or on the device. NULL where they are one copy. */
    void (*fetch)(Backend *backend, size_t first, size_t words);
    void (*push)(Backend *backend, size_t first, size_t words);
};

typedef struct {
    const char *name;
    bool keeps_checks;
    /* Fails, saying why, if it cannot run this program here. */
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
/* False if the system surely has no GPU. It is quick, where loading the drivers to ask them takes a tenth of a second.
 */
bool gpu_is_possible(void);

/* The first check that fails for one lane in one leg, found by the interpreter. The state that the leg started from
 * must be current on the host. */
typedef struct {
    const Check *check;
    double values[3];
    size_t segment; /* within the leg */
    uint32_t tick;
} Fault;

Fault reference_find_fault(Arena *arena, Program *program, const Lanes *lanes, const Block *block, size_t leg,
                           size_t lane);
