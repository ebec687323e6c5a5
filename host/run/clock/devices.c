/* Chooses where each run of a command goes: to the CPU or a GPU, and to which of the GPU's kernels.
 * All give the same results. */
#include <math.h>

#include "run/clock/clock_engine.h"

/* A GPU is taken for work that would keep the CPU's threads this long. The first figure allows for
 * loading its driver and building a kernel. */
static const double WORTH_STARTING_SECONDS = 0.6, WORTH_USING_SECONDS = 0.02;
/* The host makes the ticks either way, so the lanes must cost several times as much as that. */
static const double FEWEST_NANOSECONDS_IN_A_TICK = 25;
/* Lanes, over all pieces and replications: fewer leave any GPU idle. And sliced lanes repay their
 * longer ticks only with so many work-items for each unit. */
static const double FEWEST_GPU_LANES = 8192, SLICED_ITEMS_OF_A_UNIT = 64, USUAL_UNITS = 8;
static const double MOST_BLOCK_TICKS = 1 << 25;

/* How many lanes could run at once. */
static double width_of(const ClockEngine *own, Workload work) {
    const Clock *clock = own->clock;
    double ticks = work.ticks;
    double piece = fmax(fmax(own->lead, USUAL_LEAD), fmin(clock->segment_ticks, ticks / 32));
    double strands = work.replications * (clock->model->stop ? 1 : fmax(floor(ticks / piece), 1));
    double fitting = MOST_BLOCK_TICKS / clock->program->tick_words / fmax(fmin(piece, ticks), 1);
    return (double)work.lanes * fmin(strands, fitting);
}

static bool repays_a_gpu(const ClockEngine *own, Workload work) {
    const Engine *engine = &own->engine;
    const Kernel *kernel = own->placed->kernel;
    double tick_nanoseconds = (double)work.lanes * kernel->lane_nanoseconds;
    double seconds = 1e-9 * tick_nanoseconds * work.replications * work.ticks /
                     (double)pool_threads(engine->job->pool);
    bool is_started = own->on_gpu[0] || own->on_gpu[1];
    return seconds > (is_started ? WORTH_USING_SECONDS : WORTH_STARTING_SECONDS) &&
           tick_nanoseconds >= FEWEST_NANOSECONDS_IN_A_TICK &&
           width_of(own, work) >= FEWEST_GPU_LANES;
}

void lose_gpu(ClockEngine *own, const char *why) {
    Job *job = own->engine.job;
    job_warn(job, "going on with the CPU, because %s", why);
    job->has_lost_gpu = true;
    job->has_used_gpu = false;
    clock_use_backend(own, own->placed);
}

/* NULL if it cannot be opened. */
static Backend *gpu_for(ClockEngine *own, Workload work, size_t device) {
    Job *job = own->engine.job;
    double units = (double)opencl_units(own->arena, device);
    bool is_wide = width_of(own, work) >= 32 * SLICED_ITEMS_OF_A_UNIT * fmax(units, USUAL_UNITS);
    /* A form that the user names serves both. So does the wide one, if it is not sliced. */
    Backend **backend = &own->on_gpu[is_wide || job->options->lanes != LANES_AUTO];
    if (!*backend && own->on_gpu[1] && own->on_gpu[1]->kernel->form != LANES_SLICED)
        *backend = own->on_gpu[1];
    if (*backend) return *backend;
    BackendRequest request = own->request;
    request.device = device;
    request.kernel.fills_a_gpu = is_wide;
    const char *why = try_device(own->arena, request, backend);
    if (why && own->may_take_gpu) lose_gpu(own, why);
    else if (why) fail(own->arena, STDCLOCK_SYSTEM, "%s", why);
    return *backend;
}

static Backend *backend_for(ClockEngine *own, Workload work) {
    Job *job = own->engine.job;
    if (own->placed->is_wide) return gpu_for(own, work, (size_t)own->placed->device);
    size_t device;
    if (!own->may_take_gpu || job->has_lost_gpu || !repays_a_gpu(own, work) || !gpu_is_possible() ||
        !opencl_find_gpu(own->arena, rank_on_node(job), &device))
        return own->placed;
    Backend *gpu = gpu_for(own, work, device);
    job->has_used_gpu |= gpu != NULL;
    return gpu ? gpu : own->placed;
}

void clock_expect(Engine *engine, Workload work) {
    ClockEngine *own = (ClockEngine *)engine;
    own->is_expecting = work.lanes > 0;
    if (own->is_expecting) clock_use_backend(own, backend_for(own, work));
}

Paths *clock_open(Engine *engine, Arena *arena, Group group, size_t paths) {
    ClockEngine *own = (ClockEngine *)engine;
    if (!own->is_expecting)
        clock_use_backend(own, backend_for(own, (Workload){group.count, (double)paths}));
    bool is_guarded = own->may_take_gpu && engine->backend != own->placed;
    return (is_guarded ? open_guarded_paths : clock_open_paths)(engine, arena, group, paths);
}
