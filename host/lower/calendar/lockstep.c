/* Merges a calendar's moves into two that have no jump, so that vector lanes can each take a different event. They
 * compute the same expressions, and so the same bits. A lane that would fail a check stays as it is. */
#include "lower/calendar/calendar.h"
#include "model/walk.h"

static Expr any_failure(Calendar *calendar, const Move *move) {
    Exprs fails = {0};
    PUSH(calendar->arena, fails, calendar->graph->zero);
    EACH (check, move->checks) PUSH(calendar->arena, fails, check->fails);
    return reduce(calendar->graph, OP_OR, fails.at, fails.count);
}

typedef struct {
    Calendar *calendar;
    Expr *values; /* of each slot, or NULL if no move writes it */
    Expr next;
} Merger;

static Expr at_next(Rewriter *rewriter, Expr e) {
    const Merger *merger = rewriter->data;
    return e == slot_leaf(merger->calendar, merger->calendar->now) ? merger->next : NULL;
}

static void merge(Merger *merger, Expr when, size_t slot, Expr value) {
    Expr before = merger->values[slot] ? merger->values[slot] : slot_leaf(merger->calendar, slot);
    merger->values[slot] = choice(merger->calendar->graph, when, value, before);
}

static void merge_firings(Calendar *calendar, Lockstep *lockstep) {
    Graph *graph = calendar->graph;
    Arena *arena = calendar->arena;
    size_t events = calendar->model->events.count;
    Expr *dues = NEW(arena, Expr, events), *hits = NEW(arena, Expr, events), limit = leaf(graph, OP_NOW, TYPE_REAL, 0),
         earlier = graph->zero;
    for (size_t e = 0; e < events; e++) dues[e] = slot_leaf(calendar, calendar->due + e);
    Merger merger = {calendar, NEW(arena, Expr, calendar->slots.count), reduce(graph, OP_MIN, dues, events)};
    Rewriter timed = rewriter_new(arena, graph, at_next, &merger);
    Expr moves = both(graph, slot_leaf(calendar, lockstep->moving), at_most(graph, merger.next, limit));
    for (size_t e = 0; e < events; e++) {
        Expr is_next = e + 1 < events ? equal(graph, dues[e], merger.next) : graph->one;
        hits[e] = both(graph, is_next, negation(graph, earlier));
        earlier = either(graph, earlier, is_next);
        moves = both(graph, moves,
                     negation(graph, both(graph, hits[e], rewrite(&timed, any_failure(calendar, &calendar->fire[e])))));
    }
    EACH (update, calendar->pass.updates)
        merge(&merger, moves, update->state, substitute(graph, update->value, limit, merger.next));
    for (size_t e = 0; e < events; e++) {
        Expr fires = both(graph, moves, hits[e]);
        EACH (update, calendar->fire[e].updates)
            if (update->state != calendar->fired || !e)
                merge(&merger, update->state == calendar->fired ? moves : fires, update->state,
                      rewrite(&timed, update->value));
        EACH (store, calendar->fire[e].stores)
            PUSH(arena, lockstep->fire.stores,
                 {store->first, store->count, both(graph, fires, rewrite(&timed, store->when)),
                  rewrite(&timed, store->index), rewrite(&timed, store->value)});
    }
    merger.values[lockstep->moving] = moves;
    for (size_t slot = 0; slot < calendar->slots.count; slot++)
        if (merger.values[slot]) add_update(calendar, &lockstep->fire, slot, merger.values[slot]);
}

Lockstep *lockstep_new(Calendar *calendar) {
    Graph *graph = calendar->graph;
    Lockstep *lockstep = NEW(calendar->arena, Lockstep, 1);
    lockstep->moving = add_slot(calendar, "moving", TYPE_BOOLEAN, between(0, 1), graph->zero);
    /* A lane that has not moved is settled already, so only one that has stopped or would fail must be held. */
    bool can_stop = false;
    EACH (update, calendar->settle.updates) can_stop |= update->state == calendar->running;
    Expr moving = slot_leaf(calendar, lockstep->moving),
         sound = negation(graph, any_failure(calendar, &calendar->settle));
    Expr settles = can_stop ? both(graph, moving, sound) : sound, goes_on = both(graph, moving, sound);
    EACH (update, calendar->settle.updates) {
        add_update(calendar, &lockstep->settle, update->state,
                   choice(graph, settles, update->value, slot_leaf(calendar, update->state)));
        if (update->state == calendar->running) goes_on = both(graph, goes_on, update->value);
    }
    add_update(calendar, &lockstep->settle, lockstep->moving, goes_on);
    merge_firings(calendar, lockstep);
    for (int i = 0; i < 2; i++) {
        Exprs roots = move_roots(calendar->arena, i ? &lockstep->fire : &lockstep->settle);
        lockstep->cost += walk(calendar->arena, roots.at, roots.count).count;
    }
    return lockstep;
}
