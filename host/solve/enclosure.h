/* A value with the range that it is known to lie in, and formulas over such values. A comparison is
 * true or false only where the ranges settle it. */
#pragma once

#include "model/interval.h"

#include <float.h>
#include <math.h>

/* The chances that are nearest to 0 and to 1, and are neither. */
#define LEAST_CHANCE DBL_MIN
#define GREATEST_CHANCE (1 - 0x1p-53)

typedef struct {
    double value; /* undefined if there is none, as for a verdict that is undecided */
    double low, high;
    bool is_chance;  /* whether a bound of 0 or 1 on it asks what is possible or certain */
    bool is_sampled; /* whether its range is a confidence interval, and not one for rounding */
    bool is_blind;   /* of a chance: whether its range says nothing of its being 0 or 1 */
} Enclosure;

static inline Enclosure enclosure_of(double value) {
    return isnan(value) ? (Enclosure){NAN, -INFINITY, INFINITY} : (Enclosure){value, value, value};
}

static inline bool is_certain(Enclosure enclosure) { return enclosure.low == enclosure.high; }

/* The share of a solved value that may be rounding. */
#define SOLVED_ROUNDING 1e-13
/* How far `moved` is from `value`, if that is more than the solvers may be off by. Else 0. */
double rounding_to_show(double value, double moved);

/* What a solver found, with room for its error: a share of the value, and `error` more. */
Enclosure enclosure_solved(double value, double error);
/* `enclosure`, given that the truth is in the range of `known`. */
Enclosure enclosure_within(Enclosure enclosure, Enclosure known);

typedef struct {
    /* The queries that the formula reads, and its largest parts that read none. */
    Exprs inputs;
    Enclosure *enclosures; /* the caller sets the first, one for each input */
    bool
        has_tied; /* whether two numbers that differ by no more than rounding were taken as equal */
    LIST(struct Operation) operations;
} Evaluator;

Evaluator evaluator_new(Arena *arena, Expr formula);
Enclosure evaluator_run(Evaluator *evaluator);
/* After a run on solved inputs that gave `value`: the error to show for their rounding, which a
 * small difference of large ones brings out. */
double evaluator_rounding(Evaluator *evaluator, double value);
