/* The built-in functions, reductions and measure terms. */
#include <math.h>
#include <string.h>

#include "base/limits.h"
#include "parse/des/jobs/jobs.h"

typedef struct Function Function;

struct Function {
    const char *name;
    size_t arguments; /* 0 if it takes any number */
    Expr (*build)(Builder *, const Function *, const Node *);
    Op op;
};

static Expr argument(Builder *builder, const Node *call, size_t i) {
    return build_value(builder, call->items.at[i]);
}

static Expr elementary(Builder *builder, const Function *function, const Node *call) {
    return unary(builder->graph, function->op, argument(builder, call, 0));
}

static Expr absolute(Builder *builder, const Function *function, const Node *call) {
    Expr a = argument(builder, call, 0);
    return binary(builder->graph, function->op, a, minus(builder->graph, builder->graph->zero, a));
}

/* An integer is never undefined, so whatever makes one from a real number is checked. */
static void check_finite(Builder *builder, Expr value, const Node *call) {
    if (is_whole(value) || (value->uses & USES_TOTAL)) return;
    Graph *graph = builder->graph;
    add_check(builder,
              (Check){is_outside(builder, value, constant(graph, -1e308), constant(graph, 1e308)),
                      call->place,
                      format(builder->arena, "%s() is given a value that is", call->text),
                      .value = value});
}

static Expr rounded(Builder *builder, const Function *function, const Node *call) {
    Graph *graph = builder->graph;
    Expr a = argument(builder, call, 0);
    check_finite(builder, a, call);
    if (is_whole(a)) return a;
    bool up = function->op == OP_SUBTRACT;
    Expr result = a->op == OP_DIVIDE && is_whole(a->a) && is_whole(a->b)
                      ? binary(graph, OP_DIV, up ? minus(graph, graph->zero, a->a) : a->a, a->b)
                      : unary(graph, OP_FLOOR, up ? minus(graph, graph->zero, a) : a);
    return up ? minus(graph, graph->zero, result) : result;
}

/* Not floor(x + 0.5), whose sum is rounded up to 1 for the double just below 0.5. */
static Expr nearest(Builder *builder, const Function *function, const Node *call) {
    Graph *graph = builder->graph;
    Expr a = argument(builder, call, 0), two = constant(graph, 2);
    check_finite(builder, a, call);
    if (is_whole(a)) return a;
    if (a->op == OP_DIVIDE && is_whole(a->a) && is_whole(a->b))
        return binary(graph, OP_DIV, plus(graph, times(graph, a->a, two), a->b),
                      times(graph, a->b, two));
    Expr below = unary(graph, function->op, a);
    return plus(graph, below, at_most(graph, constant(graph, 0.5), minus(graph, a, below)));
}

static Expr division(Builder *builder, const Function *function, const Node *call) {
    Expr a = argument(builder, call, 0), b = argument(builder, call, 1);
    check_finite(builder, a, call);
    check_finite(builder, b, call);
    add_check(builder,
              (Check){equal(builder->graph, b, builder->graph->zero), call->place,
                      .before = format(builder->arena, "%s() divides by 0", function->name)});
    return binary(builder->graph, function->op, a, b);
}

static Expr power(Builder *builder, const Function *function, const Node *call) {
    Graph *graph = builder->graph;
    Expr a = argument(builder, call, 0), b = argument(builder, call, 1);
    if (!is_constant(a) && is_constant(b) && is_whole(b) && b->value >= 1 && b->value <= 8) {
        Expr factors[] = {a, a, a, a, a, a, a, a};
        return reduce(graph, OP_MULTIPLY, factors, (size_t)b->value);
    }
    Expr result = binary(graph, function->op, a, b);
    bool whole = is_whole(a) && is_whole(b) && range_of(&builder->ranges, b).low >= 0;
    return whole ? unary(graph, OP_FLOOR, result) : result;
}

static Expr length(Builder *builder, const Function *function, const Node *call) {
    (void)function;
    return constant(builder->graph, (double)array_length(builder, call->items.at[0]));
}

/* What changes nothing in a reduction. */
static Expr identity(Builder *builder, Op op) {
    return constant(builder->graph, op == OP_MIN   ? INFINITY
                                    : op == OP_MAX ? -INFINITY
                                                   : op == OP_AND);
}

static Expr combine(Builder *builder, const Function *function, Exprs items, Place place) {
    Graph *graph = builder->graph;
    if (function->op == OP_AND || function->op == OP_OR)
        EACH (item, items) *item = truth(graph, *item);
    if (items.count) return reduce(graph, function->op, items.at, items.count);
    if (function->op != OP_MIN && function->op != OP_MAX) return identity(builder, function->op);
    add_check(builder,
              (Check){graph->one, place,
                      .before = format(builder->arena, "%s() has no values", function->name)});
    return graph->zero;
}

static Expr reduction(Builder *builder, const Function *function, const Node *call) {
    if (!call->items.count)
        fail_at(builder->arena, call->place, "%s() needs an array, a range or values", call->text);
    Exprs items = {0};
    EACH (node, call->items) {
        if (!is_array(builder, *node)) {
            PUSH(builder->arena, items, build_value(builder, *node));
            continue;
        }
        Exprs elements = build_elements(builder, *node).items;
        EACH (element, elements) PUSH(builder->arena, items, *element);
    }
    return combine(builder, function, items, call->place);
}

/* A term of argmin or argmax, which takes part only where `present` holds. */
typedef struct {
    Expr index, value, present;
} Contender;

typedef LIST(Contender) Contenders;

static void add_contender(Builder *builder, Contenders *all, const Node *call, Contender next) {
    Graph *graph = builder->graph;
    if (!is_whole(next.value) && !(next.value->uses & USES_TOTAL)) {
        Expr undefined = negation(graph, equal(graph, next.value, next.value));
        add_check(builder,
                  (Check){both(graph, next.present, undefined), call->place,
                          .before = format(builder->arena,
                                           "%s() is given a value that is undefined", call->text)});
    }
    PUSH(builder->arena, *all, next);
}

/* A knockout, in which the later half must be strictly better to win. */
static Contender winner(Graph *graph, Op op, const Contender *all, size_t count) {
    if (count == 1) return all[0];
    size_t half = (count + 1) / 2;
    Contender early = winner(graph, op, all, half),
              late = winner(graph, op, all + half, count - half);
    Expr better =
        op == OP_MIN ? less(graph, late.value, early.value) : less(graph, early.value, late.value);
    Expr wins = both(graph, late.present, either(graph, negation(graph, early.present), better));
    Expr value = is_value(both(graph, early.present, late.present), 1)
                     ? binary(graph, op, early.value, late.value)
                     : choice(graph, wins, late.value, early.value);
    Expr index = choice(graph, wins, late.index, early.index);
    return (Contender){index, value, either(graph, early.present, late.present)};
}

static Expr winning_index(Builder *builder, const Function *function, Contenders all, Place place) {
    if (!all.count) return combine(builder, function, (Exprs){0}, place);
    return winner(builder->graph, function->op, all.at, all.count).index;
}

static Expr best_index(Builder *builder, const Function *function, const Node *call) {
    Graph *graph = builder->graph;
    Elements array = build_elements(builder, call->items.at[0]);
    if (array.has_rows)
        fail_at(builder->arena, call->place,
                "%s() gives one index, and this array has two; give it a row", call->text);
    Contenders all = {0};
    for (size_t i = 0; i < array.items.count; i++) {
        Expr index = constant(graph, array.extents[0].base + (double)i);
        add_contender(builder, &all, call, (Contender){index, array.items.at[i], graph->one});
    }
    return winning_index(builder, function, all, call->place);
}

/* The total that `key` identifies; `*fresh` says whether it is new. */
static Expr total_for(Builder *builder, Total wanted, const size_t key[3], bool *fresh) {
    MapValue *known = map_put(&builder->totals, key, 3 * sizeof *key);
    *fresh = !known->index;
    if (*fresh) {
        known->index = builder->model->totals.count;
        PUSH(builder->arena, builder->model->totals, wanted);
    }
    return leaf(builder->graph, OP_TOTAL, TYPE_REAL, known->index);
}

static Expr firings_of(Builder *builder, Span span, const void *unused) {
    (void)unused;
    bool fresh;
    size_t first = span.symbol->first + span.first;
    Total wanted = {TOTAL_FIRINGS, format(builder->arena, "count(%s)", span.name), NULL};
    Expr result = total_for(builder, wanted, (size_t[]){TOTAL_FIRINGS, first, span.count}, &fresh);
    for (size_t i = first; fresh && i < first + span.count; i++)
        PUSH(builder->arena, builder->model->events.at[i].effect.statements,
             statement_add(result->index, builder->graph->one, builder->graph->one));
    return result;
}

static Expr count(Builder *builder, const Function *function, const Node *call) {
    need(builder, USES_TOTAL, call->place, function->name, "a measure term");
    const Node *node = call->items.at[0], *name = name_in(node);
    const Symbol *event = name->kind == NODE_NAME ? find_counted(builder, name->text) : NULL;
    if (!event || event->kind != SYMBOL_EVENT) return build_tally_count(builder, node);
    if (node != name && !event->is_array)
        fail_at(builder->arena, node->place, "event '%s' has no index", event->name);
    return build_over_span(builder, event, node, firings_of, NULL);
}

static Expr statistic(Builder *builder, const Function *function, const Node *call) {
    need(builder, USES_TOTAL, call->place, function->name, "a measure term");
    return build_statistic(builder, call);
}

static Expr state_term(Builder *builder, const Function *function, const Node *call) {
    need(builder, USES_TOTAL, call->place, function->name, "a measure term");
    Graph *graph = builder->graph;
    bool is_average = function->op == OP_DIVIDE, fresh;
    Context inner = builder->context;
    inner.where = is_average ? "average()" : "final()";
    inner.allowed = USES_SETTING | USES_STATE;
    if (!uses_only(inner.path, USES_DESIGN)) inner.path = graph->one;
    Expr of;
    if (is_average) {
        inner.checks = &builder->model->invariants;
        Context outer = enter_context(builder, inner);
        of = argument(builder, call, 0);
        enter_context(builder, outer);
    } else {
        of = build_or_undefined(builder, call->items.at[0], inner);
    }
    if (uses_only(of, USES_DESIGN)) return of;
    const Node *node = call->items.at[0];
    const char *name = node->kind == NODE_NAME ? node->text : "...";
    if (node->kind == NODE_MEMBER && of->op == OP_STATE)
        name = builder->model->states.at[of->index].name;
    Total wanted = {is_average ? TOTAL_INTEGRAL : TOTAL_FINAL,
                    format(builder->arena, "%s(%s)", function->name, name), of,
                    .place = call->place};
    Expr result = total_for(builder, wanted, (size_t[]){wanted.kind, of->id, 0}, &fresh);
    return is_average ? over(graph, result, leaf(graph, OP_TOTAL, TYPE_REAL, 0)) : result;
}

static Expr draw(Builder *builder, const Function *function, const Node *call) {
    need(builder, USES_DRAW, call->place, function->name, "a random number");
    return build_draw(builder, call->items.at[0]);
}

static Expr chance(Builder *builder, const Function *function, const Node *call) {
    need(builder, USES_DRAW, call->place, function->name, "a random choice");
    return build_chance(builder, call->items.at[0]);
}

/* Where an array may stand, build_elements takes the call before it comes here. */
static Expr column(Builder *builder, const Function *function, const Node *call) {
    fail_at(builder->arena, call->place, "expected a number here, and %s() gives an array",
            function->name);
}

static const Function FUNCTIONS[] = {
    {"div", 2, division, OP_DIV},          {"mod", 2, division, OP_MOD},
    {"abs", 1, absolute, OP_MAX},          {"floor", 1, rounded, OP_FLOOR},
    {"ceil", 1, rounded, OP_SUBTRACT},     {"pow", 2, power, OP_POW},
    {"exp", 1, elementary, OP_EXP},        {"log", 1, elementary, OP_LOG},
    {"sqrt", 1, elementary, OP_SQRT},      {"len", 1, length, OP_CONSTANT},
    {"sum", 0, reduction, OP_ADD},         {"min", 0, reduction, OP_MIN},
    {"max", 0, reduction, OP_MAX},         {"any", 0, reduction, OP_OR},
    {"all", 0, reduction, OP_AND},         {"count", 1, count, OP_TOTAL},
    {"average", 1, state_term, OP_DIVIDE}, {"final", 1, state_term, OP_TOTAL},
    {"draw", 1, draw, OP_UNIFORM},         {"chance", 1, chance, OP_UNIFORM},
    {"round", 1, nearest, OP_FLOOR},       {"column", 0, column, OP_TABLE},
    {"argmin", 1, best_index, OP_MIN},     {"argmax", 1, best_index, OP_MAX},
    {"mean", 1, statistic, OP_TOTAL},      {"sd", 1, statistic, OP_TOTAL},
    {"share", 1, statistic, OP_TOTAL},     {"quantile", 2, statistic, OP_TOTAL},
};

static const Function *find_function(Builder *builder, const Node *call) {
    Suggestion suggestion = {.word = call->text};
    for (size_t i = 0; i < LENGTH(FUNCTIONS); i++) {
        if (!strcmp(FUNCTIONS[i].name, call->text)) return &FUNCTIONS[i];
        suggestion_consider(&suggestion, FUNCTIONS[i].name);
    }
    if (call->items.count && call->items.at[0]->kind == NODE_NAMED)
        fail_at(builder->arena, call->place,
                "a distribution stands by itself after 'after', 'hold', 'for' or 'patience', or "
                "goes inside draw()");
    if (find_symbol(builder, call->text))
        fail_at(builder->arena, call->place, "'%s' is not a function; an index goes in [ ]",
                call->text);
    fail_at(builder->arena, call->place, "there is no function '%s'%s", call->text,
            suggestion_text(builder->arena, &suggestion));
}

Expr build_call(Builder *builder, const Node *node) {
    const Function *function = find_function(builder, node);
    if (function->arguments && node->items.count != function->arguments)
        fail_at(builder->arena, node->place, "%s() takes %zu argument%s, not %zu", node->text,
                function->arguments, function->arguments == 1 ? "" : "s", node->items.count);
    return function->build(builder, function, node);
}

/* Bounds that vary are unrolled over all that they can be, with the terms outside them left out. */
Expr build_reduction(Builder *builder, const Node *node) {
    Graph *graph = builder->graph;
    const Function *function = find_function(builder, node);
    bool gives_index = function->build == best_index;
    if (function->build != reduction && !gives_index)
        fail_at(builder->arena, node->place,
                "only sum, min, max, argmin, argmax, any and all take a range");
    Expr low = build_integer(builder, node->a->a, "a bound"),
         high = build_integer(builder, node->a->b, "a bound");
    double first = range_of(&builder->ranges, low).low,
           count = range_of(&builder->ranges, high).high - first + 1;
    if (!(count <= LIMIT_ARRAY))
        fail_at(builder->arena, node->a->place, "this range may have over %s values",
                show_count(builder->arena, LIMIT_ARRAY));
    bool extreme = function->op == OP_MIN || function->op == OP_MAX;
    Exprs items = {0};
    Contenders contenders = {0};
    size_t local = builder->locals.count;
    PUSH(builder->arena, builder->locals, {node->a->text, low, false});
    if (count < 1) build_under(builder, graph->zero, node->b);
    for (size_t i = 0, steps = builder->steps; (double)i < count; i++) {
        forecast_steps(builder, node->place, steps, i, count);
        Expr index = builder->locals.at[local].value = constant(graph, first + (double)i);
        bool is_fixed = is_constant(low) && is_constant(high);
        Expr inside =
            is_fixed ? graph->one : negation(graph, is_outside(builder, index, low, high));
        Expr item = build_under(builder, inside, node->b);
        if (gives_index) {
            add_contender(builder, &contenders, node, (Contender){index, item, inside});
            continue;
        }
        /* Far enough to change no integer's extreme, and still an integer. */
        Expr neutral = extreme && is_whole(item)
                           ? constant(graph, function->op == OP_MIN ? 0x1p52 : -0x1p52)
                           : identity(builder, function->op);
        PUSH(builder->arena, items, choice(graph, inside, item, neutral));
    }
    builder->locals.count = local;
    if (extreme && count >= 1)
        add_check(builder,
                  (Check){less(graph, high, low), node->place,
                          .before = format(builder->arena, "%s() has no values", function->name)});
    return gives_index ? winning_index(builder, function, contenders, node->place)
                       : combine(builder, function, items, node->place);
}
