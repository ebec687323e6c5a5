/* Follows all jobs through their passages at once. Passages lead only forward, so each is taken
 * once, with the jobs that reach it during each station's visit. */
#include "lower/jobs/routes.h"

#include <math.h>
#include <string.h>

#include "lower/ties.h"
#include "model/jobs/demand.h"

enum { MOST_TRAVELLERS = 256 };

typedef struct {
    Routes *routes;
    Graph *graph;
    const Jobs *jobs;
    Travellers *waiting; /* at each passage */
    const Passage *passage;
} Router;

/* The action's operands, which read the locals from before the passage. */
typedef struct {
    Expr condition, position;
    Traveller before;
} Operands;

static uint64_t bit(size_t number) { return (uint64_t)1 << number; }

static Halt *halt_of(const Router *router, const Traveller *traveller) {
    return &router->routes->halts.at[traveller->station];
}

static const char *process_name(const Router *router) {
    return router->jobs->processes.at[router->passage->process].name;
}

static Traveller only_if(Graph *graph, Traveller traveller, Expr condition) {
    traveller.when = both(graph, traveller.when, condition);
    return traveller;
}

static void send(Router *router, Traveller traveller, size_t passage) {
    if (is_value(traveller.when, 0)) return;
    Travellers *waiting = &router->waiting[passage];
    EACH (other, *waiting) {
        if (other->station != traveller.station || other->moment != traveller.moment ||
            other->held != traveller.held || (traveller.held && other->used != traveller.used))
            continue;
        travellers_join(router->routes, other, &traveller, locals_at(router->jobs, passage));
        return;
    }
    PUSH(router->routes->arena, *waiting, traveller);
    if (waiting->count > MOST_TRAVELLERS)
        obstruct(router->routes, router->jobs->passages.at[passage].place,
                 "jobs can come here in over %d ways", MOST_TRAVELLERS);
}

static void add_note(Router *router, const Traveller *traveller, Expr when, Note note) {
    when = both(router->graph, traveller->when, when);
    note.at = (Occasion){when, traveller->now, traveller->moment};
    if (!is_value(when, 0)) PUSH(router->routes->arena, halt_of(router, traveller)->notes, note);
}

static void change_state(Router *router, const Traveller *traveller, Expr when, size_t state,
                         double sign) {
    if (!router->routes->is_tracked[state]) return;
    add_note(router, traveller, when,
             (Note){.account = {ACCOUNT_CHANGE, state}, router->graph->one, sign});
}

/* `index` is the job's first local. */
static void change_presence(Router *router, const Traveller *traveller, const Process *process,
                            Expr index, double sign) {
    Graph *graph = router->graph;
    for (size_t i = 0; process->present != NO_STATE && i < process->indices; i++) {
        Expr is_this =
            process->names ? equal(graph, index, constant(graph, (double)i)) : graph->one;
        change_state(router, traveller, is_this, process->present + i, sign);
    }
}

static void add_hazard(Router *router, const Traveller *traveller, const Check *original) {
    Routes *routes = router->routes;
    /* Only the count of the jobs that are present reads a state, and it stays in its range. */
    if (original->fails->uses & USES_STATE) return;
    Check check = *original;
    Expr *parts[] = {&check.fails, &check.value, &check.low, &check.high};
    for (size_t i = 0; i < LENGTH(parts); i++) *parts[i] = seen_by(routes, traveller, *parts[i]);
    bool may_fail = range_of(&routes->ranges, check.fails).high != 0 &&
                    check_may_fail(routes->analysis, original, router->graph->one);
    Expr when = both(router->graph, traveller->when, check.fails);
    if (may_fail && !is_value(when, 0))
        PUSH(routes->arena, halt_of(router, traveller)->hazards,
             {{when, traveller->now, traveller->moment}, check});
}

static void run_effect(Router *router, const Traveller *traveller, const Step *effect) {
    const Routes *routes = router->routes;
    EACH (check, effect->checks) add_hazard(router, traveller, check);
    EACH_OF (STATEMENT_ADD, addition, effect->statements) {
        Expr when =
            addition->when ? seen_by(routes, traveller, addition->when) : router->graph->one;
        Note note = {.account = {ACCOUNT_TOTAL, addition->target},
                     seen_by(routes, traveller, addition->value),
                     1};
        add_note(router, traveller, when, note);
    }
}

static Expr *new_locals(const Router *router, size_t count) {
    Expr *locals = NEW(router->routes->arena, Expr, larger(count, 1));
    for (size_t i = 0; i < larger(count, 1); i++) locals[i] = router->graph->zero;
    return locals;
}

static size_t add_halt(Router *router, const char *name, Place place, const Resource *resource) {
    Routes *routes = router->routes;
    PUSH(routes->arena, routes->halts, {name, place, resource});
    if (routes->halts.count <= MOST_RESOURCES + 1) return routes->halts.count - 1;
    obstruct(routes, place, "it has over %d stations", MOST_RESOURCES);
    return 0;
}

static double flow_into(const Router *router) {
    const Passage *passage = router->passage;
    ResourceRange range = resources_of(passage);
    Expr flow = router->jobs->demand->flows[passage - router->jobs->passages.at];
    if (!flow) return 0;
    Interval rates = designs_survey(router->routes->analysis->designs, flow);
    return (rates.low + rates.high) / 2 / (double)larger(range.end - range.first, 1);
}

/* The jobs leave their stations for another, where they are as one. Its ways tell them apart. */
static Traveller enter(Router *router, size_t station, Travellers ways) {
    Routes *routes = router->routes;
    Graph *graph = router->graph;
    Halt *halt = &routes->halts.at[station];
    size_t first = halt->ways.count,
           locals = router->jobs->processes.at[router->passage->process].locals;
    Traveller all = ways.at[0];
    all.locals = memcpy(new_locals(router, locals), all.locals, locals * sizeof(Expr));
    EACH (way, ways) {
        Expr is_earlier = came_by(routes, station, 0, halt->ways.count);
        for (size_t i = 0; way != ways.at && i < locals; i++)
            all.locals[i] = blend(graph, is_earlier, all.locals[i], way->locals[i]);
        if (way != ways.at) all.rank = blend(graph, is_earlier, all.rank, way->rank);
        all.ties = ties_joined(all.ties, way->ties, true);
        if (way->position != all.position) all.position = NULL;
        if (way->held != all.held)
            obstruct(routes, router->passage->place,
                     "jobs of '%s' come here holding different resources", process_name(router));
        PUSH(routes->arena, halt->ways, *way);
    }
    halt->visits += flow_into(router);
    all.station = station;
    all.has_just_left = false;
    all.moment = MOMENT_ARRIVAL;
    all.when = came_by(routes, station, first, halt->ways.count);
    all.now = met_leaf(routes, station, MET_ARRIVAL);
    return all;
}

/* The passage's length of time. A trace hands out its rows in the order of the station's jobs. */
static Expr length_for(Router *router, const Traveller *traveller, const Traveller *before) {
    Routes *routes = router->routes;
    const Lifetime *time = router->passage->time;
    if (time->value) return seen_by(routes, before, time->value);
    Exprs *takers = &halt_of(router, traveller)->trace_takers;
    if (MET_TRACE + takers->count == MET_KINDS)
        obstruct(routes, router->passage->place, "one station replays too many traces");
    else PUSH(routes->arena, *takers, traveller->when);
    Expr row = met_leaf(routes, traveller->station, MET_TRACE + takers->count - 1);
    return lookup(router->graph, OP_TABLE, time->data, row);
}

static Traveller after_time(Router *router, Traveller traveller, Expr length) {
    bool is_continuous = router->passage->time->is_continuous;
    halt_of(router, &traveller)->has_fixed_times |= !is_continuous;
    halt_of(router, &traveller)->has_zero_times |=
        may_take_no_time(router->routes, router->passage->time, length);
    traveller.rank = traveller.now;
    traveller.now = end_for(router->routes, &traveller, length, is_continuous);
    traveller.ties = ties_after(router->routes, traveller.ties, router->passage->time, length);
    traveller.has_just_left = false;
    if (traveller.moment == MOMENT_ARRIVAL && traveller.now != traveller.rank)
        traveller.moment = MOMENT_UNSERVED;
    return traveller;
}

static void hold(Router *router, Traveller traveller, const Traveller *before) {
    Expr length = length_for(router, &traveller, before);
    send(router, after_time(router, traveller, length), router->passage->next);
}

static void give_back(Router *router, Traveller *traveller, size_t number) {
    const Resource *resource = &router->jobs->resources.at[number];
    traveller->held &= ~bit(number);
    change_state(router, traveller, router->graph->one, resource->busy, -1);
    Halt *halt = halt_of(router, traveller);
    if (halt->resource != resource) return;
    traveller->has_just_left = !traveller->ties.anchors;
    travellers_join(router->routes, &halt->release, traveller, 0);
    /* From here on, jobs that were served in different ways share their arithmetic. */
    traveller->now = met_leaf(router->routes, traveller->station, MET_RELEASE);
}

/* Those of the jobs whose action means that resource. */
static Traveller bound_for(const Router *router, Traveller traveller, Expr position,
                           size_t resource) {
    Graph *graph = router->graph;
    const Passage *passage = router->passage;
    if (fixed_resource(passage) != SIZE_MAX) return traveller;
    Expr own = constant(graph, (double)(resource - passage->first_resource));
    Expr is_this = equal(graph, position, own);
    bool may_be = range_of(&router->routes->ranges, is_this).high != 0;
    return only_if(graph, traveller, may_be ? is_this : graph->zero);
}

static void release(Router *router, Traveller traveller, Expr position) {
    const Passage *passage = router->passage;
    size_t number = passage->is_use ? traveller.used : fixed_resource(passage);
    /* A computed index must plainly be the one by which the job came. */
    bool is_as_seized = traveller.held && position == traveller.position &&
                        traveller.used - passage->first_resource < passage->resources;
    if (number == SIZE_MAX && is_as_seized) number = traveller.used;
    if (number == SIZE_MAX || !(traveller.held & bit(number))) {
        obstruct(router->routes, passage->place,
                 "a job of '%s' may release a resource that it does not hold",
                 process_name(router));
        return;
    }
    give_back(router, &traveller, number);
    send(router, traveller, passage->next);
}

static void end(Router *router, Traveller traveller, const Traveller *before) {
    const Process *process = &router->jobs->processes.at[router->passage->process];
    for (size_t r = 0; r < router->jobs->resources.count; r++)
        if (traveller.held & bit(r)) give_back(router, &traveller, r);
    change_presence(router, &traveller, process, before->locals[0], -1);
}

static void take_server(Router *router, Traveller traveller, size_t number) {
    traveller.held |= bit(number);
    traveller.used = number;
    change_state(router, &traveller, router->graph->one, router->jobs->resources.at[number].busy,
                 1);
    send(router, traveller, router->passage->next);
}

static Expr opening_at(const Router *router, size_t station) {
    const Routes *routes = router->routes;
    if (!(routes->halts.at[station].resource->servers->uses & USES_PERIOD))
        return met_leaf(routes, station, MET_SERVER);
    Expr opening = met_leaf(routes, station, MET_OPENING);
    if (!routes->has_ties) return opening;
    Expr rounded = binary(router->graph, OP_DECIMAL, opening, opening);
    range_set(&router->routes->ranges, rounded, range_on_route(routes, opening));
    return rounded;
}

/* The jobs stop waiting. Those that had to wait leave a place. */
static void leave_queue(Router *router, const Traveller *traveller, Expr had_to_wait) {
    Halt *halt = halt_of(router, traveller);
    change_state(router, traveller, router->graph->one, halt->resource->waiting, -1);
    Traveller waited = only_if(router->graph, *traveller, had_to_wait);
    travellers_join(router->routes, &halt->vacation, &waited, 0);
}

/* `patience` may be NULL. */
static void queue_up(Router *router, Traveller arrived, size_t number, Expr patience) {
    Routes *routes = router->routes;
    Graph *graph = router->graph;
    const Passage *passage = router->passage;
    const Resource *resource = &router->jobs->resources.at[number];
    Expr opening = opening_at(router, arrived.station),
         must_wait = less(graph, arrived.now, opening);
    if (is_limited(routes, resource->room)) {
        Expr is_full = less(graph, arrived.now, met_leaf(routes, arrived.station, MET_PLACE));
        Expr is_refused = both(graph, must_wait, is_full);
        send(router, only_if(graph, arrived, is_refused), passage->refused);
        arrived = only_if(graph, arrived, negation(graph, is_refused));
        halt_of(router, &arrived)->may_turn_away = true;
    }
    change_state(router, &arrived, graph->one, resource->waiting, 1);
    Traveller served = arrived;
    served.moment = MOMENT_SERVED;
    served.now = binary(graph, OP_MAX, arrived.now, opening);
    served.ties.anchors |= bit(arrived.station);
    served.ties.is_shuffled = true; /* until a time gives those that waited a new rank */
    if (patience) {
        Traveller gone = after_time(router, arrived, patience);
        bool is_at_once = gone.now == arrived.now;
        bool may_balk = may_take_no_time(routes, passage->time, patience);
        halt_of(router, &arrived)->may_turn_away |= may_balk;
        Expr rank =
            times(graph, plus(graph, arrived.now, graph->one), constant(graph, RANKS_OF_PATIENCE));
        gone.rank = choice(graph, less(graph, graph->zero, patience), rank, arrived.rank);
        gone.ties.is_late = true;
        gone.ties.is_misranked = may_balk && arrived.ties.is_misranked;
        if (is_at_once) gone.ties = arrived.ties;
        Expr gives_up = is_at_once ? must_wait : less(graph, gone.now, opening);
        gone = only_if(graph, gone, gives_up);
        served = only_if(graph, served, negation(graph, gives_up));
        leave_queue(router, &gone, graph->one);
        send(router, gone, passage->otherwise);
    }
    leave_queue(router, &served, must_wait);
    take_server(router, served, number);
}

static bool holds_a_server(const Router *router, const Traveller *traveller) {
    const Resource *resource = halt_of(router, traveller)->resource;
    return resource && traveller->held & bit((size_t)(resource - router->jobs->resources.at));
}

static void check_request(Router *router, const Traveller *traveller, size_t number) {
    const Resource *wanted = &router->jobs->resources.at[number];
    if (traveller->held & bit(number))
        obstruct(router->routes, router->passage->place,
                 "a job of '%s' takes a second server of '%s'", process_name(router), wanted->name);
    else if (holds_a_server(router, traveller) && is_limited(router->routes, wanted->servers))
        obstruct(router->routes, router->passage->place,
                 "a job of '%s' keeps '%s' while it waits for '%s'", process_name(router),
                 halt_of(router, traveller)->name, wanted->name);
}

static void check_priority(Router *router, Halt *halt) {
    Expr priority = router->passage->priority ? router->passage->priority : router->graph->zero;
    if (!is_constant(priority) || (halt->priority && halt->priority != priority))
        obstruct(router->routes, router->passage->place,
                 "'%s' serves by priority, and not in the order of arrival", halt->name);
    halt->priority = priority;
}

static void seize(Router *router, Travellers travellers, const Operands *operands, size_t number) {
    Routes *routes = router->routes;
    const Passage *passage = router->passage;
    const Resource *resource = &router->jobs->resources.at[number];
    bool has_queue = is_limited(routes, resource->servers);
    Travellers ways = {0};
    Expr patience = NULL;
    if (has_queue && !routes->halt_of[number])
        routes->halt_of[number] = add_halt(router, resource->name, passage->place, resource);
    size_t station = routes->halt_of[number];
    for (size_t i = 0; i < travellers.count; i++) {
        Traveller way = bound_for(router, travellers.at[i], operands[i].position, number);
        if (is_value(way.when, 0)) continue;
        check_request(router, &way, number);
        way.position = operands[i].position;
        if (!has_queue) {
            take_server(router, way, number);
            continue;
        }
        Expr own =
            passage->time ? seen_by(routes, &operands[i].before, passage->time->value) : NULL;
        Expr is_earlier =
            came_by(routes, station, 0, routes->halts.at[station].ways.count + ways.count);
        patience = patience ? blend(router->graph, is_earlier, patience, own) : own;
        PUSH(routes->arena, ways, way);
    }
    if (!ways.count || routes->obstacle) return;
    check_priority(router, &routes->halts.at[station]);
    routes->halts.at[station].place = passage->place;
    Traveller arrived = enter(router, station, ways);
    if (passage->time && !patience) patience = length_for(router, &arrived, NULL);
    queue_up(router, arrived, number, patience);
}

/* The rows of a trace go to the jobs in the order of time, which only a station knows. */
static void replay_hold(Router *router, Travellers travellers) {
    Routes *routes = router->routes;
    const Traveller *first = travellers.at;
    bool is_in_order = first->now == met_leaf(routes, first->station, MET_ARRIVAL) ||
                       (first->moment == MOMENT_SERVED && first->now->op == OP_MAX &&
                        first->now->a == met_leaf(routes, first->station, MET_ARRIVAL));
    if (travellers.count == 1 && is_in_order) {
        hold(router, *first, NULL);
        return;
    }
    EACH (traveller, travellers)
        if (holds_a_server(router, traveller))
            obstruct(routes, router->passage->place,
                     "one trace serves several resources, or a later part of a service");
    size_t station = add_halt(router, "a hold", router->passage->place, NULL);
    if (!routes->obstacle) hold(router, enter(router, station, travellers), NULL);
}

static void act(Router *router, Traveller traveller, const Operands *operands) {
    Graph *graph = router->graph;
    const Passage *passage = router->passage;
    switch (passage->action) {
    case ACTION_GO_ON: send(router, traveller, passage->next); break;
    case ACTION_BRANCH:
        send(router, only_if(graph, traveller, operands->condition), passage->next);
        send(router, only_if(graph, traveller, negation(graph, operands->condition)),
             passage->otherwise);
        break;
    case ACTION_HOLD: hold(router, traveller, &operands->before); break;
    case ACTION_RELEASE: release(router, traveller, operands->position); break;
    case ACTION_END: end(router, traveller, &operands->before); break;
    case ACTION_SEIZE:
    case ACTION_REPEAT: break;
    }
}

/* Runs the passage's step, and returns what its action needs. */
static Operands step(Router *router, Traveller *traveller) {
    const Routes *routes = router->routes;
    const Passage *passage = router->passage;
    size_t count = router->jobs->processes.at[passage->process].locals;
    Operands operands = {seen_by(routes, traveller, passage->condition),
                         seen_by(routes, traveller, passage->position), *traveller};
    run_effect(router, traveller, &passage->effect);
    traveller->locals = memcpy(new_locals(router, count), traveller->locals, count * sizeof(Expr));
    EACH (set, passage->locals)
        traveller->locals[set->target] = seen_by(routes, &operands.before, set->value);
    return operands;
}

static void take_passage(Router *router, size_t number) {
    const Passage *passage = router->passage = &router->jobs->passages.at[number];
    Travellers travellers = router->waiting[number];
    if (!travellers.count) return;
    Operands *operands = NEW(router->routes->arena, Operands, travellers.count);
    for (size_t i = 0; i < travellers.count; i++) operands[i] = step(router, &travellers.at[i]);
    if (passage->action == ACTION_SEIZE) {
        ResourceRange range = resources_of(passage);
        for (size_t r = range.first; r < range.end; r++) seize(router, travellers, operands, r);
    } else if (passage->action == ACTION_HOLD && !passage->time->value) {
        replay_hold(router, travellers);
    } else {
        for (size_t i = 0; i < travellers.count; i++) act(router, travellers.at[i], &operands[i]);
    }
}

static Expr to_event_draw(Rewriter *rewriter, Expr e) {
    if (!is_leaf(e) || e->uses != USES_DRAW) return NULL;
    return leaf(rewriter->graph, e->op, e->type, EVENT_DRAWS + e->index);
}

/* Each start of an event is an origin of its own. The first also does the event's effect. */
static void begin_jobs(Router *router, size_t number) {
    Routes *routes = router->routes;
    Graph *graph = router->graph;
    const Event *event = &routes->model->events.at[number];
    Rewriter own_draws = rewriter_new(routes->arena, graph, to_event_draw, NULL);
    bool is_logged = event->lifetime && event->lifetime->kind == LIFETIME_TIMESTAMPS;
    bool may_tie = event->starts.count > 1 || (event->lifetime && !event->lifetime->is_continuous);
    for (size_t k = 0; k < larger(event->starts.count, 1); k++) {
        size_t origin = routes->origins.count;
        Traveller job = {.when = came_by(routes, 0, origin, origin + 1),
                         met_leaf(routes, 0, MET_ARRIVAL),
                         constant(graph, RANK_OF_BEGINNING),
                         .ties = ties_at_beginning(may_tie)};
        PUSH(routes->arena, routes->origins, number);
        PUSH(routes->arena, routes->halts.at->ways, job);
        if (is_logged) job = only_if(graph, job, seen_by(routes, &job, event->guard));
        Step effect = step_copy(routes->arena, &event->effect);
        step_rewrite(&effect, &own_draws);
        if (!k) run_effect(router, &job, &effect);
        if (!event->starts.count) continue;
        const Start *start = &event->starts.at[k];
        const Process *process = &router->jobs->processes.at[start->process];
        Expr *locals = new_locals(router, process->locals);
        for (size_t i = 0; i < start->arguments.count; i++)
            if (start->arguments.at[i])
                locals[i] = seen_by(routes, &job, rewrite(&own_draws, start->arguments.at[i]));
        job = only_if(graph, job, seen_by(routes, &job, rewrite(&own_draws, start->when)));
        job.locals = locals;
        change_presence(router, &job, process, locals[0], 1);
        send(router, job, process->first);
    }
}

/* A long run watches every queue for growth. */
static bool *find_tracked(Arena *arena, const Model *model) {
    bool *is_tracked = NEW(arena, bool, model->states.count);
    memset(is_tracked, !model_terminates(model), model->states.count);
    EACH (total, model->totals) {
        Exprs nodes = total->of ? walk(arena, &total->of, 1) : (Exprs){0};
        EACH (node, nodes)
            if ((*node)->op == OP_STATE || (*node)->op == OP_LOAD)
                memset(is_tracked + (*node)->index, true, larger((*node)->count, 1));
    }
    return is_tracked;
}

Routes *routes_new(Analysis *analysis) {
    Arena *arena = analysis->arena;
    const Model *model = analysis->model;
    Routes *routes = NEW(arena, Routes, 1);
    *routes = (Routes){arena, model->graph, analysis, model};
    look_at_declarations(routes);
    if (routes->obstacle) return routes;
    const Jobs *jobs = model->jobs;
    routes->has_ties = may_have_ties(analysis);
    routes->ranges =
        (Ranges){range_on_route, routes, map_new(arena), designs_survey, analysis->designs};
    routes->is_tracked = find_tracked(arena, model);
    routes->halt_of = NEW(arena, size_t, jobs->resources.count);
    Router router = {routes, model->graph, jobs, NEW(arena, Travellers, jobs->passages.count)};
    add_halt(&router, "the beginning", model->events.at->place, NULL);
    for (size_t e = 0; e < model->events.count; e++) begin_jobs(&router, e);
    for (size_t p = 0; p < jobs->passages.count && !routes->obstacle; p++) take_passage(&router, p);
    if (!routes->obstacle) look_at_routes(routes);
    return routes;
}
