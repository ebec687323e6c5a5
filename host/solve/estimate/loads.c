/* Proves a design unstable from its rates: when a queue is very long, it rises at least as fast as
 * it falls. This also finds a load of exactly 1, which no run can tell from one just below. */
#include "solve/estimate/growth.h"

#include <math.h>

#include "model/jobs/demand.h"
#include "model/walk.h"
#include "solve/exact/chain.h"

static const double VERY_LONG = 1e9, ROUNDING = 1e-12;
enum { MOST_PROVED = 32, MOST_SPLIT = 256, MOST_SLICES = 1024, DEEPEST_RATE = 8 };

/* Bounds on the rates at which the sum of some very long queues moves, over the design and the
 * period. */
typedef struct {
    Arena *arena;
    const Model *model;
    bool *is_summed; /* of each state */
    size_t summed;
    Expr least_rise, most_fall;
    bool is_random; /* without chance, a load of exactly 1 is stable */
} Flows;

static Expr to_very_long(Rewriter *rewriter, Expr e) {
    const Flows *flows = rewriter->data;
    bool is_summed = e->op == OP_STATE && flows->is_summed[e->index];
    return is_summed ? constant(rewriter->graph, VERY_LONG) : NULL;
}

static Expr when_very_long(Flows *flows, Expr e) {
    Rewriter rewriter = rewriter_new(flows->arena, flows->model->graph, to_very_long, flows);
    return rewrite(&rewriter, e);
}

/* Whether `e` is plainly no lower when a state is higher. Its other parts are taken to be positive,
 * as in a rate. */
static bool only_rises(Expr e, int depth) {
    if (!(e->uses & USES_STATE) || e->op == OP_STATE) return true;
    if (depth == 0) return false;
    if (e->op == OP_SELECT)
        return !(e->a->uses & USES_STATE) && only_rises(e->b, depth - 1) &&
               only_rises(e->c, depth - 1);
    if (e->op == OP_DIVIDE) return !(e->b->uses & USES_STATE) && only_rises(e->a, depth - 1);
    return (e->op == OP_MULTIPLY || e->op == OP_MIN) && only_rises(e->a, depth - 1) &&
           only_rises(e->b, depth - 1);
}

/* The guard without its conditions on states, which can only slow the event. */
static Expr at_best(Flows *flows, Expr guard) {
    Graph *graph = flows->model->graph;
    Exprs parts = {0};
    flatten(flows->arena, guard, OP_AND, &parts);
    Expr kept = graph->one;
    EACH (part, parts)
        if (uses_only(*part, USES_SETTING)) kept = both(graph, kept, *part);
    return kept;
}

/* What the event adds to the sum, or NULL if that depends on the state or on chance. A sum can be
 * very long while some of its queues are short, so then they must always move alike. */
static Expr change_of_sum(Flows *flows, const Event *event) {
    Graph *graph = flows->model->graph;
    Expr sum = graph->zero;
    EACH (statement, event->effect.statements) {
        bool is_summed = false;
        for (size_t i = 0; statement->kind != STATEMENT_ADD && i < statement->count; i++)
            is_summed |= flows->is_summed[statement->target + i];
        if (!is_summed) continue;
        Expr next = statement->value;
        bool is_shift = (next->op == OP_ADD || next->op == OP_SUBTRACT) &&
                        (!(next->a->uses & USES_STATE) || !(next->b->uses & USES_STATE)) &&
                        (next->a->op == OP_STATE || next->b->op == OP_STATE);
        if (statement->kind == STATEMENT_STORE || (flows->summed > 1 && !is_shift)) return NULL;
        sum =
            plus(graph, sum, minus(graph, when_very_long(flows, next), constant(graph, VERY_LONG)));
    }
    return uses_only(sum, USES_SETTING) ? sum : NULL;
}

static bool moves_sum(const Flows *flows, const Event *event) {
    EACH_OF (STATEMENT_SET, set, event->effect.statements)
        if (flows->is_summed[set->target]) return true;
    return false;
}

/* A test such as q == 5 may keep the queue from ever getting long. */
static bool may_be_barred(Flows *flows, const Event *event) {
    Exprs roots = step_roots(flows->arena, &(Step){event->effect.statements});
    PUSH(flows->arena, roots, event->guard);
    if (event->rate) PUSH(flows->arena, roots, event->rate);
    Exprs nodes = walk(flows->arena, roots.at, roots.count);
    EACH (node, nodes) {
        Expr e = *node;
        bool is_uneven = e->op == OP_MOD || e->op == OP_TABLE ||
                         (e->op == OP_EQUAL && !is_value(e->a, 0) && !is_value(e->b, 0));
        if (is_uneven && when_very_long(flows, e) != e) return true;
    }
    return false;
}

/* False if the event's part cannot be bounded. */
static bool add_flow(Flows *flows, const Event *event) {
    Graph *graph = flows->model->graph;
    Expr change = change_of_sum(flows, event), rate = mean_rate_of(graph, event);
    if (moves_sum(flows, event) && may_be_barred(flows, event)) return false;
    if (change == graph->zero) return true;
    flows->is_random |=
        !event->lifetime || (event->lifetime->value && event->lifetime->value->uses & USES_DRAW);
    if (!change || !rate || (flows->summed > 1 && !only_rises(rate, DEEPEST_RATE))) return false;
    Expr guard = flows->summed > 1 ? event->guard : when_very_long(flows, event->guard);
    bool is_steady =
        uses_only(guard, USES_SETTING) && (flows->summed == 1 || !(rate->uses & USES_STATE));
    rate = when_very_long(flows, rate);
    if (!uses_only(rate, USES_SETTING)) return false;
    /* A lifetime that is cancelled, or outlasts its period, does not keep its rate. */
    if (event->lifetime && !uses_only(both(graph, guard, truth(graph, rate)), USES_DESIGN))
        return false;
    Expr flow = choice(graph, at_best(flows, guard), times(graph, rate, change), graph->zero);
    if (is_steady)
        flows->least_rise = plus(graph, flows->least_rise, greater_of(graph, flow, graph->zero));
    flows->most_fall = minus(graph, flows->most_fall, lesser_of(graph, flow, graph->zero));
    return true;
}

static bool is_raised(const Flows *flows, const Statement *set) {
    Graph *graph = flows->model->graph;
    Expr old = flows->model->states.at[set->target].leaf;
    Expr from_zero = substitute(graph, set->value, old, graph->zero);
    return is_constant(from_zero) && from_zero->value > 0;
}

/* Adds the queues that feed those of the sum. Returns whether there were any. */
static bool add_feeders(Flows *flows) {
    const Model *model = flows->model;
    size_t before = flows->summed;
    EACH (event, model->events) {
        bool feeds = false;
        EACH_OF (STATEMENT_SET, set, event->effect.statements)
            feeds |= flows->is_summed[set->target] && is_raised(flows, set);
        EACH_OF (STATEMENT_SET, set, event->effect.statements) {
            if (!feeds || flows->is_summed[set->target] || is_raised(flows, set)) continue;
            const State *state = &model->states.at[set->target];
            if (!is_unbounded(state) || state->kind != STATE_DECLARED) continue;
            flows->is_summed[set->target] = true;
            flows->summed++;
        }
    }
    return flows->summed > before;
}

static bool bound_flows(Flows *flows) {
    flows->is_random = false;
    flows->least_rise = flows->most_fall = flows->model->graph->zero;
    EACH (event, flows->model->events)
        if (!add_flow(flows, event)) return false;
    return true;
}

/* The mean over the periods' cycle. */
static double *mean_flow(Arena *arena, Group group, Expr flow) {
    const Model *model = group.designs->model;
    if (!(flow->uses & USES_PERIOD)) return group_values(arena, group, 0, flow);
    double *means = NEW(arena, double, group.count);
    for (size_t s = 0; s < model->slices.count; s++) {
        Arena *scratch = arena_child(arena);
        const double *flows = group_values(scratch, group, s, flow);
        double share = (model->slices.at[s].end - model->slices.at[s].start) / model_cycle(model);
        for (size_t i = 0; i < group.count; i++) means[i] += share * flows[i];
        arena_free(scratch);
    }
    return means;
}

/* Tries the queue by itself, and then with all that feed it. */
static void try_queue(Arena *arena, const Model *model, Group group, size_t queue,
                      uint32_t *overloads) {
    Flows flows = {arena, model, NEW(arena, bool, model->states.count), 1};
    flows.is_summed[queue] = true;
    for (bool is_new = true; is_new;) {
        if (bound_flows(&flows)) {
            const double *rises = mean_flow(arena, group, flows.least_rise);
            const double *falls = mean_flow(arena, group, flows.most_fall);
            for (size_t i = 0; i < group.count; i++)
                if (!overloads[i] && rises[i] > 0 &&
                    rises[i] >= falls[i] * (flows.is_random ? 1 - ROUNDING : 1 + ROUNDING))
                    overloads[i] = (uint32_t)queue + 1;
        }
        is_new = false;
        while (flows.summed < MOST_PROVED && add_feeders(&flows)) is_new = true;
    }
}

typedef struct {
    Arena *arena;
    const Model *model;
} Splitting;

/* Keeps only what moves the queues, and gives each outcome of a choice an event and a rate. */
static void split_choices(void *data) {
    Splitting *splitting = data;
    Model *model = model_copy(splitting->arena, splitting->model);
    EACH (event, model->events) {
        Statements all = event->effect.statements;
        event->effect = (Step){0};
        EACH (statement, all)
            if (statement->kind != STATEMENT_ADD &&
                is_unbounded(&model->states.at[statement->target]))
                PUSH(splitting->arena, event->effect.statements, *statement);
        event->rate = mean_rate_of(model->graph, event);
        if (!event->rate && step_uses(&event->effect, USES_DRAW)) return;
    }
    splitting->model = without_draws(splitting->arena, model);
}

/* The model as it is, if some draw is no choice. */
static const Model *with_choices_split(Arena *arena, const Model *model) {
    Splitting splitting = {arena, model};
    if (model->events.count <= MOST_SPLIT) attempt(arena, split_choices, &splitting);
    return splitting.model;
}

/* Its events alone. The states that jobs change are hidden, since nothing is proved of those. */
static const Model *without_jobs(Arena *arena, const Model *original) {
    Model *model = model_copy(arena, original);
    DETACH(arena, model->states);
    const bool *is_changed = states_changed_by_jobs(arena, original);
    for (size_t s = 0; s < model->states.count; s++)
        if (is_changed[s]) model->states.at[s].kind = STATE_HIDDEN;
    return model;
}

/* Jobs in service finish when their servers go, so servers that change can do more than their mean
 * number would. */
static const double *capacity_of(Arena *arena, Group group, const Resource *resource) {
    const Model *model = group.designs->model;
    Expr servers = resource->servers;
    if (servers->uses & USES_STATE) servers = constant(model->graph, resource->most_servers);
    if (resource->preemptive || !(servers->uses & USES_PERIOD))
        return mean_flow(arena, group, servers);
    double *most = NEW(arena, double, group.count);
    for (size_t s = 0; s < model->slices.count; s++) {
        Arena *scratch = arena_child(arena);
        const double *each = group_values(scratch, group, s, servers);
        for (size_t i = 0; i < group.count; i++) most[i] = fmax(most[i], each[i]);
        arena_free(scratch);
    }
    return most;
}

static void try_resources(Arena *arena, Group group, uint32_t *overloads) {
    const Model *model = group.designs->model;
    const Jobs *jobs = model->jobs;
    for (size_t r = 0; r < jobs->resources.count; r++) {
        if (is_value(jobs->demand->loads[r], 0)) continue;
        Arena *scratch = arena_child(arena);
        const double *loads = mean_flow(scratch, group, jobs->demand->loads[r]);
        const double *capacity = capacity_of(scratch, group, &jobs->resources.at[r]);
        double margin = jobs->demand->is_random[r] ? 1 - ROUNDING : 1 + ROUNDING;
        for (size_t i = 0; i < group.count; i++)
            if (!overloads[i] && loads[i] > 0 && isfinite(loads[i]) &&
                loads[i] >= capacity[i] * margin)
                overloads[i] = (uint32_t)jobs->resources.at[r].waiting + 1;
        arena_free(scratch);
    }
}

uint32_t *find_overloads(Arena *arena, const Traits *traits, Group group) {
    const Model *model = group.designs->model;
    if (!traits || traits->memory.is_bounded || model_terminates(model)) return NULL;
    uint32_t *overloads = NEW(arena, uint32_t, group.count);
    if (model->slices.count > MOST_SLICES) return overloads;
    Arena *for_split = arena_child(arena);
    const Model *split = model->jobs ? without_jobs(for_split, model) : model;
    split = with_choices_split(for_split, split);
    if (model->jobs) try_resources(for_split, group, overloads);
    for (size_t s = 0, tried = 0; s < model->states.count && tried < MOST_PROVED; s++) {
        if (!traits->memory.may_run_away[s] || split->states.at[s].kind != STATE_DECLARED) continue;
        tried++;
        Arena *scratch = arena_child(arena);
        try_queue(scratch, split, group, s, overloads);
        arena_free(scratch);
    }
    arena_free(for_split);
    return overloads;
}

Group without_overloads(Arena *arena, const Traits *traits, Group group) {
    const uint32_t *overloads = find_overloads(arena, traits, group);
    if (!overloads) return group;
    uint32_t *members = NEW(arena, uint32_t, group.count);
    size_t count = 0;
    for (size_t i = 0; i < group.count; i++)
        if (!overloads[i]) members[count++] = (uint32_t)group_design(group, i);
    return (Group){group.designs, members, count};
}
