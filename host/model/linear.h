/* An expression as a constant plus multiples of terms that are not themselves sums. */
#pragma once

#include "model/expr.h"

typedef struct {
    Expr atom;
    double factor;
} LinearTerm;

typedef struct {
    LIST(LinearTerm) terms;
    double offset;
} Linear;

/* Adds `factor * e`. */
void linear_add(Arena *arena, Linear *sum, Expr e, double factor);
/* Whether `e` is linear in the leaves named by `uses`, so that its mean follows from theirs.
 * `fixed` is a leaf that does not count, or NULL. */
bool is_linear(Arena *arena, Expr e, unsigned uses, Expr fixed);
