/* `exact`: each design's measures from its Markov chain. */
#pragma once

#include "solve/estimate/estimate.h"

/* In one design's chain, by --max-states or by default. */
size_t most_states_of(const Job *job);
/* Of the job's designs. Half-widths are 0, except where a chain with no bound was cut; the job's
 * warnings then say how. `states` is raised to the size of each design's chain. `allowed`, if above
 * 0, limits the work for each design, and no chain is then cut. */
Estimates *solve_exactly(Job *job, Arena *arena, double *states, double allowed);
/* Whether the mean of the measure follows from the means of the totals. */
bool is_solvable(Arena *arena, const Model *model, Expr measure);
