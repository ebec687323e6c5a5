/* States that keep growing, and the designs that are unstable. */
#pragma once

#include "solve/estimate/traits.h"

/* The steps that a state took between looks. */
typedef struct {
    double rise, squares, steps;
} Drift;

/* Whether it has moved far, and by so many standard errors. The steps of a settled state cancel. */
bool is_drifting(Drift drift, double errors);
/* Whether the state has risen beyond doubt, and has no bound to meet. */
bool is_running_away(const Traits *traits, size_t state, Drift drift);
/* Marks the lanes of path 0 in which what has gone on for `time` will go on for ever: each event
 * that changes a state has had time to come, and none would behave otherwise if the long queues
 * were far longer. The state must be published. */
bool *find_unchecked(Arena *arena, const Paths *paths, const Traits *traits, double time);

/* loads.c: for each design of the group, 1 more than a state that its rates prove to have no
 * long-run distribution, or 0. NULL if the model can have none. */
uint32_t *find_overloads(Arena *arena, const Traits *traits, Group group);
Group without_overloads(Arena *arena, const Traits *traits, Group group);
