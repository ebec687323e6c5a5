/* The statements by which a job waits, takes and gives back servers, and ends. */
#include "parse/des/jobs/flow.h"

#include "model/operators.h"

#include <math.h>
#include <string.h>

static Expr now_leaf(const Builder *builder) { return leaf(builder->graph, OP_NOW, TYPE_REAL, 0); }
static Expr local_value(const Builder *builder, size_t number) {
    return builder->locals.at[number].value;
}

static Expr time_since(const Builder *builder, size_t local) {
    return minus(builder->graph, now_leaf(builder), local_value(builder, local));
}

void end_job(Builder *builder, Place place) {
    const Flow *flow = builder->flow;
    Symbol *const *members = flow->symbol->members;
    Expr position = local_value(builder, flow->position);
    record_value(builder, members[MEMBER_STAY], position, time_since(builder, flow->began));
    if (members[MEMBER_PRESENT]) add_to_state(builder, members[MEMBER_PRESENT], position, -1);
    close_passage(builder, (Passage){.action = ACTION_END, .place = place});
}

/* What follows is built as a passage that no job reaches. */
static void run_leave(Builder *builder, const Node *node) {
    if (!is_reached(builder)) return;
    end_job(builder, node->place);
    open_passage(builder);
    builder->flow->may_have_left = true;
    builder->context.certain = false;
}

static Lifetime *time_of_job(Builder *builder, const Node *node, const char *word) {
    Lifetime *time = build_time(builder, node, word);
    if (time->data && builder->flow->symbol->shares_body)
        fail_at(builder->arena, node->place, "each index replays the trace for itself");
    return time;
}

static void go_on_after(Builder *builder, Passage action) {
    if (is_reached(builder)) open_after(builder, close_passage(builder, action), BY_NEXT);
}

static void run_hold(Builder *builder, const Node *node) {
    Lifetime *time = time_of_job(builder, node->a, "hold");
    go_on_after(builder, (Passage){.action = ACTION_HOLD, .place = node->place, .time = time});
}

/* The action, on the resource that the statement names. */
static Passage action_on(Builder *builder, Action action, const Symbol *resource,
                         const Node *node) {
    Graph *graph = builder->graph;
    bool is_use = node->b;
    if (resource->declaration->preemptive && !is_use)
        fail_at(builder->arena, node->place,
                "'%s' is preemptive, so a job gets it only with 'use %s for ...', which knows how "
                "much time is left when it is interrupted",
                resource->name, resource->name);
    Expr position = element_position(builder, resource, node->a);
    if (is_constant(position))
        position =
            constant(graph, (double)clamp_index(position->value, larger(resource->count, 1)));
    return (Passage){.action = action,
                     .place = node->place,
                     .first_resource = resource->first,
                     .resources = larger(resource->count, 1),
                     .position = position,
                     .is_use = is_use};
}

static void run_release(Builder *builder, const Node *node) {
    const Symbol *resource = resource_named(builder, name_in(node->a));
    go_on_after(builder, action_on(builder, ACTION_RELEASE, resource, node));
}

static Expr build_priority(Builder *builder, const Node *node) {
    Graph *graph = builder->graph;
    Expr priority = build_value(builder, node);
    add_check(builder, (Check){negation(graph, equal(graph, priority, priority)), node_start(node),
                               "the priority is not a number"});
    return priority == graph->zero ? NULL : priority;
}

static void add_options(Builder *builder, const Node *node, Passage *request) {
    EACH (option, node->items) {
        if (!strcmp((*option)->text, "priority"))
            request->priority = build_priority(builder, (*option)->a);
        else request->time = time_of_job(builder, (*option)->a, "patience");
    }
    if (request->time && request->time->value && is_value(request->time->value, INFINITY))
        request->time = NULL;
}

/* One `seize` or `use`, from the passage that asks. */
typedef struct {
    const Node *node;
    const Symbol *resource;
    Passage action;
    size_t passage;
    size_t position, asked; /* locals */
} Request;

static void note_outcome(Builder *builder, const Request *request, Member member, Expr value) {
    record_value(builder, request->resource->members[member],
                 local_value(builder, request->position), value);
}

static void serve(Builder *builder, const Request *request) {
    note_outcome(builder, request, MEMBER_WAIT, time_since(builder, request->asked));
    if (!request->action.is_use) return;
    Passage action = request->action;
    if (!is_constant(action.position)) action.position = NULL;
    action.priority = NULL;
    action.action = ACTION_HOLD;
    action.time = time_of_job(builder, request->node->b, "for");
    go_on_after(builder, action);
    action.action = ACTION_RELEASE;
    action.time = NULL;
    go_on_after(builder, action);
}

static void turn_away(Builder *builder, const Request *request, Fork *fork, Door door) {
    fork_begin_way(builder, fork, request->passage, door);
    note_outcome(builder, request, door == BY_REFUSED ? MEMBER_REFUSED : MEMBER_ABANDONED,
                 builder->graph->one);
    fork_end_way(builder, fork, request->node->place);
}

/* A job that is refused and one that gives up meet, and then run the `else`. */
static void fail_to_serve(Builder *builder, const Request *request, Fork *fork, bool may_refuse) {
    Fork failures = *fork;
    failures.ends.count = failures.ends.room = 0;
    failures.outside = fork->at_parting;
    failures.types = NEW(builder->arena, Type, fork->locals);
    failures.certain = false;
    if (may_refuse) turn_away(builder, request, &failures, BY_REFUSED);
    if (request->action.time) turn_away(builder, request, &failures, BY_OTHERWISE);
    fork_join(builder, &failures);
    if (!request->node->c) {
        end_job(builder, request->node->place);
        return;
    }
    run_block(builder, request->node->c, builder->graph->one);
    fork_end_way(builder, fork, request->node->place);
}

static void ask_with_risk(Builder *builder, Request *request, bool may_refuse) {
    Fork fork = fork_new(builder, request->node);
    request->passage = close_passage(builder, request->action);
    fork_part(builder, &fork);
    fork_begin_way(builder, &fork, request->passage, BY_NEXT);
    builder->context.certain = fork.certain;
    serve(builder, request);
    fork_end_way(builder, &fork, request->node->place);
    fail_to_serve(builder, request, &fork, may_refuse);
    fork_join(builder, &fork);
}

static void run_seize(Builder *builder, const Node *node) {
    Request request = {node, resource_named(builder, name_in(node->a))};
    request.action = action_on(builder, ACTION_SEIZE, request.resource, node);
    add_options(builder, node, &request.action);
    request.position = add_hidden_local(builder, request.action.position);
    request.asked = add_hidden_local(builder, now_leaf(builder));
    bool may_refuse = request.resource->declaration->room;
    if (node->c && !may_refuse && !node->items.count)
        warn_at(
            builder, node->c->place,
            format(builder->arena,
                   "this 'else' never runs: '%s' has no 'queue' limit, and the job no 'patience'",
                   request.resource->name));
    if (is_reached(builder) && (may_refuse || request.action.time)) {
        ask_with_risk(builder, &request, may_refuse);
    } else {
        go_on_after(builder, request.action);
        serve(builder, &request);
        if (node->c) run_block(builder, node->c, builder->graph->zero);
    }
    builder->locals.count = request.position;
}

static _Noreturn void refuse_in_event(Builder *builder, const Node *node) {
    const char *remedy = node->kind == NODE_WHILE ? "an event can loop with 'for'"
                         : node->kind == NODE_LEAVE
                             ? "in an event, put the rest under an 'if'"
                             : "an event takes no time and holds no server, so write "
                               "'process' in place of 'event', or 'start' a process here";
    fail_at(builder->arena, node->place, "only a process can have '%s'; %s", node->text, remedy);
}

void run_action(Builder *builder, const Node *node) {
    static void (*const handlers[])(Builder *, const Node *) = {[NODE_HOLD] = run_hold,
                                                                [NODE_SEIZE] = run_seize,
                                                                [NODE_RELEASE] = run_release,
                                                                [NODE_WHILE] = run_while,
                                                                [NODE_LEAVE] = run_leave};
    if (!builder->flow) refuse_in_event(builder, node);
    handlers[node->kind](builder, node);
}
