/* Any model as a program on timers: the event calendar that brute force and time warping run, and
 * that the passes for lockstep and for augmented system analysis start from.
 *
 * Each event has one timer and one arm. In the arm's routine the event fires, and then
 * the timers that it can affect are started or cancelled. */
#pragma once

#include "lower/program.h"
#include "lower/ties.h"
#include "model/analysis/analysis.h"

typedef struct {
    Program *program;
    Analysis *analysis;
    const Model *model;
    size_t totals; /* the first of their columns */
    size_t spent;  /* the column that holds 1 more than the event whose trace ran out; the
                    * passages count on from the last event */
    /* The columns that a checkpoint holds, in its order. They are those that the results need, so
     * they are the same whichever checks are kept; and so are the two members below. */
    LIST(size_t) saved;
    size_t supplies;
    bool has_arrays;

    /* While it is built. */
    bool keeps_checks;
    bool is_needless; /* whether the check in hand is kept only to test its proof */
    Map parameters, variates, next_instants, saved_already;
    bool has_ties;  /* whether some time is no continuous draw, so that times may coincide */
    bool jobs_draw; /* whether jobs need keys */
    Expr *locals;   /* the columns of the job that runs: its key, if it has one, and its locals */
    const size_t *slots;    /* of the process in hand: which of those holds each local */
    size_t *saved_by_event; /* how many columns were saved once each event had its timer */
} Calendar;

/* With `keep_checks`, checks stay even if they are proved needless. That changes no result. */
Calendar *calendar_new(Analysis *analysis, bool keep_checks);

/* lockstep.c: lets vector lanes each take their own next event. Unless it is `forced`, that is done
 * only where it pays. */
void add_lockstep(Calendar *calendar, bool forced);

/* What follows is shared by the files of this folder. */

/* Whose random leaves an expression has: those of an event's lifetime, or of its effect. */
typedef struct {
    size_t event;
    Use use;
} Drawer;

static inline Drawer lifetime_of(size_t event) { return (Drawer){event, USE_LIFETIME}; }
static inline Drawer effect_of(size_t event) { return (Drawer){event, USE_DRAW}; }

/* A job's random leaves are computed from its key. */
static inline Drawer job_drawer(void) { return (Drawer){SIZE_MAX, USE_DRAW}; }

static inline Step *firing_step(const Calendar *calendar, size_t event) {
    return stage_step(calendar->program, calendar->program->arms.at[event].routine.at);
}

/* columns.c */
Expr add_saved_column(Calendar *calendar, Type type, Column column);
/* A state from 0 to `most`, which starts at 0. */
Expr add_count(Calendar *calendar, const char *name, double most);
Expr add_real(Calendar *calendar, const char *name, double start);
/* How many of its timestamps the event has passed. */
Expr next_instant(Calendar *calendar, size_t event);
/* An expression of the model, over columns and variates. */
Expr over_columns(Calendar *calendar, Expr e, Drawer drawer);
/* When a time that begins now ends. `length` is over columns, and `lifetime` may be NULL for an
 * exponential one. */
Expr end_of_time(Calendar *calendar, Expr length, const Lifetime *lifetime);
/* These leave out a statement that changes nothing. */
void add_set(Calendar *calendar, Step *step, size_t column, Expr value);
void add_addition(Calendar *calendar, Step *step, size_t column, Expr amount);
/* Moves on to the next row of the drawer's supply, if it has one, where `when` is 1. */
void take_row(Calendar *calendar, Step *step, Drawer drawer, Expr when);

typedef enum { CHECK_DROPPED, CHECK_NEEDED, CHECK_NEEDLESS } CheckFate;

/* Rewrites a check that is reached where `when` holds. `given` is what the model says
 * holds there. */
CheckFate lower_check(Calendar *calendar, Check *check, Expr given, Expr when, Drawer drawer);
void add_checks(Calendar *calendar, Step *step, Checks checks, Expr given, Expr when,
                Drawer drawer);

/* job_values.c: NULL unless the node is one that only jobs have, or that they compute in their own
 * way. */
Expr rule_for_jobs(Rewriter *rewriter, const Calendar *calendar, Expr e);

/* tables.c: turns all that follows from one small index, such as the parameters of a law for each
 * class of job, into a table. */
Expr with_tables(Arena *arena, Graph *graph, Expr e);

/* effects.c */
/* What the model says holds whenever the event fires. */
Expr event_enabled(Calendar *calendar, size_t event);
/* The event's statements, where `when` holds. `totals`, if not NULL, names the column that stands
 * for each total. */
void add_effect(Calendar *calendar, Step *step, size_t event, Expr when, const size_t *totals);
/* The same for any statements of the model. */
void add_statements(Calendar *calendar, Step *step, Statements statements, Drawer drawer, Expr when,
                    const size_t *totals);
/* Gives the program its outbox, if the model has quantiles. */
void add_outbox(Calendar *calendar);
