/* `exact`: each design's measures from its Markov chain. */
#pragma once

#include "solve/estimate/estimate.h"

/* Of the job's designs, with half-widths of 0. `states` is raised to the size of each design's
 * chain. */
Estimates *solve_exactly(Job *job, Arena *arena, double *states, double allowed);
/* Whether the mean of the measure follows from the means of the totals. */
bool is_solvable(Arena *arena, const Model *model, Expr measure);
