/* The mean drift of long queues. They are held far out, where a step changes nothing, and the chain
 * of all else is solved for the rates at which they would grow and shrink. With one long queue this
 * is the condition of Neuts (1981) for stability. */
#include "solve/exact/edge.h"

#include <string.h>

enum { MOST_STATES = 60000, FIRST_REACH = 16 };
static const double MOST_WORK = 2e9, ROUNDING = 1e-12;
/* The drift may be off by this many times the share of time at the other states' own cut. */
static const double ERROR_PER_LOST = 1e3;
/* A queue is long if its depth is this share of the deepest one's. Each is tried. */
static const double LONG_SHARES[] = {0.5, 0.1};

typedef struct {
    const Prospect *prospect;
    Scope scope;
    Extent *extents;
    Trend trend;
    bool is_decided;
} Trial;

/* The least of the held states' net rates outwards, as shares of their gross rates. */
static double least_drift(const Course *course, size_t held) {
    const double *flows = course->totals + course->model->totals.count;
    double least = INFINITY;
    for (size_t h = 0; h < held; h++) {
        double rise = flows[2 * h], fall = flows[2 * h + 1];
        least = fmin(least, rise > 0 ? (rise - fall) / (rise + fall) : -1);
    }
    return least;
}

static void solve_held(void *data) {
    Trial *trial = data;
    Meter *meter = trial->prospect->meter;
    const Model *model = model_of(trial->prospect);
    size_t width = model->states.count;
    Chain chain = chain_build(meter, trial->prospect->subject, trial->scope);
    /* A count of the jobs in other queues has no drift, and yet goes nowhere. */
    trial->is_decided = !chain.held_wander;
    if (trial->is_decided) return;
    open_traps(meter->arena, &chain, trial->extents, width);
    Course course = solve_long_run(meter, model, &chain);
    Edge edge = edge_of(meter->arena, &course, trial->extents);
    double drift = least_drift(&course, trial->scope.held.count);
    double error = ERROR_PER_LOST * edge.lost;
    trial->is_decided = error < ROUNDING || (fabs(drift) > error && edge.outer < 0.01);
    if (!trial->is_decided) {
        extend(trial->extents, width, edge.depths, 1);
        return;
    }
    /* Of several that are held apart, one may shrink only until another's turn comes. */
    bool is_one = trial->scope.held.count == 1 || trial->scope.held_together;
    trial->trend = drift >= -ROUNDING ? TREND_ESCAPES : is_one ? TREND_RETURNS : TREND_UNKNOWN;
}

/* The states that are not held start as they are in the busiest state at the edge. */
static Trial trial_new(Arena *arena, const Prospect *prospect, const double *values,
                       const bool *is_long, bool together) {
    size_t width = model_of(prospect)->states.count;
    double *start = memcpy(NEW(arena, double, width), values, width * sizeof *values);
    Extent *extents = NEW(arena, Extent, width);
    Scope scope = {extents, MOST_STATES, .start = start, .held_together = together};
    for (size_t s = 0; s < width; s++) {
        Extent extent = prospect->extents[s];
        if (is_long[s]) {
            double direction = values[s] < extent.low || isinf(extent.high) ? -1 : 1;
            PUSH(arena, scope.held, {s, direction});
            start[s] += direction * FAR_OUT;
        }
        extents[s] = (Extent){is_long[s] ? start[s] : fmin(extent.low, start[s]),
                              is_long[s] ? start[s] : fmax(extent.high, start[s]), FIRST_REACH};
    }
    return (Trial){prospect, scope, extents};
}

static Trend try_holding(const Prospect *prospect, const double *values, const bool *is_long,
                         bool together) {
    const Model *model = model_of(prospect);
    if (prospect->outlook->has_remainders || (model->stop && model->periods.count))
        return TREND_UNKNOWN;
    Meter *meter = prospect->meter;
    Arena *arena = arena_child(meter->arena);
    Trial trial = trial_new(arena, prospect, values, is_long, together);
    double allowed = meter->allowed;
    meter->allowed = meter->work + fmin(MOST_WORK, meter_left(meter));
    for (bool fits = true; fits && !trial.is_decided;) {
        Arena *scratch = arena_child(arena);
        fits = within_limits(meter, scratch, solve_held, &trial);
        arena_free(scratch);
    }
    meter->allowed = allowed;
    arena_free(arena);
    return trial.trend;
}

Trend find_own_trend(const Prospect *prospect, const Chain *chain, Edge edge, size_t state) {
    size_t width = model_of(prospect)->states.count;
    bool *is_long = NEW(prospect->meter->arena, bool, width);
    is_long[state] = true;
    return try_holding(prospect, chain->values + edge.busiest * width, is_long, false);
}

Trend find_trend(const Prospect *prospect, const Chain *chain, Edge edge) {
    size_t width = model_of(prospect)->states.count, tried = 0;
    const double *values = chain->values + edge.busiest * width;
    bool *is_long = NEW(prospect->meter->arena, bool, width);
    double deepest = 0;
    for (size_t s = 0; s < width; s++) deepest = fmax(deepest, edge.depths[s]);
    for (size_t k = 0; k < LENGTH(LONG_SHARES); k++) {
        size_t count = 0;
        for (size_t s = 0; s < width; s++)
            count += is_long[s] = edge.depths[s] > LONG_SHARES[k] * deepest;
        if (count == tried) continue;
        tried = count;
        Trend trend = try_holding(prospect, values, is_long, false);
        if (trend == TREND_UNKNOWN && count > 1)
            trend = try_holding(prospect, values, is_long, true);
        if (trend != TREND_UNKNOWN) return trend;
    }
    return TREND_UNKNOWN;
}
