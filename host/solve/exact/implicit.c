/* Long implicit steps, which damp fast rates in place of following them.
 *
 * Let R move the chances on by an exponential time of mean h / a. The generating function of the
 * Laguerre polynomials L gives the move by a time of exactly h as the sum of L_k(a) R (I - R)^k
 * over k. With a at a root of L_8, eight terms have order 8, and are stable for every chain. One
 * elimination gives R for all terms of all steps. */
#include "solve/exact/transient.h"

#include <math.h>
#include <string.h>

enum { TERMS = 8, FIRST_STEPS = 8, USUAL_ROUNDS = 5, MOST_STEPS = 1 << 16 };
static const double LAGUERRE_ROOT = 4.2667001702876588;
/* Twice the steps leave a 256th of the error. Two results must differ by less than AGREEMENT, in
 * chances down to SMALL. While it takes little work, they are brought closer, and further down. */
static const double AGREEMENT = 1e-6, SMALL = 1e-20;
static const double CLOSE_AGREEMENT = 1e-8, TINY = 1e-200, WORK_FOR_TINY = 1e9;

static double round_cost(const Factors *factors, size_t steps) {
    return factoring_cost(factors) + (double)(steps * TERMS) * solving_cost(factors);
}

double implicit_cost(const Factors *factors) {
    double cost = 0;
    for (int round = 0; round < USUAL_ROUNDS; round++)
        cost += round_cost(factors, (size_t)FIRST_STEPS << round);
    return cost;
}

static void laguerre_values(double values[TERMS + 1]) {
    values[0] = 1;
    values[1] = 1 - LAGUERRE_ROOT;
    for (int k = 1; k < TERMS - 1; k++)
        values[k + 1] = ((2 * k + 1 - LAGUERRE_ROOT) * values[k] - k * values[k - 1]) / (k + 1);
    values[TERMS] = 0;
}

/* Returns the chances at the end, followed by the share of the time spent in each state. */
static double *in_steps(Meter *meter, Arena *arena, Span span, Factors *factors, size_t steps,
                        const double *start) {
    size_t n = span.matrix.states, bytes = n * sizeof *start;
    double *chances = memcpy(NEW(arena, double, 2 * n), start, bytes), *shares = chances + n;
    Arena *scratch = arena_child(arena);
    double *rest = NEW(scratch, double, n), *term = NEW(scratch, double, n);
    double laguerre[TERMS + 1], stages = LAGUERRE_ROOT * (double)steps;
    laguerre_values(laguerre);
    factors_compute(meter, factors, stages / span.length);
    for (size_t step = 0; step < steps; step++) {
        memcpy(rest, chances, bytes);
        memset(chances, 0, bytes);
        for (int k = 0; k < TERMS; k++) {
            double share = (laguerre[k] - laguerre[k + 1]) / stages;
            factors_solve(meter, factors, rest, term);
            for (size_t i = 0; i < n; i++) {
                chances[i] += laguerre[k] * term[i];
                shares[i] += share * term[i];
                rest[i] -= term[i];
            }
        }
    }
    arena_free(scratch);
    return chances;
}

/* The finer result, or 0 where it is only what is left of a damped error. */
static double trusted(double coarse, double fine) { return fabs(fine - coarse) < fine ? fine : 0; }

bool step_implicitly(Meter *meter, Span span, Factors *factors, double allowed, double *chances,
                     double *times) {
    Arena *scratch = arena_child(meter->arena);
    size_t n = span.matrix.states;
    double began = meter->work;
    const double *coarse = NULL, *fine = NULL;
    bool agree = false;
    for (size_t steps = FIRST_STEPS; steps <= MOST_STEPS; steps *= 2) {
        double cost = meter->work - began + round_cost(factors, steps);
        if (cost > (agree ? fmin(allowed, WORK_FOR_TINY) : allowed)) break;
        coarse = fine;
        fine = in_steps(meter, scratch, span, factors, steps, chances);
        if (!coarse) continue;
        agree = largest_change(coarse, fine, 2 * n, SMALL) < AGREEMENT;
        if (largest_change(coarse, fine, 2 * n, TINY) < CLOSE_AGREEMENT) break;
    }
    for (size_t i = 0; agree && coarse && i < n; i++) {
        chances[i] = trusted(coarse[i], fine[i]);
        times[i] += span.length * trusted(coarse[n + i], fine[n + i]);
    }
    arena_free(scratch);
    return agree;
}
