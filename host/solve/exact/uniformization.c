/* Uniformization: the steps of a discrete chain, weighted by Poisson chances. */
#include "solve/exact/transient.h"

#include <math.h>
#include <string.h>

enum { STEPS_BETWEEN_TESTS = 64 };
/* Smaller chances count as 0, since numbers near underflow are slow. */
static const double TINY = 1e-200;
static const double NEGLIGIBLE = 1e-13, MOST_HIDDEN_DRIFT = 1e-7;

/* A little over the fastest, so that the steps settle and do not cycle. */
static double step_rate(Span span) { return fmax(1.02 * span.rates.fastest, 1 / span.length); }

/* More steps than this matter only to states that are very unlikely. */
static double usual_steps(double mean) { return mean + 9 * sqrt(mean) + 20; }

static double step_cost(Matrix matrix) {
    return 2 * (double)(matrix.starts[matrix.states] + 2 * matrix.states) + 100;
}

double uniformization_cost(Span span) {
    return usual_steps(step_rate(span) * span.length) * step_cost(span.matrix);
}

/* The chances of each number of steps from `first` to `last`, outside which they are tiny. */
typedef struct {
    double mean, first, last;
    double *exactly, *more;
} Poisson;

static Poisson poisson_of(double mean) {
    double spread = 31 * sqrt(mean);
    return (Poisson){mean, floor(fmax(mean - spread, 0)), ceil(mean + spread + 130)};
}

/* Outwards from the mode, as Fox and Glynn (1988) do. The tail is summed from its far end, so that
 * it keeps its digits. */
static void tabulate(Arena *arena, Poisson *poisson) {
    size_t count = (size_t)(poisson->last - poisson->first) + 1;
    size_t mode = (size_t)(poisson->mean - poisson->first);
    double *exactly = poisson->exactly = NEW(arena, double, count);
    double *more = poisson->more = NEW(arena, double, count);
    exactly[mode] = 1;
    for (size_t k = mode; k > 0; k--)
        exactly[k - 1] = exactly[k] * (poisson->first + (double)k) / poisson->mean;
    for (size_t k = mode + 1; k < count; k++)
        exactly[k] = exactly[k - 1] * poisson->mean / (poisson->first + (double)k);
    normalise(exactly, count);
    for (size_t k = count - 1; k > 0; k--) more[k - 1] = more[k] + exactly[k];
}

typedef struct {
    Span span;
    double rate;
    double *staying, *now, *next;
    double *chances, *times; /* the weighted sums so far */
    double *tested;
    Convergence convergence;
} Walk;

static void take_step(Walk *walk) {
    Matrix matrix = walk->span.matrix;
    double *restrict from = walk->now, *restrict to = walk->next, unit = 1 / walk->rate;
    for (size_t i = 0; i < matrix.states; i++)
        to[i] = from[i] < TINY ? 0 : from[i] * walk->staying[i];
    for (size_t i = 0; i < matrix.states; i++) {
        if (from[i] < TINY) continue;
        double chance = from[i] * unit;
        for (size_t t = matrix.starts[i]; t < matrix.starts[i + 1]; t++)
            to[matrix.transitions[t].to] += chance * matrix.transitions[t].rate;
    }
    walk->now = to;
    walk->next = from;
}

/* Once the fast rates have settled, the slow ones may still be at work. So the last change must
 * come to little even if it went on for as long as the slowest rate takes. */
static bool has_settled(Walk *walk, double steps_left) {
    size_t n = walk->span.matrix.states;
    bool has_stopped = has_converged(&walk->convergence, walk->tested, walk->now, n);
    /* A tiny chance that is still falling would be left far too large. */
    has_stopped &= largest_change(walk->tested, walk->now, n, TINY) < MOST_HIDDEN_DRIFT;
    memcpy(walk->tested, walk->now, n * sizeof *walk->now);
    double steps = fmin(steps_left, walk->rate / walk->span.rates.slowest);
    return has_stopped &&
           walk->convergence.change * steps / STEPS_BETWEEN_TESTS < MOST_HIDDEN_DRIFT;
}

static void add_step(Walk *walk, double weight, double time) {
    for (size_t i = 0; i < walk->span.matrix.states; i++) {
        walk->chances[i] += weight * walk->now[i];
        walk->times[i] += time * walk->now[i];
    }
}

/* A state that takes many steps to reach owes all of its chance to the Poisson tail. */
static bool still_matters(const Walk *walk, double weight) {
    for (size_t i = 0; i < walk->span.matrix.states; i++)
        if (weight * walk->now[i] > NEGLIGIBLE * walk->chances[i] + TINY) return true;
    return false;
}

static bool walk_on(Meter *meter, Arena *scratch, Walk *walk, double allowed) {
    Poisson poisson = poisson_of(walk->rate * walk->span.length);
    double usual = usual_steps(poisson.mean), limit = meter->work + allowed;
    double time_left = walk->span.length;
    for (size_t step = 0; meter->work <= limit; step++) {
        double k = (double)step;
        if (k == poisson.first) tabulate(scratch, &poisson);
        double weight = poisson.exactly ? poisson.exactly[(size_t)(k - poisson.first)] : 0;
        double more = poisson.more ? poisson.more[(size_t)(k - poisson.first)] : 1;
        if (k < usual && step % STEPS_BETWEEN_TESTS == 0 && has_settled(walk, usual - k)) {
            add_step(walk, weight + more, fmax(time_left, 0));
            return true;
        }
        add_step(walk, weight, more / walk->rate);
        time_left -= more / walk->rate;
        if (k == poisson.last || (k >= usual && !still_matters(walk, weight))) return true;
        take_step(walk);
        meter_add(meter, step_cost(walk->span.matrix));
    }
    return false;
}

bool uniformize(Meter *meter, Span span, double allowed, double *chances, double *times) {
    Arena *scratch = arena_child(meter->arena);
    Matrix matrix = span.matrix;
    size_t n = matrix.states;
    Walk walk = {span,
                 step_rate(span),
                 .staying = NEW(scratch, double, n),
                 .now = memcpy(NEW(scratch, double, n), chances, n * sizeof *chances),
                 .next = NEW(scratch, double, n),
                 .chances = NEW(scratch, double, n),
                 .times = NEW(scratch, double, n),
                 .tested = NEW(scratch, double, n)};
    for (size_t i = 0; i < n; i++) {
        double leaving = 0;
        for (size_t t = matrix.starts[i]; t < matrix.starts[i + 1]; t++)
            leaving += matrix.transitions[t].rate;
        walk.staying[i] = 1 - leaving / walk.rate;
    }
    bool is_done = walk_on(meter, scratch, &walk, allowed);
    for (size_t i = 0; is_done && i < n; i++) {
        chances[i] = walk.chances[i];
        times[i] += walk.times[i];
    }
    arena_free(scratch);
    return is_done;
}
