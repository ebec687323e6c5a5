/* A model uniformized for the Standard Clock: the lanes' program, and what the host needs to
 * make its ticks and to turn its sums into totals. */
#pragma once

#include "lower/clock/ages.h"
#include "lower/program.h"

/* A word of a tick that holds a slot: the one that ends, or the one that a class starts in. */
typedef struct {
    size_t aged;
    size_t which; /* the class, or ENDING */
    uint32_t word;
} SlotOperand;

enum { ENDING = MOST_CLASSES };

/* The host's side of one kind of tick. An event has several if its rate is a sum. */
typedef struct {
    size_t event;
    Expr weight; /* its share of the clock rate, over periods */
    /* Constant additions to sums, which the host counts for all lanes at once. */
    Statements counted;
    size_t first_operand, operands;
    /* If a draw picks among further arms, which lie past those of all kinds; else NULL. */
    Expr case_taken;
    size_t first_case, cases;
    /* With ages. */
    double own_rate; /* of an arm that has no weight, since its ticks are not Poisson ones */
    LIST(SlotOperand) slots;
    double restart_cost; /* in operations of a lane */
} TickKind;

enum { NO_COLUMN = -1 };

/* After each segment, `total` gains `factor` times `sum`; if `timed`, in units of model time. */
typedef struct {
    size_t sum, total;
    Expr factor; /* over designs and periods */
    bool timed;
} Contribution;

/* Arm 0 fires no event. It closes each segment, so that the time after the last event counts too.
 *
 * With ages the path depends on the gaps between ticks, so their count cannot stand for time. Arm 1
 * then comes at random times that nothing else depends on, and adds to the time averages. If those
 * come from real spans, it only keeps the spans short. */
enum { CLOSING_ARM, OBSERVING_ARM };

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
    Ages ages;
    double aged_rate; /* a bound on the mean rate of their ticks */
    double observation_rate;
    size_t opening_arm; /* that begins each segment, for the event that opens a period; or 0 */
} Clock;

/* Real time spans are whole multiples of this fraction of a mean tick. */
#define SPAN_UNITS 0x1p20
/* With ages, so many mean ticks pass for each one that keeps the spans short. */
#define TICKS_TO_A_FILLER 16

/* Why the Standard Clock cannot run the model, or NULL. The event is named. */
const char *clock_obstacle(Analysis *analysis, Place *place);

typedef struct {
    /* Whether the program stays as the model has it: with the checks that are proved needless, and
     * with one arm for each kind of tick. That changes no result. */
    bool is_literal;
    bool is_only_costed; /* so that it need not be made fast */
    /* Whether a rate with few values over the designs gets a kind of tick for each, in place of a
     * draw on every tick. That is another stream. */
    bool splits_rates;
} ClockStyle;

Clock *clock_new(Analysis *analysis, ClockStyle style);

/* Of the Poisson ticks. */
static inline double clock_rate(const Clock *clock, size_t slice) {
    return clock->shares[(slice + 1) * clock->kinds.count - 1];
}

/* A bound on the mean rate of all ticks. */
static inline double most_tick_rate(const Clock *clock, size_t slice) {
    return clock_rate(clock, slice) + clock->aged_rate + clock->observation_rate;
}

static inline bool is_observed(const Clock *clock) { return clock->has_ages && !clock->real_times; }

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
Thinning thin(Analysis *analysis, const Event *event, bool splits_rates);

/* sums.c */
typedef struct SumBuilder SumBuilder;

SumBuilder *sums_begin(Clock *clock);
/* Records that the arm adds `amount` to a total where `when` holds. */
void sums_add(SumBuilder *builder, size_t arm, size_t total, Expr when, Expr amount);
/* Makes the clock's sums and contributions, and the statements that add to them. */
void sums_finish(SumBuilder *builder);
/* A column that gains at most `step` in a tick. */
ptrdiff_t add_sum_column(Clock *clock, const char *name, Interval step);

/* slots.c */
void add_slot_columns(Clock *clock);
/* Whether this tick of the event is the one that the lane's lifetime waits for. */
Expr lifetime_ends(Clock *clock, const Aged *aged);
/* Makes the arm that is being built start a lifetime where the condition holds. */
void add_restart(Clock *clock, TickKind *kind, Step *step, Aged *aged, Expr where);
/* Once the operands have their cells. */
void list_slot_operands(Clock *clock);
/* A guess at the mean, once all arms are built. */
double aged_tick_rate(const Aged *aged);
/* Once the arms have their shares. */
double look_ahead_cost(const Clock *clock);

/* cases.c and resets.c */
void split_into_cases(Clock *clock);
void drop_needless_resets(Clock *clock);

/* hoist.c */
/* Replaces whatever reads no state by parameters and operands, and lays out the cells. */
void hoist(Clock *clock);
