/* Elimination of a sparse chain's states, one after another, without subtraction. */
#pragma once

#include "solve/exact/matrix.h"

typedef struct Factors Factors;

/* Finds where the factors have entries. NULL if they would be too large, or would take more than
 * `allowed` work to compute. */
Factors *factors_plan(Meter *meter, Arena *arena, Matrix matrix, double allowed);
/* The work of `factors_plan`, roughly; of `factors_compute`; and of `factors_solve`. */
double planning_cost(Matrix matrix);
double factoring_cost(const Factors *factors);
double solving_cost(const Factors *factors);

/* For the chain that also ends, in every state, at the rate `ending`. */
void factors_compute(Meter *meter, Factors *factors, double ending);
/* From chances at the start, those at the end. `ending` was above 0. */
void factors_solve(Meter *meter, const Factors *factors, const double *start, double *end);
/* A multiple of the stationary chances. `ending` was 0, and every state leads to the first. */
void factors_balance(Meter *meter, const Factors *factors, double *chances);
