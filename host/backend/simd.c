/* The `simd` back end: generated C, compiled for this CPU, with tiles shared among threads. */
#include <sched.h>
#include <stdatomic.h>

#include "backend/alike.h"
#include "backend/tiles.h"
#include "base/buffer.h"
#include "codegen/compiler.h"

/* A tile lives on the stack of its thread. */
enum { MOST_STACK_BYTES = 1 << 20 };

/* A kernel that compiles faster than this is never put off. */
static const double WORTH_PUTTING_OFF_SECONDS = 1.5;
/* What the interpreter takes for an operation, and for each lane that shares one. */
static const double OPERATION_SECONDS = 10e-9, LANE_SECONDS = 0.4e-9;

typedef void VisitFunction(double *memory, const VisitCall *call);

typedef struct {
    Backend backend;
    Arena *arena;
    BackendRequest request;
    Kernel kernel;

    /* While compiling is put off. */
    Backend *interpreter;
    double lane_cost, tile_cost; /* of a turn, in operations */
    double interpreted_seconds;

    TickFunction *tick_function;
    Lanes lanes;
    const TickBlock *block;
    size_t tiles, legs;       /* of each strand */
    atomic_size_t *legs_done; /* of each tile of each strand */
    Buffer progress;
    Alike *alike; /* may be NULL */

    CallFunction *timer_function;
    TileRunner runner;

    VisitFunction *visit_function;
} Simd;

static void load_lanes(Backend *backend, Arena *arena, const Lanes *lanes) {
    Simd *simd = (Simd *)backend;
    simd->lanes = *lanes;
    const BackendRequest *request = &simd->request;
    /* Whoever names a form of kernel wants every lane run. */
    simd->alike = request->kernel.form == LANES_AUTO
                      ? alike_new(arena, request->pool, request->program, &simd->kernel, lanes)
                      : NULL;
    if (simd->interpreter) simd->interpreter->load(simd->interpreter, arena, lanes);
}

static void run_segments(const Simd *simd, size_t tile, Strand some) {
    const TickBlock *block = simd->block;
    const Lanes *lanes = &simd->lanes;
    size_t granule = simd->kernel.granule, granules = lanes->stride / granule;
    size_t first = tile * granules / simd->tiles * granule;
    size_t end = (tile + 1) * granules / simd->tiles * granule;
    simd->tick_function(block->ticks, block->segments + some.first, some.count, lanes->columns,
                        lanes->parameters, lanes->states, block->sums, simd->kernel.data,
                        lanes->stride, first, (int)(end - first));
}

/* Tasks are handed out in order, so the leg before this one has begun, and has seldom not ended. */
static void run_leg(void *data, size_t task, size_t worker) {
    (void)worker;
    const Simd *simd = data;
    size_t tracks = simd->block->strand_count * simd->tiles, track = task % tracks;
    size_t leg = task / tracks;
    Strand strand = simd->block->strands[track / simd->tiles];
    uint32_t first = (uint32_t)(leg * strand.count / simd->legs);
    uint32_t end = (uint32_t)((leg + 1) * strand.count / simd->legs);
    while (leg && simd->legs_done[track] < leg) sched_yield();
    run_segments(simd, track % simd->tiles, (Strand){strand.first + first, end - first});
    if (simd->legs > 1) simd->legs_done[track] = leg + 1;
}

/* Tiles differ in cost. Where each thread has only a few, they take them a leg at a time, and so
 * end together. */
static void plan_legs(Simd *simd, size_t threads, double nanoseconds) {
    enum { TASKS_OF_A_THREAD = 64, SHORTEST_LEG_NANOSECONDS = 200000 };
    size_t tracks = simd->block->strand_count * simd->tiles;
    simd->legs = 1;
    if (threads == 1 || tracks <= threads) return;
    size_t worthwhile = (size_t)(nanoseconds / (double)tracks / SHORTEST_LEG_NANOSECONDS);
    simd->legs = larger(1, smaller(TASKS_OF_A_THREAD * threads / tracks, worthwhile));
    if (simd->legs == 1) return;
    simd->legs_done = buffer_provide(simd->arena, &simd->progress, tracks, sizeof *simd->legs_done);
    for (size_t track = 0; track < tracks; track++) simd->legs_done[track] = 0;
}

static void run_ticks(Backend *backend, const TickBlock *block) {
    Simd *simd = (Simd *)backend;
    if (simd->interpreter) {
        simd->interpreter->run_ticks(simd->interpreter, block);
        return;
    }
    if (simd->alike && alike_run(simd->alike, simd->tick_function, block)) return;
    size_t stride = simd->lanes.stride, threads = pool_threads(simd->request.pool);
    simd->block = block;
    simd->tiles = tiles_for_threads(&simd->kernel, threads, stride, block->strand_count);
    double nanoseconds = ticks_in_block(block) * (double)stride * simd->kernel.lane_nanoseconds;
    plan_legs(simd, threads, nanoseconds);
    pool_run(simd->request.pool, simd->legs * block->strand_count * simd->tiles, nanoseconds,
             run_leg, simd);
}

static size_t pieces_wanted(const Backend *backend, size_t lanes, size_t paths) {
    const Simd *simd = (const Simd *)backend;
    return pieces_for_threads(&simd->kernel, pool_threads(simd->request.pool), lanes, paths);
}

static CallOutcome run_call(void *simd, Call *call, size_t worker) {
    (void)worker;
    return ((Simd *)simd)->timer_function(call);
}

static void run_timers(Backend *backend, const TimerBlock *block) {
    Simd *simd = (Simd *)backend;
    if (simd->interpreter) simd->interpreter->run_timers(simd->interpreter, block);
    else run_tiles(&simd->runner, block);
}

static void run_visits(Backend *backend, const VisitBlock *block) {
    for (size_t c = 0; c < block->count; c++)
        ((Simd *)backend)->visit_function(block->memory, &block->calls[c]);
}

/* Runs the compiled kernel from now on. */
static void take_up(Simd *simd, AnyFunction *entry) {
    if (simd->request.program->schedule == SCHEDULE_TICKS) {
        simd->tick_function = (TickFunction *)entry;
    } else if (simd->request.program->schedule == SCHEDULE_VISITS) {
        simd->visit_function = (VisitFunction *)entry;
    } else {
        CallFunction *functions[2] = {NULL, NULL};
        ((void (*)(CallFunction **))entry)(functions);
        simd->timer_function = functions[0];
        simd->runner = tile_runner_new(simd->arena, &simd->request);
        simd->runner.run = run_call;
        simd->runner.data = simd;
        simd->runner.lockstep = functions[1];
        simd->runner.kernel_data = simd->kernel.data;
    }
    simd->interpreter = NULL;
    simd->backend.name = SIMD_BACKEND.name;
    simd->backend.interprets = false;
    simd->backend.expect = NULL;
}

static void compile(void *data) {
    Simd *simd = data;
    take_up(simd, compile_kernel(simd->arena, &simd->kernel, simd->request.progress));
}

static double seconds_to_interpret_a_turn(const Simd *simd, size_t lanes) {
    double timed = simd->request.program->has_leader ? 1 : (double)lanes;
    return simd->lane_cost * timed * OPERATION_SECONDS +
           simd->tile_cost * (OPERATION_SECONDS + (double)lanes * LANE_SECONDS);
}

/* It compiles once it is plain that interpreting would take as long. So even where the length of
 * the work is unknown, it takes about twice the time of the better choice at most. */
static const char *expect(Backend *backend, double done, double coming, size_t lanes) {
    Simd *simd = (Simd *)backend;
    double turn_seconds = seconds_to_interpret_a_turn(simd, lanes);
    simd->interpreted_seconds += done * turn_seconds;
    bool pays = coming > 0 &&
                simd->interpreted_seconds + coming * turn_seconds >= simd->kernel.compile_seconds;
    if (!pays || attempt(simd->arena, compile, simd)) return NULL;
    const Failure *failure = arena_failure(simd->arena);
    if (failure->status != STDCLOCK_SYSTEM) fail_again(simd->arena);
    backend->expect = NULL;
    return failure->message;
}

static void put_off(Simd *simd) {
    const Program *program = simd->request.program;
    simd->interpreter = REFERENCE_BACKEND.open(simd->arena, &simd->request);
    simd->lane_cost =
        program_turn_cost(simd->arena, program, false) + (double)program->timers.count / 8;
    simd->tile_cost = program_turn_cost(simd->arena, program, true);
    simd->backend.name = simd->interpreter->name;
    simd->backend.interprets = true;
    simd->backend.expect = expect;
}

static const char *obstacle(Arena *arena, const BackendRequest *request) {
    (void)request;
    return find_compiler(arena)
               ? NULL
               : "there is no C compiler; install gcc or clang, or name one in STDCLOCK_CC";
}

static Backend *open_simd(Arena *arena, const BackendRequest *request) {
    Simd *simd = NEW(arena, Simd, 1);
    KernelRequest wanted = request->kernel;
    wanted.target = TARGET_C;
    *simd = (Simd){.arena = arena, *request, kernel_generate(arena, request->program, wanted)};
    const Kernel *kernel = &simd->kernel;
    if (kernel->private_bytes > MOST_STACK_BYTES)
        fail(arena, STDCLOCK_LIMIT,
             "one design's state is over the %d MB that a compiled kernel can hold",
             MOST_STACK_BYTES >> 20);
    simd->backend = (Backend){
        .kernel = kernel,
        .granule =
            kernel->form == LANES_RECORDS && !request->program->has_leader ? 1 : kernel->granule,
        .largest_words = UINT32_MAX,
        .tile_lanes = lanes_in_cpu_tile(request),
        .device = -1,
        .load = load_lanes,
        .run_ticks = run_ticks,
        .pieces_wanted = pieces_wanted,
        .run_timers = run_timers,
        .run_visits = run_visits};
    /* A program on visits is never large. */
    bool may_put_off = request->may_put_off && request->program->schedule != SCHEDULE_VISITS;
    AnyFunction *cached = cached_kernel(arena, kernel);
    if (cached) take_up(simd, cached);
    else if (may_put_off && kernel->compile_seconds > WORTH_PUTTING_OFF_SECONDS) put_off(simd);
    else compile(simd);
    return &simd->backend;
}

static void describe(Text *out) {
    const char *compiler = find_compiler(out->arena);
    size_t cores = usable_cores();
    if (compiler)
        text_print(out, "simd       %s, %zu core%s; compiles with %s\n", cpu_name(out->arena),
                   cores, cores == 1 ? "" : "s", compiler);
    else
        text_print(out, "simd       not available: there is no C compiler; install gcc or clang\n");
}

const BackendKind SIMD_BACKEND = {"simd", false, obstacle, open_simd, describe};
