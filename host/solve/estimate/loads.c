/* Proves a queue unstable from its rates: when it is very long, it rises at least as fast as it
 * falls. This also finds a load of exactly 1, which no run can tell from one just below. */
#include "solve/estimate/growth.h"

#include <math.h>

#include "model/walk.h"

static const double VERY_LONG = 1e9, ROUNDING = 1e-12;
enum { MOST_PROVED = 32, MOST_SLICES = 1024 };

/* Bounds on the rates at which a very long queue moves, over the design and the period. */
typedef struct {
    Expr least_rise, most_fall;
} Flows;

/* The guard without its conditions on other states, which can only slow the event. */
static Expr at_best(Arena *arena, Graph *graph, Expr guard) {
    Exprs parts = {0};
    flatten(arena, guard, OP_AND, &parts);
    Expr kept = graph->one;
    EACH (part, parts)
        if (uses_only(*part, USES_SETTING)) kept = both(graph, kept, *part);
    return kept;
}

/* False if the event's part cannot be bounded. */
static bool add_flow(Arena *arena, Graph *graph, Expr queue, const Event *event, Expr next,
                     Flows *flows) {
    Expr far = constant(graph, VERY_LONG);
    Expr rate = mean_rate_of(graph, event);
    if (!rate) return false;
    rate = substitute(graph, rate, queue, far);
    Expr guard = substitute(graph, event->guard, queue, far);
    Expr change = minus(graph, substitute(graph, next, queue, far), far);
    bool is_steady = uses_only(guard, USES_SETTING);
    if (!uses_only(rate, USES_SETTING) || !uses_only(change, USES_SETTING)) return false;
    /* A lifetime that is cancelled, or outlasts its period, does not keep its rate. */
    if (!event->rate && !uses_only(both(graph, guard, truth(graph, rate)), USES_DESIGN)) return false;
    Expr flow = choice(graph, at_best(arena, graph, guard), times(graph, rate, change), graph->zero);
    if (is_steady)
        flows->least_rise = plus(graph, flows->least_rise, greater_of(graph, flow, graph->zero));
    flows->most_fall = minus(graph, flows->most_fall, lesser_of(graph, flow, graph->zero));
    return true;
}

static bool bound_flows(Arena *arena, const Model *model, size_t state, Flows *flows) {
    *flows = (Flows){model->graph->zero, model->graph->zero};
    EACH (event, model->events)
        EACH (statement, event->effect.statements) {
            if (statement->kind == STATEMENT_ADD || state - statement->target >= statement->count)
                continue;
            if (statement->kind == STATEMENT_STORE ||
                !add_flow(arena, model->graph, model->states.at[state].leaf, event, statement->value,
                          flows))
                return false;
        }
    return true;
}

/* The mean over the periods' cycle. */
static double *mean_flow(Arena *arena, Group group, Expr flow) {
    const Model *model = group.designs->model;
    if (!(flow->uses & USES_PERIOD)) return group_values(arena, group, 0, flow);
    double *means = NEW(arena, double, group.count);
    for (size_t s = 0; s < model->slices.count; s++) {
        Arena *scratch = arena_child(arena);
        const double *flows = group_values(scratch, group, s, flow);
        double share = (model->slices.at[s].end - model->slices.at[s].start) / model_cycle(model);
        for (size_t i = 0; i < group.count; i++) means[i] += share * flows[i];
        arena_free(scratch);
    }
    return means;
}

uint32_t *find_overloads(Arena *arena, const Traits *traits, Group group) {
    const Model *model = group.designs->model;
    if (!traits || model_terminates(model) || model->slices.count > MOST_SLICES) return NULL;
    uint32_t *overloads = NULL;
    for (size_t s = 0, tried = 0; s < model->states.count && tried < MOST_PROVED; s++) {
        if (!is_unbounded(&model->states.at[s]) || traits->memory.is_tally[s]) continue;
        tried++;
        Arena *scratch = arena_child(arena);
        Flows flows;
        if (bound_flows(scratch, model, s, &flows)) {
            const double *rises = mean_flow(scratch, group, flows.least_rise);
            const double *falls = mean_flow(scratch, group, flows.most_fall);
            for (size_t i = 0; i < group.count; i++) {
                if (!(rises[i] > 0 && rises[i] >= falls[i] * (1 - ROUNDING))) continue;
                if (!overloads) overloads = NEW(arena, uint32_t, group.count);
                overloads[i] = (uint32_t)s + 1;
            }
        }
        arena_free(scratch);
    }
    return overloads;
}

Group without_overloads(Arena *arena, const Traits *traits, Group group) {
    const uint32_t *overloads = find_overloads(arena, traits, group);
    if (!overloads) return group;
    uint32_t *members = NEW(arena, uint32_t, group.count);
    size_t count = 0;
    for (size_t i = 0; i < group.count; i++)
        if (!overloads[i]) members[count++] = (uint32_t)group_design(group, i);
    return (Group){group.designs, members, count};
}
