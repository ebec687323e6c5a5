/* The generator: a program as C or OpenCL C source. */
#pragma once

#include "codegen/rows.h"

typedef enum { TARGET_C, TARGET_OPENCL_CPU, TARGET_OPENCL_GPU } Target;

/* How lanes lie in memory. Only the first three can be asked for, and only with ticks. */
typedef enum {
    LANES_AUTO,
    LANES_NUMBERS,
    LANES_SLICED,
    LANES_FAMILIES,
    LANES_RECORDS,  /* with timers */
    LANES_LOCKSTEP, /* the same, and vector lanes take them as far as they can */
} LaneForm;

typedef struct {
    Target target;
    LaneForm form;
    size_t designs; /* how many run together */
    double segment_ticks;
    bool fills_a_gpu; /* whether they would, even with 32 lanes to a work-item */
    bool profiled;    /* whether a program on timers says in `Call.part` what it is doing */
    bool rolled;      /* even if the program is small */
} KernelRequest;

typedef struct {
    const char *source;
    const uint32_t *data; /* its tables, which it takes as an argument */
    size_t data_words;
    LaneForm form;
    bool rolled;          /* whether like steps share their code */
    const char *unsliced; /* why, if sliced lanes were asked for in vain */
    RowPlan rows;         /* how it takes its ticks, if not one by one */
    bool uses_reals;
    bool has_lane_loops; /* that the compiler should vectorise or unroll */
    size_t tile;         /* the most lanes that one call or work-item takes */
    size_t granule;      /* it takes a multiple of this many */
    size_t warp;         /* work-items whose lanes are interleaved */
    size_t private_bytes, constant_bytes;
    double lane_nanoseconds; /* a guess at one lane-tick on one core */
    double compile_seconds;  /* a guess, from the size of the code */
} Kernel;

Kernel kernel_generate(Arena *arena, const Program *program, KernelRequest request);
/* The form that a kernel on ticks would have. */
LaneForm form_of_lanes(Arena *arena, const Program *program, KernelRequest request);
