/* A chain over a finite time, by the method that is likely to cost least. */
#include "solve/exact/transient.h"

#include <math.h>

/* Below this, no choice would save much. */
static const double LITTLE_WORK = 2e5;
/* What a stiff chain that no method can finish is given, in case it settles early. */
static const double LAST_TRY = 5e9;
/* Uniformization may settle long before the end, so it gets this share of another's cost first. */
static const double TRIAL_SHARE = 0.1;

/* By a method whose work does not grow with the rates. False if none is cheaper than `to_beat`. */
static bool evolve_stiff(Meter *meter, Arena *scratch, Span span, double to_beat, double *chances,
                         double *times) {
    double squaring = squaring_cost(span), planning = planning_cost(span.matrix);
    double allowed = fmin(fmin(squaring, to_beat), meter_left(meter));
    /* Implicit steps cost at least ten times their plan. */
    bool may_step = 10 * planning < allowed;
    if (!may_step && squaring >= to_beat) return false;
    if (uniformize(meter, span, may_step ? planning : TRIAL_SHARE * allowed, chances, times))
        return true;
    Factors *factors = may_step ? factors_plan(meter, scratch, span.matrix, allowed / 3) : NULL;
    bool steps = factors && implicit_cost(factors) < allowed;
    bool squares = squaring < fmin(to_beat, meter_left(meter));
    if (!steps && !squares) return false;
    double trial = TRIAL_SHARE * (steps ? implicit_cost(factors) : squaring);
    if (may_step && trial > 2 * planning && uniformize(meter, span, trial, chances, times))
        return true;
    if (steps && step_implicitly(meter, span, factors, allowed, chances, times)) return true;
    if (squares) square_up(meter, span, chances, times);
    return squares;
}

void evolve(Meter *meter, Matrix matrix, double length, double *chances, double *times) {
    Span span = span_of(matrix, length);
    double cost = uniformization_cost(span);
    if (cost > LITTLE_WORK) {
        Arena *scratch = arena_child(meter->arena);
        bool is_done = evolve_stiff(meter, scratch, span, cost, chances, times);
        arena_free(scratch);
        if (is_done) return;
    }
    bool is_hopeless = cost > meter_left(meter) && is_stiff(span.rates);
    if (!uniformize(meter, span, is_hopeless ? LAST_TRY : INFINITY, chances, times))
        fail_as_stiff(meter->arena, matrix);
}
