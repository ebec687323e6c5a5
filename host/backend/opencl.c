/* The `opencl` back end: finds the device, builds the kernel, and launches it. */
#include "backend/opencl.h"

#include <stdlib.h>
#include <unistd.h>

enum { LARGEST_GROUP = 256, MOST_GPU_PRIVATE_BYTES = 16384, MOST_CPU_PRIVATE_BYTES = 1 << 20 };

void opencl_provide(const Opencl *opencl, DeviceBuffer *buffer, const void *words, size_t count) {
    if (!buffer->buffer || count > buffer->words) {
        arena_free(buffer->owner);
        buffer->owner = arena_child(opencl->queue->arena);
        buffer->words = larger(count, smaller(count + count / 4, opencl->backend.largest_words));
        buffer->buffer = queue_buffer(opencl->queue, buffer->owner, NULL, buffer->words);
    }
    if (words) queue_write(opencl->queue, buffer->buffer, 0, count, words);
}

void opencl_set_arguments(const Opencl *opencl, const cl_mem *buffers, size_t buffer_count,
                          const cl_uint *numbers, size_t number_count) {
    for (cl_uint i = 0; i < buffer_count + number_count; i++) {
        cl_int status =
            i < buffer_count
                ? clSetKernelArg(opencl->function, i, sizeof(cl_mem), &buffers[i])
                : clSetKernelArg(opencl->function, i, sizeof(cl_uint), &numbers[i - buffer_count]);
        queue_check(opencl->queue, status, "setting an argument");
    }
}

double opencl_launch(const Opencl *opencl, cl_uint dimensions, const size_t *offset,
                     const size_t *size, size_t group) {
    const Queue *queue = opencl->queue;
    double start = wall_clock();
    cl_int status = clEnqueueNDRangeKernel(queue->queue, opencl->function, dimensions, offset, size,
                                           (size_t[]){group, 1}, 0, NULL, NULL);
    queue_check(queue, status, "starting the kernel");
    queue_check(queue, clFinish(queue->queue), "running the kernel");
    return wall_clock() - start;
}

static const char *lack_of(const Kernel *kernel, const Device *device) {
    size_t most_private = kernel->warp > 1 ? MOST_GPU_PRIVATE_BYTES : MOST_CPU_PRIVATE_BYTES;
    if (kernel->uses_reals && !device->has_doubles)
        return "has no double precision, which this model's real numbers need";
    if (kernel->constant_bytes > device->constant_bytes)
        return "has too little constant memory for this model's tables";
    return kernel->private_bytes > most_private
               ? "has too little private memory for this model's state"
               : NULL;
}

static const char *obstacle(Arena *arena, const BackendRequest *request) {
    return device_obstacle(arena, request->device);
}

static Backend *open_opencl(Arena *arena, const BackendRequest *request) {
    Opencl opencl = {
        .program = request->program, request->pool, queue_open(arena, request->device)};
    const Queue *queue = opencl.queue;
    const Device *device = &queue->device;
    KernelRequest wanted = request->kernel;
    wanted.target = device->is_cpu && !request->gpu_shape ? TARGET_OPENCL_CPU : TARGET_OPENCL_GPU;
    Kernel kernel = opencl.kernel = kernel_generate(arena, request->program, wanted);
    const char *lack = lack_of(&kernel, device);
    if (lack)
        fail(arena, STDCLOCK_LIMIT, "OpenCL device '%s' %s; use --backend simd", device->name,
             lack);

    opencl.function = queue_build(queue, kernel.source, "stdclock_kernel", request->progress);
    opencl.data = queue_buffer(queue, arena, kernel.data, kernel.data_words);
    size_t group = 1;
    cl_int status = clGetKernelWorkGroupInfo(opencl.function, device->id, CL_KERNEL_WORK_GROUP_SIZE,
                                             sizeof group, &group, NULL);
    queue_check(queue, status, "being asked for its limits");
    opencl.largest_group = larger(1, smaller(group, LARGEST_GROUP));
    size_t buffer_bytes = smaller(device->buffer_bytes, device->memory_bytes / 6);
    opencl.backend =
        (Backend){OPENCL_BACKEND.name, .granule = kernel.granule * kernel.warp,
                  .largest_words = smaller(buffer_bytes / sizeof(uint32_t), UINT32_MAX),
                  .wanted_lanes = kernel.warp > 1 ? device->units * 512 * kernel.tile : 0,
                  .device = (ptrdiff_t)request->device};
    static Backend *(*const openers[])(Arena *,
                                       const Opencl *) = {[SCHEDULE_TICKS] = opencl_on_ticks,
                                                          [SCHEDULE_TIMERS] = opencl_on_timers,
                                                          [SCHEDULE_VISITS] = opencl_on_visits};
    Backend *backend = openers[request->program->schedule](arena, &opencl);
    backend->kernel = &((Opencl *)backend)->kernel;
    return backend;
}

bool gpu_is_possible(void) {
    static const char *const nodes[] = {"/dev/dri", "/dev/nvidiactl", "/dev/kfd",
                                        "/dev/dxg", "/dev/mali0",     "/dev/kgsl-3d0"};
    for (size_t i = 0; i < LENGTH(nodes); i++)
        if (!access(nodes[i], F_OK)) return true;
    return getenv("OCL_ICD_VENDORS") || getenv("OCL_ICD_FILENAMES");
}

bool opencl_find_gpu(Arena *arena, size_t *device) {
    Devices devices = find_devices(arena);
    for (*device = 0; *device < devices.count; ++*device)
        if (devices.at[*device].is_gpu) return true;
    return false;
}

static void describe(Text *out) {
    Devices devices = find_devices(out->arena);
    if (!devices.count)
        text_print(out, "opencl     no device: install your GPU's OpenCL driver, or "
                        "pocl-opencl-icd to use the CPU\n");
    EACH (device, devices)
        text_print(out,
                   "opencl     --device %td: %s (%s, %s), %zu compute units, %.1f GB, %s double "
                   "precision\n",
                   device - devices.at, device->name,
                   device->is_gpu   ? "GPU"
                   : device->is_cpu ? "CPU"
                                    : "accelerator",
                   device->platform, device->units, (double)device->memory_bytes / 1e9,
                   device->has_doubles ? "with" : "without");
}

const BackendKind OPENCL_BACKEND = {"opencl", false, obstacle, open_opencl, describe};
