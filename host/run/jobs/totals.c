/* Gives each design the sums of the lanes that it has at the stations, added in the stations'
 * order. */
#include <math.h>
#include <string.h>

#include "base/simd.h"
#include "run/jobs/jobs_engine.h"

enum { LANES_IN_A_TASK = 16 * TAPE_ROWS };

static void open_histograms(JobPaths *run) {
    Paths *paths = &run->paths;
    paths->alike = partition_new(paths->arena, paths->group.count);
    for (size_t s = 0; s < run->network->stations.count; s++)
        if (run->network->stations.at[s].samplings.count)
            REFINE(paths->arena, &paths->alike, run->seatings[s].seat_of);
    run->sampled = partition_firsts(paths->arena, paths->alike);
    size_t rows = run->room * paths->alike.classes;
    paths->histograms = histograms_new(paths->arena, rows * run->network->model->histograms);
}

void open_totals(JobPaths *run) {
    Arena *arena = run->paths.arena;
    const Model *model = run->network->model;
    for (size_t kind = 0; kind < ACCOUNT_KINDS; kind++)
        run->bookings[kind] =
            NEW(arena, Bookings, kind == ACCOUNT_TOTAL ? model->totals.count : model->states.count);
    for (size_t s = 0; s < run->network->stations.count; s++) {
        const Station *station = &run->network->stations.at[s];
        for (size_t a = 0; a < station->accounts.count; a++) {
            Account account = station->accounts.at[a];
            PUSH(arena, run->bookings[account.kind][account.target], {s, a});
        }
    }
    size_t room = 0, workers = pool_threads(run->paths.engine->job->pool);
    run->levels = NEW(arena, Tape *, model->totals.count);
    for (size_t t = 0; t < model->totals.count; t++) {
        if (model->totals.at[t].kind != TOTAL_INTEGRAL) continue;
        run->levels[t] = tape_new(arena, &model->totals.at[t].of, 1);
        room = larger(room, tape_room(run->levels[t]));
    }
    run->level_memory = NEW(arena, double *, workers);
    for (size_t w = 0; w < workers; w++) run->level_memory[w] = NEW(arena, double, room);
    if (model->histograms) open_histograms(run);
}

/* Some designs of one path. */
typedef struct {
    const JobPaths *run;
    size_t path, first, slice;
    double length; /* of the interval */
} Rows;

static void add_account(const Rows *at, Account account, size_t rows, double *restrict out) {
    const JobPaths *run = at->run;
    EACH (part, run->bookings[account.kind][account.target]) {
        const Seating *seating = &run->seatings[part->station];
        const double *sums =
            run->each[at->path].stations[part->station].closed + part->account * seats_of(seating);
        const uint32_t *seats = seating->seat_of + at->first;
        for (size_t i = 0; i < rows; i++) out[i] += sums[seats[i]];
    }
}

void read_job_state(const Paths *paths, size_t state, size_t path, size_t lane, size_t lanes,
                    double *out) {
    const JobPaths *run = (const JobPaths *)paths;
    fill(out, lanes, 0);
    add_account(&(Rows){run, path, lane}, (Account){ACCOUNT_CHANGE, state}, lanes, out);
    if (state != run->network->model->jobs->overloaded) return;
    for (size_t s = 0; s < run->network->stations.count; s++) {
        const bool *is_overloaded = run->each[path].stations[s].is_overloaded;
        if (!memchr(is_overloaded, true, seats_of(&run->seatings[s]))) continue;
        for (size_t i = 0; i < lanes; i++)
            if (is_overloaded[run->seatings[s].seat_of[lane + i]]) out[i] = 1;
    }
}

/* A state's mean is its last value, less each change for as long as it had not yet come. */
static void read_means(void *data, Expr leaf, const double *index, size_t rows, double *out) {
    const Rows *at = data;
    if (leaf->op != OP_STATE) {
        read_design(&(DesignRows){at->run->paths.group, at->first, at->slice}, leaf, index, rows,
                    out);
        return;
    }
    double lags[TAPE_ROWS];
    fill(lags, rows, 0);
    add_account(at, (Account){ACCOUNT_LAG, leaf->index}, rows, lags);
    read_job_state(&at->run->paths, leaf->index, at->path, at->first, rows, out);
    for (size_t i = 0; i < rows; i++) out[i] = fmax(out[i] - lags[i] / at->length, 0);
}

static double time_in_slice(const Model *model, size_t number, double until) {
    const Slice *slice = &model->slices.at[number];
    double cycles = floor(until / model_cycle(model)), rest = until - cycles * model_cycle(model);
    return cycles * (slice->end - slice->start) + fmax(fmin(rest, slice->end) - slice->start, 0);
}

static void add_integral(Rows at, size_t total, size_t rows, double *memory, double *out) {
    const JobPaths *run = at.run;
    const Model *model = run->network->model;
    bool is_periodic = model->totals.at[total].of->uses & USES_PERIOD;
    for (at.slice = 0; at.slice < (is_periodic ? model->slices.count : 1); at.slice++) {
        double time = is_periodic ? time_in_slice(model, at.slice, run->time) -
                                        time_in_slice(model, at.slice, run->time - at.length)
                                  : at.length;
        if (!(time > 0)) continue;
        tape_run(run->levels[total], memory, rows, read_means, &at);
        const double *means = tape_result(run->levels[total], memory, 0);
        for (size_t i = 0; i < rows; i++) out[i] += means[i] * time;
    }
}

static double interval_length(const JobPaths *run) {
    return run->time - (run->interval ? run->paths.schedule.at[run->interval - 1] : 0);
}

static void add_to_designs(void *data, size_t task, size_t worker) {
    const JobPaths *run = data;
    const Model *model = run->network->model;
    size_t lanes = run->paths.group.count, tasks = divide_up(lanes, LANES_IN_A_TASK);
    size_t first = task % tasks * LANES_IN_A_TASK, end = smaller(first + LANES_IN_A_TASK, lanes);
    Rows at = {run, task / tasks, first, .length = interval_length(run)};
    if (!first && run->paths.engine->shared[0]) run->totals[0][at.path] += at.length;
    for (; at.first < end; at.first += TAPE_ROWS) {
        size_t rows = smaller(TAPE_ROWS, end - at.first), row = at.path * lanes + at.first;
        for (size_t i = 0; !run->paths.engine->shared[0] && i < rows; i++)
            run->totals[0][row + i] += at.length;
        for (size_t t = 1; t < model->totals.count; t++) {
            double *out = run->totals[t] + row;
            if (run->levels[t]) add_integral(at, t, rows, run->level_memory[worker], out);
            else add_account(&at, (Account){ACCOUNT_TOTAL, t}, rows, out);
        }
    }
}

static void merge_histograms(const JobPaths *run, size_t path, size_t number) {
    const Station *station = &run->network->stations.at[number];
    for (size_t c = 0; station->samplings.count && c < run->paths.alike.classes; c++) {
        size_t seat = run->seatings[number].seat_of[run->sampled[c]];
        const Ledger *ledger = &run->each[path].stations[number].ledgers[seat / VISIT_LANES];
        Histogram *own = paths_histograms(&run->paths, path, run->sampled[c]);
        for (size_t s = 0; ledger->used && s < station->samplings.count; s++)
            histogram_merge(run->paths.arena, &own[station->samplings.at[s].histogram],
                            &ledger->histograms[s * VISIT_LANES + seat % VISIT_LANES]);
    }
}

/* Gives the accounts the interval in hand. */
static void close_ledger(const JobPaths *run, const StationPath *own, size_t number, size_t tile) {
    const Station *station = &run->network->stations.at[number];
    Books books = {run, station, &own->ledgers[tile]};
    size_t seats = seats_of(&run->seatings[number]);
    double *closed = own->closed + tile * VISIT_LANES;
    if (!sums_settle(&books, own->state + run->seatings[number].tiles.at[tile].state))
        fail(run->paths.arena, STDCLOCK_NO_MEMORY, "out of memory");
    for (size_t a = 0; a < station->accounts.count; a++)
        if (station->accounts.at[a].kind != ACCOUNT_CHANGE)
            fill(closed + a * seats, VISIT_LANES, 0);
    const double *sums = books.ledger->sums;
    EACH (reading, station->readings)
        for (size_t l = 0; l < VISIT_LANES; l++)
            closed[reading->account * seats + l] += reading->sign * *sums++;
    ledger_turn(books.ledger, station);
}

void close_interval(JobPaths *run) {
    const Paths *paths = &run->paths;
    for (size_t path = 0; path < paths->count; path++)
        for (size_t s = 0; s < run->network->stations.count; s++) {
            merge_histograms(run, path, s);
            for (size_t tile = 0; tile < run->seatings[s].tiles.count; tile++)
                close_ledger(run, &run->each[path].stations[s], s, tile);
        }
    double sums = (double)(paths->count * paths->group.count * run->network->model->totals.count);
    pool_run(paths->engine->job->pool,
             paths->count * divide_up(paths->group.count, LANES_IN_A_TASK), sums, add_to_designs,
             run);
}
