/* What the solvers ask of a rate matrix before they choose a method. */
#include "solve/exact/matrix.h"

#include "base/text.h"

#include <math.h>

static const double STIFF_RATIO = 1e4;

Rates rates_of(Matrix matrix) {
    Rates rates = {INFINITY, 0};
    for (size_t i = 0; i < matrix.states; i++) {
        double leaving = 0;
        for (size_t t = matrix.starts[i]; t < matrix.starts[i + 1]; t++) {
            double rate = matrix.transitions[t].rate;
            leaving += rate;
            if (rate < rates.slowest) rates.slowest = rate;
        }
        if (leaving > rates.fastest) rates.fastest = leaving;
    }
    return rates;
}

bool is_stiff(Rates rates) { return rates.fastest > STIFF_RATIO * rates.slowest; }

void fail_as_stiff(Arena *arena, Matrix matrix) {
    Rates rates = rates_of(matrix);
    fail(arena, STDCLOCK_LIMIT,
         "the chain is stiff, with rates from %.3g to %.3g, and its %s states are too many for the "
         "methods that solve such chains; merge the fastest steps into the events before them",
         rates.slowest, rates.fastest, show_count(arena, (double)matrix.states));
}

Matrix reverse_transitions(Arena *arena, Matrix matrix) {
    size_t n = matrix.states;
    uint32_t *starts = NEW(arena, uint32_t, n + 2);
    Transition *transitions = NEW(arena, Transition, matrix.starts[n]);
    for (size_t t = 0; t < matrix.starts[n]; t++) starts[matrix.transitions[t].to + 2]++;
    for (size_t i = 2; i < n + 2; i++) starts[i] += starts[i - 1];
    for (uint32_t i = 0; i < n; i++)
        for (size_t t = matrix.starts[i]; t < matrix.starts[i + 1]; t++) {
            Transition out = matrix.transitions[t];
            transitions[starts[out.to + 1]++] = (Transition){i, out.rate};
        }
    return (Matrix){n, starts, transitions};
}

void normalise(double *chances, size_t count) {
    double sum = 0;
    for (size_t i = 0; i < count; i++) sum += chances[i];
    for (size_t i = 0; i < count; i++) chances[i] /= sum;
}
