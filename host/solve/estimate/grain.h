/* A mean's grain is how far one more rare outcome would move it. With its error, that gives a bound
 * that holds where the outcome was seen seldom or never. */
#pragma once

#include "solve/estimate/estimate.h"

typedef double Rows[TAPE_ROWS];

/* An error of so many grains has room for their square in such outcomes, which is enough for
 * Student's t. */
enum { AMPLE_GRAINS = 4 };

/* One thread's work on some lanes of a share. The caller fills in the totals. */
typedef struct {
    const Share *share;
    Tape *measures;
    bool is_for_bounds; /* whether every grain is wanted, however small */
    const bool *random; /* of each total */
    Rows *means;        /* of each total, in one replication */
    Rows *errors;       /* of each total: the standard error of its sum over all replications */
    Rows *grains;       /* of each measure */
    Rows *values;
    double *memory, *step_memory;
} Grains;

/* One for each thread. The plan must have traits. */
Grains *grains_new(Arena *arena, const Share *share, Tape *measures);
void grains_find(Grains *grains, size_t first, size_t rows);

/* The distance at which a mean is `width` from the estimate, if its variance grows by `slope` times
 * the distance. For a count this is the score interval of Wilson (1927). */
double skewed_width(double width, double slope);
/* The part of a skew, as `widen` takes it, that symmetric data with this error would seldom show.
 */
double beyond_chance(double skew, double error);
/* The half-width of an interval, from that of Student's t. `skew` is the size of the outcomes that
 * skew the data: their third central moment over the second. */
double widen(double width, double error, double grain, double skew, double quantile);
/* DOUBT_SKEWED if a few outcomes, larger than the model explains, hold so much of the spread that
 * larger ones may be missing; DOUBT_RARE if the model's own are as few. */
uint8_t doubts_of(double mean, double error, double grain, double skew);
