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
