/* Removes draws from events. A uniform number that is only compared with thresholds has one outcome
 * between each two of them. Any other draw may only be added to a counter, linearly, and so can be
 * replaced by its mean. */
#include "base/limits.h"
#include "model/linear.h"
#include "model/walk.h"
#include "solve/exact/chain.h"

enum { MOST_OUTCOMES = LIMIT_EVENTS };

/* The first uniform number that has thresholds, all of them free of draws, and no other use. */
static Expr find_choice(Arena *arena, const Step *effect, Exprs *thresholds) {
    Parts places = step_parts(arena, effect, true);
    Exprs roots = {0};
    EACH (place, places) PUSH(arena, roots, **place);
    Exprs nodes = walk(arena, roots.at, roots.count);
    EACH (candidate, nodes) {
        bool chooses = (*candidate)->op == OP_UNIFORM;
        thresholds->count = 0;
        for (size_t i = 0; chooses && i < nodes.count; i++) {
            Expr e = nodes.at[i];
            if (e->op == OP_LESS && e->a == *candidate && !(e->b->uses & USES_DRAW))
                PUSH(arena, *thresholds, e->b);
            else chooses = e->a != *candidate && e->b != *candidate && e->c != *candidate;
        }
        if (chooses && thresholds->count) return *candidate;
    }
    return NULL;
}

static Expr to_mean(Rewriter *rewriter, Expr e) {
    return e->op == OP_UNIFORM       ? constant(rewriter->graph, 0.5)
           : e->op == OP_EXPONENTIAL ? rewriter->graph->one
           : e->op == OP_NORMAL      ? rewriter->graph->zero
                                     : NULL;
}

static void take_means(Arena *arena, Graph *graph, Event *event) {
    Rewriter rewriter = rewriter_new(arena, graph, to_mean, NULL);
    EACH_OF (STATEMENT_ADD, addition, event->effect.statements)
        if (is_linear(arena, addition->value, USES_DRAW, NULL))
            addition->value = rewrite(&rewriter, addition->value);
    if (step_uses(&event->effect, USES_DRAW))
        fail_at(arena, event->place,
                "'exact' cannot solve this model: %s '%s' draws a number that is no choice "
                "among a few values; use "
                "'stdclock run'",
                event_noun(event), event->name);
}

static void split(Arena *arena, Model *model, Event event) {
    Graph *graph = model->graph;
    Exprs thresholds = {0};
    Expr uniform =
        step_uses(&event.effect, USES_DRAW) ? find_choice(arena, &event.effect, &thresholds) : NULL;
    if (!uniform) {
        if (model->events.count > MOST_OUTCOMES)
            fail_at(arena, event.place,
                    "'exact' cannot solve this model: %s '%s' has too many outcomes; use "
                    "'stdclock run'",
                    event_noun(&event), event.name);
        take_means(arena, graph, &event);
        PUSH(arena, model->events, event);
        return;
    }
    PUSH(arena, thresholds, graph->zero);
    for (size_t j = 0; j < thresholds.count; j++) {
        Expr edge = thresholds.at[j], next = graph->one, repeated = graph->zero;
        for (size_t i = 0; i < thresholds.count; i++) {
            next = binary(
                graph, OP_MIN, next,
                choice(graph, less(graph, edge, thresholds.at[i]), thresholds.at[i], graph->one));
            if (i < j) repeated = either(graph, repeated, equal(graph, edge, thresholds.at[i]));
        }
        /* A threshold is undefined where its branch is not taken; the outcome at 0 then has the
         * whole chance. */
        Expr valid = both(graph, negation(graph, repeated),
                          both(graph, at_most(graph, graph->zero, edge), less(graph, edge, next)));
        Event outcome = event;
        outcome.effect = step_copy(arena, &event.effect);
        outcome.rate =
            choice(graph, valid, times(graph, event.rate, minus(graph, next, edge)), graph->zero);
        Parts places = step_parts(arena, &outcome.effect, true);
        EACH (place, places) **place = substitute(graph, **place, uniform, edge);
        if (!is_value(outcome.rate, 0)) split(arena, model, outcome);
    }
}

const Model *without_draws(Arena *arena, const Model *original) {
    Model *model = model_copy(arena, original), events = *model;
    model->events.count = model->events.room = 0;
    EACH (event, events.events) split(arena, model, *event);
    return model;
}
