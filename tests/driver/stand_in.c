/* An OpenCL driver that pretends to have GPUs, for tests and benchmarks on machines with none. PoCL
 * does their work. It is set up through the environment:
 *
 *   STAND_IN_GPUS   their compute units, such as "8,128"; "i" after a number makes one integrated,
 *                   and "s" leaves it with single precision only
 *   STAND_IN_LOG    a file that gets a line for each context, launch, transfer and wait
 *   STAND_IN_FAIL   the number of the call from which all that can fail do
 *   STAND_IN_IDLE   if set, kernels do nothing, so that only the host's work takes time
 *
 * It knows only the calls that stdclock makes, and frees no handle. */
#define CL_TARGET_OPENCL_VERSION 120
#include <CL/cl_icd.h>

#include <dlfcn.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define EXPORTED __attribute__((visibility("default")))

enum { MOST_GPUS = 8, NAME_BYTES = 32 };

typedef struct {
    const cl_icd_dispatch *dispatch;
    void *real; /* PoCL's; or if it is idle, a buffer's memory */
    int gpu;
    char name[NAME_BYTES]; /* of a kernel; of a device, its entry in the list */
} Handle;

static const cl_icd_dispatch DISPATCH;
static Handle platform = {&DISPATCH}, gpus[MOST_GPUS];
static cl_uint gpu_count;
static const cl_icd_dispatch *pocl; /* NULL if it is idle */
static cl_device_id pocl_device;

static void *real(const void *handle) { return ((const Handle *)handle)->real; }

static void *wrap(void *own, const void *parent) {
    Handle *handle = calloc(1, sizeof *handle);
    if (!handle) abort();
    *handle = (Handle){&DISPATCH, own, ((const Handle *)parent)->gpu};
    return handle;
}

__attribute__((format(printf, 2, 3))) static void record(const void *handle, const char *pattern,
                                                         ...) {
    const char *path = getenv("STAND_IN_LOG");
    FILE *log = path ? fopen(path, "a") : NULL;
    if (!log) return;
    va_list arguments;
    va_start(arguments, pattern);
    fprintf(log, "%d ", ((const Handle *)handle)->gpu);
    vfprintf(log, pattern, arguments);
    va_end(arguments);
    fclose(log);
}

static cl_int next_status(void) {
    static long calls;
    const char *first = getenv("STAND_IN_FAIL");
    return first && ++calls >= strtol(first, NULL, 10) ? CL_OUT_OF_RESOURCES : CL_SUCCESS;
}

static cl_int answer(const void *value, size_t length, size_t room, void *out, size_t *written) {
    if (written) *written = length;
    if (out && room < length) return CL_INVALID_VALUE;
    if (out) memcpy(out, value, length);
    return CL_SUCCESS;
}

#define ANSWER(type, value) answer(&(type){value}, sizeof(type), room, out, written)
#define ANSWER_TEXT(text) answer(text, strlen(text) + 1, room, out, written)

static cl_int platform_info(cl_platform_id id, cl_platform_info what, size_t room, void *out,
                            size_t *written) {
    (void)id;
    return ANSWER_TEXT(what == CL_PLATFORM_EXTENSIONS ? "cl_khr_icd"
                       : what == CL_PLATFORM_VERSION  ? "OpenCL 1.2"
                                                      : "StandIn");
}

static cl_int list_devices(cl_platform_id id, cl_device_type type, cl_uint room,
                           cl_device_id *devices, cl_uint *count) {
    (void)id;
    if (count) *count = type & CL_DEVICE_TYPE_GPU ? gpu_count : 0;
    for (cl_uint g = 0; devices && g < gpu_count && g < room; g++) devices[g] = (void *)&gpus[g];
    return type & CL_DEVICE_TYPE_GPU ? CL_SUCCESS : CL_DEVICE_NOT_FOUND;
}

static cl_int device_info(cl_device_id device, cl_device_info what, size_t room, void *out,
                          size_t *written) {
    const char *entry = ((Handle *)device)->name;
    switch (what) {
    case CL_DEVICE_TYPE: return ANSWER(cl_device_type, CL_DEVICE_TYPE_GPU);
    case CL_DEVICE_NAME:
    case CL_DRIVER_VERSION: return ANSWER_TEXT(entry);
    case CL_DEVICE_MAX_COMPUTE_UNITS: return ANSWER(cl_uint, (cl_uint)strtol(entry, NULL, 10));
    case CL_DEVICE_HOST_UNIFIED_MEMORY: return ANSWER(cl_bool, strchr(entry, 'i') != NULL);
    case CL_DEVICE_DOUBLE_FP_CONFIG: return ANSWER(cl_device_fp_config, !strchr(entry, 's'));
    case CL_DEVICE_GLOBAL_MEM_SIZE: return ANSWER(cl_ulong, 8ull << 30);
    case CL_DEVICE_MAX_MEM_ALLOC_SIZE: return ANSWER(cl_ulong, 1ull << 30);
    case CL_DEVICE_MAX_CONSTANT_BUFFER_SIZE: return ANSWER(cl_ulong, 1 << 16);
    default: return CL_INVALID_VALUE;
    }
}

static cl_context new_context(const cl_context_properties *properties, cl_uint count,
                              const cl_device_id *devices,
                              void (*notify)(const char *, const void *, size_t, void *),
                              void *data, cl_int *status) {
    record(*devices, "context\n");
    if ((*status = next_status())) return NULL;
    return wrap(pocl ? pocl->clCreateContext(properties, count, &pocl_device, notify, data, status)
                     : NULL,
                *devices);
}

static cl_command_queue new_queue(cl_context context, cl_device_id device,
                                  cl_command_queue_properties properties, cl_int *status) {
    if ((*status = next_status())) return NULL;
    return wrap(pocl ? pocl->clCreateCommandQueue(real(context), pocl_device, properties, status)
                     : NULL,
                device);
}

static cl_mem new_buffer(cl_context context, cl_mem_flags flags, size_t bytes, void *host,
                         cl_int *status) {
    if ((*status = next_status())) return NULL;
    return wrap(pocl ? (void *)pocl->clCreateBuffer(real(context), flags, bytes, host, status)
                     : calloc(bytes, 1),
                context);
}

static cl_program new_program(cl_context context, cl_uint count, const char **texts,
                              const size_t *lengths, cl_int *status) {
    if ((*status = next_status())) return NULL;
    return wrap(pocl ? pocl->clCreateProgramWithSource(real(context), count, texts, lengths, status)
                     : NULL,
                context);
}

static cl_int build(cl_program program, cl_uint count, const cl_device_id *devices,
                    const char *options, void (*notify)(cl_program, void *), void *data) {
    (void)devices;
    cl_int status = next_status();
    return status || !pocl
               ? status
               : pocl->clBuildProgram(real(program), count, &pocl_device, options, notify, data);
}

static cl_int build_info(cl_program program, cl_device_id device, cl_program_build_info what,
                         size_t room, void *out, size_t *written) {
    (void)program, (void)device, (void)what;
    return ANSWER_TEXT("no log");
}

static cl_kernel new_kernel(cl_program program, const char *name, cl_int *status) {
    if ((*status = next_status())) return NULL;
    Handle *kernel = wrap(pocl ? pocl->clCreateKernel(real(program), name, status) : NULL, program);
    snprintf(kernel->name, sizeof kernel->name, "%s", name);
    return (cl_kernel)kernel;
}

/* PoCL compiles again for each size of work-group, so only one is offered. */
static cl_int kernel_info(cl_kernel kernel, cl_device_id device, cl_kernel_work_group_info what,
                          size_t room, void *out, size_t *written) {
    (void)kernel, (void)device, (void)what;
    return ANSWER(size_t, pocl ? 32 : 256);
}

static cl_int set_argument(cl_kernel kernel, cl_uint number, size_t bytes, const void *value) {
    void *buffer = bytes == sizeof(cl_mem) ? real(*(void *const *)value) : NULL;
    return pocl ? pocl->clSetKernelArg(real(kernel), number, bytes, buffer ? &buffer : value)
                : CL_SUCCESS;
}

static cl_int launch(cl_command_queue queue, cl_kernel kernel, cl_uint dimensions,
                     const size_t *offset, const size_t *size, const size_t *group, cl_uint waits,
                     const cl_event *events, cl_event *event) {
    record(queue, "%s %zu\n", ((Handle *)kernel)->name, size[0] * (dimensions > 1 ? size[1] : 1));
    cl_int status = next_status();
    if (status || !pocl) return status;
    return pocl->clEnqueueNDRangeKernel(real(queue), real(kernel), dimensions, offset, size, group,
                                        waits, events, event);
}

static cl_int write_buffer(cl_command_queue queue, cl_mem buffer, cl_bool blocks, size_t first,
                           size_t bytes, const void *from, cl_uint waits, const cl_event *events,
                           cl_event *event) {
    record(queue, "write %zu\n", bytes);
    cl_int status = next_status();
    if (!status && !pocl) memcpy((char *)real(buffer) + first, from, bytes);
    if (status || !pocl) return status;
    return pocl->clEnqueueWriteBuffer(real(queue), real(buffer), blocks, first, bytes, from, waits,
                                      events, event);
}

/* A read that fails leaves rubbish, as a real one may. */
static cl_int read_buffer(cl_command_queue queue, cl_mem buffer, cl_bool blocks, size_t first,
                          size_t bytes, void *to, cl_uint waits, const cl_event *events,
                          cl_event *event) {
    record(queue, "read %zu\n", bytes);
    cl_int status = next_status();
    if (status) memset(to, 0x5a, bytes);
    else if (!pocl) memcpy(to, (char *)real(buffer) + first, bytes);
    if (status || !pocl) return status;
    return pocl->clEnqueueReadBuffer(real(queue), real(buffer), blocks, first, bytes, to, waits,
                                     events, event);
}

static cl_int flush(cl_command_queue queue) {
    return pocl ? pocl->clFlush(real(queue)) : CL_SUCCESS;
}

static cl_int finish(cl_command_queue queue) {
    record(queue, "wait\n");
    cl_int status = pocl ? pocl->clFinish(real(queue)) : CL_SUCCESS;
    return status ? status : next_status();
}

static cl_int release_buffer(cl_mem buffer) {
    if (pocl) return pocl->clReleaseMemObject(real(buffer));
    free(real(buffer));
    return CL_SUCCESS;
}

static cl_int keep_context(cl_context context) { return (void)context, CL_SUCCESS; }
static cl_int keep_queue(cl_command_queue queue) { return (void)queue, CL_SUCCESS; }
static cl_int keep_program(cl_program program) { return (void)program, CL_SUCCESS; }
static cl_int keep_kernel(cl_kernel kernel) { return (void)kernel, CL_SUCCESS; }

static const cl_icd_dispatch DISPATCH = {
    .clGetPlatformInfo = platform_info,
    .clGetDeviceIDs = list_devices,
    .clGetDeviceInfo = device_info,
    .clCreateContext = new_context,
    .clReleaseContext = keep_context,
    .clCreateCommandQueue = new_queue,
    .clReleaseCommandQueue = keep_queue,
    .clCreateBuffer = new_buffer,
    .clReleaseMemObject = release_buffer,
    .clCreateProgramWithSource = new_program,
    .clRetainProgram = keep_program,
    .clReleaseProgram = keep_program,
    .clBuildProgram = build,
    .clGetProgramBuildInfo = build_info,
    .clCreateKernel = new_kernel,
    .clReleaseKernel = keep_kernel,
    .clSetKernelArg = set_argument,
    .clGetKernelWorkGroupInfo = kernel_info,
    .clFlush = flush,
    .clFinish = finish,
    .clEnqueueReadBuffer = read_buffer,
    .clEnqueueWriteBuffer = write_buffer,
    .clEnqueueNDRangeKernel = launch,
};

static void open_pocl(void) {
    void *library = dlopen("libpocl.so.2", RTLD_NOW);
    void *(*find)(const char *) = library ? dlsym(library, "clGetExtensionFunctionAddress") : NULL;
    clIcdGetPlatformIDsKHR_fn list = find ? find("clIcdGetPlatformIDsKHR") : NULL;
    cl_platform_id own;
    if (!list || list(1, &own, NULL) != CL_SUCCESS) abort();
    pocl = *(const cl_icd_dispatch **)own;
    pocl->clGetDeviceIDs(own, CL_DEVICE_TYPE_ALL, 1, &pocl_device, NULL);
}

static cl_int list_platforms(cl_uint room, cl_platform_id *platforms, cl_uint *count) {
    if (!pocl && !getenv("STAND_IN_IDLE")) open_pocl();
    const char *list = getenv("STAND_IN_GPUS");
    for (gpu_count = 0; list && *list && gpu_count < MOST_GPUS; gpu_count++) {
        int length = (int)strcspn(list, ",");
        gpus[gpu_count] = (Handle){&DISPATCH, .gpu = (int)gpu_count};
        snprintf(gpus[gpu_count].name, NAME_BYTES, "%.*s", length, list);
        list += length + (list[length] == ',');
    }
    if (count) *count = 1;
    if (platforms && room) *platforms = (cl_platform_id)&platform;
    return CL_SUCCESS;
}

EXPORTED void *clGetExtensionFunctionAddress(const char *name) {
    if (!strcmp(name, "clGetPlatformInfo")) return (void *)platform_info;
    return strcmp(name, "clIcdGetPlatformIDsKHR") != 0 ? NULL : (void *)list_platforms;
}
