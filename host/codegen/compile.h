/* A calendar as compiled C. */
#pragma once

#include "lower/calendar/calendar.h"
#include "call.h"

typedef CallOutcome CalendarFunction(Call *call);

typedef struct {
    CalendarFunction *run;      /* one design, with its followers if the calendar has matching */
    CalendarFunction *lockstep; /* up to LOCKSTEP_LANES designs, as far as their stored variates go; may be NULL */
    const double **tables;
} Compiled;

/* `lockstep` may be NULL. With `profiled`, the code says in `Call.part` what it is doing. */
Compiled calendar_compile(Arena *arena, Calendar *calendar, const Lockstep *lockstep, bool profiled);
