/* Builds the model form from a list of declarations. */
#include <math.h>
#include <string.h>

#include "base/limits.h"
#include "parse/des/jobs/jobs.h"

static void declare_require(Builder *builder, const Declaration *declaration) {
    enter_design_context(builder, "'require'");
    PUSH(builder->arena, builder->model->requirements,
         {build_condition(builder, declaration->value), declaration->place});
}

static Expr state_bound(Builder *builder, const Node *node, Expr value) {
    Graph *graph = builder->graph;
    if (is_constant(value) && isinf(value->value))
        return constant(graph, copysign(LIMIT_INTEGER, value->value));
    if (!is_whole(value))
        fail_at(
            builder->arena, node_start(node),
            "the bound of a state must be an integer; use floor(), or declare the state 'real'");
    Expr most = constant(graph, LIMIT_INTEGER), least = constant(graph, -LIMIT_INTEGER);
    add_check(builder, (Check){is_outside(builder, value, least, most), node_start(node),
                               "the bound of a state is", value, least, most});
    return value;
}

static void bound_state(Builder *builder, const Declaration *declaration, State *state) {
    const Node *range = declaration->domain;
    state->low = state_bound(builder, range->a, state->low);
    state->high = state_bound(builder, range->b, state->high);
    if (!state->start && is_value(state->low, -LIMIT_INTEGER))
        fail_at(builder->arena, declaration->place,
                "'%s' has no lower bound to start at; give it a value with '='", state->name);
    if (!state->start) state->start = state->low;
    Place place = node_start(declaration->value ? declaration->value : range);
    if (!is_whole(state->start))
        fail_at(builder->arena, place,
                "'%s' is an integer, and this is a real number; use div() or floor()", state->name);
    add_check(builder, (Check){is_outside(builder, state->start, state->low, state->high), place,
                               format(builder->arena, "'%s' starts at", state->name), state->start,
                               state->low, state->high});
    double low = fmax(range_of(&builder->ranges, state->low).low, -LIMIT_INTEGER);
    state->range =
        between(low, fmax(low, fmin(range_of(&builder->ranges, state->high).high, LIMIT_INTEGER)));
}

void expect_states(Builder *builder, size_t count, Place place) {
    if (builder->model->states.count + count > LIMIT_STATES)
        fail_at(builder->arena, place, "there are over the limit of %d states", LIMIT_STATES);
}

static void declare_state(Builder *builder, const Declaration *declaration) {
    Model *model = builder->model;
    Symbol *symbol = symbol_new(builder, SYMBOL_STATE, declaration);
    symbol->first = model->states.count;
    expect_states(builder, symbol->count, declaration->place);
    enter_design_context(builder, "the range or start of a state");
    Exprs starts = {0}, lows = {0}, highs = {0};
    for (size_t i = 0; i < symbol->count; i++) {
        enter_element(builder, symbol, i);
        const Node *range = declaration->domain;
        State state = {
            element_name(builder, symbol, i),
            leaf(builder->graph, OP_STATE, range ? TYPE_INTEGER : TYPE_REAL, model->states.count),
            .range = interval_of_anything()};
        if (range) state.low = value_for_element(builder, range->a, symbol, i, &lows);
        if (range) state.high = value_for_element(builder, range->b, symbol, i, &highs);
        if (declaration->value)
            state.start = value_for_element(builder, declaration->value, symbol, i, &starts);
        if (range) bound_state(builder, declaration, &state);
        else if (!state.start) state.start = builder->graph->zero;
        PUSH(builder->arena, model->states, state);
    }
    publish(builder, symbol);
}

static void declare_counter(Builder *builder, const Declaration *declaration) {
    Symbol *symbol = symbol_new(builder, SYMBOL_COUNTER, declaration);
    symbol->first = builder->model->totals.count;
    if (symbol->first + symbol->count > LIMIT_STATES)
        fail_at(builder->arena, declaration->place, "there are over the limit of %d counters",
                LIMIT_STATES);
    for (size_t i = 0; i < symbol->count; i++)
        PUSH(builder->arena, builder->model->totals,
             {TOTAL_COUNTER, element_name(builder, symbol, i), NULL});
    publish(builder, symbol);
}

static void declare_formula(Builder *builder, const Declaration *declaration) {
    Symbol *symbol = symbol_new(builder, SYMBOL_FORMULA, declaration);
    symbol->expansions = NEW(builder->arena, Expansion, symbol->count);
    Checks unused = {0};
    size_t draws = 0;
    enter_context(builder,
                  (Context){"a formula", ~0u, &unused, &draws, .path = builder->graph->zero});
    enter_element(builder, symbol, 0);
    build_value(builder, declaration->value); /* finds its errors even if it is never used */
    builder->context = (Context){0};
    publish(builder, symbol);
}

static void declare_period(Builder *builder, const Declaration *declaration) {
    Arena *arena = builder->arena;
    if (declaration->shape) fail_at(arena, declaration->place, "a period cannot be an array");
    Symbol *symbol = symbol_new(builder, SYMBOL_VALUE, declaration);
    enter_design_context(builder, "a period");
    double first = build_count(builder, declaration->domain->a, "the range of a period");
    double count =
        build_count(builder, declaration->domain->b, "the range of a period") - first + 1;
    if (count < 1 || count > LIMIT_ARRAY)
        fail_at(arena, node_start(declaration->domain), "a period needs between 1 and %s values",
                show_count(arena, LIMIT_ARRAY));
    Symbol shape = *symbol; /* of its lengths */
    shape.is_array = true;
    shape.count = shape.extents[0].count = (size_t)count;
    double *lengths = NEW(arena, double, shape.count);
    Exprs given = {0};
    for (size_t i = 0; i < shape.count; i++) {
        Expr length = value_for_element(builder, declaration->value, &shape, i, &given);
        if (!is_constant(length) || !(length->value > 0 && length->value < 1e300))
            fail_at(arena, node_start(declaration->value),
                    "the length of a period must be a finite constant above 0");
        lengths[i] = length->value;
    }
    symbol->values = NEW(arena, Expr, 1);
    symbol->values[0] =
        leaf(builder->graph, OP_PERIOD, TYPE_INTEGER, builder->model->periods.count);
    PUSH(arena, builder->model->periods,
         {symbol->name, first, lengths, shape.count, declaration->place});
    publish(builder, symbol);
}

static void declare_horizon(Builder *builder, const Declaration *declaration) {
    Graph *graph = builder->graph;
    if (builder->model->horizon)
        fail_at(builder->arena, declaration->place, "the model already has a horizon");
    enter_design_context(builder, "the horizon");
    Expr horizon = builder->model->horizon = build_value(builder, declaration->value);
    Expr valid = both(graph, less(graph, graph->zero, horizon),
                      less(graph, horizon, constant(graph, INFINITY)));
    add_check(builder, (Check){negation(graph, valid), node_start(declaration->value),
                               "the horizon must be finite and above 0, but is", .value = horizon});
}

static void declare_warmup(Builder *builder, const Declaration *declaration) {
    Model *model = builder->model;
    if (model->has_warmup)
        fail_at(builder->arena, declaration->place, "the model already has a warm-up");
    enter_design_context(builder, "the warm-up");
    model->has_warmup = true;
    model->warmup = build_constant(builder, declaration->value, "the warm-up");
    model->warmup_place = node_start(declaration->value);
    if (!(model->warmup >= 0 && model->warmup < INFINITY))
        fail_at(builder->arena, model->warmup_place,
                "the warm-up must be finite and at least 0, but is %s",
                show_number(builder->arena, model->warmup));
}

static void check_warmup_ends(Builder *builder) {
    const Model *model = builder->model;
    if (!model->has_warmup || !model->horizon) return;
    enter_design_context(builder, "the warm-up");
    Expr warmup = constant(builder->graph, model->warmup);
    add_check(builder,
              (Check){at_most(builder->graph, model->horizon, warmup), model->warmup_place,
                      "the warm-up is part of the horizon, so the horizon must be longer, but is",
                      .value = model->horizon});
}

static void declare_stop(Builder *builder, const Declaration *declaration) {
    Model *model = builder->model;
    Expr earlier = model->stop ? model->stop : builder->graph->zero;
    enter_state_context(builder, "'stop when'", &model->stop_checks,
                        negation(builder->graph, earlier));
    model->stop_place = declaration->place;
    model->stop = either(builder->graph, earlier, build_condition(builder, declaration->value));
}

static void declare_measure(Builder *builder, const Declaration *declaration) {
    Symbol *symbol = symbol_new(builder, SYMBOL_MEASURE, declaration);
    symbol->first = builder->model->measures.count;
    symbol->values = NEW(builder->arena, Expr, symbol->count);
    Context context = {"a measure", USES_DESIGN | USES_TOTAL, .path = builder->graph->one,
                       .certain = true};
    for (size_t i = 0; i < symbol->count; i++) {
        enter_element(builder, symbol, i);
        symbol->values[i] = build_or_undefined(builder, declaration->value, context);
        PUSH(builder->arena, builder->model->measures,
             {element_name(builder, symbol, i), symbol->values[i]});
    }
    publish(builder, symbol);
}

static size_t find_measure(Builder *builder, const Node *reference) {
    const Node *name = reference->kind == NODE_INDEX ? reference->a : reference;
    const Symbol *symbol = find_symbol(builder, name->text);
    if (!symbol) fail_undeclared(builder, name);
    if (symbol->kind != SYMBOL_MEASURE)
        fail_at(builder->arena, name->place, "'%s' is not a measure; declare one with 'measure'",
                name->text);
    if (symbol->is_array && reference->b) build_count(builder, reference->b, "this index");
    if (symbol->has_rows && reference->c) build_count(builder, reference->c, "this index");
    return symbol->first + (size_t)element_position(builder, symbol, reference)->value;
}

static bool names_measure(const Builder *builder, const Node *node) {
    if (node->kind == NODE_INDEX) node = node->a;
    const Symbol *symbol = node->kind == NODE_NAME ? find_symbol(builder, node->text) : NULL;
    return symbol && symbol->kind == SYMBOL_MEASURE;
}

static void add_limits(Builder *builder, const Node *node) {
    for (; node->kind == NODE_BINARY && !strcmp(node->text, "and"); node = node->a)
        add_limits(builder, node->b);
    bool compares = node->kind == NODE_BINARY && (node->text[0] == '<' || node->text[0] == '>');
    bool swapped = compares && !names_measure(builder, node->a) && names_measure(builder, node->b);
    const Node *limited = swapped ? node->b : node->a,
               *name = compares && limited->kind == NODE_INDEX ? limited->a : limited;
    if (!compares || name->kind != NODE_NAME)
        fail_at(builder->arena, node_start(node),
                "a limit compares a measure with a number, as in 'wait <= 0.1'");
    Limit limit = {find_measure(builder, limited), (node->text[0] == '<') != swapped,
                   !node->text[1], NULL};
    limit.bound = build_value(builder, swapped ? node->a : node->b);
    PUSH(builder->arena, builder->model->limits, limit);
}

static void declare_objective(Builder *builder, const Declaration *declaration) {
    Model *model = builder->model;
    if (model->has_objective)
        fail_at(builder->arena, declaration->place, "the model already has an objective");
    enter_design_context(builder, "a limit's bound");
    model->has_objective = true;
    model->maximize = declaration->maximize;
    Node name = {NODE_NAME, declaration->place, .text = declaration->name};
    Node element = {NODE_INDEX, name.place, .a = &name, .b = declaration->shape,
                    .c = declaration->row_shape};
    model->objective = find_measure(builder, declaration->shape ? &element : &name);
    EACH (limit, declaration->value->items) add_limits(builder, *limit);
}

typedef struct {
    Builder *builder;
    const Declaration *declaration;
} Declarer;

static void declare(void *data) {
    static void (*const handlers[])(Builder *, const Declaration *) = {
        [DECLARE_CONST] = declare_const,       [DECLARE_DESIGN] = declare_design,
        [DECLARE_REQUIRE] = declare_require,   [DECLARE_STATE] = declare_state,
        [DECLARE_COUNTER] = declare_counter,   [DECLARE_FORMULA] = declare_formula,
        [DECLARE_EVENT] = declare_event,       [DECLARE_PERIOD] = declare_period,
        [DECLARE_HORIZON] = declare_horizon,   [DECLARE_STOP] = declare_stop,
        [DECLARE_MEASURE] = declare_measure,   [DECLARE_OBJECTIVE] = declare_objective,
        [DECLARE_RESOURCE] = declare_resource, [DECLARE_PROCESS] = declare_process,
        [DECLARE_TALLY] = declare_tally,       [DECLARE_WARMUP] = declare_warmup,
    };
    const Declarer *at = data;
    at->builder->locals.count = 0;
    handlers[at->declaration->kind](at->builder, at->declaration);
}

/* Stops early once the hindsight has grown. */
static void declare_all(Builder *builder) {
    Arena *arena = builder->arena;
    EACH (declaration, builder->declarations) {
        if (attempt(arena, declare, &(Declarer){builder, declaration})) continue;
        const Failure *failure = arena_failure(arena);
        if (builder->hindsight->has_grown) return;
        if (failure->status == STDCLOCK_LIMIT)
            fail_at(arena, declaration->place, "%s", failure->message);
        fail_again(arena);
    }
}

Model *build_model(Arena *arena, const Source *source, Declarations declarations,
                   Settings *settings) {
    enum { MOST_BUILDS = 64 };
    Hindsight hindsight = {map_new(arena), map_new(arena), map_new(arena_child(arena))};
    Builder *builder;
    int builds = 0;
    do {
        if (builds++ == MOST_BUILDS)
            fail(arena, STDCLOCK_LIMIT,
                 "%s: what the processes pass to each other takes over %d rounds to work out",
                 source->name, MOST_BUILDS);
        hindsight.has_grown = false;
        builder = builder_new(arena, source, settings);
        builder->declarations = declarations;
        builder->hindsight = &hindsight;
        declare_all(builder);
    } while (hindsight.has_grown);
    check_settings_used(builder);
    check_warmup_ends(builder);
    finish_processes(builder);
    finish_tallies(builder);
    finish_logs(builder);
    arena_free(hindsight.logs.arena);
    model_finish(builder->model);
    return builder->model;
}
