/* --precision: ever longer runs, until the intervals are within a share of their values. */
#pragma once

#include "solve/estimate/estimate.h"

typedef enum {
    PRECISION_MET,
    PRECISION_NEEDS_MORE,   /* the plan and the group are now those of a longer, independent run */
    PRECISION_OUT_OF_REACH, /* and a warning says so */
} Precision;

/* Judges the objective, or every measure if there is none, in every stable design. */
Precision refine_plan(Engine *engine, const Estimates *estimates, Plan *plan, Group *group);
