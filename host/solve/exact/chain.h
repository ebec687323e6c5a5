/* The Markov chain of one design: its reachable states, and their rates and rewards in each slice
 * of the periods. */
#pragma once

#include "model/space/designs.h"
#include "model/tape.h"
#include "solve/exact/matrix.h"

/* What the chains of all designs share. */
typedef struct {
    const Model *model; /* with no lifetimes and no draws */
    Tape *state, **events, *start;
    size_t room;
    const size_t *same_as; /* for each slice, the first with the same periods */
    size_t most_states;
} Blueprint;

/* Fails, naming the event, if the model is no finite Markov chain. */
const Blueprint *blueprint_new(Arena *arena, const Designs *designs, size_t most_states);

typedef struct {
    Matrix matrix;
    /* For each state, a number for each total: its gain in a unit of time, or its final value. */
    const double *rewards;
    const bool *stopped;
} Layer;

typedef struct {
    size_t states; /* the first is the start */
    Layer *layers; /* for each slice that begins before the horizon */
    double horizon;
} Chain;

/* Any thread may call this, with a meter and an arena of its own. */
Chain chain_build(Meter *meter, const Blueprint *blueprint, const Designs *designs, size_t design);

/* outcomes.c: the same model with an event for each outcome of the choices that an event draws. */
const Model *without_draws(Arena *arena, const Model *model);
