/* What can be proved about a model over the designs of one run. */
#pragma once

#include "model/ranges.h"
#include "model/space/designs.h"

typedef struct {
    Arena *arena;
    Graph *graph;
    const Model *model;
    const Designs *designs;
    Ranges ranges;
    Map comparisons; /* those that `integerise` has done */
} Analysis;

Analysis *analysis_new(Arena *arena, const Designs *designs);

/* False only if the condition holds in no valid state of any design. */
bool may_hold(Analysis *analysis, Expr condition);
/* Bounds on `e` in the valid states where `given` holds. Slower and tighter than `range_of`. */
Interval range_given(Analysis *analysis, Expr e, Expr given);

/* Turns comparisons of real numbers into comparisons of small integers, where the host can do the
 * real part. */
Expr integerise(Analysis *analysis, Expr e);
/* Whether a check may fail while `given` holds. */
bool check_may_fail(Analysis *analysis, const Check *check, Expr given);
