/* Measures how often events fire, by interpreting a few designs for a short while. Default lengths
 * and epochs follow from the result, so it counts events and never reads a clock. */
#include <math.h>

#include "run/calendar/calendar_engine.h"

enum { PILOT_DESIGNS = 4, PILOT_EVENTS = 1000, PILOT_REPLICATIONS = 30, MOST_BLOCKS = 10000 };

static const double FAR_FUTURE = 1e300;

typedef struct {
    double events, time;
} Sample;

/* Runs the one design until `until`, a fault or so many events. */
static Sample run_briefly(CalendarPaths *run, uint32_t replication, double until, int events) {
    Backend *backend = run->paths.engine->backend;
    const Timers *timers = &run->program->timers;
    paths_restart(&run->paths, replication, 1);
    run->until = until;
    TimerBlock block = {run->tiles, 1, &run->stream, events, run->engine->standstill, 0};
    for (int blocks = 0;
         run->tiles->status == TILE_GOING && block.budget > 0 && blocks < MOST_BLOCKS; blocks++) {
        progress_report(job_progress(run->paths.engine->job), "preparing");
        backend->run_timers(backend, &block);
        block.budget = events - (int)run->records[timers->turns];
    }
    return (Sample){run->records[timers->turns], run->records[timers->now]};
}

/* A model that falls silent is judged by the time up to its last event. */
static Sample sample_path(CalendarPaths *run, uint32_t replication, double horizon,
                          double *firings) {
    Sample sample = run_briefly(run, replication, fmin(horizon, FAR_FUTURE), PILOT_EVENTS);
    if (sample.time < FAR_FUTURE) return sample;
    if (sample.events < 2) return (Sample){0, 0};
    fill(firings, run->program->arms.count, 0);
    return run_briefly(run, replication, FAR_FUTURE, (int)sample.events - 1);
}

/* Also counts the firings of each event. */
static Sample sample_design(Engine *engine, Arena *arena, Group design, double *firings) {
    const Model *model = engine->model;
    CalendarPaths *run = (CalendarPaths *)calendar_open_paths(engine, arena, design, 1);
    double horizon = model->horizon ? *group_values(arena, design, 0, model->horizon) : INFINITY;
    Sample all = {0, 0};
    fill(firings, model->events.count, 0);
    for (uint32_t i = 0;
         i < (model_terminates(model) ? PILOT_REPLICATIONS : 1) && all.events < PILOT_EVENTS; i++) {
        Sample sample = sample_path(run, PILOT_REPLICATION + i, horizon, firings);
        all.events += sample.events;
        all.time += sample.time;
    }
    return all;
}

EventRates measure_event_rates(Job *job, Arena *arena, Analysis *analysis, size_t count) {
    const Model *model = analysis->model;
    EventRates rates = {.each = NEW(arena, double, model->events.count)};
    const Calendar *calendar = calendar_new(analysis, false);
    Arena *scratch = arena_child(arena);
    double *firings = NEW(scratch, double, model->events.count);
    CalendarEngine *own = NEW(scratch, CalendarEngine, 1);
    calendar_engine_begin(own, job, scratch, calendar,
                          &(EngineRequest){analysis->designs, &BRUTE_FORCE});
    own->engine.backend = REFERENCE_BACKEND.open(
        scratch, &(BackendRequest){calendar->program, job->pool, .arm_turns = firings});
    Group sample = spread_sample(scratch, (Group){analysis->designs, NULL, count}, PILOT_DESIGNS);
    for (size_t lane = 0; lane < sample.count; lane++) {
        uint32_t design = (uint32_t)group_design(sample, lane);
        Sample seen =
            sample_design(&own->engine, scratch, (Group){sample.designs, &design, 1}, firings);
        if (!(seen.time > 0)) continue;
        double of_jobs = seen.events;
        for (size_t e = 0; e < model->events.count; e++) {
            if (fires_once(&model->events.at[e])) continue;
            double rate = firings[e] / seen.time / (double)sample.count;
            rates.each[e] += rate;
            rates.all += rate;
            of_jobs -= firings[e];
        }
        if (model->jobs) rates.all += fmax(of_jobs, 0) / seen.time / (double)sample.count;
    }
    arena_free(scratch);
    return rates;
}

/* As if each job took one row. */
static double length_of_jobs_traces(const Model *model, EventRates rates) {
    double arrivals = 0, rows = INFINITY;
    for (size_t e = 0; e < model->events.count; e++)
        arrivals += model->events.at[e].starts.count ? rates.each[e] : 0;
    EACH (passage, model->jobs->passages)
        if (passage->time && passage->time->data)
            rows = fmin(rows, (double)passage->time->data->count);
    return 1.25 * rows / (arrivals > 0 ? arrivals : rates.all);
}

/* The model time that the shortest log covers, or 0. */
static double log_length(const Model *model, EventRates rates) {
    double shortest = INFINITY;
    for (size_t e = 0; e < model->events.count; e++) {
        const Event *event = &model->events.at[e];
        const Table *log = event->lifetime ? event->lifetime->data : NULL;
        if (!log) continue;
        double length = lifetime_log_span(event->lifetime);
        if (event->lifetime->kind == LIFETIME_TRACE && !is_constant(event->guard) &&
            rates.each[e] > 0)
            length = fmax(length, 1.25 * (double)log->count / rates.each[e]);
        if (length > 0) shortest = fmin(shortest, length);
    }
    if (isinf(shortest) && model->jobs) shortest = length_of_jobs_traces(model, rates);
    return isfinite(shortest) ? shortest : 0;
}

void adopt_rates(Engine *engine, EventRates rates) {
    engine->event_rate = engine->rarest_rate = rates.all;
    for (size_t e = 0; e < engine->model->events.count; e++)
        if (rates.each[e] > 0) engine->rarest_rate = fmin(engine->rarest_rate, rates.each[e]);
    engine->log_length = log_length(engine->model, rates);
}
