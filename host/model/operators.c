/* The table of operators, and their arithmetic: the definition that every kernel must match. */
#include "model/operators.h"

#include <math.h>
#include <stdlib.h>

#include "base/random/bulk.h"
#include "base/simd.h"
#include "model/words.h"

#ifdef __FAST_MATH__
#error "fast maths would change the results; build with -fno-fast-math"
#endif

typedef uint64_t u64;
#define DEVICE_FUNCTION static inline
#define INLINED static inline
#define SEPARATE static
#define CONSTANT static const
#include "draw_tables.h"
#include "maths.h"

#include "decimals.h"
#include "draws.h"

static double host_exp(double a, double unused) { return (void)unused, exp(a); }
static double host_log(double a, double unused) { return (void)unused, log(a); }

#define TABLE_ROW(name, count, value, ...) [OP_##name] = {count, #value, __VA_ARGS__},
const Operator OPERATORS[] = {OPERATOR_LIST(TABLE_ROW)};

size_t rank_among(const double *values, size_t count, double x) {
    if (!count) return 0;
    size_t low = 0;
    for (; count > 1; count -= count / 2) low += values[low + count / 2] <= x ? count / 2 : 0;
    return low + (values[low] <= x);
}

size_t sort_distinct(double *values, size_t count) {
    if (count) qsort(values, count, sizeof *values, compare_doubles);
    size_t kept = 0;
    for (size_t i = 0; i < count; i++)
        if (!kept || values[i] != values[kept - 1]) values[kept++] = values[i];
    return kept;
}

/* Each operator has a loop of its own, which the compiler vectorises. */
#define LOOP_CASE(name, count, value, ...)                                                         \
    case OP_##name:                                                                                \
        for (size_t i = 0; i < rows; i++) {                                                        \
            double a = (count) > 0 ? first[i] : 0;                                                 \
            double b = (count) > 1 ? second[i] : 0;                                                \
            double c = (count) > 2 ? third[i] : 0;                                                 \
            (void)a, (void)b, (void)c;                                                             \
            out[i] = (value);                                                                      \
        }                                                                                          \
        break;

VECTORISED static void apply_to_rows(Expr node, const double *restrict first,
                                     const double *restrict second, const double *restrict third,
                                     size_t rows, double *restrict out) {
    const struct ExprNode copy = *node, *e = &copy; /* so that no store can change it */
    switch (e->op) { OPERATOR_LIST(LOOP_CASE) } // NOLINT(bugprone-branch-clone): leaves are alike
}

#define SCALAR_CASE(name, count, value, ...)                                                       \
    case OP_##name: return (value);

static double apply(Expr e, double a, double b, double c) {
    switch (e->op) { OPERATOR_LIST(SCALAR_CASE) } // NOLINT(bugprone-branch-clone): leaves are alike
    return NAN;
}

static double value_in_measure(Undefined rule, double a, double b, double computed) {
    switch (rule) {
    case UNDEFINED_AS_COMPUTED: break;
    case UNDEFINED_WITH_FIRST: return isnan(a) ? NAN : computed;
    case UNDEFINED_WITH_EITHER: return isnan(a) || isnan(b) ? NAN : computed;
    case UNDEFINED_BY_ZERO: return b == 0 ? NAN : computed;
    case UNDEFINED_UNLESS_0: return a == 0 || b == 0 ? 0 : a * b;
    case UNDEFINED_UNLESS_1: return a == 1 || b == 1 ? 1 : a + b;
    }
    return computed;
}

static bool is_in_lanes(Expr e) { return e->uses & (USES_STATE | USES_RUN); }

void operate(Expr e, const double *a, const double *b, const double *c, size_t rows, double *out) {
    const Operator *row = &OPERATORS[e->op];
    bool is_variate = !is_in_lanes(e) && (e->uses & USES_DRAW);
    if (is_variate && row->in_bulk) {
        row->in_bulk(a, rows, out);
    } else if (row->on_host && !is_in_lanes(e) && !is_variate) {
        for (size_t i = 0; i < rows; i++) out[i] = row->on_host(a[i], e->b ? b[i] : 0);
    } else {
        apply_to_rows(e, a, b, c, rows, out);
    }
    if (!(e->uses & USES_TOTAL) || row->in_measures == UNDEFINED_AS_COMPUTED) return;
    for (size_t i = 0; i < rows; i++)
        out[i] = value_in_measure(row->in_measures, a[i], e->b ? b[i] : 0, out[i]);
}

double operate_once(Expr e, double a, double b, double c) {
    if (is_constant(e) || (is_in_lanes(e) && !(e->uses & USES_TOTAL))) return apply(e, a, b, c);
    double out;
    operate(e, &a, &b, &c, 1, &out);
    return out;
}
