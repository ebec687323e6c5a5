/* Runs a calendar without compiling it: for pilot runs, for naming a fault, and where there is no compiler. */
#pragma once

#include "lower/calendar/calendar.h"
#include "call.h"

typedef struct Script Script;

/* One thread's. */
typedef struct {
    const Script *script;
    double *values;
    double *firings;     /* of each event, so far */
    const Check *failed; /* after CALL_FAULT, with the values of its message */
    double shown[3];
} Interpreter;

Interpreter *interpreters_new(Arena *arena, const Calendar *calendar, size_t workers);
CallOutcome interpret(Interpreter *interpreter, Call *call);
/* An expression of a follower's move, with each variate taken as 0. */
double interpret_value(Expr e, const double *record, const double *nominal);
