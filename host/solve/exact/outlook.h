/* What a model's text says of the states that have no bound, beyond where any search has been. */
#pragma once

#include "solve/exact/chain.h"

#include <math.h>

/* Beyond any state that a chain can hold, and within the range of a whole number. */
#define FAR_OUT 1e8

/* What all designs share. */
typedef struct {
    const Tape *comparisons; /* the difference between the sides of each that reads a state */
    const Tape *drifts;      /* the mean rate at which each state changes */
    bool has_remainders;     /* whether a state's remainder matters, however large it is */
    /* For each design, the name of a queue that its loads show to be unstable, or NULL. */
    const char **overloaded;
} Outlook;

/* NULL if every whole state has bounds. */
const Outlook *outlook_new(Arena *arena, const Blueprint *blueprint, const Designs *designs);

/* Whether the state of this name is read only to change it, or for its final value. */
bool is_only_counted(Arena *arena, const Model *model, const char *name);

/* Of one design. */
typedef struct {
    Meter *meter;
    const Outlook *outlook;
    Subject subject;
    /* For each state, from its start on the sides where nothing is known to stop it, with no reach
     * yet. `seems_endless` finds these. */
    Extent *extents;
} Prospect;

static inline const Model *model_of(const Prospect *prospect) {
    return prospect->subject.blueprint->model;
}

static inline bool is_cut(Extent extent) { return isfinite(extent.low) || isfinite(extent.high); }

/* Fits Scope.is_enough. Whether some events lead from a state to one that differs only in being
 * further out, where nothing is known to stop them from doing so again. */
bool seems_endless(void *prospect, Explored explored);

/* Depths at which the model changes as one state goes out by itself, or 0. Either a comparison
 * changes its outcome there, or the state has been driven outwards and comes to rest again. */
typedef struct {
    double within;       /* the last that a chain could hold */
    double beyond;       /* the first past that */
    bool turns_outwards; /* whether it is drawn back at first, and driven out in the end */
} Landmarks;
/* landmarks.c: for each state. Drifts are looked at only if there `is_endless` time, in which the
 * chain would cross any barrier. */
Landmarks *find_landmarks(const Prospect *prospect, bool is_endless);

/* proofs.c */
/* Whether an event may take the state further, when it is far out in this direction. */
bool may_go_further(Arena *arena, Subject subject, size_t state, double direction);
/* Whether the ranges of the states show that nothing is ever added to the total. */
bool is_always_zero(const Prospect *prospect, size_t total);
/* Whether they show that a replication never stops, once the states that are not cut have these
 * values. */
bool can_never_stop(const Prospect *prospect, const double *values);
