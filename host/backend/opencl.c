/* The `opencl` back end. State stays on the device; each block uploads its ticks and downloads its sums. */
#include <math.h>
#include <stdlib.h>
#include <unistd.h>

#include "backend/backend.h"
#include "backend/device.h"
#include "codegen/cache.h"

/* A display driver kills a launch after about two seconds. */
static const double LAUNCH_SECONDS = 0.1;
enum { LARGEST_GROUP = 256, MOST_GPU_PRIVATE_BYTES = 16384, MOST_CPU_PRIVATE_BYTES = 1 << 20 };

typedef struct {
    cl_mem buffer;
    size_t words;
    Arena *owner;
} Growing;

typedef struct {
    Backend backend;
    Queue *queue;
    Kernel kernel;
    cl_kernel function;
    uint32_t tick_words;
    Lanes lanes;
    cl_mem parameters, columns, states;
    Growing ticks, segments, sums;
    size_t group, largest_group; /* work-items in a work-group; `group` is 0 until it is tuned */
    double item_ticks_per_launch;
} Opencl;

static void load_lanes(Backend *backend, Arena *arena, const Lanes *lanes) {
    Opencl *opencl = (Opencl *)backend;
    opencl->lanes = *lanes;
    opencl->parameters = queue_buffer(opencl->queue, arena, lanes->parameters, lanes->parameter_words);
    opencl->columns = queue_buffer(opencl->queue, arena, lanes->columns, lanes->column_count);
    opencl->states = queue_buffer(opencl->queue, arena, lanes->states, lanes->state_words);
}

static void fetch(Backend *backend, size_t first, size_t words) {
    Opencl *opencl = (Opencl *)backend;
    queue_read(opencl->queue, opencl->states, first, words, opencl->lanes.states + first);
}

static void push(Backend *backend, size_t first, size_t words) {
    Opencl *opencl = (Opencl *)backend;
    queue_write(opencl->queue, opencl->states, first, words, opencl->lanes.states + first);
}

static void provide(Opencl *opencl, Growing *growing, const void *words, size_t count) {
    if (!growing->buffer || count > growing->words) {
        arena_free(growing->owner);
        growing->owner = arena_child(opencl->queue->arena);
        growing->words = larger(count, smaller(count + count / 4, opencl->backend.largest_words));
        growing->buffer = queue_buffer(opencl->queue, growing->owner, NULL, growing->words);
    }
    if (words) queue_write(opencl->queue, growing->buffer, 0, count, words);
}

static void set_arguments(Opencl *opencl, const Block *block, size_t lanes_per_item) {
    cl_uint segments = (cl_uint)block->segments_per_leg, stride = (cl_uint)opencl->lanes.stride,
            lanes = (cl_uint)lanes_per_item;
    const void *values[] = {&opencl->ticks.buffer,
                            &opencl->segments.buffer,
                            &segments,
                            &opencl->columns,
                            &opencl->parameters,
                            &opencl->states,
                            &opencl->sums.buffer,
                            &stride,
                            &lanes};
    for (cl_uint i = 0; i < LENGTH(values); i++) {
        bool number = values[i] == &segments || values[i] == &stride || values[i] == &lanes;
        queue_check(opencl->queue,
                    clSetKernelArg(opencl->function, i, number ? sizeof(cl_uint) : sizeof(cl_mem), values[i]),
                    "setting an argument");
    }
}

/* Runs the block in launches that grow or shrink towards LAUNCH_SECONDS. Returns the seconds that it took. */
static double launch(Opencl *opencl, const Block *block, size_t items, size_t group) {
    const Queue *queue = opencl->queue;
    double began = wall_clock(), ticks = (double)block->tick_words / opencl->tick_words / (double)block->legs;
    items = round_up(items, group);
    for (size_t offset[2] = {0, 0}; offset[1] < block->legs;) {
        size_t allowed =
            round_up(larger((size_t)(opencl->item_ticks_per_launch / ticks), group * queue->device.units), group);
        size_t size[2] = {smaller(allowed, items - offset[0]),
                          offset[0] ? 1 : smaller(larger(allowed / items, 1), block->legs - offset[1])};
        double start = wall_clock();
        queue_check(queue,
                    clEnqueueNDRangeKernel(queue->queue, opencl->function, 2, offset, size, (size_t[]){group, 1}, 0,
                                           NULL, NULL),
                    "starting the kernel");
        queue_check(queue, clFinish(queue->queue), "running the kernel");
        double done = (double)(size[0] * size[1]) * ticks, scale = LAUNCH_SECONDS / (wall_clock() - start + 1e-9);
        opencl->item_ticks_per_launch =
            scale < 1 ? done * scale : fmax(opencl->item_ticks_per_launch, done * fmin(scale, 4));
        if ((offset[0] += size[0]) == items) offset[0] = 0, offset[1] += size[1];
    }
    return wall_clock() - began;
}

/* Times each size of work-group on a real block, which can be run again since it leaves its starting state alone. */
static size_t tune_group(Opencl *opencl, const Block *block, size_t items) {
    Arena *scratch = arena_child(opencl->queue->arena);
    const Device *device = &opencl->queue->device;
    const char *key = format(scratch, "%s\n%s\n%.0f\n%s", device->name, device->driver,
                             round(log2((double)(items * block->legs))), opencl->kernel.source);
    const char *entry = cache_entry(scratch, key, "group");
    Text known;
    size_t best = entry && cache_read(scratch, entry, key, &known) ? strtoul(known.at, NULL, 10) : 0;
    if (!best || best > opencl->largest_group) {
        best = smaller(opencl->kernel.warp, opencl->largest_group);
        double shortest = INFINITY;
        for (size_t group = best; group <= smaller(opencl->largest_group, items); group *= 2) {
            double seconds = launch(opencl, block, items, group);
            seconds = fmin(seconds, launch(opencl, block, items, group));
            if (seconds < shortest) shortest = seconds, best = group;
        }
        Text text = text_new(scratch);
        text_print(&text, "%zu", best);
        if (entry) cache_write(scratch, entry, key, text.at, text.length);
    }
    arena_free(scratch);
    return best;
}

static void run_block(Backend *backend, const Block *block) {
    enum { TUNING_TICKS = 4096 };
    Opencl *opencl = (Opencl *)backend;
    const Kernel *kernel = &opencl->kernel;
    size_t stride = opencl->lanes.stride, lanes = kernel->tile;
    if (kernel->warp == 1) /* equal tiles, as many for each core */
        lanes = round_up(
            divide_up(stride, round_up(divide_up(stride, lanes), block->legs > 1 ? 1 : opencl->queue->device.units)),
            kernel->granule);
    size_t items = divide_up(stride, lanes);
    provide(opencl, &opencl->ticks, block->ticks, block->tick_words);
    provide(opencl, &opencl->segments, block->segments,
            block->legs * block->segments_per_leg * sizeof(SegmentPlace) / sizeof(uint32_t));
    provide(opencl, &opencl->sums, NULL, block->sum_words);
    set_arguments(opencl, block, lanes);
    if (!opencl->group && items > kernel->warp && block->tick_words >= TUNING_TICKS)
        opencl->group = tune_group(opencl, block, items);
    launch(opencl, block, items,
           opencl->group && opencl->group <= items ? opencl->group : smaller(kernel->warp, opencl->largest_group));
    queue_read(opencl->queue, opencl->sums.buffer, 0, block->sum_words, block->sums);
}

static void check_fit(Arena *arena, const Kernel *kernel, const Device *device) {
    const char *lack =
        kernel->uses_reals && !device->has_doubles ? "has no double precision, which this model's real numbers need"
        : kernel->constant_bytes > device->constant_bytes ? "has too little constant memory for this model's tables"
        : kernel->private_bytes > (kernel->warp > 1 ? MOST_GPU_PRIVATE_BYTES : MOST_CPU_PRIVATE_BYTES)
            ? "has too little private memory for this model's state"
            : NULL;
    if (lack) fail(arena, STDCLOCK_LIMIT, "OpenCL device '%s' %s; use --backend simd", device->name, lack);
}

static Backend *open_opencl(Arena *arena, const BackendRequest *request) {
    Opencl *opencl = NEW(arena, Opencl, 1);
    const Queue *queue = opencl->queue = queue_open(arena, request->device);
    const Device *device = &queue->device;
    KernelRequest wanted = request->request;
    wanted.target = device->is_cpu && !request->gpu_shape ? TARGET_OPENCL_CPU : TARGET_OPENCL_GPU;
    const Kernel *kernel = &opencl->kernel;
    opencl->kernel = kernel_generate(arena, request->program, wanted);
    check_fit(arena, kernel, device);
    opencl->function = queue_build(queue, kernel->source, "stdclock_kernel");
    queue_check(queue,
                clGetKernelWorkGroupInfo(opencl->function, device->id, CL_KERNEL_WORK_GROUP_SIZE, sizeof(size_t),
                                         &opencl->largest_group, NULL),
                "being asked for its limits");
    opencl->largest_group = larger(1, smaller(opencl->largest_group, LARGEST_GROUP));
    opencl->group = kernel->warp == 1;
    opencl->tick_words = request->program->tick_words;
    size_t words = smaller(smaller(device->buffer_bytes, device->memory_bytes / 6) / sizeof(uint32_t), UINT32_MAX);
    size_t wanted_lanes = kernel->warp > 1 ? device->units * 512 * kernel->tile : 0;
    opencl->backend =
        (Backend){"opencl", kernel->granule * kernel->warp, words, wanted_lanes, load_lanes, run_block, fetch, push};
    return &opencl->backend;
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
        text_print(out, "opencl     no device: install your GPU's OpenCL driver, or pocl-opencl-icd to use the CPU\n");
    EACH (device, devices)
        text_print(out, "opencl     --device %td: %s (%s, %s), %zu compute units, %.1f GB, %s double precision\n",
                   device - devices.at, device->name,
                   device->is_gpu   ? "GPU"
                   : device->is_cpu ? "CPU"
                                    : "accelerator",
                   device->platform, device->units, (double)device->memory_bytes / 1e9,
                   device->has_doubles ? "with" : "without");
}

const BackendKind OPENCL_BACKEND = {"opencl", false, open_opencl, describe};
