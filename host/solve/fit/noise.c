/* How the standard error of the results varies over a sweep, and with it the error of a
 * prediction. */
#include "solve/fit/fit.h"

#include <math.h>
#include <string.h>

enum { SHARE_STEPS = 20 };
static const double MARGIN_POWER = 0.2, MOST_MARGIN = 1.25;

/* The rows that state a standard error, with that as their measure. */
static Points stated_errors(Arena *arena, const Points *points) {
    size_t width = points->width;
    Points stated = {.width = width,
                     .x = NEW(arena, double, (points->rows * width)),
                     .y = NEW(arena, double, points->rows),
                     .half_widths = NEW(arena, double, points->rows),
                     .degrees = points->degrees};
    for (size_t row = 0; row < points->rows; row++) {
        double error = noise_of_row(points, row);
        if (!isfinite(error)) continue;
        memcpy(stated.x + stated.rows * width, points->x + row * width, width * sizeof(double));
        stated.y[stated.rows++] = error;
    }
    return stated;
}

/* Leaves the function without weights if the errors are all alike, or too few. */
static void fit_standard_errors(Fitter *fitter, LocalNoise *noise, const Points *points) {
    Points stated = stated_errors(fitter->arena, points);
    bool has_zero = false;
    noise->least = INFINITY;
    for (size_t row = 0; row < stated.rows; row++) {
        double error = stated.y[row];
        if (error > 0) noise->least = fmin(noise->least, error);
        else has_zero = true;
        noise->most = fmax(noise->most, error);
    }
    /* An error of 0 has no logarithm. It mostly means that an event was too rare to be seen, so it
     * counts as a little less than the least that was measured. */
    if (has_zero) noise->least /= 2;
    bool varies = noise->least > 0 && noise->least < noise->most;
    if (!varies || POLYNOMIAL.obstacle(&stated)) return;
    /* None of these is positive, so the polynomial does not try a second logarithm. */
    for (size_t row = 0; row < stated.rows; row++)
        stated.y[row] = log(fmax(stated.y[row], noise->least)) - log(noise->most);
    noise->function = POLYNOMIAL.fit(fitter, &stated);
}

/* A polynomial swings where it has no data, so both its inputs and its value are kept within what
 * was seen. */
static double *noise_at(Fitter *fitter, const LocalNoise *noise, const Points *points) {
    size_t cells = points->rows * points->width;
    Points inside = {points->rows, points->width, NEW(fitter->arena, double, cells)};
    for (size_t i = 0; i < cells; i++) inside.x[i] = fmax(-1, fmin(points->x[i], 1));
    double *errors = predict(fitter, fitter->arena, &noise->function, &inside);
    for (size_t row = 0; row < points->rows; row++) {
        double fitted = noise->most * exp(errors[row]);
        errors[row] = fmax(noise->least, fmin(fitted, noise->most));
    }
    return errors;
}

/* Splits the variance of the held-out misses into an even part and one in proportion to the
 * variance of the results, by the share that is likeliest if the misses are normal. */
static void split_misses(Fitter *fitter, LocalNoise *noise, const HeldOut *held) {
    const Points *points = &held->points;
    const double *errors = noise_at(fitter, noise, points);
    double rows = (double)points->rows;
    double mean_square = 0;
    for (size_t row = 0; row < points->rows; row++) mean_square += pow(errors[row], 2) / rows;
    double least_deviance = INFINITY;
    for (int step = 0; step <= SHARE_STEPS; step++) {
        double share = (double)step / SHARE_STEPS;
        double variance = 0;
        double mean_log_factor = 0;
        for (size_t row = 0; row < points->rows; row++) {
            double factor = 1 - share + share * pow(errors[row], 2) / mean_square;
            variance += pow(miss_of_row(points, held->predicted, row), 2) / factor / rows;
            mean_log_factor += log(factor) / rows;
        }
        double deviance = log(variance) + mean_log_factor;
        double slope = sqrt(variance * share / mean_square);
        if (!(deviance < least_deviance) || !isfinite(slope)) continue;
        least_deviance = deviance;
        noise->even = sqrt(variance * (1 - share));
        noise->slope = slope;
    }
}

LocalNoise fit_local_noise(Fitter *fitter, const Points *points, const HeldOut *held) {
    LocalNoise noise = {0};
    fit_standard_errors(fitter, &noise, points);
    if (noise.function.weights) split_misses(fitter, &noise, held);
    return noise;
}

/* Noise far from the typical is the least well known: the noisiest results have skewed batches,
 * and the quietest lie in corners that few rows fix. Without a margin, 95% intervals at either end
 * of a sweep of queues cover about 90%. */
static double with_margin(double noise, double typical) {
    double ratio = fmax(noise / typical, typical / noise);
    return noise * fmin(pow(ratio, MARGIN_POWER), MOST_MARGIN);
}

double *prediction_errors(Fitter *fitter, const Metamodel *metamodel, const Points *points) {
    const LocalNoise *noise = &metamodel->local_noise;
    if (!noise->function.weights) {
        double *errors = NEW(fitter->arena, double, points->rows);
        fill(errors, points->rows, hypot(metamodel->error, metamodel->noise));
        return errors;
    }
    double *errors = noise_at(fitter, noise, points);
    double typical = fmax(metamodel->noise, noise->least);
    for (size_t row = 0; row < points->rows; row++) {
        double nearby = with_margin(errors[row], typical);
        /* A function that bends to noisy rows also misses quiet ones, so the held-out error may
         * rise above that of the whole sweep but not fall below it. */
        double miss = fmax(metamodel->error, hypot(noise->even, noise->slope * nearby));
        errors[row] = hypot(miss, nearby);
    }
    return errors;
}
