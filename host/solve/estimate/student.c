/* The normal and Student's t distributions. */
#include "solve/estimate/student.h"

#include <math.h>

static const double AS_GOOD_AS_NORMAL = 1e7;

double normal_tail(double z) { return erfc(z / M_SQRT2) / 2; }

static double log_beta(double a, double b) {
    int sign;
    return lgamma_r(a, &sign) + lgamma_r(b, &sign) - lgamma_r(a + b, &sign);
}

/* The regularised incomplete beta function I_x(a, b), with y = 1 - x, by its continued fraction
 * (DLMF 8.17.22). */
static double incomplete_beta(double x, double y, double a, double b) {
    if (x > (a + 1) / (a + b + 2)) return 1 - incomplete_beta(y, x, b, a);
    double value = 1, upper = 1, lower = 0;
    for (int n = 1; n < 20000; n++) {
        double m = floor(n / 2.0);
        double term = n % 2 ? -(a + m) * (a + b + m) * x / ((a + 2 * m) * (a + 2 * m + 1))
                            : m * (b - m) * x / ((a + 2 * m - 1) * (a + 2 * m));
        lower = 1 / (1 + term * lower);
        upper = 1 + term / upper;
        value *= upper * lower;
        if (n % 2 && fabs(upper * lower - 1) < 1e-15) break;
    }
    return exp(a * log(x) + b * log(y) - log_beta(a, b)) / (a * value);
}

double student_tail(double t, double freedom) {
    if (freedom > AS_GOOD_AS_NORMAL || isinf(t)) return normal_tail(t);
    double tail =
        incomplete_beta(freedom / (freedom + t * t), t * t / (freedom + t * t), freedom / 2, 0.5) /
        2;
    return t < 0 ? 1 - tail : tail;
}

/* Newton's method on the logarithm of the tail. */
double student_quantile(double tail, double freedom) {
    double t = 1;
    for (int step = 0; step < 200; step++) {
        double at = student_tail(t, freedom);
        double density =
            freedom > AS_GOOD_AS_NORMAL
                ? exp(-t * t / 2) / sqrt(2 * M_PI)
                : exp(-(freedom + 1) / 2 * log1p(t * t / freedom) - log_beta(freedom / 2, 0.5)) /
                      sqrt(freedom);
        double next = fmax(t / 4, fmin(4 * t, t + log(at / tail) * at / density));
        if (fabs(next - t) <= 1e-10 * t) return next;
        t = next;
    }
    return t;
}

double normal_quantile(double tail) { return student_quantile(tail, INFINITY); }
