/* The ends of lifetimes that a path has pending, merged by time with its other ticks. */
#pragma once

#include "run/clock/ticks.h"

/* One worker's calendar of them. */
typedef struct Ends Ends;

/* The Poisson ticks of a segment, in order. */
typedef struct {
    const uint32_t *arms;
    const double *times;
    size_t count;
} PoissonTicks;

Ends *ends_new(Arena *arena, const Clock *clock, uint64_t seed);
/* How many ticks of the segment observe the state. */
uint32_t count_observations(const Clock *clock, const Segment *segment);
/* Writes the arm, the slots and the time of each tick, and sets their number. */
void merge_ticks(Ends *ends, Segment *segment, PoissonTicks poisson, uint32_t *words);
