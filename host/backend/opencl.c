/* The `opencl` back end: finds the device, builds the kernel, and launches it. */
#include "backend/opencl.h"

#include <stdlib.h>
#include <unistd.h>

enum { LARGEST_GROUP = 256, MOST_GPU_PRIVATE_BYTES = 16384, MOST_CPU_PRIVATE_BYTES = 1 << 20 };

void opencl_provide(const Opencl *opencl, DeviceBuffer *buffer, const void *words, size_t count) {
    if (!buffer->buffer || count > buffer->words) {
        arena_free(buffer->owner);
        buffer->owner = arena_child(opencl->buffers);
        buffer->words = larger(count, smaller(count + count / 4, opencl->backend.largest_words));
        buffer->buffer = queue_buffer(opencl->queue, buffer->owner, NULL, buffer->words);
    }
    if (words) queue_write(opencl->queue, buffer->buffer, 0, count, words);
}

double opencl_launch(const Opencl *opencl, cl_uint dimensions, const size_t *offset,
                     const size_t *size, size_t group) {
    double start = wall_clock();
    queue_start(opencl->queue, opencl->function, dimensions, offset, size, group);
    queue_wait(opencl->queue);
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
        .program = request->program, request->pool, queue_open(arena, request->device), arena};
    const Queue *queue = opencl.queue;
    const Device *device = &queue->device;
    KernelRequest wanted = request->kernel;
    wanted.target = device->is_cpu && !request->gpu_shape ? TARGET_OPENCL_CPU : TARGET_OPENCL_GPU;
    Kernel kernel = opencl.kernel = kernel_generate(arena, request->program, wanted);
    const char *lack = lack_of(&kernel, device);
    if (lack)
        fail(arena, STDCLOCK_LIMIT, "OpenCL device '%s' %s; use --backend simd", device->name,
             lack);

    cl_program program = queue_compile(queue, kernel.source, request->progress);
    opencl.function = queue_kernel(queue, program, "stdclock_kernel");
    opencl.data = queue_buffer(queue, arena, kernel.data, kernel.data_words);
    opencl.largest_group = smaller(queue_largest_group(queue, opencl.function), LARGEST_GROUP);
    size_t buffer_bytes = smaller(device->buffer_bytes, device->memory_bytes / 6);
    opencl.backend =
        (Backend){OPENCL_BACKEND.name,
                  .granule = kernel.granule * kernel.warp,
                  .largest_words = smaller(buffer_bytes / sizeof(uint32_t), UINT32_MAX),
                  .wanted_lanes = kernel.warp > 1 ? device->units * 512 * kernel.tile : 0,
                  .device = (ptrdiff_t)request->device,
                  .is_wide = kernel.warp > 1};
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

/* Makers count units differently, so a card with its own memory comes before any that has none. */
static int largest_first(const void *a, const void *b, void *devices) {
    size_t i = *(const size_t *)a, j = *(const size_t *)b;
    const Device *x = (Device *)devices + i, *y = (Device *)devices + j;
    if (x->is_integrated != y->is_integrated) return x->is_integrated ? 1 : -1;
    size_t own = x->units * x->megahertz, other = y->units * y->megahertz;
    if (own != other) return own > other ? -1 : 1;
    if (x->memory_bytes != y->memory_bytes) return x->memory_bytes > y->memory_bytes ? -1 : 1;
    return i < j ? -1 : 1;
}

bool opencl_find_gpu(Arena *arena, size_t turn, size_t *device) {
    Devices devices = find_devices(arena);
    LIST(size_t) gpus = {0};
    for (size_t d = 0; d < devices.count; d++)
        if (devices.at[d].is_gpu) PUSH(arena, gpus, d);
    if (!gpus.count) return false;
    qsort_r(gpus.at, gpus.count, sizeof *gpus.at, largest_first, devices.at);
    *device = gpus.at[turn % gpus.count];
    return true;
}

size_t opencl_units(Arena *arena, size_t device) {
    Arena *scratch = arena_child(arena);
    Devices devices = find_devices(scratch);
    size_t units = device < devices.count ? devices.at[device].units : 1;
    arena_free(scratch);
    return units;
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
