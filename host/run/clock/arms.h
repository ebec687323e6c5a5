/* Picks the arm of each Poisson tick of a segment, and sorts ticks by their arms. */
#pragma once

#include "run/clock/ticks.h"

enum { GUIDE_BITS = 12 };

/* Each worker has one. */
typedef struct {
    const Clock *clock;
    uint32_t *counts, *next; /* of each arm: its ticks, and while sorting, its next place */
    uint32_t *sorted;        /* positions of the ticks, arm after arm */
    size_t guided_slice;     /* from 1; 0 for none */
    uint16_t guide[1 << GUIDE_BITS];
} ArmChooser;

ArmChooser arms_new(Arena *arena, const Clock *clock, bool sorts);
/* Writes the first word of each tick, and sets the counts. */
void arms_choose(ArmChooser *chooser, uint64_t seed, const Segment *segment, uint32_t *words,
                 size_t width);
/* The counts must be those of these ticks. */
void arms_sort(ArmChooser *chooser, const uint32_t *words, size_t width, uint32_t ticks);
