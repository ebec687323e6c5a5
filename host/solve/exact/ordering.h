/* An order in which to eliminate a chain's states, so that few new transitions appear. */
#pragma once

#include "solve/exact/matrix.h"

/* The states that have a transition to or from state i are those from starts[i] to starts[i + 1].
 * One may be listed twice. */
typedef struct {
    size_t states;
    const uint32_t *starts, *at;
} Neighbours;

Neighbours neighbours_of(Arena *arena, Matrix matrix);
/* The states, with the chain's first state last. */
uint32_t *elimination_order(Meter *meter, Arena *arena, Neighbours neighbours);
