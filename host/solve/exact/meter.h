/* The work that one solution may take, and the test that ends an iteration. */
#pragma once

#include "base/arena.h"

/* Counts the work of one solution, in nanoseconds or so, and ends it when it costs too much or is
 * no longer wanted. Methods are chosen by this count and never by a clock, so that a chain always
 * gives the same bits. */
typedef struct Meter Meter;
struct Meter {
    Arena *arena;
    double work, checked;
    bool (*cancelled)(Meter *meter);
    double allowed; /* if above 0, a lower limit on the work than the usual one */
};
void meter_add(Meter *meter, double work);
double meter_left(const Meter *meter);
/* Does `work` with `arena` as the meter's. False if it passed a limit; other failures go on. */
bool within_limits(Meter *meter, Arena *arena, void (*work)(void *), void *data);

/* Judges an iteration by the largest relative change of each step. */
typedef struct {
    double changes[16];
    size_t steps;
    double change, ratio; /* the last change, and the factor by which changes shrink in a step */
} Convergence;
bool has_converged(Convergence *convergence, const double *before, const double *after,
                   size_t count);
/* If the changes go on shrinking as they have; infinite if they have not. */
double steps_to_converge(const Convergence *convergence);

/* Of any element, relative to its size or to `least`, whichever is larger. */
double largest_change(const double *before, const double *after, size_t count, double least);
