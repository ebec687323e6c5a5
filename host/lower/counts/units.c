/* Jobs whose time is thinned by its age cannot be merely counted, since each has an age of its own.
 * Their site has a unit for each job that can be there at once: a state that says whether it is
 * occupied, and an event with that lifetime. */
#include "lower/counts/counting.h"

#include "base/limits.h"

enum { MOST_UNITS = 32 };

static const char *process_at(const Counting *counting, const Site *site) {
    const Jobs *jobs = counting->jobs;
    return jobs->processes.at[jobs->passages.at[site->job.passage].process].name;
}

static void refuse_crowd(Counting *counting, const Site *site, double most) {
    const char *count =
        most < LIMIT_INTEGER ? format(counting->arena, "%.0f", most) : "any number of";
    give_up(counting, site->place,
            format(counting->arena,
                   "as far as servers and populations limit them, %s jobs of '%s' can be in this "
                   "time from %s() at once, and at most %d can each "
                   "be thinned by age",
                   count, process_at(counting, site), site->time.law, MOST_UNITS));
}

void add_units(Counting *counting) {
    Graph *graph = counting->graph;
    Model *model = counting->model;
    EACH (site, counting->sites) {
        State *count = &model->states.at[site->state];
        double most = count->range.high;
        /* Where there is room for only one job, the count itself says that it is there. */
        if (!is_aged(site) || most <= 1) continue;
        if (most > MOST_UNITS) refuse_crowd(counting, site, most);
        if (!site->is_alias) count->high = graph->zero, count->range.high = 0;
        site->first_unit = model->states.count;
        site->units = (size_t)most;
        for (size_t i = 0; i < site->units; i++)
            PUSH(counting->arena, model->states,
                 {"whether a job is at one place",
                  leaf(graph, OP_STATE, TYPE_BOOLEAN, model->states.count), graph->zero, graph->one,
                  graph->zero, between(0, 1), STATE_HIDDEN});
    }
}

/* A unit that is sure to be free, as the one that was just left is, takes least work. */
void occupy_unit(Instant *instant, const Site *site) {
    Graph *graph = instant->counting->graph;
    Expr *occupied = instant->values + site->first_unit;
    for (size_t i = 0; i < site->units; i++) {
        if (occupied[i] != graph->zero) continue;
        occupied[i] = graph->one;
        return;
    }
    Expr is_unplaced = graph->one;
    for (size_t i = 0; i < site->units; i++) {
        Expr was_occupied = occupied[i];
        occupied[i] = either(graph, was_occupied, is_unplaced);
        is_unplaced = both(graph, is_unplaced, was_occupied);
    }
}

void occupy_units(Instant *instant, const Site *site, Expr count) {
    Graph *graph = instant->counting->graph;
    Expr *occupied = instant->values + site->first_unit, passed = graph->zero;
    for (size_t i = 0; i < site->units; i++) {
        Expr is_free = negation(graph, occupied[i]);
        occupied[i] = either(graph, occupied[i], less(graph, passed, count));
        passed = plus(graph, passed, is_free);
    }
}

Event end_unit(Instant *instant, size_t number, size_t unit) {
    Counting *counting = instant->counting;
    Graph *graph = counting->graph;
    Site site = counting->sites.at[number];
    size_t state = site.units ? site.first_unit + unit : site.state;
    Expr is_occupied = truth(graph, instant->values[state]);
    if (site.units) instant->values[state] = graph->zero;
    else add_to_site(instant, number, constant(graph, -1));
    run_figure(instant, site.job);
    Lifetime *lifetime = NEW(counting->arena, Lifetime, 1);
    *lifetime = (Lifetime){LIFETIME_RANDOM, site.time.law, .family = site.time.family,
                           .shape = site.time.shape, .mean = site.time.mean};
    return (Event){process_at(counting, &site), site.place, is_occupied, .lifetime = lifetime,
                   .is_counted = true};
}
