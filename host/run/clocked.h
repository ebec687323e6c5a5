/* The Standard Clock's engine, as its set-up and its run share it. */
#pragma once

#include "backend/backend.h"
#include "run/stream.h"
#include "run/engine.h"

typedef struct {
    Engine engine;
    Program *program;
    Backend *backend;
    Stream *stream;
} Clock;

/* A feed's factor in one slice: a value for each lane, or one for all. */
typedef struct {
    const double *each;
    double all;
} Factor;

/* The start and parameters of a group's lanes, with room for `sets` sets of states. */
Lanes clock_lanes(Arena *arena, const Clock *clock, Group group, size_t sets);
/* Indexed by slice, then feed. */
const Factor *clock_factors(Arena *arena, const Program *program, Group group);
Paths *clock_open_paths(Engine *engine, Arena *arena, Group group, size_t paths);
