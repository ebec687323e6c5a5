/* Runs a tile through the jobs in its input. One call does, unless they reach into a later interval
 * than their lanes are summing for. It is then run again from the same state, once for each. */
#include <math.h>
#include <string.h>

#include "run/jobs/desk.h"

static Books books_of(const Sitting *sitting) {
    return (Books){sitting->desk->run, sitting->station, &sitting->own->ledgers[sitting->tile]};
}

static double *kept_of(const Sitting *sitting) {
    return sitting->desk->memory + sitting->call.kept;
}

static size_t tile_bytes(const Sitting *sitting) {
    return sitting->seating->tiles.at[sitting->tile].doubles * sizeof(double);
}

/* No job that is yet to come can be served before this. */
static double opening_of(const Sitting *sitting, size_t lane) {
    const Network *network = sitting->desk->run->network;
    const StationCode *code = sitting->station->code;
    const double *state = state_of(sitting) + lane;
    if (code->first_server == NO_SUCH_COLUMN) return 0;
    double first = state[kept_place(network, code->first_server) * VISIT_LANES];
    if (code->rota == NO_SUCH_COLUMN) return first;
    double opening = state[(kept_place(network, code->rota) + ROTA_OPENING) * VISIT_LANES];
    /* The step may round that to its decimals. */
    return fmax(first, opening) * (1 - 1e-15);
}

void note_lack_of_memory(const Sitting *sitting, size_t lane) {
    uint32_t design = design_at(sitting, sitting->tile, lane);
    Trouble trouble = {TROUBLE_NO_MEMORY, .design = design == NO_DESIGN ? 0 : design,
                       .path = sitting->path};
    note_mishap(sitting->desk->run, sitting->desk->worker, (Mishap){trouble});
}

static void load_state(const Sitting *sitting) {
    const JobPaths *run = sitting->desk->run;
    const StationCode *code = sitting->station->code;
    memcpy(kept_of(sitting), state_of(sitting), tile_bytes(sitting));
    if (code->rota != NO_SUCH_COLUMN)
        fill(kept_of(sitting) + (kept_place(run->network, code->rota) + ROTA_LAST) * VISIT_LANES,
             VISIT_LANES, last_time(run));
}

static void load_next_intervals(Sitting *sitting) {
    Books books = books_of(sitting);
    load_state(sitting);
    sums_aim(&books, kept_of(sitting), sitting->next);
    sitting->call.form = VISIT_LIMITED;
}

/* Raises the intervals to those in which the tile's next job can be. */
static void catch_up(const Sitting *sitting, const double *arrivals, Intervals intervals) {
    const JobPaths *run = sitting->desk->run;
    for (Moment m = 0; m < MOMENTS; m++)
        for (size_t l = 0; sitting->station->has_moment[m] && l < VISIT_LANES; l++) {
            double time = arrivals ? arrivals[l] : 0;
            if (m == MOMENT_SERVED) time = fmax(time, opening_of(sitting, l));
            intervals[m][l] = interval_from(run, intervals[m][l], time);
        }
}

static void begin_split(Sitting *sitting) {
    Books books = books_of(sitting);
    if (!sums_settle(&books, state_of(sitting))) note_lack_of_memory(sitting, 0);
    present_intervals(&books, state_of(sitting), sitting->next);
    catch_up(sitting, NULL, sitting->next);
    sitting->is_split = true;
    load_next_intervals(sitting);
}

/* Returns whether any lane has an interval left. */
static bool move_on(Sitting *sitting) {
    const JobPaths *run = sitting->desk->run;
    const Station *station = sitting->station;
    size_t past = run->paths.schedule.count;
    bool goes_on = false;
    for (Moment m = 0; m < MOMENTS; m++) {
        if (!station->has_moment[m]) continue;
        const double *latest = m == MOMENT_ARRIVAL
                                   ? sitting->arrivals
                                   : kept_of(sitting) + station->latest[m] * VISIT_LANES;
        for (size_t l = 0; l < VISIT_LANES; l++) {
            size_t *next = &sitting->next[m][l];
            *next = *next < past && latest[l] > interval_end(run, *next) ? *next + 1 : past;
            goes_on |= *next < past;
        }
    }
    return goes_on;
}

static void end_split(Sitting *sitting) {
    Books books = books_of(sitting);
    Intervals intervals;
    present_intervals(&books, state_of(sitting), intervals);
    memcpy(state_of(sitting), kept_of(sitting), tile_bytes(sitting));
    catch_up(sitting, sitting->arrivals, intervals);
    sums_aim(&books, state_of(sitting), intervals);
}

/* A replication seldom ends with all its jobs done. Nor does an interval, so the last call before
 * its end is split at once. */
static void begin_call(Sitting *sitting) {
    const JobPaths *run = sitting->desk->run;
    const StationTile *tile = &sitting->seating->tiles.at[sitting->tile];
    Books books = books_of(sitting);
    /* A run of one interval has no other form of step, so all its blocks count as its end. */
    bool is_ending = run->network->is_one_interval || run->block_end == last_time(run);
    bool is_closing = sitting->are_last && run->block_end == interval_end(run, run->interval);
    sitting->call.later_servers = tile->later_servers;
    sitting->call.later_places = tile->later_places;
    sitting->call.form = is_ending || is_closing ? VISIT_LIMITED : VISIT_WHOLE;
    sitting->is_split = false;
    if (sums_fit(&books, state_of(sitting), sitting->arrivals, sitting->call.form) &&
        (is_ending || !is_closing))
        load_state(sitting);
    else begin_split(sitting);
}

/* Returns whether the tile needs another call. */
static bool take_outcome(Sitting *sitting) {
    Books books = books_of(sitting);
    if (!sitting->is_split) {
        bool fits = sums_fit(&books, kept_of(sitting), sitting->arrivals, sitting->call.form);
        if (fits) memcpy(state_of(sitting), kept_of(sitting), tile_bytes(sitting));
        else begin_split(sitting);
        return !fits;
    }
    if (!sums_settle(&books, kept_of(sitting))) note_lack_of_memory(sitting, 0);
    bool goes_on = move_on(sitting);
    if (goes_on) load_next_intervals(sitting);
    else end_split(sitting);
    return goes_on;
}

void run_calls(Desk *desk, Sitting **sittings, size_t count) {
    Backend *backend = desk->run->paths.engine->backend;
    for (size_t i = 0; i < count; i++) begin_call(sittings[i]);
    while (count) {
        for (size_t i = 0; i < count; i++) desk->calls[i] = sittings[i]->call;
        size_t doubles = (size_t)(sittings[count - 1] - desk->sittings + 1) * desk->doubles;
        backend->run_visits(backend,
                            &(VisitBlock){desk->memory, doubles, desk->calls, count, desk->worker});
        size_t left = 0;
        for (size_t i = 0; i < count; i++)
            if (take_outcome(sittings[i])) sittings[left++] = sittings[i];
        count = left;
    }
}
