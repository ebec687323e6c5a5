/* The stationary distribution: by elimination within the band where that is cheap, and by
 * Gauss-Seidel otherwise. */
#include "solve/exact/matrix.h"

#include <math.h>
#include <string.h>

static const double MOST_WORK = 3e11, MOST_ELIMINATION = 4e10, MOST_BAND_NUMBERS = 1e8,
                    CHEAP_ELIMINATION = 2e7, RELAXATION = 0.95;

void meter_add(Meter *meter, double work) {
    meter->work += work;
    double most = meter->allowed > 0 ? meter->allowed : MOST_WORK;
    if (meter->work > most)
        fail(meter->arena, STDCLOCK_LIMIT,
             "solving the chain takes over the limit of %.0e operations", most);
    if (meter->work < meter->checked + 1e7) return;
    meter->checked = meter->work;
    if (meter->cancelled(meter)) fail(meter->arena, STDCLOCK_INTERRUPTED, "interrupted");
}

/* If the changes shrink by the factor r each step, the error that is left is change * r / (1
 * - r). */
bool has_converged(Convergence *convergence, const double *before, const double *after,
                   size_t count) {
    size_t kept = LENGTH(convergence->changes);
    double change = 0;
    for (size_t i = 0; i < count; i++) {
        double moved = fabs(after[i] - before[i]), size = after[i] + 1e-30;
        if (moved > change * size) change = moved / size;
    }
    double *slot = &convergence->changes[convergence->steps++ % kept],
           ratio = pow(change / *slot, 1 / (double)kept);
    *slot = change;
    return change < 2e-14 || (convergence->steps > kept && change < 1e-10 && ratio < 1 &&
                              change / (1 - ratio) < 1e-9);
}

static void normalise(double *chances, size_t count) {
    double sum = 0;
    for (size_t i = 0; i < count; i++) sum += chances[i];
    for (size_t i = 0; i < count; i++) chances[i] /= sum;
}

/* Grassmann, Taksar and Heyman (1985): it never subtracts, so even tiny chances keep all their
 * digits. */
static void eliminate(Meter *meter, Matrix matrix, size_t below, size_t above, double *chances) {
    Arena *scratch = arena_child(meter->arena);
    size_t n = matrix.states, width = below + above;
    double *band = NEW(scratch, double, n *(width + 1) + below) +
                   below; /* entry (i, j) is band[i * width + j] */
    for (size_t i = 0; i < n; i++)
        for (size_t t = matrix.starts[i]; t < matrix.starts[i + 1]; t++)
            band[i * width + matrix.transitions[t].to] += matrix.transitions[t].rate;
    for (size_t k = n - 1; k > 0; k--) {
        size_t first = k - smaller(k, below);
        const double *restrict leaving = band + k * width;
        double sum = 0;
        for (size_t j = first; j < k; j++) sum += leaving[j];
        for (size_t i = k - smaller(k, above); i < k; i++) {
            double *restrict row = band + i * width;
            if (row[k] == 0) continue;
            double share = row[k] /= fmax(sum, 1e-150);
            for (size_t j = first; j < k; j++) row[j] += share * leaving[j];
        }
        meter_add(meter, (double)(below * above) / 4);
    }
    chances[0] = 1;
    for (size_t k = 1, faded = 0; k < n; k++) {
        chances[k] = 0;
        for (size_t i = k - smaller(k, above); i < k; i++)
            chances[k] += chances[i] * band[i * width + k];
        if (chances[k] < 1e100) continue;
        double scale = 1 / chances[k];
        for (size_t i = faded; i <= k; i++) chances[i] *= scale;
        while (chances[faded] == 0) faded++;
    }
    arena_free(scratch);
}

static Matrix reversed(Arena *arena, Matrix matrix, double *leaving) {
    size_t n = matrix.states;
    uint32_t *starts = NEW(arena, uint32_t, n + 2);
    Transition *transitions = NEW(arena, Transition, matrix.starts[n]);
    for (size_t t = 0; t < matrix.starts[n]; t++) starts[matrix.transitions[t].to + 2]++;
    for (size_t i = 2; i < n + 2; i++) starts[i] += starts[i - 1];
    for (uint32_t i = 0; i < n; i++)
        for (size_t t = matrix.starts[i]; t < matrix.starts[i + 1]; t++) {
            transitions[starts[matrix.transitions[t].to + 1]++] =
                (Transition){i, matrix.transitions[t].rate};
            leaving[i] += matrix.transitions[t].rate;
        }
    return (Matrix){n, starts, transitions};
}

/* Sweeps go both ways, and fall a little short, so that no order of the states can make
 * them cycle. */
static bool iterate(Meter *meter, Matrix matrix, double allowed, double *chances) {
    Arena *scratch = arena_child(meter->arena);
    size_t n = matrix.states;
    double *leaving = NEW(scratch, double, n), *before = NEW(scratch, double, n),
           limit = meter->work + allowed;
    Matrix into = reversed(scratch, matrix, leaving);
    Convergence convergence = {0};
    bool converged = false;
    for (size_t i = 0; i < n; i++) chances[i] = 1 / (double)n, leaving[i] = RELAXATION / leaving[i];
    while (!converged && meter->work < limit) {
        memcpy(before, chances, n * sizeof *before);
        for (size_t step = 0; step < 2 * n; step++) {
            size_t i = step < n ? step : 2 * n - 1 - step;
            double flow = 0;
            for (size_t t = into.starts[i]; t < into.starts[i + 1]; t++)
                flow += chances[into.transitions[t].to] * into.transitions[t].rate;
            chances[i] = (1 - RELAXATION) * chances[i] + flow * leaving[i];
            if (chances[i] < 1e-250) chances[i] = 0;
        }
        normalise(chances, n);
        converged = has_converged(&convergence, before, chances, n);
        meter_add(meter, 4 * (double)(into.starts[n] + 3 * n));
    }
    arena_free(scratch);
    return converged;
}

double *stationary(Meter *meter, Matrix matrix) {
    size_t n = matrix.states, below = 0, above = 0;
    double *chances = NEW(meter->arena, double, n), slowest = INFINITY, fastest = 0;
    for (size_t i = 0; i < n; i++)
        for (const Transition *at = matrix.transitions + matrix.starts[i];
             at < matrix.transitions + matrix.starts[i + 1]; at++) {
            below = larger(below, i - smaller(i, at->to));
            above = larger(above, at->to - smaller(i, at->to));
            slowest = fmin(slowest, at->rate), fastest = fmax(fastest, at->rate);
        }
    double cost = (double)n * (double)below * (double)above;
    bool possible =
        cost <= MOST_ELIMINATION && (double)n * (double)(below + above) <= MOST_BAND_NUMBERS;
    /* Rates far apart can hide a slow drift from the test of convergence. */
    bool direct = possible && (cost <= CHEAP_ELIMINATION || fastest > 1e8 * slowest);
    if (direct || !iterate(meter, matrix, possible ? cost / 4 : INFINITY, chances))
        eliminate(meter, matrix, below, above, chances);
    normalise(chances, n);
    return chances;
}
