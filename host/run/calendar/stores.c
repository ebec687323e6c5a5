/* The memory that grows as a lane runs: the store of its jobs, and its histograms. Worker threads
 * enlarge it, so it is not an arena's. */
#include <limits.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "run/calendar/calendar_engine.h"

enum { FIRST_RECORDS = 32, MOST_RECORDS_KEPT = 1 << 11 };
/* A job may take a record for each server that it holds, and one for its priority. */
enum { MOST_RECORDS = 4 * MOST_JOBS };

static JobStore *header(long *store) { return (JobStore *)store; }

static Alarm *alarms_of(long *store) { return (Alarm *)(store + header(store)->alarms_at); }

static size_t rows_of(const CalendarPaths *run) {
    return run->paths.count * run->paths.group.count;
}

static void release_stores(void *data) {
    const CalendarPaths *run = data;
    for (size_t row = 0; row < run->room * run->paths.group.count; row++) free(run->stores[row]);
}

void open_stores(CalendarPaths *run) {
    Arena *arena = run->paths.arena;
    size_t rows = run->room * run->paths.group.count;
    size_t histograms = run->paths.engine->model->histograms;
    if (histograms) run->paths.histograms = histograms_new(arena, rows * histograms);
    if (!run->program->jobs) return;
    run->stores = NEW(arena, long *, rows);
    arena_defer(arena, release_stores, run);
}

/* False if memory is exhausted, and the store is then as it was. */
static bool resize(const JobPlan *plan, long **store, int records) {
    long *resized = realloc(*store, (size_t)WORDS_FOR(*plan, records) * sizeof *resized);
    if (resized) *store = resized;
    return resized;
}

static bool make_empty(const JobPlan *plan, long **store, int records) {
    if (!resize(plan, store, records)) return false;
    memset(*store, 0, (size_t)FIRST_RECORD(*plan) * sizeof **store);
    header(*store)->unused_at = FIRST_RECORD(*plan);
    header(*store)->alarms_at = FIRST_RECORD(*plan) + records * RECORD_WORDS(*plan);
    header(*store)->spare = records;
    header(*store)->leaves = header(*store)->free_leaf = 2;
    const Alarm none[] = {{0}, {NEVER_DUE(2)}, {NEVER_DUE(2), 3}, {NEVER_DUE(3), 0}};
    memcpy(alarms_of(*store), none, sizeof none);
    return true;
}

static int first_records(const JobPlan *plan) {
    int records = FIRST_RECORDS;
    while (records < 2 * plan->margin) records *= 2;
    return records;
}

static void empty_or_fail(const CalendarPaths *run, size_t row, int records) {
    if (!make_empty(&run->program->jobs->plan, &run->stores[row], records))
        fail(run->paths.arena, STDCLOCK_NO_MEMORY, "out of memory");
}

/* The next replication will need about as much as the last. */
void restart_stores(CalendarPaths *run) {
    paths_clear_histograms(&run->paths);
    for (size_t row = 0; run->stores && row < rows_of(run); row++) {
        const JobPlan *plan = &run->program->jobs->plan;
        int records = run->stores[row] ? RECORDS_IN(*plan, header(run->stores[row])) : 0;
        empty_or_fail(run, row,
                      records && records <= MOST_RECORDS_KEPT ? records : first_records(plan));
    }
}

static bool double_records(const JobPlan *plan, long **store) {
    int records = RECORDS_IN(*plan, header(*store));
    if (!resize(plan, store, 2 * records)) return false;
    JobStore *own = header(*store);
    const Alarm *alarms = alarms_of(*store);
    own->alarms_at += records * RECORD_WORDS(*plan);
    own->spare += records;
    memmove(alarms_of(*store), alarms, 2 * (size_t)own->leaves * sizeof *alarms);
    return true;
}

/* Jobs that were all started at one instant come from a loop, and not from a queue. */
static CallOutcome end_overloaded(const CalendarPaths *run, double *record, long **store) {
    const JobProgram *jobs = run->program->jobs;
    if (record[run->program->timers.instant] > MOST_JOBS / 2.0 && header(*store)->is_overloaded) {
        header(*store)->trouble = JOBS_FLOOD;
        return CALL_FAULT;
    }
    record[jobs->model->jobs->overloaded] = 1;
    record[run->program->timers.running] = 0;
    return make_empty(&jobs->plan, store, first_records(&jobs->plan)) ? CALL_FINISHED
                                                                      : CALL_NO_MEMORY;
}

/* Jobs that keep trying again make ever more events, so the limit on jobs would take hours to
 * reach. A model that ends has true values however many there are. */
static bool is_storm(const CalendarPaths *run, const JobStore *store) {
    enum { FEWEST_JOBS = 4000, TRIES = 256 };
    return !model_terminates(run->paths.engine->model) && store->present > FEWEST_JOBS &&
           2 * store->arrivals > store->present && store->failures > TRIES * store->arrivals;
}

static CallOutcome make_room(const CalendarPaths *run, double *record, long **store) {
    const JobPlan *plan = &run->program->jobs->plan;
    header(*store)->needs_host = false;
    while (!header(*store)->is_overloaded && IS_CROWDED(*plan, header(*store))) {
        int records = RECORDS_IN(*plan, header(*store));
        if (records > MOST_RECORDS || WORDS_FOR(*plan, 2 * records) > INT_MAX ||
            is_storm(run, header(*store)))
            return end_overloaded(run, record, store);
        if (!double_records(plan, store)) return CALL_NO_MEMORY;
    }
    return header(*store)->is_overloaded ? end_overloaded(run, record, store) : CALL_PAUSED;
}

/* A search takes as long as there are jobs, so it is made seldom: when they have doubled, when the
 * paths arrive, and when nothing more is due in a run that has no end. */
static bool is_time_to_search(const CalendarPaths *run, const Tile *tile, const double *record,
                              CallOutcome outcome) {
    if (outcome != CALL_FINISHED) return false;
    if (tile->end >= run->until) return true;
    bool is_idle = record[run->program->jobs->plan.timed] == 0;
    return record[run->program->timers.running] == 0 || (isinf(run->until) && is_idle);
}

static bool empty_outbox(const CalendarPaths *run, size_t row, double *record) {
    const Outbox *outbox = &run->program->outbox;
    Histogram *histograms = run->paths.histograms + row * run->paths.engine->model->histograms;
    const double *pair = record + outbox->first, *end = pair + 2 * (size_t)record[outbox->filled];
    record[outbox->filled] = 0;
    for (; pair < end; pair += 2)
        if (!histogram_add(&histograms[(int)pair[0]], pair[1])) return false;
    return true;
}

CallOutcome tend_lane(Lifetimes *stream, Tile *tile, size_t lane, CallOutcome outcome) {
    const CalendarPaths *run = paths_of(stream);
    double *record = tile->records + lane * run->width;
    if (outcome != CALL_FINISHED && outcome != CALL_PAUSED) return outcome;
    if (run->program->outbox.room && !empty_outbox(run, tile_row(run, tile, lane), record))
        return CALL_NO_MEMORY;
    if (!tile->stores) return outcome;
    JobStore *store = header(tile->stores[lane]);
    size_t crowd = run->program->jobs->model->jobs->crowd;
    if (crowd != NO_STATE) record[crowd] = store->present;
    if (store->needs_host || is_time_to_search(run, tile, record, outcome)) {
        int stuck = find_deadlock(run->program->jobs, record, tile->stores[lane]);
        if (stuck < 0) return CALL_NO_MEMORY;
        if (stuck) {
            store->trouble = JOBS_DEADLOCK;
            store->culprit = stuck;
            return CALL_FAULT;
        }
    }
    return store->needs_host ? make_room(run, record, &tile->stores[lane]) : outcome;
}

static void serialise_store(const CalendarPaths *run, size_t row, Archive *archive) {
    const JobPlan *plan = &run->program->jobs->plan;
    JobStore own = *header(run->stores[row]);
    KEEP(archive, own);
    if (archive->loading) empty_or_fail(run, row, RECORDS_IN(*plan, &own));
    KEEP_ALL_OF(archive, run->stores[row], (size_t)own.unused_at);
    KEEP_ALL_OF(archive, alarms_of(run->stores[row]), 2 * (size_t)own.leaves);
}

/* A store is saved as it lies in memory, so any change to its layout needs a new version. */
void serialise_stores(CalendarPaths *run, Archive *archive) {
    enum { STORE_VERSION = 1 };
    uint32_t version = STORE_VERSION;
    if (run->stores) KEEP(archive, version);
    if (version != STORE_VERSION)
        fail(run->paths.arena, STDCLOCK_BAD_OPTION,
             "the checkpoint keeps its jobs in the form of a later release");
    for (size_t row = 0; run->stores && row < rows_of(run); row++)
        serialise_store(run, row, archive);
    for (size_t i = 0; i < rows_of(run) * run->paths.engine->model->histograms; i++)
        histogram_serialise(&run->paths.histograms[i], archive);
}
