/* A Markov model uniformized for the Standard Clock: the lanes' program, and what the host needs to
 * make its ticks and to turn its sums into totals. */
#pragma once

#include "lower/program.h"
#include "model/analysis/analysis.h"

/* The host's side of one kind of tick. An event has several if its rate is a sum. */
typedef struct {
    size_t event;
    Expr weight; /* its share of the clock rate, over periods */
    /* Constant additions to sums, which the host counts for all lanes at once. */
    Statements counted;
    size_t first_operand, operands;
} TickKind;

enum { NO_COLUMN = -1 };

/* After each segment, `total` gains `factor` times `sum`; if `timed`, in units of model time. */
typedef struct {
    size_t sum, total;
    Expr factor; /* over designs and periods */
    bool timed;
} Contribution;

/* Arm 0 does nothing. It closes each segment, so that the time after the last event counts too. */
enum { CLOSING_ARM = 0 };

typedef struct {
    Program *program;
    Analysis *analysis;
    const Model *model;
    TickKind every_tick;  /* of `before`: time averages, `stop when` and invariants */
    LIST(TickKind) kinds; /* of each arm */
    LIST(ptrdiff_t) sums; /* each one's column, or NO_COLUMN if the host counts it */
    LIST(Contribution) contributions;
    ptrdiff_t faults;       /* the column that counts failed checks, or NO_COLUMN */
    ptrdiff_t running;      /* the column that `stop when` clears, or NO_COLUMN */
    bool real_times;        /* whether ticks have times, or count as equally long */
    double *shares;         /* for each slice, the running total of the arms' weights */
    double mean_rate;       /* ticks for each unit of model time */
    double cost;            /* operations of a lane on a mean tick */
    double segment_ticks;   /* the most that a segment is expected to have */
    bool has_ages;          /* whether some event is thinned by the age of its lifetime */
    double look_ahead_cost; /* the host's work on those in a mean tick, in operations of a lane */
} Clock;

/* Real time spans are whole multiples of this fraction of a mean tick. */
#define SPAN_UNITS 0x1p20

/* Why the Standard Clock cannot run the model, or NULL. The event is named. */
const char *clock_obstacle(Analysis *analysis, Place *place);
/* With `keep_checks`, checks stay even if they are proved needless. That changes no result. */
Clock *clock_new(Analysis *analysis, bool keep_checks);

static inline double clock_rate(const Clock *clock, size_t slice) {
    return clock->shares[(slice + 1) * clock->kinds.count - 1];
}

/* Of a mean tick, in operations of a narrow lane. */
double clock_lane_cost(const Clock *clock);
bool rate_is_bounded(Analysis *analysis, const Event *event);

/* What follows is shared by the files of this folder. */

/* Stands for `before` where an arm is named. */
#define EVERY_TICK SIZE_MAX

static inline TickKind *tick_kind(Clock *clock, size_t arm) {
    return arm == EVERY_TICK ? &clock->every_tick : &clock->kinds.at[arm];
}

static inline Step *tick_step(const Clock *clock, size_t arm) {
    const Program *program = clock->program;
    return stage_step(program,
                      arm == EVERY_TICK ? program->before.at : program->arms.at[arm].routine.at);
}

/* thinning.c */
typedef struct {
    Expr weight, accepts;
} Thinned;

typedef LIST(Thinned) Thinning;

/* Ways for the event to fire, whose weights times their chances of accepting sum to its rate. */
Thinning thin(Analysis *analysis, const Event *event);

/* sums.c */
typedef struct SumBuilder SumBuilder;

SumBuilder *sums_begin(Clock *clock);
/* Records that the arm adds `amount` to a total where `when` holds. */
void sums_add(SumBuilder *builder, size_t arm, size_t total, Expr when, Expr amount);
/* Makes the clock's sums and contributions, and the statements that add to them. */
void sums_finish(SumBuilder *builder);
/* A column that gains at most `step` in a tick. */
ptrdiff_t add_sum_column(Clock *clock, const char *name, Interval step);

/* hoist.c */
/* Replaces whatever reads no state by parameters and operands, and lays out the cells. */
void hoist(Clock *clock);
