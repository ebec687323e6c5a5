/* A Markov model uniformized for the Standard Clock: what the host makes for each tick, and what each lane does. */
#pragma once

#include "model/analysis/analysis.h"
#include "model/words.h"

typedef struct {
    size_t sum;
    Expr amount;
} Increment;

/* Something that the host computes and lanes read: for each tick an operand, for each design a parameter. */
typedef struct {
    Expr value, leaf;
    Cell cell;
} Hoisted;

/* A lane's work on one tick. Its expressions read the state before it, parameters and operands. */
typedef struct {
    LIST(Update) updates;
    LIST(Store) stores;
    LIST(Increment) increments;
    Checks checks; /* a lane that fails one does nothing else, and adds to the sum of faults */
} Step;

/* One kind of tick. An event has several if its rate is a sum. */
typedef struct {
    const char *name;
    Expr weight; /* its share of the clock rate, over periods */
    Step step;
    LIST(Increment) tallies; /* constant increments, which the host counts for all lanes at once */
    LIST(Hoisted) operands;  /* after those of the watch */
    size_t event;
} Arm;

/* What gathers over one segment. */
typedef struct {
    const char *name;
    bool in_lanes;
    Interval step; /* what one tick can add; not finite for a real sum */
    Cell cell;
} Sum;

/* After each segment, `total` gains `factor` times `sum`; if `timed`, in units of model time. */
typedef struct {
    size_t sum, total;
    Expr factor; /* over designs and periods */
    bool timed;
} Feed;

/* Arm 0 does nothing: it closes each segment, so that the time after the last event is counted too. */
enum { CLOSING_ARM = 0, NO_SUM = -1, MOST_SEGMENT_TICKS = 65535 };

typedef struct {
    Analysis *analysis;
    const Model *model;
    Arm watch; /* happens on every tick, as the arm does: time averages, `stop when` and invariants */
    LIST(Arm) arms;
    LIST(State) states; /* the model's, then "running" if it has `stop when` */
    Cell *state_cells;
    LIST(Hoisted) parameters;
    LIST(Sum) sums;
    LIST(Feed) feeds;
    ptrdiff_t fault_sum;
    uint32_t state_columns, parameter_columns, sum_columns;
    uint32_t tick_words;  /* the arm, then its operands */
    bool real_times;      /* whether ticks have times, or count as equally long */
    Ranges ranges;        /* of the lanes' expressions */
    double *shares;       /* for each slice, the running total of the arms' weights */
    double mean_rate;     /* ticks for each unit of model time */
    double cost;          /* operations of a lane on a mean tick */
    double segment_ticks; /* the most that a segment is expected to have */
} Program;

/* Real time spans are whole multiples of this fraction of a mean tick. */
#define SPAN_UNITS 0x1p20

/* Why the Standard Clock cannot run the model, or NULL. The event is named. */
const char *clock_obstacle(Analysis *analysis, Place *place);
/* With `keep_checks`, checks stay even if they are proved needless. That changes no result. */
Program *program_new(Analysis *analysis, bool keep_checks);
/* The expressions that a step computes: updates, then each store's condition, index and value, then increments. */
Exprs step_roots(Arena *arena, const Step *step);

static inline double program_rate(const Program *program, size_t slice) {
    return program->shares[(slice + 1) * program->arms.count - 1];
}

/* Of a mean tick, in operations of a narrow lane. */
double program_lane_cost(const Program *program);
/* The share of all ticks that go to an arm. */
double program_frequency(const Program *program, size_t arm);

/* thinning.c */
typedef struct {
    Expr weight, accepts;
} Thinned;

typedef LIST(Thinned) Thinning;

/* Ways for the event to fire, whose weights times their chances of accepting sum to its rate. */
Thinning thin(Analysis *analysis, const Event *event);

bool rate_is_bounded(Analysis *analysis, const Event *event);

/* sums.c */
typedef struct Ledger Ledger;

Ledger *ledger_new(Program *program);
/* Records that the arm (SIZE_MAX: the watch) adds `amount` to a total where `when` holds. */
void ledger_add(Ledger *ledger, size_t arm, size_t total, Expr when, Expr amount);
/* Makes the program's sums, feeds and increments. */
void ledger_close(Ledger *ledger);

/* hoist.c */
/* Replaces whatever reads no state by parameters and operands, and lays out the columns. */
void hoist(Program *program);
