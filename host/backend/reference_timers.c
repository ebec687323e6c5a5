/* The interpreter on the schedule of timers. It runs the loop that compiled kernels have. */
#include <math.h>

#include "backend/reference.h"
#include "backend/tiles.h"
#include "model/tape.h"

#include <assert.h>

/* What that loop calls a lane: here one thread's interpreter. */
typedef struct {
    const Program *program;
    const Script *script;
    double *memory;
    double *arm_turns;
    const size_t *arm_of; /* each timer */
    Frame frame;          /* of the last step on the lane's own record */
    const Check *failed;
    Witness *witness;
} Lane;

static bool holds(const Call *call, Expr condition) { return call->record[condition->index] != 0; }

static bool run_stage(Call *call, Lane *lane, const Stage *stage, double time, int timer) {
    const Program *program = lane->program;
    size_t width = program->columns.count;
    Frame frame = {program, lane->memory, call->record, 1,    width, 1,
                   NULL,    call,         call->record, time, timer};
    if (!program->steps.at[stage->step].for_tile) {
        lane->failed = interpret_step(lane->script, stage->step, &frame, true);
        if (lane->failed) lane->frame = frame;
        return !lane->failed;
    }
    for (size_t first = 0; first < (size_t)call->lanes; first += TAPE_ROWS) {
        frame.columns = call->tile + first * width;
        frame.lanes = smaller(TAPE_ROWS, (size_t)call->lanes - first);
        interpret_step(lane->script, stage->step, &frame, false);
    }
    return true;
}

static bool run_routine(Call *call, Lane *lane, Routine routine, double time, int timer) {
    for (size_t s = 0; s < routine.count;) {
        const Stage *stage = &routine.at[s];
        bool runs = !stage->only_if || holds(call, stage->only_if);
        if (runs && !run_stage(call, lane, stage, time, timer)) return false;
        s = stage->again_if && holds(call, stage->again_if) ? s - stage->back : s + 1;
    }
    return true;
}

static void tell(const Call *call, Happening what, int job, int subject) {
    if (call->witness) call->witness->see(call->witness, call, what, job, subject);
}

static bool run_arm(Call *call, Lane *lane, double time, int timer) {
    size_t arm = lane->arm_of[timer];
    if (lane->arm_turns) lane->arm_turns[arm]++;
    tell(call, NOTE_DUE, 0, (int)arm);
    bool is_sound = run_routine(call, lane, lane->program->arms.at[arm].routine, time, timer);
    tell(call, NOTE_FIRE, 0, (int)arm);
    return is_sound;
}

static bool run_numbered_step(Call *call, Lane *lane, int step) {
    double now = call->record[lane->program->timers.now];
    return run_stage(call, lane, &(Stage){(size_t)step}, now, 0);
}

typedef uint64_t u64;
#define run_begin(call, lane, time, timer)                                                         \
    run_routine(call, lane, (lane)->program->begin, time, timer)
#define run_before(call, lane, time, timer)                                                        \
    run_routine(call, lane, (lane)->program->before, time, timer)
#define run_end(call, lane, time, timer) run_routine(call, lane, (lane)->program->end, time, timer)
#define INLINED static inline
#define MARK(part)
#define STARVED false
#define TIMERS ((int)lane->program->timers.count)
#define DUE(timer) (call->record[lane->program->timers.first + (size_t)(timer)])
#define NOW (call->record[lane->program->timers.now])
#define RUNNING (call->record[lane->program->timers.running] != 0)
#define INSTANT (call->record[lane->program->timers.instant])
#define OUTBOX_IS_FULL                                                                             \
    (lane->program->outbox.room &&                                                                 \
     call->record[lane->program->outbox.filled] > (double)lane->program->outbox.room)

#include "timers.h"

#define run_resettle(call, lane, time, timer)                                                      \
    run_routine(call, lane, (lane)->program->jobs->resettle, time, timer)
#define run_staffing(call, lane)                                                                   \
    (!PLAN.staffing || run_numbered_step(call, lane, PLAN.staffing - 1))
#define DEVICE_FUNCTION static inline
#define SEPARATE static
#define JOBS_ARE_TABULATED 1
#define PLAN (*call->plan)
#define JOB_TABLE (call->job_table)
#define COLUMN(number) (call->record[number])
#define REGISTER COLUMN
#define TURNS (call->record[lane->program->timers.turns])
#define NOTE_AT(what, job, resource) tell(call, what, job, resource)
#define NOTE_STEP(job, passage) tell(call, NOTE_PASSAGE, job, passage)

/* Each needs those before it. */
// clang-format off
#include "maths.h"
#include "decimals.h"
#include "job_lines.h"
#include "job_alarms.h"
#include "job_servers.h"
#include "job_actions.h"
#include "job_turns.h"
// clang-format on

static CallOutcome run_any_lane(Call *call, Lane *lane) {
    const JobProgram *jobs = lane->program->jobs;
    call->witness = lane->witness;
    tell(call, NOTE_CALL, 0, 0);
    if (!jobs) return run_lane(call, lane);
    assert(call->store);
    call->plan = &jobs->plan;
    call->job_table = jobs->table.at;
    return run_lane_with_jobs(call, lane);
}

static Lane *lanes_new(Arena *arena, const Program *program, size_t workers, double *arm_turns) {
    enum { CACHE_LINE_DOUBLES = 8 };
    const Script *script = script_new(arena, program, TAPE_ROWS);
    size_t *arm_of = NEW(arena, size_t, program->timers.count), timer = 0;
    for (size_t a = 0; a < program->arms.count; a++)
        for (size_t i = 0; i < program->arms.at[a].timers; i++) arm_of[timer++] = a;
    Lane *lanes = NEW(arena, Lane, workers);
    for (size_t w = 0; w < workers; w++)
        lanes[w] =
            (Lane){program, script, NEW(arena, double, script_room(script) + CACHE_LINE_DOUBLES),
                   arm_turns, arm_of};
    return lanes;
}

typedef struct {
    Backend backend;
    TileRunner runner;
} Reference;

static CallOutcome interpret(void *lanes, Call *call, size_t worker) {
    Lane own = ((Lane *)lanes)[worker];
    return run_any_lane(call, &own);
}

static void run_timers(Backend *backend, const TimerBlock *block) {
    run_tiles(&((Reference *)backend)->runner, block);
}

Backend *reference_on_timers(Arena *arena, const BackendRequest *request) {
    Reference *reference = NEW(arena, Reference, 1);
    reference->runner = tile_runner_new(arena, request);
    reference->runner.run = interpret;
    Lane *lanes =
        lanes_new(arena, request->program, pool_threads(request->pool), request->arm_turns);
    lanes->witness = request->witness;
    reference->runner.data = lanes;
    reference->backend =
        (Backend){.tile_lanes = lanes_in_cpu_tile(request), .run_timers = run_timers};
    return &reference->backend;
}

Fault replay_timers(Arena *arena, const Program *program, const TimerBlock *block,
                    const Tile *tile) {
    Lane *lane = lanes_new(arena, program, 1, NULL);
    Call *call = windows_call(windows_new(arena, program, 0, false), block, tile);
    call->record = tile_record(program, tile);
    call->store = tile_store(tile, tile->lane);
    /* A job's step cannot be reached again, but all that it read is still there. */
    bool in_job = call->store && STORE->trouble == JOBS_FAILED_CHECK;
    if (in_job) run_numbered_step(call, lane, STORE->culprit);
    else run_any_lane(call, lane);
    if (!lane->failed) return (Fault){0};
    return fault_in(arena, lane->frame, lane->failed);
}
