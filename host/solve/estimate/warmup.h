/* The pilot run that finds how long designs take to forget their start. */
#pragma once

#include "solve/estimate/traits.h"

/* A pilot usually takes so many designs, spread over the list. */
enum { PILOT_DESIGNS = 64, MEMORIES_IN_A_WARMUP = 8 };

typedef struct {
    Group sample;
    /* Of each design in the sample: infinite if it had not settled when the pilot ended, and 0 if
     * it is unstable or needs none. */
    double *warmups;
    uint32_t *runaways; /* 1 more than the state that shows it to be unstable, or 0 */
    double settled;     /* the longest of the finite ones */
    double fallback;    /* the most that the pilot can say for the others, or 0 if there are none */
    double ticks;       /* that it cost, over all its designs */
} Warmups;

/* Runs the designs for at most about `longest`. `traits` may be NULL. */
Warmups find_warmups(Arena *arena, Engine *engine, const Traits *traits, Group group,
                     double longest);
/* The same as a step of its own in a checkpoint, so that a resumed command need not repeat it. */
Warmups find_warmups_once(Arena *arena, Engine *engine, const Traits *traits, Group group,
                          double longest);
/* To whole cycles of the periods, or without them to two digits. */
double round_time_up(const Model *model, double time);
