/* OpenCL devices: finding them, asking their limits, and holding their handles in an arena. */
#pragma once

#define CL_TARGET_OPENCL_VERSION 120
#include <CL/cl.h>

#include "base/progress.h"
#include "base/text.h"

typedef struct {
    cl_device_id id;
    const char *name, *platform, *driver;
    bool is_gpu, is_cpu, has_doubles;
    size_t units, memory_bytes, buffer_bytes, constant_bytes;
} Device;

typedef LIST(Device) Devices;

/* All devices of all platforms, numbered as `stdclock devices` shows them. No platform is an empty
 * list. */
Devices find_devices(Arena *arena);

typedef struct {
    Arena *arena;
    Device device;
    cl_context context;
    cl_command_queue queue;
} Queue;

/* What to install or to choose, if there is no such device; otherwise NULL. */
const char *device_obstacle(Arena *arena, size_t device);
/* Fails if there is an obstacle. */
Queue *queue_open(Arena *arena, size_t device);
/* Fails unless `status` is success. */
void queue_check(const Queue *queue, cl_int status, const char *doing);
cl_kernel queue_build(const Queue *queue, const char *source, const char *name, Progress progress);
/* `words` may be NULL. */
cl_mem queue_buffer(const Queue *queue, Arena *owner, const void *words, size_t count);
void queue_write(const Queue *queue, cl_mem buffer, size_t first, size_t count, const void *words);
void queue_read(const Queue *queue, cl_mem buffer, size_t first, size_t count, void *words);
