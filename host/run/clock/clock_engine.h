/* The Standard Clock's engine, as the files of this folder share it. */
#pragma once

#include "run/clock/ticks.h"
#include "run/engine.h"

typedef struct {
    Engine engine;
    Arena *arena;
    const Clock *clock;
    TickStream *stream;
    size_t parameter_words; /* of one lane, over all slices */
    double lead;            /* the ticks in which its last paths forgot their start, or 0 */

    /* The engine's back end is one of these. */
    Backend *placed;     /* where the options put it; under `auto`, the CPU */
    Backend *on_gpu[2];  /* for narrow work and for wide work, once they are needed */
    Backend *for_few;    /* on the CPU, once it is needed */
    double narrow_ticks; /* of the runs that it would have served */
    BackendRequest request;
    bool may_take_gpu; /* whether it is free to choose */
    bool is_expecting; /* whether the back end was chosen for the work in hand */
} ClockEngine;

/* In ticks: what lanes are first thought to need to forget their start. */
#define USUAL_LEAD 8192.0

/* engine.c */
void clock_use_backend(ClockEngine *engine, Backend *backend);

/* devices.c */
void clock_expect(Engine *engine, Workload work);
Paths *clock_open(Engine *engine, Arena *arena, Group group, size_t paths);
/* Warns, and keeps the rest of the command on the CPU. */
void lose_gpu(ClockEngine *engine, const char *why);

/* lanes.c */

/* The start and parameters of a group's lanes, with room for `sets` sets of states. */
Lanes clock_lanes(Arena *arena, const ClockEngine *engine, Group group, size_t sets);
/* Saves or loads some columns of words. */
void serialise_lanes(const Lanes *lanes, uint32_t *words, size_t columns, Archive *archive);
/* How many different values an expression over designs and periods takes in one design. */
size_t count_distinct_slices(Arena *arena, const Model *model, Expr e);
/* Of one lane, over all slices. */
size_t parameter_words(Arena *arena, const Clock *clock);

/* paths.c and guard.c: on the engine's present back end. */
Paths *clock_open_paths(Engine *engine, Arena *arena, Group group, size_t paths);
Paths *open_guarded_paths(Engine *engine, Arena *arena, Group group, size_t paths);
