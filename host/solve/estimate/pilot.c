/* The pilot's batches double in length until no total or state of any design shows memory from one
 * batch to the next. A batch is then about as long as the slowest relaxation, and the warm-up is
 * several of them. */
#include "solve/estimate/pilot.h"

#include <math.h>

#include "solve/estimate/estimate.h"
#include "solve/estimate/growth.h"

enum { MOST_STATES = 32, MOST_TOTALS = 64 };
static const double SETTLED_BELOW = 0.65;

static void add_series(Pilot *pilot, bool is_total, size_t number) {
    double *values = NEW(pilot->arena, double, (pilot->lanes * pilot->batches));
    PUSH(pilot->arena, pilot->series, {is_total, number, values});
}

static void choose_series(Pilot *pilot) {
    const Engine *engine = pilot->paths->engine;
    const Model *model = engine->job->model;
    size_t totals = pilot->traits ? smaller(model->totals.count, MOST_TOTALS) : model->totals.count;
    size_t states = smaller(model->states.count, MOST_STATES);
    for (size_t k = 1; k < totals; k++) {
        size_t total = k * model->totals.count / totals;
        if (!engine->shared[total]) add_series(pilot, true, total);
    }
    for (size_t k = 0; k < states; k++) {
        size_t state = k * model->states.count / states;
        bool is_tally = pilot->traits && pilot->traits->memory.is_tally[state];
        if (model->states.at[state].low && !is_tally) add_series(pilot, false, state);
    }
}

static void run_batch(Pilot *pilot, size_t batch) {
    Paths *paths = pilot->paths;
    clear_totals(paths->engine, pilot->totals, pilot->lanes, 1);
    paths_advance(paths, (double)(batch + 1) * pilot->batch, pilot->totals);
    paths_publish(paths);
    EACH (series, pilot->series) {
        if (!series->is_total)
            paths_read_state(paths, series->number, 0, 0, pilot->lanes, pilot->states);
        const double *values = series->is_total ? pilot->totals[series->number] : pilot->states;
        for (size_t lane = 0; lane < pilot->lanes; lane++)
            series->values[lane * pilot->batches + batch] = values[lane];
    }
}

/* Joins neighbours, which frees the second half of the batches. */
static void double_batches(Pilot *pilot) {
    EACH (series, pilot->series)
        for (size_t lane = 0; lane < pilot->lanes; lane++) {
            double *values = series->values + lane * pilot->batches;
            for (size_t b = 0; b < pilot->batches / 2; b++)
                values[b] = values[2 * b + 1] + (series->is_total ? values[2 * b] : 0);
        }
    pilot->batch *= 2;
}

/* How many of the first quarter of the batches differ from the rest, or `count` if the rest have
 * not settled. */
static size_t unsettled_batches(const double *values, size_t count) {
    size_t early = count / 4;
    double judged = (double)(count - early), mean = 0, squares = 0, products = 0;
    for (size_t b = early; b < count; b++) mean += values[b] / judged;
    for (size_t b = early; b < count; b++) {
        squares += (values[b] - mean) * (values[b] - mean);
        if (b + 1 < count) products += (values[b] - mean) * (values[b + 1] - mean);
    }
    double noise = 1e-9 * fabs(mean);
    if (squares > noise * noise && products > SETTLED_BELOW * squares) return count;
    size_t unlike = 0;
    while (unlike < early && fabs(values[unlike] - mean) > 3 * sqrt(squares / judged) + noise)
        unlike++;
    return unlike;
}

/* 1 more than a state that is running away, or 0. */
static uint32_t find_runaway(const Pilot *pilot, size_t lane) {
    EACH (series, pilot->series) {
        if (series->is_total) continue;
        const double *values = series->values + lane * pilot->batches;
        Drift drift = {values[pilot->batches - 1] - values[0], 0, (double)pilot->batches - 1};
        for (size_t b = 1; b < pilot->batches; b++)
            drift.squares += (values[b] - values[b - 1]) * (values[b] - values[b - 1]);
        if (is_running_away(pilot->traits, series->number, drift))
            return (uint32_t)series->number + 1;
    }
    return 0;
}

/* What the present batches say of one lane; infinite if it has not settled. */
static double warmup_of(const Pilot *pilot, size_t lane) {
    size_t unsettled = 0;
    EACH (series, pilot->series)
        unsettled = larger(
            unsettled, unsettled_batches(series->values + lane * pilot->batches, pilot->batches));
    if (unsettled == pilot->batches) return INFINITY;
    /* A cycle may be far longer than the memory. */
    bool is_one_cycle = isfinite(model_cycle(pilot->paths->engine->job->model)) &&
                        pilot->batch == pilot->first_batch;
    return pilot->batch * (double)larger(2 * unsettled, is_one_cycle ? 2 : MEMORIES_IN_A_WARMUP);
}

/* A lane keeps the warm-up of the first look since which it has been settled. Returns whether any
 * is left to wait for. */
static bool judge_lanes(Pilot *pilot) {
    const bool *unchecked = NULL;
    bool is_waiting = false;
    for (size_t lane = 0; lane < pilot->lanes; lane++) {
        double warmup = warmup_of(pilot, lane), *kept = &pilot->warmups[lane];
        /* A slow start may show only once the noise has been averaged. */
        bool is_late = warmup > MEMORIES_IN_A_WARMUP * pilot->batch;
        if (!pilot->traits || is_late || isinf(*kept) || *kept == 0) *kept = warmup;
        uint32_t runaway = isinf(warmup) && pilot->traits ? find_runaway(pilot, lane) : 0;
        if (runaway && !unchecked)
            unchecked = find_unchecked(pilot->arena, pilot->paths, pilot->traits,
                                       pilot->batch * (double)pilot->batches);
        pilot->runaways[lane] = runaway && unchecked[lane] ? runaway : 0;
        if (pilot->runaways[lane]) *kept = 0;
        is_waiting |= isinf(*kept);
    }
    return is_waiting;
}

static bool may_double(const Pilot *pilot, double batch, double longest) {
    return 2 * (double)pilot->batches * batch <= longest;
}

static void foresee_batches(const Pilot *pilot, double longest) {
    LIST(double) stops = {0};
    Arena *scratch = arena_child(pilot->arena);
    double batch = pilot->first_batch;
    for (size_t first = 0;; first = pilot->batches / 2, batch *= 2) {
        for (size_t b = first; b < pilot->batches; b++)
            PUSH(scratch, stops, (double)(b + 1) * batch);
        if (!may_double(pilot, batch, longest) || isinf(batch)) break;
    }
    paths_foresee(pilot->paths, stops.at, stops.count);
    arena_free(scratch);
}

void pilot_run(Pilot *pilot, uint32_t path, double longest) {
    pilot->batch = pilot->first_batch;
    fill(pilot->warmups, pilot->lanes, INFINITY);
    foresee_batches(pilot, longest);
    paths_restart(pilot->paths, PILOT_REPLICATION + path, 1);
    for (size_t first = 0;; first = pilot->batches / 2) {
        pilot->paths->sure_until = (double)pilot->batches * pilot->batch;
        for (size_t b = first; b < pilot->batches; b++) run_batch(pilot, b);
        if (!judge_lanes(pilot) || !may_double(pilot, pilot->batch, longest)) return;
        double_batches(pilot);
    }
}

Pilot pilot_new(Arena *arena, Engine *engine, const Traits *traits, Group sample, size_t batches,
                double first_batch) {
    Pilot pilot = {arena,
                   traits,
                   engine->open(engine, arena, sample, 1),
                   sample.count,
                   batches,
                   new_totals(arena, engine, sample.count, 1),
                   NEW(arena, double, sample.count),
                   .first_batch = first_batch,
                   .warmups = NEW(arena, double, sample.count),
                   .runaways = NEW(arena, uint32_t, sample.count)};
    choose_series(&pilot);
    return pilot;
}
