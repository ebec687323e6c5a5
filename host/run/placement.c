/* Chooses the back end that a program runs on. */
#include <math.h>

#include "run/engine.h"

typedef struct {
    Arena *arena;
    BackendRequest request;
    const BackendKind *kind;
    Backend *backend;
} Placing;

bool wants_every_check(const EngineRequest *request) {
    return request->backend && request->backend->keeps_checks;
}

static void open_backend(void *data) {
    Placing *placing = data;
    const char *obstacle = placing->kind->obstacle(placing->arena, &placing->request);
    if (obstacle) fail(placing->arena, STDCLOCK_SYSTEM, "%s", obstacle);
    placing->backend = placing->kind->open(placing->arena, &placing->request);
}

/* Returns why that back end cannot serve, or NULL if it is open. Any other failure goes on. */
static const char *try_kind(Placing *placing, const BackendKind *kind) {
    placing->kind = kind;
    if (attempt(placing->arena, open_backend, placing)) return NULL;
    const Failure *failure = arena_failure(placing->arena);
    if (failure->status != STDCLOCK_SYSTEM && failure->status != STDCLOCK_LIMIT)
        fail_again(placing->arena);
    return format(placing->arena, "%s", failure->message);
}

const char *try_backend(Arena *arena, const BackendKind *kind, BackendRequest request,
                        Backend **backend) {
    Placing placing = {arena, request};
    const char *why = try_kind(&placing, kind);
    *backend = placing.backend;
    return why;
}

void warn_of_fallback(Job *job, const BackendKind *taken, const char *why) {
    job_warn(job, "using the %s back end%s, because %s", taken->name,
             taken == &REFERENCE_BACKEND ? ", which is far slower" : "", why);
}

/* Without a GPU the first device is taken. */
static void aim_at_gpu(const Job *job, Placing *placing) {
    if (!opencl_find_gpu(placing->arena, rank_on_node(job), &placing->request.device))
        placing->request.device = 0;
}

static void place_freely(Job *job, Placing *placing) {
    /* Whoever names a form of kernel wants it to run. */
    placing->request.may_put_off = job->options->lanes == LANES_AUTO;
    const char *why = try_kind(placing, &SIMD_BACKEND);
    if (!why) return;
    aim_at_gpu(job, placing);
    if (try_kind(placing, &OPENCL_BACKEND)) {
        placing->kind = &REFERENCE_BACKEND;
        open_backend(placing);
    }
    warn_of_fallback(job, placing->kind, why);
}

static void place_as_asked(Job *job, Placing *placing, const EngineRequest *request) {
    placing->kind = request->backend;
    if (request->backend == &OPENCL_BACKEND) {
        if (isnan(request->device)) aim_at_gpu(job, placing);
        else placing->request.device = (size_t)request->device;
    }
    /* Calendars and streams of jobs need double precision, which many devices lack. A script that
     * asks for OpenCL throughout still runs them. */
    if (request->backend != &OPENCL_BACKEND ||
        placing->request.program->schedule == SCHEDULE_TICKS) {
        open_backend(placing);
        return;
    }
    const char *why = try_kind(placing, &OPENCL_BACKEND);
    if (!why) return;
    job_warn(job, "this ran on the CPU, because %s", why);
    place_freely(job, placing);
}

BackendRequest place_engine(Engine *engine, Arena *arena, const EngineRequest *request,
                            BackendRequest wanted) {
    Job *job = engine->job;
    program_assert_sound(wanted.program);
    wanted.pool = job->pool;
    wanted.progress = job_progress(job);
    wanted.gpu_shape = job->options->gpu_shape;
    wanted.part = request->part;
    wanted.witness = request->witness;
    wanted.kernel.form = job->options->lanes;
    wanted.kernel.rolled = job->options->rolled;
    wanted.kernel.profiled = request->part != NULL;
    wanted.kernel.designs = request->lanes ? request->lanes : request->designs->count;
    Placing placing = {arena, wanted};
    if (request->backend) place_as_asked(job, &placing, request);
    else place_freely(job, &placing);
    engine->backend = placing.backend;
    return wanted;
}

static void warn_of_form(const Engine *engine, const Kernel *kernel, const char *asked) {
    Job *job = engine->job;
    if (!kernel)
        job_warn(job, "--kernel %s is ignored: the reference back end compiles no kernel", asked);
    else if (engine->method->sharing != SHARES_TICKS)
        job_warn(job,
                 "--kernel %s is ignored: it applies to the Standard Clock, and this ran by %s",
                 asked, engine->method->title);
    else if (kernel->unsliced)
        job_warn(job, "--kernel sliced is ignored: the model cannot be sliced, since %s",
                 kernel->unsliced);
}

void warn_of_placement(const Engine *engine, Warp warp) {
    Job *job = engine->job;
    const Options *options = job->options;
    const Backend *backend = engine->backend;
    const Kernel *kernel = backend->kernel;
    if (options->lanes != LANES_AUTO)
        warn_of_form(engine, kernel, options->lanes == LANES_SLICED ? "sliced" : "numbers");
    if (options->gpu_shape && backend->device < 0)
        job_warn(job, "a GPU's shape of --kernel is ignored: it applies to --backend opencl");
    if (!isnan(options->device) && options->backend &&
        backend_named(options->backend) != &OPENCL_BACKEND)
        job_warn(job, "--device is ignored: it applies to --backend opencl");
    if (warp == WARP_ONLINE && !(kernel && kernel->form == LANES_LOCKSTEP))
        job_warn(job, "--warp online is ignored: it applies to small models on the simd back end");
}
