/* What the ranges of a design's expressions prove of all its states, however far out. */
#include "model/ranges.h"
#include "model/walk.h"
#include "solve/exact/outlook.h"

static Ranges ranges_in_design(Arena *arena, Subject subject) {
    const Model *model = subject.blueprint->model;
    Ranges ranges = ranges_new(arena, model);
    for (size_t v = 0; v < model->variables.count; v++) {
        double value = design_value(subject.designs, subject.design, v);
        range_set(&ranges, model->variables.at[v].leaf, between(value, value));
    }
    return ranges;
}

static bool may_be_nonzero(Ranges *ranges, Expr e) {
    Interval range = range_of(ranges, e);
    return range.low != 0 || range.high != 0 || range.undefined;
}

static bool may_fire(Ranges *ranges, const Event *event) {
    return may_be_nonzero(ranges, event->guard) && range_of(ranges, event->rate).high > 0;
}

bool may_go_further(Arena *arena, Subject subject, size_t state, double direction) {
    const Model *model = subject.blueprint->model;
    Ranges ranges = ranges_in_design(arena, subject);
    double far = direction * FAR_OUT;
    range_set(&ranges, model->states.at[state].leaf, between(far, far));
    if (model->stop && range_of(&ranges, model->stop).low > 0) return false;
    Interval bound = range_of(&ranges, direction > 0 ? model->states.at[state].high
                                                     : model->states.at[state].low);
    if (interval_reach(bound) < FAR_OUT) return false;
    EACH (event, model->events)
        EACH (statement, event->effect.statements) {
            bool sets = statement->kind != STATEMENT_ADD && statement->target <= state &&
                        state < statement->target + statement->count;
            if (!sets || !may_fire(&ranges, event)) continue;
            Interval next = range_of(&ranges, statement->value);
            if (direction > 0 ? next.high > far : next.low < far) return true;
        }
    return false;
}

bool is_always_zero(const Prospect *prospect, size_t total) {
    const Model *model = model_of(prospect);
    Arena *scratch = arena_child(prospect->meter->arena);
    Ranges ranges = ranges_in_design(scratch, prospect->subject);
    bool may_gain = may_be_nonzero(&ranges, model->totals.at[total].of);
    EACH (event, model->events)
        EACH_OF (STATEMENT_ADD, addition, event->effect.statements)
            may_gain |= addition->target == total && may_fire(&ranges, event) &&
                        (!addition->when || may_be_nonzero(&ranges, addition->when)) &&
                        may_be_nonzero(&ranges, addition->value);
    arena_free(scratch);
    return !may_gain;
}

/* Unfixes the states that an event may change. Returns whether there were any. */
static bool unfix_changing(const Model *model, Ranges *ranges, const double *values,
                           bool *is_fixed) {
    bool has_changed = false;
    EACH (event, model->events)
        EACH (statement, event->effect.statements) {
            if (statement->kind == STATEMENT_ADD || !may_fire(ranges, event)) continue;
            Interval next = range_of(ranges, statement->value);
            for (size_t s = statement->target; s < statement->target + statement->count; s++) {
                if (!is_fixed[s] || (next.low == values[s] && next.high == values[s])) continue;
                is_fixed[s] = false;
                has_changed = true;
            }
        }
    return has_changed;
}

static bool is_step_from(Expr moved, Expr e) {
    if (moved->op != OP_ADD && moved->op != OP_SUBTRACT) return false;
    Expr step = moved->a == e ? moved->b : moved->op == OP_ADD && moved->b == e ? moved->a : NULL;
    return step && step->op == OP_CONSTANT && fabs(step->value) >= 1;
}

/* A property stops where no event would change anything. Ranges alone cannot tell that q + 1 is
 * never q. */
static void rule_out_standstill(Ranges *ranges, Exprs nodes) {
    EACH (node, nodes) {
        Expr e = *node;
        if (e->op == OP_EQUAL && (is_step_from(e->a, e->b) || is_step_from(e->b, e->a)))
            range_set(ranges, e, between(0, 0));
    }
}

bool can_never_stop(const Prospect *prospect, const double *values) {
    const Model *model = model_of(prospect);
    Arena *scratch = arena_child(prospect->meter->arena);
    bool *is_fixed = NEW(scratch, bool, model->states.count);
    for (size_t s = 0; s < model->states.count; s++) is_fixed[s] = !is_cut(prospect->extents[s]);
    Exprs nodes = walk(scratch, &model->stop, 1);
    bool may_stop = false;
    for (bool is_sure = false; !is_sure && !may_stop;) {
        Ranges ranges = ranges_in_design(scratch, prospect->subject);
        for (size_t s = 0; s < model->states.count; s++)
            if (is_fixed[s])
                range_set(&ranges, model->states.at[s].leaf, between(values[s], values[s]));
        rule_out_standstill(&ranges, nodes);
        may_stop = may_be_nonzero(&ranges, model->stop);
        is_sure = !unfix_changing(model, &ranges, values, is_fixed);
    }
    arena_free(scratch);
    return !may_stop;
}
