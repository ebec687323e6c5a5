/* The batches of a long run, and the estimates that they give. */
#pragma once

#include "solve/estimate/estimate.h"

typedef struct {
    const Share *share;
    size_t count;
    double **totals[BATCHES]; /* of each batch; a final value is the one at its end */
    double **finals;          /* the mean, over replications, of the final values at the very end */
} Batches;

/* Computes each measure from the sum of the batches, and its interval by the jackknife. */
void jackknife(Arena *arena, const Batches *batches);
