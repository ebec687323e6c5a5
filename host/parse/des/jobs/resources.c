/* Declares resources, and bounds their states. */
#include "parse/des/jobs/jobs.h"

#include "base/limits.h"

#include <math.h>

Symbol *resource_named(Builder *builder, const Node *name) {
    Symbol *resource = find_resource(builder, name->text);
    if (!resource) fail_not_a(builder, SYMBOL_RESOURCE, name);
    return resource;
}

static void check_number(Builder *builder, const Resource *resource, Expr number, const Node *node,
                         const char *noun) {
    Graph *graph = builder->graph;
    Arena *arena = builder->arena;
    add_check(
        builder,
        (Check){negation(graph, at_most(graph, graph->zero, number)), node_start(node),
                format(arena,
                       "'%s' cannot have fewer than 0 %s (max(0, ...) prevents that), but has",
                       resource->name, noun),
                .value = number});
    add_check(
        builder,
        (Check){less(graph, unary(graph, OP_FLOOR, number), number), node_start(node),
                format(arena,
                       "'%s' needs a whole number of %s (floor() or ceil() gives one), but has",
                       resource->name, noun),
                .value = number});
}

/* Those that the design decides are made before any run. */
static void sort_checks(Builder *builder, Resource *resource, Checks checks) {
    EACH (check, checks) {
        bool is_early = uses_only(check->fails, USES_DESIGN) &&
                        (!check->value || uses_only(check->value, USES_DESIGN));
        if (is_early) PUSH(builder->arena, builder->model->design_checks, *check);
        else PUSH(builder->arena, resource->checks, *check);
    }
}

static double most_of(Builder *builder, Expr number) {
    return fmax(floor(range_of(&builder->ranges, number).high), 0);
}

/* Jobs stay when a number falls, so only one that the design fixes is itself a bound. */
static void bound_state(Builder *builder, size_t number, Expr limit) {
    Graph *graph = builder->graph;
    State *state = &builder->model->states.at[number];
    state->range.high = fmin(most_of(builder, limit), LIMIT_INTEGER);
    bool is_bound = uses_only(limit, USES_DESIGN) && state->range.high < LIMIT_INTEGER;
    state->high = is_bound ? unary(graph, OP_FLOOR, limit) : constant(graph, state->range.high);
}

static void add_resource(Builder *builder, const Symbol *symbol, size_t i, Exprs given[2]) {
    const Declaration *declaration = symbol->declaration;
    Graph *graph = builder->graph;
    Resource resource = {element_name(builder, symbol, i),
                         declaration->place,
                         .room = constant(graph, INFINITY),
                         .preemptive = declaration->preemptive,
                         .busy = symbol->members[MEMBER_BUSY]->first + i,
                         .waiting = symbol->members[MEMBER_WAITING]->first + i};
    Checks checks = {0};
    enter_state_context(builder, "a resource", &checks, constant(graph, symbol->count > 0));
    enter_element(builder, symbol, i);
    resource.servers = value_for_element(builder, declaration->value, symbol, i, &given[0]);
    check_number(builder, &resource, resource.servers, declaration->value, "servers");
    if (declaration->room) {
        resource.room = value_for_element(builder, declaration->room, symbol, i, &given[1]);
        check_number(builder, &resource, resource.room, declaration->room, "places in its queue");
    }
    builder->context = (Context){0};
    if (!symbol->count) resource.servers = resource.room = graph->zero;
    sort_checks(builder, &resource, checks);
    resource.most_servers = most_of(builder, resource.servers);
    bound_state(builder, resource.busy, resource.servers);
    if (!resource.preemptive) bound_state(builder, resource.waiting, resource.room);
    PUSH(builder->arena, builder->model->jobs->resources, resource);
}

void declare_resource(Builder *builder, const Declaration *declaration) {
    static const Member members[] = {MEMBER_BUSY, MEMBER_WAITING, MEMBER_WAIT, MEMBER_REFUSED,
                                     MEMBER_ABANDONED};
    Symbol *symbol = symbol_new(builder, SYMBOL_RESOURCE, declaration);
    symbol->first = jobs_of(builder)->resources.count;
    for (size_t m = 0; m < LENGTH(members); m++) add_member(builder, symbol, members[m]);
    publish(builder, symbol); /* its servers may follow its own queue */
    /* An empty array has one that no index reaches. */
    Exprs given[2] = {{0}};
    for (size_t i = 0; i < larger(symbol->count, 1); i++) add_resource(builder, symbol, i, given);
}
