/* The long run of a chain with periods. Most settle within some cycles. One that is slow beside its
 * cycle is corrected by its mean rates, or else solved from the full matrix of a cycle. */
#include "solve/exact/course.h"

#include <math.h>
#include <string.h>

enum { FIRST_CYCLES = 24, FEW_MORE_CYCLES = 100, MOST_CORRECTIONS = 300, MOST_BETWEEN = 64 };
/* In less time than this, the shares of the slices have few digits. */
static const double TINY = 1e-150;

typedef struct {
    Course *course;
    double **times; /* in each slice and state during the last cycle, or NULL */
    double *before;
    double limit; /* on the meter, past which the full matrix would have been cheaper */
} Settling;

static void pass_cycle(Settling *settling) {
    Course *course = settling->course;
    size_t n = course->chain->states;
    fill(course->totals, course->chain->totals, 0);
    fill(course->occupancy, n, 0);
    for (size_t s = 0; s < course->chain->slices; s++) {
        pass_slice(course, s, slice_length(course->model, s));
        if (settling->times) memcpy(settling->times[s], course->times, n * sizeof(double));
    }
    /* Rounding in the Poisson weights must not pass for a change. */
    normalise(course->chances, n);
}

static bool repeat_cycles(Settling *settling, Convergence *convergence, double cycles) {
    Course *course = settling->course;
    size_t n = course->chain->states;
    for (size_t k = 0; (double)k < cycles && course->meter->work < settling->limit; k++) {
        memcpy(settling->before, course->chances, n * sizeof(double));
        pass_cycle(settling);
        if (has_converged(convergence, settling->before, course->chances, n)) return true;
    }
    return false;
}

/* Give each state the mean of its rates over a cycle, weighted by when it is occupied. Once the
 * cycles have settled, the shares of time are stationary for that chain. Until then, its stationary
 * chances show where they are heading. This is iterative aggregation, over the time in the cycle.
 */
static void correct(void *data) {
    Settling *settling = data;
    Course *course = settling->course;
    Arena *arena = course->meter->arena;
    size_t n = course->chain->states;
    double cycle = model_cycle(course->model);
    for (size_t s = 0; s < course->chain->slices; s++)
        for (size_t i = 0; i < n; i++) {
            double *time = &settling->times[s][i], all = course->occupancy[i];
            *time = all > TINY * cycle ? fmax(*time / all, TINY)
                                       : slice_length(course->model, s) / cycle;
        }
    double *shares = NEW(arena, double, n);
    shares[0] = 1;
    Matrix mean = merged_layers(arena, course->chain, settling->times);
    meter_add(course->meter, 10 * (double)(course->chain->slices * mean.starts[n]));
    settle_down(course->meter, mean, shares);
    for (size_t i = 0; i < n; i++) {
        double share = course->occupancy[i] / cycle;
        course->chances[i] = share > TINY ? course->chances[i] / share * shares[i] : shares[i];
    }
    normalise(course->chances, n);
}

/* With several closed classes, a correction would move chance between them. */
static bool has_one_class(const Course *course) {
    Arena *scratch = arena_child(course->meter->arena);
    size_t count;
    closed_classes(scratch, merged_layers(scratch, course->chain, NULL), &count);
    arena_free(scratch);
    return count == 1;
}

static bool repeat_with_corrections(Settling *settling) {
    Course *course = settling->course;
    Meter *meter = course->meter;
    size_t n = course->chain->states, between = 2;
    settling->times = NEW(meter->arena, double *, course->chain->slices);
    for (size_t s = 0; s < course->chain->slices; s++)
        settling->times[s] = NEW(meter->arena, double, n);
    Convergence convergence = {0};
    for (size_t k = 0; k < MOST_CORRECTIONS && meter->work < settling->limit; k++) {
        double began = meter->work;
        for (size_t c = 0; c < between; c++) pass_cycle(settling);
        if (has_converged(&convergence, settling->before, course->chances, n) && k > 0) return true;
        memcpy(settling->before, course->chances, n * sizeof(double));
        double cycle_work = (meter->work - began) / (double)between;

        began = meter->work;
        Arena *scratch = arena_child(meter->arena);
        bool is_corrected = within_limits(meter, scratch, correct, settling);
        arena_free(scratch);
        if (!is_corrected) return false;
        /* Cycles and corrections get about the same work. */
        if (k == 0) between += (size_t)fmin((meter->work - began) / cycle_work, MOST_BETWEEN);
    }
    return false;
}

static void solve_whole_cycle(Settling *settling) {
    Course *course = settling->course;
    Arena *scratch = arena_child(course->meter->arena);
    Matrix steps = dense_as_rates(scratch, cycle_matrix(course, scratch));
    steps.states--; /* nothing stops */
    fill(course->chances, steps.states, 0);
    course->chances[0] = 1;
    settle_down(course->meter, steps, course->chances);
    arena_free(scratch);
    pass_cycle(settling);
}

void settle_into_cycle(Course *course) {
    Meter *meter = course->meter;
    double cost = cycles_cost(course, INFINITY);
    Settling settling = {course, NULL, NEW(meter->arena, double, course->chain->states),
                         2 * cost < meter_left(meter) ? meter->work + cost : INFINITY};
    Convergence convergence = {0};
    if (repeat_cycles(&settling, &convergence, FIRST_CYCLES)) return;
    if (steps_to_converge(&convergence) < FEW_MORE_CYCLES &&
        repeat_cycles(&settling, &convergence, FEW_MORE_CYCLES))
        return;
    if (has_one_class(course) && repeat_with_corrections(&settling)) return;
    if (!repeat_cycles(&settling, &(Convergence){0}, INFINITY)) solve_whole_cycle(&settling);
}
