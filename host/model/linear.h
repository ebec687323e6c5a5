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
