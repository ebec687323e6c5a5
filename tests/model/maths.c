/* The real functions of lanes, against the C library's in long double. */
#include "support/support.h"

#include "model/words.h"

typedef uint64_t u64;
#define DEVICE_FUNCTION static inline __attribute__((unused))
#include "maths.h"

enum { POINTS = 20000 };

static double ulps_between(double computed, long double truth) {
    double size = fabs((double)truth);
    return (double)(fabsl(computed - truth) / (nextafter(size, INFINITY) - size));
}

Test(maths, exp_and_log_are_within_two_ulps) {
    double worst = 0;
    for (u64 i = 0; i < POINTS; i++) {
        double u = lane_stretch(1, i), x = i % 2 ? 1454 * u - 745 : 4 * u - 2, y = exp(x);
        worst = fmax(worst, ulps_between(lane_exp(x), expl(x)));
        worst = fmax(worst, ulps_between(lane_log(y), logl(y)));
    }
    cr_expect_lt(worst, 2);
    cr_expect(lane_exp(0) == 1 && lane_exp(-INFINITY) == 0 && lane_exp(709.9) == INFINITY);
    cr_expect(lane_log(1) == 0 && lane_log(0) == -INFINITY && lane_log(INFINITY) == INFINITY);
    cr_expect(isnan(lane_exp(NAN)) && isnan(lane_log(NAN)) && isnan(lane_log(-1)));
}

static long double normal_above(long double z) { return erfcl(z / sqrtl(2)) / 2; }

Test(maths, the_normal_quantile_inverts_the_distribution_function) {
    double worst = 0;
    for (u64 i = 0; i < POINTS; i++) {
        double u = lane_stretch(2, i), p = i % 2 ? u : exp(-700 * u), z = lane_normal_quantile(p);
        long double excess = normal_above(fabs(z)) - fmin(p, 1 - p);
        long double density = expl(-z * z / 2) / sqrtl(2 * M_PI);
        worst = fmax(worst, fabs((double)(excess / density)) / fmax(fabs(z), 1));
        cr_assert((z < 0) == (p < 0.5));
    }
    cr_expect_lt(worst, 2e-15);
    cr_expect(lane_normal_quantile(0) == -INFINITY && lane_normal_quantile(1) == INFINITY);
    cr_expect(isnan(lane_normal_quantile(-0.1)) && isnan(lane_normal_quantile(NAN)));
}

Test(maths, the_normal_tail_keeps_its_digits_however_far_out) {
    double worst_ratio = 0, worst_excess = 0;
    for (u64 i = 0; i < POINTS / 10; i++) {
        long double x = lane_stretch(3, i) * (i % 2 ? 4 : 64);
        long double ratio = normal_above(x) * sqrtl(2 * M_PI) * expl(x * x / 2);
        worst_ratio = fmax(worst_ratio, fabs(lane_mills((double)x) / (double)ratio - 1));
        double edge = 30 + (double)x, chance = exp(-37 * lane_stretch(4, i));
        long double z = (long double)edge + lane_normal_excess(edge, chance);
        worst_excess =
            fmax(worst_excess, fabs((double)(normal_above(z) / normal_above(edge)) / chance - 1));
    }
    cr_expect_lt(worst_ratio, 3e-14);
    cr_expect_lt(worst_excess, 1e-12);
}

/* Pearson's statistic, over the values that are expected often, within five standard errors. */
Test(maths, each_poisson_value_has_its_chance) {
    enum { DRAWS = 300000, VALUES = 2000 };
    const double means[] = {0.3, 12, 29.9, 30, 1000};
    for (size_t m = 0; m < LENGTH(means); m++) {
        double *seen = NEW(test_arena(), double, VALUES), statistic = 0, cells = 0;
        for (u64 i = 0; i < DRAWS; i++) seen[(size_t)lane_poisson(lane_stretch(5, i), means[m])]++;
        for (int k = 0; k < VALUES; k++) {
            double expected = DRAWS * exp(k * log(means[m]) - means[m] - lgamma(k + 1));
            if (expected < 20) continue;
            statistic += (seen[k] - expected) * (seen[k] - expected) / expected;
            cells++;
        }
        cr_expect_lt(statistic, cells + 5 * sqrt(2 * cells), "mean %g", means[m]);
    }
}
