/* Least squares on products of Chebyshev polynomials. The shape is the total degree, and the most
 * inputs in one term. */
#include "solve/fit/fit.h"

#include <math.h>
#include <string.h>

enum {
    MOST_DEGREE = 14,
    MOST_TERMS = 1200,
    MOST_CHOOSING_ROWS = 5000,
    MOST_ROWS = 100000,
    BLOCK_ROWS = 2048,
    PATIENCE = 2
};

typedef struct {
    const double *values; /* of each input's polynomials */
    size_t width, count;
    double *out; /* NULL while only counting */
} Terms;

static void add_terms(Terms *terms, size_t first, size_t degree, size_t factors, double product) {
    if (terms->out) terms->out[terms->count] = product;
    terms->count++;
    for (size_t input = first; factors && input < terms->width && terms->count <= MOST_TERMS;
         input++)
        for (size_t power = 1; power <= degree; power++)
            add_terms(terms, input + 1, degree - power, factors - 1,
                      terms->out ? product * terms->values[input * (MOST_DEGREE + 1) + power] : 0);
}

static size_t count_terms(size_t width, const size_t shape[2]) {
    Terms terms = {.width = width};
    if (shape[0] <= MOST_DEGREE) add_terms(&terms, 0, shape[0], shape[1], 0);
    return terms.count <= MOST_TERMS ? terms.count : 0;
}

/* A power above an input's degree is given as 0, so that its terms get no weight. */
static void fill_terms(const Function *function, const Points *points, size_t row, double weight,
                       double *out) {
    size_t width = points->width;
    const double *x = points->x + row * width;
    double values[MOST_INPUTS * (MOST_DEGREE + 1)];
    for (size_t input = 0; input < width; input++) {
        double *own = values + input * (MOST_DEGREE + 1);
        own[0] = 1, own[1] = x[input];
        for (size_t power = 2; power <= function->shape[0]; power++)
            own[power] = 2 * x[input] * own[power - 1] - own[power - 2];
        for (size_t power = 2; points->degrees && power <= function->shape[0]; power++)
            if (power > points->degrees[input]) own[power] = 0;
    }
    add_terms(&(Terms){values, width, 0, out}, 0, function->shape[0], function->shape[1], weight);
}

static void evaluate(Fitter *fitter, const Function *function, const Points *points, double *out) {
    double *terms = NEW(fitter->arena, double, points->rows * function->count);
    for (size_t i = 0; i < points->rows; i++)
        fill_terms(function, points, i, 1, terms + i * function->count);
    algebra_multiply(fitter->algebra, false, points->rows, 1, function->count, terms,
                     function->weights, out);
}

/* The measure is one more column, so one Gram matrix holds both sides of the normal equations. */
static void solve(Fitter *fitter, Function *function, const Points *points) {
    size_t count = function->count, size = count + 1;
    double *weights = NEW(fitter->arena, double, count);
    Arena *scratch = arena_child(fitter->arena);
    double *block = NEW(scratch, double, smaller(BLOCK_ROWS, points->rows) * size),
           *part = NEW(scratch, double, (size * size)),
           *gram = NEW(scratch, double, (count * count));
    for (size_t first = 0; first < points->rows; first += BLOCK_ROWS) {
        size_t rows = smaller(BLOCK_ROWS, points->rows - first);
        for (size_t i = 0; i < rows; i++) {
            double y = points->y[first + i],
                   weight = points->relative && !function->logarithm ? 1 / fabs(y) : 1;
            fill_terms(function, points, first + i, weight, block + i * size);
            block[i * size + count] = function->logarithm ? log(y) : weight * y;
        }
        algebra_gram(fitter->algebra, size, rows, block, part);
        for (size_t a = 0; a < count; a++) {
            weights[a] += part[a * size + count];
            for (size_t b = 0; b < count; b++) gram[a * count + b] += part[a * size + b];
        }
        job_advance(fitter->job, 0);
    }
    function->weights = solve_normal(fitter, count, gram, weights) ? weights : NULL;
    arena_free(scratch);
}

static Function fit(Fitter *fitter, const Points *points) {
    size_t rows = smaller(points->rows, MOST_CHOOSING_ROWS), held = larger(rows / 5, 1);
    Points training = points_part(points, held, rows - held),
           checking = points_part(points, 0, held),
           all = points_part(points, 0, smaller(points->rows, MOST_ROWS));
    Function best = {&POLYNOMIAL, false, {1, 1}, NULL, points->width + 1};
    double least = INFINITY;
    for (int logarithm = 0; logarithm <= all_positive(points); logarithm++)
        for (size_t factors = 1; factors <= smaller(points->width, 4); factors++) {
            double own_least = INFINITY;
            for (size_t degree = factors, stale = 0; stale < PATIENCE; degree++) {
                Function trial = {&POLYNOMIAL, logarithm, {degree, factors}};
                trial.count = count_terms(points->width, trial.shape);
                if (!trial.count || trial.count >= training.rows) break;
                solve(fitter, &trial, &training);
                double error = error_at(fitter, &trial, &checking);
                stale = error < 0.99 * own_least ? 0 : stale + 1;
                own_least = fmin(own_least, error);
                /* A larger function must earn its place. */
                if (error < 0.98 * least &&
                    least > 1e-9 * (points->relative ? 1 : fabs(points->y[0])))
                    least = error, best = trial;
            }
        }
    solve(fitter, &best, &all);
    return best;
}

static const char *obstacle(const Points *points) {
    return points->rows < points->width + 4 ? "it needs four more rows than there are inputs"
                                            : NULL;
}

static const char *describe(Arena *arena, const Function *function) {
    size_t terms = 0;
    for (size_t i = 0; i < function->count; i++) terms += function->weights[i] != 0;
    return format(arena, "a polynomial of degree %zu with %zu terms, %s", function->shape[0], terms,
                  function->shape[1] > 1
                      ? format(arena, "each in at most %zu inputs", function->shape[1])
                      : "each in one input");
}

const Kind POLYNOMIAL = {"polynomial", obstacle, fit, count_terms, evaluate, describe};
