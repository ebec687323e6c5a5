/* Sketches jobs as events, for the analyses that judge how far a run can be trusted. A sketch is
 * never run. It only has to change the same states and add to the same totals, by about as much and
 * at about the same pace, and never to rule out what the jobs can do. */
#include "model/jobs/sketch.h"

#include "base/limits.h"
#include "model/jobs/demand.h"

#include <string.h>

enum { MOST_RESOURCES = 16, MOST_MERGED_DEPTH = 200, MOST_CONDITIONS = 16 };

/* What is known of the jobs that enter a passage. */
typedef struct {
    bool is_seen;
    Expr rate;             /* at which they come; or else */
    const Lifetime *after; /* the time that they last waited; or neither */
    Expr guard;
    size_t parent, conditions; /* the passage whose guard this one's narrows, and how often */
} Entry;

typedef struct {
    Arena *arena;
    Graph *graph;
    const Model *model;
    Model *sketch;
    Demand demand;
    Map locals;        /* of each process and leaf: any value that it may have */
    size_t unknowns;   /* conditions made up so far */
    size_t process;    /* the one in hand */
    Passage *passages; /* with those in place of their locals */
    Entry *entries;
    Lifetime *moment; /* one that takes no time, and so has no known pace */
} Sketcher;

static Expr unknown_share(Sketcher *sketcher) {
    return leaf(sketcher->graph, OP_UNIFORM, TYPE_REAL,
                (size_t)2 * LIMIT_DRAWS + sketcher->unknowns++);
}

static MapValue *value_of(Sketcher *sketcher, size_t process, size_t local, Type type) {
    return map_put(&sketcher->locals, (size_t[]){process, local, type}, 3 * sizeof(size_t));
}

/* Any leaf that is wide enough for the value may stand for it. */
static void note_value(Sketcher *sketcher, size_t process, size_t local, Expr value) {
    Graph *graph = sketcher->graph;
    for (Type type = value->type; type <= TYPE_REAL; type++) {
        MapValue *known = value_of(sketcher, process, local, type);
        Expr old = known->pointer;
        if (!old) known->pointer = value;
        if (!old || old == value || old->depth + value->depth > MOST_MERGED_DEPTH) continue;
        Expr is_new = less(graph, unknown_share(sketcher), constant(graph, 0.5));
        known->pointer = choice(graph, is_new, value, old);
    }
}

static void note_arguments(Sketcher *sketcher, Starts starts) {
    EACH (start, starts) {
        bool has_index = sketcher->model->jobs->processes.at[start->process].names;
        for (size_t i = has_index; i < start->arguments.count; i++)
            if (start->arguments.at[i])
                note_value(sketcher, start->process, i, start->arguments.at[i]);
    }
}

/* A whole number below `count`. */
static Expr any_below(Sketcher *sketcher, size_t count) {
    Graph *graph = sketcher->graph;
    return unary(graph, OP_FLOOR,
                 times(graph, unknown_share(sketcher), constant(graph, (double)count)));
}

static Expr to_any_value(Rewriter *rewriter, Expr e) {
    Sketcher *sketcher = rewriter->data;
    if (!(e->uses & USES_JOB)) return e;
    if (e->op != OP_LOCAL) return NULL;
    Expr value = value_of(sketcher, sketcher->process, e->index, e->type)->pointer;
    return value ? value : any_below(sketcher, 2);
}

/* The second round sees what loops, and the starts of later processes, bring back. */
static void replace_locals(Sketcher *sketcher) {
    const Jobs *jobs = sketcher->model->jobs;
    for (size_t p = 0; p < jobs->processes.count; p++)
        if (jobs->processes.at[p].names)
            note_value(sketcher, p, 0, any_below(sketcher, jobs->processes.at[p].indices));
    EACH (event, sketcher->model->events) note_arguments(sketcher, event->starts);
    for (size_t i = 0; i < 2 * jobs->passages.count; i++) {
        size_t p = i % jobs->passages.count;
        sketcher->process = jobs->passages.at[p].process;
        Rewriter rewriter = rewriter_new(sketcher->arena, sketcher->graph, to_any_value, sketcher);
        Passage *own = &sketcher->passages[p];
        *own = passage_rewritten(&jobs->passages.at[p], &rewriter);
        EACH (set, own->locals) note_value(sketcher, own->process, set->target, set->value);
        note_arguments(sketcher, own->starts);
    }
}

/* Where two ways meet, only the conditions that they share still hold. */
static size_t common_parent(const Entry *entries, size_t a, size_t b) {
    while (a != b) {
        size_t *later = a > b ? &a : &b;
        *later = entries[*later].parent;
    }
    return a;
}

static void lead(Sketcher *sketcher, size_t from, size_t to, Expr condition) {
    if (to == NO_PASSAGE) return;
    const Passage *passage = &sketcher->passages[from];
    Entry *entries = sketcher->entries, next = entries[from];
    if (passage->action == ACTION_HOLD) next.rate = NULL, next.after = passage->time;
    if (entries[to].is_seen) {
        size_t parent = common_parent(entries, entries[to].parent, from);
        next = entries[to];
        next.guard = entries[parent].guard;
        next.conditions = entries[parent].conditions;
        from = parent;
    } else if (next.conditions < MOST_CONDITIONS && !is_value(condition, 1)) {
        next.guard = both(sketcher->graph, next.guard, condition);
        next.conditions++;
    }
    next.parent = from;
    entries[to] = next;
}

/* A loop that nothing feeds goes at the pace of its own last hold. */
static const Lifetime *last_hold(const Sketcher *sketcher, const Process *process) {
    for (size_t p = process->end; p-- > process->first;)
        if (sketcher->passages[p].action == ACTION_HOLD) return sketcher->passages[p].time;
    return sketcher->moment;
}

static void find_entries(Sketcher *sketcher, const Process *process) {
    Graph *graph = sketcher->graph;
    Expr flow = sketcher->demand.flows[process->first];
    sketcher->entries[process->first] =
        (Entry){true, is_value(flow, 0) ? NULL : flow, last_hold(sketcher, process), graph->one,
                process->first};
    for (size_t p = process->first; p < process->end; p++) {
        const Passage *passage = &sketcher->passages[p];
        if (passage->action == ACTION_REPEAT) continue;
        /* The state may have changed by the time that a later passage runs. */
        bool lasts = passage->condition && !(passage->condition->uses & (USES_STATE | USES_PERIOD));
        lead(sketcher, p, passage->next, lasts ? passage->condition : graph->one);
        lead(sketcher, p, passage->otherwise,
             lasts ? negation(graph, passage->condition) : graph->one);
        lead(sketcher, p, passage->refused, graph->one);
    }
}

static Event *add_event(Sketcher *sketcher, size_t number, Entry entry, Expr guard) {
    const Passage *passage = &sketcher->passages[number];
    PUSH(sketcher->arena, sketcher->sketch->events,
         {sketcher->model->jobs->processes.at[passage->process].name, passage->place,
          both(sketcher->graph, entry.guard, guard), entry.rate, entry.rate ? NULL : entry.after});
    return &sketcher->sketch->events.at[sketcher->sketch->events.count - 1];
}

static void add_move(Sketcher *sketcher, size_t passage, Entry entry, Expr guard, size_t state,
                     double by) {
    Graph *graph = sketcher->graph;
    Expr moved = plus(graph, sketcher->sketch->states.at[state].leaf, constant(graph, by));
    Event *event = add_event(sketcher, passage, entry, guard);
    PUSH(sketcher->arena, event->effect.statements, statement_set(state, moved));
}

/* What jobs add follows the queues, and so comes in bursts: its guard reads a state. */
static void sketch_effect(Sketcher *sketcher, size_t number) {
    Graph *graph = sketcher->graph;
    Entry entry = sketcher->entries[number];
    Statements changes = {0}, additions = {0};
    EACH (statement, sketcher->passages[number].effect.statements) {
        Statements *kind = statement->kind == STATEMENT_ADD ? &additions : &changes;
        PUSH(sketcher->arena, *kind, *statement);
    }
    if (changes.count) add_event(sketcher, number, entry, graph->one)->effect.statements = changes;
    Expr timed = truth(graph, sketcher->model->states.at[sketcher->model->jobs->timed].leaf);
    entry.rate = NULL;
    entry.after = sketcher->moment;
    if (additions.count) add_event(sketcher, number, entry, timed)->effect.statements = additions;
}

static Entry as_flow(const Sketcher *sketcher, size_t number) {
    Entry entry = sketcher->entries[number];
    if (!is_value(sketcher->demand.flows[number], 0)) entry.rate = sketcher->demand.flows[number];
    return entry;
}

static void sketch_seize(Sketcher *sketcher, size_t number, const Resource *resource) {
    Graph *graph = sketcher->graph;
    const State *states = sketcher->model->states.at;
    const Lifetime *patience = sketcher->passages[number].time;
    Expr waiting = states[resource->waiting].leaf;
    Entry entry = as_flow(sketcher, number);
    add_move(sketcher, number, entry, less(graph, states[resource->busy].leaf, resource->servers),
             resource->busy, 1);
    add_move(sketcher, number, entry, less(graph, waiting, resource->room), resource->waiting, 1);
    if (!patience) return;
    Expr each = lifetime_rate(graph, patience);
    entry.rate = each && uses_only(each, USES_DESIGN) ? times(graph, waiting, each) : waiting;
    add_move(sketcher, number, entry, truth(graph, waiting), resource->waiting, -1);
}

/* The server comes free, sooner or later, after this hold. */
static void sketch_release(Sketcher *sketcher, size_t number, const Resource *resource) {
    const size_t states[] = {resource->busy, resource->waiting};
    for (size_t i = 0; i < LENGTH(states); i++) {
        Expr has_any = truth(sketcher->graph, sketcher->model->states.at[states[i]].leaf);
        Entry entry = {.after = sketcher->passages[number].time, .guard = sketcher->graph->one};
        add_move(sketcher, number, entry, has_any, states[i], -1);
    }
}

/* A server that is held seldom and for long is an outage. A state of its own shows that. */
static void sketch_service(Sketcher *sketcher, size_t number, const Passage *request) {
    Graph *graph = sketcher->graph;
    Model *sketch = sketcher->sketch;
    size_t state = sketch->states.count;
    Expr is_held = leaf(graph, OP_STATE, TYPE_INTEGER, state);
    PUSH(sketcher->arena, sketch->states,
         {"a service", is_held, graph->zero, graph->one, graph->zero, between(0, 1), STATE_HIDDEN});
    Entry begins = as_flow(sketcher, number), ends = {.after = sketcher->passages[number].time};
    begins.guard = ends.guard = graph->one;
    add_move(sketcher, number, begins, equal(graph, is_held, graph->zero), state, 1);
    add_move(sketcher, number, ends, truth(graph, is_held), state, -1);
    if (sketcher->model->jobs->resources.at[resources_of(request).first].most_servers <= 1) return;
    /* Another lifetime of the same law stands for the other servers. */
    ends.after = memcpy(NEW(sketcher->arena, Lifetime, 1), ends.after, sizeof(Lifetime));
    add_event(sketcher, number, ends, graph->one);
}

/* The end of any hold may end a job. */
static void sketch_crowd(Sketcher *sketcher, size_t number) {
    size_t crowd = sketcher->model->jobs->crowd;
    if (crowd == NO_STATE) return;
    Entry entry = {.after = sketcher->passages[number].time, .guard = sketcher->graph->one};
    add_move(sketcher, number, entry,
             truth(sketcher->graph, sketcher->model->states.at[crowd].leaf), crowd, -1);
}

/* `claims` are the earlier `seize`s of the process that no `release` has answered. */
typedef LIST(const Passage *) Claims;

static void follow_claims(Arena *arena, Claims *claims, const Passage *passage) {
    if (passage->action == ACTION_SEIZE) PUSH(arena, *claims, passage);
    for (size_t i = claims->count; passage->action == ACTION_RELEASE && i-- > 0;) {
        ResourceRange held = resources_of(claims->at[i]), given = resources_of(passage);
        if (held.first >= given.end || given.first >= held.end) continue;
        claims->at[i] = claims->at[--claims->count];
        return;
    }
}

static void sketch_on_resources(Sketcher *sketcher, size_t number, const Passage *request,
                                void (*sketch)(Sketcher *, size_t, const Resource *)) {
    ResourceRange range = resources_of(request);
    for (size_t r = range.first; r < smaller(range.end, range.first + MOST_RESOURCES); r++)
        sketch(sketcher, number, &sketcher->model->jobs->resources.at[r]);
}

static void sketch_process(Sketcher *sketcher, const Process *process) {
    const Passage *passages = sketcher->model->jobs->passages.at;
    Claims claims = {0};
    find_entries(sketcher, process);
    for (size_t p = process->first; p < process->end; p++) {
        sketch_effect(sketcher, p);
        follow_claims(sketcher->arena, &claims, &passages[p]);
        if (passages[p].action == ACTION_SEIZE)
            sketch_on_resources(sketcher, p, &passages[p], sketch_seize);
        if (passages[p].action != ACTION_HOLD) continue;
        sketch_crowd(sketcher, p);
        if (!claims.count) continue;
        sketch_service(sketcher, p, claims.at[claims.count - 1]);
        for (size_t i = 0; i < smaller(claims.count, MOST_RESOURCES); i++)
            sketch_on_resources(sketcher, p, claims.at[i], sketch_release);
    }
}

const Model *sketch_of(const Model *model, Arena *scratch) {
    Graph *graph = model->graph;
    size_t count = model->jobs->passages.count;
    Sketcher sketcher = {graph->arena,
                         graph,
                         model,
                         model_copy(graph->arena, model),
                         *model->jobs->demand,
                         map_new(scratch),
                         .passages = NEW(scratch, Passage, count),
                         .entries = NEW(scratch, Entry, count),
                         .moment = NEW(graph->arena, Lifetime, 1)};
    *sketcher.moment = (Lifetime){LIFETIME_RANDOM, "deterministic", graph->zero};
    sketcher.sketch->jobs = NULL;
    replace_locals(&sketcher);
    EACH (process, model->jobs->processes) sketch_process(&sketcher, process);
    return sketcher.sketch;
}
