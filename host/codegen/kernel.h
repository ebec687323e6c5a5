/* The generator: a program as C or OpenCL C source. */
#pragma once

#include "lower/clock/program.h"

typedef enum { TARGET_C, TARGET_OPENCL_CPU, TARGET_OPENCL_GPU } Target;

/* Lanes as ordinary numbers, or bit-sliced. Sliced lanes are used only if the program allows them. */
typedef enum { LANES_AUTO, LANES_NUMBERS, LANES_SLICED } LaneForm;

typedef struct {
    Target target;
    LaneForm form;
    size_t designs; /* how many run together */
    double segment_ticks;
} KernelRequest;

typedef struct {
    const char *source;
    bool sliced, uses_reals;
    size_t tile;    /* the most lanes that one call or work-item takes */
    size_t granule; /* it takes a multiple of this many */
    size_t warp;    /* work-items whose lanes are interleaved */
    size_t private_bytes, constant_bytes;
    double lane_nanoseconds; /* a guess at one lane-tick on one core */
} Kernel;

Kernel kernel_generate(Arena *arena, Program *program, KernelRequest request);
