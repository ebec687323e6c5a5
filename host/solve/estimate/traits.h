/* What the model's rates and costs say about outcomes that a run may not have seen. */
#pragma once

#include "model/analysis/memory.h"
#include "run/engine.h"

/* How much one rare outcome adds to a total. */
typedef enum {
    STEP_SINGLE, /* one event */
    STEP_HELD,   /* that, or all that comes in the model's longest hold */
    STEP_BURST,  /* as many events as come together, in a model with so long a memory */
    STEP_KINDS
} StepKind;

/* The operands of the steps' tape, which also reads designs and the mean of total 0. */
enum { OPERAND_REPLICATIONS, OPERAND_MEMORY };

typedef struct {
    Memory memory;
    Tape *steps; /* STEP_KINDS roots for each total */
    /* Of each measure: the most that it moves if one of its comparisons comes out the other way. */
    Tape *flips;
    bool grows_with_time; /* whether a measure of a long run does, as a plain count does */
    bool bends;           /* whether a measure takes a minimum or maximum of totals */
} Traits;

/* NULL if the job keeps the first rules. */
const Traits *traits_of(Arena *arena, const Engine *engine);
/* The greatest finite value of `e` among a few of the designs, or 0. */
double greatest_in(Arena *arena, Group group, Expr e);
