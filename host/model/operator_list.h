/* Every operator, one row each. The rows give the names of `Op`, the interpreter's arithmetic, the
 * text of generated code and the bounds of range analysis.
 *
 * A row is the name, the number of operands, and the value as a C expression of the doubles a, b
 * and c. The rest are fields of `Operator` (operators.h), of which any may be left out. A formula
 * may call only what kernels/maths.h, decimals.h and draws.h provide. */
#pragma once

// clang-format off
#define OPERATOR_LIST(ROW) \
    ROW(CONSTANT, 0, e->value, .uses = 0) \
    /* Leaves, told apart by `index`. The owner of the expression gives their values. */ \
    ROW(DESIGN, 0, 0, .uses = USES_DESIGN) \
    ROW(PERIOD, 0, 0, .uses = USES_PERIOD) \
    ROW(STATE, 0, 0, .uses = USES_STATE) /* in a program: any column of the lane */ \
    ROW(TOTAL, 0, 0, .uses = USES_TOTAL) \
    ROW(NOW, 0, 0, .uses = USES_TIME) \
    ROW(SPAN, 0, 0, .uses = USES_TIME) /* the time since the last tick, in the stream's unit */ \
    ROW(SLOT, 0, 0, .uses = USES_TIME) /* of a lifetime that starts or ends on this tick */ \
    ROW(LOG_ROW, 0, 0, .uses = USES_TIME) /* how many of its timestamps the event has passed */ \
    ROW(UNIFORM, 0, 0, .uses = USES_DRAW) \
    ROW(EXPONENTIAL, 0, 0, .uses = USES_DRAW) \
    ROW(NORMAL, 0, 0, .uses = USES_DRAW) \
    ROW(LOCAL, 0, 0, .uses = USES_JOB) \
    ROW(OPERAND, 0, 0, .uses = USES_RUN) /* a value that the host's stream brings */ \
    ROW(LEADER, 0, 0, .uses = USES_RUN) /* a column of the lane that this one follows */ \
    ROW(TIMER, 0, 0, .uses = USES_RUN) /* the number of the timer that is due */ \
    /* An index counts from 0 and is clamped. A separate Check reports one that is out of range. */ \
    ROW(LOAD, 1, 0, .uses = USES_STATE) /* state `index + a`, among `count` */ \
    ROW(TABLE, 1, e->table->values[clamp_index(a, e->table->count)], \
        .bounds = bound_table, .in_measures = UNDEFINED_WITH_FIRST) \
    /* How many values of a sorted table are at most a. Only the host computes it. */ \
    ROW(RANK, 1, (double)rank_among(e->table->values, e->table->count, a), \
        .gives = GIVES_INTEGER, .bounds = bound_rank) \
    ROW(NOT, 1, !a, \
        .gives = GIVES_BOOLEAN, .bounds = bound_not, .in_measures = UNDEFINED_WITH_FIRST) \
    ROW(FLOOR, 1, floor(a), .gives = GIVES_INTEGER, .bounds = bound_floor) \
    ROW(SQRT, 1, sqrt(a), .bounds = bound_root) \
    ROW(EXP, 1, lane_exp(a), .bounds = bound_exp, .on_host = host_exp, .in_bulk = bulk_exp) \
    ROW(LOG, 1, lane_log(a), .bounds = bound_log, .on_host = host_log, .in_bulk = bulk_log) \
    /* Of the standard normal law: its quantile, and its upper tail over its density. */ \
    ROW(NORMAL_QUANTILE, 1, lane_normal_quantile(a), .bounds = bound_normal_quantile) \
    ROW(MILLS, 1, lane_mills(a), .bounds = bound_mills) \
    ROW(ADD, 2, a + b, .gives = GIVES_WIDEST, .commutes = true, .bounds = bound_sum) \
    ROW(SUBTRACT, 2, a - b, .gives = GIVES_WIDEST, .bounds = bound_difference) \
    ROW(MULTIPLY, 2, a * b, .gives = GIVES_WIDEST, .commutes = true, .bounds = bound_product) \
    /* Adding 0 turns a negative zero, which no integer lane has, into a positive one. */ \
    ROW(DIVIDE, 2, a / (b + 0.0), .bounds = bound_quotient) \
    /* Both give 0 if b is 0. */ \
    ROW(DIV, 2, lane_div(a, b), .whole = "whole_div(a, b)", .natural = "a / b", \
        .gives = GIVES_INTEGER, .bounds = bound_div, .in_measures = UNDEFINED_BY_ZERO) \
    ROW(MOD, 2, lane_mod(a, b), .whole = "whole_mod(a, b)", .natural = "a % b", \
        .gives = GIVES_WIDEST, .bounds = bound_mod, .in_measures = UNDEFINED_BY_ZERO) \
    ROW(MIN, 2, a < b ? a : b, \
        .gives = GIVES_WIDEST, .bounds = bound_least, .in_measures = UNDEFINED_WITH_EITHER) \
    ROW(MAX, 2, a > b ? a : b, \
        .gives = GIVES_WIDEST, .bounds = bound_greatest, .in_measures = UNDEFINED_WITH_EITHER) \
    ROW(POW, 2, lane_pow(a, b), .bounds = bound_power, .on_host = pow) \
    /* The gamma variate of shape b that the uniform number a stands for. */ \
    ROW(GAMMA, 2, lane_gamma(a, b), .bounds = bound_gamma) \
    ROW(GAMMA_LOG, 2, lane_gamma_log(a, b), .uses = 0) /* its logarithm */ \
    ROW(PROPORTION, 2, lane_proportion(a, b), .bounds = bound_proportion) /* e^a / (e^a + e^b) */ \
    /* The Poisson variate of mean b that the uniform number a stands for. */ \
    ROW(POISSON, 2, lane_poisson(a, b), .gives = GIVES_INTEGER, .bounds = bound_poisson) \
    /* How far beyond a the normal tail falls to b times itself, for a from FAR_NORMAL on. */ \
    ROW(NORMAL_EXCESS, 2, lane_normal_excess(a, b), .bounds = bound_normal_excess) \
    /* What a calendar needs for jobs and for ties. kernels/draws.h and decimals.h explain them. */ \
    ROW(JOB_UNIFORM, 2, job_uniform(a, b), .bounds = bound_uniform) \
    ROW(JOB_EXPONENTIAL, 2, job_exponential(a, b), .bounds = bound_exponential) \
    ROW(JOB_NORMAL, 2, job_normal(a, b), .bounds = bound_normal) \
    ROW(JOB_NORMAL_WITHIN, 2, job_normal_within(a, b), .bounds = bound_normal_within) \
    ROW(JOB_EXP, 1, job_exp(a), .bounds = bound_exp) \
    ROW(JOB_GAMMA, 2, job_gamma(a, b), .bounds = bound_gamma) \
    ROW(DECIMAL, 2, lane_decimal(a, b), .uses = 0) \
    ROW(ON_GRID, 1, lane_on_grid(a), .uses = 0) \
    ROW(LESS, 2, a < b, .compares = true, \
        .gives = GIVES_BOOLEAN, .bounds = bound_less, .in_measures = UNDEFINED_WITH_EITHER) \
    /* Only for reals. For integers it is built as "not less". */ \
    ROW(AT_MOST, 2, a <= b, .compares = true, \
        .gives = GIVES_BOOLEAN, .bounds = bound_at_most, .in_measures = UNDEFINED_WITH_EITHER) \
    ROW(EQUAL, 2, a == b, .compares = true, .commutes = true, \
        .gives = GIVES_BOOLEAN, .bounds = bound_equal, .in_measures = UNDEFINED_WITH_EITHER) \
    ROW(AND, 2, a < b ? a : b, .whole = "a & b", .commutes = true, \
        .gives = GIVES_BOOLEAN, .bounds = bound_least, .in_measures = UNDEFINED_UNLESS_0) \
    ROW(OR, 2, a > b ? a : b, .whole = "a | b", .commutes = true, \
        .gives = GIVES_BOOLEAN, .bounds = bound_greatest, .in_measures = UNDEFINED_UNLESS_1) \
    ROW(SELECT, 3, a ? b : c, \
        .gives = GIVES_WIDEST, .bounds = bound_select, .in_measures = UNDEFINED_WITH_FIRST)
// clang-format on
