/* The batches of a long run, and the estimates that they give. */
#pragma once

#include "solve/estimate/grain.h"

typedef struct {
    const Share *share;
    size_t count;
    double **totals[BATCHES]; /* of each batch; a final value is the one at its end */
    double **finals;          /* the mean, over replications, of the final values at the very end */
    Partition alike;          /* the lanes that have the same histograms */
    const uint32_t *firsts;   /* of each class of those */
    Histogram *histograms;    /* of each batch, then each class */
} Batches;

/* Computes each measure from the sum of the batches, and its interval by the jackknife. */
void jackknife(Arena *arena, const Batches *batches);

/* half_widths.c */

typedef struct {
    double normal, student[BATCHES]; /* by degrees of freedom */
} Quantiles;

/* What the jackknife found of one measure, in some lanes of the share. */
typedef struct {
    size_t measure, first, rows;
    const double *values;
    const double *filled; /* how many batches have any time in them */
    const double *unseen; /* how far it moves if what never varied does so a few times */
    const double *grains; /* NULL under the first rules */
    Rows *pulls;          /* of each batch */
} Spread;

Quantiles quantiles_for(const Batches *batches);
/* Fills in the share's estimates. */
void conclude_batches(const Batches *batches, const Quantiles *quantiles, const Spread *spread);
