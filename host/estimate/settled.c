/* Tells a total that cannot change in a design from one that merely did not. */
#include "estimate/estimate.h"
#include "model/ranges.h"

static bool is_point(Interval range) { return range.low == range.high; }
static bool is_zero(Interval range) { return range.low == 0 && range.high == 0; }

static bool never_added_to(Ranges *ranges, size_t total) {
    EACH (event, ranges->model->events) {
        if (is_zero(range_of(ranges, event->guard)) || (event->rate && is_zero(range_of(ranges, event->rate))))
            continue;
        EACH (addition, event->effect.additions)
            if (addition->total == total && !is_zero(range_of(ranges, addition->when)) &&
                !is_zero(range_of(ranges, addition->amount)))
                return false;
    }
    return true;
}

bool total_is_settled(Arena *arena, const Designs *designs, size_t design, size_t total) {
    const Model *model = designs->model;
    Arena *scratch = arena_child(arena);
    Ranges ranges = ranges_new(scratch, model);
    for (size_t v = 0; v < model->variables.count; v++) {
        double value = design_value(designs, design, v);
        range_set(&ranges, model->variables.at[v].leaf, between(value, value));
    }
    EACH (state, model->states)
        if (state->low)
            range_set(&ranges, state->leaf,
                      between(range_of(&ranges, state->low).low, range_of(&ranges, state->high).high));
    Expr level = model->totals.at[total].of;
    bool settled = level ? is_point(range_of(&ranges, level)) : never_added_to(&ranges, total);
    arena_free(scratch);
    return settled;
}
