/* Puts side by side the designs whose states need the same numbers of bits, so that a tile of them
 * has planes to spare. The order changes no result, but a checkpoint depends on it. */
#include "solve/estimate/estimate.h"

#include <math.h>

enum { FEWEST_ORDERED = 4096, MOST_STATES = 8, CLASSES = 3, SMALLEST_BOUND = 8 };

uint32_t *lane_order(Arena *arena, Group group) {
    const Model *model = group.designs->model;
    uint32_t *order = NEW(arena, uint32_t, group.count), buckets = 1;
    Arena *scratch = arena_child(arena);
    /* A design's key has a digit for each state: 0 if its bound is two bits below the largest, up
     * to 2 if none. */
    uint32_t *keys = NEW(scratch, uint32_t, group.count),
             *widest = NEW(scratch, uint32_t, group.count), used = 0;
    EACH (state, model->states) {
        if (group.count < FEWEST_ORDERED || used == MOST_STATES) break;
        if (!state->high || is_constant(state->high) || state->range.low < 0 ||
            state->range.high < SMALLEST_BOUND)
            continue;
        const double *bounds = group_values(scratch, group, 0, state->high);
        double top = ldexp(1, ilogb(state->range.high));
        for (size_t i = 0; i < group.count; i++) {
            uint32_t digit = (bounds[i] >= top / 2) + (bounds[i] >= top);
            keys[i] = keys[i] * CLASSES + digit;
            widest[i] = digit > widest[i] ? digit : widest[i];
        }
        buckets *= CLASSES, used++;
    }
    uint32_t *starts = NEW(scratch, uint32_t, CLASSES * buckets + 1);
    /* The dearest come first, which lets threads finish together. */
    for (size_t i = 0; i < group.count; i++)
        keys[i] = CLASSES * buckets - 1 - (widest[i] * buckets + keys[i]), starts[keys[i] + 1]++;
    for (size_t key = 1; key < CLASSES * buckets; key++) starts[key] += starts[key - 1];
    for (uint32_t i = 0; i < group.count; i++) order[starts[keys[i]]++] = i;
    arena_free(scratch);
    return order;
}
