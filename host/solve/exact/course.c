/* Follows a chain to the end of a replication, or into the long run. */
#include "solve/exact/course.h"

#include "solve/exact/survival.h"

#include <float.h>
#include <math.h>

static const double NEGLIGIBLE = 1e-14, MANY_CYCLES = 1e3;

static Course course_new(Meter *meter, const Model *model, const Chain *chain) {
    Arena *arena = meter->arena;
    Course course = {meter,
                     model,
                     chain,
                     .chances = NEW(arena, double, chain->states),
                     .times = NEW(arena, double, chain->states),
                     .totals = NEW(arena, double, chain->totals),
                     .occupancy = NEW(arena, double, chain->states)};
    course.chances[0] = 1;
    return course;
}

/* Adds the rewards of the final totals, or of the others, by these weights. */
static void collect(Course *course, const Layer *layer, bool finals, const double *weights,
                    const bool *only) {
    size_t totals = course->chain->totals;
    for (size_t t = 0; t < totals; t++) {
        if (is_final(course->model, t) != finals) continue;
        for (size_t i = 0; i < course->chain->states; i++)
            if (weights[i] > 0 && (!only || only[i]))
                course->totals[t] += weights[i] * layer->rewards[i * totals + t];
    }
}

/* Whether a total may owe its all to the replications that outlast a slice. */
static bool needs_survivors(const Course *course, const Layer *layer) {
    const Chain *chain = course->chain;
    if (!course->model->stop) return false;
    if (chain->slices > 1) return true;
    for (size_t t = 0; t < chain->totals; t++)
        for (size_t i = 0; is_final(course->model, t) && i < chain->states; i++)
            if (!layer->stopped[i] && layer->rewards[i * chain->totals + t] != 0) return true;
    return false;
}

double pass_slice(Course *course, size_t slice, double length) {
    Meter *meter = course->meter;
    const Layer *layer = &course->chain->layers[slice];
    size_t n = course->chain->states, classes;
    fill(course->times, n, 0);
    if (length >= ENDLESS_SLICE)
        absorb(meter, layer->matrix, closed_classes(meter->arena, layer->matrix, &classes),
               course->chances, course->times);
    else if (needs_survivors(course, layer))
        evolve_survivors(meter, layer, length, course->chances, course->times);
    else evolve(meter, layer->matrix, length, course->chances, course->times);
    collect(course, layer, false, course->times, NULL);
    collect(course, layer, true, course->chances, layer->stopped);
    if (course->chain->has_outside) course->lost += course->chances[n - 1];
    double going = 0;
    for (size_t i = 0; i < n; i++) {
        if (layer->stopped[i]) course->chances[i] = 0;
        else course->occupancy[i] += course->times[i];
        going += course->chances[i];
    }
    return going;
}

/* Where a replication has got to. Cycles that were passed at once are taken off `warmup` and
 * `horizon`, since a large `time` would round the slices. */
typedef struct {
    double time, warmup, horizon;
    double slack; /* how far rounding may have moved the horizon */
    double going;
    size_t slice;
    bool is_over;
    double going_before, work_before; /* at the start of the last cycle */
} Replication;

static void discard_warmup(Course *course) {
    for (size_t t = 0; t < course->chain->totals; t++)
        if (!is_final(course->model, t)) course->totals[t] = 0;
}

static void take_slice(Course *course, Replication *at) {
    double end;
    at->slice = model_slice_at(course->model, at->time, &end);
    bool is_warming = at->time < at->warmup;
    if (is_warming) end = fmin(end, at->warmup);
    double length = fmin(end, at->horizon) - at->time;
    at->going = pass_slice(course, at->slice, length);
    if (is_warming) discard_warmup(course);
    at->time = end;
    at->is_over = length >= ENDLESS_SLICE || end >= at->horizon * (1 - 1e-13) - at->slack;
}

/* With no horizon there is no telling how many cycles are left, so they are passed at once when
 * those so far have cost as much as that would. */
static void consider_all_cycles(Course *course, Replication *at, double work_so_far) {
    bool is_stuck = at->going > at->going_before * (1 - NEGLIGIBLE) &&
                    at->time > MANY_CYCLES * model_cycle(course->model);
    double cost = cycles_cost(course, INFINITY);
    if (cost > work_so_far && !is_stuck) return;
    if (cost < meter_left(course->meter)) at->going = pass_cycles(course, INFINITY);
    else if (!is_stuck) return;
    at->is_over = true;
}

/* The last cycle before the end of the warm-up or the horizon is left to be taken slice by slice.
 * A replication that can stop may do so long before, so it first spends as much on single cycles.
 */
static void consider_some_cycles(Course *course, Replication *at, double work_so_far) {
    bool is_warming = at->time < at->warmup;
    double cycle = model_cycle(course->model);
    double cycles = floor(((is_warming ? at->warmup : at->horizon) - at->time) / cycle) - 1;
    if (cycles < 2) return;
    double cost = cycles_cost(course, cycles);
    if (cost > cycles * (course->meter->work - at->work_before)) return;
    if (cost > meter_left(course->meter) || (course->model->stop && cost > work_so_far)) return;
    at->going = pass_cycles(course, cycles);
    if (is_warming) discard_warmup(course);
    at->slack += 4 * DBL_EPSILON * cycles * cycle;
    at->warmup -= cycles * cycle;
    at->horizon -= cycles * cycle;
}

/* For each total, the most that any state gives it. */
static double *greatest_rewards(const Course *course) {
    const Chain *chain = course->chain;
    double *greatest = NEW(course->meter->arena, double, chain->totals);
    for (size_t slice = 0; slice < chain->slices; slice++) {
        const double *rewards = chain->layers[slice].rewards;
        for (size_t i = 0; i < chain->states; i++)
            for (size_t t = 0; t < chain->totals; t++)
                greatest[t] = fmax(greatest[t], fabs(rewards[i * chain->totals + t]));
    }
    return greatest;
}

/* However seldom a replication lasts so long, a total may owe all that it has to those that do. */
static bool still_matters(const Course *course, const Replication *at, const double *greatest) {
    if (at->going > NEGLIGIBLE) return true;
    for (size_t t = 0; at->going > LEAST_SURVIVAL && t < course->chain->totals; t++) {
        double gain = greatest[t] * (is_final(course->model, t) ? 1 : at->time);
        if (at->going * gain > NEGLIGIBLE * fabs(course->totals[t])) return true;
    }
    return false;
}

static void solve_terminating(Course *course) {
    const Model *model = course->model;
    Meter *meter = course->meter;
    double began = meter->work;
    Replication at = {0,          model->warmup,     course->chain->horizon,
                      .going = 1, .going_before = 2, .work_before = began};
    const double *greatest = greatest_rewards(course);
    while (!at.is_over && still_matters(course, &at, greatest)) {
        take_slice(course, &at);
        double end;
        bool begins_cycle = !at.is_over && at.slice + 1 == model->slices.count &&
                            model->slices.count > 1 && model_slice_at(model, at.time, &end) == 0;
        if (!begins_cycle) continue;
        if (isinf(at.horizon) && at.time >= at.warmup)
            consider_all_cycles(course, &at, meter->work - began);
        else consider_some_cycles(course, &at, meter->work - began);
        at.going_before = at.going;
        at.work_before = meter->work;
    }
    if (isinf(at.horizon) && at.going > NEGLIGIBLE && !model->open_ended)
        fail(meter->arena, STDCLOCK_BAD_MODEL,
             "with probability %.3g 'stop when' is never reached; give the model a 'horizon' too",
             at.going);
    collect(course, &course->chain->layers[at.slice], true, course->chances, NULL);
    if (!model->stop) course->totals[0] = course->chain->horizon - model->warmup;
}

Course solve_long_run(Meter *meter, const Model *model, const Chain *chain) {
    Course course = course_new(meter, model, chain);
    if (model->periods.count) {
        settle_into_cycle(&course);
        for (size_t t = 0; t < chain->totals; t++) course.totals[t] /= model_cycle(model);
        normalise(course.occupancy, chain->states);
    } else {
        settle_down(meter, chain->layers->matrix, course.chances);
        collect(&course, chain->layers, false, course.chances, NULL);
        course.occupancy = course.chances;
    }
    collect(&course, &chain->layers[chain->slices - 1], true, course.chances, NULL);
    course.totals[0] = 1;
    return course;
}

Course solve_chain(Meter *meter, const Model *model, const Chain *chain) {
    if (!model_terminates(model)) return solve_long_run(meter, model, chain);
    Course course = course_new(meter, model, chain);
    solve_terminating(&course);
    return course;
}
