/* OpenCL devices: finding them, asking their limits, and holding their handles in an arena. */
#include "backend/device.h"

#include "backend/building.h"

enum { MOST_PLATFORMS = 32, MOST_DEVICES = 64, NAME_BYTES = 1024 };

static const char *device_text(Arena *arena, cl_device_id id, cl_device_info what) {
    char text[NAME_BYTES] = "";
    clGetDeviceInfo(id, what, sizeof text - 1, text, NULL);
    return format(arena, "%s", text);
}

static cl_ulong device_number(cl_device_id id, cl_device_info what) {
    cl_ulong number = 0;
    clGetDeviceInfo(id, what, sizeof number, &number, NULL);
    return number;
}

static Device describe_device(Arena *arena, cl_device_id id, const char *platform) {
    cl_ulong type = device_number(id, CL_DEVICE_TYPE);
    cl_uint units = 1, megahertz = 1;
    cl_bool is_integrated = CL_FALSE;
    clGetDeviceInfo(id, CL_DEVICE_MAX_CLOCK_FREQUENCY, sizeof megahertz, &megahertz, NULL);
    clGetDeviceInfo(id, CL_DEVICE_HOST_UNIFIED_MEMORY, sizeof is_integrated, &is_integrated, NULL);
    clGetDeviceInfo(id, CL_DEVICE_MAX_COMPUTE_UNITS, sizeof units, &units, NULL);
    return (Device){id,
                    device_text(arena, id, CL_DEVICE_NAME),
                    format(arena, "%s", platform),
                    device_text(arena, id, CL_DRIVER_VERSION),
                    (type & CL_DEVICE_TYPE_GPU) != 0,
                    (type & CL_DEVICE_TYPE_CPU) && !(type & CL_DEVICE_TYPE_GPU),
                    device_number(id, CL_DEVICE_DOUBLE_FP_CONFIG) != 0,
                    is_integrated != CL_FALSE,
                    larger(units, 1),
                    larger(megahertz, 1),
                    device_number(id, CL_DEVICE_GLOBAL_MEM_SIZE),
                    device_number(id, CL_DEVICE_MAX_MEM_ALLOC_SIZE),
                    device_number(id, CL_DEVICE_MAX_CONSTANT_BUFFER_SIZE)};
}

Devices find_devices(Arena *arena) {
    Devices devices = {0};
    cl_platform_id platforms[MOST_PLATFORMS];
    cl_uint platform_count = 0;
    if (clGetPlatformIDs(MOST_PLATFORMS, platforms, &platform_count) != CL_SUCCESS) return devices;
    for (size_t p = 0; p < smaller(platform_count, MOST_PLATFORMS); p++) {
        char platform[NAME_BYTES] = "";
        cl_device_id ids[MOST_DEVICES];
        cl_uint count = 0;
        clGetPlatformInfo(platforms[p], CL_PLATFORM_NAME, sizeof platform - 1, platform, NULL);
        if (clGetDeviceIDs(platforms[p], CL_DEVICE_TYPE_ALL, MOST_DEVICES, ids, &count) !=
            CL_SUCCESS)
            continue;
        for (size_t d = 0; d < smaller(count, MOST_DEVICES); d++)
            PUSH(arena, devices, describe_device(arena, ids[d], platform));
    }
    return devices;
}

void queue_check(const Queue *queue, cl_int status, const char *doing) {
    if (status == CL_SUCCESS) return;
    bool memory = status == CL_MEM_OBJECT_ALLOCATION_FAILURE || status == CL_OUT_OF_RESOURCES ||
                  status == CL_OUT_OF_HOST_MEMORY || status == CL_INVALID_BUFFER_SIZE;
    fail(queue->arena, STDCLOCK_SYSTEM,
         "OpenCL device '%s' %s while %s (error %d); --backend simd does not need it",
         queue->device.name, memory ? "ran out of resources" : "failed", doing, status);
}

static void release_context(void *context) { clReleaseContext(context); }
static void release_program(void *program) { clReleaseProgram(program); }
static void release_kernel(void *kernel) { clReleaseKernel(kernel); }
static void release_buffer(void *buffer) { clReleaseMemObject(buffer); }

static void release_queue(void *queue) {
    clFinish(queue);
    clReleaseCommandQueue(queue);
}

const char *device_obstacle(Arena *arena, size_t device) {
    size_t count = find_devices(arena).count;
    if (!count)
        return "there is no OpenCL device; install your GPU's OpenCL driver (nvidia-opencl-icd, "
               "mesa-opencl-icd or "
               "intel-opencl-icd), or pocl-opencl-icd to use the CPU";
    if (device < count) return NULL;
    return format(arena,
                  "there is no OpenCL device %zu; 'stdclock devices' lists them, from 0 to %zu",
                  device, count - 1);
}

static Queue *with_own_commands(Queue original) {
    Queue *queue = NEW(original.arena, Queue, 1);
    *queue = original;
    cl_int status;
    queue->queue = clCreateCommandQueue(queue->context, queue->device.id, 0, &status);
    queue_check(queue, status, "making a queue");
    arena_defer(queue->arena, release_queue, queue->queue);
    return queue;
}

Queue *queue_open(Arena *arena, size_t device) {
    Devices devices = find_devices(arena);
    if (device >= devices.count) fail(arena, STDCLOCK_SYSTEM, "%s", device_obstacle(arena, device));
    Queue queue = {.arena = arena, .device = devices.at[device]};
    cl_int status;
    queue.context = clCreateContext(NULL, 1, &queue.device.id, NULL, NULL, &status);
    queue_check(&queue, status, "making a context");
    arena_defer(arena, release_context, queue.context);
    return with_own_commands(queue);
}

Queue *queue_beside(const Queue *first) { return with_own_commands(*first); }

cl_program queue_compile(const Queue *queue, const char *source, Progress progress) {
    cl_int status;
    cl_program program = clCreateProgramWithSource(queue->context, 1, &source, NULL, &status);
    queue_check(queue, status, "reading the kernel");
    arena_defer(queue->arena, release_program, program);
    if (build_program(queue->arena, program, queue->device.id, progress) != CL_SUCCESS) {
        size_t size = 0;
        clGetProgramBuildInfo(program, queue->device.id, CL_PROGRAM_BUILD_LOG, 0, NULL, &size);
        char *log = NEW(queue->arena, char, size + 1);
        clGetProgramBuildInfo(program, queue->device.id, CL_PROGRAM_BUILD_LOG, size, log, NULL);
        fail(queue->arena, STDCLOCK_SYSTEM,
             "OpenCL device '%s' could not compile the kernel: %.1000s", queue->device.name, log);
    }
    return program;
}

cl_kernel queue_kernel(const Queue *queue, cl_program program, const char *name) {
    cl_int status;
    cl_kernel kernel = clCreateKernel(program, name, &status);
    queue_check(queue, status, "loading the kernel");
    arena_defer(queue->arena, release_kernel, kernel);
    return kernel;
}

size_t queue_largest_group(const Queue *queue, cl_kernel kernel) {
    size_t group = 1;
    cl_int status = clGetKernelWorkGroupInfo(kernel, queue->device.id, CL_KERNEL_WORK_GROUP_SIZE,
                                             sizeof group, &group, NULL);
    queue_check(queue, status, "being asked for its limits");
    return larger(group, 1);
}

void queue_set_arguments(const Queue *queue, cl_kernel kernel, const cl_mem *buffers,
                         size_t buffer_count, const cl_uint *numbers, size_t number_count) {
    for (cl_uint i = 0; i < buffer_count + number_count; i++) {
        cl_int status = i < buffer_count ? clSetKernelArg(kernel, i, sizeof(cl_mem), &buffers[i])
                                         : clSetKernelArg(kernel, i, sizeof(cl_uint),
                                                          &numbers[i - buffer_count]);
        queue_check(queue, status, "setting an argument");
    }
}

void queue_start(const Queue *queue, cl_kernel kernel, cl_uint dimensions, const size_t *offset,
                 const size_t *size, size_t group) {
    cl_int status = clEnqueueNDRangeKernel(queue->queue, kernel, dimensions, offset, size,
                                           (size_t[]){group, 1}, 0, NULL, NULL);
    queue_check(queue, status, "starting the kernel");
}

void queue_flush(const Queue *queue) {
    queue_check(queue, clFlush(queue->queue), "starting the kernel");
}

void queue_wait(const Queue *queue) {
    queue_check(queue, clFinish(queue->queue), "running the kernel");
}

cl_mem queue_buffer(const Queue *queue, Arena *owner, const void *words, size_t count) {
    cl_int status;
    cl_mem buffer = clCreateBuffer(queue->context, CL_MEM_READ_WRITE,
                                   larger(count, 1) * sizeof(cl_uint), NULL, &status);
    queue_check(queue, status, "making a buffer");
    arena_defer(owner, release_buffer, buffer);
    if (words) queue_write(queue, buffer, 0, count, words);
    return buffer;
}

void queue_write(const Queue *queue, cl_mem buffer, size_t first, size_t count, const void *words) {
    if (count)
        queue_check(queue,
                    clEnqueueWriteBuffer(queue->queue, buffer, CL_TRUE, first * sizeof(cl_uint),
                                         count * sizeof(cl_uint), words, 0, NULL, NULL),
                    "taking data");
}

void queue_read(const Queue *queue, cl_mem buffer, size_t first, size_t count, void *words) {
    if (count)
        queue_check(queue,
                    clEnqueueReadBuffer(queue->queue, buffer, CL_TRUE, first * sizeof(cl_uint),
                                        count * sizeof(cl_uint), words, 0, NULL, NULL),
                    "giving back results");
}
