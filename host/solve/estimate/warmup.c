/* Chooses the warm-up from a pilot run of a few designs.
 *
 * The pilot's batches double in length until no total or state of any design shows memory from one
 * batch to the next. A batch is then at least as long as the slowest relaxation, and the warm-up is
 * several of them. */
#include <math.h>
#include <string.h>

#include "solve/estimate/estimate.h"

enum {
    PILOT_DESIGNS = 64,
    MOST_STATES = 32,
    FIRST_BATCH_TICKS = 32,
    JUDGED = 24,
    ALWAYS_AFFORDABLE_TICKS = 32768
};
static const double SETTLED_BELOW = 0.65;

typedef double Series[BATCHES];

typedef struct {
    Paths *paths;
    double **totals;
    size_t total_count, state_count;
    Series *series; /* for each total and then each state, one for each lane */
    double *states;
} Pilot;

static void run_batch(Pilot *pilot, size_t batch, double until) {
    Paths *paths = pilot->paths;
    const Engine *engine = paths->engine;
    size_t lanes = paths->group.count;
    clear_totals(engine, pilot->totals, lanes, 1);
    paths_advance(paths, until, pilot->totals);
    paths_publish(paths);
    for (size_t k = 1; k < pilot->total_count + pilot->state_count; k++) {
        bool is_total = k < pilot->total_count;
        size_t state = is_total ? 0
                                : (k - pilot->total_count) * engine->job->model->states.count /
                                      pilot->state_count;
        if (is_total ? engine->shared[k] : !engine->model->states.at[state].low) continue;
        if (!is_total) paths_read_state(paths, state, 0, 0, lanes, pilot->states);
        for (size_t lane = 0; lane < lanes; lane++)
            pilot->series[k * lanes + lane][batch] =
                is_total ? pilot->totals[k][lane] : pilot->states[lane];
    }
}

/* How many of the first batches differ from the rest, or BATCHES if the rest have not settled. */
static size_t unsettled_batches(const Series series) {
    double mean = 0, squares = 0, products = 0;
    for (size_t b = BATCHES - JUDGED; b < BATCHES; b++) mean += series[b] / JUDGED;
    for (size_t b = BATCHES - JUDGED; b < BATCHES; b++) {
        squares += (series[b] - mean) * (series[b] - mean);
        if (b + 1 < BATCHES) products += (series[b] - mean) * (series[b + 1] - mean);
    }
    double noise = 1e-9 * fabs(mean);
    if (squares > noise * noise && products > SETTLED_BELOW * squares) return BATCHES;
    size_t count = 0;
    while (count < BATCHES - JUDGED &&
           fabs(series[count] - mean) > 3 * sqrt(squares / JUDGED) + noise)
        count++;
    return count;
}

static double round_up_to_two_digits(double value) {
    double unit = pow(10, floor(log10(value)) - 1);
    return tidy_decimal(ceil(value / unit) * unit);
}

double choose_warmup(Engine *engine, Group group, double time) {
    const Model *model = engine->job->model;
    double cycle = model_cycle(model),
           longest = fmax(time, ALWAYS_AFFORDABLE_TICKS / engine->event_rate);
    double batch = FIRST_BATCH_TICKS / engine->event_rate;
    if (!model->states.count || engine->event_rate == 0 || engine->log_length > 0) return 0;
    if (isfinite(cycle)) batch = ceil(batch / cycle) * cycle;
    if (isfinite(cycle) && BATCHES * batch > 4 * longest) return cycle;
    Arena *arena = arena_child(engine->job->arena);
    group = spread_sample(arena, group, PILOT_DESIGNS);
    Pilot pilot = {engine->open(engine, arena, group, 1), new_totals(arena, engine, group.count, 1),
                   model->totals.count, smaller(model->states.count, MOST_STATES),
                   .states = NEW(arena, double, group.count)};
    size_t count = (pilot.total_count + pilot.state_count) * group.count, unsettled = 0;
    pilot.series = NEW(arena, Series, count);
    paths_restart(pilot.paths, PILOT_REPLICATION, 1);
    bool doubled = false;
    for (;; batch *= 2, doubled = true) {
        for (size_t b = doubled ? BATCHES / 2 : 0; b < BATCHES; b++)
            run_batch(&pilot, b, (double)(b + 1) * batch);
        unsettled = 0;
        for (size_t i = 0; i < count; i++)
            unsettled = larger(unsettled, unsettled_batches(pilot.series[i]));
        if (unsettled < BATCHES || 2 * BATCHES * batch > longest) break;
        for (size_t i = 0; i < count; i++)
            for (size_t b = 0; b < BATCHES / 2; b++)
                pilot.series[i][b] =
                    pilot.series[i][2 * b + 1] +
                    (i < pilot.total_count * group.count ? pilot.series[i][2 * b] : 0);
    }
    arena_free(arena);
    size_t batches =
        smaller(BATCHES / 2, larger(2 * unsettled, isfinite(cycle) && !doubled ? 2 : 8));
    return isfinite(cycle) ? (double)batches * batch
                           : round_up_to_two_digits((double)batches * batch);
}
