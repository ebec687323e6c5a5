/* Turns the operators and filters of a property into queries, and the property into a formula. */
#include "parse/prism/prism.h"

#include <string.h>

static Expr event_rate(Graph *graph, const Event *event) {
    return choice(graph, event->guard, event->rate, graph->zero);
}

static Expr changes_nothing(const Model *model, const Event *event) {
    Expr same = model->graph->one;
    EACH (set, event->effect.statements)
        same = both(model->graph, same,
                    equal(model->graph, set->value, model->states.at[set->target].leaf));
    return same;
}

Queries *queries_new(Translator *translator) {
    Arena *arena = translator->builder.arena;
    const Model *model = translator->builder.model;
    Graph *graph = model->graph;
    Exprs rates = {0}, loops = {0}, idle = {0};
    PUSH(arena, idle, graph->one);
    EACH (event, model->events) {
        Expr rate = event_rate(graph, event);
        Expr enabled = both(graph, event->guard, less(graph, graph->zero, event->rate));
        PUSH(arena, rates, rate);
        PUSH(arena, loops, choice(graph, changes_nothing(model, event), rate, graph->zero));
        PUSH(arena, idle, negation(graph, enabled));
    }
    Queries *queries = NEW(arena, Queries, 1);
    queries->deadlock = reduce(graph, OP_AND, idle.at, idle.count);
    PUSH(arena, rates, queries->deadlock);
    PUSH(arena, loops, queries->deadlock);
    queries->leaving = reduce(graph, OP_ADD, rates.at, rates.count);
    queries->looping = reduce(graph, OP_ADD, loops.at, loops.count);
    return queries;
}

static bool reads_query(Expr formula) { return formula && formula->uses & USES_TOTAL; }

static bool is_nested(const Query *query) {
    for (size_t i = 0; query->automaton && i < query->automaton->count; i++)
        if (reads_query(query->automaton->moves[i])) return true;
    return reads_query(query->holds) || reads_query(query->goal) || reads_query(query->level);
}

static const char *obstacle_of(const Query *query) {
    if (query->kind == QUERY_FILTER)
        return "its filter needs the value in other states than the start, from which alone a "
               "simulation runs";
    if (is_nested(query))
        return "one operator inside another needs the value in every state, which a simulation "
               "cannot give";
    bool is_instant = query->from == query->to && query->holds && is_value(query->holds, 1);
    if (query->from && !is_constant(query->from) && !is_instant)
        return "its lower time bound differs between designs, and a simulation needs one value";
    return NULL;
}

/* 1 more than the number of a query with the same value, or else 0. */
static size_t *known_as(Translator *translator, const Query *query) {
    Arena *scratch = arena_child(translator->builder.arena);
    const uintptr_t fixed[] = {query->kind,
                               query->filter,
                               query->is_probability,
                               query->negated,
                               (uintptr_t)query->holds,
                               (uintptr_t)query->goal,
                               (uintptr_t)query->level,
                               (uintptr_t)query->from,
                               (uintptr_t)query->to,
                               (uintptr_t)query->automaton};
    Text key = text_new(scratch);
    text_append(&key, (const char *)fixed, sizeof fixed);
    EACH (earning, query->earnings) text_append(&key, (const char *)earning, sizeof *earning);
    size_t *known = &map_put(&translator->known_queries, key.at, key.length)->index;
    arena_free(scratch);
    return known;
}

Expr add_query(Translator *translator, Query query) {
    Builder *builder = &translator->builder;
    size_t *known = known_as(translator, &query);
    if (!*known) {
        const char *obstacle = obstacle_of(&query);
        if (obstacle && !query.obstacle)
            query.obstacle = describe_place(builder->arena, query.place, obstacle);
        query.name = translator->property->name;
        query.slot = NO_SLOT;
        PUSH(builder->arena, translator->queries->all, query);
        *known = translator->queries->all.count;
    }
    return leaf(builder->graph, OP_TOTAL, TYPE_REAL, *known - 1);
}

static Expr as_negated_query(Rewriter *rewriter, Expr e) {
    if (!reads_query(e)) return e;
    e = rewrite_operands(rewriter, e);
    if (e->op != OP_SUBTRACT || !is_value(e->a, 1) || e->b->op != OP_TOTAL) return e;
    Translator *translator = rewriter->data;
    Query query = translator->queries->all.at[e->b->index];
    if (!query.is_probability) return e;
    query.negated = !query.negated;
    return add_query(translator, query);
}

Expr with_negated_queries(Translator *translator, Expr formula) {
    if (!reads_query(formula)) return formula;
    Builder *builder = &translator->builder;
    Arena *scratch = arena_child(builder->arena);
    Rewriter rewriter = rewriter_new(scratch, builder->graph, as_negated_query, translator);
    formula = rewrite(&rewriter, formula);
    arena_free(scratch);
    return formula;
}

Expr build_operand(Translator *translator, Query *query, const Node *node, Expr path) {
    Builder *builder = &translator->builder;
    Context outer =
        enter_context(builder, (Context){"a property", USES_DESIGN | USES_STATE | USES_TOTAL,
                                         &query->checks, .path = path});
    Expr value = build_value(builder, node);
    enter_context(builder, outer);
    return with_negated_queries(translator, value);
}

/* A number that is the same in every state, from 0 to `most`. */
static Expr build_limit(Translator *translator, const Node *node, const char *where, double most,
                        const char *rule) {
    Builder *builder = &translator->builder;
    Graph *graph = builder->graph;
    Context outer = enter_context(builder, (Context){where, USES_DESIGN, translator->design_checks,
                                                     .path = graph->one, .certain = true});
    Expr value = build_value(builder, node);
    if (rule)
        add_check(builder, (Check){is_outside(builder, value, graph->zero, constant(graph, most)),
                                   node_start(node), rule, .value = value});
    enter_context(builder, outer);
    return value;
}

Expr build_time_bound(Translator *translator, const Node *node) {
    if (!node) return NULL;
    return build_limit(translator, node, "a time bound", 1e300,
                       "a time bound must be finite and not negative, but is");
}

static const Rewards *find_rewards(Translator *translator, const Clause *clause) {
    const PrismFile *file = translator->file;
    const Node *which = clause->rewards;
    EACH (rewards, file->rewards) {
        double number = (double)(rewards - file->rewards.at) + 1;
        if (!which ||
            (which->kind == NODE_STRING
                 ? rewards->name && !strcmp(rewards->name, which->text)
                 : build_constant(&translator->builder, which, "the number of a reward") == number))
            return rewards;
    }
    fail_at(translator->builder.arena, which ? which->place : clause->place,
            "the model has no such rewards");
}

static void add_earnings(Translator *translator, Query *query, const RewardItem *item) {
    Builder *builder = &translator->builder;
    Graph *graph = builder->graph;
    for (size_t e = 0; e < translator->actions.count; e++) {
        if (strcmp(translator->actions.at[e], item->action) != 0) continue;
        Expr enabled = builder->model->events.at[e].guard;
        Expr when = truth(graph, build_operand(translator, query, item->guard, enabled));
        Expr amount = build_operand(translator, query, item->value, both(graph, enabled, when));
        PUSH(builder->arena, query->earnings, {e, when, amount});
    }
}

static Expr build_reward(Translator *translator, const Clause *clause, QueryKind kind) {
    Graph *graph = translator->builder.graph;
    Query query = {kind, .level = graph->zero, .place = clause->place};
    query.to = build_time_bound(translator, clause->to);
    const Rewards *rewards = find_rewards(translator, clause);
    EACH (item, rewards->items) {
        if (item->action) continue;
        Expr guard = truth(graph, build_operand(translator, &query, item->guard, graph->one));
        Expr value = build_operand(translator, &query, item->value, guard);
        query.level = plus(graph, query.level, choice(graph, guard, value, graph->zero));
    }
    EACH (item, rewards->items)
        if (item->action && kind != QUERY_AT) add_earnings(translator, &query, item);
    if (kind == QUERY_BEFORE) set_reward_end(translator, &query, clause->operand);
    return add_query(translator, query);
}

static Expr build_steady(Translator *translator, const Clause *clause) {
    Graph *graph = translator->builder.graph;
    Query query = {QUERY_STEADY, .is_probability = true, .place = clause->place};
    query.level = truth(graph, build_operand(translator, &query, clause->operand, graph->one));
    return add_query(translator, query);
}

static Expr build_filter(Translator *translator, const Clause *clause, bool is_whole_property) {
    Builder *builder = &translator->builder;
    Graph *graph = builder->graph;
    Query query = {QUERY_FILTER, clause->filter, .holds = graph->one, .place = clause->place};
    if (clause->left)
        query.holds = truth(graph, build_operand(translator, &query, clause->left, graph->one));
    query.level = build_operand(translator, &query, clause->operand, query.holds);
    bool counts = query.filter == FILTER_COUNT || query.filter == FILTER_FOR_ALL ||
                  query.filter == FILTER_EXISTS;
    if (counts && !is_condition(translator, clause->operand))
        fail_at(builder->arena, clause->place,
                "this filter needs something that is true or false, and not a number");
    query.is_plainly_of_start = picks_start_alone(translator, query.holds);
    if (clause->is_range && !is_whole_property && !query.is_plainly_of_start)
        fail_at(builder->arena, clause->place,
                "a range is two numbers, so it cannot be used in an expression");
    if (clause->is_range && translator->wants_maximum) query.filter = FILTER_MAX;
    bool picks_extreme = query.filter == FILTER_ARGMIN || query.filter == FILTER_ARGMAX;
    query.if_start_alone = picks_extreme ? graph->one : at_start(translator, query.level);
    return add_query(translator, query);
}

static Expr build_unbounded(Translator *translator, const Clause *clause, const Node *node) {
    switch (clause->kind) {
    case CLAUSE_PROBABILITY: return build_path_chance(translator, clause->operand, clause->place);
    case CLAUSE_STEADY: return build_steady(translator, clause);
    case CLAUSE_REWARD_STEADY: return build_reward(translator, clause, QUERY_STEADY);
    case CLAUSE_REWARD_AT: return build_reward(translator, clause, QUERY_AT);
    case CLAUSE_REWARD_UP_TO: return build_reward(translator, clause, QUERY_UP_TO);
    case CLAUSE_REWARD_TOTAL: return build_reward(translator, clause, QUERY_TOTAL);
    case CLAUSE_REWARD_BEFORE: return build_reward(translator, clause, QUERY_BEFORE);
    case CLAUSE_FILTER:
        return build_filter(translator, clause, node == translator->property->value);
    case CLAUSE_NEXT:
    case CLAUSE_EVENTUALLY:
    case CLAUSE_ALWAYS:
    case CLAUSE_UNTIL:
    case CLAUSE_WEAK_UNTIL:
    case CLAUSE_RELEASE: break;
    }
    fail_at(translator->builder.arena, clause->place,
            "path formulas can be joined only by !, &, |, => and temporal operators");
}

Expr build_clause(Translator *translator, const Node *node) {
    Builder *builder = &translator->builder;
    const Clause *clause = clause_of(translator->file, node);
    if (!(builder->context.allowed & USES_TOTAL))
        fail_at(builder->arena, clause->place, "%s must be constant, so it can hold no operator",
                builder->context.where);
    Expr value = build_unbounded(translator, clause, node);
    if (!clause->relation) return value;
    bool is_probability = clause->kind == CLAUSE_PROBABILITY || clause->kind == CLAUSE_STEADY;
    const char *rule =
        is_probability ? "a bound on a probability must be from 0 to 1, but is" : NULL;
    Expr bound = build_limit(translator, clause->bound, "a bound", 1, rule);
    return apply_operator(builder, clause->relation, value, bound);
}

Expr build_named_property(Translator *translator, const Node *name) {
    Builder *builder = &translator->builder;
    const MapValue *found = map_find(&translator->properties, name->text, strlen(name->text));
    if (!found) return NULL;
    Property *property = (Property *)found->pointer;
    if (property->unreadable)
        fail_at(builder->arena, name->place, "it uses the property '%s', which cannot be read",
                name->text);
    if (property->is_expanding)
        fail_at(builder->arena, name->place, "the property '%s' is defined by itself", name->text);
    translator->property->is_elaborate = true;
    property->is_expanding = true;
    Expr value = build_value(builder, property->value);
    property->is_expanding = false;
    return value;
}
