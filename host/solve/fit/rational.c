/* A ratio of two polynomials in one input (Cassandras and Gong, 1997, section 6). The shape is
 * their degrees. The weights are the numerator's, then the denominator's after its constant of 1.
 *
 * The logarithm of a small probability tends to a straight line, so there the numerator has one
 * degree more. The degrees are those that best predict the largest inputs from the others, since it
 * is used to extrapolate. */
#include "solve/fit/fit.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { MOST_DEGREE = 6, ITERATIONS = 12, POLE_TESTS = 2000, MOST_ROWS = 5000 };
static const double SMALL_PROBABILITY = 0.1, FAR = 1000;

typedef struct {
    double x, y, weight;
} Point;

static size_t count_weights(size_t width, const size_t shape[2]) {
    return width == 1 && shape[0] <= MOST_DEGREE + 1 && shape[1] <= MOST_DEGREE
               ? shape[0] + 1 + shape[1]
               : 0;
}

static double horner(const double *weights, size_t count, double x) {
    double sum = 0;
    while (count--) sum = sum * x + weights[count];
    return sum;
}

static double denominator(const Function *function, double x) {
    return 1 + x * horner(function->weights + function->shape[0] + 1, function->shape[1], x);
}

static double value_at(const Function *function, double x) {
    return horner(function->weights, function->shape[0] + 1, x) / denominator(function, x);
}

static bool has_pole(const Function *function, double from, double to, int tests) {
    for (int i = 0; i <= tests; i++)
        if (!(denominator(function, from + (to - from) * pow((double)i / tests, to > 1 ? 3 : 1)) >
              0))
            return true;
    return false;
}

/* Beyond a pole the function says nothing about the measure. */
static void evaluate(Fitter *fitter, const Function *function, const Points *points, double *out) {
    (void)fitter;
    for (size_t i = 0; i < points->rows; i++) {
        double x = points->x[i];
        out[i] = fabs(x) > 1 && has_pole(function, copysign(1, x), x, POLE_TESTS / 20)
                     ? NAN
                     : value_at(function, x);
    }
}

/* Sanathanan and Koerner (1963): linear least squares of y q(x) - p(x), each time divided by the
 * last q(x). */
static bool solve(Fitter *fitter, Function *function, const Point *points, size_t rows) {
    size_t count = function->count = count_weights(1, function->shape);
    function->weights = NEW(fitter->arena, double, count);
    if (rows < count) return false;
    Arena *scratch = arena_child(fitter->arena);
    double *matrix = NEW(scratch, double, (rows * count)), *sides = NEW(scratch, double, rows);
    bool solved = true;
    for (int iteration = 0; solved && iteration < (function->shape[1] ? ITERATIONS : 1);
         iteration++) {
        for (size_t i = 0; i < rows; i++) {
            double weight = points[i].weight / fmax(fabs(denominator(function, points[i].x)), 1e-6),
                   *row = matrix + i * count;
            for (size_t k = 0; k < count; k++)
                row[k] = k <= function->shape[0]
                             ? weight * pow(points[i].x, (double)k)
                             : -weight * points[i].y *
                                   pow(points[i].x, (double)(k - function->shape[0]));
            sides[i] = weight * points[i].y;
        }
        solved = algebra_least_squares(fitter->algebra, rows, count, matrix, sides);
        memcpy(function->weights, sides, count * sizeof *sides);
    }
    arena_free(scratch);
    return solved && !has_pole(function, -1, 1, POLE_TESTS) &&
           !(function->logarithm && has_pole(function, 1, FAR, POLE_TESTS));
}

static int by_input(const void *a, const void *b) {
    double x = ((const Point *)a)->x, y = ((const Point *)b)->x;
    return (x > y) - (x < y);
}

/* A probability that was never seen has no logarithm, and is left out. */
static size_t prepare(const Points *points, bool *logarithm, Point *out) {
    double least = INFINITY, most = -INFINITY;
    size_t rows = 0;
    bool weighted = true;
    for (size_t i = 0; i < points->rows; i++)
        least = fmin(least, points->y[i]), most = fmax(most, points->y[i]);
    *logarithm = least >= 0 && least < SMALL_PROBABILITY && most <= 1;
    for (size_t i = 0; i < points->rows; i++) weighted &= points->half_widths[i] > 0;
    for (size_t i = 0; i < smaller(points->rows, MOST_ROWS); i++) {
        double y = points->y[i], weight = weighted ? (*logarithm ? y : 1) / points->half_widths[i]
                                          : points->relative && !*logarithm ? 1 / fabs(y)
                                                                            : 1;
        if (!*logarithm || y > 0)
            out[rows++] = (Point){points->x[i], *logarithm ? log(y) : y, weight};
    }
    qsort(out, rows, sizeof *out, by_input);
    return rows;
}

static Function fit(Fitter *fitter, const Points *all) {
    Point *points = NEW(fitter->arena, Point, smaller(all->rows, MOST_ROWS));
    Function best = {&RATIONAL};
    size_t rows = prepare(all, &best.logarithm, points), held = larger(rows / 4, 1);
    double least = INFINITY;
    for (size_t below = 0; rows > held && below <= MOST_DEGREE; below++)
        for (size_t above = larger(below + best.logarithm, 1); above <= below + 1; above++) {
            Function trial = {&RATIONAL, best.logarithm, {above, below}};
            if (!solve(fitter, &trial, points, rows - held)) continue;
            double error = 0;
            for (size_t i = rows - held; i < rows; i++)
                error += pow((value_at(&trial, points[i].x) - points[i].y) * points[i].weight, 2);
            if (!(error < least / 2)) continue;
            Function whole = trial;
            best = solve(fitter, &whole, points, rows) ? whole : trial;
            least = error;
        }
    return best;
}

static const char *obstacle(const Points *points) {
    return points->width > 1  ? "it takes one input, and several vary"
           : points->rows < 5 ? "it needs five rows"
                              : NULL;
}

static const char *describe(Arena *arena, const Function *function) {
    return format(arena, "a rational function of degrees %zu over %zu", function->shape[0],
                  function->shape[1]);
}

const Kind RATIONAL = {"rational", obstacle, fit, count_weights, evaluate, describe};
