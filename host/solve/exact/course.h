/* The course of a chain through time, and the totals that it gathers on the way. */
#pragma once

#include "solve/exact/chain.h"
#include "solve/exact/dense.h"

/* A slice this long never ends. */
#define ENDLESS_SLICE 1e17

typedef struct {
    Meter *meter;
    const Model *model;
    const Chain *chain;
    double *chances;   /* of being in each state now, and not having stopped */
    double *times;     /* in each state, during the last slice */
    double *totals;    /* in the long run, for one unit of time */
    double *occupancy; /* all time in each state; in the long run, its share */
    double lost;       /* the chance of having ended outside */
} Course;

/* Over a replication or in the long run, as the model asks. */
Course solve_chain(Meter *meter, const Model *model, const Chain *chain);
/* In the long run, whatever the model asks. */
Course solve_long_run(Meter *meter, const Model *model, const Chain *chain);

static inline bool is_final(const Model *model, size_t total) {
    return total < model->totals.count && model->totals.at[total].kind == TOTAL_FINAL;
}

/* Returns the chance that the replication is still going. */
double pass_slice(Course *course, size_t slice, double length);

/* cycles.c: many cycles of the periods at once. */
static inline double slice_length(const Model *model, size_t slice) {
    return model->slices.at[slice].end - model->slices.at[slice].start;
}
/* The work of `pass_cycles`, and of `cycle_matrix` if `cycles` is infinite. */
double cycles_cost(const Course *course, double cycles);
/* The chances over one cycle. One more state stands for having stopped. */
Dense cycle_matrix(const Course *course, Arena *arena);
/* From the start of a cycle. With infinitely many, what is left is what never stops. Returns the
 * chance that the replication is still going. */
double pass_cycles(Course *course, double cycles);

/* periodic.c: replaces the chances by those at the start of a cycle in the long run, and gathers
 * the totals of one cycle. */
void settle_into_cycle(Course *course);
