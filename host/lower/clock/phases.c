/* Gives each Erlang or hyperexponential lifetime a state that holds its phase. */
#include "lower/clock/phases.h"
#include "model/walk.h"

#include <string.h>

static const double MOST_STAGES = 1e6;

typedef struct {
    Arena *arena;
    Model *model;
    const Designs *designs;
} Expander;

static bool has_fixed_phases(const Expander *expander, const Event *event) {
    if (!event->lifetime || !event->lifetime->branches.count) return false;
    EACH (branch, event->lifetime->branches)
        if ((branch->weight->uses | branch->stages->uses | branch->rate->uses) &
            ~(unsigned)USES_DESIGN)
            return false;
    Interval stages = designs_survey(expander->designs, event->lifetime->branches.at[0].stages);
    return interval_is_finite(stages) && stages.high <= MOST_STAGES;
}

static Expr add_phase(Expander *expander, const Event *event, Expr last) {
    Model *model = expander->model;
    Graph *graph = model->graph;
    Expr phase = leaf(graph, OP_STATE, TYPE_INTEGER, model->states.count);
    last = binary(graph, OP_MAX, last, graph->zero);
    PUSH(expander->arena, model->states,
         {format(expander->arena, "the phase of %s", event->name), phase, graph->zero, last,
          graph->zero, between(0, designs_survey(expander->designs, last).high),
          .is_running = event->guard});
    return phase;
}

/* The event comes once for each stage, and acts on the last. */
static Expr expand_stages(Expander *expander, Event *event, PhaseBranch branch) {
    Graph *graph = expander->model->graph;
    Expr phase = add_phase(expander, event, minus(graph, branch.stages, graph->one));
    Expr goes_on = less(graph, phase, expander->model->states.at[phase->index].high),
         acts = negation(graph, goes_on);
    Expr next = choice(graph, goes_on, plus(graph, phase, graph->one), graph->zero);
    event_restrict(expander->model, event, acts);
    PUSH(expander->arena, event->effect.statements, statement_set(phase->index, next));
    return phase;
}

/* The branch stays open, as phase 0, until the first tick of a clock at the fastest rate. That tick
 * picks branch i by its weight, and ends the lifetime with the chance that the branch's rate gives
 * it. So no draw is needed at the start. */
static Expr expand_branches(Expander *expander, size_t number, const Lifetime *lifetime) {
    Model *model = expander->model;
    Graph *graph = model->graph;
    Event event = model->events.at[number];
    size_t count = lifetime->branches.count;
    Expr phase = add_phase(expander, &event, constant(graph, (double)count)),
         *rates = NEW(expander->arena, Expr, count + 1);
    Expr sum = graph->zero, fastest = graph->zero;
    EACH (branch, lifetime->branches)
        sum = plus(graph, sum, branch->weight),
        fastest = binary(graph, OP_MAX, fastest, branch->rate);
    rates[0] = graph->zero;
    for (size_t i = 0; i < count; i++) {
        Expr chance = over(graph, lifetime->branches.at[i].weight, sum);
        rates[i + 1] = lifetime->branches.at[i].rate;
        rates[0] = plus(graph, rates[0], times(graph, chance, rates[i + 1]));
        Event settles = {event.name, event.place,
                         both(graph, event.guard, equal(graph, phase, graph->zero)),
                         times(graph, chance, minus(graph, fastest, rates[i + 1]))};
        PUSH(expander->arena, settles.effect.statements,
             statement_set(phase->index, constant(graph, (double)i + 1)));
        if (!is_value(settles.rate, 0)) PUSH(expander->arena, model->events, settles);
    }
    model->events.at[number].rate = pick(graph, rates, count + 1, phase);
    PUSH(expander->arena, model->events.at[number].effect.statements,
         statement_set(phase->index, graph->zero));
    return phase;
}

static bool may_affect(const Model *model, const Step *effect, Expr guard, Exprs nodes) {
    EACH (statement, effect->statements) {
        if (statement->kind == STATEMENT_STORE && (guard->uses & USES_STATE)) return true;
        if (statement->kind != STATEMENT_SET) continue;
        EACH (node, nodes)
            if ((*node)->op == OP_LOAD || *node == model->states.at[statement->target].leaf)
                return true;
    }
    return false;
}

/* A cancelled lifetime must start anew. Only an event can enable it again, and that event sees it
 * disabled. */
static void reset_when_disabled(Expander *expander, size_t number, size_t events, Expr phase) {
    Model *model = expander->model;
    Expr guard = model->events.at[number].guard;
    Exprs nodes = walk(expander->arena, &guard, 1);
    Statement reset =
        statement_set(phase->index, choice(model->graph, guard, phase, model->graph->zero));
    for (size_t e = 0; e < events; e++) {
        Step *effect = &model->events.at[e].effect;
        if (e != number && may_affect(model, effect, guard, nodes))
            PUSH(expander->arena, effect->statements, reset);
    }
}

const Designs *expand_phases(Arena *arena, const Designs *designs, bool plain) {
    const Model *original = designs->model;
    bool any = false;
    EACH (event, original->events) any |= event->lifetime && event->lifetime->branches.count;
    if (!any) return designs;
    Model *model = model_copy(arena, original);
    Designs *expanded = NEW(arena, Designs, 1);
    *expanded = (Designs){model, designs->count, designs->codes, designs->open};
    Expander expander = {arena, model, designs};
    Expr *phases = NEW(arena, Expr, original->events.count);
    for (size_t e = 0; e < original->events.count; e++) {
        Event *event = &model->events.at[e];
        if (!has_fixed_phases(&expander, event)) continue;
        const Lifetime *lifetime = event->lifetime;
        PhaseBranch first = lifetime->branches.at[0];
        bool memoryless = lifetime->branches.count == 1 && is_value(first.stages, 1);
        if (!memoryless && (plain || (event->guard->uses & USES_PERIOD))) continue;
        EACH (check, lifetime->checks) {
            PUSH(arena, model->invariants, *check);
            model->invariants.at[model->invariants.count - 1].fails =
                both(model->graph, event->guard, check->fails);
        }
        event->rate = first.rate;
        event->lifetime = NULL;
        if (!memoryless)
            phases[e] = lifetime->branches.count > 1 ? expand_branches(&expander, e, lifetime)
                                                     : expand_stages(&expander, event, first);
    }
    for (size_t e = 0; e < original->events.count; e++)
        if (phases[e]) reset_when_disabled(&expander, e, original->events.count, phases[e]);
    return expanded;
}
