/* The places where jobs rest, and the states that count them. */
#include "lower/counts/counting.h"

#include "base/limits.h"
#include "model/jobs/finish.h"

#include <math.h>
#include <string.h>

void give_up(Counting *counting, Place place, const char *why) {
    counting->why = why;
    counting->place = place;
    fail(counting->arena, STDCLOCK_LIMIT, "%s", why);
}

static size_t process_of(const Counting *counting, const Site *site) {
    return counting->jobs->passages.at[site->job.passage].process;
}

static size_t local_bytes(const Counting *counting, const Site *site) {
    return locals_at(counting->jobs, site->job.passage) * sizeof(Expr);
}

static bool is_same(const Counting *counting, const Site *a, const Site *b) {
    const Figure *x = &a->job, *y = &b->job;
    return a->kind == b->kind && a->rate == b->rate && a->stages == b->stages &&
           a->time.shape == b->time.shape && a->time.mean == b->time.mean &&
           a->time.family == b->time.family && x->passage == y->passage &&
           x->resource == y->resource && x->priority == y->priority &&
           x->held_count == y->held_count &&
           !memcmp(x->held, y->held, x->held_count * sizeof *x->held) &&
           !memcmp(x->locals, y->locals, local_bytes(counting, a));
}

size_t site_number(Counting *counting, Site site) {
    EACH (known, counting->sites)
        if (is_same(counting, known, &site)) return (size_t)(known - counting->sites.at);
    if (counting->sites.count == MOST_SITES || counting->is_placed)
        give_up(counting, site.place,
                "the jobs that come here are of too many kinds to count (the kinds of all designs "
                "add up, so a narrower sweep may do)");
    size_t bytes = local_bytes(counting, &site);
    site.job.locals = memcpy(arena_alloc(counting->arena, bytes, 1), site.job.locals, bytes);
    site.state = counting->original->states.count + counting->sites.count;
    site.is_alias = false;
    PUSH(counting->arena, counting->sites, site);
    return counting->sites.count - 1;
}

static bool is_served_before(const Site *a, const Site *b) {
    return a->job.priority != b->job.priority ? a->job.priority > b->job.priority
                                              : a->kind < b->kind;
}

/* Sites that tie would have to keep their jobs in order, unless they hold one job between them. */
static SiteNumbers sites_at(Counting *counting, Arena *arena, size_t number, bool in_queue) {
    const Resource *resource = &counting->jobs->resources.at[number];
    const Site *sites = counting->sites.at;
    SiteNumbers found = {0};
    for (size_t s = 0; s < counting->sites.count; s++) {
        if (sites[s].job.resource != number + 1 || (sites[s].kind != SITE_HOLDING) != in_queue)
            continue;
        size_t place = found.count;
        PUSH(arena, found, s);
        for (; place && is_served_before(&sites[s], &sites[found.at[place - 1]]) == in_queue;
             place--)
            found.at[place] = found.at[place - 1];
        found.at[place] = s;
    }
    for (size_t i = 1; i < found.count; i++) {
        const Site *a = &sites[found.at[i - 1]], *b = &sites[found.at[i]];
        double most = a->kind == SITE_WAITING
                          ? counting->original->states.at[resource->waiting].range.high
                          : resource->most_servers;
        if (most <= 1 || is_served_before(a, b) || is_served_before(b, a)) continue;
        const char *jobs = a->job.passage == b->job.passage ? "jobs that differ"
                                                            : "jobs from two places in the model";
        give_up(counting, (a > b ? a : b)->place,
                format(counting->arena, "%s %s '%s' at one priority, so their order matters", jobs,
                       in_queue ? "wait for" : "may be interrupted at", resource->name));
    }
    return found;
}

SiteNumbers sites_in_queue(Counting *counting, Arena *arena, size_t resource) {
    return sites_at(counting, arena, resource, true);
}

SiteNumbers sites_in_service(Counting *counting, Arena *arena, size_t resource) {
    return sites_at(counting, arena, resource, false);
}

static size_t servers_held(const Site *site, size_t resource) {
    size_t count = site->kind == SITE_HOLDING && site->job.resource == resource + 1;
    for (size_t i = 0; i < site->job.held_count; i++) count += site->job.held[i] == resource;
    return count;
}

static size_t places_in_queue(const Site *site, size_t resource) {
    return site->kind != SITE_HOLDING && site->job.resource == resource + 1;
}

static void cap_at(Graph *graph, State *state, Expr high, double most) {
    bool is_first = is_value(state->high, LIMIT_INTEGER);
    if (most < LIMIT_INTEGER)
        state->high = is_first ? high : binary(graph, OP_MIN, state->high, high);
    state->range.high = fmin(state->range.high, most);
}

/* A job that has left a site still holds what it has seized. So within an instant, when a resource
 * asks which sites have jobs to serve or interrupt, only that resource's own states say so. */
static bool stays_in_step(const Counting *counting, const Site *site, size_t resource) {
    size_t own = site->job.resource;
    bool is_asked =
        site->kind != SITE_HOLDING || (own && counting->jobs->resources.at[own - 1].preemptive);
    return !is_asked || own == resource + 1;
}

/* A site that is all of a resource's `busy` or `waiting` needs no state of its own. One that is
 * part of it has the same bound. */
static void share_state(Counting *counting, State *own, size_t state, size_t resource,
                        size_t (*part_of)(const Site *, size_t)) {
    State *whole = &counting->model->states.at[state];
    size_t parts = 0;
    EACH (site, counting->sites) parts += part_of(site, resource);
    if (!parts) cap_at(counting->graph, whole, counting->graph->zero, 0);
    for (size_t s = 0; s < counting->sites.count; s++) {
        Site *site = &counting->sites.at[s];
        if (!part_of(site, resource)) continue;
        cap_at(counting->graph, &own[s], whole->high, whole->range.high);
        if (parts > 1 || site->is_alias || !stays_in_step(counting, site, resource)) continue;
        site->is_alias = true;
        site->state = state;
    }
}

/* `when p.present < n` limits a process as surely as `once` does. */
static double most_by_guards(Counting *counting, size_t number) {
    const Process *process = &counting->jobs->processes.at[number];
    if (process->present == NO_STATE || process->indices > 1) return INFINITY;
    EACH (passage, counting->jobs->passages)
        EACH (start, passage->starts)
            if (start->process == number) return INFINITY;
    Expr present = counting->original->states.at[process->present].leaf;
    double most = 0;
    EACH (event, counting->original->events) {
        double starts = 0;
        EACH (start, event->starts) starts += start->process == number;
        if (starts > 0)
            most = fmax(most, starts + range_given(counting->analysis, present, event->guard).high);
    }
    return most < LIMIT_INTEGER ? most : INFINITY;
}

void place_sites(Counting *counting) {
    Graph *graph = counting->graph;
    Model *model = counting->model;
    const Jobs *jobs = counting->jobs;
    double *populations = count_populations(counting->original, counting->arena);
    for (size_t p = 0; p < jobs->processes.count; p++)
        populations[p] = fmin(populations[p], most_by_guards(counting, p));
    bound_queues(model, jobs, populations, counting->arena);
    State *own = NEW(counting->arena, State, counting->sites.count);
    for (size_t s = 0; s < counting->sites.count; s++)
        own[s] = model->states.at[counting->sites.at[s].state];
    model->states.count = counting->original->states.count;
    for (size_t r = 0; r < jobs->resources.count; r++) {
        share_state(counting, own, jobs->resources.at[r].waiting, r, places_in_queue);
        share_state(counting, own, jobs->resources.at[r].busy, r, servers_held);
    }
    for (size_t s = 0; s < counting->sites.count; s++) {
        Site *site = &counting->sites.at[s];
        if (!site->is_alias) {
            site->state = model->states.count;
            own[s].leaf = leaf(graph, OP_STATE, TYPE_INTEGER, site->state);
            PUSH(counting->arena, model->states, own[s]);
        }
        double most = populations[process_of(counting, site)];
        State *state = &model->states.at[site->state];
        if (most < state->range.high) cap_at(graph, state, constant(graph, most), most);
    }
    if (jobs->crowd != NO_STATE) cap_at(graph, &model->states.at[jobs->crowd], graph->zero, 0);
    cap_at(graph, &model->states.at[jobs->timed], graph->zero, 0);
    cap_at(graph, &model->states.at[jobs->overloaded], graph->zero, 0);
}

/* Takes away the waits that cannot be part of a ring, until none or only rings are left. */
void refuse_rings(Counting *counting) {
    size_t count = counting->sites.count;
    const Site *sites = counting->sites.at;
    bool *is_suspect = NEW(counting->arena, bool, count);
    for (size_t s = 0; s < count; s++)
        is_suspect[s] =
            sites[s].kind == SITE_INTERRUPTED || (sites[s].kind == SITE_WAITING && !sites[s].rate);
    for (size_t round = 0; round < count; round++)
        for (size_t s = 0; s < count; s++) {
            bool waits_for_suspect = false;
            for (size_t other = 0; is_suspect[s] && other < count; other++)
                waits_for_suspect |=
                    is_suspect[other] && servers_held(&sites[other], sites[s].job.resource - 1);
            is_suspect[s] = waits_for_suspect;
        }
    for (size_t s = 0; s < count; s++)
        if (is_suspect[s] && sites[s].job.held_count)
            give_up(
                counting, sites[s].place,
                "jobs may wait here for each other for ever, which only a calendar would notice");
}
