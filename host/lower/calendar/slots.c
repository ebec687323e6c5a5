/* Turns the model's expressions into ones over slots, and makes the slots and supplies that they need. */
#include "lower/calendar/calendar.h"
#include "model/walk.h"

size_t add_slot(Calendar *calendar, const char *name, Type type, Interval range, Expr start) {
    Expr slot = leaf(calendar->graph, OP_STATE, type, calendar->slots.count);
    range_set(&calendar->ranges, slot, range);
    range_set(&calendar->ranges, leaf(calendar->graph, OP_PARAMETER, type, slot->index), range);
    PUSH(calendar->arena, calendar->slots, {name, slot, start});
    return slot->index;
}

typedef struct {
    Calendar *calendar;
    size_t event;
    Use use;
} Placing;

const Supply *find_supply(const Calendar *calendar, size_t event, Use use) {
    MapValue *known = map_find(&calendar->columns, (size_t[]){event, use}, 2 * sizeof(size_t));
    return known ? &calendar->supplies.at[known->index] : NULL;
}

static Expr variate_for(const Placing *at, Expr e) {
    Calendar *calendar = at->calendar;
    if (!find_supply(calendar, at->event, at->use)) {
        map_put(&calendar->columns, (size_t[]){at->event, at->use}, 2 * sizeof(size_t))->index =
            calendar->supplies.count;
        size_t row = add_slot(calendar, "a row of variates", TYPE_INTEGER, between(0, 0x1p30), calendar->graph->zero);
        PUSH(calendar->arena, calendar->supplies, {at->use, at->event, row});
        calendar->slots.at[row].supply = calendar->supplies.count;
    }
    size_t number = (size_t)(find_supply(calendar, at->event, at->use) - calendar->supplies.at);
    MapValue *known = map_put(&calendar->columns, (size_t[]){at->event, at->use, e->id}, 3 * sizeof(size_t));
    if (known->pointer) return known->pointer;
    Expr operand = known->pointer = leaf(calendar->graph, OP_OPERAND, e->type, calendar->variates.count);
    range_set(&calendar->ranges, operand, range_of(&calendar->analysis->ranges, e));
    PUSH(calendar->arena, calendar->variates, {number, calendar->supplies.at[number].columns.count});
    PUSH(calendar->arena, calendar->supplies.at[number].columns, e);
    calendar->is_random = true;
    return operand;
}

static Expr rule(Rewriter *rewriter, Expr e) {
    const Placing *at = rewriter->data;
    Calendar *calendar = at->calendar;
    if (e->op == OP_NOW) return slot_leaf(calendar, calendar->now);
    for (size_t i = 0; e->op == OP_LOAD && i < e->count; i++) calendar->slots.at[e->index + i].indexed = true;
    if (uses_only(e, USES_DRAW)) return variate_for(at, e);
    if (!uses_only(e, USES_SETTING)) return NULL;
    if (!note_of(&calendar->settings, e)) {
        size_t slot = add_slot(calendar, "a setting", e->type, range_of(&calendar->analysis->ranges, e), e);
        calendar->slots.at[slot].setting = true;
        note(&calendar->settings, e)->index = slot;
    }
    return slot_leaf(calendar, note_of(&calendar->settings, e)->index);
}

Expr over_slots(Calendar *calendar, Expr e, size_t event, Use use) {
    if (!e || is_constant(e)) return e;
    Arena *scratch = arena_child(calendar->arena);
    Placing placing = {calendar, event, use};
    Rewriter rewriter = rewriter_new(scratch, calendar->graph, rule, &placing);
    e = rewrite(&rewriter, e);
    arena_free(scratch);
    return e;
}

void add_update(Calendar *calendar, Move *move, size_t slot, Expr value) {
    if (value != slot_leaf(calendar, slot)) PUSH(calendar->arena, move->updates, {slot, value});
}

void add_checks(Calendar *calendar, Move *move, Checks checks, Expr given, Expr when, size_t event, Use use) {
    EACH (check, checks) {
        if (!check_may_fail(calendar->analysis, check, given)) continue;
        Check kept = *check;
        Expr *parts[] = {&kept.fails, &kept.value, &kept.low, &kept.high};
        for (size_t i = 0; i < LENGTH(parts); i++) *parts[i] = over_slots(calendar, *parts[i], event, use);
        kept.fails = both(calendar->graph, when, kept.fails);
        PUSH(calendar->arena, move->checks, kept);
    }
}

void add_effect(Calendar *calendar, Move *move, size_t event, Expr when) {
    Graph *graph = calendar->graph;
    const Effect *effect = &calendar->model->events.at[event].effect;
    EACH (update, effect->updates) {
        Expr value = over_slots(calendar, update->value, event, USE_DRAW);
        add_update(calendar, move, update->state, choice(graph, when, value, slot_leaf(calendar, update->state)));
    }
    EACH (store, effect->stores) {
        for (size_t i = 0; i < store->count; i++) calendar->slots.at[store->first + i].indexed = true;
        Expr stores = both(graph, when, over_slots(calendar, store->when, event, USE_DRAW));
        Expr index = over_slots(calendar, store->index, event, USE_DRAW);
        PUSH(calendar->arena, move->stores,
             {store->first, store->count, stores, index, over_slots(calendar, store->value, event, USE_DRAW)});
    }
}

Exprs move_roots(Arena *arena, const Move *move) {
    Exprs roots = {0};
    EACH (update, move->updates) PUSH(arena, roots, update->value);
    EACH (store, move->stores) {
        PUSH(arena, roots, store->when);
        PUSH(arena, roots, store->index);
        PUSH(arena, roots, store->value);
    }
    EACH (check, move->checks) PUSH(arena, roots, check->fails);
    return roots;
}
