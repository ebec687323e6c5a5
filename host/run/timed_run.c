/* Runs event calendars: cuts time into epochs, and takes each tile of designs through them on some thread. */
#include "base/limits.h"
#include "run/checkpoint.h"
#include "run/timed.h"

#include <math.h>
#include <string.h>

/* Tiles return to the caller after this many events, so that it can show progress and be interrupted. */
enum { ROUND_EVENTS = 1 << 23, EPOCH_EVENTS = 64, FOLLOWERS_FOR_AN_EVENT = 32, INTERPRETED_SLOWER = 32 };
/* A replication without a horizon is given up after this many events, and after the second in all its designs. */
static const double ENDLESS_EVENTS = 5e6, ENDLESS_IN_ALL = 3e8;
/* A design that the nominal passes by for this many events in a row is taken to be waiting for ever. */
static const double STARVING_EVENTS = 2e4;

typedef enum { TILE_GOING, TILE_DONE, TILE_FAULT, TILE_STANDSTILL, TILE_RUNAWAY } TileStatus;

/* Some designs in one replication. */
typedef struct {
    _Alignas(64) double *records;
    double *nominal; /* with matching */
    size_t first, lanes, path;
    double time, end; /* of the epoch in hand */
    bool inclusive, begun;
    uint64_t epoch;
    size_t slice, lane; /* whose settings the records hold; the next design to run */
    TileStatus status;
    int event;
    double reported; /* the time up to which progress has been told */
} Tile;

typedef struct {
    Paths paths;
    Arena *arena;
    Timed *timed;
    const Calendar *calendar;
    size_t slots, tiles; /* in each path */
    size_t room;         /* for paths */
    double *starts, *records, *waited;
    Tile *at;
    LIST(size_t) settings;
    Tape *settings_tape;
    double **memory;
    uint32_t first_replication;
    double origin, until, unit;
    bool unfinished; /* whether `advance` has yet to reach `until` */
    int budget;
    size_t next; /* the tile of task 0 */
} Run;

static Group nominal_group(const Run *run, const uint32_t *member) {
    return (Group){run->calendar->analysis->designs, member, 1};
}

static void fill_slots(const Run *run, const Tape *tape, double *memory, DesignRows rows, size_t lanes,
                       const size_t *slots, size_t count, double *records) {
    for (size_t done = 0; done < lanes; done += TAPE_ROWS, rows.first += TAPE_ROWS) {
        size_t some = smaller(TAPE_ROWS, lanes - done);
        tape_run(tape, memory, some, read_design, &rows);
        for (size_t k = 0; k < count; k++) {
            const double *values = tape_result(tape, memory, k);
            for (size_t i = 0; i < some; i++) records[(done + i) * run->slots + (slots ? slots[k] : k)] = values[i];
        }
    }
}

static void restart(Paths *paths, uint32_t first, size_t count) {
    Run *run = (Run *)paths;
    paths->count = count;
    run->first_replication = first;
    run->until = 0;
    run->unfinished = false;
    for (Tile *tile = run->at; tile < run->at + count * run->tiles; tile++) {
        *tile = (Tile){tile->records, tile->nominal, tile->first, tile->lanes, tile->path};
        memcpy(tile->records, run->starts + tile->first * run->slots, tile->lanes * run->slots * sizeof(double));
        if (tile->nominal)
            memcpy(tile->nominal, run->starts + paths->group.count * run->slots, run->slots * sizeof(double));
    }
    if (run->waited) memset(run->waited, 0, count * paths->group.count * sizeof(double));
}

/* An event at the very end of an epoch belongs to it, unless the periods change there. */
static void begin_epoch(const Run *run, Tile *tile, size_t worker) {
    const Model *model = run->calendar->model;
    double change;
    size_t slice = model_slice_at(model, tile->time, &change);
    bool last = change > run->until * (1 - 1e-13);
    double end = last ? run->until : change;
    tile->end = tile->time + 1.5 * run->timed->epoch < end ? tile->time + run->timed->epoch : end;
    tile->inclusive = tile->end < end || change > run->until * (1 + 1e-13) || (last && model->horizon);
    tile->begun = true;
    tile->lane = 0;
    if (slice != tile->slice && run->settings.count) {
        fill_slots(run, run->settings_tape, run->memory[worker], (DesignRows){run->paths.group, tile->first, slice},
                   tile->lanes, run->settings.at, run->settings.count, tile->records);
        if (tile->nominal)
            fill_slots(run, run->settings_tape, run->memory[worker],
                       (DesignRows){nominal_group(run, &(uint32_t){(uint32_t)run->timed->nominal}), 0, slice}, 1,
                       run->settings.at, run->settings.count, tile->nominal);
    }
    tile->slice = slice;
    for (size_t lane = 0; lane < (tile->nominal ? 1 : tile->lanes); lane++)
        EACH (supply, run->calendar->supplies)
            (tile->nominal ? tile->nominal : tile->records + lane * run->slots)[supply->row] = 0;
}

static Call *call_for(const Run *run, const Tile *tile, size_t worker) {
    Timed *timed = run->timed;
    Call *call = &timed->variates[worker].call;
    variates_begin(&timed->variates[worker], run->first_replication + (uint32_t)tile->path, tile->epoch);
    /* Sums of decimal lifetimes may miss the horizon by rounding. */
    bool at_horizon = tile->end == run->until && run->calendar->model->horizon;
    call->end = tile->end;
    call->limit = isinf(tile->end)  ? 1e308
                  : at_horizon      ? tile->end * (1 + 1e-12)
                  : tile->inclusive ? tile->end
                                    : tile->end * (1 - 1e-13);
    call->origin = run->origin;
    call->unit = run->unit;
    call->budget = run->budget;
    call->standstill = timed->standstill;
    call->tables = timed->compiled.tables;
    call->part = timed->engine.part;
    call->followers = tile->nominal ? tile->records : NULL;
    return call;
}

static double *record_in_hand(const Run *run, const Tile *tile) {
    return tile->nominal ? tile->nominal : tile->records + tile->lane * run->slots;
}

static double run_lockstep(const Run *run, const Tile *tile, Call *call) {
    double fired = 0;
    /* The lanes are at different rows, so each window must hold all from the first. */
    for (Window *window = call->windows; window < call->windows + run->calendar->supplies.count; window++)
        if (window->first) window->first = window->end = 0;
    call->record = record_in_hand(run, tile);
    call->lanes = (int)smaller(LOCKSTEP_LANES, tile->lanes - tile->lane);
    call->budget = 1 << 18;
    for (int l = 0; l < call->lanes; l++) fired -= call->record[(size_t)l * run->slots + run->calendar->fired];
    run->timed->compiled.lockstep(call);
    for (int l = 0; l < call->lanes; l++) fired += call->record[(size_t)l * run->slots + run->calendar->fired];
    call->budget = run->budget;
    return fired / 2;
}

/* Returns the work done, in events. The lockstep goes as far as it can, and each design then finishes by itself. */
static double run_epoch(const Run *run, Tile *tile, size_t worker, double allowed) {
    const Timed *timed = run->timed;
    const Calendar *calendar = run->calendar;
    Call *call = call_for(run, tile, worker);
    double work = 0;
    while (tile->lane < (tile->nominal ? 1 : tile->lanes) && work < allowed) {
        if (timed->compiled.lockstep && tile->lane % LOCKSTEP_LANES == 0) work += run_lockstep(run, tile, call);
        if (!timed->stored)
            variates_begin(&timed->variates[worker], run->first_replication + (uint32_t)tile->path, tile->epoch);
        double *record = call->record = record_in_hand(run, tile), before = record[calendar->fired];
        call->lanes = (int)tile->lanes;
        CallOutcome outcome =
            timed->compiled.run ? timed->compiled.run(call) : interpret(&timed->interpreters[worker], call);
        work += (record[calendar->fired] - before) *
                    (tile->nominal ? 1 + (double)tile->lanes / FOLLOWERS_FOR_AN_EVENT : 1) +
                EPOCH_EVENTS;
        tile->event = call->event;
        if (outcome == CALL_FAULT || outcome == CALL_STANDSTILL)
            tile->status = outcome == CALL_FAULT ? TILE_FAULT : TILE_STANDSTILL;
        EACH (supply, calendar->supplies)
            if (record[supply->row] > MOST_ROWS / 2.0) tile->status = TILE_RUNAWAY;
        if (outcome != CALL_FINISHED) return INFINITY;
        tile->lane++;
    }
    return work;
}

static bool any_running(const Run *run, const Tile *tile) {
    for (size_t lane = 0; lane < tile->lanes; lane++)
        if (tile->records[lane * run->slots + run->calendar->running] != 0) return true;
    return false;
}

static void run_tile(void *data, size_t task, size_t worker) {
    const Run *run = data;
    Tile *tile = &run->at[run->next + task];
    for (double work = 0; tile->status == TILE_GOING && work < run->budget;) {
        if (!tile->begun) begin_epoch(run, tile, worker);
        work += run_epoch(run, tile, worker, run->budget - work);
        if (tile->lane < (tile->nominal ? 1 : tile->lanes)) return;
        if (tile->end >= run->until || !any_running(run, tile)) tile->status = TILE_DONE;
        if (!(tile->end > tile->time) || ++tile->epoch >= MOST_EPOCHS) tile->status = TILE_RUNAWAY, tile->lane = 0;
        tile->time = tile->end;
        tile->begun = false;
    }
}

static _Noreturn void report_trouble(const Run *run, const Tile *tile) {
    const Timed *timed = run->timed;
    const Model *model = run->calendar->model;
    const Designs *designs = tile->nominal ? run->calendar->analysis->designs : run->paths.group.designs;
    size_t design = tile->nominal ? timed->nominal : group_design(run->paths.group, tile->first + tile->lane);
    double *record = record_in_hand(run, tile), now = record[run->calendar->now];
    if (tile->status == TILE_RUNAWAY)
        fail(run->arena, STDCLOCK_LIMIT,
             "%s: near time %.4g the clock can hardly advance: events come ever faster, or the run is too long "
             "(design: %s)",
             model->name, now, design_text(run->arena, designs, design));
    if (tile->status == TILE_STANDSTILL)
        fail_at(run->arena, model->events.at[tile->event].place,
                "event '%s' is in a loop of zero lifetimes: time stands still at %.6g (design: %s)",
                model->events.at[tile->event].name, now, design_text(run->arena, designs, design));
    Call *call = call_for(run, tile, 0);
    call->record = record;
    call->followers = NULL;
    if (interpret(&timed->interpreters[0], call) != CALL_FAULT)
        fail(run->arena, STDCLOCK_SYSTEM, "the compiled model failed a check that the interpreter passes");
    fail_check(run->arena, designs, design, now, timed->interpreters[0].failed, timed->interpreters[0].shown);
}

static void refuse_endless(Run *run) {
    const Calendar *calendar = run->calendar;
    const Tile *tile = run->at;
    while (tile->status != TILE_GOING) tile++;
    Arena *scratch = arena_child(run->arena);
    const bool *stuck = find_stuck(scratch, &run->paths, tile->path);
    for (size_t lane = 0; lane < tile->lanes; lane++) {
        const double *record = tile->records + lane * run->slots;
        if (record[calendar->running] == 0 || !tile->epoch) continue;
        bool idle = !calendar->model->periods.count;
        for (size_t slot = calendar->due; slot < calendar->totals; slot++) idle &= record[slot] > 1e308;
        double events = record[calendar->fired] + EPOCH_EVENTS * (double)tile->epoch;
        if (idle || (stuck[tile->first + lane] && !(calendar->model->stop->uses & USES_PERIOD)))
            fail_endless(&run->paths, tile->first + lane, "no event can change the state any more");
        if (events > ENDLESS_EVENTS && events * (double)run->paths.group.count > ENDLESS_IN_ALL)
            fail_endless(&run->paths, tile->first + lane,
                         format(scratch, "a replication is still going at time %.3g", tile->time));
    }
    arena_free(scratch);
}

static void check_follower(const Run *run, const Tile *tile, size_t lane, double events) {
    const Calendar *calendar = run->calendar;
    const Matching *matching = calendar->matching;
    const double *record = tile->records + lane * run->slots;
    size_t design = group_design(run->paths.group, tile->first + lane);
    if (record[matching->fault] != 0) {
        const Check *check = &matching->faults.at[(size_t)record[matching->fault] - 1];
        double shown[] = {record[matching->fault_value], interpret_value(check->low, record, tile->nominal),
                          interpret_value(check->high, record, tile->nominal)};
        fail_check(run->arena, run->paths.group.designs, design, NAN, check, shown);
    }
    double *waited = &run->waited[tile->path * run->paths.group.count + tile->first + lane];
    *waited = record[calendar->totals] > 0 ? 0 : *waited + events;
    for (size_t e = 0; *waited > STARVING_EVENTS && e < calendar->model->events.count; e++)
        if (interpret_value(matching->covered[e], record, tile->nominal) == 0)
            fail_at(run->arena, calendar->model->events.at[e].place,
                    "ASA cannot follow this nominal design: it does not supply event '%s' as another needs it (design: "
                    "%s); try another --nominal, or another method",
                    calendar->model->events.at[e].name, design_text(run->arena, run->paths.group.designs, design));
}

/* Moves the tile's totals to the caller's. */
static void hand_over(const Run *run, const Tile *tile, double *const *totals) {
    const Calendar *calendar = run->calendar;
    Engine *engine = run->paths.engine;
    double unit = tile->nominal ? run->unit : 1, events = tile->nominal ? tile->nominal[calendar->fired] : 0;
    bool counted = run->first_replication < PILOT_REPLICATION;
    if (tile->nominal) tile->nominal[calendar->fired] = 0;
    for (size_t lane = 0; lane < tile->lanes; lane++) {
        double *record = tile->records + lane * run->slots;
        size_t design = group_design(run->paths.group, tile->first + lane);
        if (tile->nominal) check_follower(run, tile, lane, events);
        else record[calendar->totals] = fmax(fmin(record[calendar->now], run->until) - run->origin, 0);
        engine->events += record[calendar->fired];
        record[calendar->fired] = 0;
        if (counted && tile->nominal)
            engine->followed[design] += record[calendar->totals] * unit,
                engine->offered[design] += run->until - run->origin;
        if (counted && record[calendar->spent] != 0) engine->spent[design] = (uint32_t)record[calendar->spent];
        for (size_t t = 0; t < calendar->model->totals.count; t++) {
            bool timed = !t || calendar->model->totals.at[t].kind == TOTAL_INTEGRAL;
            totals[t][tile->path * run->paths.group.count + tile->first + lane] +=
                record[calendar->totals + t] * (timed ? unit : 1);
            record[calendar->totals + t] = 0;
        }
    }
}

static void aim(Run *run, double until) {
    const Matching *matching = run->calendar->matching;
    run->origin = run->until;
    run->until = until;

    /* A power of two of units fills the stretch, and a hundred events fill the longest span. */
    double units = matching ? fmax((until - run->origin) * run->paths.engine->event_rate, 1) * matching->longest_span /
                                  (2 * FOLLOWING_RUN)
                            : 1;
    run->unit = (until - run->origin) / exp2(fmin(ceil(log2(units)), 50));
    for (Tile *tile = run->at; tile < run->at + run->paths.count * run->tiles; tile++) tile->status = TILE_GOING;
}

static void advance(Paths *paths, double until, double *const *totals) {
    Run *run = (Run *)paths;
    Job *job = paths->engine->job;
    size_t count = paths->count * run->tiles;
    if (!(until > run->until) && !run->unfinished) return;
    if (!run->unfinished) aim(run, until);
    run->unfinished = true;
    run->budget = (int)larger(ROUND_EVENTS / (run->timed->compiled.run ? 1 : INTERPRETED_SLOWER),
                              2 * (size_t)run->timed->standstill);
    double nanoseconds = 10 * (double)(paths->count * paths->group.count) *
                         (EPOCH_EVENTS + fmin(until - run->origin, 1e100) * paths->engine->event_rate);
    size_t at_once = larger(8 * pool_threads(job->pool), (size_t)(2e8 * (double)count / nanoseconds));
    Tile *all = run->at;
    for (size_t first = 0, going = 0; first < count; first += going ? 0 : at_once) {
        size_t some = smaller(at_once, count - first);
        run->next = first;
        pool_run(job->pool, some, nanoseconds * (double)some / (double)count, run_tile, run);
        going = 0;
        for (Tile *tile = all + first; tile < all + first + some; tile++) {
            if (tile->status > TILE_DONE) report_trouble(run, tile);
            going += tile->status == TILE_GOING;
            job->done += run->calendar->model->stop ? 0 : (tile->time - tile->reported) * (double)tile->lanes;
            tile->reported = tile->time;
        }
        job_advance(job, 0);
        if (checkpoint_must_wait(job)) checkpoint_offer(job);
        if (going && isinf(until)) refuse_endless(run);
    }
    run->unfinished = false;
    for (const Tile *tile = all; tile < all + count; tile++) hand_over(run, tile, totals);
}

double timed_try(Paths *paths, double until, int events, double *time) {
    Run *run = (Run *)paths;
    aim(run, until);
    run->budget = events;
    run->next = 0;
    for (int epochs = 0; run->at->status == TILE_GOING && run->budget > 0 && epochs < 10000; epochs++) {
        run_tile(run, 0, 0);
        run->budget = events - (int)run->records[run->calendar->fired];
    }
    *time = run->records[run->calendar->now];
    return run->records[run->calendar->fired];
}

static void read_state(const Paths *paths, size_t state, size_t path, size_t lane, size_t lanes, double *out) {
    const Run *run = (const Run *)paths;
    for (size_t i = 0; i < lanes; i++)
        out[i] = run->records[(path * paths->group.count + lane + i) * run->slots + state];
}

static void make_starts(Run *run) {
    const Calendar *calendar = run->calendar;
    Arena *scratch = arena_child(run->arena);
    Exprs starts = {0}, settings = {0};
    EACH (slot, calendar->slots) {
        PUSH(scratch, starts, slot->start);
        if (!(slot->start->uses & USES_PERIOD)) continue;
        PUSH(scratch, settings, slot->start);
        PUSH(run->arena, run->settings, slot->leaf->index);
    }
    run->settings_tape = tape_new(run->arena, settings.at, settings.count);
    run->memory = tape_memories(run->arena, run->settings_tape, pool_threads(run->paths.engine->job->pool));
    Tape *tape = tape_new(scratch, starts.at, starts.count);
    double *memory = NEW(scratch, double, tape_room(tape));
    size_t lanes = run->paths.group.count;
    run->starts = NEW(run->arena, double, (lanes + 1) * run->slots);
    fill_slots(run, tape, memory, (DesignRows){run->paths.group, 0, 0}, lanes, NULL, run->slots, run->starts);
    if (calendar->matching)
        fill_slots(run, tape, memory,
                   (DesignRows){nominal_group(run, &(uint32_t){(uint32_t)run->timed->nominal}), 0, 0}, 1, NULL,
                   run->slots, run->starts + lanes * run->slots);
    arena_free(scratch);
}

static void cut_tiles(Run *run, size_t lanes) {
    size_t count = run->paths.group.count;
    run->tiles = divide_up(count, lanes);
    run->at = NEW(run->arena, Tile, run->room * run->tiles);
    for (size_t i = 0; i < run->room * run->tiles; i++) {
        size_t path = i / run->tiles, first = i % run->tiles * lanes;
        run->at[i] = (Tile){run->records + (path * count + first) * run->slots,
                            run->waited ? NEW(run->arena, double, run->slots + 8) : NULL, first,
                            smaller(lanes, count - first), path};
    }
}

/* Tiles are at different times, so a resumed run keeps them as they were cut, whatever its threads. */
static void describe(Paths *paths, Archive *archive) {
    Run *run = (Run *)paths;
    size_t lanes = run->at->lanes;
    KEEP(archive, lanes), KEEP(archive, paths->count), KEEP(archive, run->first_replication);
    KEEP(archive, run->origin), KEEP(archive, run->until), KEEP(archive, run->unit), KEEP(archive, run->unfinished);
    if (archive->loading) cut_tiles(run, lanes);
    KEEP_ALL_OF(archive, run->records, paths->count * paths->group.count * run->slots);
    KEEP_ALL_OF(archive, run->waited, run->waited ? paths->count * paths->group.count : 0);
    for (Tile *tile = run->at; tile < run->at + paths->count * run->tiles; tile++) {
        KEEP(archive, tile->time), KEEP(archive, tile->end), KEEP(archive, tile->inclusive), KEEP(archive, tile->begun),
            KEEP(archive, tile->epoch);
        KEEP(archive, tile->slice), KEEP(archive, tile->lane), KEEP(archive, tile->status),
            KEEP(archive, tile->reported);
        KEEP_ALL_OF(archive, tile->nominal, tile->nominal ? run->slots : 0);
    }
}

Paths *timed_open_paths(Engine *engine, Arena *arena, Group group, size_t paths) {
    enum { STORING_LANES = 256, LONE_LANES = 16 };
    Timed *timed = (Timed *)engine;
    Run *run = NEW(arena, Run, 1);
    *run = (Run){{engine, group, 0, restart, advance, NULL, describe, read_state},
                 arena,
                 timed,
                 timed->calendar,
                 timed->calendar->slots.count};
    size_t threads = pool_threads(engine->job->pool), granule = timed->calendar->matching  ? 64
                                                                : timed->compiled.lockstep ? LOCKSTEP_LANES
                                                                                           : 1;
    size_t tiles = divide_up(group.count, timed->calendar->matching ? FOLLOWING_LANES
                                          : timed->stored           ? STORING_LANES
                                                                    : LONE_LANES);
    size_t lanes = round_up(divide_up(group.count, paths < 2 * threads ? round_up(tiles, threads) : tiles), granule);
    make_starts(run);
    run->records = NEW(arena, double, paths *group.count * run->slots);
    if (timed->calendar->matching) run->waited = NEW(arena, double, paths *group.count);
    run->room = paths;
    cut_tiles(run, lanes);
    return &run->paths;
}
