/* Follows the jobs of each source through their passages, with a weight for each way. Jobs that are
 * alike in all that lies ahead are merged. A loop is followed for some rounds, and what remains
 * then is left out, which keeps the loads a lower bound. */
#include "model/jobs/demand.h"

#include <string.h>

enum { MOST_VISITS = 20000, DEEPEST_WEIGHT = 400, MOST_HELD = 8, MOST_SPLITS = 12 };
static const double NEGLIGIBLE = 1e-14;

/* Jobs of one kind, at the entry of a passage. */
typedef struct {
    Expr weight;  /* how many of them one firing of the source brings */
    Expr *locals; /* NULL where a value is not known */
    /* These identify the kind, with the locals. */
    size_t passage, is_sure; /* whether the weight is no guess */
    size_t is_random;        /* whether chance decides how many come */
    size_t held_count, held[MOST_HELD];
} Cohort;

typedef LIST(Cohort) Cohorts;

typedef struct {
    Arena *arena;
    Graph *graph;
    const Jobs *jobs;
    Demand demand;
    size_t visits;
    /* Of the source in hand, for one firing. */
    Expr *entries, *work;
    Cohorts *due; /* at each passage, in this round */
    Cohorts later;
} Tracer;

static Expr known(Expr e) { return e && uses_only(e, USES_DESIGN) ? e : NULL; }

static void merge_into(Tracer *tracer, Cohorts *cohorts, Cohort cohort) {
    size_t kind_bytes = sizeof cohort - offsetof(Cohort, passage);
    size_t local_bytes = locals_at(tracer->jobs, cohort.passage) * sizeof(Expr);
    EACH (other, *cohorts) {
        if (memcmp(&other->passage, &cohort.passage, kind_bytes) != 0) continue;
        if (local_bytes && memcmp(other->locals, cohort.locals, local_bytes) != 0) continue;
        other->weight = plus(tracer->graph, other->weight, cohort.weight);
        return;
    }
    PUSH(tracer->arena, *cohorts, cohort);
}

static void send(Tracer *tracer, Cohort cohort, size_t passage, bool is_later) {
    Expr weight = cohort.weight;
    if (weight->depth > DEEPEST_WEIGHT || (is_constant(weight) && !(weight->value > NEGLIGIBLE)))
        return;
    if (++tracer->visits > MOST_VISITS) return;
    size_t count = locals_at(tracer->jobs, passage);
    const Expr *locals = cohort.locals;
    cohort.passage = passage;
    cohort.locals = NEW(tracer->arena, Expr, count);
    for (size_t i = 0; i < count; i++)
        if (tracer->jobs->passages.at[passage].is_live[i]) cohort.locals[i] = known(locals[i]);
    merge_into(tracer, is_later ? &tracer->later : &tracer->due[passage], cohort);
}

/* Those for which the condition holds. Where that is not known, half are guessed to. */
static Cohort those_where(Graph *graph, Cohort cohort, Expr condition) {
    cohort.is_sure &= known(condition) != NULL;
    cohort.weight =
        times(graph, cohort.weight, known(condition) ? condition : constant(graph, 0.5));
    return cohort;
}

static void begin_jobs(Tracer *tracer, Cohort parent, Starts starts) {
    EACH (start, starts) {
        const Process *process = &tracer->jobs->processes.at[start->process];
        Cohort child = {parent.weight, NEW(tracer->arena, Expr, process->locals),
                        .is_sure = parent.is_sure, .is_random = parent.is_random};
        for (size_t i = 0; i < start->arguments.count; i++)
            child.locals[i] = start->arguments.at[i];
        send(tracer, those_where(tracer->graph, child, start->when), process->first, true);
    }
}

static void hold(Tracer *tracer, const Cohort *cohort, const Lifetime *time) {
    Graph *graph = tracer->graph;
    Expr rate = known(lifetime_rate(graph, time));
    if (!rate || !cohort->is_sure) return;
    for (size_t i = 0; i < cohort->held_count; i++) {
        tracer->demand.is_random[cohort->held[i]] |=
            cohort->is_random || time->value->uses & USES_DRAW;
        Expr *work = &tracer->work[cohort->held[i]];
        if ((*work)->depth < DEEPEST_WEIGHT)
            *work = plus(graph, *work, over(graph, cohort->weight, rate));
    }
}

static void seize(Tracer *tracer, Cohort cohort, const Passage *passage) {
    size_t resource = fixed_resource(passage);
    cohort.is_sure &= successors_of(passage).count == 1;
    if (resource < tracer->jobs->resources.count && cohort.held_count < MOST_HELD)
        cohort.held[cohort.held_count++] = resource;
    send(tracer, cohort, passage->next, false);
}

/* If it is not known which is meant, the newest that may be is taken, or for a `release` all. */
static void release(Cohort *cohort, const Passage *passage) {
    ResourceRange range = resources_of(passage);
    for (size_t i = cohort->held_count; i-- > 0;) {
        if (cohort->held[i] < range.first || cohort->held[i] >= range.end) continue;
        memmove(&cohort->held[i], &cohort->held[i + 1],
                (cohort->held_count - i - 1) * sizeof(size_t));
        cohort->held[--cohort->held_count] = 0;
        if (passage->is_use || range.end - range.first == 1) return;
    }
}

/* `passage` has no more choices that can be weighed. */
static void take_action(Tracer *tracer, Cohort cohort, const Passage *passage) {
    Graph *graph = tracer->graph;
    size_t count = locals_at(tracer->jobs, cohort.passage);
    begin_jobs(tracer, cohort, passage->starts);
    if (count)
        cohort.locals =
            memcpy(NEW(tracer->arena, Expr, count), cohort.locals, count * sizeof(Expr));
    EACH (set, passage->locals) cohort.locals[set->target] = set->value;
    switch (passage->action) {
    case ACTION_END: return;
    case ACTION_SEIZE: seize(tracer, cohort, passage); return;
    case ACTION_BRANCH:
        send(tracer, those_where(graph, cohort, negation(graph, passage->condition)),
             passage->otherwise, false);
        cohort = those_where(graph, cohort, passage->condition);
        break;
    case ACTION_HOLD: hold(tracer, &cohort, passage->time); break;
    case ACTION_RELEASE: release(&cohort, passage); break;
    case ACTION_GO_ON:
    case ACTION_REPEAT: break;
    }
    send(tracer, cohort, passage->next, passage->action == ACTION_REPEAT);
}

/* A comparison of a uniform number with a threshold that the design fixes, or NULL. */
static Expr find_choice(Tracer *tracer, const Passage *passage) {
    Passage bare = *passage;
    bare.effect = (Step){0};
    bare.time = NULL;
    Parts parts = passage_parts(tracer->arena, &bare);
    EACH (part, parts) {
        Exprs tests = leaves_of(tracer->arena, **part, OP_LESS);
        EACH (test, tests)
            if ((*test)->a->op == OP_UNIFORM && known((*test)->b)) return *test;
    }
    return NULL;
}

/* What the choices so far say of a uniform number. */
typedef struct Narrowing {
    Expr uniform, low, high;
    const struct Narrowing *earlier;
} Narrowing;

static void split(Tracer *tracer, Cohort cohort, const Passage *passage, const Narrowing *so_far,
                  int splits) {
    Graph *graph = tracer->graph;
    if (is_value(cohort.weight, 0) || ++tracer->visits > MOST_VISITS) return;
    Expr test = splits < MOST_SPLITS ? find_choice(tracer, passage) : NULL;
    if (!test) {
        take_action(tracer, cohort, passage);
        return;
    }
    cohort.is_random = true;
    const Narrowing *last = so_far;
    while (last && last->uniform != test->a) last = last->earlier;
    Expr low = last ? last->low : graph->zero, high = last ? last->high : graph->one;
    Expr edge = binary(graph, OP_MIN, binary(graph, OP_MAX, test->b, low), high);
    Expr width = minus(graph, high, low);
    for (int holds = 0; holds < 2; holds++) {
        Narrowing next = {test->a, holds ? low : edge, holds ? edge : high, so_far};
        Expr share = over(graph, minus(graph, next.high, next.low), width);
        Cohort some = cohort;
        some.weight = times(graph, cohort.weight,
                            choice(graph, less(graph, graph->zero, width), share, graph->zero));
        Rewriter rewriter = rewriter_new(tracer->arena, graph, replace_first_by_second,
                                         (Expr[]){test, constant(graph, holds)});
        Passage outcome = passage_rewritten(passage, &rewriter);
        split(tracer, some, &outcome, &next, splits + 1);
    }
}

static Expr to_known_local(Rewriter *rewriter, Expr e) {
    const Expr *locals = rewriter->data;
    if (!(e->uses & USES_JOB)) return e;
    return e->op == OP_LOCAL ? locals[e->index] : NULL;
}

static void visit(Tracer *tracer, Cohort cohort) {
    Expr *entries = &tracer->entries[cohort.passage];
    if ((*entries)->depth < DEEPEST_WEIGHT) *entries = plus(tracer->graph, *entries, cohort.weight);
    Passage bare = tracer->jobs->passages.at[cohort.passage];
    bare.effect = (Step){0};
    Rewriter rewriter = rewriter_new(tracer->arena, tracer->graph, to_known_local, cohort.locals);
    Passage own = passage_rewritten(&bare, &rewriter);
    split(tracer, cohort, &own, NULL, 0);
}

static void run_rounds(Tracer *tracer) {
    while (tracer->later.count) {
        Cohorts beginning = tracer->later;
        size_t first = SIZE_MAX;
        tracer->later = (Cohorts){0};
        EACH (cohort, beginning) {
            PUSH(tracer->arena, tracer->due[cohort->passage], *cohort);
            first = smaller(first, cohort->passage);
        }
        for (size_t p = first; p < tracer->jobs->passages.count; p++) {
            EACH (cohort, tracer->due[p]) visit(tracer, *cohort);
            tracer->due[p].count = 0;
        }
    }
}

static Expr *zeros(Arena *arena, Graph *graph, size_t count) {
    Expr *all = NEW(arena, Expr, count);
    for (size_t i = 0; i < count; i++) all[i] = graph->zero;
    return all;
}

/* Empties `each`. */
static void add_scaled(Graph *graph, Expr *sums, Expr *each, size_t count, Expr rate) {
    for (size_t i = 0; i < count; i++) {
        if (each[i] != graph->zero && sums[i]->depth < 2 * DEEPEST_WEIGHT)
            sums[i] = plus(graph, sums[i], times(graph, rate, each[i]));
        each[i] = graph->zero;
    }
}

static void follow_source(Tracer *tracer, const Event *event) {
    Graph *graph = tracer->graph;
    Expr rate = event->rate ? event->rate : lifetime_rate(graph, event->lifetime);
    if (!rate || !uses_only(rate, USES_SETTING)) return;
    /* A lifetime that is cancelled, or outlasts its period, does not keep its rate. */
    unsigned steady = event->rate ? USES_SETTING : USES_DESIGN;
    bool is_sure = !((event->guard->uses | rate->uses) & ~steady);
    if (is_sure) rate = choice(graph, event->guard, rate, graph->zero);
    bool is_random = event->rate || event->lifetime->value->uses & USES_DRAW;
    Passage firing = {.starts = event->starts, .action = ACTION_END};
    Cohort source = {graph->one, NEW(tracer->arena, Expr, locals_at(tracer->jobs, 0)),
                     .is_sure = is_sure, .is_random = is_random};
    split(tracer, source, &firing, NULL, 0);
    run_rounds(tracer);
    add_scaled(graph, tracer->demand.flows, tracer->entries, tracer->jobs->passages.count, rate);
    add_scaled(graph, tracer->demand.loads, tracer->work, tracer->jobs->resources.count, rate);
}

const Demand *demand_of(Arena *arena, const Model *model) {
    Graph *graph = model->graph;
    size_t passages = model->jobs->passages.count, resources = model->jobs->resources.count;
    Arena *scratch = arena_child(arena);
    Tracer tracer = {scratch,
                     graph,
                     model->jobs,
                     {zeros(arena, graph, passages), zeros(arena, graph, resources),
                      NEW(arena, bool, resources)},
                     .entries = zeros(scratch, graph, passages),
                     .work = zeros(scratch, graph, resources),
                     .due = NEW(scratch, Cohorts, passages)};
    EACH (event, model->events)
        if (event->starts.count && tracer.visits < MOST_VISITS) follow_source(&tracer, event);
    arena_free(scratch);
    return memcpy(NEW(arena, Demand, 1), &tracer.demand, sizeof(Demand));
}
