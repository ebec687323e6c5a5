/* OpenCL on the schedule of ticks. State stays on the device; each block uploads its ticks and
 * downloads its sums. */
#include <math.h>
#include <stdlib.h>

#include "backend/opencl.h"
#include "codegen/cache.h"

typedef struct {
    Opencl opencl;
    Lanes lanes;
    cl_mem parameters, columns, states;
    DeviceBuffer ticks, segments, sums;
    size_t group; /* work-items in a work-group; 0 until it is tuned */
    double item_ticks_per_launch;
} Launcher;

static void load_lanes(Backend *backend, Arena *arena, const Lanes *lanes) {
    Launcher *launcher = (Launcher *)backend;
    const Queue *queue = launcher->opencl.queue;
    launcher->lanes = *lanes;
    launcher->parameters = queue_buffer(queue, arena, lanes->parameters, lanes->parameter_words);
    launcher->columns = queue_buffer(queue, arena, lanes->columns, lanes->column_count);
    launcher->states = queue_buffer(queue, arena, lanes->states, lanes->state_words);
}

static void fetch(Backend *backend, size_t first, size_t words) {
    Launcher *launcher = (Launcher *)backend;
    queue_read(launcher->opencl.queue, launcher->states, first, words,
               launcher->lanes.states + first);
}

static void push(Backend *backend, size_t first, size_t words) {
    Launcher *launcher = (Launcher *)backend;
    queue_write(launcher->opencl.queue, launcher->states, first, words,
                launcher->lanes.states + first);
}

/* Runs the block in launches that grow or shrink towards LAUNCH_SECONDS. A launch has part of one
 * path, or several whole ones. Returns the seconds that it took. */
static double launch(Launcher *launcher, const TickBlock *block, size_t items, size_t group) {
    enum { ITEM, PATH };
    const Opencl *opencl = &launcher->opencl;
    double ticks = (double)block->tick_words / opencl->program->tick_words / (double)block->paths,
           spent = 0;
    items = round_up(items, group);
    for (size_t offset[2] = {0, 0}; offset[PATH] < block->paths;) {
        size_t affordable = (size_t)(launcher->item_ticks_per_launch / ticks);
        size_t allowed = round_up(larger(affordable, group * opencl->queue->device.units), group);
        size_t paths =
            offset[ITEM] ? 1 : smaller(larger(allowed / items, 1), block->paths - offset[PATH]);
        size_t size[2] = {smaller(allowed, items - offset[ITEM]), paths};
        double seconds = opencl_launch(opencl, 2, offset, size, group);
        double done = (double)(size[ITEM] * paths) * ticks,
               scale = LAUNCH_SECONDS / (seconds + 1e-9);
        launcher->item_ticks_per_launch =
            scale < 1 ? done * scale : fmax(launcher->item_ticks_per_launch, done * fmin(scale, 4));
        spent += seconds;
        offset[ITEM] += size[ITEM];
        if (offset[ITEM] == items) offset[ITEM] = 0, offset[PATH] += paths;
    }
    return spent;
}

/* Times each size of work-group on a real block, which can be run again since it leaves its
 * starting state alone. */
static size_t tune_group(Launcher *launcher, const TickBlock *block, size_t items) {
    const Opencl *opencl = &launcher->opencl;
    Arena *scratch = arena_child(opencl->queue->arena);
    const Device *device = &opencl->queue->device;
    const char *key = format(scratch, "%s\n%s\n%.0f\n%s", device->name, device->driver,
                             round(log2((double)(items * block->paths))), opencl->kernel.source);
    const char *entry = cache_entry(scratch, key, "group");
    Text known;
    size_t best =
        entry && cache_read(scratch, entry, key, &known) ? strtoul(known.at, NULL, 10) : 0;
    if (!best || best > opencl->largest_group) {
        best = smaller(opencl->kernel.warp, opencl->largest_group);
        double shortest = INFINITY;
        for (size_t group = best; group <= smaller(opencl->largest_group, items); group *= 2) {
            double seconds = launch(launcher, block, items, group);
            seconds = fmin(seconds, launch(launcher, block, items, group));
            if (seconds < shortest) shortest = seconds, best = group;
        }
        Text text = text_new(scratch);
        text_print(&text, "%zu", best);
        if (entry) cache_write(scratch, entry, key, text.at, text.length);
    }
    arena_free(scratch);
    return best;
}

/* On a CPU device the tiles are equal, and as many for each core. */
static size_t lanes_per_item(const Launcher *launcher, const TickBlock *block) {
    const Kernel *kernel = &launcher->opencl.kernel;
    if (kernel->warp > 1) return kernel->tile;
    size_t stride = launcher->lanes.stride;
    size_t tiles = round_up(divide_up(stride, kernel->tile),
                            block->paths > 1 ? 1 : launcher->opencl.queue->device.units);
    return round_up(divide_up(stride, tiles), kernel->granule);
}

static void run_ticks(Backend *backend, const TickBlock *block) {
    enum { TUNING_TICKS = 4096, PLACE_WORDS = sizeof(SegmentPlace) / sizeof(uint32_t) };
    Launcher *launcher = (Launcher *)backend;
    const Opencl *opencl = &launcher->opencl;
    size_t warp = opencl->kernel.warp, lanes = lanes_per_item(launcher, block);
    size_t items = divide_up(launcher->lanes.stride, lanes);
    opencl_provide(opencl, &launcher->ticks, block->ticks, block->tick_words);
    opencl_provide(opencl, &launcher->segments, block->segments,
                   block->paths * block->segments_per_path * PLACE_WORDS);
    opencl_provide(opencl, &launcher->sums, NULL, block->sum_words);
    const cl_mem buffers[] = {
        launcher->ticks.buffer, launcher->segments.buffer, launcher->columns, launcher->parameters,
        launcher->states,       launcher->sums.buffer,     opencl->data};
    const cl_uint numbers[] = {(cl_uint)block->segments_per_path, (cl_uint)launcher->lanes.stride,
                               (cl_uint)lanes};
    opencl_set_arguments(opencl, buffers, LENGTH(buffers), numbers, LENGTH(numbers));
    if (!launcher->group && items > warp && block->tick_words >= TUNING_TICKS)
        launcher->group = tune_group(launcher, block, items);
    bool is_tuned = launcher->group && launcher->group <= items;
    launch(launcher, block, items,
           is_tuned ? launcher->group : smaller(warp, opencl->largest_group));
    queue_read(opencl->queue, launcher->sums.buffer, 0, block->sum_words, block->sums);
}

Backend *opencl_on_ticks(Arena *arena, const Opencl *common) {
    Launcher *launcher = NEW(arena, Launcher, 1);
    *launcher = (Launcher){*common, .group = common->kernel.warp == 1};
    Backend *backend = &launcher->opencl.backend;
    backend->load = load_lanes;
    backend->run_ticks = run_ticks;
    backend->fetch = fetch;
    backend->push = push;
    return backend;
}
