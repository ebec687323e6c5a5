/* Bounds on one design's mean, or on the difference of two, from the pulls of their batches. */
#pragma once

#include "solve/estimate/estimate.h"

/* What turns errors and grains into a bound that fails with a small chance. */
typedef struct {
    double quantile; /* of Student's t */
    double rare;     /* so many unseen outcomes cannot be ruled out */
    double excused;  /* so much correlation is taken for chance */
    size_t batches;
    bool in_sequence; /* whether batches follow each other in time */
    bool is_plain;    /* under the first rules: no allowance for correlation or skew */
} Width;

Width width_at(const Estimates *estimates, const Plan *plan, double tail);

/* `sign` times the mean of design i, less that of design j unless that is SIZE_MAX. */
typedef struct {
    const MeasureEstimates *measure;
    double sign;
    size_t i, j;
} Contrast;

/* How far above its estimate a contrast may truly be. */
typedef struct {
    double size;
    double normal, rare; /* its parts: one shrinks as the root of the length, one as the length */
    double unseen;       /* what the model's own steps put in the second */
    bool is_sound;       /* whether the batches are near enough to independent */
} Margin;

Margin margin_of(Width width, Contrast contrast);
/* How many times as long a run must be for its margin to be `target`. */
double lengthening(Margin margin, double target);

/* For a design that has not settled, and whose queues began empty. Whether the contrast, whose
 * estimate is `value`, is below 0 in every batch and will stay there: it has been seen to fall, or
 * in a long run it shows no rise. */
bool is_hopeless(Width width, Contrast contrast, double value, bool is_long);

/* The standard error of the difference between two designs' estimates; with `j` SIZE_MAX, of one
 * estimate. */
double paired_error(const MeasureEstimates *measure, size_t i, size_t j);
