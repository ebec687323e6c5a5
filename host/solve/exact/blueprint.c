/* What the chains of all designs share: the model as events with rates alone, and their tapes. */
#include "lower/clock/phases.h"
#include "lower/counts/counts.h"
#include "model/walk.h"
#include "solve/exact/chain.h"

#include <math.h>

static void push_checks(Arena *arena, Exprs *roots, Checks checks) {
    EACH (check, checks) {
        const Expr parts[] = {check->fails, check->value, check->low, check->high};
        for (size_t i = 0; i < LENGTH(parts); i++)
            PUSH(arena, *roots, parts[i] ? parts[i] : check->fails);
    }
}

static Tape *add_tape(Arena *arena, Blueprint *blueprint, Exprs *roots) {
    Tape *tape = tape_new(arena, roots->at, roots->count);
    blueprint->room = larger(blueprint->room, tape_room(tape));
    roots->count = 0;
    return tape;
}

static void check_markov(Arena *arena, const Model *model) {
    EACH (event, model->events) {
        if (event->lifetime)
            fail_at(arena, event->place,
                    "'exact' needs a Markov model, and %s '%s' has a lifetime from %s(), which "
                    "is not made of "
                    "exponential phases with fixed rates; use 'stdclock run'",
                    event_noun(event), event->name, event->lifetime->law);
        if (step_uses(&event->effect, USES_TIME))
            fail_at(arena, event->place,
                    "'exact' needs a Markov model, and %s '%s' reads 'now'; use 'stdclock run'",
                    event_noun(event), event->name);
    }
}

const Blueprint *blueprint_new(Arena *arena, const Designs *designs, size_t most_states) {
    const char *why;
    Place place;
    designs = as_counts(arena, designs, false, &why, &place);
    if (!designs)
        fail_at(arena, place, "'exact' cannot solve this model: %s; use 'stdclock run'", why);
    const Model *model = expand_phases(arena, designs, false)->model;
    check_markov(arena, model);
    model = without_draws(arena, model);
    Graph *graph = model->graph;
    Blueprint *blueprint = NEW(arena, Blueprint, 1);
    *blueprint = (Blueprint){
        model, .events = NEW(arena, Tape *, model->events.count),
        .most_states =
            smaller(most_states,
                    (size_t)MOST_NUMBERS / larger(model->states.count + model->totals.count, 1))};
    Exprs roots = {0};
    PUSH(arena, roots, model->stop ? model->stop : graph->zero);
    EACH (total, model->totals)
        PUSH(arena, roots,
             total->of                      ? total->of
             : total->kind == TOTAL_ELAPSED ? graph->one
                                            : graph->zero);
    push_checks(arena, &roots, model->stop_checks);
    push_checks(arena, &roots, model->invariants);
    blueprint->state = add_tape(arena, blueprint, &roots);
    for (size_t e = 0; e < model->events.count; e++) {
        const Event *event = &model->events.at[e];
        PUSH(arena, roots, choice(graph, event->guard, event->rate, graph->zero));
        Exprs parts = step_roots(arena, &(Step){event->effect.statements});
        EACH (part, parts) PUSH(arena, roots, *part);
        push_checks(arena, &roots, event->effect.checks);
        blueprint->events[e] = add_tape(arena, blueprint, &roots);
    }
    EACH (state, model->states) PUSH(arena, roots, state->start);
    PUSH(arena, roots, model->horizon ? model->horizon : constant(graph, INFINITY));
    blueprint->start = add_tape(arena, blueprint, &roots);
    Expr periods = graph->zero;
    for (size_t p = 0; p < model->periods.count; p++)
        periods = plus(graph, periods, leaf(graph, OP_PERIOD, TYPE_INTEGER, p));
    blueprint->same_as = distinct_slices(arena, model, periods);
    return blueprint;
}
