/* Paths on event calendars. The lanes of each are cut into tiles, and a block is some of
 * the tiles. */
#include <math.h>
#include <string.h>

#include "backend/reference.h"
#include "backend/tiles.h"
#include "run/calendar/calendar_engine.h"

/* A tile returns to the driver after about this many operations, so that it can show progress and
 * be interrupted. No turn counts for less than the second. */
static const double OPERATIONS_IN_A_BLOCK = 0x1p29, LEAST_TURN_COST = 64, INTERPRETED_SLOWER = 32;
/* A replication without a horizon is given up after this many events, and after the second in all
 * its designs. */
static const double ENDLESS_EVENTS = 5e6, ENDLESS_IN_ALL = 3e8;

static void restart(Paths *paths) {
    CalendarPaths *run = (CalendarPaths *)paths;
    size_t record_bytes = run->width * sizeof(double);
    run->until = 0;
    run->unfinished = false;
    for (Tile *tile = run->tiles; tile < end_of_tiles(run); tile++) {
        *tile = (Tile){tile->records, tile->leader, tile->first,
                       tile->lanes,   tile->path,   .stores = tile->stores};
        memcpy(tile->records, run->starts + tile->first * run->width, tile->lanes * record_bytes);
        if (tile->leader)
            memcpy(tile->leader, run->starts + paths->group.count * run->width, record_bytes);
    }
    restart_stores(run);
    if (run->notes) fill(run->notes, paths->count * paths->group.count, 0);
}

static double aim(Paths *paths, double until, double *const *totals) {
    CalendarPaths *run = (CalendarPaths *)paths;
    run->totals = totals;
    run->next = 0;
    if (!run->unfinished) {
        if (!(until > run->until)) return 0;
        run->origin = run->until;
        run->until = until;
        run->unfinished = true;
        for (Tile *tile = run->tiles; tile < end_of_tiles(run); tile++) tile->status = TILE_GOING;
    }
    return run->until - run->origin;
}

static TimerBlock next_block(CalendarPaths *run) {
    const Engine *engine = run->paths.engine;
    const Backend *backend = engine->backend;
    double turn_cost = fmax(run->engine->turn_cost, LEAST_TURN_COST) *
                       (backend->interprets ? INTERPRETED_SLOWER : 1);
    double turns = TURNS_PER_EPOCH + fmin(run->until - run->origin, 1e100) * engine->event_rate;
    double tile_nanoseconds =
        10 * turns * (double)run->paths.group.count / (double)run->tiles_per_path;
    /* Enough tiles for each thread or for the device, and for a fifth of a second. */
    size_t wanted =
        larger(8 * pool_threads(engine->job->pool), backend->wanted_lanes / run->tiles->lanes);
    wanted = larger(wanted, (size_t)(2e8 / tile_nanoseconds));
    size_t count = smaller(wanted, (size_t)(end_of_tiles(run) - run->tiles) - run->next);
    int budget = (int)fmax(OPERATIONS_IN_A_BLOCK / turn_cost, 2 * TURNS_PER_EPOCH);
    return (TimerBlock){
        run->tiles + run->next,          count, &run->stream, budget, run->engine->standstill,
        tile_nanoseconds * (double)count};
}

static Trouble trouble_of(const CalendarPaths *run, const Tile *tile) {
    static const TroubleKind kinds[] = {[TILE_FAULT] = TROUBLE_FAULT,
                                        [TILE_STANDSTILL] = TROUBLE_STANDSTILL,
                                        [TILE_RUNAWAY] = TROUBLE_RUNAWAY,
                                        [TILE_NO_MEMORY] = TROUBLE_NO_MEMORY};
    Trouble trouble = {kinds[tile->status],
                       .time = tile_record(run->program, tile)[run->program->timers.now],
                       .event = (size_t)tile->timer, .path = tile->path};
    trouble.designs =
        tile->leader ? run->engine->calendar->analysis->designs : run->paths.group.designs;
    trouble.design = tile->leader ? run->engine->leader
                                  : group_design(run->paths.group, tile->first + tile->lane);
    return trouble;
}

/* Of the first path with trouble, the earliest epoch's. That does not depend on how tiles
 * are cut. */
static const Tile *first_troubled(const TimerBlock *block) {
    const Tile *first = NULL;
    for (const Tile *tile = block->tiles; tile < block->tiles + block->count; tile++)
        if (tile->status > TILE_DONE &&
            (!first || (tile->path == first->path && tile->epoch < first->epoch)))
            first = tile;
    return first;
}

static double turns_in(const CalendarPaths *run, const TimerBlock *block) {
    double turns = 0;
    for (const Tile *tile = block->tiles; tile < block->tiles + block->count; tile++)
        turns += (tile->leader ? tile->leader : tile->records)[run->program->timers.turns];
    return turns / (double)run->tiles_per_path;
}

static BlockOutcome run_block(Paths *paths) {
    CalendarPaths *run = (CalendarPaths *)paths;
    Backend *backend = paths->engine->backend;
    const TimerBlock *block = &run->block;
    run->block = next_block(run);
    double before = turns_in(run, block);
    backend->run_timers(backend, block);
    run->troubled = first_troubled(block);
    if (run->troubled) return (BlockOutcome){.trouble = trouble_of(run, run->troubled)};

    BlockOutcome outcome = {.is_whole = true, .turns = turns_in(run, block) - before};
    bool is_going = false;
    for (Tile *tile = block->tiles; tile < block->tiles + block->count; tile++) {
        is_going |= tile->status == TILE_GOING;
        outcome.progress += (tile->time - tile->reported) * (double)tile->lanes;
        tile->reported = tile->time;
    }
    if (!is_going) run->next += block->count;
    outcome.has_arrived = run->tiles + run->next == end_of_tiles(run);
    return outcome;
}

static Fault replay(Paths *paths, Trouble *trouble) {
    const CalendarPaths *run = (CalendarPaths *)paths;
    const long *store = tile_store(run->troubled, run->troubled->lane);
    if (store && ((const JobStore *)store)->trouble > JOBS_FAILED_CHECK)
        return explain_jobs(paths->arena, run->program->jobs,
                            tile_record(run->program, run->troubled), store, &trouble->time);
    return replay_timers(paths->arena, run->program, &run->block, run->troubled);
}

static LaneFate fate_of(const CalendarPaths *run, const Tile *tile, const double *record) {
    const Timers *timers = &run->program->timers;
    if (record[timers->running] == 0) return LANE_STOPPED;
    bool is_idle = !run->paths.engine->model->periods.count;
    for (size_t t = 0; t < timers->count; t++) is_idle &= record[timers->first + t] > 1e308;
    if (run->program->jobs) is_idle &= record[run->program->jobs->plan.timed] == 0;
    if (is_idle) return LANE_IDLE;
    double events = record[timers->turns] + TURNS_PER_EPOCH * (double)tile->epoch;
    return events > ENDLESS_EVENTS && events * (double)run->paths.group.count > ENDLESS_IN_ALL
               ? LANE_OVERDUE
               : LANE_GOING;
}

/* A period, or a trace that runs out, can stop a run in which the state no longer changes. */
static bool stops_only_by_state(const Model *model) {
    EACH (event, model->events)
        if (event->lifetime && event->lifetime->kind == LIFETIME_TRACE) return false;
    return !(model->stop->uses & USES_PERIOD);
}

/* Until a tile has had one epoch, some of its lanes have no timers set. */
static void find_straggler(Paths *paths, Straggler *straggler) {
    const CalendarPaths *run = (CalendarPaths *)paths;
    const Tile *tile = run->tiles + run->next;
    while (tile->status != TILE_GOING) tile++;
    if (!tile->epoch) return;
    straggler->path = tile->path;
    straggler->time = tile->time;
    straggler->may_be_stuck = stops_only_by_state(paths->engine->model);
    for (size_t lane = 0; lane < tile->lanes; lane++)
        straggler->fates[tile->first + lane] =
            fate_of(run, tile, tile->records + lane * run->width);
}

void hand_over(CalendarPaths *run, const Tile *tile, double unit) {
    const Calendar *calendar = run->engine->calendar;
    for (size_t t = 0; t < calendar->model->totals.count; t++) {
        bool is_timed = !t || calendar->model->totals.at[t].kind == TOTAL_INTEGRAL;
        double scale = is_timed ? unit : 1;
        double *totals = run->totals[t] + tile_row(run, tile, 0);
        double *sums = tile->records + calendar->totals + t;
        for (size_t lane = 0; lane < tile->lanes; lane++) {
            totals[lane] += sums[lane * run->width] * scale;
            sums[lane * run->width] = 0;
        }
    }
}

static void collect(Paths *paths) {
    CalendarPaths *run = (CalendarPaths *)paths;
    const Calendar *calendar = run->engine->calendar;
    const Timers *timers = &run->program->timers;
    run->unfinished = false;
    for (const Tile *tile = run->tiles; tile < end_of_tiles(run); tile++) {
        for (size_t lane = 0; lane < tile->lanes; lane++) {
            double *record = tile->records + lane * run->width;
            record[calendar->totals] = fmax(fmin(record[timers->now], run->until) - run->origin, 0);
            paths->engine->events += record[timers->turns];
            record[timers->turns] = 0;
            if (paths->first_replication < PILOT_REPLICATION && record[calendar->spent] != 0)
                run->engine->spent[group_design(paths->group, tile->first + lane)] =
                    (uint32_t)record[calendar->spent];
        }
        hand_over(run, tile, 1);
    }
}

static void read_state(const Paths *paths, size_t state, size_t path, size_t lane, size_t lanes,
                       double *out) {
    const CalendarPaths *run = (const CalendarPaths *)paths;
    for (size_t i = 0; i < lanes; i++)
        out[i] = run->records[(path * paths->group.count + lane + i) * run->width + state];
}

static void cut_tiles(CalendarPaths *run, size_t lanes) {
    enum { CACHE_LINE_DOUBLES = 8 };
    Arena *arena = run->paths.arena;
    size_t count = run->paths.group.count;
    run->tiles_per_path = divide_up(count, lanes);
    run->tiles = NEW(arena, Tile, (run->room * run->tiles_per_path));
    for (size_t i = 0; i < run->room * run->tiles_per_path; i++) {
        size_t path = i / run->tiles_per_path, first = i % run->tiles_per_path * lanes;
        double *leader =
            run->program->has_leader ? NEW(arena, double, run->width + CACHE_LINE_DOUBLES) : NULL;
        run->tiles[i] = (Tile){run->records + (path * count + first) * run->width,
                               leader,
                               first,
                               smaller(lanes, count - first),
                               path,
                               .stores = run->stores ? run->stores + path * count + first : NULL};
    }
}

static void serialise_record(const CalendarPaths *run, double *record, Archive *archive) {
    EACH (column, run->engine->calendar->saved) KEEP(archive, record[*column]);
}

static void serialise_tile(const CalendarPaths *run, Tile *tile, Archive *archive) {
    KEEP(archive, tile->time);
    KEEP(archive, tile->end);
    KEEP(archive, tile->inclusive);
    KEEP(archive, tile->begun);
    KEEP(archive, tile->epoch);
    KEEP(archive, tile->slice);
    KEEP(archive, tile->lane);
    KEEP(archive, tile->status);
    KEEP(archive, tile->reported);
    if (tile->leader) serialise_record(run, tile->leader, archive);
    if (archive->loading) resume_epoch(run, tile);
}

/* Tiles are at different times, so a resumed run keeps them as they were cut, whatever its back
 * end. */
static void serialise(Paths *paths, Archive *archive) {
    CalendarPaths *run = (CalendarPaths *)paths;
    size_t lanes = run->tiles->lanes;
    KEEP(archive, lanes);
    KEEP(archive, paths->count);
    KEEP(archive, paths->first_replication);
    if (archive->loading) {
        cut_tiles(run, lanes);
        restart(paths);
    }
    KEEP(archive, run->origin);
    KEEP(archive, run->until);
    KEEP(archive, run->unit);
    KEEP(archive, run->unfinished);
    size_t rows = paths->count * paths->group.count;
    for (size_t row = 0; row < rows; row++)
        serialise_record(run, run->records + row * run->width, archive);
    KEEP_ALL_OF(archive, run->notes, run->notes ? rows : 0);
    serialise_stores(run, archive);
    for (Tile *tile = run->tiles; tile < end_of_tiles(run); tile++)
        serialise_tile(run, tile, archive);
}

const PathsKind ON_TIMERS = {restart, aim,  run_block,  replay,   find_straggler,
                             collect, NULL, read_state, serialise};

/* Equal tiles, and with few paths as many for each thread. */
static size_t lanes_in_tile(const Engine *engine, size_t lanes, size_t paths) {
    const Backend *backend = engine->backend;
    size_t threads = backend->device < 0 ? pool_threads(engine->job->pool) : 1;
    size_t tiles = divide_up(lanes, backend->tile_lanes);
    if (paths < 2 * threads) tiles = round_up(tiles, threads);
    return round_up(divide_up(lanes, tiles), backend->granule);
}

Paths *calendar_open_paths(Engine *engine, Arena *arena, Group group, size_t paths) {
    CalendarEngine *own = (CalendarEngine *)engine;
    const Program *program = own->calendar->program;
    CalendarPaths *run = NEW(arena, CalendarPaths, 1);
    *run = (CalendarPaths){{&ON_TIMERS, engine, arena, group},
                           .engine = own,
                           .program = program,
                           .width = program->columns.count,
                           .room = paths};
    open_epochs(run);
    run->records = NEW(arena, double, (paths * group.count * run->width));
    open_stores(run);
    cut_tiles(run, lanes_in_tile(engine, group.count, paths));
    return &run->paths;
}
