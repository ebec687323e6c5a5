/* A chain over a finite time, by uniformization: the steps of a discrete chain, weighted by Poisson
 * chances. */
#include "solve/exact/matrix.h"

#include <math.h>
#include <string.h>

enum { STEPS_BETWEEN_TESTS = 64 };

static void take_step(Matrix matrix, const double *staying, double unit,
                      const double *restrict from, double *restrict to) {
    for (size_t i = 0; i < matrix.states; i++) to[i] = from[i] * staying[i];
    for (size_t i = 0; i < matrix.states; i++) {
        double chance = from[i] * unit;
        if (from[i] < 1e-200) to[i] -= from[i] * staying[i];
        else
            for (size_t t = matrix.starts[i]; t < matrix.starts[i + 1]; t++)
                to[matrix.transitions[t].to] += chance * matrix.transitions[t].rate;
    }
}

void evolve(Meter *meter, Matrix matrix, double length, double *chances, double *times) {
    Arena *scratch = arena_child(meter->arena);
    size_t n = matrix.states;
    double *staying = NEW(scratch, double, n), *now = NEW(scratch, double, n),
           *next = NEW(scratch, double, n), *tested = NEW(scratch, double, n), rate = 0;
    for (size_t i = 0; i < n; i++) {
        for (size_t t = matrix.starts[i]; t < matrix.starts[i + 1]; t++)
            staying[i] += matrix.transitions[t].rate;
        rate = fmax(rate, staying[i]);
    }
    /* A little over the fastest, so that the steps settle and do not cycle. */
    rate = fmax(1.02 * rate, 1 / length);
    for (size_t i = 0; i < n; i++) staying[i] = 1 - staying[i] / rate;
    memcpy(now, chances, n * sizeof *now);
    memset(chances, 0, n * sizeof *chances);
    double mean = rate * length, last = mean + 9 * sqrt(mean) + 40, beyond = 1, time_left = length;
    Convergence convergence = {0};
    for (size_t k = 0;; k++) {
        bool settled = (double)k >= last;
        if (k % STEPS_BETWEEN_TESTS == 0)
            settled |= has_converged(&convergence, tested, now, n),
                memcpy(tested, now, n * sizeof *now);
        int sign;
        double weight =
            settled ? beyond : exp((double)k * log(mean) - mean - lgamma_r((double)k + 1, &sign));
        if ((double)k > mean && (double)k >= last) weight = 0;
        beyond = fmax(beyond - weight, 0);
        double time = settled && (double)k < last ? fmax(time_left, 0) : beyond / rate;
        time_left -= time;
        for (size_t i = 0; i < n; i++) chances[i] += weight * now[i], times[i] += time * now[i];
        if (settled) break;
        take_step(matrix, staying, 1 / rate, now, next);
        double *spare = now;
        now = next, next = spare;
        meter_add(meter, 2 * (double)(matrix.starts[n] + 2 * n) + 100);
    }
    arena_free(scratch);
}
