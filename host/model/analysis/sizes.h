/* Rough sizes of expressions, as expressions over the design. They say what a rare event would be
 * worth. A size is no proof: a draw counts at a high value and not at its highest. */
#pragma once

#include "model/ranges.h"

typedef struct {
    const Model *model;
    Graph *graph;
    double reach;  /* a state counts as at most this far above its lowest value */
    double moment; /* what `now` counts as, since it serves to time things */
    Ranges likely, possible;
    Map sizes, leasts, widths, jumps;
    Expr *state_jumps; /* of each state, once `jump_of` needs them */
} Sizer;

Sizer *sizer_new(Arena *arena, const Model *model, double reach, double moment);

/* The greatest magnitude of `e`. A real state counts as the most that an event puts in it. */
Expr size_of(Sizer *sizer, Expr e);
/* The least value of `e` above 0; 0 where nothing is known. */
Expr least_of(Sizer *sizer, Expr e);
/* The distance from the lowest value of `e` to the highest. */
Expr width_of(Sizer *sizer, Expr e);
/* How far one event can move `e`. */
Expr jump_of(Sizer *sizer, Expr e);
/* How far a statement moves the state that it sets. */
Expr change_by(Sizer *sizer, const Statement *statement);

/* The rate at which the event comes while it is enabled, or NULL if that is not known. */
Expr mean_rate_of(Graph *graph, const Event *event);
/* The highest rate at which it comes. */
Expr pace_of(Sizer *sizer, const Event *event);
/* The lowest rate at which it comes while it is enabled. */
Expr slowest_pace_of(Sizer *sizer, const Event *event);

static inline Expr greater_of(Graph *graph, Expr a, Expr b) { return binary(graph, OP_MAX, a, b); }
static inline Expr lesser_of(Graph *graph, Expr a, Expr b) { return binary(graph, OP_MIN, a, b); }
/* 1 / e, or 0 where `e` is 0. */
Expr inverse_of(Graph *graph, Expr e);
