/* The values of jobs on their way: their times, their periods and their locals. */
#include <math.h>

#include "lower/jobs/routes.h"
#include "lower/ties.h"

static const double LATEST_TIME = 1e300, TIME_ROUNDING = 1e-13;

Expr met_leaf(const Routes *routes, size_t station, size_t met) {
    if (!station && met == MET_ARRIVAL) return leaf(routes->graph, OP_NOW, TYPE_REAL, 0);
    Type type = met == MET_WAY || met >= MET_TRACE ? TYPE_INTEGER : TYPE_REAL;
    return leaf(routes->graph, OP_LOCAL, type, station * MET_KINDS + met);
}

/* A free time may be infinite, but nothing that happens then is ever counted. */
Interval range_on_route(const void *routes, Expr leaf) {
    if (leaf->op == OP_LOCAL) return between(0, LATEST_TIME);
    return model_leaf_range(((const Routes *)routes)->model, leaf);
}

Expr came_by(const Routes *routes, size_t station, size_t first, size_t end) {
    Graph *graph = routes->graph;
    Expr way = met_leaf(routes, station, MET_WAY);
    Expr is_later =
        first ? negation(graph, less(graph, way, constant(graph, (double)first))) : graph->one;
    return both(graph, is_later, less(graph, way, constant(graph, (double)end)));
}

/* A time within rounding of a change is past it. No period begins at the horizon. */
static Expr period_at(const Routes *routes, const Period *period, Expr time) {
    Graph *graph = routes->graph;
    Expr horizon = routes->has_ties ? routes->model->horizon : NULL;
    bool is_even = true;
    double cycle = 0;
    for (size_t i = 0; i < period->count; i++) {
        is_even &= period->lengths[i] == period->lengths[0];
        cycle += period->lengths[i];
    }
    time = times(graph, time, constant(graph, 1 + TIME_ROUNDING));
    if (horizon)
        time = binary(graph, OP_MIN, time,
                      times(graph, horizon, constant(graph, 1 - 100 * TIME_ROUNDING)));
    Expr value = constant(graph, period->first);
    if (is_even) {
        Expr changes = unary(graph, OP_FLOOR, over(graph, time, constant(graph, *period->lengths)));
        return plus(graph, binary(graph, OP_MOD, changes, constant(graph, (double)period->count)),
                    value);
    }
    Expr in_cycle = binary(graph, OP_MOD, time, constant(graph, cycle));
    Exprs terms = {0};
    PUSH(graph->arena, terms, value);
    double end = 0;
    for (size_t i = 0; i + 1 < period->count; i++)
        PUSH(graph->arena, terms,
             at_most(graph, constant(graph, end += period->lengths[i]), in_cycle));
    return reduce(graph, OP_ADD, terms.at, terms.count);
}

typedef struct {
    Routes *routes;
    const Traveller *traveller;
} Viewpoint;

/* Rounding to decimals has no bounds of its own, and moves no value far. */
static Expr keep_range(Routes *routes, Expr e) {
    if (e && e->op == OP_DECIMAL) range_set(&routes->ranges, e, range_of(&routes->ranges, e->a));
    return e;
}

static Expr rule(Rewriter *rewriter, Expr e) {
    const Viewpoint *view = rewriter->data;
    const Traveller *traveller = view->traveller;
    if (e->op == OP_LOCAL) return traveller->locals[e->index];
    if (e->op == OP_NOW) return traveller->now;
    if (e->op == OP_PERIOD) {
        Expr value =
            period_at(view->routes, &view->routes->model->periods.at[e->index], traveller->now);
        range_set(&view->routes->ranges, value, range_of(&view->routes->ranges, e));
        return value;
    }
    if (!view->routes->has_ties) return NULL;
    return keep_range(view->routes, rule_for_ties(rewriter, traveller->now, e));
}

Expr seen_by(const Routes *routes, const Traveller *traveller, Expr e) {
    Arena *scratch = arena_child(routes->arena);
    Rewriter rewriter =
        rewriter_new(scratch, routes->graph, rule, &(Viewpoint){(Routes *)routes, traveller});
    e = rewrite(&rewriter, e);
    arena_free(scratch);
    return e;
}

Expr end_for(Routes *routes, const Traveller *traveller, Expr length, bool is_continuous) {
    Graph *graph = routes->graph;
    Expr now = traveller->now, end = plus(graph, now, length);
    if (end == now) return now;
    Interval range = range_of(&routes->ranges, end);
    if (routes->has_ties) end = tied_end(graph, now, length, is_continuous);
    /* A length that is computed from an infinite time may be undefined. */
    if (length->uses & USES_JOB) end = binary(graph, OP_MIN, end, constant(graph, INFINITY));
    range_set(&routes->ranges, end, range);
    return end;
}

Expr blend(Graph *graph, Expr selector, Expr a, Expr b) {
    if (a == b) return a;
    /* What the host could compute is left whole. */
    bool is_of_lanes = a->uses & b->uses & USES_JOB && !is_whole(a) && !is_whole(b);
    bool is_alike =
        is_of_lanes && a->op == b->op && is_computed(a) && a->table == b->table && a->c == b->c;
    if (is_alike && a->a == b->a)
        return rebuild(graph, a, a->a, blend(graph, selector, a->b, b->b), a->c);
    if (is_alike && a->b == b->b)
        return rebuild(graph, a, blend(graph, selector, a->a, b->a), a->b, a->c);
    return choice(graph, selector, a, b);
}

static bool is_among(Exprs list, Expr e) {
    EACH (each, list)
        if (*each == e) return true;
    return false;
}

/* The conjunction of those of `parts` that are among the others, or of those that are not. */
static Expr conjunction(Graph *graph, Exprs parts, Exprs others, bool among) {
    Expr all = graph->one;
    EACH (part, parts)
        if (is_among(others, *part) == among) all = both(graph, all, *part);
    return all;
}

Expr travellers_join(const Routes *routes, Traveller *into, const Traveller *more, size_t locals) {
    Graph *graph = routes->graph;
    if (!into->when) {
        *into = *more;
        return graph->one;
    }
    Exprs old_parts = {0}, new_parts = {0};
    flatten(routes->arena, into->when, OP_AND, &old_parts);
    flatten(routes->arena, more->when, OP_AND, &new_parts);
    Expr is_new = conjunction(graph, new_parts, old_parts, false);
    Expr is_old = conjunction(graph, old_parts, new_parts, false);
    into->when =
        both(graph, conjunction(graph, old_parts, new_parts, true), either(graph, is_old, is_new));
    into->now = blend(graph, is_new, more->now, into->now);
    into->rank = blend(graph, is_new, more->rank, into->rank);
    if (into->position != more->position) into->position = NULL;
    Expr *joined = NEW(routes->arena, Expr, locals);
    for (size_t i = 0; i < locals; i++)
        joined[i] = blend(graph, is_new, more->locals[i], into->locals[i]);
    into->locals = joined;
    into->ties = ties_joined(into->ties, more->ties, false);
    into->has_just_left &= more->has_just_left;
    return is_new;
}
