/* Runs statements symbolically, so that they become expressions over the state before the event or
 * passage. */
#include <string.h>

#include "base/limits.h"
#include "model/operators.h"
#include "parse/des/jobs/flow.h"

/* Up to this length a run-time index becomes a choice among the elements, which lanes do without a
 * gather. */
enum { LONGEST_UNROLLED_ARRAY = 16 };

static Expr slot_value(Builder *builder, size_t state) {
    MapValue *assigned =
        builder->context.in_body ? map_find(&builder->assigned, &state, sizeof state) : NULL;
    return assigned ? builder->body[STATEMENT_SET].at[assigned->index].value
                    : builder->model->states.at[state].leaf;
}

static Expr is_element(Builder *builder, Expr position, size_t element) {
    return equal(builder->graph, position, constant(builder->graph, (double)element));
}

static Expr read_array(Builder *builder, size_t first, size_t count, Expr position) {
    Graph *graph = builder->graph;
    Statements sets = {0}, stores = {0};
    if (builder->context.in_body) {
        sets = builder->body[STATEMENT_SET];
        stores = builder->body[STATEMENT_STORE];
    }
    Expr value;
    if (is_constant(position)) {
        value = slot_value(builder, first + clamp_index(position->value, count));
    } else if (count <= LONGEST_UNROLLED_ARRAY) {
        Expr items[LONGEST_UNROLLED_ARRAY];
        for (size_t i = 0; i < count; i++) items[i] = slot_value(builder, first + i);
        value = pick(graph, items, count, position);
    } else {
        value = load(graph, builder->model->states.at[first].leaf->type, first, count, position);
        EACH (set, sets)
            if (set->target - first < count)
                value = choice(graph, is_element(builder, position, set->target - first),
                               set->value, value);
    }
    EACH (store, stores) {
        spend_step(builder, builder->owner_place);
        if (store->target == first)
            value = choice(graph, both(graph, store->when, equal(graph, store->index, position)),
                           store->value, value);
    }
    return value;
}

Expr read_state(Builder *builder, const Symbol *symbol, Expr position) {
    return read_array(builder, symbol->first, symbol->count, position);
}

static void update(Builder *builder, size_t state, Expr when, Expr value) {
    Statements *sets = &builder->body[STATEMENT_SET];
    value = choice(builder->graph, when, value, slot_value(builder, state));
    if (!map_find(&builder->assigned, &state, sizeof state)) {
        map_put(&builder->assigned, &state, sizeof state)->index = sets->count;
        PUSH(builder->arena, *sets, statement_set(state, value));
    }
    sets->at[map_find(&builder->assigned, &state, sizeof state)->index].value = value;
}

/* `sign` is the first character of "=", "+=" or "-=". */
static Expr combined(Builder *builder, char sign, Expr old, Expr operand) {
    if (sign == '=') return operand;
    return binary(builder->graph, sign == '+' ? OP_ADD : OP_SUBTRACT, old, operand);
}

static void change_state(Builder *builder, const Symbol *symbol, Expr position, char sign,
                         Expr operand) {
    Graph *graph = builder->graph;
    Statements *stores = &builder->body[STATEMENT_STORE];
    Expr path = builder->context.path;
    if (is_value(path, 0) || !symbol->count) return;
    bool stored = !is_constant(position) && symbol->count > LONGEST_UNROLLED_ARRAY;
    EACH (store, *stores) stored |= store->target == symbol->first;
    if (stored) {
        Expr value = combined(builder, sign, read_state(builder, symbol, position), operand);
        PUSH(builder->arena, *stores,
             {STATEMENT_STORE, symbol->first, symbol->count, path, position, value});
        return;
    }
    size_t first = is_constant(position) ? clamp_index(position->value, symbol->count) : 0;
    for (size_t i = first; i < (is_constant(position) ? first + 1 : symbol->count); i++)
        update(builder, symbol->first + i, both(graph, path, is_element(builder, position, i)),
               combined(builder, sign, slot_value(builder, symbol->first + i), operand));
}

void add_to_state(Builder *builder, const Symbol *symbol, Expr position, double amount) {
    change_state(builder, symbol, position, '+', constant(builder->graph, amount));
    builder->version++;
}

static void assign_state(Builder *builder, const Node *node, const Symbol *symbol, Expr position) {
    const char *what = format(builder->arena, "the value for '%s'", symbol->name);
    Expr operand = symbol->declaration->domain ? build_integer(builder, node->b, what)
                                               : build_value(builder, node->b);
    change_state(builder, symbol, position, node->text[0], operand);
}

static void add_to_counter(Builder *builder, const Node *node, const Symbol *symbol,
                           Expr position) {
    if (node->text[0] != '+')
        fail_at(builder->arena, node->place,
                "'%s' is a counter, which events only add to with '+='", symbol->name);
    Expr amount = build_value(builder, node->b);
    size_t first =
        is_constant(position) && symbol->count ? clamp_index(position->value, symbol->count) : 0;
    for (size_t i = first;
         i < (is_constant(position) ? smaller(first + 1, symbol->count) : symbol->count); i++) {
        spend_step(builder, node->place);
        Expr when = both(builder->graph, builder->context.path, is_element(builder, position, i));
        if (!is_value(when, 0))
            PUSH(builder->arena, builder->body[STATEMENT_ADD],
                 statement_add(symbol->first + i, when, amount));
    }
}

static void assign(Builder *builder, const Node *node) {
    const Node *name = name_in(node->a);
    if (name->kind != NODE_NAME)
        fail_at(builder->arena, node_start(name), "only a state or a counter can be changed");
    const Local *local = find_local(builder, name->text);
    if (local && local->assignable && name == node->a) {
        Expr value = build_value(builder, node->b);
        Local *found = find_local(builder, name->text); /* the list may have moved */
        found->value = choice(builder->graph, builder->context.path,
                              combined(builder, node->text[0], found->value, value), found->value);
        return;
    }
    const Symbol *symbol = local ? NULL : find_symbol(builder, name->text);
    if (!symbol && !local) fail_undeclared(builder, name);
    if (!symbol || (symbol->kind != SYMBOL_STATE && symbol->kind != SYMBOL_COUNTER))
        fail_at(builder->arena, name->place,
                "'%s' is not a state or a counter, so it cannot be changed", name->text);
    Expr position = element_position(builder, symbol, node->a);
    (symbol->kind == SYMBOL_STATE ? assign_state : add_to_counter)(builder, node, symbol, position);
    builder->version++;
}

static void run_if(Builder *builder, const Node *node) {
    Graph *graph = builder->graph;
    Expr remaining = graph->one;
    EACH (branch, node->items) {
        Expr holds =
            (*branch)->a ? truth(graph, build_under(builder, remaining, (*branch)->a)) : graph->one;
        run_block(builder, (*branch)->b, both(graph, remaining, holds));
        remaining = both(graph, remaining, negation(graph, holds));
    }
}

Exprs build_choices(Builder *builder, const Node *node) {
    Exprs weights = {0};
    EACH (branch, node->items) PUSH(builder->arena, weights, build_value(builder, (*branch)->a));
    return build_thresholds(builder, weights, node->place);
}

static void run_choose(Builder *builder, const Node *node) {
    Graph *graph = builder->graph;
    Exprs reached = build_choices(builder, node);
    for (size_t i = 0; i < reached.count; i++)
        run_block(builder, node->items.at[i]->b,
                  both(graph, reached.at[i], i ? negation(graph, reached.at[i - 1]) : graph->one));
}

static void run_for(Builder *builder, const Node *node) {
    double first = build_count(builder, node->a->a, "a loop's bound");
    double count = build_count(builder, node->a->b, "a loop's bound") - first + 1;
    if (count > LIMIT_ARRAY)
        fail_at(builder->arena, node->a->place, "this loop is over the limit of %s rounds",
                show_count(builder->arena, LIMIT_ARRAY));
    size_t local = builder->locals.count;
    PUSH(builder->arena, builder->locals, {node->a->text, constant(builder->graph, first), false});
    if (count < 1) run_block(builder, node->b, builder->graph->zero);
    for (size_t i = 0, steps = builder->steps; (double)i < count; i++) {
        forecast_steps(builder, node->place, steps, i, count);
        builder->locals.at[local].value = constant(builder->graph, first + (double)i);
        run_block(builder, node->b, builder->graph->one);
    }
    builder->locals.count = local;
}

static void run_let(Builder *builder, const Node *node) {
    const Symbol *symbol = find_symbol(builder, node->text);
    if (symbol && (symbol->kind == SYMBOL_STATE || symbol->kind == SYMBOL_COUNTER))
        fail_at(builder->arena, node->place,
                "'%s' is already declared; to change it, leave out 'let'", node->text);
    if (bind_drawn_row(builder, node)) return;
    PUSH(builder->arena, builder->locals, {node->text, build_value(builder, node->a), true});
}

void run_block(Builder *builder, const Node *block, Expr condition) {
    Expr outer = builder->context.path;
    size_t locals = builder->locals.count;
    spend_step(builder, block->place);
    builder->context.path = both(builder->graph, outer, condition);
    EACH (item, block->items) {
        switch ((*item)->kind) {
        case NODE_IF: (forks(builder, *item) ? fork_if : run_if)(builder, *item); break;
        case NODE_CHOOSE: (forks(builder, *item) ? fork_choose : run_choose)(builder, *item); break;
        case NODE_RECORD: run_record(builder, *item); break;
        case NODE_START: run_start(builder, *item); break;
        case NODE_FOR: run_for(builder, *item); break;
        case NODE_LET: run_let(builder, *item); break;
        case NODE_ASSIGN: assign(builder, *item); break;
        default: run_action(builder, *item);
        }
    }
    builder->locals.count = locals;
    builder->context.path = outer;
}

/* One check for each bound, so that either can be proved needless alone. */
static void check_range(Builder *builder, Expr when, Check check) {
    Graph *graph = builder->graph;
    check.fails = both(graph, when, less(graph, check.value, check.low));
    add_check(builder, check);
    check.fails = both(graph, when, less(graph, check.high, check.value));
    add_check(builder, check);
}

static void check_updates(Builder *builder, Place place) {
    Graph *graph = builder->graph;
    Statements sets = builder->body[STATEMENT_SET], stores = builder->body[STATEMENT_STORE];
    const State *states = builder->model->states.at;
    bool certain = builder->context.certain;
    builder->context.certain = false;
    EACH (update, sets) {
        const State *state = &states[update->target];
        Expr lasts = graph->one;
        EACH (store, stores)
            if (update->target - store->target < store->count)
                lasts = both(graph, lasts,
                             negation(graph, both(graph, store->when,
                                                  is_element(builder, store->index,
                                                             update->target - store->target))));
        if (state->low && state->kind == STATE_DECLARED)
            check_range(builder, lasts,
                        (Check){NULL, place, format(builder->arena, "'%s' becomes", state->name),
                                update->value, state->low, state->high});
    }
    EACH (store, stores) {
        const State *array = &states[store->target];
        if (!array->low || array->kind != STATE_DECLARED) continue;
        Expr *lows = NEW(builder->arena, Expr, store->count),
             *highs = NEW(builder->arena, Expr, store->count);
        for (size_t i = 0; i < store->count; i++) {
            spend_step(builder, place);
            lows[i] = array[i].low, highs[i] = array[i].high;
        }
        const char *text = format(builder->arena, "an element of '%.*s' becomes",
                                  (int)strcspn(array->name, "["), array->name);
        check_range(builder, store->when,
                    (Check){NULL, place, text,
                            read_array(builder, store->target, store->count, store->index),
                            pick(graph, lows, store->count, store->index),
                            pick(graph, highs, store->count, store->index)});
    }
    builder->context.certain = certain;
}

void finish_effect(Builder *builder, Step *effect, Place place) {
    check_updates(builder, place);
    for (int kind = 0; kind < STATEMENT_KINDS; kind++) {
        step_append(builder->arena, effect, &(Step){builder->body[kind]});
        builder->body[kind].count = 0;
    }
}
