/* Finds the events that are thinned by age, and the ticks on which their lifetimes may start.
 *
 * A lane's slot matters only while its guard holds. So a tick that may make the guard true can
 * overwrite the slot wherever the guard was false, without asking what became of it. */
#include "lower/clock/ages.h"

#include "model/walk.h"

/* From a state to a guard that reads it, and from an event to a guard that it may change. Each of
 * the second kind takes a proof, and may be code in an arm. */
enum { MOST_LINKS = 50000 };

/* False if the links are too many. */
static bool find_readers(Arena *arena, const Model *model, const Ages *ages, AgedNumbers *readers) {
    size_t links = 0;
    for (size_t a = 0; a < ages->events.count; a++) {
        Exprs nodes = walk(arena, &model->events.at[ages->events.at[a].event].guard, 1);
        EACH (node, nodes) {
            size_t count = (*node)->op == OP_LOAD ? (*node)->count : (*node)->op == OP_STATE;
            if ((links += count) > MOST_LINKS) return false;
            for (size_t i = 0; i < count; i++) PUSH(arena, readers[(*node)->index + i], a);
        }
    }
    return true;
}

static bool find_affected(Analysis *analysis, Arena *scratch, Ages *ages) {
    const Model *model = analysis->model;
    AgedNumbers *readers = NEW(scratch, AgedNumbers, model->states.count);
    if (!find_readers(scratch, model, ages, readers)) return false;
    size_t links = 0, *last_writer = NEW(scratch, size_t, ages->events.count);
    for (size_t e = 0; e < model->events.count; e++)
        EACH (statement, model->events.at[e].effect.statements)
            for (size_t i = 0; statement->kind != STATEMENT_ADD && i < statement->count; i++)
                EACH (reader, readers[statement->target + i]) {
                    if (++links > MOST_LINKS) return false;
                    if (last_writer[*reader] == e + 1 || ages->events.at[*reader].event == e)
                        continue;
                    last_writer[*reader] = e + 1;
                    PUSH(analysis->arena, ages->affected[e], *reader);
                }
    return true;
}

const char *find_ages(Analysis *analysis, Ages *ages, Place *place) {
    Arena *arena = analysis->arena;
    const Model *model = analysis->model;
    EACH (event, model->events) {
        const char *why = lifetime_obstacle(arena, event);
        *place = event->place;
        if (why) return why;
    }
    Map hazards = map_new(arena);
    *ages = (Ages){.affected = NEW(arena, AgedNumbers, model->events.count)};
    for (size_t e = 0; e < model->events.count; e++) {
        const Event *event = &model->events.at[e];
        if (!event->lifetime) continue;
        *place = event->place;
        Aged aged = {e, .first_slot = ages->slots};
        const char *why = find_laws(analysis, &hazards, &aged);
        if (why) return why;
        PUSH(arena, ages->events, aged);
        ages->slots += aged.slots;
    }
    Arena *scratch = arena_child(arena);
    bool fits = !ages->events.count || find_affected(analysis, scratch, ages);
    arena_free(scratch);
    return fits ? NULL : "too many events can start each other's lifetimes to thin them by age";
}

static Expr after_effect(Rewriter *rewriter, Expr e) {
    if (!(e->uses & USES_STATE)) return e;
    if (e->op != OP_STATE) return NULL;
    Expr value = e;
    EACH_OF (STATEMENT_SET, set, ((const Step *)rewriter->data)->statements)
        if (set->target == e->index) value = set->value;
    return value;
}

/* The guard as the event leaves it, or 1 if run-time indices hide that. */
static Expr guard_after(Arena *arena, Graph *graph, Expr guard, const Event *event) {
    EACH_OF (STATEMENT_STORE, store, event->effect.statements) return graph->one;
    if (leaves_of(arena, guard, OP_LOAD).count) return graph->one;
    Rewriter rewriter = rewriter_new(arena, graph, after_effect, (void *)&event->effect);
    return rewrite(&rewriter, guard);
}

/* Where some part of the guard is false that reads `uses`, and may be false while `given` holds. */
static Expr part_is_false(Analysis *analysis, Arena *scratch, Expr guard, unsigned uses,
                          Expr given) {
    Graph *graph = analysis->graph;
    Exprs parts = {0};
    flatten(scratch, guard, OP_AND, &parts);
    Expr any = graph->zero;
    EACH (part, parts) {
        Expr is_false = negation(graph, *part);
        if ((*part)->uses & uses && may_hold(analysis, both(graph, is_false, given)))
            any = either(graph, any, is_false);
    }
    return any;
}

static Expr guard_of(Analysis *analysis, const Aged *aged) {
    return integerise(analysis, analysis->model->events.at[aged->event].guard);
}

Expr restarts_after(Analysis *analysis, const Aged *aged, const Event *other) {
    Graph *graph = analysis->graph;
    Arena *scratch = arena_child(analysis->arena);
    Expr guard = guard_of(analysis, aged);
    Expr enables =
        both(graph, guard_after(scratch, graph, guard, other), integerise(analysis, other->guard));
    Expr restarts = part_is_false(analysis, scratch, guard, USES_STATE, enables);
    arena_free(scratch);
    return restarts;
}

Expr restarts_with_period(Analysis *analysis, const Aged *aged) {
    Arena *scratch = arena_child(analysis->arena);
    Expr restarts = part_is_false(analysis, scratch, guard_of(analysis, aged), USES_PERIOD,
                                  analysis->graph->one);
    arena_free(scratch);
    return restarts;
}
