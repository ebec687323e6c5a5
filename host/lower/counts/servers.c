/* What resources do with counted jobs. It follows kernels/job_servers.h. */
#include "lower/counts/counting.h"

/* Servers that follow the state may all come or go at once, and each is a step. */
enum { MOST_CHANGING_SERVERS = 8 };

static const Resource *resource_at(const Instant *instant, size_t number) {
    return &instant->counting->jobs->resources.at[number];
}

static void add_number(Instant *instant, size_t state, double amount) {
    add_to(instant, state, constant(instant->counting->graph, amount));
}

static Expr has_jobs(const Instant *instant, size_t site) {
    Graph *graph = instant->counting->graph;
    return less(graph, graph->zero, instant->values[instant->counting->sites.at[site].state]);
}

static Expr has_free_server(Instant *instant, const Resource *resource) {
    return less(instant->counting->graph, instant->values[resource->busy],
                at_present(instant, resource->servers));
}

/* Gives the figure the server that it asked for, which is already counted as busy. */
static Figure as_served(Instant *instant, Figure job) {
    const Passage *request = &instant->counting->jobs->passages.at[job.passage];
    job.passage = request->next;
    if (!resource_at(instant, job.resource - 1)->preemptive) job.priority = 0;
    if (request->is_use) return job;
    if (job.held_count == MOST_HELD)
        give_up(instant->counting, request->place, "a job may hold too many servers to count");
    job.held[job.held_count++] = job.resource - 1;
    job.resource = 0;
    return job;
}

static void move_job(Instant *instant, size_t from, SiteKind kind) {
    Graph *graph = instant->counting->graph;
    Site site = instant->counting->sites.at[from];
    site.kind = kind;
    add_to_site(instant, from, constant(graph, -1));
    add_to_site(instant, site_number(instant->counting, site), graph->one);
}

/* A service that reads no state may as well begin at once, and can then be interrupted. */
static void wake(Instant *instant, size_t number) {
    Counting *counting = instant->counting;
    Site site = counting->sites.at[number];
    if (site.kind == SITE_INTERRUPTED) {
        move_job(instant, number, SITE_HOLDING);
        return;
    }
    add_to_site(instant, number, constant(counting->graph, -1));
    Figure job = as_served(instant, site.job);
    const Passage *next = &counting->jobs->passages.at[job.passage];
    if (job.resource && !passage_uses(instant->arena, next, USES_STATE)) run_figure(instant, job);
    else if (!resource_at(instant, site.job.resource - 1)->preemptive)
        PUSH(instant->arena, instant->ready, {instant->path, job});
    else
        give_up(counting, site.place,
                "the time of this service reads the state, and may be interrupted");
}

typedef void Handover(Instant *instant, const Resource *resource, size_t site);

static void serve(Instant *instant, const Resource *resource, size_t site) {
    add_number(instant, resource->waiting, -1);
    add_number(instant, resource->busy, 1);
    wake(instant, site);
}

static void interrupt(Instant *instant, const Resource *resource, size_t site) {
    const Site *victim = &instant->counting->sites.at[site];
    if (is_aged(victim))
        give_up(instant->counting, victim->place,
                format(instant->counting->arena,
                       "this time from %s() may be interrupted, and its age would have to wait",
                       victim->time.law));
    add_number(instant, resource->busy, -1);
    add_number(instant, resource->waiting, 1);
    move_job(instant, site, SITE_INTERRUPTED);
}

/* Takes one job from the first of the sites that has any. */
static void take_first(Instant *instant, const Resource *resource, SiteNumbers sites,
                       Handover *handover) {
    if (!sites.count) return;
    Split split;
    if (split_if(&split, instant, has_jobs(instant, sites.at[0])))
        handover(instant, resource, sites.at[0]);
    if (split_else(&split))
        take_first(instant, resource, (SiteNumbers){sites.at + 1, sites.count - 1}, handover);
    split_end(&split);
}

static void serve_if(Instant *instant, size_t number, Expr is_free) {
    SiteNumbers queue = sites_in_queue(instant->counting, instant->arena, number);
    Split split;
    if (split_if(&split, instant, is_free))
        take_first(instant, resource_at(instant, number), queue, serve);
    split_end(&split);
}

void give_back(Instant *instant, size_t number) {
    const Resource *resource = resource_at(instant, number);
    add_number(instant, resource->busy, -1);
    bool is_fixed = uses_only(resource->servers, USES_DESIGN);
    serve_if(instant, number,
             is_fixed ? instant->counting->graph->one : has_free_server(instant, resource));
}

/* If no server is free, frees one that a job of lower priority has. */
static void preempt(Instant *instant, const Figure *job) {
    Counting *counting = instant->counting;
    const Resource *resource = resource_at(instant, job->resource - 1);
    bool has_lower = false;
    EACH (site, counting->sites)
        has_lower |= site->job.resource == job->resource && site->job.priority < job->priority;
    if (!has_lower) return;
    SiteNumbers served = sites_in_service(counting, instant->arena, job->resource - 1);
    while (served.count &&
           counting->sites.at[served.at[served.count - 1]].job.priority >= job->priority)
        served.count--;
    Split split;
    if (split_if(&split, instant, negation(counting->graph, has_free_server(instant, resource))))
        take_first(instant, resource, served, interrupt);
    split_end(&split);
}

static void wait_for_server(Instant *instant, Figure job, const Passage *request) {
    Graph *graph = instant->counting->graph;
    const Resource *resource = resource_at(instant, job.resource - 1);
    Expr has_room = request->refused == NO_PASSAGE ? graph->one
                                                   : less(graph, instant->values[resource->waiting],
                                                          at_present(instant, resource->room));
    bool never_waits = request->time && request->time->value && is_value(request->time->value, 0);
    Split split;
    if (split_if(&split, instant, has_room)) {
        if (never_waits) {
            leave_resource(instant, job, request->otherwise);
        } else {
            add_number(instant, resource->waiting, 1);
            rest_in_queue(instant, job, request);
        }
    }
    if (split_else(&split)) leave_resource(instant, job, request->refused);
    split_end(&split);
}

void ask_for_server(Instant *instant, Figure job, const Passage *request) {
    const Resource *resource = resource_at(instant, job.resource - 1);
    if (resource->preemptive) preempt(instant, &job);
    Split split;
    if (split_if(&split, instant, has_free_server(instant, resource))) {
        add_number(instant, resource->busy, 1);
        run_figure(instant, as_served(instant, job));
    }
    if (split_else(&split)) wait_for_server(instant, job, request);
    split_end(&split);
}

static void follow_change(Instant *instant, size_t number) {
    Counting *counting = instant->counting;
    const Resource *resource = resource_at(instant, number);
    if (resource->most_servers > MOST_CHANGING_SERVERS)
        give_up(
            counting, resource->place,
            format(
                counting->arena,
                "too many servers of '%s' can come or go at once to count the jobs that then move",
                resource->name));
    for (int i = 0; i < resource->most_servers; i++) {
        serve_if(instant, number, has_free_server(instant, resource));
        if (!resource->preemptive) continue;
        SiteNumbers served = sites_in_service(counting, instant->arena, number);
        Expr is_over = less(counting->graph, at_present(instant, resource->servers),
                            instant->values[resource->busy]);
        Split split;
        if (split_if(&split, instant, is_over)) take_first(instant, resource, served, interrupt);
        split_end(&split);
    }
}

void follow_servers(Instant *instant, Expr *before) {
    Instant earlier = *instant;
    earlier.values = before;
    for (size_t r = 0; r < instant->counting->jobs->resources.count; r++) {
        Expr servers = resource_at(instant, r)->servers;
        if (servers->uses & USES_STATE &&
            at_present(instant, servers) != at_present(&earlier, servers))
            follow_change(instant, r);
    }
}

static Instant with_free_units(const Instant *instant) {
    Instant fresh = instant_new(instant->counting, instant->arena);
    EACH (site, instant->counting->sites)
        for (size_t i = 0; i < site->units; i++)
            fresh.values[site->first_unit + i] = instant->counting->graph->zero;
    return fresh;
}

/* Does for `count` jobs what the trial did to a unit for one, and checks the law as it did. */
static void take_over_ages(Instant *instant, Instant *trial, Expr count) {
    Graph *graph = instant->counting->graph;
    EACH (site, instant->counting->sites) {
        if (!site->units || trial->values[site->first_unit] != graph->one) continue;
        trial->values[site->first_unit] = graph->zero;
        occupy_units(instant, site, count);
    }
    EACH (check, trial->effect.checks) {
        check->fails = both(graph, less(graph, graph->zero, count), check->fails);
        PUSH(instant->arena, instant->effect.checks, *check);
    }
}

/* Serves many jobs of a site at once. Each must do no more than move to one other site. */
static void serve_many(Instant *instant, size_t number, Expr count) {
    Counting *counting = instant->counting;
    Graph *graph = counting->graph;
    Instant trial = with_free_units(instant), untouched = with_free_units(instant);
    wake(&trial, number);
    run_ready(&trial);
    unsigned settled = counting->has_ages ? USES_SETTING : USES_DESIGN;
    bool is_plain = !trial.effect.statements.count && !step_uses(&trial.effect, ~settled);
    if (counting->has_ages) take_over_ages(instant, &trial, count);
    for (size_t s = 0; s < counting->model->states.count; s++) {
        if (trial.values[s] == untouched.values[s]) continue;
        bool rises = trial.values[s] == plus(graph, untouched.values[s], graph->one);
        bool falls = trial.values[s] == minus(graph, untouched.values[s], graph->one);
        is_plain &= s >= counting->original->states.count && (rises || falls);
        instant->values[s] = binary(graph, rises ? OP_ADD : OP_SUBTRACT, instant->values[s], count);
    }
    if (!is_plain)
        give_up(counting, counting->sites.at[number].place,
                "many jobs can get a server here when the period changes, and each then does more "
                "than begin its service");
}

Expr catch_up(Instant *instant) {
    Counting *counting = instant->counting;
    Graph *graph = counting->graph;
    Expr all = graph->zero;
    for (size_t r = 0; r < counting->jobs->resources.count; r++) {
        const Resource *resource = resource_at(instant, r);
        if (!(resource->servers->uses & USES_PERIOD)) continue;
        SiteNumbers queue = sites_in_queue(counting, instant->arena, r);
        EACH (site, queue) {
            Expr servers =
                binary(graph, OP_MIN, at_present(instant, resource->servers),
                       constant(graph, counting->model->states.at[resource->busy].range.high));
            Expr spare =
                minus(graph, unary(graph, OP_FLOOR, servers), instant->values[resource->busy]);
            Expr count = binary(graph, OP_MIN, instant->values[counting->sites.at[*site].state],
                                binary(graph, OP_MAX, spare, graph->zero));
            serve_many(instant, *site, count);
            instant->values[resource->waiting] =
                minus(graph, instant->values[resource->waiting], count);
            add_to(instant, resource->busy, count);
            all = plus(graph, all, count);
        }
    }
    return all;
}
