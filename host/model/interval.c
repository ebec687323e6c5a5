/* Interval arithmetic. Rounding to nearest is monotone, so the ends need no outward rounding. */
#include "model/interval.h"

#include <math.h>

#include "model/operations.h"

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

static Interval product(Interval a, Interval b) {
    Interval result = hull(a.low * b.low, a.low * b.high, a.high * b.low, a.high * b.high);
    result.undefined |= (holds_zero(a) && isinf(interval_reach(b))) || (holds_zero(b) && isinf(interval_reach(a)));
    return result;
}

static Interval quotient(Interval a, Interval b) {
    if (holds_zero(b)) return interval_of_anything();
    return hull(a.low / b.low, a.low / b.high, a.high / b.low, a.high / b.high);
}

/* Room for the last bits in which versions of exp, log and pow differ. */
static Interval widened(Interval a) {
    return (Interval){a.low * (a.low > 0 ? 1 - 1e-12 : 1 + 1e-12), a.high * (a.high > 0 ? 1 + 1e-12 : 1 - 1e-12),
                      a.undefined};
}

static Interval power(Interval a, Interval b) {
    if (a.low < 0) return interval_of_anything();
    return widened(hull(pow(a.low, b.low), pow(a.low, b.high), pow(a.high, b.low), pow(a.high, b.high)));
}

static Interval floored_quotient(Expr e, Interval a, Interval b) {
    if (holds_zero(b) && is_whole(e->b)) {
        double reach = ceil(interval_reach(a));
        return (Interval){a.low >= 0 && b.low >= 0 ? 0 : -reach, reach, isinf(reach)};
    }
    Interval exact = quotient(a, b);
    return (Interval){floor(exact.low), floor(exact.high), exact.undefined};
}

static Interval remainder_of(Expr e, Interval a, Interval b) {
    if (!is_whole(e) || fmax(interval_reach(a), interval_reach(b)) > 0x1p52) return interval_of_anything();
    return between(fmin(0, b.low + 1), fmax(0, b.high - 1));
}

static Interval of_table(const Table *table, Interval index) {
    size_t first = index.undefined ? 0 : clamp_index(index.low, table->count);
    Interval result = between(INFINITY, -INFINITY);
    for (size_t i = first; i <= clamp_index(index.high, table->count); i++)
        result = interval_union(result, (Interval){table->values[i], table->values[i], isnan(table->values[i])});
    return result.low <= result.high ? result : interval_of_anything();
}

static Interval verdict(bool always, bool never, Interval a, Interval b) {
    return between(always && !a.undefined && !b.undefined, !never);
}

static Interval of_arithmetic(Expr e, Interval a, Interval b) {
    switch (e->op) {
    case OP_FLOOR: return between(floor(a.low), floor(a.high));
    case OP_SQRT: return (Interval){sqrt(fmax(a.low, 0)), sqrt(fmax(a.high, 0)), a.low < 0};
    case OP_EXP: return widened(between(exp(a.low), exp(a.high)));
    case OP_LOG: return widened((Interval){log(fmax(a.low, 0)), log(fmax(a.high, 0)), a.low < 0});
    case OP_ADD: return hull(a.low + b.low, a.low + b.high, a.high + b.low, a.high + b.high);
    case OP_SUBTRACT: return hull(a.low - b.low, a.low - b.high, a.high - b.low, a.high - b.high);
    case OP_MULTIPLY: return product(a, b);
    case OP_DIVIDE: return quotient(a, b);
    case OP_DIV: return floored_quotient(e, a, b);
    case OP_MOD: return remainder_of(e, a, b);
    case OP_POW: return power(a, b);
    case OP_GAMMA: return between(0, 1e3 * (fmax(b.high, 0) + 1));
    default: return interval_of_anything();
    }
}

Interval interval_apply(Expr e, Interval a, Interval b, Interval c) {
    switch (e->op) {
    case OP_CONSTANT: return isnan(e->value) ? interval_of_anything() : between(e->value, e->value);
    case OP_TABLE: return of_table(e->table, a);
    case OP_RANK: return between(a.undefined ? 0 : operate_once(e, a.low, 0, 0), operate_once(e, a.high, 0, 0));
    case OP_NOT: return between(1 - a.high, 1 - a.low);
    case OP_LESS: return verdict(a.high < b.low, a.low >= b.high, a, b);
    case OP_AT_MOST: return verdict(a.high <= b.low, a.low > b.high, a, b);
    case OP_EQUAL:
        return verdict(e->a == e->b || (a.low == b.high && a.high == b.low), a.low > b.high || a.high < b.low, a, b);
    case OP_AND:
    case OP_OR:
    case OP_MIN:
    case OP_MAX: {
        double (*extreme)(double, double) = e->op == OP_AND || e->op == OP_MIN ? fmin : fmax;
        Interval result = {extreme(a.low, b.low), extreme(a.high, b.high), b.undefined};
        return a.undefined ? interval_union(result, b) : result;
    }
    case OP_SELECT: return a.low == 1 ? b : a.high == 0 ? c : interval_union(b, c);
    default: {
        Interval result = of_arithmetic(e, a, b);
        result.undefined |= a.undefined || (e->b && b.undefined);
        return result;
    }
    }
}
