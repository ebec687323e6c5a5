/* The Standard Clock's engine, as the files of this folder share it. */
#pragma once

#include "run/clock/ticks.h"
#include "run/engine.h"

typedef struct {
    Engine engine;
    const Clock *clock;
    TickStream *stream;
} ClockEngine;

/* lanes.c */

/* A contribution's factor in one slice: a value for each lane, or one for all. */
typedef struct {
    const double *each;
    double all;
} Factor;

/* The start and parameters of a group's lanes, with room for `sets` sets of states. */
Lanes clock_lanes(Arena *arena, const ClockEngine *engine, Group group, size_t sets);
/* Indexed by slice, then contribution. */
const Factor *clock_factors(Arena *arena, const Clock *clock, Group group);
/* How many different values an expression over designs and periods takes in one design. */
size_t count_distinct_slices(Arena *arena, const Model *model, Expr e);
/* Of one lane, over all slices. */
size_t parameter_words(Arena *arena, const Clock *clock);

/* paths.c */
Paths *clock_open_paths(Engine *engine, Arena *arena, Group group, size_t paths);
