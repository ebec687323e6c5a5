/* The rate matrix of a Markov chain, and what can be solved from it. */
#pragma once

#include "base/arena.h"

#include <stdatomic.h>
#include <stdint.h>

typedef struct {
    uint32_t to;
    double rate;
} Transition;

/* The transitions out of state i are those from starts[i] to starts[i + 1]. None leads back
 * to i. */
typedef struct {
    size_t states;
    const uint32_t *starts;
    const Transition *transitions;
} Matrix;

/* Counts the work of one solution, and ends it when it costs too much or is no longer wanted. */
typedef struct Meter Meter;
struct Meter {
    Arena *arena;
    double work, checked;
    bool (*cancelled)(Meter *meter);
    double allowed; /* if above 0, a lower limit on the work than the usual one */
};
void meter_add(Meter *meter, double work);

/* Judges an iteration by the largest relative change of each step. */
typedef struct {
    double changes[16];
    size_t steps;
} Convergence;
bool has_converged(Convergence *convergence, const double *before, const double *after,
                   size_t count);

/* stationary.c: of a chain in which every state leads to every other. */
double *stationary(Meter *meter, Matrix matrix);

/* classes.c */
/* For each state, the closed class that it is in, from 1, or 0. */
uint32_t *closed_classes(Arena *arena, Matrix matrix, size_t *count);
/* Moves all of `chances` on to where it first enters a closed class, and adds the time spent in
 * each state to `times`. */
void absorb(Meter *meter, Matrix matrix, const uint32_t *classes, double *chances, double *times);
/* Replaces `chances` by their limit in the long run. */
void settle_down(Meter *meter, Matrix matrix, double *chances);

/* transient.c: moves `chances` on by `length` of time, and adds the time spent in each state to
 * `times`. */
void evolve(Meter *meter, Matrix matrix, double length, double *chances, double *times);
