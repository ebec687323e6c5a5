/* The engine of augmented system analysis, as its two files share it. */
#pragma once

#include "lower/calendar/follow.h"
#include "run/calendar/calendar_engine.h"

typedef struct {
    CalendarEngine calendar; /* its leader is the nominal design */
    const Following *following;
    double *followed,
        *offered; /* for each design: the model time that it got, and that the nominal had */
} AsaEngine;

Paths *asa_open_paths(Engine *engine, Arena *arena, Group group, size_t paths);
