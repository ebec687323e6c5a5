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
    bool is_integrated; /* whether it shares the host's memory */
    size_t units, megahertz, memory_bytes, buffer_bytes, constant_bytes;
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
/* A second queue in the same context, whose commands do not wait for those of the first. */
Queue *queue_beside(const Queue *first);
/* Fails unless `status` is success. */
void queue_check(const Queue *queue, cl_int status, const char *doing);

cl_program queue_compile(const Queue *queue, const char *source, Progress progress);
cl_kernel queue_kernel(const Queue *queue, cl_program program, const char *name);
size_t queue_largest_group(const Queue *queue, cl_kernel kernel);
/* A kernel takes its buffers, and then its numbers. */
void queue_set_arguments(const Queue *queue, cl_kernel kernel, const cl_mem *buffers,
                         size_t buffer_count, const cl_uint *numbers, size_t number_count);
/* Work-groups lie along the first dimension. */
void queue_start(const Queue *queue, cl_kernel kernel, cl_uint dimensions, const size_t *offset,
                 const size_t *size, size_t group);
void queue_flush(const Queue *queue);
void queue_wait(const Queue *queue);

#define WORDS_IN(type) (sizeof(type) / sizeof(cl_uint))

/* `words` may be NULL. */
cl_mem queue_buffer(const Queue *queue, Arena *owner, const void *words, size_t count);
void queue_write(const Queue *queue, cl_mem buffer, size_t first, size_t count, const void *words);
void queue_read(const Queue *queue, cl_mem buffer, size_t first, size_t count, void *words);
