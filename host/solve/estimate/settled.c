/* Tells a total that cannot change in a design from one that merely did not. */
#include "model/ranges.h"
#include "model/walk.h"
#include "solve/estimate/estimate.h"

static bool is_point(Interval range) { return range.low == range.high; }
static bool is_zero(Interval range) { return range.low == 0 && range.high == 0; }

static bool never_added_to(const Model *model, Ranges *ranges, size_t total) {
    EACH (event, model->events) {
        if (is_zero(range_of(ranges, event->guard)) ||
            (event->rate && is_zero(range_of(ranges, event->rate))))
            continue;
        EACH_OF (STATEMENT_ADD, addition, event->effect.statements)
            if (addition->target == total && !is_zero(range_of(ranges, addition->when)) &&
                !is_zero(range_of(ranges, addition->value)))
                return false;
    }
    return true;
}

/* They serve the sketch of a model with jobs too, which has more states than the model. */
static Ranges ranges_in_design(Arena *arena, const Designs *designs, size_t design) {
    const Model *model = model_sketch(designs->model);
    Ranges ranges = ranges_new(arena, model);
    for (size_t v = 0; v < model->variables.count; v++) {
        double value = design_value(designs, design, v);
        range_set(&ranges, model->variables.at[v].leaf, between(value, value));
    }
    EACH (state, model->states)
        if (state->low)
            range_set(
                &ranges, state->leaf,
                between(range_of(&ranges, state->low).low, range_of(&ranges, state->high).high));
    return ranges;
}

/* Intervals cannot see that q - min(q, 3) is 0 for q up to 3, so a level of one small variable is
 * tried at each value. */
static bool never_moves(Arena *arena, const Designs *designs, size_t design, Expr level) {
    enum { MOST_VALUES = 1024 };
    Ranges ranges = ranges_in_design(arena, designs, design);
    if (is_point(range_of(&ranges, level))) return true;
    Exprs states = leaves_of(arena, level, OP_STATE);
    if (states.count != 1 || !is_whole(states.at[0])) return false;
    Interval values = range_of(&ranges, states.at[0]), first = {0};
    if (!(values.high - values.low < MOST_VALUES)) return false;
    for (int i = 0; values.low + i <= values.high; i++) {
        ranges = ranges_in_design(arena, designs, design);
        range_set(&ranges, states.at[0], between(values.low + i, values.low + i));
        Interval now = range_of(&ranges, level);
        if (!i) first = now;
        if (!is_point(now) || now.low != first.low) return false;
    }
    return true;
}

static bool total_is_settled(Arena *arena, const Designs *designs, size_t design, size_t total) {
    Arena *scratch = arena_child(arena);
    Expr level = designs->model->totals.at[total].of;
    Ranges ranges = ranges_in_design(scratch, designs, design);
    bool settled = level ? never_moves(scratch, designs, design, level)
                         : never_added_to(model_sketch(designs->model), &ranges, total);

    arena_free(scratch);
    return settled;
}

bool is_settled_in(Job *job, const Estimates *estimates, size_t measure, size_t position) {
    Arena *scratch = arena_child(job->arena);
    Exprs totals = leaves_of(scratch, job->model->measures.at[measure].value, OP_TOTAL);
    size_t design = group_design(estimates->group, position);
    bool is_settled = true;
    EACH (total, totals) {
        /* Replications do not say which totals those are. */
        bool is_unseen = estimates->unseen[(*total)->index] ||
                         (model_terminates(job->model) && ((*total)->index || job->model->stop));
        if (is_settled && is_unseen)
            is_settled = (*total)->index && total_is_settled(scratch, estimates->group.designs,
                                                             design, (*total)->index);
    }
    arena_free(scratch);
    return is_settled;
}
