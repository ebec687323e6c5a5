/* The backward equations of a chain, by the forward solvers.
 *
 * Let a chain start once in each state of a region, and spend the times t there before it leaves.
 * With time running back it is another chain, whose rate from j to i is t[i] / t[j] times that
 * from i to j. If x solves a backward equation of the first, t x solves the forward equation of the
 * second. Nothing is subtracted, so small values keep their digits. */
#include "solve/exact/backward.h"

#include <math.h>
#include <string.h>

#define EACH_TRANSITION(at, matrix, state)                                                         \
    for (const Transition *at = (matrix).transitions + (matrix).starts[state];                     \
         at < (matrix).transitions + (matrix).starts[(state) + 1]; at++)

static const double LONGEST_STAY = 1e140;

Matrix halted_outside(Arena *arena, Matrix matrix, const bool *moving) {
    size_t n = matrix.states;
    uint32_t *starts = NEW(arena, uint32_t, n + 1), used = 0;
    Transition *transitions = NEW(arena, Transition, matrix.starts[n]);
    for (size_t i = 0; i < n; i++) {
        EACH_TRANSITION (at, matrix, i)
            if (moving[i]) transitions[used++] = *at;
        starts[i + 1] = used;
    }
    return (Matrix){n, starts, transitions};
}

bool *states_leading_to(Arena *arena, Matrix into, const bool *targets, const bool *through) {
    bool *leads = NEW(arena, bool, into.states);
    Arena *scratch = arena_child(arena);
    uint32_t *pending = NEW(scratch, uint32_t, into.states);
    size_t count = 0;
    for (uint32_t i = 0; i < into.states; i++) {
        leads[i] = targets[i];
        if (leads[i]) pending[count++] = i;
    }
    while (count) {
        uint32_t state = pending[--count];
        EACH_TRANSITION (at, into, state) {
            if (leads[at->to] || (through && !through[at->to])) continue;
            leads[at->to] = true;
            pending[count++] = at->to;
        }
    }
    arena_free(scratch);
    return leads;
}

/* A region of a chain with time running back. It leaves for one more state, which stands for the
 * starts. */
typedef struct {
    Matrix matrix;
    const double *times; /* 0 outside the region */
} Reversal;

/* The time spent in each state where `region` is not 0, from these chances at the start. */
static double *times_in(Meter *meter, Matrix matrix, const double *region, double *chances) {
    uint32_t *is_outside = NEW(meter->arena, uint32_t, matrix.states);
    double *times = NEW(meter->arena, double, matrix.states);
    for (size_t i = 0; i < matrix.states; i++) is_outside[i] = region[i] == 0;
    absorb(meter, matrix, is_outside, chances, times);
    return times;
}

static Reversal reversal_of(Meter *meter, Matrix matrix, const bool *region) {
    Arena *arena = meter->arena;
    uint32_t n = (uint32_t)matrix.states, used = 0;
    double *inside = NEW(arena, double, n), *times = NEW(arena, double, n + 1);
    for (size_t i = 0; i < n; i++) inside[i] = region[i];
    double *chances = memcpy(NEW(arena, double, n), inside, n * sizeof *inside);
    memcpy(times, times_in(meter, matrix, inside, chances), n * sizeof *times);
    for (size_t i = 0; i < n; i++)
        if (region[i] && !(times[i] > 0 && times[i] < LONGEST_STAY))
            fail(arena, STDCLOCK_LIMIT, "some states take too long to leave to be solved for");

    Matrix into = reverse_transitions(arena, matrix);
    uint32_t *starts = NEW(arena, uint32_t, n + 2);
    Transition *transitions = NEW(arena, Transition, (size_t)into.starts[n] + n);
    for (size_t j = 0; j < n; j++) {
        EACH_TRANSITION (at, into, j)
            if (region[j] && region[at->to])
                transitions[used++] = (Transition){at->to, times[at->to] / times[j] * at->rate};
        if (region[j]) transitions[used++] = (Transition){n, 1 / times[j]};
        starts[j + 1] = used;
    }
    starts[n + 1] = used;
    return (Reversal){{n + 1, starts, transitions}, times};
}

/* Chances that go as the times multiplied by `levels`. `scale` is their sum before they were made
 * to add up to 1. */
static double *chances_for(Arena *arena, Reversal reversal, const double *levels, double *scale) {
    size_t n = reversal.matrix.states - 1;
    double *chances = NEW(arena, double, n + 1);
    *scale = 0;
    for (size_t i = 0; i < n; i++) {
        chances[i] = reversal.times[i] > 0 ? reversal.times[i] * levels[i] : 0;
        *scale += chances[i];
    }
    if (*scale > 0) normalise(chances, n);
    return chances;
}

/* Undoes that, in place. */
static double *as_means(Reversal reversal, double *chances, double scale) {
    for (size_t i = 0; i < reversal.matrix.states; i++)
        chances[i] = reversal.times[i] > 0 ? chances[i] * (scale / reversal.times[i]) : 0;
    return chances;
}

double *mean_until_leaving(Meter *meter, Matrix matrix, const bool *region, const double *levels) {
    Reversal reversal = reversal_of(meter, matrix, region);
    double scale, *chances = chances_for(meter->arena, reversal, levels, &scale);
    return as_means(reversal, times_in(meter, reversal.matrix, reversal.times, chances), scale);
}

/* The chain with two more states. Every other state is left for them at the rate `ending`: for the
 * first by its share in `shares`, if those are given, and else for the last. The first is then left
 * for the last at that rate too. */
static Matrix with_ending(Arena *arena, Matrix matrix, double ending, const double *shares) {
    uint32_t n = (uint32_t)matrix.states, used = 0;
    uint32_t *starts = NEW(arena, uint32_t, n + 3);
    Transition *transitions = NEW(arena, Transition, matrix.starts[n] + 2 * (size_t)n + 1);
    for (size_t i = 0; i < n; i++) {
        double share = shares ? shares[i] : 0;
        EACH_TRANSITION (at, matrix, i) transitions[used++] = *at;
        if (share > 0) transitions[used++] = (Transition){n, ending * share};
        if (share < 1) transitions[used++] = (Transition){n + 1, ending * (1 - share)};
        starts[i + 1] = used;
    }
    transitions[used++] = (Transition){n + 1, ending};
    starts[n + 1] = starts[n + 2] = used;
    return (Matrix){n + 2, starts, transitions};
}

/* A reversal needs a chain that ends. One that does so at the same rate r in every state has means
 * that are smaller by the factor exp(-r length). For an integral, levels act as rates into one more
 * state, whose chance then gives it. */
double *mean_after(Meter *meter, Matrix matrix, const double *levels, double length,
                   bool integrates) {
    Arena *arena = meter->arena;
    size_t n = matrix.states;
    double *ends = NEW(arena, double, n + 2), *shares = NEW(arena, double, n), greatest = 0;
    bool *region = NEW(arena, bool, n + 2);
    for (size_t i = 0; i < n; i++) greatest = fmax(greatest, levels[i]);
    if (greatest == 0) return ends;
    for (size_t i = 0; i < n; i++) shares[i] = levels[i] / greatest;
    if (integrates) ends[n] = 1;
    else memcpy(ends, shares, n * sizeof *shares);
    for (size_t i = 0; i <= n; i++) region[i] = true;

    double ending = fmin(1 / length, LONGEST_STAY);
    Matrix mortal = with_ending(arena, matrix, ending, integrates ? shares : NULL);
    Reversal reversal = reversal_of(meter, mortal, region);
    double scale, *chances = chances_for(arena, reversal, ends, &scale);
    evolve(meter, reversal.matrix, length, chances, NEW(arena, double, reversal.matrix.states));
    double *means = as_means(reversal, chances, scale);
    double factor = greatest * exp(ending * length) / (integrates ? ending : 1);
    for (size_t i = 0; i < n; i++) means[i] *= factor;
    return means;
}

double *mean_on_leaving(Meter *meter, Matrix matrix, const bool *region, const double *ends) {
    double *gains = NEW(meter->arena, double, matrix.states);
    for (size_t i = 0; i < matrix.states; i++)
        EACH_TRANSITION (at, matrix, i)
            if (region[i] && !region[at->to]) gains[i] += at->rate * ends[at->to];
    double *means = mean_until_leaving(meter, matrix, region, gains);
    for (size_t i = 0; i < matrix.states; i++)
        if (!region[i]) means[i] = ends[i];
    return means;
}

double *mean_in_long_run(Meter *meter, Matrix matrix, const double *levels) {
    Arena *arena = meter->arena;
    size_t n = matrix.states, count, closed = 0;
    const uint32_t *classes = closed_classes(arena, matrix, &count);
    double *shares = NEW(arena, double, n), *means = NEW(arena, double, n);
    double *weights = NEW(arena, double, count + 1), *sums = NEW(arena, double, count + 1);
    bool *is_transient = NEW(arena, bool, n);
    for (size_t i = 0; i < n; i++) closed += classes[i] != 0;
    for (size_t i = 0; i < n; i++) shares[i] = classes[i] ? 1 / (double)closed : 0;
    settle_down(meter, matrix, shares);
    for (size_t i = 0; i < n; i++) {
        weights[classes[i]] += shares[i];
        sums[classes[i]] += shares[i] * levels[i];
    }
    for (size_t i = 0; i < n; i++) {
        size_t own = count == 1 ? 1 : classes[i];
        is_transient[i] = !own;
        if (own) means[i] = sums[own] / weights[own];
    }
    return mean_on_leaving(meter, matrix, is_transient, means);
}
