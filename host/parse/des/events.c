/* Builds events, and the part of a process that is one: when its jobs begin. */
#include "parse/des/builder.h"

#include "base/limits.h"

#include <string.h>

/* Those who let an exponential time read a period nearly always want a rate that follows it. The
 * events of an array share one place, and so one warning. */
static void warn_of_stale_lifetime(Builder *builder, const Declaration *declaration,
                                   const Event *event) {
    const Lifetime *lifetime = event->lifetime;
    if (strcmp(lifetime->law, "exponential") != 0 || is_value(event->guard, 0)) return;
    if (!(lifetime->value->uses & USES_PERIOD)) return;
    warn_at(builder, node_start(declaration->value),
            format(builder->arena,
                   "'%s' keeps the lifetime that it drew at the old rate when the period changes; "
                   "to follow the period at once, write 'rate R' in place of 'after "
                   "exponential(...)', where R is 1 / mean",
                   declaration->name));
}

const Lifetime *at_time_zero(Builder *builder, size_t times) {
    Lifetime *lifetime = NEW(builder->arena, Lifetime, 1);
    const Table *zeros = graph_table(builder->graph, NEW(builder->arena, double, times), times);
    *lifetime = (Lifetime){LIFETIME_TIMESTAMPS, "once", .data = zeros, .is_once = true};
    return lifetime;
}

static void build_rate(Builder *builder, const Declaration *declaration, Event *event) {
    Graph *graph = builder->graph;
    event->rate = build_value(builder, declaration->value);
    if (is_constant(event->rate) && !(event->guard->uses & USES_DESIGN) &&
        !is_value(event->guard, 0))
        builder->context.path = graph->one;
    add_check(builder,
              (Check){is_outside(builder, event->rate, graph->zero, constant(graph, 1e308)),
                      node_start(declaration->value),
                      "the rate must be finite and not negative, but is", .value = event->rate});
}

Event *begin_event(Builder *builder, const Declaration *declaration, const char *name,
                   Expr exists) {
    Graph *graph = builder->graph;
    Model *model = builder->model;
    bool is_source = declaration->kind == DECLARE_PROCESS;
    PUSH(builder->arena, model->events, {name, declaration->place, .is_source = is_source});
    Event *event = &model->events.at[model->events.count - 1];
    builder->owner = format(builder->arena, "%s '%s'", is_source ? "process" : "event", name);
    builder->owner_place = declaration->place;
    enter_state_context(builder, "a guard", &model->invariants, exists);
    event->guard =
        both(graph, exists,
             declaration->guard ? build_condition(builder, declaration->guard) : graph->one);
    enter_state_context(builder, "a rate", &model->invariants, event->guard);
    if (declaration->once) {
        event->lifetime = at_time_zero(builder, 1);
    } else if (declaration->after) {
        builder->context.path = is_value(event->guard, 0) ? graph->zero : graph->one;
        builder->context.certain = !(event->guard->uses & USES_DESIGN);
        event->lifetime = build_lifetime(builder, declaration->value);
        warn_of_stale_lifetime(builder, declaration, event);
    } else {
        build_rate(builder, declaration, event);
    }
    return event;
}

void begin_body(Builder *builder, Event *event) {
    Graph *graph = builder->graph;
    bool never = is_value(event->guard, 0) || (event->rate && is_value(event->rate, 0));
    /* A guard on the design may be what keeps a constant index in range. */
    bool certain = !((event->guard->uses | (event->rate ? event->rate->uses : 0)) & USES_DESIGN);
    enter_context(builder, (Context){"an event", USES_SETTING | USES_STATE | USES_TICK,
                                     &event->effect.checks, &event->draws,
                                     never ? graph->zero : graph->one, certain, true});
    builder->assigned = map_new(builder->arena);
}

void end_body(Builder *builder, Event *event) {
    finish_effect(builder, &event->effect, event->place);
    event->starts = builder->starts;
    builder->starts = (Starts){0};
    builder->owner = NULL;
}

void expect_events(Builder *builder, size_t count, Place place) {
    if (builder->model->events.count + count > LIMIT_EVENTS)
        fail_at(builder->arena, place, "there are over the limit of %d events", LIMIT_EVENTS);
}

void declare_event(Builder *builder, const Declaration *declaration) {
    Model *model = builder->model;
    Symbol *symbol = symbol_new(builder, SYMBOL_EVENT, declaration);
    symbol->first = model->events.count;
    expect_events(builder, symbol->count, declaration->place);
    for (size_t i = 0; i < larger(symbol->count, 1); i++) { /* an empty family is still checked */
        enter_element(builder, symbol, i);
        Event *event = begin_event(builder, declaration, element_name(builder, symbol, i),
                                   constant(builder->graph, symbol->count > 0));
        begin_body(builder, event);
        bind_own_row(builder, declaration, leaf(builder->graph, OP_LOG_ROW, TYPE_INTEGER, 0));
        run_block(builder, declaration->body, builder->graph->one);
        end_body(builder, event);
    }
    model->events.count = symbol->first + symbol->count;
    publish(builder, symbol);
}
