/* What each operation computes: the definition that every kernel must match. */
#pragma once

#include "model/expr.h"

/* Applies the operation of `e`, which is no leaf or load, to `rows` sets of operand values. */
void operate(Expr e, const double *a, const double *b, const double *c, size_t rows, double *out);
double operate_once(Expr e, double a, double b, double c);

static inline size_t clamp_index(double index, size_t count) {
    return index >= (double)count ? count - 1 : index > 0 ? (size_t)index : 0;
}

/* How many of the ascending values are at most `x`. */
size_t rank_among(const double *values, size_t count, double x);
/* Sorts values that are not undefined, drops repeats, and returns how many are left. */
size_t sort_distinct(double *values, size_t count);
