/* The rate matrix of a Markov chain, and what can be solved from it. */
#pragma once

#include "solve/exact/meter.h"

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

/* matrix.c */
typedef struct {
    double slowest; /* of any transition */
    double fastest; /* at which any state is left */
} Rates;
Rates rates_of(Matrix matrix);
/* Whether the rates are so far apart that a method which follows the fast ones may never see what
 * the slow ones do. */
bool is_stiff(Rates rates);
_Noreturn void fail_as_stiff(Arena *arena, Matrix matrix);
/* The same transitions, each the other way. */
Matrix reverse_transitions(Arena *arena, Matrix matrix);
/* Scales the chances to a sum of 1. */
void normalise(double *chances, size_t count);

/* stationary.c: of a chain in which every state leads to the first. */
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
