/* What keeps a model from being a network of first-come stations with no cycle. */
#include <math.h>
#include <stdarg.h>
#include <stdio.h>

#include "lower/jobs/routes.h"
#include "model/jobs/finish.h"
#include "model/linear.h"

/* Each job takes a pass over the free times of the servers and of the places. */
enum { MOST_LISTED = 4096, MOST_ROTA_SLICES = 512, MOST_ORIGINS = 256, MOST_UNEVEN_PERIODS = 256 };
enum { MOST_PASSAGES = 1000 };

void obstruct(Routes *routes, Place place, const char *pattern, ...) {
    if (routes->obstacle) return;
    char message[512];
    va_list arguments;
    va_start(arguments, pattern);
    vsnprintf(message, sizeof message, pattern, arguments);
    va_end(arguments);
    routes->obstacle = format(routes->arena, "%s", message);
    routes->obstacle_place = place;
}

bool is_limited(const Routes *routes, Expr number) {
    return designs_survey(routes->analysis->designs, number).low < INFINITY;
}

static bool may_fail(const Routes *routes, Checks checks, Place *place) {
    EACH (check, checks) {
        *place = check->place;
        if (check_may_fail(routes->analysis, check, routes->graph->one)) return true;
    }
    return false;
}

/* The calendars say what is wrong, if it comes to that. */
static void look_at_checks(Routes *routes, Checks checks) {
    Place place;
    if (may_fail(routes, checks, &place))
        obstruct(routes, place, "a value here may be out of its range");
}

static bool reads_state(Expr e) { return e && e->uses & USES_STATE; }

/* A state that the expression reads, or NULL. */
static const State *state_in(const Routes *routes, Expr e) {
    if (!reads_state(e)) return NULL;
    while (e->op != OP_STATE && e->op != OP_LOAD)
        e = reads_state(e->a) ? e->a : reads_state(e->b) ? e->b : e->c;
    return &routes->model->states.at[e->index];
}

/* An event or a passage, as a message names it. */
typedef struct {
    Routes *routes;
    const char *noun, *name;
    Place place;
} Subject;

static void refuse_state(Subject subject, const char *verb, const State *state) {
    if (state)
        obstruct(subject.routes, subject.place, "%s '%s' %s '%s', a state that jobs share",
                 subject.noun, subject.name, verb, state->name);
}

static void look_at_value(Subject subject, Expr e) {
    refuse_state(subject, "reads", state_in(subject.routes, e));
}

/* Beginning and ending a job change only the count of those present, which the routes follow. */
static void look_at_effect(Subject subject, const Step *effect, Starts starts) {
    const State *states = subject.routes->model->states.at;
    EACH (statement, effect->statements) {
        if (statement->kind == STATEMENT_ADD) {
            look_at_value(subject, statement->when);
            look_at_value(subject, statement->value);
        } else if (states[statement->target].kind != STATE_OF_JOBS) {
            refuse_state(subject, "changes", &states[statement->target]);
        }
    }
    EACH (start, starts) {
        look_at_value(subject, start->when);
        EACH (argument, start->arguments) look_at_value(subject, *argument);
    }
}

static void look_at_lifetime(Routes *routes, const Event *event) {
    const Lifetime *lifetime = event->lifetime;
    const Model *model = routes->model;
    if (lifetime->kind == LIFETIME_TIMESTAMPS) return;
    look_at_checks(routes, lifetime->checks);
    if ((event->guard->uses | (lifetime->value ? lifetime->value->uses : 0)) & USES_PERIOD)
        obstruct(routes, event->place, "the times between the jobs of '%s' read a period",
                 event->name);
    if (lifetime->kind != LIFETIME_TRACE) return;
    double horizon =
        model->horizon ? designs_survey(routes->analysis->designs, model->horizon).high : INFINITY;
    if (!(horizon * (1 + 1e-9) < lifetime_log_span(lifetime)))
        obstruct(routes, event->place, "the trace of '%s' ends the run when it runs out",
                 event->name);
}

static void look_at_event(Routes *routes, const Event *event) {
    Expr timing = event->rate ? event->rate : event->lifetime->value;
    if (fires_once(event) && event->lifetime->data->count > 1)
        obstruct(routes, event->place, "'%s' begins a whole population at once", event->name);
    Subject subject = {routes, event_noun(event), event->name, event->place};
    look_at_value(subject, event->guard);
    look_at_value(subject, timing);
    look_at_effect(subject, &event->effect, event->starts);
    if (event->lifetime && !routes->obstacle) look_at_lifetime(routes, event);
}

static void look_at_events(Routes *routes) {
    const Model *model = routes->model;
    size_t origins = 0;
    bool goes_on = false;
    EACH (event, model->events) {
        look_at_event(routes, event);
        goes_on |= !fires_once(event);
        if ((origins += larger(event->starts.count, 1)) > MOST_ORIGINS)
            obstruct(routes, event->place, "jobs begin in over %d ways", MOST_ORIGINS);
    }
    if (!goes_on) obstruct(routes, model->jobs->processes.at->place, "no job begins after time 0");
    if (!routes->obstacle) look_at_checks(routes, model->invariants);
}

/* Whether a trace has a row for every job of the process that can ever begin. */
static bool trace_suffices(const Routes *routes, const Passage *passage) {
    double jobs = 0;
    EACH (event, routes->model->events) {
        const Table *log = event->lifetime ? event->lifetime->data : NULL;
        EACH (start, event->starts)
            if (start->process == passage->process) jobs += log ? (double)log->count : INFINITY;
    }
    return jobs <= (double)passage->time->data->count;
}

static void look_at_passage(Routes *routes, const Passage *passage) {
    const char *name = routes->model->jobs->processes.at[passage->process].name;
    Subject subject = {routes, "process", name, passage->place};
    look_at_value(subject, passage->condition);
    look_at_value(subject, passage->position);
    look_at_value(subject, passage->time ? passage->time->value : NULL);
    EACH (set, passage->locals) look_at_value(subject, set->value);
    look_at_effect(subject, &passage->effect, passage->starts);
    if (passage->action == ACTION_REPEAT)
        obstruct(routes, passage->place, "process '%s' has a 'while' loop", name);
    if (passage->starts.count)
        obstruct(routes, passage->starts.at->place, "a job of '%s' starts another", name);
    if (!passage->time || passage->time->value) return;
    if (!trace_suffices(routes, passage))
        obstruct(routes, passage->place,
                 "the trace of '%s' may run out, which ends each design at a time of its own",
                 name);
    if (passage->action == ACTION_SEIZE && fixed_resource(passage) == SIZE_MAX)
        obstruct(routes, passage->place, "one trace serves several resources");
}

static void look_at_number(Routes *routes, const Resource *resource, Expr number,
                           const char *noun) {
    if (is_limited(routes, number) &&
        !(designs_survey(routes->analysis->designs, number).high <= MOST_LISTED))
        obstruct(routes, resource->place, "'%s' may have over %s %s", resource->name,
                 show_count(routes->arena, MOST_LISTED), noun);
}

static void look_at_resource(Routes *routes, const Resource *resource) {
    const char *name = resource->name;
    bool has_rota = resource->servers->uses & USES_PERIOD;
    if (reads_state(resource->servers))
        obstruct(routes, resource->place, "the servers of '%s' read a state", name);
    if (!uses_only(resource->room, USES_DESIGN))
        obstruct(routes, resource->place, "the size of the queue of '%s' reads a %s", name,
                 reads_state(resource->room) ? "state" : "period");
    if (has_rota && resource->preemptive)
        obstruct(routes, resource->place, "'%s' interrupts jobs when the period changes", name);
    if (has_rota && routes->model->slices.count > MOST_ROTA_SLICES)
        obstruct(routes, resource->place, "the rota of '%s' has over %d parts", name,
                 MOST_ROTA_SLICES);
    if (routes->obstacle) return;
    look_at_checks(routes, resource->checks);
    look_at_number(routes, resource, resource->servers, "servers");
    if (is_limited(routes, resource->servers))
        look_at_number(routes, resource, resource->room, "places in its queue");
}

/* Whether the time average follows from those of the states: it is linear in them, and no factor
 * reads a period. */
static bool is_separable(Arena *arena, Expr level) {
    Exprs nodes = walk(arena, &level, 1);
    EACH (node, nodes) {
        Expr e = *node;
        bool is_mixed = reads_state(e) && e->uses & USES_PERIOD;
        if (e->op == OP_LOAD || (is_mixed && e->op != OP_ADD && e->op != OP_SUBTRACT)) return false;
    }
    return is_linear(arena, level, USES_STATE, NULL);
}

static void look_at_measures(Routes *routes, Place place) {
    const Model *model = routes->model;
    EACH (state, model->states)
        if (state->kind == STATE_DECLARED)
            obstruct(routes, place, "it has a state of its own, '%s'", state->name);
    EACH (total, model->totals)
        if (total->kind == TOTAL_INTEGRAL && !is_separable(routes->arena, total->of))
            obstruct(routes, total->place,
                     "%s needs all queues at each instant, being no plain sum of them",
                     total->name);
    if (model->stop)
        obstruct(routes, model->stop_place, "'stop when' ends each design at a time of its own");
}

void look_at_declarations(Routes *routes) {
    const Model *model = routes->model;
    const Jobs *jobs = model->jobs;
    if (!jobs || !jobs->processes.count) {
        obstruct(routes, model->events.count ? model->events.at->place : (Place){0},
                 "it has no process");
        return;
    }
    if (jobs->resources.count > MOST_RESOURCES)
        obstruct(routes, jobs->resources.at[MOST_RESOURCES].place, "it has over %d resources",
                 MOST_RESOURCES);
    if (jobs->passages.count > MOST_PASSAGES)
        obstruct(routes, jobs->processes.at->place, "its processes have over %d steps",
                 MOST_PASSAGES);
    EACH (period, model->periods) {
        bool is_even = true;
        for (size_t i = 0; i < period->count; i++)
            is_even &= period->lengths[i] == *period->lengths;
        if (!is_even && period->count > MOST_UNEVEN_PERIODS)
            obstruct(routes, period->place, "'%s' has over %d unequal lengths", period->name,
                     MOST_UNEVEN_PERIODS);
    }
    EACH (passage, jobs->passages) look_at_passage(routes, passage);
    EACH (resource, jobs->resources) look_at_resource(routes, resource);
    if (!routes->obstacle) look_at_events(routes);
    look_at_measures(routes, jobs->processes.at->place);
}

/* False if the station is on a cycle. `begun` and `done` are sets of stations. */
static bool put_in_order(Routes *routes, size_t number, uint64_t begun, uint64_t *done) {
    uint64_t own = (uint64_t)1 << number;
    const Halt *halt = &routes->halts.at[number];
    if (*done & own) return true;
    if (begun & own) {
        obstruct(routes, halt->place, "the routes of the jobs make a cycle through '%s'",
                 halt->name);
        return false;
    }
    EACH (way, halt->ways)
        if (number && !put_in_order(routes, way->station, begun | own, done)) return false;
    *done |= own;
    PUSH(routes->arena, routes->order, number);
    return true;
}

void look_at_routes(Routes *routes) {
    uint64_t done = 0;
    for (size_t h = 0; h < routes->halts.count; h++) {
        const Halt *halt = &routes->halts.at[h];
        if (halt->ways.count && put_in_order(routes, h, 0, &done) && h) look_at_ties(routes, halt);
    }
}

const char *network_obstacle(Analysis *analysis, Place *place) {
    const Routes *routes = routes_new(analysis);
    *place = routes->obstacle_place;
    return routes->obstacle;
}
