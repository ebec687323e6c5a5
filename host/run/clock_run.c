/* Runs the Standard Clock: cuts time into segments, makes their ticks, has the back end run them, and adds the
 * sums to the totals in a fixed order. */
#include <math.h>
#include <string.h>

#include "base/simd.h"
#include "run/checkpoint.h"
#include "run/clocked.h"

enum {
    MOST_BLOCK_WORDS = 1 << 22, /* of ticks, and of sums, unless one segment needs more */
    MOST_PIECES = 256,
    FOLDED_AT_ONCE = 4096,
    FIRST_STOPPING_TICKS = 128,
};

/* A replication without a horizon is given up after this many operations of one lane. */
static const double ENDLESS_OPERATIONS = 2e9;

typedef struct {
    uint32_t *at;
    size_t room;
    Arena *owner;
} Words;

typedef struct {
    Paths paths;
    Arena *arena;
    const Clock *clock;
    const Program *program;
    Lanes lanes;
    size_t set_words;
    const Factor *factors;
    uint32_t first_replication;
    double time;
    uint64_t number;  /* of the next segment */
    uint32_t *sets;   /* which set of states each path is in; 0 is the start */
    uint32_t *active; /* the paths with a lane still running */
    size_t active_count;

    Segment pieces[MOST_PIECES]; /* of time, the same for each path in this round */
    size_t piece_count;
    const uint32_t *leg_paths;
    Block block;
    Words ticks, sums, segments, places, tallies;
    double *const *totals;
    size_t *first_fault; /* that each worker saw, as leg * lanes + lane */
} Run;

static void *provide(Run *run, Words *words, size_t bytes) {
    if (!words->at || bytes > words->room) {
        arena_free(words->owner);
        words->owner = arena_child(run->arena);
        words->room = bytes + bytes / 4;
        words->at = arena_alloc(words->owner, words->room, 1);
    }
    return words->at;
}

static void restart(Paths *paths, uint32_t first, size_t count) {
    Run *run = (Run *)paths;
    paths->count = run->active_count = count;
    run->first_replication = first;
    run->time = 0;
    run->number = 0;
    for (uint32_t path = 0; path < count; path++) run->sets[path] = 0, run->active[path] = path;
}

/* Segments start short where lanes stop, so that little is simulated after the last one has. */
static double ticks_allowed(const Run *run) {
    double most = run->program->segment_ticks;
    return run->program->model->stop && run->number < 16 ? fmin(most, FIRST_STOPPING_TICKS << run->number) : most;
}

/* Cuts the next stretch of time. The cuts depend on nothing but the model and `until`. Returns the expected ticks. */
static double cut_pieces(Run *run, double until) {
    const Model *model = run->program->model;
    size_t most =
        larger(1, smaller(MOST_PIECES, MOST_BLOCK_WORDS / larger(run->program->sum_columns * run->lanes.stride, 1)));
    double ticks = 0, budget = ticks_allowed(run);
    for (run->piece_count = 0; run->piece_count < most && run->time < until && ticks < budget / 2;) {
        double end;
        size_t slice = model_slice_at(model, run->time, &end);
        if (end > until * (1 - 1e-13)) end = until;
        double rate = program_rate(run->program, slice), parts = ceil((end - run->time) * rate / ticks_allowed(run));
        if (isinf(end) && rate == 0) end = run->time + 1;
        else if (parts > 1) end = run->time + (model->stop ? ticks_allowed(run) / rate : (end - run->time) / parts);
        if (!(end > run->time))
            fail(run->arena, STDCLOCK_LIMIT, "%s: at time %g the clock cannot advance: its steps are too small to add",
                 model->name, run->time);
        run->pieces[run->piece_count++] = (Segment){0, run->number++, run->time, end - run->time, slice, 0, 0};
        ticks += (end - run->time) * rate + 1;
        run->time = end;
    }
    return ticks;
}

static void make_leg(void *data, size_t leg, size_t worker) {
    Run *run = data;
    for (size_t i = leg * run->piece_count; i < (leg + 1) * run->piece_count; i++)
        stream_make(run->clock->stream, worker, (Segment *)run->segments.at + i,
                    run->ticks.at + run->block.segments[i].tick,
                    (double *)run->tallies.at + i * run->program->sums.count);
}

static void make_block(Run *run, const uint32_t *paths, size_t legs) {
    const Program *program = run->program;
    size_t count = legs * run->piece_count, words = 0, sum_words = program->sum_columns * run->lanes.stride;
    Segment *segments = provide(run, &run->segments, count * sizeof *segments);
    SegmentPlace *places = provide(run, &run->places, count * sizeof *places);
    for (size_t i = 0; i < count; i++) {
        uint32_t path = paths[i / run->piece_count], from = run->sets[path], to = 1 + 2 * path + (from == 1 + 2 * path);
        segments[i] = run->pieces[i % run->piece_count];
        segments[i].replication = run->first_replication + path;
        stream_count(run->clock->stream, &segments[i]);
        places[i] = (SegmentPlace){(uint32_t)words,
                                   segments[i].ticks,
                                   (uint32_t)(segments[i].slice * program->parameters.count),
                                   (uint32_t)((i % run->piece_count ? to : from) * run->set_words),
                                   (uint32_t)(to * run->set_words),
                                   (uint32_t)(i * sum_words)};
        words += (size_t)segments[i].ticks * program->tick_words;
    }
    provide(run, &run->tallies, count * program->sums.count * sizeof(double));
    run->leg_paths = paths;
    run->block = (Block){provide(run, &run->ticks, 4 * words),
                         words,
                         places,
                         legs,
                         run->piece_count,
                         provide(run, &run->sums, 4 * count * sum_words),
                         count * sum_words};
    pool_run(run->paths.engine->job->pool, legs, 3.0 * (double)words + 200.0 * (double)count, make_leg, run);
}

/* A factor may be undefined where nothing was counted. */
VECTORISED static void add_scaled(double *restrict totals, const double *restrict sums, const double *restrict factors,
                                  double all, double unit, size_t rows) {
    for (size_t i = 0; i < rows; i++) {
        double amount = sums[i] * ((factors ? factors[i] : all) * unit);
        totals[i] += sums[i] != 0 ? amount : 0;
    }
}

static void fold_rows(Run *run, size_t i, size_t lane, size_t rows, size_t worker) {
    const Program *program = run->program;
    const Segment *segment = (Segment *)run->segments.at + i;
    const uint32_t *words = run->block.sums + run->block.segments[i].sums + lane;
    size_t leg = i / run->piece_count, path = run->leg_paths[leg];
    double sums[TAPE_ROWS];
    for (size_t f = 0; f < program->feeds.count; f++) {
        const Feed *feed = &program->feeds.at[f];
        const Factor *factor = &run->factors[segment->slice * program->feeds.count + f];
        bool shared = run->clock->engine.shared[feed->total];
        if ((shared && lane) || (!factor->each && factor->all == 0)) continue;
        if (program->sums.at[feed->sum].in_lanes)
            cells_read(program->sums.at[feed->sum].cell, words, run->lanes.stride, rows, sums);
        else fill(sums, shared ? 1 : rows, ((double *)run->tallies.at)[i * program->sums.count + feed->sum]);
        add_scaled(run->totals[feed->total] + (shared ? path : path * run->lanes.count + lane), sums,
                   factor->each ? factor->each + lane : NULL, factor->all, feed->timed ? segment->unit : 1,
                   shared ? 1 : rows);
    }
    if (program->fault_sum == NO_SUM) return;
    const uint32_t *faults = words + program->sums.at[program->fault_sum].cell.column * run->lanes.stride;
    for (size_t row = 0; row < rows; row++)
        if (faults[row])
            run->first_fault[worker] = smaller(run->first_fault[worker], leg * run->lanes.count + lane + row);
}

static void fold_some(void *data, size_t task, size_t worker) {
    Run *run = data;
    size_t parts = divide_up(run->lanes.count, FOLDED_AT_ONCE), leg = task / parts,
           first = task % parts * FOLDED_AT_ONCE;
    size_t end = smaller(first + FOLDED_AT_ONCE, run->lanes.count);
    for (size_t lane = first; lane < end; lane += TAPE_ROWS)
        for (size_t i = leg * run->piece_count; i < (leg + 1) * run->piece_count; i++)
            fold_rows(run, i, lane, smaller(TAPE_ROWS, end - lane), worker);
}

static void fetch(const Run *run, size_t first, size_t words) {
    if (run->clock->backend->fetch) run->clock->backend->fetch(run->clock->backend, first, words);
}

static _Noreturn void report_fault(Run *run, size_t leg, size_t lane) {
    fetch(run, run->block.segments[leg * run->piece_count].from, run->set_words);
    Fault fault = reference_find_fault(run->arena, run->clock->program, &run->lanes, &run->block, leg, lane);
    const Segment *segment = (Segment *)run->segments.at + leg * run->piece_count + fault.segment;
    fail_check(run->arena, run->paths.group.designs, group_design(run->paths.group, lane),
               segment->start + segment->length * (fault.tick + 1) / segment->ticks, fault.check, fault.values);
}

static void run_block(Run *run, const uint32_t *paths, size_t legs) {
    Pool *pool = run->paths.engine->job->pool;
    make_block(run, paths, legs);
    run->clock->backend->run(run->clock->backend, &run->block);
    double nanoseconds =
        (double)(legs * run->piece_count * run->program->feeds.count) * (20 + (double)run->lanes.count);
    pool_run(pool, legs * divide_up(run->lanes.count, FOLDED_AT_ONCE), nanoseconds, fold_some, run);
    size_t fault = SIZE_MAX;
    for (size_t w = 0; w < pool_threads(pool); w++) fault = smaller(fault, run->first_fault[w]);
    if (fault != SIZE_MAX) report_fault(run, fault / run->lanes.count, fault % run->lanes.count);
    for (size_t leg = 0; leg < legs; leg++)
        run->sets[paths[leg]] = 1 + 2 * paths[leg] + (run->sets[paths[leg]] == 1 + 2 * paths[leg]);
}

static void publish(Paths *paths) {
    const Run *run = (Run *)paths;
    fetch(run, run->set_words, 2 * paths->count * run->set_words);
}

static void read_state(const Paths *paths, size_t state, size_t path, size_t lane, size_t lanes, double *out) {
    const Run *run = (const Run *)paths;
    cells_read(run->program->state_cells[state], run->lanes.states + run->sets[path] * run->set_words + lane,
               run->lanes.stride, lanes, out);
}

static const uint32_t *running_flags(const Run *run, size_t path) {
    return run->lanes.states + run->sets[path] * run->set_words +
           run->program->state_cells[run->program->states.count - 1].column * run->lanes.stride;
}

static void drop_stopped(Run *run) {
    publish(&run->paths);
    size_t kept = 0;
    for (size_t i = 0; i < run->active_count; i++) {
        const uint32_t *running = running_flags(run, run->active[i]);
        size_t lane = 0;
        while (lane < run->lanes.count && !running[lane]) lane++;
        if (lane < run->lanes.count) run->active[kept++] = run->active[i];
    }
    run->active_count = kept;
}

static void refuse_endless(Run *run) {
    const Model *model = run->program->model;
    double ticks = run->time * run->program->mean_rate + (double)run->number * 100;
    bool too_long = ticks * fmax(run->program->cost, 10) > ENDLESS_OPERATIONS;
    if (!too_long && (run->number < 8 || run->number > 16 || (model->stop->uses & USES_PERIOD))) return;
    Arena *scratch = arena_child(run->arena);
    const bool *stuck = find_stuck(scratch, &run->paths, run->active[0]);
    const uint32_t *running = running_flags(run, run->active[0]);
    for (size_t lane = 0; lane < run->lanes.count; lane++)
        if (running[lane] && (stuck[lane] || too_long))
            fail_endless(&run->paths, lane,
                         stuck[lane] ? "no event can change the state any more"
                                     : format(scratch, "a replication is still going at time %.3g", run->time));
    arena_free(scratch);
}

static void advance(Paths *paths, double until, double *const *totals) {
    Run *run = (Run *)paths;
    const Program *program = run->program;
    run->totals = totals;
    while (run->time < until && run->active_count) {
        double before = run->time, ticks = cut_pieces(run, until);
        size_t leg_words = larger((size_t)ticks * program->tick_words,
                                  run->piece_count * larger(32, program->sum_columns * run->lanes.stride));
        // NOLINTNEXTLINE(clang-analyzer-core.*): there is at least one piece
        size_t at_once = larger(1, MOST_BLOCK_WORDS / leg_words);
        for (size_t first = 0; first < run->active_count; first += at_once) {
            size_t legs = smaller(at_once, run->active_count - first);
            run_block(run, run->active + first, legs);
            job_advance(paths->engine->job,
                        program->model->stop ? 0 : (run->time - before) * (double)(legs * run->lanes.count));
        }
        if (program->model->stop) drop_stopped(run);
        if (isinf(until) && run->active_count) refuse_endless(run);
        if (checkpoint_must_wait(paths->engine->job)) checkpoint_offer(paths->engine->job);
    }
}

/* The padding differs between back ends, so it is left out, and filled with the last lane. */
static void describe(Paths *paths, Archive *archive) {
    Run *run = (Run *)paths;
    Backend *backend = run->clock->backend;
    KEEP(archive, paths->count), KEEP(archive, run->first_replication);
    if (archive->loading) restart(paths, run->first_replication, paths->count);
    else publish(paths);
    KEEP(archive, run->time), KEEP(archive, run->number);
    KEEP_ALL_OF(archive, run->sets, paths->count);
    for (size_t i = 0; i < paths->count * run->program->state_columns; i++) {
        uint32_t *column = run->lanes.states + run->sets[i / run->program->state_columns] * run->set_words +
                           i % run->program->state_columns * run->lanes.stride;
        KEEP_ALL_OF(archive, column, run->lanes.count);
        for (size_t lane = run->lanes.count; archive->loading && lane < run->lanes.stride; lane++)
            column[lane] = column[lane - 1];
    }
    if (archive->loading && backend->push) backend->push(backend, run->set_words, 2 * paths->count * run->set_words);
}

Paths *clock_open_paths(Engine *engine, Arena *arena, Group group, size_t paths) {
    const Clock *clock = (Clock *)engine;
    size_t workers = pool_threads(engine->job->pool);
    Run *run = NEW(arena, Run, 1);
    run->paths = (Paths){engine, group, 0, restart, advance, publish, describe, read_state};
    run->arena = arena;
    run->clock = clock;
    run->program = clock->program;
    run->lanes = clock_lanes(arena, clock, group, 1 + 2 * paths);
    run->set_words = clock->program->state_columns * run->lanes.stride;
    run->factors = clock_factors(arena, clock->program, group);
    run->sets = NEW(arena, uint32_t, paths);
    run->active = NEW(arena, uint32_t, paths);
    run->first_fault = memset(NEW(arena, size_t, workers), 0xff, workers * sizeof(size_t));
    clock->backend->load(clock->backend, arena, &run->lanes);

    return &run->paths;
}
