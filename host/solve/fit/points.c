/* What the kinds of metamodel share: errors, least squares, and the shape of the inputs. */
#include "model/operators.h"
#include "solve/fit/fit.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { BLOCK_ROWS = 4096, MOST_BINS = 32 };

const Kind *kind_named(const char *name) {
    static const Kind *const kinds[] = {&POLYNOMIAL, &NEURAL, &RATIONAL};
    for (size_t i = 0; name && i < LENGTH(kinds); i++)
        if (!strcmp(kinds[i]->name, name)) return kinds[i];
    return NULL;
}

bool all_positive(const Points *points) {
    for (size_t i = 0; i < points->rows; i++)
        if (!(points->y[i] > 0)) return false;
    return true;
}

double *predict(Fitter *fitter, Arena *arena, const Function *function, const Points *points) {
    double *values = NEW(arena, double, points->rows);
    for (size_t first = 0; first < points->rows; first += BLOCK_ROWS) {
        Points block = {smaller(BLOCK_ROWS, points->rows - first), points->width,
                        points->x + first * points->width};
        Fitter brief = {fitter->job, arena_child(fitter->arena), fitter->algebra};
        function->kind->evaluate(&brief, function, &block, values + first);
        arena_free(brief.arena);
        job_advance(fitter->job, 0);
    }
    for (size_t i = 0; function->logarithm && i < points->rows; i++) values[i] = exp(values[i]);
    return values;
}

double miss_of_row(const Points *points, const double *predicted, size_t row) {
    return (predicted[row] - points->y[row]) / (points->relative ? points->y[row] : 1);
}

double error_of_values(const Points *points, const double *predicted) {
    double squares = 0;
    for (size_t i = 0; i < points->rows; i++) squares += pow(miss_of_row(points, predicted, i), 2);
    return isnan(squares) ? INFINITY : sqrt(squares / (double)points->rows);
}

double error_at(Fitter *fitter, const Function *function, const Points *points) {
    if (!function->weights) return INFINITY;
    Arena *scratch = arena_child(fitter->arena);
    double error = error_of_values(points, predict(fitter, scratch, function, points));
    arena_free(scratch);
    return error;
}

double noise_of_row(const Points *points, size_t row) {
    return fabs(points->half_widths[row] / (points->relative ? points->y[row] : 1)) / 1.96;
}

double typical_noise(Arena *arena, const Points *points) {
    double *errors = NEW(arena, double, points->rows);
    size_t count = 0;
    for (size_t i = 0; i < points->rows; i++) {
        errors[count] = noise_of_row(points, i);
        count += isfinite(errors[count]) != 0;
    }
    qsort(errors, count, sizeof *errors, compare_doubles);
    return count ? errors[count / 2] : 0;
}

bool solve_normal(Fitter *fitter, size_t count, double *gram, double *moments) {
    double largest = 0;
    for (size_t i = 0; i < count; i++) largest = fmax(largest, gram[i * count + i]);
    for (size_t i = 0; i < count; i++) gram[i * count + i] += 1e-11 * largest;
    return algebra_solve(fitter->algebra, count, gram, moments);
}

/* The values of one input, in rising order and without repeats. */
typedef struct {
    double *values;
    size_t count;
} Levels;

static Levels levels_of(Arena *arena, const Points *points, size_t input) {
    Levels levels = {NEW(arena, double, points->rows)};
    for (size_t i = 0; i < points->rows; i++)
        levels.values[i] = points->x[i * points->width + input];
    levels.count = sort_distinct(levels.values, points->rows);
    return levels;
}

/* The variance of the measure's mean over bins of the input's levels, less what chance gives, as a
 * share of its variance. Chance lies in which points of the grid of all levels were left `unrun`,
 * as a part of it. */
static double share_of(const Points *points, size_t input, Levels levels, double unrun) {
    double sums[MOST_BINS] = {0}, counts[MOST_BINS] = {0};
    double rows = (double)points->rows, mean = 0, total = 0, between = 0, used = 0;
    if (points->width == 1 && levels.count == points->rows) return 1;
    size_t bins = unrun == 0 ? MOST_BINS : smaller(MOST_BINS, larger(2, points->rows / 4));
    for (size_t i = 0; i < points->rows; i++) mean += points->y[i] / rows;
    for (size_t i = 0; i < points->rows; i++) {
        const double *level = bsearch(&points->x[i * points->width + input], levels.values,
                                      levels.count, sizeof *level, compare_doubles);
        size_t bin = (size_t)(level - levels.values) * bins / levels.count;
        sums[bin] += points->y[i] - mean;
        counts[bin]++;
        total += pow(points->y[i] - mean, 2);
    }
    for (size_t bin = 0; bin < MOST_BINS; bin++)
        if (counts[bin] > 0) between += sums[bin] * sums[bin] / counts[bin], used++;
    return fmax(0, (between - unrun * (used - 1) * (total - between) / (rows - used)) / total);
}

static void find_shares(Arena *arena, Metamodel *metamodel, const Points *points) {
    Levels *levels = NEW(arena, Levels, points->width);
    double grid = 1, sum = 0;
    for (size_t v = 0; v < points->width; v++) {
        levels[v] = levels_of(arena, points, v);
        grid *= (double)levels[v].count;
    }
    double unrun = fmax(0, 1 - (double)points->rows / grid);
    for (size_t v = 0; v < points->width; v++)
        sum += metamodel->inputs.at[v].share = share_of(points, v, levels[v], unrun);
    EACH (input, metamodel->inputs) input->share /= fmax(sum, 1);
}

static double distance_squared(const Metamodel *metamodel, const double *x) {
    size_t width = metamodel->inputs.count;
    double sum = 0;
    for (size_t a = 0; a < width; a++) {
        double row = 0;
        for (size_t b = 0; b < width; b++)
            row += metamodel->precision[a * width + b] * (x[b] - metamodel->centre[b]);
        sum += row * (x[a] - metamodel->centre[a]);
    }
    return sum;
}

void survey_inputs(Fitter *fitter, Metamodel *metamodel, const Points *points) {
    Arena *arena = fitter->job->arena;
    size_t width = points->width, cells = points->rows * width;
    double *centred = NEW(fitter->arena, double, cells),
           *covariance = NEW(fitter->arena, double, 2 * width * width);
    metamodel->centre = NEW(arena, double, width);
    metamodel->precision = NEW(arena, double, (width * width));
    for (size_t i = 0; i < cells; i++)
        metamodel->centre[i % width] += points->x[i] / (double)points->rows;
    for (size_t i = 0; i < cells; i++)
        centred[i] = (points->x[i] - metamodel->centre[i % width]) / sqrt((double)points->rows);
    algebra_gram(fitter->algebra, width, points->rows, centred, covariance);
    for (size_t v = 0; v < width; v++) covariance[v * width + v] += 1e-8;
    for (size_t v = 0; v < width; v++) {
        metamodel->precision[v * width + v] = 1;
        algebra_solve(
            fitter->algebra, width,
            memcpy(covariance + width * width, covariance, width * width * sizeof(double)),
            metamodel->precision + v * width);
    }
    find_shares(fitter->arena, metamodel, points);
    for (size_t i = 0; i < points->rows; i++)
        metamodel->farthest =
            fmax(metamodel->farthest, distance_squared(metamodel, points->x + i * width));
}

/* The distance finds a design that is within each input's range but breaks a tie between them. */
bool is_extrapolated(const Metamodel *metamodel, const double *scaled) {
    for (size_t v = 0; v < metamodel->inputs.count; v++)
        if (fabs(scaled[v]) > 1 + 1e-9) return true;
    return distance_squared(metamodel, scaled) > 4 * metamodel->farthest;
}
