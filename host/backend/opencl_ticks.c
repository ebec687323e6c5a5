/* OpenCL on the schedule of ticks. State stays on the device, and the host does not wait for a
 * launch. */
#include "backend/opencl_ticks.h"

#include <math.h>
#include <stdlib.h>

#include "codegen/cache.h"

/* So many work-items of each unit run side by side, and so take about as long as one. */
enum { WAVE = 256, MOST_STRANDS = 32768 /* of a launch's second dimension */ };

enum { SMALL_BUFFER_WORDS = 1 << 20 };

static void load_lanes(Backend *backend, Arena *arena, const Lanes *lanes) {
    Launcher *launcher = (Launcher *)backend;
    const Queue *queue = launcher->opencl.queue;
    launcher->lanes = *lanes;
    launcher->held = (LaneMemory){0};
    launcher->opencl.buffers = arena;
    launcher->held.parameters =
        queue_buffer(queue, arena, lanes->parameters, lanes->parameter_words);
    launcher->held.columns = queue_buffer(queue, arena, lanes->columns, lanes->column_count);
    launcher->held.states = queue_buffer(queue, arena, NULL, lanes->state_words);
    /* Only the first set has values. Oclgrind loses track of a buffer that is written in part. */
    size_t words = lanes->state_words <= SMALL_BUFFER_WORDS
                       ? lanes->state_words
                       : launcher->opencl.program->state_words * lanes->stride;
    queue_write(queue, launcher->held.states, 0, words, lanes->states);
}

static void fetch(Backend *backend, size_t first, size_t words) {
    Launcher *launcher = (Launcher *)backend;
    queue_read(launcher->opencl.queue, launcher->held.states, first, words,
               launcher->lanes.states + first);
}

static void push(Backend *backend, size_t first, size_t words) {
    Launcher *launcher = (Launcher *)backend;
    queue_write(launcher->opencl.queue, launcher->held.states, first, words,
                launcher->lanes.states + first);
}

static void fetch_sums(Backend *backend, const TickBlock *block) {
    Launcher *launcher = (Launcher *)backend;
    queue_read(launcher->opencl.queue, launcher->held.sums.buffer, 0, block->sum_words,
               block->sums);
}

static void send_ticks(Backend *backend, const TickBlock *block) {
    Launcher *launcher = (Launcher *)backend;
    DeviceBuffer *ticks = &launcher->held.ticks[block->side];
    size_t count = block->tick_words;
    bool in_rows = launcher->opencl.kernel.rows.most_rivals > 0;
    const uint32_t *words = in_rows ? pack_block(launcher, block, &count) : block->ticks;
    opencl_provide(&launcher->opencl, ticks, NULL, count);
    queue_write(launcher->uploads, ticks->buffer, 0, count, words);
    queue_wait(launcher->uploads);
}

/* The time includes what the host did meanwhile, which can only make launches shorter. */
static void wait_for_launches(Backend *backend) {
    Launcher *launcher = (Launcher *)backend;
    queue_wait(launcher->opencl.queue);
    if (launcher->in_flight == 0) return;
    double scale = LAUNCH_SECONDS / (wall_clock() - launcher->started + 1e-9);
    launcher->affordable = launcher->in_flight * fmin(scale, 4);
    launcher->in_flight = 0;
}

/* How a block is cut into launches. */
typedef struct {
    size_t lanes, items; /* of a work-item, and of a strand */
    size_t group, depth; /* work-items of a work-group, and segments of the longest strand */
    double ticks;        /* of a mean segment */
} Grid;

static size_t items_in_a_wave(const Opencl *opencl) {
    return opencl->queue->device.units * (opencl->backend.is_wide ? WAVE : 1);
}

static void start_part(Launcher *launcher, const TickBlock *block, Grid grid, const size_t first[3],
                       const size_t size[3]) {
    const Opencl *opencl = &launcher->opencl;
    const cl_mem buffers[] = {launcher->held.ticks[block->side].buffer,
                              launcher->held.segments.buffer,
                              launcher->held.strands.buffer,
                              launcher->held.columns,
                              launcher->held.parameters,
                              launcher->held.states,
                              launcher->held.sums.buffer,
                              opencl->data};
    const cl_uint numbers[] = {(cl_uint)first[1], (cl_uint)first[2], (cl_uint)size[2],
                               (cl_uint)launcher->lanes.stride, (cl_uint)grid.lanes};
    queue_set_arguments(opencl->queue, opencl->function, buffers, LENGTH(buffers), numbers,
                        LENGTH(numbers));
    queue_start(opencl->queue, opencl->function, 2, (size_t[]){first[0], 0}, size, grid.group);
}

/* Launches take about LAUNCH_SECONDS each. They are cut in time first, so that they stay wide, and
 * then by strands and by work-items. */
static void start_all(Launcher *launcher, const TickBlock *block, Grid grid) {
    enum { ITEM, STRAND, SEGMENT };
    const size_t whole[] = {round_up(grid.items, grid.group), block->strand_count, grid.depth};
    double wave = (double)items_in_a_wave(&launcher->opencl);
    double waves = fmax((double)(whole[ITEM] * whole[STRAND]) / wave, 1);
    double affordable = fmax(launcher->affordable / grid.ticks, 3); /* waves of one segment */
    size_t items = (size_t)fmin(affordable * wave, 1e15);
    size_t most[] = {round_up(items, grid.group), larger(items / whole[ITEM], 1),
                     (size_t)fmax(fmin(affordable / waves, (double)grid.depth), 1)};
    most[STRAND] = equal_part(whole[STRAND], smaller(most[STRAND], MOST_STRANDS));
    most[ITEM] = round_up(equal_part(whole[ITEM], most[ITEM]), grid.group);
    size_t first[3], size[3];
    for (first[SEGMENT] = 0; first[SEGMENT] < whole[SEGMENT]; first[SEGMENT] += most[SEGMENT])
        for (first[STRAND] = 0; first[STRAND] < whole[STRAND]; first[STRAND] += most[STRAND])
            for (first[ITEM] = 0; first[ITEM] < whole[ITEM]; first[ITEM] += most[ITEM]) {
                for (size_t d = 0; d < 3; d++) size[d] = smaller(most[d], whole[d] - first[d]);
                start_part(launcher, block, grid, first, size);
            }
    launcher->in_flight = waves * grid.ticks * (double)grid.depth;
}

/* Of the first segment of each strand, which can be run again since it leaves its starting state
 * alone. */
static double seconds_for_a_segment(Launcher *launcher, const TickBlock *block, Grid grid) {
    grid.depth = 1;
    double start = wall_clock();
    start_all(launcher, block, grid);
    queue_wait(launcher->opencl.queue);
    return wall_clock() - start;
}

static size_t tune_group(Launcher *launcher, const TickBlock *block, Grid grid) {
    const Opencl *opencl = &launcher->opencl;
    Arena *scratch = arena_child(opencl->queue->arena);
    const Device *device = &opencl->queue->device;
    const char *key =
        format(scratch, "%s\n%s\n%.0f\n%s", device->name, device->driver,
               round(log2((double)(grid.items * block->strand_count))), opencl->kernel.source);
    const char *entry = cache_entry(scratch, key, "group");
    Text known;
    size_t best =
        entry && cache_read(scratch, entry, key, &known) ? strtoul(known.at, NULL, 10) : 0;
    if (!best || best > opencl->largest_group) {
        best = grid.group;
        double shortest = INFINITY;
        for (; grid.group <= smaller(opencl->largest_group, grid.items); grid.group *= 2) {
            double seconds = seconds_for_a_segment(launcher, block, grid);
            seconds = fmin(seconds, seconds_for_a_segment(launcher, block, grid));
            if (seconds < shortest) shortest = seconds, best = grid.group;
        }
        Text text = text_new(scratch);
        text_print(&text, "%zu", best);
        if (entry) cache_write(scratch, entry, key, text.at, text.length);
    }
    arena_free(scratch);
    return best;
}

static Grid grid_of(const Launcher *launcher, const TickBlock *block) {
    const Opencl *opencl = &launcher->opencl;
    const Kernel *kernel = &opencl->kernel;
    size_t stride = launcher->lanes.stride, segments = 0;
    Grid grid = {kernel->tile, .group = smaller(kernel->warp, opencl->largest_group)};
    if (!opencl->backend.is_wide) {
        size_t tiles =
            tiles_for_threads(kernel, opencl->queue->device.units, stride, block->strand_count);
        grid.lanes = round_up(divide_up(stride, tiles), kernel->granule);
    }
    grid.items = divide_up(stride, grid.lanes);
    for (size_t s = 0; s < block->strand_count; s++) {
        grid.depth = larger(grid.depth, block->strands[s].count);
        segments += block->strands[s].count;
    }
    grid.ticks = ticks_in_block(block) / (double)segments;
    return grid;
}

static void run_ticks(Backend *backend, const TickBlock *block) {
    enum { TUNING_TICKS = 4096 };
    Launcher *launcher = (Launcher *)backend;
    const Opencl *opencl = &launcher->opencl;
    bool in_rows = opencl->kernel.rows.most_rivals > 0;
    opencl_provide(opencl, &launcher->held.segments,
                   in_rows ? places_in_rows(launcher, block) : block->segments,
                   block->segment_count * WORDS_IN(SegmentPlace));
    opencl_provide(opencl, &launcher->held.strands, block->strands,
                   block->strand_count * WORDS_IN(Strand));
    opencl_provide(opencl, &launcher->held.sums, NULL, block->sum_words);
    Grid grid = grid_of(launcher, block);
    if (!launcher->group && grid.items > grid.group && block->tick_words >= TUNING_TICKS)
        launcher->group = tune_group(launcher, block, grid);
    if (launcher->group && launcher->group <= grid.items) grid.group = launcher->group;
    launcher->started = wall_clock();
    start_all(launcher, block, grid);
    queue_flush(opencl->queue);
}

static size_t pieces_wanted(const Backend *backend, size_t lanes, size_t paths) {
    const Opencl *opencl = (const Opencl *)backend;
    if (!backend->is_wide)
        return pieces_for_threads(&opencl->kernel, opencl->queue->device.units, lanes, paths);
    return divide_up(backend->wanted_lanes, round_up(lanes, backend->granule) * paths);
}

Backend *opencl_on_ticks(Arena *arena, const Opencl *common) {
    Launcher *launcher = NEW(arena, Launcher, 1);
    *launcher = (Launcher){*common,
                           {send_ticks, wait_for_launches, fetch, push, fetch_sums},
                           queue_beside(common->queue),
                           .group = !common->backend.is_wide};
    if (common->backend.is_wide) offer_gathering(launcher);
    Backend *backend = &launcher->opencl.backend;
    backend->load = load_lanes;
    backend->run_ticks = run_ticks;
    backend->pieces_wanted = pieces_wanted;
    backend->remote = &launcher->remote;
    return backend;
}
