/* What the files of the `opencl` back end share. */
#pragma once

#include "backend/backend.h"
#include "backend/device.h"

/* A display driver kills a launch after about two seconds. */
#define LAUNCH_SECONDS 0.1

typedef struct {
    Backend backend;
    const Program *program;
    Pool *pool;
    Queue *queue;
    Arena *buffers; /* that owns those which are provided */
    Kernel kernel;
    cl_kernel function;
    cl_mem data;          /* the kernel's tables */
    size_t largest_group; /* of work-items */
} Opencl;

/* Each returns a back end that starts with a copy of `common`. */
Backend *opencl_on_ticks(Arena *arena, const Opencl *common);
Backend *opencl_on_timers(Arena *arena, const Opencl *common);
Backend *opencl_on_visits(Arena *arena, const Opencl *common);

/* A buffer on the device that is replaced when it is too small. */
typedef struct {
    cl_mem buffer;
    size_t words;
    Arena *owner;
} DeviceBuffer;

/* Makes room for so many words, and writes them unless `words` is NULL. */
void opencl_provide(const Opencl *opencl, DeviceBuffer *buffer, const void *words, size_t count);
/* Runs the kernel, and returns the seconds that it took. */
double opencl_launch(const Opencl *opencl, cl_uint dimensions, const size_t *offset,
                     const size_t *size, size_t group);
