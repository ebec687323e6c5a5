/* Counts work, and judges iterations. */
#include "solve/exact/meter.h"

#include <math.h>

static const double MOST_WORK = 3e11, WORK_BETWEEN_CHECKS = 1e7;
static const double LEAST_JUDGED = 1e-30, ROUNDING = 2e-14, SMALL_CHANGE = 1e-10,
                    SMALL_ERROR = 1e-9;

static double most_work(const Meter *meter) {
    return meter->allowed > 0 ? meter->allowed : MOST_WORK;
}

double meter_left(const Meter *meter) { return most_work(meter) - meter->work; }

void meter_add(Meter *meter, double work) {
    meter->work += work;
    if (meter_left(meter) < 0)
        fail(meter->arena, STDCLOCK_LIMIT,
             "solving the chain takes over the limit of %.0e operations", most_work(meter));
    if (meter->work < meter->checked + WORK_BETWEEN_CHECKS) return;
    meter->checked = meter->work;
    if (meter->cancelled(meter)) fail(meter->arena, STDCLOCK_INTERRUPTED, "interrupted");
}

bool within_limits(Meter *meter, Arena *arena, void (*work)(void *), void *data) {
    Arena *outer = meter->arena;
    meter->arena = arena;
    bool is_done = attempt(arena, work, data);
    meter->arena = outer;
    if (!is_done && arena_failure(outer)->status != STDCLOCK_LIMIT) fail_again(outer);
    return is_done;
}

double largest_change(const double *before, const double *after, size_t count, double least) {
    double change = 0;
    for (size_t i = 0; i < count; i++) {
        double moved = fabs(after[i] - before[i]), size = fabs(after[i]) + least;
        if (moved > change * size) change = moved / size;
    }
    return change;
}

/* If the changes shrink by the factor r each step, the error that is left is change * r / (1
 * - r). */
bool has_converged(Convergence *convergence, const double *before, const double *after,
                   size_t count) {
    size_t kept = LENGTH(convergence->changes);
    double change = largest_change(before, after, count, LEAST_JUDGED);
    double *slot = &convergence->changes[convergence->steps++ % kept];
    double ratio = pow(change / *slot, 1 / (double)kept);
    *slot = convergence->change = change;
    convergence->ratio = ratio;
    return change < ROUNDING || (convergence->steps > kept && change < SMALL_CHANGE && ratio < 1 &&
                                 change / (1 - ratio) < SMALL_ERROR);
}

double steps_to_converge(const Convergence *convergence) {
    double ratio = convergence->ratio;
    if (!(ratio < 1)) return INFINITY;
    double goal = fmax(ROUNDING, fmin(SMALL_CHANGE, SMALL_ERROR * (1 - ratio)));
    return log(goal / convergence->change) / log(ratio);
}
