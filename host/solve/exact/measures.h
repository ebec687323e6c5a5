/* The measures of solved designs. */
#pragma once

#include "solve/estimate/estimate.h"
#include "solve/exact/answer.h"

/* Fails if a measure's mean does not follow from the means of the totals. */
Tape *linear_measures(Arena *arena, const Model *model);
Estimates *compute_measures(Job *job, Arena *arena, const Tape *tape, const Answer *answers);
