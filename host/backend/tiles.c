/* Each task is one tile. Its lanes finish an epoch one after another, so that they share its
 * variates while those are in the cache. */
#include "backend/tiles.h"

#include <math.h>

enum { STORING_LANES = 256, LONE_LANES = 16 };
/* How many followers cost as much as their leader, and how many turns a lockstep takes at most. */
enum { FOLLOWERS_FOR_A_TURN = 32, LOCKSTEP_TURNS = 1 << 18 };

size_t lanes_in_cpu_tile(const BackendRequest *request) {
    if (request->program->has_leader) return FOLLOWING_LANES;
    return request->stores_variates ? STORING_LANES : LONE_LANES;
}

TileRunner tile_runner_new(Arena *arena, const BackendRequest *request) {
    size_t workers = pool_threads(request->pool);
    TileRunner runner = {request->program, request->pool, NEW(arena, Windows *, workers),
                         request->stores_variates, request->part};
    for (size_t w = 0; w < workers; w++)
        runner.windows[w] = windows_new(arena, request->program, w, request->stores_variates);
    return runner;
}

bool tile_note_outcome(const Program *program, Tile *tile, CallOutcome outcome, int timer) {
    const double *record = tile_record(program, tile);
    tile->timer = timer;
    if (outcome == CALL_FAULT) tile->status = TILE_FAULT;
    if (outcome == CALL_STANDSTILL) tile->status = TILE_STANDSTILL;
    if (outcome == CALL_NO_MEMORY) tile->status = TILE_NO_MEMORY;
    EACH (supply, program->supplies)
        if (record[supply->row] > MOST_SUPPLY_ROWS) tile->status = TILE_RUNAWAY;
    bool finished = outcome == CALL_FINISHED && tile->status == TILE_GOING;
    tile->lane += finished;
    return finished;
}

typedef struct {
    const TileRunner *runner;
    const TimerBlock *block;
} Work;

static Call *call_for(const Work *work, const Tile *tile, size_t worker) {
    Call *call = windows_call(work->runner->windows[worker], work->block, tile);
    call->data = work->runner->kernel_data;
    call->part = work->runner->part;
    return call;
}

static double turns_of(const Program *program, const double *records, size_t lanes) {
    double turns = 0;
    for (size_t l = 0; l < lanes; l++)
        turns += records[l * program->columns.count + program->timers.turns];
    return turns;
}

/* Returns the work done, in turns of one lane. */
static double run_lockstep(const Work *work, const Tile *tile, Call *call, size_t worker) {
    const Program *program = work->runner->program;
    /* The lanes are at different rows, so each window must hold all from the first. */
    windows_rewind(work->runner->windows[worker]);
    size_t lanes = smaller(LOCKSTEP_LANES, tile->lanes - tile->lane);
    call->record = call->tile = tile_record(program, tile);
    call->lanes = (int)lanes;
    call->budget = LOCKSTEP_TURNS;
    double before = turns_of(program, call->tile, lanes);
    work->runner->lockstep(call);
    call->budget = work->block->budget;
    return (turns_of(program, call->tile, lanes) - before) / 2;
}

/* Returns the work done. The lockstep goes as far as it can, and each lane then finishes
 * by itself. */
static double run_epoch(const Work *work, Tile *tile, size_t worker, double allowed) {
    const TileRunner *runner = work->runner;
    const Program *program = runner->program;
    double done = 0, turn_cost = tile->leader ? 1 + (double)tile->lanes / FOLLOWERS_FOR_A_TURN : 1;
    for (Call *call = NULL; tile->lane < timed_lanes(tile) && done < allowed;) {
        if (!call || !runner->stored) call = call_for(work, tile, worker);
        if (runner->lockstep && tile->lane % LOCKSTEP_LANES == 0)
            done += run_lockstep(work, tile, call, worker);
        call->record = tile_record(program, tile);
        call->tile = tile->records;
        call->lanes = (int)tile->lanes;
        call->store = tile_store(tile, tile->lane);
        windows_prepare(runner->windows[worker], call->record);
        double before = call->record[program->timers.turns];
        CallOutcome outcome = runner->run(runner->data, call, worker);
        outcome = work->block->stream->tend(work->block->stream, tile, tile->lane, outcome);
        done += (call->record[program->timers.turns] - before) * turn_cost + TURNS_PER_EPOCH;
        if (!tile_note_outcome(program, tile, outcome, call->timer)) return INFINITY;
    }
    return done;
}

static void run_tile(void *data, size_t task, size_t worker) {
    const Work *work = data;
    const TimerBlock *block = work->block;
    Tile *tile = &block->tiles[task];
    for (double done = 0; tile->status == TILE_GOING && done < block->budget;) {
        if (!tile->begun) block->stream->begin_epoch(block->stream, tile, worker);
        done += run_epoch(work, tile, worker, block->budget - done);
        if (tile->lane < timed_lanes(tile)) return;
        block->stream->end_epoch(block->stream, tile);
    }
}

void run_tiles(const TileRunner *runner, const TimerBlock *block) {
    pool_run(runner->pool, block->count, block->nanoseconds, run_tile, &(Work){runner, block});
}
