/* Which states can go on for ever, and what the model reads of them. */
#include "solve/exact/outlook.h"

#include "base/limits.h"
#include "model/walk.h"
#include "solve/estimate/growth.h"

enum { SAMPLED_STATES = 64 };

static bool may_fall_for_ever(const State *state) {
    return state->low && state->range.low <= -LIMIT_INTEGER;
}

static Exprs nodes_of(Arena *arena, const Model *model) {
    Exprs roots = {0};
    if (model->stop) PUSH(arena, roots, model->stop);
    EACH (total, model->totals)
        if (total->of) PUSH(arena, roots, total->of);
    EACH (event, model->events) {
        PUSH(arena, roots, event->guard);
        PUSH(arena, roots, event->rate);
        Exprs parts = step_roots(arena, &(Step){event->effect.statements});
        EACH (part, parts) PUSH(arena, roots, *part);
    }
    return walk(arena, roots.at, roots.count);
}

bool is_only_counted(Arena *arena, const Model *model, const char *name) {
    const State *state = NULL;
    EACH (candidate, model->states)
        if (candidate->name == name && candidate->kind == STATE_DECLARED) state = candidate;
    if (!state) return false;
    size_t number = (size_t)(state - model->states.at);
    Exprs roots = {0};
    if (model->stop) PUSH(arena, roots, model->stop);
    EACH (total, model->totals)
        if (total->of && total->kind != TOTAL_FINAL) PUSH(arena, roots, total->of);
    EACH (event, model->events) {
        PUSH(arena, roots, event->guard);
        PUSH(arena, roots, event->rate);
        EACH (statement, event->effect.statements) {
            if (statement->kind == STATEMENT_SET && statement->target == number) continue;
            PUSH(arena, roots, statement->value);
            if (statement->when) PUSH(arena, roots, statement->when);
            if (statement->index) PUSH(arena, roots, statement->index);
        }
    }
    Exprs nodes = walk(arena, roots.at, roots.count);
    EACH (node, nodes)
        if (*node == state->leaf || ((*node)->op == OP_LOAD && (*node)->index <= number &&
                                     number < (*node)->index + (*node)->count))
            return false;
    return true;
}

static bool compares(Expr e) {
    return e->op == OP_LESS || e->op == OP_AT_MOST || e->op == OP_EQUAL || e->op == OP_MIN ||
           e->op == OP_MAX;
}

static bool reads_unbounded(Arena *arena, const Model *model, Expr e) {
    Exprs nodes = walk(arena, &e, 1);
    EACH (node, nodes) {
        if ((*node)->op != OP_STATE && (*node)->op != OP_LOAD) continue;
        const State *state = &model->states.at[(*node)->index];
        if (is_unbounded(state) || may_fall_for_ever(state)) return true;
    }
    return false;
}

/* By the same proof as `run` uses, from the model as it was written. */
static const char **find_overloaded(Arena *arena, const Designs *designs) {
    const char **names = NEW(arena, const char *, designs->count);
    if (model_terminates(designs->model)) return names;
    Arena *scratch = arena_child(arena);
    Designs sketched = *designs;
    sketched.model = model_sketch(designs->model);
    Sizer *sizer = sizer_new(scratch, sketched.model, INFINITY, 1);
    Traits traits = {memory_of(analysis_new(scratch, &sketched), sizer, 1)};
    const uint32_t *overloads = find_overloads(scratch, &traits, group_of_all(designs));
    for (size_t d = 0; overloads && d < designs->count; d++)
        if (overloads[d]) names[d] = designs->model->states.at[overloads[d] - 1].name;
    arena_free(scratch);
    return names;
}

/* It leaves out stores at an index that is computed as the model runs. */
static const Tape *drifts_of(Arena *arena, const Model *model) {
    Graph *graph = model->graph;
    Expr *drifts = NEW(arena, Expr, model->states.count);
    for (size_t s = 0; s < model->states.count; s++) drifts[s] = graph->zero;
    EACH (event, model->events)
        EACH_OF (STATEMENT_SET, set, event->effect.statements) {
            Expr change = minus(graph, set->value, model->states.at[set->target].leaf);
            Expr flow = choice(graph, event->guard, times(graph, event->rate, change), graph->zero);
            drifts[set->target] = plus(graph, drifts[set->target], flow);
        }
    return tape_new(arena, drifts, model->states.count);
}

static bool takes_remainder(Arena *arena, const Model *model, Expr e) {
    Exprs nodes = walk(arena, &e, 1);
    EACH (node, nodes)
        if ((*node)->op == OP_MOD && reads_unbounded(arena, model, (*node)->a)) return true;
    return false;
}

const Outlook *outlook_new(Arena *arena, const Blueprint *blueprint, const Designs *designs) {
    const Model *model = blueprint->model;
    bool is_bounded = true;
    EACH (state, model->states) is_bounded &= !is_unbounded(state) && !may_fall_for_ever(state);
    if (is_bounded) return NULL;
    Outlook *outlook = NEW(arena, Outlook, 1);
    Exprs nodes = nodes_of(arena, model), differences = {0};
    PUSH(arena, differences, model->graph->zero);
    EACH (node, nodes)
        if ((*node)->op == OP_MOD)
            outlook->has_remainders |= reads_unbounded(arena, model, (*node)->a);
    EACH (node, nodes) {
        Expr e = *node;
        if (!(e->uses & USES_STATE)) continue;
        /* A remainder only repeats itself, once its divisor has been passed. */
        bool repeats = compares(e) && outlook->has_remainders && takes_remainder(arena, model, e);
        if (e->op == OP_MOD || (compares(e) && !repeats))
            PUSH(arena, differences, minus(model->graph, e->a, e->b));
    }
    outlook->comparisons = tape_new(arena, differences.at, differences.count);
    outlook->drifts = drifts_of(arena, model);
    outlook->overloaded = find_overloaded(arena, designs);
    return outlook;
}

static Extent *find_extents(const Prospect *prospect, const double *start) {
    const Model *model = model_of(prospect);
    Extent *extents = NEW(prospect->meter->arena, Extent, model->states.count);
    for (size_t s = 0; s < model->states.count; s++) {
        const State *state = &model->states.at[s];
        Arena *scratch = arena_child(prospect->meter->arena);
        bool rises = is_unbounded(state) && may_go_further(scratch, prospect->subject, s, 1);
        bool falls = may_fall_for_ever(state) && may_go_further(scratch, prospect->subject, s, -1);
        extents[s] = (Extent){falls ? start[s] : -INFINITY, rises ? start[s] : INFINITY};
        arena_free(scratch);
    }
    return extents;
}

static bool is_further_out(const Extent *extents, const double *earlier, const double *later,
                           size_t width) {
    for (size_t s = 0; s < width; s++) {
        if (later[s] > earlier[s] && isinf(extents[s].high)) return false;
        if (later[s] < earlier[s] && isinf(extents[s].low)) return false;
    }
    return true;
}

/* Every endless path has such a pair of states, as in the tree of Karp and Miller (1969). A chain
 * that only passes a fixed number of jobs around has none. */
bool seems_endless(void *data, Explored explored) {
    Prospect *prospect = data;
    if (!prospect->extents) prospect->extents = find_extents(prospect, explored.values);
    /* An even stride could sample only one of two phases that are found in turn. */
    size_t width = explored.width, stride = divide_up(explored.count, SAMPLED_STATES) | 1;
    for (size_t back = 0; back < explored.count; back += stride) {
        size_t later = explored.count - 1 - back;
        for (size_t earlier = later; earlier > 0;) {
            earlier = explored.parents[earlier];
            if (is_further_out(prospect->extents, explored.values + earlier * width,
                               explored.values + later * width, width))
                return true;
        }
    }
    return false;
}
