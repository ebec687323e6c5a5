/* Each measure's value in single replications. */
#pragma once

#include "solve/estimate/estimate.h"

typedef struct {
    Paths *paths;
    size_t at_once;
    Tape *tape;
    double **memory, **totals;
    double **values; /* of each measure, for each row of the paths */
} Observer;

Observer *observer_new(Arena *arena, Engine *engine, Group group, size_t replications);
/* At most `at_once` replications, observed from `warmup` to `until`. */
void observer_run(Arena *arena, Observer *observer, uint32_t first, size_t count, double warmup,
                  double until);
