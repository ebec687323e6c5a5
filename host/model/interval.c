/* Interval arithmetic. Rounding to nearest is monotone, so the ends need no outward rounding. */
#include "model/interval.h"

#include <math.h>

#include "base/random/random.h"
#include "model/operators.h"

Interval interval_of_anything(void) { return (Interval){-INFINITY, INFINITY, true}; }

Interval interval_union(Interval a, Interval b) {
    return (Interval){fmin(a.low, b.low), fmax(a.high, b.high), a.undefined || b.undefined};
}

bool interval_is_finite(Interval a) { return !a.undefined && isfinite(a.low) && isfinite(a.high); }

double interval_reach(Interval a) { return fmax(fabs(a.low), fabs(a.high)); }

static bool holds_zero(Interval a) { return a.low <= 0 && a.high >= 0; }

static Interval hull(double w, double x, double y, double z) {
    if (isnan(w) || isnan(x) || isnan(y) || isnan(z)) return interval_of_anything();
    return between(fmin(fmin(w, x), fmin(y, z)), fmax(fmax(w, x), fmax(y, z)));
}

/* Room for the last bits in which versions of exp, log and pow differ. */
static Interval widened(Interval a) {
    a.low *= a.low > 0 ? 1 - 1e-12 : 1 + 1e-12;
    a.high *= a.high > 0 ? 1 + 1e-12 : 1 - 1e-12;
    return a;
}

/* Arithmetic on an undefined operand is undefined. */
static Interval of_arithmetic(Expr e, const Interval *x, Interval result) {
    result.undefined |= x[0].undefined || (e->b && x[1].undefined);
    return result;
}

Interval bound_table(Expr e, const Interval *x) {
    const Table *table = e->table;
    size_t first = x->undefined ? 0 : clamp_index(x->low, table->count);
    size_t last = clamp_index(x->high, table->count);
    Interval result = between(INFINITY, -INFINITY);
    for (size_t i = first; i <= last; i++) {
        double value = table->values[i];
        result = interval_union(result, (Interval){value, value, isnan(value)});
    }
    return result.low <= result.high ? result : interval_of_anything();
}

Interval bound_rank(Expr e, const Interval *x) {
    return between(x->undefined ? 0 : operate_once(e, x->low, 0, 0),
                   operate_once(e, x->high, 0, 0));
}

Interval bound_not(Expr e, const Interval *x) {
    (void)e;
    return between(1 - x->high, 1 - x->low);
}

Interval bound_floor(Expr e, const Interval *x) {
    return of_arithmetic(e, x, between(floor(x->low), floor(x->high)));
}

Interval bound_root(Expr e, const Interval *x) {
    Interval root = {sqrt(fmax(x->low, 0)), sqrt(fmax(x->high, 0)), x->low < 0};
    return of_arithmetic(e, x, root);
}

Interval bound_exp(Expr e, const Interval *x) {
    return of_arithmetic(e, x, widened(between(exp(x->low), exp(x->high))));
}

Interval bound_log(Expr e, const Interval *x) {
    Interval logarithm = {log(fmax(x->low, 0)), log(fmax(x->high, 0)), x->low < 0};
    return of_arithmetic(e, x, widened(logarithm));
}

Interval bound_sum(Expr e, const Interval *x) {
    Interval a = x[0], b = x[1];
    return of_arithmetic(e, x,
                         hull(a.low + b.low, a.low + b.high, a.high + b.low, a.high + b.high));
}

Interval bound_difference(Expr e, const Interval *x) {
    Interval a = x[0], b = x[1];
    return of_arithmetic(e, x,
                         hull(a.low - b.low, a.low - b.high, a.high - b.low, a.high - b.high));
}

Interval bound_product(Expr e, const Interval *x) {
    Interval a = x[0], b = x[1];
    Interval product = hull(a.low * b.low, a.low * b.high, a.high * b.low, a.high * b.high);
    product.undefined |= holds_zero(a) && isinf(interval_reach(b));
    product.undefined |= holds_zero(b) && isinf(interval_reach(a));
    return of_arithmetic(e, x, product);
}

Interval bound_quotient(Expr e, const Interval *x) {
    Interval a = x[0], b = x[1];
    if (holds_zero(b)) return interval_of_anything();
    return of_arithmetic(e, x,
                         hull(a.low / b.low, a.low / b.high, a.high / b.low, a.high / b.high));
}

Interval bound_div(Expr e, const Interval *x) {
    if (holds_zero(x[1]) && is_whole(e->b)) {
        double reach = ceil(interval_reach(x[0]));
        bool never_negative = x[0].low >= 0 && x[1].low >= 0;
        return of_arithmetic(e, x, (Interval){never_negative ? 0 : -reach, reach, isinf(reach)});
    }
    Interval exact = bound_quotient(e, x);
    return (Interval){floor(exact.low), floor(exact.high), exact.undefined};
}

Interval bound_mod(Expr e, const Interval *x) {
    bool exact = is_whole(e) && fmax(interval_reach(x[0]), interval_reach(x[1])) <= 0x1p52;
    if (!exact) return interval_of_anything();
    return of_arithmetic(e, x, between(fmin(0, x[1].low + 1), fmax(0, x[1].high - 1)));
}

/* A comparison with an undefined `a` fails, and so picks `b`. */
static Interval extreme_of(double (*extreme)(double, double), Interval a, Interval b) {
    Interval result = {extreme(a.low, b.low), extreme(a.high, b.high), b.undefined};
    return a.undefined ? interval_union(result, b) : result;
}

Interval bound_least(Expr e, const Interval *x) {
    (void)e;
    return extreme_of(fmin, x[0], x[1]);
}

Interval bound_greatest(Expr e, const Interval *x) {
    (void)e;
    return extreme_of(fmax, x[0], x[1]);
}

Interval bound_power(Expr e, const Interval *x) {
    Interval a = x[0], b = x[1];
    if (a.low < 0) return interval_of_anything();
    Interval corners =
        hull(pow(a.low, b.low), pow(a.low, b.high), pow(a.high, b.low), pow(a.high, b.high));
    return of_arithmetic(e, x, widened(corners));
}

Interval bound_gamma(Expr e, const Interval *x) {
    return of_arithmetic(e, x, between(0, 1e3 * (fmax(x[1].high, 0) + 1)));
}

Interval bound_proportion(Expr e, const Interval *x) {
    (void)e, (void)x;
    return between(0, 1);
}

Interval bound_poisson(Expr e, const Interval *x) {
    (void)e;
    double mean = fmin(fmax(x[1].high, 0), LARGEST_POISSON_MEAN);
    return between(0, floor(mean + 10 * sqrt(mean) + 30));
}

Interval bound_normal_quantile(Expr e, const Interval *x) {
    if (!(x->low >= 0 && x->high <= 1)) return interval_of_anything();
    Interval ends = between(operate_once(e, x->low, 0, 0), operate_once(e, x->high, 0, 0));
    return of_arithmetic(e, x, widened(ends));
}

Interval bound_mills(Expr e, const Interval *x) {
    if (x->low < 0) return interval_of_anything();
    Interval ends = between(operate_once(e, x->high, 0, 0), operate_once(e, x->low, 0, 0));
    return of_arithmetic(e, x, widened(ends));
}

/* The tail falls faster than exp(-a d), and no double is below exp(-745). */
Interval bound_normal_excess(Expr e, const Interval *x) {
    (void)e;
    return between(0, 745 / fmax(x->low, FAR_NORMAL));
}

Interval bound_uniform(Expr e, const Interval *x) {
    (void)e, (void)x;
    return between(0x1p-53, 1 - 0x1p-53);
}

Interval bound_normal(Expr e, const Interval *x) {
    (void)e, (void)x;
    return between(-LARGEST_NORMAL, LARGEST_NORMAL);
}

Interval bound_normal_within(Expr e, const Interval *x) {
    return interval_union(bound_normal(e, x), bound_normal_quantile(e, x + 1));
}

Interval bound_exponential(Expr e, const Interval *x) {
    (void)e, (void)x;
    return between(0, LARGEST_EXPONENTIAL);
}

static Interval verdict(const Interval *x, bool always, bool never) {
    return between(always && !x[0].undefined && !x[1].undefined, !never);
}

Interval bound_less(Expr e, const Interval *x) {
    (void)e;
    return verdict(x, x[0].high < x[1].low, x[0].low >= x[1].high);
}

Interval bound_at_most(Expr e, const Interval *x) {
    (void)e;
    return verdict(x, x[0].high <= x[1].low, x[0].low > x[1].high);
}

Interval bound_equal(Expr e, const Interval *x) {
    Interval a = x[0], b = x[1];
    bool always = e->a == e->b || (a.low == b.high && a.high == b.low);
    return verdict(x, always, a.low > b.high || a.high < b.low);
}

Interval bound_select(Expr e, const Interval *x) {
    (void)e;
    return x[0].low == 1 ? x[1] : x[0].high == 0 ? x[2] : interval_union(x[1], x[2]);
}

Interval interval_apply(Expr e, Interval a, Interval b, Interval c) {
    if (is_constant(e))
        return isnan(e->value) ? interval_of_anything() : between(e->value, e->value);
    Bounder *bounds = OPERATORS[e->op].bounds;
    if (bounds) return bounds(e, (Interval[]){a, b, c});
    return e->type == TYPE_BOOLEAN ? between(0, 1) : interval_of_anything();
}
