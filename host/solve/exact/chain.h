/* The Markov chain of one design: its reachable states, and their rates and rewards in each slice
 * of the periods. */
#pragma once

#include "model/space/designs.h"
#include "model/tape.h"
#include "solve/exact/matrix.h"

#define MOST_NUMBERS 2e8 /* of all states, or all transitions */

/* blueprint.c: what the chains of all designs share. */
typedef struct {
    const Model *model; /* with no lifetimes and no draws */
    Tape *state, **events, *start;
    size_t room;
    const size_t *same_as; /* for each slice, the first with the same periods */
    size_t most_states;
} Blueprint;

/* Fails, naming the event, if the model is no Markov chain. */
const Blueprint *blueprint_new(Arena *arena, const Designs *designs, size_t most_states);

typedef struct {
    Matrix matrix;
    /* For each state, a number for each total: its gain in a unit of time, or its final value. */
    const double *rewards;
    const bool *stopped;
} Layer;

/* A transition to a state that was not kept. */
typedef struct {
    uint32_t from, slice; /* the first slice with its periods */
    double rate;
    const double *values; /* of the model's states, after it */
} Exit;

typedef struct {
    size_t states; /* the first is the start */
    size_t slices; /* that begin before the horizon */
    Layer *layers; /* for each of those */
    size_t totals; /* the model's, and then the rise and the fall of each state that is held */
    double horizon;
    bool is_unfinished; /* whether the scope ended the search; nothing else is then known */
    /* The rest is only for a scope with extents. */
    const double *values;   /* of the model's states, in each state of the chain */
    LIST(Exit) exits;       /* which are not in the layers */
    bool has_outside;       /* whether a last state, which has stopped, stands for all the others */
    const bool *is_trapped; /* of each state, whether its exits lead to the start; or NULL */
    bool held_wander;       /* whether no held state's distance follows from the other states */
} Chain;

/* How far one of the model's states may go. Its depth is its distance from `low` to `high`. */
typedef struct {
    double low, high;
    double reach;
} Extent;

static inline double depth_in(Extent extent, double value) {
    return value > extent.high ? value - extent.high : value < extent.low ? extent.low - value : 0;
}

/* The sum of the depths, each as a share of its reach. Several long queues at once are far less
 * likely than any one, so a limit on this keeps fewer states than a limit on each. */
double level_of(const Extent *extents, const double *values, size_t width);

/* A state that is put back after each event, as if it were too far out for a step to matter. */
typedef struct {
    size_t state;
    double direction; /* 1 or -1: outwards */
} Held;

/* The states that a search has found so far. */
typedef struct {
    size_t count, width;
    const double *values;
    const uint32_t *parents; /* from which each was first reached */
} Explored;

/* Which part of a chain to build. With nothing set, it is the whole. */
typedef struct {
    const Extent *extents; /* for each of the model's states; levels up to 1 are kept */
    size_t most_states;    /* a lower limit than the blueprint's */
    /* Asked now and then as the chain gets large. True ends the search. */
    bool (*is_enough)(void *data, Explored explored);
    void *data;
    /* In place of the model's start. It need not be reachable, so no check is made. */
    const double *start;
    LIST(Held) held;
    bool held_together; /* all are put back by what the first moved, so their differences vary */
} Scope;

/* One design of a list. */
typedef struct {
    const Blueprint *blueprint;
    const Designs *designs;
    size_t design;
} Subject;

/* Any thread may call this, with a meter and an arena of its own. */
Chain chain_build(Meter *meter, Subject subject, Scope scope);
/* The values of the model's states at the start, followed by the horizon. */
double *chain_start(Arena *arena, Subject subject);

/* layers.c */
/* One matrix with the transitions of every slice. `weights`, unless NULL, has a factor for each
 * slice and state. */
Matrix merged_layers(Arena *arena, const Chain *chain, double *const *weights);
/* Leads the exits to one more state, which ends a replication. */
void exit_to_outside(Arena *arena, Chain *chain);
/* For the long run, in which the exits are ignored: leads those of states that would then be
 * trapped at the edge back to the start. */
void open_traps(Arena *arena, Chain *chain, const Extent *extents, size_t width);

/* outcomes.c: the same model with an event for each outcome of the choices that an event draws. */
const Model *without_draws(Arena *arena, const Model *model);
