/* Turns a path formula into a query. One temporal operator becomes a form of "until", and may have
 * time bounds. More of them need an automaton. */
#include "parse/prism/prism.h"

#include <string.h>

/* Steps over any "!" before the formula. */
static const Node *without_negations(const Node *path, bool *negated) {
    for (; path->kind == NODE_UNARY && !strcmp(path->text, "not"); path = path->a)
        *negated = !*negated;
    return path;
}

/* The formula's temporal operator if it has just one, at its top. Else NULL. */
static const Clause *lone_operator(const PrismFile *file, const Node *path) {
    const Clause *clause = clause_of(file, path);
    if (!is_temporal(clause) || has_temporal(file, clause->operand)) return NULL;
    return clause->left && has_temporal(file, clause->left) ? NULL : clause;
}

static Expr build_state_condition(Translator *translator, Query *query, const Node *node) {
    Graph *graph = translator->builder.graph;
    return truth(graph, build_operand(translator, query, node, graph->one));
}

static void set_time_bounds(Translator *translator, Query *query, const Clause *clause) {
    Builder *builder = &translator->builder;
    query->to = build_time_bound(translator, clause->to);
    query->from = build_time_bound(translator, clause->from);
    if (!query->from || !query->to || query->from == query->to) return;
    Context outer = enter_context(builder, (Context){"", USES_DESIGN, translator->design_checks,
                                                     .path = builder->graph->one, .certain = true});
    add_check(builder, (Check){less(builder->graph, query->to, query->from), query->place,
                               .before = "the time bounds are in the wrong order"});
    enter_context(builder, outer);
}

/* G b is !(F !b); a R b is !(!a U !b); and a W b is !((a & !b) U (!a & !b)). */
static void set_until(Translator *translator, Query *query, const Clause *clause) {
    Graph *graph = translator->builder.graph;
    set_time_bounds(translator, query, clause);
    Expr left = clause->left ? build_state_condition(translator, query, clause->left) : graph->one;
    Expr right = build_state_condition(translator, query, clause->operand);
    query->holds = left;
    query->goal = right;
    if (clause->kind == CLAUSE_EVENTUALLY || clause->kind == CLAUSE_UNTIL) return;
    query->negated = !query->negated;
    query->goal = negation(graph, right);
    if (clause->kind == CLAUSE_RELEASE) query->holds = negation(graph, left);
    if (clause->kind != CLAUSE_WEAK_UNTIL) return;
    query->holds = both(graph, left, query->goal);
    query->goal = both(graph, negation(graph, left), query->goal);
}

/* The chance that the first step comes after `time`. */
static Expr stays_for(Translator *translator, Expr time) {
    Graph *graph = translator->builder.graph;
    Expr exponent = times(graph, translator->queries->leaving, time);
    return unary(graph, OP_EXP, minus(graph, graph->zero, exponent));
}

/* The chance that an exponential time of rate 1 is below x. The series keeps the digits that the
 * difference would lose. */
static Expr ends_within(Graph *graph, Expr x) {
    Expr difference = minus(graph, graph->one, unary(graph, OP_EXP, minus(graph, graph->zero, x)));
    Expr series = times(graph, x, minus(graph, graph->one, over(graph, x, constant(graph, 2))));
    /* It never comes to 1, which would pass for certainty. */
    Expr below_one = binary(graph, OP_MIN, difference, constant(graph, 1 - 0x1p-53));
    return choice(graph, less(graph, x, constant(graph, 1e-5)), series, below_one);
}

/* When the first step comes and where it leads are independent. */
static Expr timed_next(Translator *translator, Query query, const Clause *clause) {
    Graph *graph = translator->builder.graph;
    Query bounds = {.place = query.place};
    set_time_bounds(translator, &bounds, clause);
    Expr from = bounds.from ? bounds.from : graph->zero;
    Expr in_time = graph->one;
    if (!is_value(from, 0)) {
        Expr stays = stays_for(translator, from);
        Expr late = binary(graph, OP_MAX, stays, constant(graph, 1e-150));
        late = binary(graph, OP_MIN, late, constant(graph, 1 - 0x1p-53));
        in_time = choice(graph, equal(graph, from, graph->zero), graph->one, late);
    }
    if (bounds.to) {
        Expr steps = times(graph, translator->queries->leaving, minus(graph, bounds.to, from));
        in_time = times(graph, in_time, ends_within(graph, steps));
    }
    bool negated = query.negated;
    query.negated = false;
    query.automaton = build_next_automaton(translator, &query, clause->operand);
    Expr chance = times(graph, in_time, add_query(translator, query));
    return negated ? minus(graph, graph->one, chance) : chance;
}

/* Of G F b or F G b, with no time bounds: the inner operator. Else NULL. */
static const Clause *recurrence(const PrismFile *file, const Node *path) {
    const Clause *outer = clause_of(file, path);
    const Clause *inner = is_temporal(outer) ? lone_operator(file, outer->operand) : NULL;
    if (!inner || outer->from || outer->to || inner->from || inner->to) return NULL;
    bool recurs = outer->kind == CLAUSE_ALWAYS && inner->kind == CLAUSE_EVENTUALLY;
    bool persists = outer->kind == CLAUSE_EVENTUALLY && inner->kind == CLAUSE_ALWAYS;
    return recurs || persists ? inner : NULL;
}

/* A path of a finite chain ends in a closed class and sees all of it. So b holds from some time on
 * just if the path comes to a state from which !b cannot be reached; and G F b is !(F G !b). */
static Expr recurrence_chance(Translator *translator, Query query, const Clause *inner) {
    Graph *graph = translator->builder.graph;
    Query escape = query;
    Expr holds = build_state_condition(translator, &escape, inner->operand);
    escape.negated = false;
    escape.holds = query.holds = graph->one;
    escape.goal = inner->kind == CLAUSE_ALWAYS ? negation(graph, holds) : holds;
    query.goal = at_most(graph, add_query(translator, escape), graph->zero);
    query.negated ^= inner->kind == CLAUSE_EVENTUALLY;
    query.obstacle = describe_place(translator->builder.arena, query.place,
                                    "no finite part of a path settles it, so no simulation can");
    return add_query(translator, query);
}

Expr build_path_chance(Translator *translator, const Node *path, Place place) {
    const PrismFile *file = translator->file;
    Query query = {QUERY_UNTIL, .is_probability = true, .place = place};
    path = without_negations(path, &query.negated);
    const Clause *lone = lone_operator(file, path), *inner = recurrence(file, path);
    if (lone && lone->kind != CLAUSE_NEXT) {
        set_until(translator, &query, lone);
        return add_query(translator, query);
    }
    translator->property->is_elaborate = true;
    if (lone && (lone->from || lone->to)) return timed_next(translator, query, lone);
    if (inner) return recurrence_chance(translator, query, inner);
    query.automaton = build_automaton(translator, &query, path, false);
    if (!query.automaton) {
        query.automaton = build_automaton(translator, &query, path, true);
        query.negated = !query.negated;
    }
    if (!query.automaton)
        fail_at(translator->builder.arena, place,
                "its path formula mixes what must come (F, U) with what must last (G, W, R), and "
                "of those only G F and F G are supported");
    return add_query(translator, query);
}

void set_reward_end(Translator *translator, Query *query, const Node *path) {
    const Clause *lone = lone_operator(translator->file, path);
    if (lone && (lone->from || lone->to))
        fail_at(translator->builder.arena, lone->place,
                "the path of a reward can have no time bound; C<=t gives the reward up to a time");
    if (lone && lone->kind == CLAUSE_EVENTUALLY) {
        query->goal = build_state_condition(translator, query, lone->operand);
        return;
    }
    translator->property->is_elaborate = true;
    query->automaton = build_automaton(translator, query, path, false);
    if (!query->automaton)
        fail_at(translator->builder.arena, query->place,
                "a reward is gathered until its path formula is met, and one with G, W or R never "
                "is");
}
