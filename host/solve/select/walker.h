/* What the searches share. They never list the space: they keep a few designs, and change them. */
#pragma once

#include "solve/select/trials.h"

typedef struct {
    Trials *trials;
    Designs *designs; /* row 0 is the present design, and the others are its rivals */
    size_t width, room;
    Dice dice;
    size_t updates, budget;
    double length; /* of a run */
} Walker;

/* Starts at --start, or at a random design. `ticks` and `budget` are the defaults for a run and for
 * the updates. */
Walker *walker_new(Trials *trials, double ticks, size_t budget);
static inline uint32_t *walker_row(const Walker *walker, size_t row) {
    return walker->designs->codes + row * walker->width;
}
/* These fill rows from `row` on with designs that meet `require`, and return the next free row. A
 * neighbour differs in one or two variables, by one step, or with `leaps` by 4, 16, ...
 * steps too. */
size_t walker_neighbours(Walker *walker, size_t row, bool leaps);
size_t walker_strangers(Walker *walker, size_t row, size_t count);
/* Runs the first `count` rows together. */
Estimates *walker_run(Walker *walker, Arena *arena, size_t count);
/* Makes a row the present design. `objective` is its estimate, for the trace. */
void walker_move(Walker *walker, size_t row, double objective);
/* Calls `update` until it sets `*done`, the budget is spent or the search is stopped;
 * then reports. */
void walker_search(Walker *walker, void (*update)(void *), void *data, const bool *done);
