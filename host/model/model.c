/* Finishes a model, and answers questions about it that need no designs. */
#include "model/model.h"

#include <math.h>

#include "base/limits.h"
#include "base/random/random.h"
#include "model/jobs/finish.h"
#include "model/jobs/sketch.h"
#include "model/operators.h"
#include "model/walk.h"

static const double TIME_ROUNDING = 1e-13;

typedef struct {
    Model *model;
    const Total *all;
    size_t *kept_as; /* 0 for a total that is not kept */
} Pruning;

static Expr renumber_total(Rewriter *rewriter, Expr e) {
    Pruning *pruning = rewriter->data;
    if (e->op != OP_TOTAL || e->index == 0) return NULL;
    pruning->kept_as[e->index] = pruning->model->totals.count;
    PUSH(rewriter->graph->arena, pruning->model->totals, pruning->all[e->index]);
    return leaf(rewriter->graph, OP_TOTAL, e->type, pruning->kept_as[e->index]);
}

static void renumber_additions(const Pruning *pruning, Statements *statements) {
    size_t kept = 0;
    EACH (statement, *statements) {
        bool adds = statement->kind == STATEMENT_ADD;
        if (adds) statement->target = pruning->kept_as[statement->target];
        if (!adds || statement->target) statements->at[kept++] = *statement;
    }
    statements->count = kept;
}

static void drop_unread_totals(Model *model, Arena *scratch) {
    Pruning pruning = {model, model->totals.at, NEW(scratch, size_t, model->totals.count)};
    model->totals.count = model->totals.room = 0;
    PUSH(model->graph->arena, model->totals, pruning.all[0]);
    Rewriter rewriter = rewriter_new(scratch, model->graph, renumber_total, &pruning);
    EACH (measure, model->measures) measure->value = rewrite(&rewriter, measure->value);
    EACH (event, model->events) renumber_additions(&pruning, &event->effect.statements);
    if (!model->jobs) return;
    EACH (passage, model->jobs->passages) renumber_additions(&pruning, &passage->effect.statements);
}

static double common_cycle(const Model *model) {
    double cycle = 0;
    EACH (period, model->periods) {
        double own = 0;
        for (size_t i = 0; i < period->count; i++) own += period->lengths[i];
        if (cycle == 0) cycle = own;
        int repeats = 1;
        while (fabs(remainder(repeats * cycle, own)) > 1e-9 * fmin(own, cycle))
            if (++repeats > LIMIT_SLICES)
                fail_at(model->graph->arena, period->place,
                        "'%s' and the periods before it have no common cycle", period->name);
        cycle = tidy_decimal(cycle * repeats);
    }
    return cycle;
}

static void cut_slices(Model *model, Arena *scratch) {
    Arena *arena = model->graph->arena;
    size_t periods = model->periods.count;
    double cycle = periods ? common_cycle(model) : INFINITY, *ends = NEW(scratch, double, periods);
    size_t *steps = NEW(scratch, size_t, periods);
    for (size_t p = 0; p < periods; p++) ends[p] = model->periods.at[p].lengths[0];
    for (double start = 0; start < cycle;) {
        double *values = NEW(arena, double, periods), end = cycle;
        for (size_t p = 0; p < periods; p++) {
            const Period *period = &model->periods.at[p];
            while (ends[p] <= start + 1e-11 * cycle)
                ends[p] += period->lengths[++steps[p] % period->count];
            values[p] = period->first + (double)(steps[p] % period->count);
            if (ends[p] < cycle * (1 - 1e-11)) end = fmin(end, ends[p]);
            if (model->slices.count == LIMIT_SLICES)
                fail_at(arena, period->place,
                        "the periods change over %d times in their common cycle", LIMIT_SLICES);
        }
        PUSH(arena, model->slices, {start, end, values});
        start = end;
    }
}

void model_finish(Model *model) {
    Arena *scratch = arena_child(model->graph->arena);
    drop_unread_totals(model, scratch);
    cut_slices(model, scratch);
    if (model->jobs) {
        finish_jobs(model, scratch);
        model->sketch = sketch_of(model, scratch);
    }
    arena_free(scratch);
}

size_t model_slice_at(const Model *model, double time, double *end) {
    double cycle = model_cycle(model);
    *end = cycle;
    if (isinf(cycle)) return 0;
    time *= 1 + TIME_ROUNDING;
    double base = floor(time / cycle) * cycle;
    size_t low = 0, high = model->slices.count - 1;
    while (low < high) {
        size_t middle = (low + high) / 2;
        if (base + model->slices.at[middle].end <= time) low = middle + 1;
        else high = middle;
    }
    *end = base + model->slices.at[low].end;
    return low;
}

Expr lifetime_rate(Graph *graph, const Lifetime *lifetime) {
    const PhaseBranch *phases = lifetime->branches.at;
    if (phases && lifetime->branches.count == 1) return over(graph, phases->rate, phases->stages);
    if (!lifetime->middles.count) return NULL;
    return over(graph, constant(graph, (double)lifetime->middles.count),
                reduce(graph, OP_ADD, lifetime->middles.at, lifetime->middles.count));
}

/* A run keeps times to their decimals only if they may tie. The last row is within the span either
 * way. */
double lifetime_log_span(const Lifetime *lifetime) {
    const Table *log = lifetime->data;
    double plain = 0, in_decimals = 0;
    /* A trace's lengths add up. Of instants only the last counts. */
    for (size_t i = lifetime->kind == LIFETIME_TRACE ? 0 : log->count - 1; i < log->count; i++) {
        double end = log->values[i] + in_decimals;
        plain += log->values[i];
        in_decimals = operate_once(&(struct ExprNode){OP_DECIMAL}, end, end, 0);
    }
    return fmax(plain, in_decimals);
}

Interval model_leaf_range(const void *owner, Expr leaf) {
    const Model *model = owner;
    if (leaf->op == OP_DESIGN) return model->variables.at[leaf->index].range;
    if (leaf->op == OP_PERIOD) {
        const Period *period = &model->periods.at[leaf->index];
        return between(period->first, period->first + (double)period->count - 1);
    }
    if (leaf->op == OP_STATE || leaf->op == OP_LOAD) {
        const State *states = &model->states.at[leaf->index];
        Interval range = states[0].range;
        for (size_t i = 1; i < leaf->count; i++) range = interval_union(range, states[i].range);
        return range;
    }
    if (leaf->op == OP_NOW) return between(0, 1e300);
    if (leaf->op == OP_LOG_ROW) return between(0, LIMIT_INTEGER);
    if (leaf->op == OP_LOCAL && is_whole(leaf))
        return leaf->type == TYPE_BOOLEAN ? between(0, 1) : between(-1e300, 1e300);
    if (leaf->op == OP_UNIFORM) return between(0x1p-53, 1 - 0x1p-53);
    if (leaf->op == OP_EXPONENTIAL) return between(0, LARGEST_EXPONENTIAL);
    if (leaf->op == OP_NORMAL) return between(-LARGEST_NORMAL, LARGEST_NORMAL);
    return interval_of_anything();
}

static Expr may_change_state(const Model *model, const Statement *statement) {
    Graph *graph = model->graph;
    if (statement->kind != STATEMENT_SET)
        return statement->kind == STATEMENT_ADD ? graph->zero : graph->one;
    Expr same = equal(graph, statement->value, model->states.at[statement->target].leaf);
    return same->uses & USES_TICK ? graph->one : negation(graph, same);
}

static Expr can_serve(const Model *model, const Resource *resource) {
    Graph *graph = model->graph;
    const State *states = model->states.at;
    return both(graph, truth(graph, states[resource->waiting].leaf),
                less(graph, states[resource->busy].leaf, resource->servers));
}

Expr model_can_move(const Model *model) {
    Graph *graph = model->graph;
    Exprs ways = {0};
    PUSH(graph->arena, ways, graph->zero);
    if (model->jobs) {
        /* A change of period may bring a server to a job that waits. */
        ways.at[0] = truth(graph, model->states.at[model->jobs->timed].leaf);
        EACH (resource, model->jobs->resources)
            if (resource->servers->uses & USES_PERIOD)
                PUSH(graph->arena, ways, can_serve(model, resource));
    }
    EACH (event, model->events) {
        if (fires_once(event)) continue;
        Expr changes = event->starts.count ? graph->one : graph->zero;
        EACH (statement, event->effect.statements)
            changes = either(graph, changes, may_change_state(model, statement));
        Expr enabled = event->rate
                           ? both(graph, event->guard, less(graph, graph->zero, event->rate))
                           : event->guard;
        PUSH(graph->arena, ways, both(graph, enabled, changes));
    }
    return reduce(graph, OP_OR, ways.at, ways.count);
}

Model *model_copy(Arena *arena, const Model *original) {
    Model *model = NEW(arena, Model, 1);
    *model = *original;
    /* A list with no room is copied when it grows. */
    model->states.room = model->states.count;
    model->invariants.room = model->invariants.count;
    model->events.count = model->events.room = 0;
    EACH (event, original->events) {
        Event copy = *event;
        copy.effect = step_copy(arena, &event->effect);
        PUSH(arena, model->events, copy);
    }
    return model;
}

void add_query_checks(Model *model, const Query *query) {
    EACH (check, query->checks) {
        unsigned uses = check->fails->uses | (check->value ? check->value->uses : 0);
        if (!(uses & USES_TOTAL)) PUSH(model->graph->arena, model->invariants, *check);
    }
}

void event_restrict(const Model *model, Event *event, Expr acts) {
    EACH (statement, event->effect.statements) {
        Expr old =
            statement->kind == STATEMENT_SET ? model->states.at[statement->target].leaf : NULL;
        *statement = statement_only_if(model->graph, *statement, acts, old);
    }
    EACH (check, event->effect.checks) check->fails = both(model->graph, acts, check->fails);
}
