/* Any model as moves on the slots of an event calendar: what brute force, time warping and ASA all run.
 *
 * The slots are the model's states, then each event's due time, then the totals, then whatever else a design needs.
 * In a move, a state leaf is a slot, an operand is a variate, and a parameter is a slot of the nominal design. */
#pragma once

#include "model/analysis/analysis.h"
#include "base/random/random.h"

typedef struct {
    const char *name;
    Expr leaf;
    Expr start;    /* over designs; a setting's is over periods too, and is taken anew in each slice */
    bool setting;  /* no move writes it */
    bool indexed;  /* a run-time index reaches it */
    size_t supply; /* 1 more than the supply whose row it counts, or 0 */
} Slot;

/* Updates that happen at once, unless one of the checks fails. */
typedef struct {
    LIST(Update) updates;
    LIST(Store) stores;
    Checks checks;
} Move;

/* One of an event's two random streams. Each lifetime, or each firing, takes the next row. */
typedef struct {
    Use use;
    size_t event;
    size_t row;    /* the slot that holds the number of the next row */
    Exprs columns; /* over random leaves */
} Supply;

typedef struct {
    size_t supply, column;
} Variate;

/* A narrow slot that is emptied into a total now and then. */
typedef struct {
    size_t slot, total;
} Tally;

/* The moves of the designs that follow a nominal one. */
typedef struct {
    Move watch;    /* before each event; a span leaf is the time since the last, in units */
    Move *follow;  /* each event */
    Expr *covered; /* for each event, whether the nominal can supply it as the design needs it */
    Checks faults; /* a design that fails one keeps its number, from 1, and the value, and moves no more */
    size_t fault, fault_value;
    LIST(Tally) tallies;
    int longest_span;
} Matching;

typedef struct {
    Arena *arena;
    Graph *graph;
    Analysis *analysis;
    const Model *model;
    Ranges ranges;
    LIST(Slot) slots;
    size_t due, totals;                /* the first of each */
    size_t now, running, fired, spent; /* `spent` is 1 more than the event whose trace ran out */
    size_t *fresh;                     /* with matching: for each lifetime, whether it began since the last watch */
    LIST(Supply) supplies;
    LIST(Variate) variates;
    Move pass;    /* time passes up to a `now` leaf */
    Move *fire;   /* each event */
    Move **after; /* each event: starts and cancels the lifetimes that it can affect */
    Move settle;  /* the same for all events; a second time it changes nothing */
    bool is_random;
    Matching *matching;
    Map settings, columns;
} Calendar;

/* With `matched`, it has the moves of followers too. */
Calendar *calendar_new(Analysis *analysis, bool matched);

static inline Expr slot_leaf(const Calendar *calendar, size_t slot) { return calendar->slots.at[slot].leaf; }
/* Updates, then each store's condition, index and value, then the conditions of the checks. */
Exprs move_roots(Arena *arena, const Move *move);

/* slots.c */
size_t add_slot(Calendar *calendar, const char *name, Type type, Interval range, Expr start);
/* An expression of the model, over slots and variates. Its random leaves are those of the event's `use`. */
Expr over_slots(Calendar *calendar, Expr e, size_t event, Use use);
/* The event's supply, or NULL if nothing has drawn from it. */
const Supply *find_supply(const Calendar *calendar, size_t event, Use use);
void add_update(Calendar *calendar, Move *move, size_t slot, Expr value);
/* Adds those that can fail where `given` holds. `when` is over slots. */
void add_checks(Calendar *calendar, Move *move, Checks checks, Expr given, Expr when, size_t event, Use use);
/* The event's changes to the state, where `when` holds. */
void add_effect(Calendar *calendar, Move *move, size_t event, Expr when);

/* lockstep.c: every lane takes its own next event in one pass without a jump. A `now` leaf is the limit. */
typedef struct {
    Move settle, fire;
    size_t moving; /* the slot that says whether the lane took an event */
    size_t cost;   /* operations */
} Lockstep;
Lockstep *lockstep_new(Calendar *calendar);

/* matching.c */
/* Why augmented system analysis cannot run the model, or NULL. */
const char *matching_obstacle(Analysis *analysis, Place *place);
Matching *matching_new(Calendar *calendar);
