/* The distributions. Each is an expression over uniform, exponential and normal leaves, so that
 * every method and back end runs it without knowing it. */
#include <math.h>
#include <string.h>

#include "base/limits.h"
#include "model/operators.h"
#include "parse/des/law.h"

static Expr fresh(Builder *builder, Op op, Place place) {
    if (*builder->context.draws >= LIMIT_DRAWS)
        fail_at(builder->arena, place, "this body draws over the limit of %d random numbers",
                LIMIT_DRAWS);
    return leaf(builder->graph, op, TYPE_REAL, (*builder->context.draws)++);
}

Expr variate(Call *call, Op op) { return fresh(call->builder, op, call->node->place); }

void insist(Call *call, size_t i, Expr holds, Expr value, const char *rule) {
    const char *text = format(call->builder->arena, "'%s' of %s() must be %s, but is",
                              call->law->parameters[i], call->law->name, rule);
    add_check(call->builder, (Check){negation(call->graph, holds), node_start(call->given[i]), text,
                                     .value = value});
}

static Expr checked_size(Call *call, size_t i, Expr value, bool may_be_zero) {
    Graph *graph = call->graph;
    Expr above = binary(graph, may_be_zero ? OP_AT_MOST : OP_LESS, graph->zero, value);
    insist(call, i, both(graph, above, less(graph, value, constant(graph, INFINITY))), value,
           may_be_zero ? "finite and at least 0" : "finite and above 0");
    return value;
}

Expr value_of(Call *call, size_t i) { return build_value(call->builder, call->given[i]); }
static Expr positive(Call *call, size_t i) {
    return checked_size(call, i, value_of(call, i), false);
}
Expr not_negative(Call *call, size_t i) { return checked_size(call, i, value_of(call, i), true); }
Expr least_value(Call *call, size_t i) {
    return call->is_lifetime ? not_negative(call, i) : value_of(call, i);
}

static Expr at_least(Call *call, size_t i, Expr low, const char *rule) {
    Expr value = value_of(call, i);
    insist(call, i, at_most(call->graph, low, value), value, rule);
    return value;
}

static void add_branch(Call *call, Expr weight, Expr stages, Expr rate) {
    PUSH(call->builder->arena, call->result->branches, {weight, stages, rate});
}

static void note_family(Call *call, LawFamily family, Expr shape, Expr mean) {
    call->result->family = family;
    call->result->shape = shape;
    call->result->mean = mean;
}

Expr middle(Call *call, Expr value) {
    PUSH(call->builder->arena, call->result->middles, value);
    return value;
}

void note_spread(Call *call, Expr spread) {
    call->result->is_continuous =
        !uses_only(spread, USES_DESIGN) || range_of(&call->builder->ranges, spread).low > 0;
}

Exprs build_thresholds(Builder *builder, Exprs weights, Place place) {
    Graph *graph = builder->graph;
    Exprs reached = {0};
    Expr sum = graph->zero, u = fresh(builder, OP_UNIFORM, place);
    bool like_probabilities = true;
    EACH (weight, weights) {
        add_check(builder,
                  (Check){is_outside(builder, *weight, graph->zero, constant(graph, 1e308)), place,
                          "a weight must be finite and at least 0, but is", .value = *weight});
        like_probabilities &= is_constant(*weight) && (*weight)->value < 1;
        sum = plus(graph, sum, *weight);
        PUSH(builder->arena, reached, sum);
    }
    add_check(builder,
              (Check){equal(graph, sum, graph->zero), place, .before = "the weights are all 0"});
    if (like_probabilities && fabs(sum->value - 1) > 1e-6 && sum->value > 0 &&
        !is_value(builder->context.path, 0))
        warn_at(builder, place,
                format(builder->arena,
                       "these weights look like probabilities but sum to %.7g; they are scaled to "
                       "sum to 1",
                       sum->value));
    EACH (each, reached)
        *each = *each == sum ? graph->one : less(graph, u, over(graph, *each, sum));
    return reached;
}

Expr build_chance(Builder *builder, const Node *probability) {
    Graph *graph = builder->graph;
    Expr p = build_value(builder, probability);
    Place place = node_start(probability);
    add_check(builder, (Check){is_outside(builder, p, graph->zero, graph->one), place,
                               "the probability in chance() is", p, graph->zero, graph->one});
    /* The form of a threshold of `choose`, by which the methods know a choice. */
    return less(graph, fresh(builder, OP_UNIFORM, place), p);
}

static Expr first_reached(Graph *graph, const Expr *reached, const Expr *values, size_t count) {
    if (count == 1) return values[0];
    size_t half = count / 2;
    Expr early = first_reached(graph, reached, values, half);
    // NOLINTNEXTLINE(clang-analyzer-core.*): there is a threshold for each value
    return choice(graph, reached[half - 1], early,
                  first_reached(graph, reached + half, values + half, count - half));
}

/* One of the values in parameter 0, by the weights in parameter 1, or evenly without them. */
static Expr weighted(Call *call, Exprs *values, Exprs *weights) {
    Builder *builder = call->builder;
    *values = build_array(builder, call->given[0]);
    if (call->given[1]) *weights = build_array(builder, call->given[1]);
    else
        for (size_t i = 0; i < values->count; i++) PUSH(builder->arena, *weights, call->graph->one);
    if (!values->count || values->count != weights->count)
        fail_at(builder->arena, call->node->place,
                "%s() needs one weight for each of its %s, and has %zu for %zu", call->law->name,
                call->law->parameters[0], weights->count, values->count);
    return first_reached(call->graph, build_thresholds(builder, *weights, call->node->place).at,
                         values->at, values->count);
}

static Expr exponential(Call *call) {
    if (!call->given[0] == !call->given[1])
        fail_at(call->builder->arena, call->node->place,
                "exponential() takes either 'mean = ' or 'rate = '");
    Graph *graph = call->graph;
    Expr given = call->given[0] || !call->is_lifetime ? positive(call, !call->given[0])
                                                      : not_negative(call, 1);
    add_branch(call, graph->one, graph->one,
               call->given[0] ? over(graph, graph->one, given) : given);
    Expr mean = call->given[0] ? given : over(graph, graph->one, given);
    note_family(call, FAMILY_GAMMA, graph->one, mean);
    return times(graph, variate(call, OP_EXPONENTIAL), mean);
}

static Expr gamma_of(Call *call, Expr shape, Expr mean) {
    enum { MOST_SUMMED = 8 };
    Graph *graph = call->graph;
    if (is_whole(shape)) add_branch(call, graph->one, shape, over(graph, shape, mean));
    note_family(call, FAMILY_GAMMA, shape, middle(call, mean));
    Expr sum = graph->zero;
    if (is_constant(shape) && is_whole(shape) && shape->value <= MOST_SUMMED)
        for (int i = 0; i < shape->value; i++)
            sum = plus(graph, sum, variate(call, OP_EXPONENTIAL));
    else sum = binary(graph, OP_GAMMA, variate(call, OP_UNIFORM), shape);
    return times(graph, sum, over(graph, mean, shape));
}

static Expr erlang(Call *call) {
    Expr stages = checked_size(
        call, 0, build_integer(call->builder, call->given[0], "'k' of erlang()"), false);
    return gamma_of(call, stages, positive(call, 1));
}

static Expr gamma_law(Call *call) {
    Expr shape = positive(call, 0);
    return gamma_of(call, shape, positive(call, 1));
}

static Expr hyperexponential(Call *call) {
    Exprs means = {0}, weights = {0};
    Expr mean = weighted(call, &means, &weights);
    for (size_t i = 0; i < means.count; i++)
        add_branch(call, weights.at[i], call->graph->one,
                   over(call->graph, call->graph->one, checked_size(call, 0, means.at[i], false)));
    return times(call->graph, variate(call, OP_EXPONENTIAL), mean);
}

static Expr deterministic(Call *call) { return middle(call, least_value(call, 0)); }

static Expr uniform(Call *call) {
    Expr low = middle(call, least_value(call, 0));
    Expr high = middle(call, at_least(call, 1, low, "at least 'min'"));
    note_spread(call, minus(call->graph, high, low));
    return plus(call->graph, low,
                times(call->graph, variate(call, OP_UNIFORM), minus(call->graph, high, low)));
}

static Expr triangular(Call *call) {
    Graph *graph = call->graph;
    Expr low = middle(call, least_value(call, 0));
    Expr mode = middle(call, at_least(call, 1, low, "at least 'min'"));
    Expr high = middle(call, at_least(call, 2, mode, "at least 'mode'"));
    Expr u = variate(call, OP_UNIFORM), width = minus(graph, high, low),
         rise = minus(graph, mode, low);
    note_spread(call, width);
    Expr left = unary(graph, OP_SQRT, times(graph, u, times(graph, width, rise)));
    Expr right = unary(
        graph, OP_SQRT,
        times(graph, minus(graph, graph->one, u), times(graph, width, minus(graph, high, mode))));
    return choice(graph, less(graph, times(graph, u, width), rise), plus(graph, low, left),
                  minus(graph, high, right));
}

static Expr lognormal(Call *call) {
    Graph *graph = call->graph;
    Expr mean = middle(call, positive(call, 0)), spread = over(graph, not_negative(call, 1), mean);
    note_spread(call, spread);
    note_family(call, FAMILY_LOGNORMAL, spread, mean);
    Expr variance = unary(graph, OP_LOG, plus(graph, graph->one, times(graph, spread, spread)));
    Expr normal = times(graph, variate(call, OP_NORMAL), unary(graph, OP_SQRT, variance));
    return times(
        graph,
        unary(graph, OP_EXP, minus(graph, normal, times(graph, variance, constant(graph, 0.5)))),
        mean);
}

static Expr weibull(Call *call) {
    Graph *graph = call->graph;
    Expr shape = positive(call, 0), logarithm = unary(graph, OP_LOG, variate(call, OP_EXPONENTIAL));
    Expr scale = positive(call, 1);
    note_family(call, FAMILY_WEIBULL, shape, scale);
    return times(graph, unary(graph, OP_EXP, over(graph, logarithm, shape)), scale);
}

static Expr poisson(Call *call) {
    Graph *graph = call->graph;
    Expr mean = middle(call, value_of(call, 0));
    Expr outside =
        is_outside(call->builder, mean, graph->zero, constant(graph, LARGEST_POISSON_MEAN));
    insist(call, 0, negation(graph, outside), mean, "from 0 to 1e9");
    return binary(graph, OP_POISSON, variate(call, OP_UNIFORM), mean);
}

/* The first one's part of the sum of two gamma variates. */
static Expr beta(Call *call) {
    Graph *graph = call->graph;
    Expr a = positive(call, 0), b = positive(call, 1);
    middle(call, over(graph, a, plus(graph, a, b)));
    Expr first = binary(graph, OP_GAMMA_LOG, variate(call, OP_UNIFORM), a);
    Expr second = binary(graph, OP_GAMMA_LOG, variate(call, OP_UNIFORM), b);
    return binary(graph, OP_PROPORTION, first, second);
}

static Expr discrete(Call *call) {
    Exprs values = {0}, weights = {0};
    Expr value = weighted(call, &values, &weights);
    if (call->is_lifetime)
        EACH (each, values) checked_size(call, 0, *each, true);
    return value;
}

static const Law LAWS[] = {
    {"exponential", {"mean", "rate"}, 0, exponential, true},
    {"erlang", {"k", "mean"}, 2, erlang, true},
    {"hyperexponential", {"means", "weights"}, 2, hyperexponential, true},
    {"deterministic", {"value"}, 1, deterministic},
    {"uniform", {"min", "max"}, 2, uniform},
    {"triangular", {"min", "mode", "max"}, 3, triangular},
    {"normal", {"mean", "sd", "min", "max"}, 2, normal_law},
    {"lognormal", {"mean", "sd"}, 2, lognormal},
    {"gamma", {"shape", "mean"}, 2, gamma_law, true},
    {"weibull", {"shape", "scale"}, 2, weibull, true},
    {"beta", {"a", "b"}, 2, beta, true},
    {"poisson", {"mean"}, 1, poisson},
    {"discrete", {"values", "weights"}, 1, discrete},
    {"empirical", {COLUMN_PARAMETERS}, 1, empirical_law},
    {"trace", {COLUMN_PARAMETERS}, 1, trace_law},
    {"timestamps",
     {"file", "column", "unit", "format", "dates", "date", "order", "start", "sheet"},
     2,
     timestamps_law},
};

static const Law *find_law(Builder *builder, const Node *node) {
    if (node->kind != NODE_CALL)
        fail_at(
            builder->arena, node_start(node),
            "expected a distribution, such as exponential(mean = 2) or deterministic(value = 2)");
    Suggestion suggestion = {.word = node->text};
    for (size_t i = 0; i < LENGTH(LAWS); i++) {
        if (!strcmp(LAWS[i].name, node->text)) return &LAWS[i];
        suggestion_consider(&suggestion, LAWS[i].name);
    }
    fail_at(builder->arena, node->place, "there is no distribution '%s'%s", node->text,
            suggestion_text(builder->arena, &suggestion));
}

void match_arguments(Call *call) {
    Arena *arena = call->builder->arena;
    const Law *law = call->law;
    size_t count = 0;
    Text names = text_new(arena);
    for (; count < MOST_PARAMETERS && law->parameters[count]; count++)
        text_print(&names, "%s'%s = '", count ? ", " : "", law->parameters[count]);
    EACH (item, call->node->items) {
        const Node *argument = *item;
        if (argument->kind != NODE_NAMED)
            fail_at(arena, node_start(argument), "%s() names its arguments: %s", law->name,
                    names.at);
        size_t i = 0;
        while (i < count && strcmp(law->parameters[i], argument->text) != 0) i++;
        if (i == count)
            fail_at(arena, argument->place, "%s() has no argument '%s'; it takes %s", law->name,
                    argument->text, names.at);
        if (call->given[i]) fail_at(arena, argument->place, "'%s' is given twice", argument->text);
        call->given[i] = argument->a;
    }
    for (size_t i = 0; i < law->required; i++)
        if (!call->given[i])
            fail_at(arena, call->node->place, "%s() needs '%s = '", law->name, law->parameters[i]);
}

static void build_law(Builder *builder, const Node *node, Lifetime *result, bool is_lifetime) {
    Call call = {builder, builder->graph, node, find_law(builder, node), {0}, result, is_lifetime};
    match_arguments(&call);
    result->law = call.law->name;
    result->is_continuous = call.law->is_continuous;
    result->value = call.law->build(&call);
}

Expr build_draw(Builder *builder, const Node *node) {
    Lifetime drawn = {0};
    build_law(builder, node, &drawn, false);
    return drawn.value;
}

const Lifetime *build_lifetime(Builder *builder, const Node *node) {
    Lifetime *lifetime = NEW(builder->arena, Lifetime, 1);
    Context context = builder->context;
    context.where = "a lifetime";
    context.checks = &lifetime->checks;
    context.draws = &lifetime->draws;
    enter_context(builder, context);
    build_law(builder, node, lifetime, true);
    return lifetime;
}

static bool is_law(const Node *node) {
    if (node->kind != NODE_CALL) return false;
    for (size_t i = 0; i < LENGTH(LAWS); i++)
        if (!strcmp(LAWS[i].name, node->text)) return true;
    return node->items.count && node->items.at[0]->kind == NODE_NAMED;
}

Lifetime *build_time(Builder *builder, const Node *node, const char *word) {
    Graph *graph = builder->graph;
    Lifetime *time = NEW(builder->arena, Lifetime, 1);
    bool is_draw = node->kind == NODE_CALL && !strcmp(node->text, "draw") && node->items.count == 1;
    if (is_draw || (is_law(node) && !is_cell(builder, node))) {
        build_law(builder, is_draw ? node->items.at[0] : node, time, true);
        if (time->kind == LIFETIME_TIMESTAMPS)
            fail_at(
                builder->arena, node->place,
                "timestamps() says when jobs arrive, so it goes after the word 'after'; trace() "
                "replays lengths of time");
        return time;
    }
    time->law = "deterministic";
    time->value = build_value(builder, node);
    if (!(time->value->uses & USES_TICK)) PUSH(builder->arena, time->middles, time->value);
    add_check(
        builder,
        (Check){negation(graph, at_most(graph, graph->zero, time->value)), node_start(node),
                format(builder->arena, "the time after '%s' must be at least 0, but is", word),
                .value = time->value});
    return time;
}
