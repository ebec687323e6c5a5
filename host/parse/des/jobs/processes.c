/* Declares processes, and begins their jobs.
 *
 * A job's first locals are its index, if one body serves all indices, and then its parameters. */
#include "parse/des/jobs/flow.h"

#include <string.h>

/* Up to so many indices each get a body of their own, in which the index is a constant. */
enum { MOST_UNROLLED = 4 };

static size_t parameter_count(const Symbol *symbol) {
    const Node *parameters = symbol->declaration->parameters;
    return parameters ? parameters->items.count : 0;
}

static const char *parameter_name(const Symbol *symbol, size_t i) {
    return symbol->declaration->parameters->items.at[i]->text;
}

/* Its jobs then have the number of their row for a parameter. */
static bool carries_row(const Builder *builder, const Symbol *symbol) {
    return reads_own_row(builder, symbol->declaration, symbol->declaration->body);
}

static size_t body_count(const Symbol *symbol) {
    return symbol->shares_body ? 1 : larger(symbol->count, 1);
}

static bool reads_index(const Declaration *declaration) {
    const Node *shapes[] = {declaration->shape, declaration->row_shape};
    for (size_t i = 0; i < LENGTH(shapes); i++)
        if (shapes[i] && shapes[i]->kind == NODE_BINDER &&
            node_mentions(declaration->body, shapes[i]->text))
            return true;
    return false;
}

static bool should_share_body(const Builder *builder, const Symbol *symbol) {
    const Declaration *declaration = symbol->declaration;
    if (symbol->count < 2 ||
        map_find(&builder->hindsight->unrolled, &declaration, sizeof(const Declaration *)))
        return false;
    return symbol->count > MOST_UNROLLED || !reads_index(declaration);
}

static bool is_presence(const Node *node, const void *name) {
    return node->kind == NODE_MEMBER && !strcmp(node->text, "present") &&
           !strcmp(name_in(node->a)->text, name);
}

static bool is_start(const Node *node, const void *name) {
    return node->kind == NODE_START && !strcmp(name_in(node->a)->text, name);
}

static bool model_contains(const Builder *builder, bool (*test)(const Node *, const void *),
                           const char *name) {
    EACH (each, builder->declarations) {
        const Node *parts[] = {each->shape, each->row_shape, each->domain, each->value,
                               each->guard, each->body,      each->room};
        for (size_t i = 0; i < LENGTH(parts); i++)
            if (node_contains(parts[i], test, name)) return true;
    }
    return false;
}

static void reserve_bodies(Builder *builder, Symbol *symbol) {
    Jobs *jobs = jobs_of(builder);
    symbol->first = jobs->processes.count;
    symbol->shares_body = should_share_body(builder, symbol);
    const char **names = NEW(builder->arena, const char *, larger(symbol->count, 1));
    for (size_t i = 0; i < larger(symbol->count, 1); i++)
        names[i] = element_name(builder, symbol, i);
    for (size_t i = 0; i < body_count(symbol); i++)
        PUSH(builder->arena, jobs->processes,
             {symbol->shares_body ? symbol->name : names[i], symbol->declaration->place,
              .names = symbol->shares_body ? names : NULL,
              .indices = symbol->shares_body ? symbol->count : 1, .present = NO_STATE});
}

/* It may be first named in the middle of another declaration, which must be left as it was. */
static Symbol *process_new(Builder *builder, const Declaration *declaration) {
    Context context = builder->context;
    size_t hidden = builder->hidden_locals;
    builder->hidden_locals = builder->locals.count;
    Symbol *symbol = symbol_new(builder, SYMBOL_PROCESS, declaration);
    builder->hidden_locals = hidden;
    builder->context = context;
    reserve_bodies(builder, symbol);
    add_member(builder, symbol, MEMBER_STAY);
    add_member(builder, symbol, MEMBER_BEGAN);
    if (model_contains(builder, is_presence, symbol->name))
        add_member(builder, symbol, MEMBER_PRESENT);
    const Symbol *present = symbol->members[MEMBER_PRESENT];
    for (size_t i = 0; present && i < body_count(symbol); i++)
        builder->model->jobs->processes.at[symbol->first + i].present = present->first + i;
    publish(builder, symbol);
    return symbol;
}

static bool is_member(const Node *node, const void *unused) {
    (void)unused;
    return node->kind == NODE_MEMBER;
}

Symbol *find_process(Builder *builder, const char *name) {
    Symbol *symbol = find_counted(builder, name);
    if (symbol) return symbol->kind == SYMBOL_PROCESS ? symbol : NULL;
    EACH (declaration, builder->declarations) {
        if (declaration->kind != DECLARE_PROCESS || strcmp(declaration->name, name) != 0) continue;
        if (node_contains(declaration->shape, is_member, NULL) ||
            node_contains(declaration->row_shape, is_member, NULL))
            fail_at(builder->arena, declaration->place, "the indices of '%s' must be constant",
                    name);
        return process_new(builder, declaration);
    }
    return NULL;
}

Symbol *process_named(Builder *builder, const Node *name) {
    Symbol *process = find_process(builder, name->text);
    if (!process) fail_not_a(builder, SYMBOL_PROCESS, name);
    return process;
}

/* Begins a job on the present path. */
static void start_job(Builder *builder, Symbol *symbol, Expr position, Exprs arguments) {
    Graph *graph = builder->graph;
    record_value(builder, symbol->members[MEMBER_BEGAN], position, graph->one);
    if (symbol->members[MEMBER_PRESENT])
        add_to_state(builder, symbol->members[MEMBER_PRESENT], position, 1);
    for (size_t i = 0; symbol->count && i < body_count(symbol); i++) {
        spend_step(builder, builder->owner_place);
        Expr is_this =
            symbol->shares_body ? graph->one : equal(graph, position, constant(graph, (double)i));
        Start start = {both(graph, builder->context.path, is_this), symbol->first + i};
        if (is_value(start.when, 0)) continue;
        if (symbol->shares_body) PUSH(builder->arena, start.arguments, position);
        EACH (argument, arguments) PUSH(builder->arena, start.arguments, *argument);
        PUSH(builder->arena, builder->starts, start);
    }
}

void run_start(Builder *builder, const Node *node) {
    Symbol *symbol = process_named(builder, name_in(node->a));
    size_t count = parameter_count(symbol);
    if (node->items.count != count)
        fail_at(builder->arena, node_start(node->a), "'%s' takes %zu argument%s, not %zu",
                symbol->name, count, count == 1 ? "" : "s", node->items.count);
    if (carries_row(builder, symbol))
        fail_at(builder->arena, node_start(node->a),
                "a job of '%s' reads its row of the log, so only the log can start one",
                symbol->name);
    Expr position = element_position(builder, symbol, node->a);
    Exprs arguments = {0};
    for (size_t i = 0; i < count; i++) {
        PUSH(builder->arena, arguments, build_value(builder, node->items.at[i]));
        note_type(builder, parameter_name(symbol, i), arguments.at[i]->type);
    }
    size_t first = builder->starts.count;
    start_job(builder, symbol, position, arguments);
    for (size_t i = first; i < builder->starts.count; i++)
        builder->starts.at[i].place = node->place;
}

/* A guard that reads the row of a log is tested as the event fires, when there is one. */
static void add_source(Builder *builder, Symbol *symbol, size_t element) {
    Graph *graph = builder->graph;
    const Declaration *declaration = symbol->declaration;
    bool tests_row = reads_own_row(builder, declaration, declaration->guard);
    Declaration timing = *declaration;
    if (tests_row) timing.guard = NULL;
    enter_element(builder, symbol, element);
    Event *event = begin_event(builder, &timing, element_name(builder, symbol, element),
                               constant(graph, symbol->count > 0));
    begin_body(builder, event);
    Expr row = leaf(graph, OP_LOG_ROW, TYPE_INTEGER, 0);
    bind_own_row(builder, declaration, row);
    if (tests_row)
        builder->context.path =
            both(graph, builder->context.path, build_condition(builder, declaration->guard));
    Exprs arguments = {&row, carries_row(builder, symbol)};
    start_job(builder, symbol, constant(graph, (double)element), arguments);
    end_body(builder, event);
}

static void add_sources(Builder *builder, Symbol *symbol) {
    expect_events(builder, symbol->count, symbol->declaration->place);
    for (size_t i = 0; i < larger(symbol->count, 1); i++) add_source(builder, symbol, i);
    if (!symbol->count) builder->model->events.count--;
}

/* One event that fires for each index in turn, so that a large population needs only one timer. */
static void add_population(Builder *builder, Symbol *symbol) {
    Graph *graph = builder->graph;
    Declaration unguarded = *symbol->declaration;
    unguarded.guard = NULL;
    Symbol next = {SYMBOL_STATE, .count = 1,
                   .first = add_job_state(builder, "the next index", STATE_HIDDEN)};
    State *state = &builder->model->states.at[next.first];
    state->high = constant(graph, state->range.high = (double)symbol->count);
    Expr position = state->leaf, is_wanted = graph->one;
    builder->locals.count = 0;
    bind_indices(builder, symbol, position);
    Event *event = begin_event(builder, &unguarded, symbol->name, graph->one);
    event->lifetime = at_time_zero(builder, symbol->count);
    enter_state_context(builder, "a guard", &event->effect.checks, graph->one);
    if (symbol->declaration->guard)
        is_wanted = build_condition(builder, symbol->declaration->guard);
    begin_body(builder, event);
    add_to_state(builder, &next, graph->zero, 1);
    builder->context.path = is_wanted;
    start_job(builder, symbol, position, (Exprs){0});
    end_body(builder, event);
}

static void add_parameters(Builder *builder, const Symbol *symbol) {
    for (size_t i = 0; i < parameter_count(symbol); i++) {
        const Node *name = symbol->declaration->parameters->items.at[i];
        const Symbol *other = find_symbol(builder, name->text);
        if (other && (other->kind == SYMBOL_STATE || other->kind == SYMBOL_COUNTER))
            fail_at(builder->arena, name->place,
                    "'%s' is already declared; give the parameter another name", name->text);
        Expr value = leaf(builder->graph, OP_LOCAL, assumed_type(builder, name->text),
                          builder->locals.count);
        PUSH(builder->arena, builder->locals, {name->text, value, true});
    }
}

static void add_first_locals(Builder *builder, Flow *flow, size_t element) {
    Graph *graph = builder->graph;
    const Symbol *symbol = flow->symbol;
    builder->locals.count = 0;
    if (symbol->shares_body)
        flow->position = add_hidden_local(builder, leaf(graph, OP_LOCAL, TYPE_INTEGER, 0));
    add_parameters(builder, symbol);
    if (carries_row(builder, symbol))
        bind_own_row(builder, symbol->declaration,
                     leaf(graph, OP_LOCAL, TYPE_INTEGER, builder->locals.count));
    if (!symbol->shares_body)
        flow->position = add_hidden_local(builder, constant(graph, (double)element));
    bind_indices(builder, symbol, builder->locals.at[flow->position].value);
    flow->began = add_hidden_local(builder, leaf(graph, OP_NOW, TYPE_REAL, 0));
}

/* Whether a constant index that is out of range in the body is sure to be met. */
static bool is_sure_to_run(const Symbol *symbol) {
    const Declaration *declaration = symbol->declaration;
    return !declaration->guard && (declaration->once || !symbol->is_array);
}

static void build_body(Builder *builder, Symbol *symbol, size_t element) {
    Graph *graph = builder->graph;
    Jobs *jobs = builder->model->jobs;
    Flow *flow = builder->flow = NEW(builder->arena, Flow, 1);
    *flow = (Flow){symbol, symbol->first + element};
    builder->owner = format(builder->arena, "process '%s'", jobs->processes.at[flow->process].name);
    builder->owner_place = symbol->declaration->place;
    enter_context(builder,
                  (Context){"a process", USES_SETTING | USES_STATE | USES_TICK | USES_JOB,
                            &flow->checks, &flow->draws, graph->one, is_sure_to_run(symbol), true});
    add_first_locals(builder, flow, element);
    jobs->processes.at[flow->process].first = jobs->passages.count;
    open_passage(builder);
    run_block(builder, symbol->declaration->body, constant(graph, symbol->count > 0));
    end_job(builder, symbol->declaration->place);
    jobs->processes.at[flow->process].end = jobs->passages.count;
    builder->flow = NULL;
    builder->owner = NULL;
}

typedef struct {
    Builder *builder;
    Symbol *symbol;
} Definition;

static void define(void *data) {
    Builder *builder = ((Definition *)data)->builder;
    Symbol *symbol = ((Definition *)data)->symbol;
    const Declaration *declaration = symbol->declaration;
    if (declaration->once && symbol->shares_body) add_population(builder, symbol);
    else if (declaration->once || declaration->value) add_sources(builder, symbol);
    for (size_t i = 0; i < body_count(symbol); i++) build_body(builder, symbol, i);
}

/* Whatever goes wrong in a shared body, the next build has one for each index. That either mends
 * it, or names the index in the error. */
void declare_process(Builder *builder, const Declaration *declaration) {
    Symbol *symbol = find_process(builder, declaration->name);
    if (!symbol || symbol->declaration != declaration)
        fail_at(builder->arena, declaration->place, "'%s' is already declared", declaration->name);
    if (attempt(builder->arena, define, &(Definition){builder, symbol})) return;
    if (symbol->shares_body) {
        map_put(&builder->hindsight->unrolled, &declaration, sizeof(const Declaration *));
        builder->hindsight->has_grown = true;
    }
    fail_again(builder->arena);
}

void finish_processes(Builder *builder) {
    EACH (each, builder->declarations) {
        if (each->kind != DECLARE_PROCESS || each->once || each->value) continue;
        if (model_contains(builder, is_start, each->name)) continue;
        warn_at(
            builder, each->place,
            format(builder->arena,
                   "no job of '%s' ever begins; give it 'rate', 'after' or 'once', or 'start' it",
                   each->name));
    }
}
