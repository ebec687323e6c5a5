/* The variates of jobs, against their distribution functions. */
#include "support/support.h"

#include "model/words.h"

typedef uint64_t u64;
#define DEVICE_FUNCTION static inline __attribute__((unused))
#define INLINED DEVICE_FUNCTION
#define SEPARATE DEVICE_FUNCTION
#define CONSTANT static const
#include "draw_tables.h"
#include "maths.h"

#include "draws.h"

static double bell(double x) { return exp(-x * x / 2); }
static double decay(double x) { return exp(-x); }

static void expect_equal_areas(const double *layers, double (*curve)(double), double tail) {
    double area = layers[1] * curve(layers[1]) + tail;
    cr_expect_float_eq(layers[0] * curve(layers[1]), area, 1e-15);
    for (int i = 1; i < LAYERS; i++)
        cr_expect_float_eq(layers[i] * (curve(layers[i + 1]) - curve(layers[i])), area, 1e-14);
}

Test(draws, the_layers_of_each_ziggurat_have_one_area) {
    cr_expect_float_eq(NORMAL_TAIL, erfc(NORMAL_LAYERS[1] / sqrt(2)) / 2, 1e-18);
    expect_equal_areas(NORMAL_LAYERS, bell, NORMAL_TAIL * sqrt(2 * M_PI));
    expect_equal_areas(EXPONENTIAL_LAYERS, decay, decay(EXPONENTIAL_LAYERS[1]));
}

static double normal_above(double key) { return erfc(job_normal(key, 1) / sqrt(2)) / 2; }
static double exponential_above(double key) { return exp(-job_exponential(key, 1)); }

/* The chances fall in bins of a hundredth, and into ever smaller ones in the far tails. Keys that
 * follow each other are those of one job's rounds. */
static void expect_uniform(double (*chance)(double)) {
    enum { DRAWS = 20000000, BINS = 100, TAILS = 18 };
    double bins[BINS] = {0}, low[TAILS] = {0}, high[TAILS] = {0};
    for (int key = 0; key < DRAWS; key++) {
        double p = chance(key);
        bins[(int)fmin(p * BINS, BINS - 1)]++;
        for (int t = 7; t < TAILS && p < ldexp(1, -t); t++) low[t]++;
        for (int t = 7; t < TAILS && 1 - p < ldexp(1, -t); t++) high[t]++;
    }
    /* Beyond 5.5 standard errors in any of these bins, one time in a hundred thousand. */
    for (int b = 0; b < BINS; b++)
        cr_expect_float_eq(bins[b], 1.0 * DRAWS / BINS, 5.5 * sqrt(1.0 * DRAWS / BINS));
    for (int t = 7; t < TAILS; t++) {
        double expected = ldexp(DRAWS, -t);
        cr_expect_float_eq(low[t], expected, 5.5 * sqrt(expected));
        cr_expect_float_eq(high[t], expected, 5.5 * sqrt(expected));
    }
}

Test(draws, normal_and_exponential_variates_are_right_far_into_their_tails, .disabled = SANITIZED) {
    expect_uniform(normal_above);
    expect_uniform(exponential_above);
}

Test(draws, the_quick_exponential_function_has_13_digits) {
    for (u64 i = 0; i < 20000; i++) {
        double x = (i % 2 ? 1400 : 10) * (lane_stretch(1, i) - 0.5);
        cr_assert_float_eq(job_exp(x) / exp(x), 1, 2e-13, "at %g", x);
    }
    cr_expect(job_exp(0) == 1 && job_exp(-INFINITY) == 0 && job_exp(1e300) == INFINITY);
    cr_expect(isnan(job_exp(NAN)));
}
