/* Scaling and squaring: the chances over a very short time, by uniformization, and then over twice
 * that time, again and again. */
#include "solve/exact/transient.h"

#include <math.h>
#include <string.h>

/* A product that changes no entry by more than this would change nothing ever after. */
static const double ROUNDING = 1e-15, TINY = 1e-280;

/* The first span holds about one step of the fastest rate. */
static int doublings_in(Span span) {
    int of_rate, of_length; /* apart, since their product may overflow */
    frexp(span.rates.fastest, &of_rate);
    frexp(span.length, &of_length);
    return of_rate + of_length > 0 ? of_rate + of_length : 0;
}

static Span first_span(Span span) {
    span.length = ldexp(span.length, -doublings_in(span));
    return span;
}

double squaring_cost(Span span) {
    size_t n = span.matrix.states;
    return 2 * (double)n * uniformization_cost(first_span(span)) +
           (doublings_in(span) + 1) * product_cost(n);
}

static Dense row_by_row(Meter *meter, Arena *arena, Span span) {
    size_t n = span.matrix.states;
    Dense dense = dense_new(arena, n);
    double *unused_times = NEW(arena, double, n);
    for (size_t i = 0; i < n; i++) {
        dense_row(dense, i)[i] = 1;
        uniformize(meter, span, INFINITY, dense_row(dense, i), unused_times);
    }
    return dense;
}

/* `times`, unless NULL, are those of the first span, and become those of the whole. */
static Dense double_up(Meter *meter, Arena *arena, Span span, double *times) {
    size_t n = span.matrix.states;
    Dense dense = row_by_row(meter, arena, first_span(span)), spare = dense_new(arena, n);
    double *first_half = NEW(arena, double, n);
    bool has_settled = false;
    for (int left = doublings_in(span); left > 0; left--) {
        if (times) dense_step(dense, memcpy(first_half, times, n * sizeof *times), times);
        if (has_settled) continue;
        dense_follow(meter, &dense, dense, &spare);
        has_settled = largest_change(spare.chances, dense.chances, n * n, TINY) < ROUNDING;
    }
    return dense;
}

Dense span_as_dense(Meter *meter, Arena *arena, Span span) {
    return double_up(meter, arena, span, NULL);
}

void square_up(Meter *meter, Span span, double *chances, double *times) {
    Arena *scratch = arena_child(meter->arena);
    size_t n = span.matrix.states, bytes = n * sizeof *chances;
    double *start = memcpy(NEW(scratch, double, n), chances, bytes);
    double *spent = NEW(scratch, double, n);
    uniformize(meter, first_span(span), INFINITY, chances, spent);
    Dense whole = double_up(meter, scratch, span, spent);
    dense_step(whole, start, memset(chances, 0, bytes));
    for (size_t i = 0; i < n; i++) times[i] += spent[i];
    arena_free(scratch);
}
