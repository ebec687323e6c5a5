/* Chooses where each run of a command goes: to the CPU or a GPU, and to which kernel there.
 * All give the same results. */
#include <math.h>
#include <string.h>

#include "model/walk.h"
#include "run/clock/clock_engine.h"

/* A GPU is taken for work that would keep the CPU's threads this long. The first figure allows for
 * loading its driver and building a kernel. */
static const double WORTH_STARTING_SECONDS = 0.6, WORTH_USING_SECONDS = 0.02;
/* The host makes the ticks either way, so the lanes must cost several times as much as that. */
static const double FEWEST_NANOSECONDS_IN_A_TICK = 40;
/* Lanes, over all pieces and replications: fewer leave any GPU idle. And sliced lanes repay their
 * longer ticks only with so many work-items for each unit. */
static const double FEWEST_GPU_LANES = 8192, SLICED_ITEMS_OF_A_UNIT = 64, USUAL_UNITS = 8;
/* Measured: a kernel's guess is for the widest vectors; sorting a lane among those alike; and how
 * many states the lanes with the same parameters are usually in. */
static const double SLOWER_THAN_GUESSED = 2.5, SORTING_NANOSECONDS = 8, STATES_OF_A_KIND = 32;
static const double MOST_BLOCK_TICKS = 1 << 25;
enum { FEW_LANES = 256, WORTH_A_KERNEL_DESIGNS = 1 << 18 };
static const double WORTH_A_KERNEL_TICKS = 1e7;

/* How many lanes could run at once. */
static double width_of(const ClockEngine *own, Workload work) {
    const Clock *clock = own->clock;
    double ticks = work.ticks;
    double piece = fmax(fmax(own->lead, USUAL_LEAD), fmin(clock->segment_ticks, ticks / 32));
    double strands = work.replications * (clock->model->stop ? 1 : fmax(floor(ticks / piece), 1));
    double fitting = MOST_BLOCK_TICKS / clock->program->tick_words / fmax(fmin(piece, ticks), 1);
    return (double)work.lanes * fmin(strands, fitting);
}

/* The most designs whose parameters can differ in one period, as the first few periods show. */
static double count_unlike(const ClockEngine *own) {
    enum { FEW_SLICES = 8 };
    const Model *model = own->clock->model;
    Arena *scratch = arena_child(own->arena);
    double most = 1;
    for (size_t s = 0; s < smaller(model->slices.count, FEW_SLICES); s++) {
        Exprs parameters = {0};
        EACH (column, own->clock->program->columns)
            if (column->role == COLUMN_PARAMETER)
                PUSH(scratch, parameters,
                     in_slice(scratch, model->graph, &model->slices.at[s], column->start));
        Exprs nodes = walk(scratch, parameters.at, parameters.count);
        double count = 1;
        EACH (node, nodes)
            if ((*node)->op == OP_DESIGN)
                count *= (double)model->variables.at[(*node)->index].domain.count;
        most = fmax(most, count);
    }
    arena_free(scratch);
    return most;
}

/* Of all lanes on one core. With periods it may run only those that are unlike. */
static double nanoseconds_in_a_tick(const ClockEngine *own, size_t lanes) {
    double of_a_lane = SLOWER_THAN_GUESSED * own->placed->kernel->lane_nanoseconds;
    double of_all = (double)lanes * of_a_lane;
    if (own->clock->model->slices.count < 2 || own->request.kernel.form != LANES_AUTO)
        return of_all;
    double sorting = (double)lanes * SORTING_NANOSECONDS / own->request.kernel.segment_ticks;
    return fmin(of_all, sorting + count_unlike(own) * STATES_OF_A_KIND * of_a_lane);
}

static bool repays_a_gpu(const ClockEngine *own, Workload work) {
    const Engine *engine = &own->engine;
    double tick_nanoseconds = nanoseconds_in_a_tick(own, work.lanes);
    double seconds = 1e-9 * tick_nanoseconds * work.replications * work.ticks /
                     (double)pool_threads(engine->job->pool);
    bool is_started = own->on_gpu[0] || own->on_gpu[1];
    return seconds > (is_started ? WORTH_USING_SECONDS : WORTH_STARTING_SECONDS) &&
           tick_nanoseconds >= FEWEST_NANOSECONDS_IN_A_TICK &&
           width_of(own, work) >= FEWEST_GPU_LANES;
}

void lose_gpu(ClockEngine *own, const char *why) {
    Job *job = own->engine.job;
    /* What follows a semicolon is advice for those who asked for the device. */
    job_warn(job, "going on with the CPU, because %.*s", (int)strcspn(why, ";"), why);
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
    const char *why = try_backend(own->arena, &OPENCL_BACKEND, request, backend);
    if (!why) return *backend;
    /* A model that is too much for the device is no failure of it. */
    bool has_failed = arena_failure(own->arena)->status != STDCLOCK_LIMIT;
    if (own->may_take_gpu && has_failed) lose_gpu(own, why);
    else if (own->may_take_gpu) own->may_take_gpu = false;
    else if (has_failed) fail(own->arena, STDCLOCK_SYSTEM, "%s", why);
    else *backend = own->placed;
    return *backend;
}

/* Sliced lanes take as long for a few designs as for hundreds. So pilots and late stages get a
 * kernel of their own, once the command is long enough to repay compiling it. */
static Backend *cpu_for(ClockEngine *own, Workload work) {
    const Backend *placed = own->placed;
    if (work.lanes > FEW_LANES || placed->device >= 0 || placed->interprets ||
        placed->kernel->form != LANES_SLICED || own->engine.job->options->lanes != LANES_AUTO)
        return own->placed;
    own->narrow_ticks += work.replications * work.ticks;
    bool is_long = own->narrow_ticks > WORTH_A_KERNEL_TICKS ||
                   own->request.kernel.designs >= WORTH_A_KERNEL_DESIGNS;
    if (own->for_few || !is_long) return own->for_few ? own->for_few : own->placed;
    BackendRequest request = own->request;
    request.kernel.designs = FEW_LANES / 2;
    KernelRequest wanted = request.kernel;
    wanted.target = TARGET_C;
    if (form_of_lanes(own->arena, request.program, wanted) == LANES_SLICED ||
        try_backend(own->arena, &SIMD_BACKEND, request, &own->for_few))
        own->for_few = own->placed;
    return own->for_few;
}

/* A pilot cannot fill a GPU, so it runs on the CPU even if the rest was asked to go there. NULL if
 * the CPU cannot take it, or if the user has named a kernel. */
static Backend *cpu_for_pilot(ClockEngine *own) {
    const Options *options = own->engine.job->options;
    if (options->gpu_shape || options->lanes != LANES_AUTO) return NULL;
    if (!own->for_few) {
        BackendRequest request = own->request;
        request.kernel.designs = smaller(request.kernel.designs, FEW_LANES / 2);
        request.may_put_off = true;
        if (try_backend(own->arena, &SIMD_BACKEND, request, &own->for_few))
            own->for_few = own->placed;
    }
    return own->for_few == own->placed ? NULL : own->for_few;
}

static Backend *backend_for(ClockEngine *own, Workload work) {
    Job *job = own->engine.job;
    if (own->placed->is_wide) {
        Backend *cpu = own->is_expecting ? NULL : cpu_for_pilot(own);
        return cpu ? cpu : gpu_for(own, work, (size_t)own->placed->device);
    }
    size_t device;
    if (!own->may_take_gpu || job->has_lost_gpu || !own->is_expecting || !gpu_is_possible() ||
        !repays_a_gpu(own, work) || !opencl_find_gpu(own->arena, rank_on_node(job), &device))
        return cpu_for(own, work);
    Backend *gpu = gpu_for(own, work, device);
    job->has_used_gpu |= gpu != NULL;
    return gpu ? gpu : own->placed;
}

void clock_expect(Engine *engine, Workload work) {
    ClockEngine *own = (ClockEngine *)engine;
    own->is_expecting = work.lanes > 0;
    clock_use_backend(own, own->is_expecting ? backend_for(own, work) : own->placed);
}

Paths *clock_open(Engine *engine, Arena *arena, Group group, size_t paths) {
    ClockEngine *own = (ClockEngine *)engine;
    if (!own->is_expecting)
        clock_use_backend(own, backend_for(own, (Workload){group.count, (double)paths}));
    bool is_guarded = own->may_take_gpu && engine->backend->device >= 0;
    return (is_guarded ? open_guarded_paths : clock_open_paths)(engine, arena, group, paths);
}
