/* Builds the moves of an event calendar: time passing, an event firing, and lifetimes starting or being cancelled. */
#include "lower/calendar/calendar.h"
#include "model/walk.h"

#include <float.h>
#include <math.h>

/* Past this many clauses in all, every event settles all the others, so that the code stays linear in the model. */
enum { MOST_CLAUSES = 200000 };

/* The part of settling that concerns one event, or one invariant. */
typedef struct {
    Move move;
    Expr runs_out; /* of its trace; may be NULL */
} Clause;

typedef struct {
    Calendar *calendar;
    Expr live; /* whether `stop when` does not hold */
    Move stopping;
    LIST(Clause) clauses;   /* the events' come first */
    LIST(size_t) * readers; /* for each state, the clauses that read it */
    size_t *listed;         /* for each clause, 1 more than the last event that listed it */
} Builder;

static Expr never(Calendar *calendar) { return constant(calendar->graph, INFINITY); }

static Expr add_real(Calendar *calendar, const char *name, double start) {
    return slot_leaf(calendar,
                     add_slot(calendar, name, TYPE_REAL, interval_of_anything(), constant(calendar->graph, start)));
}

static Expr add_count(Calendar *calendar, const char *name, double most) {
    return slot_leaf(calendar, add_slot(calendar, name, most > 1 ? TYPE_INTEGER : TYPE_BOOLEAN, between(0, most),
                                        calendar->graph->zero));
}

static void take_row(Calendar *calendar, Move *move, size_t event, Use use, Expr when) {
    const Supply *supply = find_supply(calendar, event, use);
    if (supply) add_update(calendar, move, supply->row, plus(calendar->graph, slot_leaf(calendar, supply->row), when));
}

/* A rate that changes keeps the work that is left, a unit exponential at first (Gibson and Bruck, 2000). */
static void schedule_varying(Calendar *calendar, size_t e, Expr guard, Move *move) {
    Graph *graph = calendar->graph;
    Expr due = slot_leaf(calendar, calendar->due + e), now = slot_leaf(calendar, calendar->now);
    Expr rate =
        choice(graph, guard, over_slots(calendar, calendar->model->events.at[e].rate, e, USE_LIFETIME), graph->zero);
    Expr before = add_real(calendar, "an event's rate", 0), on = less(graph, graph->zero, rate),
         started = less(graph, due, never(calendar));
    Expr work = choice(graph, started, times(graph, minus(graph, due, now), before),
                       over_slots(calendar, leaf(graph, OP_EXPONENTIAL, TYPE_REAL, 0), e, USE_LIFETIME));
    Expr moved =
        choice(graph, both(graph, started, equal(graph, rate, before)), due, plus(graph, now, over(graph, work, rate)));
    add_update(calendar, move, due->index, choice(graph, on, moved, never(calendar)));
    add_update(calendar, move, before->index, rate);
    take_row(calendar, move, e, USE_LIFETIME, both(graph, on, negation(graph, started)));
}

/* The event is always due at its next instant, and does nothing there if its guard is false. */
static void schedule_instants(Calendar *calendar, size_t e, Move *move) {
    Graph *graph = calendar->graph;
    const Table *instants = calendar->model->events.at[e].lifetime->data;
    Expr next = add_count(calendar, "the next instant", (double)instants->count + 1);
    add_update(calendar, move, calendar->due + e,
               choice(graph, less(graph, next, constant(graph, (double)instants->count)),
                      plus(graph, lookup(graph, OP_TABLE, instants, next), graph->zero), never(calendar)));
    add_update(calendar, &calendar->fire[e], next->index, plus(graph, next, graph->one));
}

static void schedule_lifetime(Builder *builder, size_t e, Expr guard, Clause *clause) {
    Calendar *calendar = builder->calendar;
    Graph *graph = calendar->graph;
    const Event *event = &calendar->model->events.at[e];
    Expr due = slot_leaf(calendar, calendar->due + e), length;
    if (event->rate) {
        guard = both(graph, guard, over_slots(calendar, less(graph, graph->zero, event->rate), e, USE_LIFETIME));
        length = over_slots(
            calendar, times(graph, leaf(graph, OP_EXPONENTIAL, TYPE_REAL, 0), over(graph, graph->one, event->rate)), e,
            USE_LIFETIME);
    } else {
        length = over_slots(calendar, event->lifetime->value, e, USE_LIFETIME);
    }
    Expr starts = both(graph, guard, equal(graph, due, never(calendar)));
    if (!length) {
        const Table *trace = event->lifetime->data;
        Expr next = add_count(calendar, "the next row of a trace", (double)trace->count + 1);
        length = lookup(graph, OP_TABLE, trace, next);
        clause->runs_out = both(graph, starts, equal(graph, next, constant(graph, (double)trace->count)));
        add_update(calendar, &clause->move, next->index, plus(graph, next, starts));
    }
    if (event->lifetime)
        add_checks(calendar, &clause->move, event->lifetime->checks, event->guard, both(graph, builder->live, starts),
                   e, USE_LIFETIME);
    /* An endless lifetime must still show as begun. */
    Expr end = plus(graph, slot_leaf(calendar, calendar->now), length);
    if (!interval_is_finite(range_of(&calendar->ranges, length)))
        end = binary(graph, OP_MIN, end, constant(graph, DBL_MAX));
    add_update(calendar, &clause->move, due->index,
               choice(graph, guard, choice(graph, starts, end, due), never(calendar)));
    take_row(calendar, &clause->move, e, USE_LIFETIME, starts);
    if (!calendar->fresh || event->rate) return;
    Expr fresh = add_count(calendar, "whether a lifetime is fresh", 1);
    calendar->fresh[e] = fresh->index;
    add_update(calendar, &clause->move, fresh->index, both(graph, guard, either(graph, fresh, starts)));
}

static void add_clause(Builder *builder, Clause clause) {
    Calendar *calendar = builder->calendar;
    Arena *scratch = arena_child(calendar->arena);
    Exprs roots = move_roots(scratch, &clause.move), nodes = walk(scratch, roots.at, roots.count);
    EACH (node, nodes) {
        Expr e = *node;
        size_t count = e->op == OP_LOAD ? e->count : e->op == OP_STATE && e->index < calendar->due;
        for (size_t s = e->index; s < e->index + count; s++)
            PUSH(calendar->arena, builder->readers[s], builder->clauses.count);
    }
    arena_free(scratch);
    PUSH(calendar->arena, builder->clauses, clause);
}

static bool has_instants(const Event *event) { return event->lifetime && event->lifetime->kind == LIFETIME_TIMESTAMPS; }

static void add_clauses(Builder *builder) {
    Calendar *calendar = builder->calendar;
    const Model *model = calendar->model;
    for (size_t e = 0; e < model->events.count; e++) {
        const Event *event = &model->events.at[e];
        Expr guard = over_slots(calendar, event->guard, e, USE_LIFETIME);
        Clause clause = {0};
        if (has_instants(event)) schedule_instants(calendar, e, &clause.move);
        else if (event->rate && !uses_only(event->rate, USES_DESIGN))
            schedule_varying(calendar, e, guard, &clause.move);
        else if (!is_value(guard, 0) && !(event->rate && is_value(event->rate, 0)))
            schedule_lifetime(builder, e, guard, &clause);
        add_clause(builder, clause);
    }
    EACH (invariant, model->invariants) {
        Clause clause = {0};
        add_checks(calendar, &clause.move, (Checks){invariant, 1}, calendar->graph->one, builder->live, 0,
                   USE_LIFETIME);
        if (clause.move.checks.count) add_clause(builder, clause);
    }
}

/* Without `numbers`, the first `count` clauses. */
static Move join_clauses(Builder *builder, const size_t *numbers, size_t count) {
    Calendar *calendar = builder->calendar;
    Graph *graph = calendar->graph;
    Move move = {0};
    Expr running = builder->live, spent = slot_leaf(calendar, calendar->spent);
    EACH (check, builder->stopping.checks) PUSH(calendar->arena, move.checks, *check);
    for (size_t i = 0; i < count; i++) {
        size_t number = numbers ? numbers[i] : i;
        const Clause *clause = &builder->clauses.at[number];
        EACH (update, clause->move.updates) PUSH(calendar->arena, move.updates, *update);
        EACH (check, clause->move.checks) PUSH(calendar->arena, move.checks, *check);
        if (!clause->runs_out) continue;
        running = both(graph, running, negation(graph, clause->runs_out));
        spent = choice(graph, both(graph, builder->live, clause->runs_out), constant(graph, (double)number + 1), spent);
    }
    if (!is_value(running, 1)) add_update(calendar, &move, calendar->running, running);
    add_update(calendar, &move, calendar->spent, spent);
    return move;
}

static Move *settle_after(Builder *builder, size_t e, size_t *numbers, size_t *budget) {
    Calendar *calendar = builder->calendar;
    const Move *fire = &calendar->fire[e];
    size_t count = 1;
    builder->listed[numbers[0] = e] = e + 1;
    for (size_t i = 0; *budget && i < fire->updates.count + fire->stores.count; i++) {
        const Store *store = i < fire->updates.count ? NULL : &fire->stores.at[i - fire->updates.count];
        size_t first = store ? store->first : fire->updates.at[i].state,
               end = smaller(first + (store ? store->count : 1), calendar->due);
        for (size_t s = first; s < end; s++)
            EACH (reader, builder->readers[s])
                if (builder->listed[*reader] != e + 1) builder->listed[numbers[count++] = *reader] = e + 1;
    }
    *budget -= smaller(*budget, count);
    if (!*budget || (count > 16 && 2 * count > builder->clauses.count)) return &calendar->settle;
    Move *move = NEW(calendar->arena, Move, 1);
    *move = join_clauses(builder, numbers, count);
    return move;
}

static void build_firing(Calendar *calendar, size_t e) {
    Graph *graph = calendar->graph;
    const Event *event = &calendar->model->events.at[e];
    Move *move = &calendar->fire[e];
    Expr acts = has_instants(event) ? over_slots(calendar, event->guard, e, USE_DRAW) : graph->one;
    Expr enabled =
        event->rate ? both(graph, event->guard, integerise(calendar->analysis, less(graph, graph->zero, event->rate)))
                    : event->guard;
    add_checks(calendar, move, event->effect.checks, integerise(calendar->analysis, enabled), acts, e, USE_DRAW);
    add_effect(calendar, move, e, acts);
    Map places = map_new(calendar->arena);
    EACH (addition, event->effect.additions) {
        size_t slot = calendar->totals + addition->total;
        MapValue *place = map_put(&places, &slot, sizeof slot);
        if (!place->index) {
            PUSH(calendar->arena, move->updates, {slot, slot_leaf(calendar, slot)});
            place->index = move->updates.count;
        }
        Expr amount = choice(graph, both(graph, acts, over_slots(calendar, addition->when, e, USE_DRAW)),
                             over_slots(calendar, addition->amount, e, USE_DRAW), graph->zero);
        move->updates.at[place->index - 1].value = plus(graph, move->updates.at[place->index - 1].value, amount);
    }
    add_update(calendar, move, calendar->due + e, never(calendar));
    add_update(calendar, move, calendar->fired, plus(graph, slot_leaf(calendar, calendar->fired), graph->one));
}

static void lay_out_slots(Calendar *calendar) {
    const Model *model = calendar->model;
    Graph *graph = calendar->graph;
    EACH (state, model->states) add_slot(calendar, state->name, state->leaf->type, state->range, state->start);
    calendar->due = calendar->slots.count;
    for (size_t e = 0; e < larger(model->events.count, 1); e++) add_real(calendar, "when an event is due", INFINITY);
    calendar->totals = calendar->slots.count;
    EACH (total, model->totals) add_real(calendar, total->name, 0);
    calendar->now = add_real(calendar, "now", 0)->index;
    calendar->fired = add_real(calendar, "events so far", 0)->index;
    calendar->spent = add_count(calendar, "whose trace ran out", (double)model->events.count + 2)->index;
    calendar->running = add_slot(calendar, "running", TYPE_BOOLEAN, between(0, 1), graph->one);
    Expr next = leaf(graph, OP_NOW, TYPE_REAL, 0), span = minus(graph, next, slot_leaf(calendar, calendar->now));
    add_update(calendar, &calendar->pass, calendar->now, next);
    for (size_t t = 0; t < model->totals.count; t++) {
        if (model->totals.at[t].kind != TOTAL_INTEGRAL) continue;
        Expr level = over_slots(calendar, model->totals.at[t].of, 0, USE_DRAW), area = times(graph, level, span);
        /* A state that lasts no time adds nothing, even if the average is undefined there. */
        if (!interval_is_finite(range_of(&calendar->ranges, level)))
            area = choice(graph, less(graph, graph->zero, span), area, graph->zero);
        add_update(calendar, &calendar->pass, calendar->totals + t,
                   plus(graph, slot_leaf(calendar, calendar->totals + t), area));
    }
}

Calendar *calendar_new(Analysis *analysis, bool matched) {
    Arena *arena = analysis->arena;
    const Model *model = analysis->model;
    Graph *graph = model->graph;
    size_t events = model->events.count, budget = MOST_CLAUSES;
    Calendar *calendar = NEW(arena, Calendar, 1);
    *calendar = (Calendar){arena,
                           graph,
                           analysis,
                           model,
                           ranges_new(arena, model),
                           .fresh = matched ? NEW(arena, size_t, events) : NULL,
                           .fire = NEW(arena, Move, events),
                           .after = NEW(arena, Move *, events),
                           .settings = map_new(arena),
                           .columns = map_new(arena)};
    lay_out_slots(calendar);
    for (size_t e = 0; e < events; e++) build_firing(calendar, e);
    Builder builder = {calendar,
                       model->stop ? negation(graph, over_slots(calendar, model->stop, 0, USE_DRAW)) : graph->one};
    builder.readers = arena_alloc(arena, model->states.count, sizeof *builder.readers);
    add_checks(calendar, &builder.stopping, model->stop_checks, graph->one, graph->one, 0, USE_DRAW);
    add_clauses(&builder);
    if (matched) calendar->matching = matching_new(calendar);
    calendar->settle = join_clauses(&builder, NULL, builder.clauses.count);
    builder.listed = NEW(arena, size_t, builder.clauses.count);
    size_t *numbers = NEW(arena, size_t, builder.clauses.count);
    for (size_t e = 0; e < events; e++) {
        take_row(calendar, &calendar->fire[e], e, USE_DRAW, graph->one);
        calendar->after[e] = settle_after(&builder, e, numbers, &budget);
    }
    return calendar;
}
