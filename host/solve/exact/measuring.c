/* The P, S and R operators in every state. The graph of the chain settles where one is 0, 1 or
 * infinite, so that rounding never does; the backward equations give the rest. */
#include "solve/exact/backward.h"
#include "solve/exact/checker.h"

#include <assert.h>

/* What the solvers may leave out, as a share of the greatest value. */
static const double NEGLECTED = 1e-18;
static const double MOST_TRANSITIONS = 5e7;

/* The chain that is solved: the design's, or its product with an automaton. */
typedef struct {
    Meter *meter;
    Matrix matrix, into;
    bool solves;
} Space;

/* Each has an element for each state, or is NULL. */
typedef struct {
    const bool *is_positive;
    const bool *is_below_one; /* of a chance */
    const bool *is_infinite;  /* of a reward */
    const double *values;
} Forecast;

static bool *set_new(const Space *space) {
    return NEW(space->meter->arena, bool, space->matrix.states);
}

static bool *complement(const Space *space, const bool *set) {
    bool *rest = set_new(space);
    for (size_t i = 0; i < space->matrix.states; i++) rest[i] = !set[i];
    return rest;
}

static bool *meet(const Space *space, const bool *a, const bool *b) {
    bool *common = set_new(space);
    for (size_t i = 0; i < space->matrix.states; i++) common[i] = a[i] && b[i];
    return common;
}

static bool *without(const Space *space, const bool *a, const bool *b) {
    return meet(space, a, complement(space, b));
}

static bool *support(const Space *space, const double *levels) {
    bool *set = set_new(space);
    for (size_t i = 0; i < space->matrix.states; i++) set[i] = levels[i] != 0;
    return set;
}

static double *indicator(const Space *space, const bool *set) {
    double *levels = NEW(space->meter->arena, double, space->matrix.states);
    for (size_t i = 0; i < space->matrix.states; i++) levels[i] = set[i];
    return levels;
}

static bool *leading_to(const Space *space, const bool *targets, const bool *through) {
    return states_leading_to(space->meter->arena, space->into, targets, through);
}

static bool *recurrent_states(const Space *space) {
    size_t count;
    const uint32_t *classes = closed_classes(space->meter->arena, space->matrix, &count);
    bool *set = set_new(space);
    for (size_t i = 0; i < space->matrix.states; i++) set[i] = classes[i];
    return set;
}

/* The mean of `ends` after a time in which the chain halts outside `moving`. */
static const double *after_halting(const Space *space, const bool *moving, const double *ends,
                                   double length) {
    if (!space->solves || length == 0) return ends;
    Matrix halted = halted_outside(space->meter->arena, space->matrix, moving);
    return mean_after(space->meter, halted, ends, length, false);
}

/* Of `holds U<=length goal`, or of its failing. The latter is solved for itself, since 1 less the
 * former would lose its digits. */
static Forecast until(const Space *space, const bool *holds, const bool *goal, double length,
                      bool negated) {
    const bool *moving = without(space, holds, goal), *missed = complement(space, goal);
    const bool *may_meet = length > 0 ? leading_to(space, goal, moving) : goal;
    const bool *may_miss =
        isinf(length) ? leading_to(space, complement(space, may_meet), moving) : missed;
    Forecast forecast = {negated ? may_miss : may_meet, negated ? may_meet : may_miss};
    if (!space->solves) return forecast;
    const bool *open = meet(space, may_meet, may_miss);
    if (isinf(length)) {
        const double *ends = indicator(space, complement(space, forecast.is_below_one));
        forecast.values = mean_on_leaving(space->meter, space->matrix, open, ends);
    } else {
        const double *ends = indicator(space, negated ? missed : goal);
        forecast.values = after_halting(space, open, ends, length);
    }
    return forecast;
}

/* Of a path that must keep to `holds` for `length` of time, and then has the forecast `later`. */
static Forecast delayed(const Space *space, const bool *holds, double length, bool negated,
                        Forecast later) {
    size_t n = space->matrix.states;
    bool *is_positive = set_new(space), *is_below_one = set_new(space);
    double *ends = NEW(space->meter->arena, double, n);
    for (size_t i = 0; i < n; i++) {
        is_positive[i] = holds[i] ? later.is_positive[i] : negated;
        is_below_one[i] = holds[i] ? later.is_below_one[i] : !negated;
        if (space->solves) ends[i] = holds[i] ? later.values[i] : negated;
    }
    return (Forecast){leading_to(space, is_positive, holds), leading_to(space, is_below_one, holds),
                      .values = after_halting(space, holds, ends, length)};
}

static Forecast in_long_run(const Space *space, const double *levels, bool is_chance) {
    const bool *recurrent = recurrent_states(space), *earning = support(space, levels);
    Forecast forecast = {leading_to(space, meet(space, recurrent, earning), NULL)};
    if (is_chance)
        forecast.is_below_one = leading_to(space, without(space, recurrent, earning), NULL);
    if (space->solves) forecast.values = mean_in_long_run(space->meter, space->matrix, levels);
    return forecast;
}

static Forecast in_time(const Space *space, const double *levels, double length, bool integrates) {
    const bool *earning = support(space, levels);
    if (length == 0) return (Forecast){integrates ? set_new(space) : earning, .values = levels};
    Forecast forecast = {leading_to(space, earning, NULL)};
    if (space->solves)
        forecast.values = mean_after(space->meter, space->matrix, levels, length, integrates);
    return forecast;
}

/* Until the goal, or without one for ever. */
static Forecast gathering(const Space *space, const double *levels, const bool *goal) {
    const bool *going = complement(space, goal ? goal : set_new(space));
    const bool *earning = meet(space, going, support(space, levels));
    const bool *endless = goal ? complement(space, leading_to(space, goal, NULL))
                               : meet(space, recurrent_states(space), earning);
    Forecast forecast = {leading_to(space, earning, going),
                         .is_infinite = leading_to(space, endless, going)};
    const bool *open = without(space, forecast.is_positive, forecast.is_infinite);
    if (space->solves)
        forecast.values = mean_until_leaving(space->meter, space->matrix, open, levels);
    return forecast;
}

/* State s with the automaton at position p, before it has read s, is number s * positions + p. */
typedef struct {
    Space space;
    size_t positions;
    const bool *holds, *goal; /* NULL where the query has none */
} Product;

static Product with_automaton(Checker *checker, const Automaton *automaton, bool solves) {
    Arena *arena = checker->meter.arena;
    Matrix matrix = checker->matrix;
    size_t n = matrix.states, positions = automaton->count;
    size_t room = (matrix.starts[n] + n) * (positions - POSITION_FIRST);
    if ((double)room > MOST_TRANSITIONS)
        fail(arena, STDCLOCK_LIMIT,
             "with the automaton of a path formula, the chain has over the limit of %s transitions",
             show_count(arena, MOST_TRANSITIONS));
    const double *looping = formula_values(checker, checker->job->model->queries->looping);
    const double **moves = NEW(arena, const double *, positions);
    for (size_t p = 0; p < positions; p++) moves[p] = formula_values(checker, automaton->moves[p]);
    uint32_t *starts = NEW(arena, uint32_t, n * positions + 1), used = 0;
    Transition *transitions = NEW(arena, Transition, room);
    bool *holds = NEW(arena, bool, (n * positions)), *goal = NEW(arena, bool, (n * positions));
    for (size_t i = 0; i < n * positions; i++) {
        size_t s = i / positions, next = (size_t)moves[i % positions][s];
        goal[i] = next == POSITION_MET;
        holds[i] = next >= POSITION_FIRST;
        for (size_t t = matrix.starts[s]; holds[i] && t < matrix.starts[s + 1]; t++) {
            Transition step = matrix.transitions[t];
            transitions[used++] = (Transition){(uint32_t)(step.to * positions + next), step.rate};
        }
        if (holds[i] && looping[s] > 0 && next != i % positions)
            transitions[used++] = (Transition){(uint32_t)(s * positions + next), looping[s]};
        starts[i + 1] = used;
    }
    Matrix product = {n * positions, starts, transitions};
    Space space = {&checker->meter, product, reverse_transitions(arena, product), solves};
    return (Product){space, positions, holds, goal};
}

static Product product_for(Checker *checker, const Query *query, bool solves) {
    if (query->automaton) return with_automaton(checker, query->automaton, solves);
    return (Product){{&checker->meter, checker->matrix, checker->into, solves},
                     1,
                     query->holds ? states_where(checker, query->holds) : NULL,
                     query->goal ? states_where(checker, query->goal) : NULL};
}

static double time_of(Checker *checker, Expr bound, double otherwise) {
    return bound ? *formula_values(checker, bound) : otherwise;
}

static Forecast forecast_of_path(Checker *checker, const Query *query, const Product *product) {
    assert(product->holds && product->goal);
    const Space *space = &product->space;
    double from = time_of(checker, query->from, 0), to = time_of(checker, query->to, INFINITY);
    Forecast later = until(space, product->holds, product->goal, to - from, query->negated);
    return from > 0 ? delayed(space, product->holds, from, query->negated, later) : later;
}

/* `levels` are not negative. */
static Forecast forecast_of_levels(Checker *checker, const Query *query, const Product *product,
                                   const double *levels) {
    const Space *space = &product->space;
    if (query->kind == QUERY_STEADY) return in_long_run(space, levels, query->is_probability);
    if (is_endless_reward(query)) return gathering(space, levels, product->goal);
    return in_time(space, levels, time_of(checker, query->to, 0), query->kind == QUERY_UP_TO);
}

static Enclosure *enclosures_of(const Checker *checker, const Product *product, Forecast forecast) {
    size_t n = checker->matrix.states, first = product->positions > 1 ? POSITION_FIRST : 0;
    Enclosure *enclosures = NEW(checker->meter.arena, Enclosure, n);
    bool is_chance = forecast.is_below_one, solves = product->space.solves;
    double greatest = 0;
    for (size_t i = 0; solves && i < product->space.matrix.states; i++)
        greatest = fmax(greatest, forecast.values[i]);
    for (size_t s = 0; s < n; s++) {
        size_t i = s * product->positions + first;
        Enclosure known = {NAN, LEAST_CHANCE, is_chance ? GREATEST_CHANCE : DBL_MAX};
        if (!forecast.is_positive[i]) known = enclosure_of(0);
        if (is_chance && !forecast.is_below_one[i]) known = enclosure_of(1);
        if (forecast.is_infinite && forecast.is_infinite[i]) known = enclosure_of(INFINITY);
        enclosures[s] =
            solves ? enclosure_within(enclosure_solved(forecast.values[i], NEGLECTED * greatest),
                                      known)
                   : known;
        enclosures[s].is_chance = is_chance;
    }
    return enclosures;
}

/* What each state earns in a unit of time, by itself and by its events. */
static double *earning_rates(Checker *checker, const Query *query) {
    const Model *model = checker->job->model;
    Graph *graph = model->graph;
    Exprs terms = {0};
    PUSH(checker->meter.arena, terms,
         query->negated ? negation(graph, query->level) : query->level);
    EACH (earning, query->earnings) {
        const Event *event = &model->events.at[earning->event];
        Expr pays = both(graph, event->guard, earning->when);
        PUSH(checker->meter.arena, terms,
             choice(graph, pays, times(graph, event->rate, earning->amount), graph->zero));
    }
    double *rates = formula_values(checker, reduce(graph, OP_ADD, terms.at, terms.count));
    for (size_t i = 0; i < checker->matrix.states; i++)
        if (!isfinite(rates[i]))
            fail(checker->meter.arena, STDCLOCK_BAD_MODEL,
                 "its reward is infinite or undefined in some state");
    return rates;
}

/* Of the rates that have this sign. NULL for losses if there are none. */
static Enclosure *signed_enclosures(Checker *checker, const Query *query, const Product *product,
                                    const double *rates, double sign) {
    size_t n = product->space.matrix.states;
    double *levels = NEW(checker->meter.arena, double, n);
    bool has_any = false;
    for (size_t i = 0; i < n; i++) {
        levels[i] = fmax(sign * rates[i / product->positions], 0);
        has_any |= levels[i] > 0;
    }
    if (sign < 0 && !has_any) return NULL;
    return enclosures_of(checker, product, forecast_of_levels(checker, query, product, levels));
}

Enclosure *measuring_enclosures(Checker *checker, const Query *query, bool solves) {
    Product product = product_for(checker, query, solves);
    if (!query->level)
        return enclosures_of(checker, &product, forecast_of_path(checker, query, &product));
    const double *rates = earning_rates(checker, query);
    Enclosure *gains = signed_enclosures(checker, query, &product, rates, 1);
    const Enclosure *losses = signed_enclosures(checker, query, &product, rates, -1);
    for (size_t i = 0; losses && i < checker->matrix.states; i++) {
        Enclosure gain = gains[i], loss = losses[i];
        /* A goal that is missed makes a reward infinite whatever its sign. */
        if (query->kind == QUERY_BEFORE && isinf(gain.value)) continue;
        gains[i] = (Enclosure){gain.value - loss.value, gain.low - loss.high, gain.high - loss.low};
        if (isnan(gains[i].low)) gains[i] = enclosure_of(NAN);
    }
    return gains;
}
