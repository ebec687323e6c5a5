/* What each operation computes: the definition that every kernel must match. */
#include "model/operations.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/simd.h"
#include "model/words.h"
#include "base/random/bulk.h"

typedef uint64_t u64;
#define DEVICE_FUNCTION static inline
#include "maths.h"

#define ROWS(value)                                                                                                    \
    for (size_t i = 0; i < rows; i++) out[i] = (value);                                                                \
    break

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

/* What lanes compute needs the portable functions, and variates need speed. The rest has the C library's accuracy. */
static void transcend(Expr e, const double *a, const double *b, size_t rows, double *out) {
    bool in_lanes = e->uses & (USES_STATE | USES_HOISTED), variate = !in_lanes && (e->uses & USES_DRAW);
    if (variate && e->op != OP_POW) {
        (e->op == OP_EXP ? bulk_exp : bulk_log)(a, rows, out);
        return;
    }
    switch (e->op) {
    case OP_EXP: ROWS(in_lanes ? lane_exp(a[i]) : exp(a[i]));
    case OP_LOG: ROWS(in_lanes ? lane_log(a[i]) : log(a[i]));
    default: ROWS(in_lanes || variate ? lane_pow(a[i], b[i]) : pow(a[i], b[i]));
    }
}

/* In a measure, a decision that rests on an undefined value is undefined too. */
static void spread_undefined(Op op, const double *a, const double *b, size_t rows, double *out) {
    switch (op) {
    case OP_NOT:
    case OP_TABLE:
    case OP_SELECT: ROWS(isnan(a[i]) ? NAN : out[i]);
    case OP_AND: ROWS(a[i] == 0 || b[i] == 0 ? 0 : a[i] * b[i]);
    case OP_OR: ROWS(a[i] == 1 || b[i] == 1 ? 1 : a[i] + b[i]);
    case OP_DIV:
    case OP_MOD: ROWS(b[i] == 0 ? NAN : out[i]);
    case OP_MIN:
    case OP_MAX:
    case OP_LESS:
    case OP_AT_MOST:
    case OP_EQUAL: ROWS(isnan(a[i]) || isnan(b[i]) ? NAN : out[i]);
    default: break;
    }
}

VECTORISED static void compute(Expr e, const double *restrict a, const double *restrict b, const double *restrict c,
                               size_t rows, double *restrict out) {
    double value = e->value;
    switch (e->op) {
    case OP_TABLE: ROWS(e->table->values[clamp_index(a[i], e->table->count)]);
    case OP_RANK: ROWS((double)rank_among(e->table->values, e->table->count, a[i]));
    case OP_NOT: ROWS(1 - a[i]);
    case OP_FLOOR: ROWS(floor(a[i]));
    case OP_SQRT: ROWS(sqrt(a[i]));
    case OP_EXP:
    case OP_LOG:
    case OP_POW: transcend(e, a, b, rows, out); break;
    case OP_ADD: ROWS(a[i] + b[i]);
    case OP_SUBTRACT: ROWS(a[i] - b[i]);
    case OP_MULTIPLY: ROWS(a[i] * b[i]);
    case OP_DIVIDE: ROWS(a[i] / (b[i] + 0.0)); /* an integer lane has no negative zero */
    case OP_DIV: ROWS(lane_div(a[i], b[i]));
    case OP_MOD: ROWS(lane_mod(a[i], b[i]));
    case OP_MIN: ROWS(a[i] < b[i] ? a[i] : b[i]);
    case OP_MAX: ROWS(a[i] > b[i] ? a[i] : b[i]);
    case OP_GAMMA: ROWS(lane_gamma(a[i], b[i]));
    case OP_LESS: ROWS(a[i] < b[i] ? 1 : 0);
    case OP_AT_MOST: ROWS(a[i] <= b[i] ? 1 : 0);
    case OP_EQUAL: ROWS(a[i] == b[i] ? 1 : 0);
    case OP_AND: ROWS(a[i] < b[i] ? a[i] : b[i]);
    case OP_OR: ROWS(a[i] > b[i] ? a[i] : b[i]);
    case OP_SELECT:
        for (size_t i = 0; i < rows; i++) {
            double then = b[i], otherwise = c[i];
            out[i] = a[i] != 0 ? then : otherwise;
        }
        break;
    default: ROWS(value);
    }
}

void operate(Expr e, const double *a, const double *b, const double *c, size_t rows, double *out) {
    compute(e, a, b, c, rows, out);
    if (e->uses & USES_TOTAL) spread_undefined(e->op, a, b, rows, out);
}

double operate_once(Expr e, double a, double b, double c) {
    double out;
    operate(e, &a, &b, &c, 1, &out);
    return out;
}
