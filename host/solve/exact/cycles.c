/* Many cycles of the periods at once, from the full matrix of one. Totals are linear in the chances
 * at the start of a cycle, so one cycle from the sum of those gathers the totals of all. */
#include "solve/exact/course.h"
#include "solve/exact/transient.h"

#include <math.h>
#include <string.h>

static Span span_of_slice(const Course *course, size_t slice) {
    return span_of(course->chain->layers[slice].matrix, slice_length(course->model, slice));
}

static double cost_by_rows(Span span) {
    return (double)span.matrix.states * uniformization_cost(span);
}

static double cost_by_squaring(Span span) {
    return squaring_cost(span) + product_cost(span.matrix.states);
}

double cycles_cost(const Course *course, double cycles) {
    size_t n = course->chain->states + 1;
    if (n > MOST_DENSE_STATES) return INFINITY;
    double cost = (isinf(cycles) ? 1 : log2(cycles)) * product_cost(n);
    for (size_t s = 0; s < course->chain->slices; s++) {
        Span span = span_of_slice(course, s);
        cost += fmin(cost_by_rows(span), cost_by_squaring(span));
    }
    return cost;
}

/* With one more state, which nothing leaves. */
static Matrix widened(Arena *arena, Matrix matrix) {
    size_t n = matrix.states;
    uint32_t *starts = memcpy(NEW(arena, uint32_t, n + 2), matrix.starts, (n + 1) * sizeof *starts);
    starts[n + 1] = starts[n];
    return (Matrix){n + 1, starts, matrix.transitions};
}

static void follow_with_slice(const Course *course, size_t slice, Dense *cycle, Dense *spare) {
    Meter *meter = course->meter;
    Arena *scratch = arena_child(meter->arena);
    size_t n = course->chain->states;
    Span span = span_of_slice(course, slice);
    bool by_rows = cost_by_rows(span) < cost_by_squaring(span);
    span.matrix = widened(scratch, span.matrix);
    double *unused_times = NEW(scratch, double, n + 1);
    if (!by_rows) dense_follow(meter, cycle, span_as_dense(meter, scratch, span), spare);
    for (size_t i = 0; i < n; i++) {
        double *row = dense_row(*cycle, i);
        if (by_rows) uniformize(meter, span, INFINITY, row, unused_times);
        for (size_t j = 0; j < n; j++) {
            if (!course->chain->layers[slice].stopped[j]) continue;
            row[n] += row[j];
            row[j] = 0;
        }
    }
    arena_free(scratch);
}

Dense cycle_matrix(const Course *course, Arena *arena) {
    size_t n = course->chain->states + 1;
    Dense cycle = dense_new(arena, n), spare = dense_new(arena, n);
    for (size_t i = 0; i < n; i++) dense_row(cycle, i)[i] = 1;
    for (size_t s = 0; s < course->chain->slices; s++) follow_with_slice(course, s, &cycle, &spare);
    return cycle;
}

/* Moves `chances` on, and adds those at the start of each cycle to `starts`. It goes through the
 * binary digits of `cycles`, with `cycle` and `sum` for a number of them that doubles. */
static void sum_powers(Meter *meter, Arena *arena, Dense cycle, double cycles, double *chances,
                       double *starts) {
    size_t n = cycle.states, bytes = n * sizeof *chances;
    Dense spare = dense_new(arena, n);
    double *sum = memcpy(NEW(arena, double, n), chances, bytes), *before = NEW(arena, double, n);
    while (true) {
        if (fmod(cycles, 2) == 1) {
            memcpy(before, starts, bytes);
            dense_step(cycle, before, memcpy(starts, sum, bytes));
            memcpy(before, chances, bytes);
            dense_step(cycle, before, memset(chances, 0, bytes));
        }
        cycles = floor(cycles / 2);
        if (cycles == 0) return;
        dense_step(cycle, memcpy(before, sum, bytes), sum);
        dense_follow(meter, &cycle, cycle, &spare);
    }
}

double pass_cycles(Course *course, double cycles) {
    Meter *meter = course->meter;
    Arena *scratch = arena_child(meter->arena);
    size_t n = course->chain->states, bytes = n * sizeof *course->chances, count;
    double *after = memcpy(NEW(scratch, double, n + 1), course->chances, bytes);
    double *starts = NEW(scratch, double, n + 1);
    Dense cycle = cycle_matrix(course, scratch);
    if (isinf(cycles)) {
        Matrix steps = dense_as_rates(scratch, cycle);
        absorb(meter, steps, closed_classes(scratch, steps, &count), after, starts);
    } else {
        sum_powers(meter, scratch, cycle, cycles, after, starts);
    }

    memcpy(course->chances, starts, bytes);
    for (size_t s = 0; s < course->chain->slices; s++)
        pass_slice(course, s, slice_length(course->model, s));
    memcpy(course->chances, after, bytes);
    double going = 0;
    for (size_t i = 0; i < n; i++) going += after[i];
    arena_free(scratch);
    return going;
}
