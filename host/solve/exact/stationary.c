/* The stationary distribution: by elimination where that is cheap, within the band or in a sparse
 * order, and by Gauss-Seidel otherwise. */
#include "solve/exact/factors.h"

#include "base/text.h"

#include <math.h>
#include <string.h>

static const double MOST_BAND_WORK = 1e10, MOST_BAND_NUMBERS = 1e8, MOST_SPARSE_WORK = 6e10,
                    CHEAP_ELIMINATION = 5e6, RELAXATION = 0.95;
/* A stiff chain that is too large to eliminate is swept for this long, before its pace is judged.
 * Its sweeps from two starts must end this close. */
static const double LEAST_TRIAL = 3e9, LEAST_SWEEPS = 400, AGREEMENT = 1e-7, LEAST_COMPARED = 1e-20;
/* A state that goes to earlier ones at a lower rate leaves them no chance worth the name. */
static const double LEAST_LEAVING = 1e-270;
/* A valley is where chances fall to this share of those on both sides. */
static const double VALLEY = 1e-6;
static const int64_t NO_EXPONENT = INT64_MIN / 2; /* of a chance of 0 */

/* `exponent` is 0 or less. */
static double shifted(double value, int64_t exponent) {
    return exponent == 0 ? value : exponent < -2000 ? 0 : ldexp(value, (int)exponent);
}

/* Each state's chance from those before it. Chances may fall below the range of a double and rise
 * again, so each has an exponent of its own until the end. */
static void substitute_back(Arena *arena, const double *band, size_t n, size_t width, size_t above,
                            double *chances) {
    int64_t *exponents = NEW(arena, int64_t, n), largest = 0;
    chances[0] = 1;
    for (size_t k = 1; k < n; k++) {
        size_t first = k - smaller(k, above);
        int64_t common = NO_EXPONENT;
        for (size_t i = first; i < k; i++)
            if (band[i * width + k] > 0 && exponents[i] > common) common = exponents[i];
        double sum = 0;
        for (size_t i = first; i < k; i++)
            if (band[i * width + k] > 0)
                sum += shifted(chances[i], exponents[i] - common) * band[i * width + k];
        int shift = 0;
        chances[k] = sum > 1e-10 && sum < 1e10 ? sum : frexp(sum, &shift);
        exponents[k] = sum > 0 ? common + shift : NO_EXPONENT;
        if (exponents[k] > largest) largest = exponents[k];
    }
    for (size_t k = 0; k < n; k++) chances[k] = shifted(chances[k], exponents[k] - largest);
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
            double share = row[k] /= fmax(sum, LEAST_LEAVING);
            for (size_t j = first; j < k; j++) row[j] += share * leaving[j];
        }
        meter_add(meter, (double)(below * above) / 4);
    }
    substitute_back(scratch, band, n, width, above, chances);
    arena_free(scratch);
}

typedef struct {
    Matrix into;
    double *weights; /* of the flow into each state */
    double *chances, *before;
    Convergence convergence;
} Sweeps;

static Sweeps sweeps_new(Arena *arena, Matrix matrix, double *chances) {
    size_t n = matrix.states;
    double *leaving = NEW(arena, double, n);
    Sweeps sweeps = {reverse_transitions(arena, matrix), leaving, chances, NEW(arena, double, n)};
    for (size_t i = 0; i < n; i++) {
        for (size_t t = matrix.starts[i]; t < matrix.starts[i + 1]; t++)
            leaving[i] += matrix.transitions[t].rate;
        chances[i] = 1 / (double)n;
        sweeps.weights[i] = RELAXATION / leaving[i];
    }
    return sweeps;
}

static double sweep_cost(Matrix matrix) {
    return 4 * (double)(matrix.starts[matrix.states] + 3 * matrix.states);
}

/* Sweeps go both ways, and fall a little short, so that no order of the states can make
 * them cycle. */
static bool iterate(Meter *meter, Sweeps *sweeps, double allowed) {
    Matrix into = sweeps->into;
    size_t n = into.states;
    double *chances = sweeps->chances, limit = meter->work + allowed;
    bool converged = false;
    while (!converged && meter->work < limit) {
        memcpy(sweeps->before, chances, n * sizeof *chances);
        for (size_t step = 0; step < 2 * n; step++) {
            size_t i = step < n ? step : 2 * n - 1 - step;
            double flow = 0;
            for (size_t t = into.starts[i]; t < into.starts[i + 1]; t++)
                flow += chances[into.transitions[t].to] * into.transitions[t].rate;
            chances[i] = (1 - RELAXATION) * chances[i] + flow * sweeps->weights[i];
            if (chances[i] < 1e-250) chances[i] = 0;
        }
        normalise(chances, n);
        converged = has_converged(&sweeps->convergence, sweeps->before, chances, n);
        meter_add(meter, sweep_cost(into));
    }
    return converged;
}

/* Gives up as soon as its pace shows that the work would pass the meter's limit. */
static bool iterate_while_hopeful(Meter *meter, Sweeps *sweeps, double allowed) {
    double limit = meter->work + allowed;
    double trial = fmax(LEAST_TRIAL, LEAST_SWEEPS * sweep_cost(sweeps->into));
    while (!iterate(meter, sweeps, fmin(trial, limit - meter->work))) {
        double needed = steps_to_converge(&sweeps->convergence) * sweep_cost(sweeps->into);
        if (meter->work >= limit || needed > meter_left(meter)) return false;
    }
    return true;
}

/* Whether some state's way to the likeliest one seems to lead through far less likely ones. */
static bool has_valley(Arena *arena, const Sweeps *sweeps) {
    Matrix into = sweeps->into;
    const double *chances = sweeps->chances;
    size_t n = into.states, count = 1;
    uint32_t *queue = NEW(arena, uint32_t, n);
    double *lowest = NEW(arena, double, n); /* chance on each state's way, or -1 if it has none */
    for (uint32_t i = 0; i < n; i++) {
        lowest[i] = -1;
        if (chances[i] > chances[*queue]) *queue = i;
    }
    lowest[*queue] = chances[*queue];
    for (size_t k = 0; k < count; k++) {
        uint32_t to = queue[k];
        for (size_t t = into.starts[to]; t < into.starts[to + 1]; t++) {
            uint32_t from = into.transitions[t].to;
            if (lowest[from] >= 0 || lowest[to] < VALLEY * chances[from]) continue;
            lowest[from] = fmin(lowest[to], chances[from]);
            queue[count++] = from;
        }
    }
    return count < n;
}

/* Rates far apart, or a valley, can hide a slow drift from the test of convergence. Parts of the
 * chain then keep the chance that they began with, which a second start shows. */
static bool is_confirmed(Meter *meter, Arena *scratch, const Sweeps *first, double allowed) {
    size_t n = first->into.states;
    Sweeps second = {first->into, first->weights, NEW(scratch, double, n), first->before};
    for (size_t i = 0; i < n; i++) {
        double golden_turn = fmod(0.6180339887498949 * (double)i, 1);
        second.chances[i] = first->chances[i] * (1 + golden_turn + (double)i / (double)n);
    }
    return iterate_while_hopeful(meter, &second, allowed) &&
           largest_change(first->chances, second.chances, n, LEAST_COMPARED) < AGREEMENT;
}

static _Noreturn void fail_as_divided(Arena *arena, size_t states) {
    fail(arena, STDCLOCK_LIMIT,
         "parts of the chain reach each other very seldom, and its %s states are too many for the "
         "methods that can weigh such parts",
         show_count(arena, (double)states));
}

/* How far the transitions lead down and up, and the work of eliminating within that. */
typedef struct {
    size_t below, above;
    double cost;
} Band;

static Band band_of(Matrix matrix) {
    Band band = {0};
    for (size_t i = 0; i < matrix.states; i++)
        for (size_t t = matrix.starts[i]; t < matrix.starts[i + 1]; t++) {
            size_t j = matrix.transitions[t].to;
            band.below = larger(band.below, i - smaller(i, j));
            band.above = larger(band.above, j - smaller(i, j));
        }
    double n = (double)matrix.states;
    band.cost = n * (double)band.below * (double)band.above / 4;
    if (band.cost > MOST_BAND_WORK || n * (double)(band.below + band.above) > MOST_BAND_NUMBERS)
        band.cost = INFINITY;
    return band;
}

/* Sweeps may be far quicker than elimination or far slower, so they get as much work as the next
 * thing would take. */
static void solve_wide(Meter *meter, Arena *scratch, Matrix matrix, Band band, double *chances) {
    bool stiff = is_stiff(rates_of(matrix));
    double planning = planning_cost(matrix);
    Sweeps sweeps = sweeps_new(scratch, matrix, chances);
    bool has_stopped = !stiff && iterate(meter, &sweeps, fmin(band.cost, 4 * planning));
    double soon = fmin(band.cost, 8 * planning);
    if (!stiff && !has_stopped &&
        steps_to_converge(&sweeps.convergence) * sweep_cost(matrix) < soon)
        has_stopped = iterate(meter, &sweeps, soon);
    if (has_stopped && !has_valley(scratch, &sweeps)) return;
    Factors *factors = band.cost > 2 * planning
                           ? factors_plan(meter, scratch, matrix, fmin(band.cost, MOST_SPARSE_WORK))
                           : NULL;
    if (factors && factoring_cost(factors) > band.cost) factors = NULL;
    double cost = factors ? factoring_cost(factors) : band.cost;
    double allowed = cost > meter_left(meter) ? INFINITY : cost;
    if (stiff) has_stopped = iterate_while_hopeful(meter, &sweeps, allowed / 4);
    else if (!has_stopped) has_stopped = iterate(meter, &sweeps, allowed);
    bool is_doubtful = stiff || has_valley(scratch, &sweeps);
    if (has_stopped && (!is_doubtful || is_confirmed(meter, scratch, &sweeps, allowed / 4))) return;
    if (isinf(allowed) && stiff) fail_as_stiff(meter->arena, matrix);
    if (isinf(allowed)) fail_as_divided(meter->arena, matrix.states);
    if (factors) {
        factors_compute(meter, factors, 0);
        factors_balance(meter, factors, chances);
    } else {
        eliminate(meter, matrix, band.below, band.above, chances);
    }
}

double *stationary(Meter *meter, Matrix matrix) {
    double *chances = NEW(meter->arena, double, matrix.states);
    Band band = band_of(matrix);
    if (band.cost <= CHEAP_ELIMINATION) {
        eliminate(meter, matrix, band.below, band.above, chances);
    } else {
        Arena *scratch = arena_child(meter->arena);
        solve_wide(meter, scratch, matrix, band, chances);
        arena_free(scratch);
    }
    normalise(chances, matrix.states);
    return chances;
}
