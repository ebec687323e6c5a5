/* Passages, and the branches and loops that join them.
 *
 * Within a passage a local is an expression, as in an event. At its end the job keeps each that
 * may have another value later, and the next passage reads it as a leaf. */
#include "parse/des/jobs/flow.h"

#include "base/limits.h"

#include <string.h>

static Passage *passage_at(const Builder *builder, size_t number) {
    return &builder->model->jobs->passages.at[number];
}

static size_t open_number(const Builder *builder) {
    return builder->model->jobs->passages.count - 1;
}

void open_passage(Builder *builder) {
    Jobs *jobs = builder->model->jobs;
    if (jobs->passages.count == LIMIT_PASSAGES)
        fail_at(builder->arena, builder->owner_place,
                "once their loops and indices are unrolled, the processes have over the limit of "
                "%s steps",
                show_count(builder->arena, LIMIT_PASSAGES));
    PUSH(builder->arena, jobs->passages, {0});
    builder->flow->checks = (Checks){0};
    builder->assigned = map_new(builder->arena);
    builder->version++;
}

static void lead_here(Builder *builder, Exit exit) {
    Passage *from = passage_at(builder, exit.passage);
    size_t *doors[] = {&from->next, &from->otherwise, &from->refused};
    *doors[exit.door] = open_number(builder);
}

void open_after(Builder *builder, size_t passage, Door door) {
    open_passage(builder);
    lead_here(builder, (Exit){passage, door});
}

static Expr local_leaf(const Builder *builder, Type type, size_t number) {
    return leaf(builder->graph, OP_LOCAL, type, number);
}

static Statements keep_locals(Builder *builder) {
    Process *process = &builder->model->jobs->processes.at[builder->flow->process];
    Statements sets = {0};
    process->locals = larger(process->locals, builder->locals.count);
    for (size_t i = 0; i < builder->locals.count; i++) {
        Local *local = &builder->locals.at[i];
        spend_step(builder, builder->owner_place);
        if (!local->is_pinned && (local->is_fixed || uses_only(local->value, USES_DESIGN)))
            continue;
        Expr kept = local_leaf(builder, local->value->type, i);
        if (local->value != kept) PUSH(builder->arena, sets, statement_set(i, local->value));
        local->value = kept;
    }
    return sets;
}

size_t close_passage(Builder *builder, Passage action) {
    action.process = builder->flow->process;
    action.next = action.otherwise = action.refused = NO_PASSAGE;
    finish_effect(builder, &action.effect, builder->owner_place);
    action.effect.checks = builder->flow->checks;
    action.locals = keep_locals(builder);
    action.starts = builder->starts;
    builder->starts = (Starts){0};
    *passage_at(builder, open_number(builder)) = action;
    return open_number(builder);
}

size_t add_hidden_local(Builder *builder, Expr value) {
    PUSH(builder->arena, builder->locals, {"", value});
    return builder->locals.count - 1;
}

static bool assigns_to(const Node *node, const void *name) {
    if (node->kind != NODE_ASSIGN) return false;
    return node->a->kind == NODE_NAME && !strcmp(node->a->text, name);
}

static Local *copy_locals(Builder *builder, size_t count) {
    Local *copy = NEW(builder->arena, Local, count);
    for (size_t i = 0; i < count; i++) copy[i] = builder->locals.at[i];
    return copy;
}

Fork fork_new(Builder *builder, const Node *statement) {
    size_t count = builder->locals.count;
    Fork fork = {.locals = count,
                 .outside = copy_locals(builder, count),
                 .types = NEW(builder->arena, Type, count),
                 .certain = builder->context.certain};
    EACH (local, builder->locals)
        local->is_pinned |= local->assignable && node_contains(statement, assigns_to, local->name);
    return fork;
}

void fork_part(Builder *builder, Fork *fork) {
    fork->at_parting = copy_locals(builder, fork->locals);
}

void fork_begin_way(Builder *builder, Fork *fork, size_t passage, Door door) {
    for (size_t i = 0; i < fork->locals; i++) builder->locals.at[i] = fork->at_parting[i];
    builder->context.certain = false;
    open_after(builder, passage, door);
}

static void note_types(const Builder *builder, Fork *fork) {
    for (size_t i = 0; i < fork->locals; i++)
        if (builder->locals.at[i].value->type > fork->types[i])
            fork->types[i] = builder->locals.at[i].value->type;
}

void fork_end_way(Builder *builder, Fork *fork, Place place) {
    size_t last = close_passage(builder, (Passage){.action = ACTION_GO_ON, .place = place});
    PUSH(builder->arena, fork->ends, {last, BY_NEXT});
    note_types(builder, fork);
}

void fork_join(Builder *builder, Fork *fork) {
    open_passage(builder);
    EACH (end, fork->ends) lead_here(builder, *end);
    for (size_t i = 0; i < fork->locals; i++) {
        Local *local = &builder->locals.at[i];
        *local = fork->at_parting[i];
        if (local->is_pinned) local->value = local_leaf(builder, fork->types[i], i);
        local->is_pinned = fork->outside[i].is_pinned;
    }
    builder->context.certain = fork->certain && !builder->flow->may_have_left;
}

static bool is_action(const Node *node, const void *unused) {
    (void)unused;
    return node->kind >= NODE_HOLD;
}

bool forks(const Builder *builder, const Node *node) {
    return builder->flow && is_reached(builder) && node_contains(node, is_action, NULL);
}

static size_t close_with_branch(Builder *builder, Expr condition, Place place) {
    return close_passage(
        builder, (Passage){.action = ACTION_BRANCH, .place = place, .condition = condition});
}

/* The branches of an `if` or `choose`, taken in turn. A branch that is sure either way needs no
 * passage of its own. */
typedef struct {
    const Node *statement;
    Fork fork;
    bool has_parted, is_decided;
} Chain;

static void add_branch(Builder *builder, Chain *chain, const Node *branch, Expr holds) {
    Graph *graph = builder->graph;
    if (chain->is_decided || is_constant(holds)) {
        run_block(builder, branch->b, chain->is_decided ? graph->zero : holds);
        chain->is_decided |= holds == graph->one;
        return;
    }
    if (!chain->has_parted) chain->fork = fork_new(builder, chain->statement);
    chain->has_parted = true;
    size_t test = close_with_branch(builder, holds, branch->place);
    fork_part(builder, &chain->fork);
    fork_begin_way(builder, &chain->fork, test, BY_NEXT);
    run_block(builder, branch->b, graph->one);
    fork_end_way(builder, &chain->fork, branch->place);
    fork_begin_way(builder, &chain->fork, test, BY_OTHERWISE);
}

static void end_chain(Builder *builder, Chain *chain) {
    if (!chain->has_parted) return;
    fork_end_way(builder, &chain->fork, chain->statement->place);
    fork_join(builder, &chain->fork);
}

void fork_if(Builder *builder, const Node *node) {
    Graph *graph = builder->graph;
    Chain chain = {node};
    EACH (branch, node->items) {
        Expr is_open = constant(graph, !chain.is_decided);
        Expr holds = (*branch)->a ? build_under(builder, is_open, (*branch)->a) : graph->one;
        add_branch(builder, &chain, *branch, truth(graph, holds));
    }
    end_chain(builder, &chain);
}

/* The weights read the state as it is now, so the job keeps the number of its branch. */
void fork_choose(Builder *builder, const Node *node) {
    Graph *graph = builder->graph;
    Exprs passed = build_choices(builder, node);
    EACH (each, passed) *each = negation(graph, *each);
    size_t way = add_hidden_local(builder, reduce(graph, OP_ADD, passed.at, passed.count));
    Chain chain = {node};
    for (size_t i = 0; i < passed.count; i++) {
        Expr is_this = equal(graph, builder->locals.at[way].value, constant(graph, (double)i));
        if (is_constant(passed.at[i])) is_this = negation(graph, passed.at[i]);
        add_branch(builder, &chain, node->items.at[i], is_this);
    }
    end_chain(builder, &chain);
    builder->locals.count = way;
}

Type assumed_type(const Builder *builder, const char *key) {
    return map_find(&builder->hindsight->real, &key, sizeof key) ? TYPE_REAL : TYPE_INTEGER;
}

void note_type(Builder *builder, const char *key, Type type) {
    if (type <= assumed_type(builder, key)) return;
    map_put(&builder->hindsight->real, &key, sizeof key);
    builder->hindsight->has_grown = true;
}

static bool may_wait_or_leave(const Node *node, const void *unused) {
    (void)unused;
    return node->kind == NODE_HOLD || node->kind == NODE_SEIZE || node->kind == NODE_LEAVE;
}

/* What the body changes is read at the head of the loop before the body is built, and so takes its
 * type from hindsight. Returns the head. */
static size_t open_loop(Builder *builder, Fork *fork, const Node *node) {
    size_t entry = close_passage(builder, (Passage){.action = ACTION_GO_ON, .place = node->place});
    for (size_t i = 0; i < fork->locals; i++) {
        Local *local = &builder->locals.at[i];
        if (!local->assignable || !node_contains(node, assigns_to, local->name)) continue;
        Type type = is_whole(local->value) ? assumed_type(builder, local->name) : TYPE_REAL;
        local->value = local_leaf(builder, type, i);
    }
    open_after(builder, entry, BY_NEXT);
    note_types(builder, fork);
    fork_part(builder, fork);
    return open_number(builder);
}

void run_while(Builder *builder, const Node *node) {
    Graph *graph = builder->graph;
    if (!is_reached(builder)) {
        build_condition(builder, node->a);
        run_block(builder, node->b, graph->zero);
        return;
    }
    Fork fork = fork_new(builder, node);
    size_t head = open_loop(builder, &fork, node);
    Expr holds = build_condition(builder, node->a);
    if (holds == graph->one && !node_contains(node->b, may_wait_or_leave, NULL))
        fail_at(builder->arena, node->place,
                "this loop never ends and never lets time pass; put a 'hold' or a 'use' in it");
    if (holds != graph->one) {
        close_with_branch(builder, holds, node->place);
        PUSH(builder->arena, fork.ends, {head, BY_OTHERWISE});
        fork_begin_way(builder, &fork, head, BY_NEXT);
    }
    run_block(builder, node->b, constant(graph, holds != graph->zero));
    size_t last = close_passage(builder, (Passage){.action = ACTION_REPEAT, .place = node->place});
    passage_at(builder, last)->next = head;
    for (size_t i = 0; i < fork.locals; i++)
        if (builder->locals.at[i].is_pinned && fork.types[i] != TYPE_REAL)
            note_type(builder, builder->locals.at[i].name, builder->locals.at[i].value->type);
    fork_join(builder, &fork);
}
