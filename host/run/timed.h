/* The engine of the methods that keep an event calendar, as its set-up and its run share it. */
#pragma once

#include "codegen/compile.h"
#include "backend/interpret.h"
#include "run/variates.h"
#include "run/engine.h"

typedef struct {
    Engine engine;
    Calendar *calendar;
    Compiled compiled; /* without `run`, the interpreter runs */
    Interpreter *interpreters;
    Variates *variates;
    bool stored;    /* whether designs share their variates, or each makes its own */
    double epoch;   /* the longest, in model time */
    int standstill; /* events at one instant that show an endless loop */
    size_t nominal; /* with matching, among the designs of the calendar's analysis */

} Timed;

/* An engine that interprets, and whose epochs have no limit. */
Timed *timed_new(Job *job, Arena *arena, Calendar *calendar, bool stored);
/* Takes the rates and the epoch from a census, and compiles the calendar if that is wanted and possible. */
void timed_prepare(Timed *timed, Arena *arena, const Census *census, const Lockstep *lockstep);

Paths *timed_open_paths(Engine *engine, Arena *arena, Group group, size_t paths);
/* Runs the first design of the first path until `until`, a fault or so many events. Gives the events, and the time. */
double timed_try(Paths *paths, double until, int events, double *time);
