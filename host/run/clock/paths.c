/* Paths on the Standard Clock. Time is cut into rounds of segments, the same for all paths. Each
 * block has the ticks of one round, for as many paths as fit. */
#include <math.h>
#include <string.h>

#include "backend/reference.h"
#include "run/clock/totals.h"

enum {
    MOST_BLOCK_WORDS = 1 << 22, /* of ticks, and of sums, unless one segment needs more */
    MOST_SEGMENTS = 256,        /* in a round */
    FIRST_STOPPING_TICKS = 128,
    ENDS_VERSION = 1, /* of the slots in a checkpoint, and of the points that they refer to */
};

/* A replication without a horizon is given up after this many operations of one lane. */
static const double ENDLESS_OPERATIONS = 2e9;

/* Memory that is replaced when it is too small. */
typedef struct {
    void *at;
    size_t room;
    Arena *owner;
} Buffer;

typedef struct {
    Paths paths;
    const ClockEngine *engine;
    const Clock *clock;
    const Program *program;
    Backend *backend;
    Lanes lanes;
    size_t set_words;
    double time, until;
    uint64_t number;       /* of the next segment */
    uint32_t *current_set; /* of each path: which set of states it is in; 0 is the start */
    uint32_t *active;      /* the paths with a lane still running */
    size_t active_count;
    double *ends; /* of each path: when the lifetime in each slot ends */

    Segment round[MOST_SEGMENTS];
    size_t round_length;
    double round_ticks, round_time;
    double round_room; /* for the ticks of ages, whose number is known only once they are made */
    size_t done;       /* active paths that have had this round */

    TickBlock block;
    BlockSums sums;
    Buffer ticks, sum_words, segments, places, counted, times;
    size_t fault; /* the row of the block in which a check failed */
} ClockPaths;

static void *provide(ClockPaths *run, Buffer *buffer, size_t count, size_t size) {
    size_t bytes = count * size;
    if (!buffer->at || bytes > buffer->room) {
        arena_free(buffer->owner);
        buffer->owner = arena_child(run->paths.arena);
        buffer->room = bytes + bytes / 4;
        buffer->at = arena_alloc(buffer->owner, buffer->room, 1);
    }
    return buffer->at;
}

/* Each path owns two sets of state and writes them in turn, so that a fault can be replayed from
 * the older one. */
static uint32_t other_set(uint32_t path, uint32_t set) {
    uint32_t first = 1 + 2 * path;
    return set == first ? first + 1 : first;
}

static uint32_t *states_of(const ClockPaths *run, size_t path) {
    return run->lanes.states + run->current_set[path] * run->set_words;
}

static void restart(Paths *paths) {
    ClockPaths *run = (ClockPaths *)paths;
    run->active_count = paths->count;
    run->time = 0;
    run->number = 0;
    run->done = 0;
    for (uint32_t path = 0; path < paths->count; path++) {
        run->current_set[path] = 0;
        run->active[path] = path;
    }
}

static double aim(Paths *paths, double until, double *const *totals) {
    ClockPaths *run = (ClockPaths *)paths;
    run->until = until;
    run->sums.totals = totals;
    return run->active_count ? until - run->time : 0;
}

/* Segments start short where lanes stop, so that little is simulated after the last one has. */
static double ticks_allowed(const ClockPaths *run) {
    double most = run->clock->segment_ticks;
    return run->clock->model->stop && run->number < 16
               ? fmin(most, FIRST_STOPPING_TICKS << run->number)
               : most;
}

/* The cuts depend on nothing but the model and `until`. */
static Segment cut_segment(const ClockPaths *run) {
    const Model *model = run->clock->model;
    double end;
    size_t slice = model_slice_at(model, run->time, &end);
    if (end > run->until * (1 - 1e-13)) end = run->until;
    double rate = most_tick_rate(run->clock, slice);
    double parts = ceil((end - run->time) * rate / ticks_allowed(run));
    if (isinf(end) && rate == 0) end = run->time + 1;
    else if (parts > 1)
        end = run->time + (model->stop ? ticks_allowed(run) / rate : (end - run->time) / parts);
    if (!(end > run->time))
        fail(run->paths.arena, STDCLOCK_LIMIT,
             "%s: at time %g the clock cannot advance: its steps are too small to add", model->name,
             run->time);
    return (Segment){.number = run->number,
                     .start = run->time,
                     .length = end - run->time,
                     .end = end,
                     .slice = slice};
}

static void cut_round(ClockPaths *run) {
    size_t sum_words = larger(run->program->sum_words * run->lanes.stride, 1);
    size_t most = larger(1, smaller(MOST_SEGMENTS, MOST_BLOCK_WORDS / sum_words));
    double enough = ticks_allowed(run) / 2, start = run->time;
    run->round_length = 0;
    run->round_ticks = run->round_room = 0;
    while (run->round_length < most && run->time < run->until && run->round_ticks < enough &&
           run->round_room * run->program->tick_words < MOST_BLOCK_WORDS) {
        Segment segment = run->round[run->round_length++] = cut_segment(run);
        run->round_ticks += segment.length * most_tick_rate(run->clock, segment.slice) + 1;
        run->round_room += room_for_ages(run->clock, segment.length);
        run->time = segment.end;
        run->number++;
    }
    run->round_time = run->time - start;
}

static void make_ticks(void *data, size_t path, size_t worker) {
    ClockPaths *run = data;
    Segment *segments = run->segments.at;
    for (size_t i = path * run->round_length; i < (path + 1) * run->round_length; i++) {
        uint32_t *words = (uint32_t *)run->ticks.at + run->block.segments[i].tick;
        ticks_make(run->engine->stream, worker, &segments[i], words,
                   (double *)run->counted.at + i * run->clock->sums.count);
    }
}

static void provide_for_ages(ClockPaths *run, const uint32_t *paths) {
    const TickBlock *block = &run->block;
    size_t width = run->program->tick_words;
    double *times = provide(run, &run->times, block->tick_words / width, sizeof *times);
    Segment *segments = run->segments.at;
    for (size_t i = 0; i < block->paths * run->round_length; i++) {
        segments[i].times = times + block->segments[i].tick / width;
        segments[i].ends = run->ends + paths[i / run->round_length] * run->clock->ages.slots;
    }
}

/* Takes out the room that the segments did not fill. */
static void close_up_ticks(ClockPaths *run) {
    const Segment *segments = run->segments.at;
    SegmentPlace *places = run->places.at;
    uint32_t *words = run->ticks.at, used = 0;
    for (size_t i = 0; i < run->block.paths * run->round_length; i++) {
        if (segments[i].has_overflowed)
            fail(run->paths.arena, STDCLOCK_LIMIT,
                 "%s: near time %.4g more lifetimes end than the Standard Clock has room for; use "
                 "another --seed, or --method twa",
                 run->clock->model->name, segments[i].start);
        uint32_t length = segments[i].ticks * run->program->tick_words;
        memmove(words + used, words + places[i].tick, length * sizeof *words);
        places[i].tick = used;
        places[i].ticks = segments[i].ticks;
        used += length;
    }
    run->block.tick_words = used;
}

static void make_block(ClockPaths *run, const uint32_t *paths, size_t path_count) {
    const Program *program = run->program;
    size_t count = path_count * run->round_length, tick_words = 0;
    size_t sum_words = program->sum_words * run->lanes.stride;
    Segment *segments = provide(run, &run->segments, count, sizeof *segments);
    SegmentPlace *places = provide(run, &run->places, count, sizeof *places);
    for (size_t i = 0; i < count; i++) {
        uint32_t path = paths[i / run->round_length];
        uint32_t to = other_set(path, run->current_set[path]);
        uint32_t from = i % run->round_length ? to : run->current_set[path];
        segments[i] = run->round[i % run->round_length];
        segments[i].replication = run->paths.first_replication + path;
        ticks_count(run->engine->stream, &segments[i]);
        places[i] = (SegmentPlace){.tick = (uint32_t)tick_words,
                                   .ticks = segments[i].ticks,
                                   .columns = (uint32_t)(segments[i].slice * program->parameters),
                                   .from = (uint32_t)(from * run->set_words),
                                   .to = (uint32_t)(to * run->set_words),
                                   .sums = (uint32_t)(i * sum_words)};
        tick_words += (size_t)segments[i].room * program->tick_words;
    }
    run->block = (TickBlock){provide(run, &run->ticks, tick_words, sizeof(uint32_t)),
                             tick_words,
                             places,
                             path_count,
                             run->round_length,
                             provide(run, &run->sum_words, count * sum_words, sizeof(uint32_t)),
                             count * sum_words};
    run->sums.segments = segments;
    run->sums.counted = provide(run, &run->counted, count * run->clock->sums.count, sizeof(double));
    run->sums.paths = paths;
    if (run->clock->has_ages) provide_for_ages(run, paths);
    pool_run(run->paths.engine->job->pool, path_count,
             3.0 * (double)tick_words + 200.0 * (double)count, make_ticks, run);
    if (run->clock->has_ages) close_up_ticks(run);
}

static void fetch(const ClockPaths *run, size_t first, size_t words) {
    if (run->backend->fetch) run->backend->fetch(run->backend, first, words);
}

static void publish(Paths *paths) {
    const ClockPaths *run = (ClockPaths *)paths;
    fetch(run, run->set_words, 2 * paths->count * run->set_words);
}

static const uint32_t *running_flags(const ClockPaths *run, size_t path) {
    return states_of(run, path) +
           run->program->columns.at[run->clock->running].cell.column * run->lanes.stride;
}

static void drop_stopped(ClockPaths *run) {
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

static size_t paths_in_block(const ClockPaths *run) {
    size_t tick_words = (size_t)(run->round_ticks + run->round_room) * run->program->tick_words;
    size_t sum_words = run->round_length * larger(32, run->program->sum_words * run->lanes.stride);
    size_t fitting = MOST_BLOCK_WORDS / larger(1, larger(tick_words, sum_words));
    return smaller(larger(1, fitting), run->active_count - run->done);
}

static BlockOutcome run_block(Paths *paths) {
    ClockPaths *run = (ClockPaths *)paths;
    if (!run->done) cut_round(run);
    const uint32_t *some = run->active + run->done;
    size_t count = paths_in_block(run);
    make_block(run, some, count);
    run->backend->run_ticks(run->backend, &run->block);
    run->fault = add_to_totals(&run->sums);
    if (run->fault != NO_FAULT) {
        size_t design = group_design(paths->group, run->fault % run->lanes.count);
        return (BlockOutcome){.trouble = {TROUBLE_FAULT, paths->group.designs, design}};
    }
    for (size_t i = 0; i < count; i++)
        run->current_set[some[i]] = other_set(some[i], run->current_set[some[i]]);
    BlockOutcome outcome = {.progress = run->round_time * (double)(count * run->lanes.count),
                            .turns = run->round_ticks * (double)count};
    run->done += count;
    if (run->done < run->active_count) return outcome;
    run->done = 0;
    if (run->clock->running != NO_COLUMN) drop_stopped(run);
    outcome.is_whole = true;
    outcome.has_arrived = !(run->time < run->until && run->active_count);
    return outcome;
}

static Fault replay(Paths *paths, Trouble *trouble) {
    const ClockPaths *run = (ClockPaths *)paths;
    size_t path = run->fault / run->lanes.count, first = path * run->round_length;
    fetch(run, run->block.segments[first].from, run->set_words);
    TickFault found = replay_ticks(paths->arena, run->program, &run->lanes, &run->block, path,
                                   run->fault % run->lanes.count);
    const Segment *segment = &run->sums.segments[first + found.segment];
    trouble->time = segment->start + segment->length * (found.tick + 1) / segment->ticks;
    if (segment->times) trouble->time = segment->times[found.tick];
    return found.fault;
}

/* Looking for stuck lanes is dear, so it is done only while segments are short, and at the end. */
static void find_straggler(Paths *paths, Straggler *straggler) {
    const ClockPaths *run = (ClockPaths *)paths;
    double ticks = run->time * run->clock->mean_rate + (double)run->number * 100;
    bool is_overdue = ticks * fmax(run->clock->cost, 10) > ENDLESS_OPERATIONS;
    bool is_early = run->number >= 8 && run->number <= 16;
    straggler->path = run->active[0];
    straggler->time = run->time;
    straggler->may_be_stuck =
        is_overdue || (is_early && !(run->clock->model->stop->uses & USES_PERIOD));
    const uint32_t *running = running_flags(run, straggler->path);
    for (size_t lane = 0; lane < run->lanes.count; lane++)
        if (running[lane]) straggler->fates[lane] = is_overdue ? LANE_OVERDUE : LANE_GOING;
}

static void read_state(const Paths *paths, size_t state, size_t path, size_t lane, size_t lanes,
                       double *out) {
    const ClockPaths *run = (const ClockPaths *)paths;
    cells_read(run->program->columns.at[state].cell, states_of(run, path) + lane, run->lanes.stride,
               lanes, out);
}

static void serialise_ends(ClockPaths *run, Archive *archive) {
    uint64_t version = ENDS_VERSION;
    KEEP(archive, version);
    if (version != ENDS_VERSION)
        fail(run->paths.arena, STDCLOCK_BAD_INPUT,
             "the checkpoint holds lifetimes in a form that needs another stdclock");
    KEEP_ALL_OF(archive, run->ends, run->paths.count * run->clock->ages.slots);
}

/* The padding differs between back ends, so it is left out, and filled with the last lane. */
static void serialise(Paths *paths, Archive *archive) {
    ClockPaths *run = (ClockPaths *)paths;
    KEEP(archive, paths->count);
    KEEP(archive, paths->first_replication);
    if (archive->loading) restart(paths);
    else publish(paths);
    KEEP(archive, run->time);
    KEEP(archive, run->number);
    KEEP_ALL_OF(archive, run->current_set, paths->count);
    if (run->clock->has_ages) serialise_ends(run, archive);
    for (size_t path = 0; path < paths->count; path++)
        for (size_t w = 0; w < run->program->state_words; w++) {
            uint32_t *words = states_of(run, path) + w * run->lanes.stride;
            KEEP_ALL_OF(archive, words, run->lanes.count);
            for (size_t lane = run->lanes.count; archive->loading && lane < run->lanes.stride;
                 lane++)
                words[lane] = words[lane - 1];
        }
    if (archive->loading && run->backend->push)
        run->backend->push(run->backend, run->set_words, 2 * paths->count * run->set_words);
}

static const PathsKind ON_TICKS = {restart, aim,     run_block,  replay,   find_straggler,
                                   NULL,    publish, read_state, serialise};

Paths *clock_open_paths(Engine *engine, Arena *arena, Group group, size_t paths) {
    const ClockEngine *own = (ClockEngine *)engine;
    ClockPaths *run = NEW(arena, ClockPaths, 1);
    run->paths = (Paths){&ON_TICKS, engine, arena, group};
    run->engine = own;
    run->clock = own->clock;
    run->program = own->clock->program;
    run->backend = engine->backend;
    run->lanes = clock_lanes(arena, own, group, 1 + 2 * paths);
    run->set_words = run->program->state_words * run->lanes.stride;
    run->current_set = NEW(arena, uint32_t, paths);
    run->active = NEW(arena, uint32_t, paths);
    run->ends = NEW(arena, double, (paths * own->clock->ages.slots));
    run->sums = (BlockSums){own, &run->lanes, clock_factors(arena, own->clock, group), &run->block,
                            .first_faults = NEW(arena, size_t, pool_threads(engine->job->pool))};
    run->backend->load(run->backend, arena, &run->lanes);
    return &run->paths;
}
