/* Finds the clauses that must be settled after each event. */
#pragma once

#include "lower/calendar/calendar.h"

/* The part of settling that concerns one event, or one invariant. */
typedef struct {
    Step step;
    Expr runs_out; /* of its trace; may be NULL */
} Clause;

typedef LIST(Clause) Clauses;
typedef LIST(size_t) Numbers;

/* What one event settles. No clause is in both parts. */
typedef struct {
    Numbers own;
    bool needs_shared;
} Affected;

/* An event has its own copy of each clause that it affects. Where those copies would outgrow the
 * model, as when every guard reads every station, events share the most copied clauses instead.
 * That changes no result, since settling a clause needlessly does nothing. */
typedef struct {
    Affected *by_event;
    Numbers shared; /* none of them has a trace */
} Settling;

/* The events' clauses come first, in their order. The calendar must have its firing steps. */
Settling find_affected(Arena *arena, const Calendar *calendar, Clauses clauses);
