/* Splits a rate into a bound, at which the host offers ticks, and a test by which each lane accepts
 * them. */
#include <math.h>

#include "lower/clock/clock.h"

enum { MOST_ARMS = 16, MOST_FACTORS = 8, MOST_LEVELS = 4 };

/* An integer that can be this large comes from a state that is bounded only by the limit of an
 * integer. */
static const double UNBOUNDED = 0x1p29;

/* rate = shared * designed * counted * others... */
typedef struct {
    Expr shared;   /* over periods */
    Expr designed; /* over designs and periods */
    Expr counted;  /* an integer that reads the state */
    Expr others[MOST_FACTORS];
    size_t other_count;
} Factors;

static void factorise(Graph *graph, Expr e, bool inverted, Factors *factors, int depth) {
    bool product = e->op == OP_MULTIPLY || e->op == OP_DIVIDE;
    bool mixed = (e->uses & USES_STATE) || (e->uses & USES_SETTING) == USES_SETTING ||
                 (e->b && is_constant(e->b));
    Op op = inverted ? OP_DIVIDE : OP_MULTIPLY;
    if (uses_only(e, USES_PERIOD)) {
        factors->shared = binary(graph, op, factors->shared, e);
    } else if (product && mixed && 1 << depth < MOST_FACTORS) {
        factorise(graph, e->a, inverted, factors, depth + 1);
        factorise(graph, e->b, inverted != (e->op == OP_DIVIDE), factors, depth + 1);
    } else if (uses_only(e, USES_SETTING)) {
        factors->designed = binary(graph, op, factors->designed, e);
    } else if (is_whole(e) && !inverted) {
        factors->counted = times(graph, factors->counted, e);
    } else {
        factors->others[factors->other_count++] = binary(graph, op, graph->one, e);
    }
}

typedef struct {
    Analysis *analysis;
    Expr guard;
    size_t draws;
    bool splits_rates;
    Thinning arms;
} Thinner;

static bool is_bounded(Expr e, Interval range) {
    return range.high < (is_whole(e) && (e->uses & USES_STATE) ? UNBOUNDED : INFINITY);
}

/* Each factor is tested against its own uniform number, so the chances multiply. */
static void test_factor(Thinner *thinner, Expr factor, Interval range, Thinned *arm) {
    Graph *graph = thinner->analysis->graph;
    Expr bound = constant(graph, is_bounded(factor, range) ? fmax(range.high, 0) : INFINITY);
    arm->weight = times(graph, arm->weight, bound);
    if (range.low == range.high || isinf(bound->value)) return;
    Expr level = times(graph, leaf(graph, OP_UNIFORM, TYPE_REAL, thinner->draws++), bound);
    arm->accepts = both(graph, arm->accepts, less(graph, level, factor));
}

/* The values that a factor takes in the designs, if each is to have ticks of its own; or NULL. */
static const Table *levels_of(const Thinner *thinner, Expr factor) {
    if (!thinner->splits_rates || factor->uses != USES_DESIGN) return NULL;
    Interval range = designs_survey(thinner->analysis->designs, factor);
    const Table *levels = designs_distinct(thinner->analysis->designs, factor);
    bool is_plain = interval_is_finite(range) && range.low >= 0;
    return is_plain && levels && levels->count <= MOST_LEVELS ? levels : NULL;
}

/* Each level adds what it has over the one below, for the designs that reach it. */
static void add_levels(Thinner *thinner, Thinned rest, Expr factor, const Table *levels) {
    Graph *graph = thinner->analysis->graph;
    for (size_t i = 0; i < levels->count; i++) {
        double level = levels->values[i], below = i ? levels->values[i - 1] : 0;
        Expr reaches = i ? at_most(graph, constant(graph, level), factor) : graph->one;
        Thinned arm = {times(graph, rest.weight, constant(graph, level - below)),
                       both(graph, rest.accepts, reaches)};
        if (!is_value(arm.weight, 0)) PUSH(thinner->analysis->arena, thinner->arms, arm);
    }
}

static void add_product(Thinner *thinner, Expr rate) {
    Analysis *analysis = thinner->analysis;
    Graph *graph = analysis->graph;
    Factors factors = {graph->one, graph->one, graph->one, {0}, 0};
    factorise(graph, rate, false, &factors, 0);
    Expr list[MOST_FACTORS + 2] = {factors.designed, factors.counted};
    Interval ranges[LENGTH(list)], shared = range_given(analysis, factors.shared, graph->one);
    size_t count = 2 + factors.other_count, negative = 0;
    bool separable = interval_is_finite(shared) && shared.low >= 0;
    for (size_t i = 0; i < count; i++) {
        if (i >= 2) list[i] = factors.others[i - 2];
        ranges[i] = range_given(analysis, list[i], thinner->guard);
        negative += ranges[i].low < 0;
        separable &= is_bounded(list[i], ranges[i]);
    }
    Thinned arm = {graph->one, graph->one};
    if (separable && negative < 2) {
        arm.weight = factors.shared;
        const Table *levels = levels_of(thinner, factors.designed);
        for (size_t i = levels != NULL; i < count; i++)
            test_factor(thinner, list[i], ranges[i], &arm);
        if (levels) {
            add_levels(thinner, arm, factors.designed, levels);
            return;
        }
    } else if (!is_bounded(factors.counted, ranges[1]) && !factors.other_count) {
        arm.weight = constant(graph, INFINITY);
    } else if (uses_only(rate, USES_SETTING)) { /* where it is not finite, a check stops the run */
        Expr finite =
            choice(graph, less(graph, rate, constant(graph, INFINITY)), rate, graph->zero);
        test_factor(thinner, finite, range_given(analysis, finite, graph->one), &arm);
    } else {
        test_factor(thinner, rate, range_given(analysis, rate, thinner->guard), &arm);
    }
    if (!is_value(arm.weight, 0)) PUSH(analysis->arena, thinner->arms, arm);
}

static void add_sum(Thinner *thinner, Expr rate, int depth) {
    bool splits = rate->op == OP_ADD && !is_whole(rate) && (rate->uses & USES_STATE) &&
                  1 << depth < MOST_ARMS &&
                  range_given(thinner->analysis, rate->a, thinner->guard).low >= 0 &&
                  range_given(thinner->analysis, rate->b, thinner->guard).low >= 0;
    if (!splits) {
        add_product(thinner, rate);
        return;
    }
    add_sum(thinner, rate->a, depth + 1);
    add_sum(thinner, rate->b, depth + 1);
}

Thinning thin(Analysis *analysis, const Event *event, bool splits_rates) {
    Thinner thinner = {analysis, integerise(analysis, event->guard), event->draws, splits_rates};
    if (!is_value(thinner.guard, 0)) add_sum(&thinner, event->rate, 0);
    return thinner.arms;
}

bool rate_is_bounded(Analysis *analysis, const Event *event) {
    if (uses_only(event->rate, USES_SETTING)) return true;
    Thinning arms = thin(analysis, event, false);
    EACH (arm, arms)
        if (!interval_is_finite(range_of(&analysis->ranges, arm->weight))) return false;
    return true;
}

const char *clock_obstacle(Analysis *analysis, Place *place) {
    const char *why = find_ages(analysis, &(Ages){0}, place);
    if (why) return why;
    EACH (event, analysis->model->events) {
        *place = event->place;
        if (!event->rate || rate_is_bounded(analysis, event)) continue;
        if (event->is_counted)
            return format(
                analysis->arena,
                "no limit is known on the jobs of '%s' that can be here at once, so the rate at "
                "which they move on has no upper bound",
                event->name);
        return format(analysis->arena, "the rate of %s '%s' has no upper bound", event_noun(event),
                      event->name);
    }
    return NULL;
}
