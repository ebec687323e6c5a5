/* The Poisson points of an event that is thinned by age, and the lifetimes that they end. */
#pragma once

#include "lower/clock/ages.h"

/* One worker's view of them. They follow from the seed, the replication and the event alone. */
typedef struct Points Points;

Points *points_new(Arena *arena, const Aged *aged, uint64_t seed);
/* The time of the first point after `start` that lies under the hazard of a class's law. */
double lifetime_end(Points *points, uint32_t replication, size_t class, AgeLaw law, double start);
