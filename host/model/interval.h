/* Interval arithmetic: bounds on an operation's value from bounds on its operands. */
#pragma once

#include "model/expr.h"

/* Every value is between `low` and `high`, or is undefined if `undefined` allows that. */
typedef struct {
    double low, high;
    bool undefined;
} Interval;

static inline Interval between(double low, double high) { return (Interval){low, high, false}; }

Interval interval_of_anything(void);
Interval interval_union(Interval a, Interval b);
bool interval_is_finite(Interval a);
/* The greatest magnitude in the interval. */
double interval_reach(Interval a);
/* For any node but a leaf or a load. Missing operands are ignored. */
Interval interval_apply(Expr e, Interval a, Interval b, Interval c);

/* The rules that the rows of the operators name. Each bounds `e`, given bounds on its operands. */
typedef Interval Bounder(Expr e, const Interval *operands);

Bounder bound_table, bound_rank, bound_not, bound_floor, bound_root, bound_exp, bound_log;
Bounder bound_sum, bound_difference, bound_product, bound_quotient, bound_div, bound_mod;
Bounder bound_least, bound_greatest, bound_power, bound_gamma, bound_proportion, bound_poisson;
Bounder bound_normal_quantile, bound_mills, bound_normal_excess;
Bounder bound_uniform, bound_exponential, bound_normal, bound_normal_within;
Bounder bound_less, bound_at_most, bound_equal, bound_select;
