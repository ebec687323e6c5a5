/* What a chain gives from each of its states, all found at once. Every reward is at least 0. */
#pragma once

#include "solve/exact/matrix.h"

/* The chain with no way out of the states that are not `moving`. */
Matrix halted_outside(Arena *arena, Matrix matrix, const bool *moving);
/* The targets, and the states with a path to one on which all before it are `through`. Without
 * `through` any path will do. `into` is the chain's reverse. */
bool *states_leading_to(Arena *arena, Matrix into, const bool *targets, const bool *through);

/* The mean of `levels` after `length` of time; or if `integrates`, of their integral up to then. */
double *mean_after(Meter *meter, Matrix matrix, const double *levels, double length,
                   bool integrates);
/* The mean integral of `levels` until the chain leaves `region`, which it must be sure to do. */
double *mean_until_leaving(Meter *meter, Matrix matrix, const bool *region, const double *levels);
/* The mean of `ends` in the first state outside such a region. */
double *mean_on_leaving(Meter *meter, Matrix matrix, const bool *region, const double *ends);
/* The long-run mean of `levels`. */
double *mean_in_long_run(Meter *meter, Matrix matrix, const double *levels);
