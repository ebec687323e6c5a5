/* Running means and variances of each design's observations, for the procedures that allocate a
 * budget. */
#pragma once

#include "solve/select/trials.h"

typedef struct {
    Trials *trials;
    size_t designs;
    double *count, *mean, *squares;
    double length, total;
    uint32_t *extra; /* the observations that each is to get next */
} Samples;

/* Takes the first `count` observations of every design. */
Samples *samples_new(Trials *trials, size_t count);
/* Takes the extra ones and clears `extra`. False if it was interrupted. */
bool samples_extend(Samples *samples);
/* Sets `extra` in proportion to the weights, to `total` in all. */
void samples_share(Samples *samples, const double *weights, size_t total);
static inline double samples_variance(const Samples *samples, size_t i) {
    return samples->squares[i] / (samples->count[i] - 1);
}
/* Reports the ten best by their means. */
void samples_conclude(Samples *samples);
