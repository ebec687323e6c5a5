/* Full matrices of the chances of going from each state to each other. Nothing in them is negative
 * and nothing is subtracted, so tiny chances keep their digits. */
#pragma once

#include "solve/exact/matrix.h"

enum { MOST_DENSE_STATES = 5000 };

/* Row after row, each with a sum of 1. */
typedef struct {
    size_t states;
    double *chances;
} Dense;

Dense dense_new(Arena *arena, size_t states);
static inline double *dense_row(Dense dense, size_t i) { return dense.chances + i * dense.states; }

/* Infinite if the states are too many. */
double product_cost(size_t states);
/* Replaces `a` by `a` followed by `b`, which may be `a`. `spare` is as large, and is spoilt. */
void dense_follow(Meter *meter, Dense *a, Dense b, Dense *spare);
/* Adds to `after` what `before` becomes in one step. */
void dense_step(Dense dense, const double *restrict before, double *restrict after);
/* A chain in continuous time that spends as long in each state as this one spends steps. */
Matrix dense_as_rates(Arena *arena, Dense dense);
