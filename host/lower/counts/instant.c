/* Runs steps symbolically, one after another within an instant. */
#include "lower/counts/counting.h"

#include <string.h>

static Expr *copy_values(const Instant *instant) {
    size_t count = instant->counting->model->states.count;
    return memcpy(NEW(instant->arena, Expr, count), instant->values, count * sizeof(Expr));
}

Instant instant_new(Counting *counting, Arena *arena) {
    const Model *model = counting->model;
    Instant instant = {counting, arena, NEW(arena, Expr, model->states.count),
                       counting->graph->one};
    for (size_t s = 0; s < model->states.count; s++) {
        const State *state = &model->states.at[s];
        bool is_unused = state->kind != STATE_DECLARED && state->range.high == 0;
        instant.values[s] = is_unused ? counting->graph->zero : state->leaf;
    }
    return instant;
}

typedef struct {
    Instant *instant;
    const Expr *locals;
} Reading;

static Expr to_present(Rewriter *rewriter, Expr e) {
    const Reading *reading = rewriter->data;
    Instant *instant = reading->instant;
    Graph *graph = rewriter->graph;
    if (uses_only(e, USES_DESIGN)) return e;
    if (e->op == OP_STATE) return instant->values[e->index];
    if (e->op == OP_LOAD)
        return pick(graph, instant->values + e->index, e->count, rewrite(rewriter, e->a));
    if (e->op == OP_LOCAL) return reading->locals[e->index];
    if (is_leaf(e) && e->uses == USES_DRAW) return leaf(graph, e->op, e->type, instant->draws++);
    if (!instant->is_opening) return NULL;
    if (e->op == OP_PERIOD)
        return constant(graph, instant->counting->model->slices.at[0].values[e->index]);
    return e->op == OP_NOW ? graph->zero : NULL;
}

Expr at_present(Instant *instant, Expr e) {
    Rewriter rewriter =
        rewriter_new(instant->arena, instant->counting->graph, to_present, &(Reading){instant});
    return rewrite(&rewriter, e);
}

void add_to(Instant *instant, size_t state, Expr amount) {
    instant->values[state] = plus(instant->counting->graph, instant->values[state], amount);
}

void add_to_site(Instant *instant, size_t number, Expr amount) {
    const Site *site = &instant->counting->sites.at[number];
    if (!site->is_alias) add_to(instant, site->state, amount);
}

bool split_if(Split *split, Instant *instant, Expr condition) {
    Graph *graph = instant->counting->graph;
    Interval range = range_of(&instant->counting->facts->ranges, condition);
    if (range.low == range.high) condition = constant(graph, range.low);
    *split = (Split){instant, condition, instant->path,
                     is_constant(condition) ? NULL : copy_values(instant), .draws = instant->draws};
    instant->path = both(graph, split->outer, condition);
    return !is_value(instant->path, 0);
}

bool split_else(Split *split) {
    Instant *instant = split->instant;
    Graph *graph = instant->counting->graph;
    if (split->before) {
        split->then = instant->values;
        instant->values = split->before;
        size_t drawn = instant->draws;
        instant->draws = split->draws;
        split->draws = drawn;
    }
    instant->path = both(graph, split->outer, negation(graph, split->condition));
    return !is_value(instant->path, 0);
}

/* A count as `base + rise - fall`, where the last two are sums of conditions and small numbers. */
typedef struct {
    Expr base, rise, fall;
} Moved;

static Moved as_moved(Graph *graph, Expr e, int steps) {
    bool moves = (e->op == OP_ADD || e->op == OP_SUBTRACT) && is_whole(e) &&
                 (is_constant(e->b) || e->b->type == TYPE_BOOLEAN);
    if (!moves || !steps) return (Moved){e, graph->zero, graph->zero};
    Moved moved = as_moved(graph, e->a, steps - 1);
    bool is_negative = is_constant(e->b) && e->b->value < 0;
    Expr *side = is_negative == (e->op == OP_ADD) ? &moved.fall : &moved.rise;
    *side = plus(graph, *side, is_negative ? minus(graph, graph->zero, e->b) : e->b);
    return moved;
}

/* A lane adds a condition to a count more cheaply than it chooses between two counts. */
static Expr merged(Graph *graph, Expr condition, Expr then, Expr otherwise) {
    if (then == otherwise) return then;
    enum { MOST_MOVES = 6 };
    Moved a = as_moved(graph, then, MOST_MOVES), b = as_moved(graph, otherwise, MOST_MOVES);
    Expr rise = choice(graph, condition, a.rise, b.rise),
         fall = choice(graph, condition, a.fall, b.fall);
    if (a.base != b.base || !is_whole(a.base) || rise->type != TYPE_BOOLEAN ||
        fall->type != TYPE_BOOLEAN)
        return choice(graph, condition, then, otherwise);
    return minus(graph, plus(graph, a.base, rise), fall);
}

void split_end(Split *split) {
    Instant *instant = split->instant;
    if (split->before && !split->then) split_else(split);
    for (size_t s = 0; split->then && s < instant->counting->model->states.count; s++)
        instant->values[s] =
            merged(instant->counting->graph, split->condition, split->then[s], instant->values[s]);
    instant->path = split->outer;
    instant->draws = larger(instant->draws, split->draws);
}

static void apply_statement(Instant *instant, Statement statement) {
    Graph *graph = instant->counting->graph;
    Expr *values = instant->values + statement.target;
    switch (statement.kind) {
    case STATEMENT_SET: *values = statement.value; break;
    case STATEMENT_STORE:
        for (size_t i = 0; i < statement.count; i++) {
            Expr is_this = equal(graph, statement.index, constant(graph, (double)i));
            values[i] =
                choice(graph, both(graph, statement.when, is_this), statement.value, values[i]);
        }
        break;
    case STATEMENT_ADD:
        statement.when = both(graph, instant->path, statement.when);
        if (!is_value(statement.when, 0))
            PUSH(instant->arena, instant->effect.statements, statement);
        break;
    }
}

static void make_starts_ready(Instant *instant, Starts starts) {
    EACH (start, starts) {
        const Process *process = &instant->counting->jobs->processes.at[start->process];
        Figure job = {process->first, .locals = NEW(instant->arena, Expr, process->locals)};
        for (size_t i = 0; i < start->arguments.count; i++) job.locals[i] = start->arguments.at[i];
        PUSH(instant->arena, instant->ready,
             {both(instant->counting->graph, instant->path, start->when), job});
    }
}

Passage apply_step(Instant *instant, const Passage *passage, Figure *job) {
    Graph *graph = instant->counting->graph;
    /* A time that is made of phases, or thinned by age, is not drawn. */
    Passage bare = *passage;
    Lifetime phases = passage->time ? *passage->time : (Lifetime){0};
    if (phases.branches.count || phases.family) phases.value = NULL, bare.time = &phases;
    Rewriter rewriter = rewriter_new(instant->arena, graph, to_present,
                                     &(Reading){instant, job ? job->locals : NULL});
    Passage own = passage_rewritten(&bare, &rewriter);
    Expr *before = own.effect.statements.count ? copy_values(instant) : NULL;
    EACH (check, own.effect.checks) {
        check->fails = both(graph, instant->path, check->fails);
        if (!is_value(check->fails, 0)) PUSH(instant->arena, instant->effect.checks, *check);
    }
    EACH (statement, own.effect.statements) apply_statement(instant, *statement);
    if (job && own.locals.count) {
        size_t count = instant->counting->jobs->processes.at[passage->process].locals;
        job->locals = memcpy(NEW(instant->arena, Expr, count), job->locals, count * sizeof(Expr));
        EACH (set, own.locals) job->locals[set->target] = set->value;
    }
    make_starts_ready(instant, own.starts);
    if (before && instant->counting->jobs) follow_servers(instant, before);
    return own;
}
