/* Adds the sums of a block to the totals, in an order that does not depend on the threads. */
#pragma once

#include "run/clock/clock_engine.h"

typedef struct {
    const ClockEngine *engine;
    const Lanes *lanes;
    const Factor *factors;
    const TickBlock *block;
    const Segment *segments; /* as the block has them */
    const double *counted;   /* for each segment, the sums that the host counts */
    const uint32_t *paths;   /* the number of each of the block's paths */
    double *const *totals;
    size_t *first_faults; /* working memory, for each worker */
} BlockSums;

#define NO_FAULT SIZE_MAX

/* Returns the first row of the block in which a check failed, as path * lanes + lane;
 * or NO_FAULT. */
size_t add_to_totals(const BlockSums *sums);
