/* Paths on a stream of jobs. A block is a stretch of time, whose new jobs go through one station
 * after another. The cuts depend on nothing but the engine and the schedule. */
#include <assert.h>
#include <float.h>
#include <math.h>
#include <string.h>

#include "run/jobs/jobs_engine.h"

enum { LAYOUT_VERSION = 1 }; /* of what a checkpoint holds */
/* A sum of decimal times may miss a horizon by this share of it. */
static const double ROUNDING_OF_SUMS = 1e-12;
/* A guess at one lane's visit, and at making one job. */
static const double VISIT_NANOSECONDS = 2, JOB_NANOSECONDS = 50;

static size_t origin_queues(const JobPaths *run) {
    return run->sharers.source.classes * run->network->origins.count;
}

static size_t cursors_of(const JobPaths *run) {
    return run->sharers.source.classes * run->network->model->events.count;
}

static size_t queues_at(const JobPaths *run, size_t station) {
    return seats_of(&run->seatings[station]) * run->network->stations.at[station].outlets.count;
}

static size_t closed_at(const JobPaths *run, size_t station) {
    return seats_of(&run->seatings[station]) * run->network->stations.at[station].accounts.count;
}

static void restart_path(const JobPaths *run, JobPath *path) {
    for (size_t i = 0; i < cursors_of(run); i++) path->cursors[i] = (Cursor){NAN};
    for (size_t q = 0; q < origin_queues(run); q++) queue_clear(&path->origins[q]);
    for (size_t s = 0; s < run->network->stations.count; s++) {
        const Seating *seating = &run->seatings[s];
        StationPath *own = &path->stations[s];
        memcpy(own->state, seating->start, seating->doubles * sizeof(double));
        for (size_t t = 0; t < seating->tiles.count; t++)
            ledger_clear(&own->ledgers[t], &run->network->stations.at[s]);
        for (size_t q = 0; q < queues_at(run, s); q++) queue_clear(&own->queues[q]);
        fill(own->closed, closed_at(run, s), 0);
        memset(own->is_overloaded, false, seats_of(seating));
    }
}

/* Lanes that are behind come to the interval in hand, and empty seats go past the last. */
static void open_interval(const JobPaths *run, size_t station, double *state, Ledger *ledgers) {
    const Seating *seating = &run->seatings[station];
    for (size_t t = 0; t < seating->tiles.count; t++) {
        Books books = {run, &run->network->stations.at[station],
                       ledgers ? &ledgers[t] : &(Ledger){0}};
        Intervals intervals = {0};
        if (ledgers) present_intervals(&books, state + seating->tiles.at[t].state, intervals);
        for (Moment m = 0; m < MOMENTS; m++)
            for (size_t l = 0; l < VISIT_LANES; l++)
                intervals[m][l] = seating->design_in[t * VISIT_LANES + l] == NO_DESIGN
                                      ? run->paths.schedule.count
                                      : larger(intervals[m][l], run->interval);
        sums_aim(&books, state + seating->tiles.at[t].state, intervals);
    }
}

/* What happens at a stop belongs to the interval that it ends. In a long run a change of period
 * comes first, and so puts it in the next. */
static double limit_at(const Model *model, double stop, bool is_last) {
    if (model->horizon) return is_last ? stop * (1 + ROUNDING_OF_SUMS) : stop;
    double change, before = stop * (1 - ROUNDING_OF_SUMS);
    model_slice_at(model, before, &change);
    return change <= stop * (1 + ROUNDING_OF_SUMS) ? before : stop;
}

/* Time 0 belongs to the first interval. */
static void set_limits(JobPaths *run) {
    Paths *paths = &run->paths;
    run->limits.count = 0;
    PUSH(paths->arena, run->limits, -1e-300);
    for (size_t i = 0; i < paths->schedule.count; i++)
        PUSH(paths->arena, run->limits,
             limit_at(run->network->model, paths->schedule.at[i], i + 1 == paths->schedule.count));
}

static void restart(Paths *paths) {
    JobPaths *run = (JobPaths *)paths;
    run->time = 0;
    run->interval = 0;
    set_limits(run);
    for (size_t s = 0; s < run->network->stations.count; s++)
        open_interval(run, s, run->seatings[s].start, NULL);
    for (size_t path = 0; path < paths->count; path++) restart_path(run, &run->each[path]);
    paths_clear_histograms(paths);
}

/* A checkpoint may have been saved with an interval run and not yet closed. */
static double aim(Paths *paths, double until, double *const *totals) {
    JobPaths *run = (JobPaths *)paths;
    run->totals = totals;
    if (!(until > (run->interval ? paths->schedule.at[run->interval - 1] : 0))) return 0;
    assert(run->interval < paths->schedule.count && until == paths->schedule.at[run->interval]);
    return fmax(until - run->time, DBL_MIN);
}

static bool is_earlier(const Trouble *a, const Trouble *b) {
    if (!a->kind || !b->kind) return a->kind;
    if (a->path != b->path) return a->path < b->path;
    return a->time != b->time ? a->time < b->time : a->design < b->design;
}

void note_mishap(const JobPaths *run, size_t worker, Mishap mishap) {
    if (is_earlier(&mishap.trouble, &run->mishaps[worker].trouble)) run->mishaps[worker] = mishap;
}

static void arrive(void *data, size_t task, size_t worker) {
    const JobPaths *run = data;
    size_t classes = run->sharers.source.classes;
    make_arrivals(run, task / classes, task % classes, worker);
}

static void visit(void *data, size_t task, size_t worker) {
    const JobPaths *run = data;
    run_bundles(run->desks[worker], run->station, task, 1);
}

/* A path's queues then stay in the cache from one station to the next. */
static void run_whole_path(void *data, size_t path, size_t worker) {
    const JobPaths *run = data;
    for (size_t c = 0; c < run->sharers.source.classes; c++) make_arrivals(run, path, c, worker);
    for (size_t s = 0; s < run->network->stations.count; s++) {
        size_t bundles = run->follows[s] ? 0 : run->seatings[s].bundles.count;
        for (size_t b = 0; b < bundles; b++)
            run_bundles(run->desks[worker], s, path * bundles + b, 1);
    }
}

/* With the stations that follow it. */
static double nanoseconds_at(const JobPaths *run, size_t station, double jobs) {
    const Link *sorted = run->network->stations.at[station].sorted;
    double after = sorted && run->follows[sorted->to] ? nanoseconds_at(run, sorted->to, jobs) : 0;
    return after + jobs * (double)seats_of(&run->seatings[station]) * VISIT_NANOSECONDS;
}

/* A station that follows is run by the thread that runs the one before, so there must be enough
 * work for all at the head of the chain. It changes no result. */
static void choose_followers(JobPaths *run) {
    const Engine *engine = run->paths.engine;
    for (size_t s = 1; s < run->network->stations.count; s++) {
        size_t head = run->network->stations.at[s].inlets.at[0]->from;
        size_t rows = JOBS_IN_A_CALL + 2 * MOST_SORTING_SERVERS;
        for (; run->follows[head]; rows += MOST_SORTING_SERVERS)
            head = run->network->stations.at[head].inlets.at[0]->from;
        size_t tasks = run->room * run->seatings[head].bundles.count;
        run->follows[s] = run->seatings[s].is_aligned && rows <= MOST_ADDED &&
                          engine->backend->device < 0 && tasks >= pool_threads(engine->job->pool);
    }
}

static void run_stations(JobPaths *run) {
    const Engine *engine = run->paths.engine;
    Pool *pool = engine->job->pool;
    size_t paths = run->paths.count, stations = run->network->stations.count;
    bool has_device = engine->backend->device >= 0;
    double jobs = (run->block_end - run->time) * run->engine->job_rate * (double)paths;
    double nanoseconds = jobs * (double)run->sharers.source.classes * JOB_NANOSECONDS;
    if (!has_device && paths >= pool_threads(pool)) {
        for (size_t s = 0; s < stations; s++)
            nanoseconds += run->follows[s] ? 0 : nanoseconds_at(run, s, jobs);
        pool_run(pool, paths, nanoseconds, run_whole_path, run);
        return;
    }
    pool_run(pool, paths * run->sharers.source.classes, nanoseconds, arrive, run);
    for (run->station = 0; run->station < stations; run->station++) {
        if (run->follows[run->station]) continue;
        size_t bundles = paths * run->seatings[run->station].bundles.count;
        size_t places = desk_places(run->desks[0]);
        if (!has_device)
            pool_run(pool, bundles, nanoseconds_at(run, run->station, jobs), visit, run);
        for (size_t first = 0; has_device && first < bundles; first += places)
            run_bundles(run->desks[0], run->station, first, smaller(places, bundles - first));
    }
}

static Trouble first_trouble(JobPaths *run) {
    for (size_t w = 1; w < pool_threads(run->paths.engine->job->pool); w++)
        note_mishap(run, 0, run->mishaps[w]);
    Trouble trouble = run->mishaps->trouble;
    trouble.designs = run->paths.group.designs;
    trouble.design = group_design(run->paths.group, trouble.design);
    return trouble;
}

static BlockOutcome run_block(Paths *paths) {
    JobPaths *run = (JobPaths *)paths;
    double until = paths->schedule.at[run->interval], left = until - run->time;
    double blocks = ceil(left / run->engine->block),
           end = blocks > 1 ? run->time + left / blocks : until;
    run->block_end = end < until ? end : interval_end(run, run->interval);
    memset(run->mishaps, 0, pool_threads(paths->engine->job->pool) * sizeof *run->mishaps);
    if (end > run->time) run_stations(run);
    else if (end < until) run->mishaps->trouble = (Trouble){TROUBLE_RUNAWAY, .time = end};
    double length = (end - run->time) * (double)paths->count;
    run->time = end;
    return (BlockOutcome){!(end < until), true, length * (double)paths->group.count,
                          length * paths->engine->event_rate, first_trouble(run)};
}

static Fault replay(Paths *paths, Trouble *trouble) {
    (void)trouble;
    return ((JobPaths *)paths)->mishaps->fault;
}

static void collect(Paths *paths) {
    JobPaths *run = (JobPaths *)paths;
    close_interval(run);
    if (++run->interval == paths->schedule.count) return;
    for (JobPath *path = run->each; path < run->each + paths->count; path++)
        for (size_t s = 0; s < run->network->stations.count; s++)
            open_interval(run, s, path->stations[s].state, path->stations[s].ledgers);
}

static void serialise_station(const JobPaths *run, StationPath *own, size_t s, Archive *archive) {
    const Station *station = &run->network->stations.at[s];
    const Seating *seating = &run->seatings[s];
    KEEP_ALL_OF(archive, own->state, seating->doubles);
    KEEP_ALL_OF(archive, own->closed, closed_at(run, s));
    KEEP_ALL_OF(archive, own->is_overloaded, seats_of(seating));
    for (size_t t = 0; t < seating->tiles.count; t++)
        ledger_serialise(run, &own->ledgers[t], station, archive);
    for (size_t q = 0; q < queues_at(run, s); q++) {
        const Link *link = station->outlets.at[q % station->outlets.count];
        queue_serialise(&own->queues[q], form_at(run->network, link->to), archive);
    }
}

static void serialise(Paths *paths, Archive *archive) {
    JobPaths *run = (JobPaths *)paths;
    uint64_t version = LAYOUT_VERSION;
    KEEP(archive, version);
    if (version != LAYOUT_VERSION)
        fail(paths->arena, STDCLOCK_BAD_INPUT,
             "the checkpoint holds its jobs in a form that needs a later stdclock");
    KEEP(archive, paths->count);
    KEEP(archive, paths->first_replication);
    if (archive->loading) restart(paths);
    KEEP(archive, run->time);
    KEEP(archive, run->interval);
    for (JobPath *path = run->each; path < run->each + paths->count; path++) {
        KEEP_ALL_OF(archive, path->cursors, cursors_of(run));
        for (size_t s = 0; s < run->network->stations.count; s++)
            serialise_station(run, &path->stations[s], s, archive);
    }
}

static const PathsKind ON_VISITS = {restart, aim,  run_block,      replay,   NULL,
                                    collect, NULL, read_job_state, serialise};

static void free_paths(void *data) {
    const JobPaths *run = data;
    for (const JobPath *path = run->each; path < run->each + run->room; path++) {
        for (size_t q = 0; q < origin_queues(run); q++) queue_free(&path->origins[q]);
        for (size_t s = 0; s < run->network->stations.count; s++) {
            for (size_t q = 0; q < queues_at(run, s); q++) queue_free(&path->stations[s].queues[q]);
            for (size_t t = 0; t < run->seatings[s].tiles.count; t++)
                ledger_free(&path->stations[s].ledgers[t], &run->network->stations.at[s]);
        }
    }
}

static JobPath path_new(Arena *arena, const JobPaths *run) {
    JobPath path = {NEW(arena, Cursor, cursors_of(run)), NEW(arena, JobQueue, origin_queues(run)),
                    NEW(arena, StationPath, run->network->stations.count)};
    for (size_t s = 0; s < run->network->stations.count; s++) {
        const Seating *seating = &run->seatings[s];
        path.stations[s] = (StationPath){
            NEW(arena, double, seating->doubles), NEW(arena, Ledger, seating->tiles.count),
            NEW(arena, JobQueue, queues_at(run, s)), NEW(arena, double, closed_at(run, s)),
            NEW(arena, bool, seats_of(seating))};
    }
    return path;
}

Paths *jobs_open_paths(Engine *engine, Arena *arena, Group group, size_t paths) {
    const JobsEngine *own = (JobsEngine *)engine;
    const Network *network = own->network;
    size_t workers = pool_threads(engine->job->pool);
    JobPaths *run = NEW(arena, JobPaths, 1);
    *run = (JobPaths){{&ON_VISITS, engine, arena, group},
                      own,
                      network,
                      find_sharers(arena, network, group),
                      NULL,
                      NEW(arena, JobPath, paths),
                      paths,
                      .follows = NEW(arena, bool, network->stations.count),
                      .desks = NEW(arena, Desk *, workers),
                      .mishaps = NEW(arena, Mishap, workers)};
    run->seatings = seat_stations(arena, network, group, &run->sharers);
    choose_followers(run);
    for (size_t path = 0; path < paths; path++) run->each[path] = path_new(arena, run);
    arena_defer(arena, free_paths, run);
    run->arrivals = arrivals_new(arena, run);
    for (size_t w = 0; w < (engine->backend->device < 0 ? workers : 1); w++)
        run->desks[w] = desk_new(arena, run, w);
    open_totals(run);
    return &run->paths;
}
