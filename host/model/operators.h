/* What each operator computes, and what else is known of it. operator_list.h has the rows. */
#pragma once

#include "model/interval.h"

/* The type of an operator's value. The widest of its operands' is an integer at least. */
typedef enum { GIVES_REAL, GIVES_INTEGER, GIVES_BOOLEAN, GIVES_WIDEST } Gives;

/* In a measure, a decision that rests on an undefined value is undefined too. */
typedef enum {
    UNDEFINED_AS_COMPUTED,
    UNDEFINED_WITH_FIRST,
    UNDEFINED_WITH_EITHER,
    UNDEFINED_BY_ZERO,
    UNDEFINED_UNLESS_0, /* an operand of 0 decides it alone */
    UNDEFINED_UNLESS_1,
} Undefined;

typedef struct {
    size_t operands;
    const char *formula; /* in C, of a, b and c */
    const char *whole;   /* the formula for integer types, if it differs */
    const char *natural; /* and for a >= 0 and b > 0, if that differs again */
    unsigned uses;
    Gives gives;
    bool commutes, compares;
    Undefined in_measures;
    Bounder *bounds; /* without it, the value may be anything */
    /* Lanes use the formula, which gives the same bits on every device. These replace it for
     * constants and designs, where accuracy counts, and for variates, where speed does. */
    double (*on_host)(double a, double b);
    void (*in_bulk)(const double *a, size_t count, double *out);
} Operator;

extern const Operator OPERATORS[];

/* Where OP_NORMAL_EXCESS begins to serve and OP_POISSON ceases to, as kernels/maths.h has them. */
enum { FAR_NORMAL = 30, LARGEST_POISSON_MEAN = 1000000000 };

/* Applies the operator of `e`, which is no leaf or load, to `rows` sets of operand values. */
void operate(Expr e, const double *a, const double *b, const double *c, size_t rows, double *out);
double operate_once(Expr e, double a, double b, double c);

static inline size_t clamp_index(double index, size_t count) {
    return index >= (double)count ? count - 1 : index > 0 ? (size_t)index : 0;
}

/* How many of the ascending values are at most `x`. */
size_t rank_among(const double *values, size_t count, double x);
/* Sorts values that are not undefined, drops repeats, and returns how many are left. */
size_t sort_distinct(double *values, size_t count);
