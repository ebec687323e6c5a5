/* Sets up brute force and time warping, which run the same calendars on the same lifetimes. Brute force makes each
 * design's variates anew; time warping stores them for all. */
#include "run/timed.h"
#include "model/walk.h"

#include <math.h>
#include <string.h>

enum {
    CENSUS_DESIGNS = 4,
    CENSUS_EVENTS = 1000,
    CENSUS_REPLICATIONS = 30,
    EPOCH_EVENTS = 4096,
    STANDSTILL_EVENTS = 1 << 20
};
/* A lockstep does the work of every event at each step, which pays only for a small model. */
enum { LOCKSTEP_OPERATIONS = 150, FEWEST_IN_LOCKSTEP = 8 };

static void advise(Engine *engine) {
    const Designs *designs = engine->job->designs;
    size_t count = 0, first = 0;
    for (size_t d = 0; d < designs->count; d++)
        if (engine->spent[d] && !count++) first = d;
    if (!count) return;
    Arena *arena = engine->job->arena;
    job_warn(engine->job, "the trace of event '%s' ran out%s, and the run ended there",
             engine->model->events.at[engine->spent[first] - 1].name,
             designs->count == 1
                 ? ""
                 : format(arena, " in %s of %s designs (such as %s)", show_count(arena, (double)count),
                          show_count(arena, (double)designs->count), design_text(arena, designs, first)));
}

Timed *timed_new(Job *job, Arena *arena, Calendar *calendar, bool stored) {
    size_t workers = pool_threads(job->pool), longest_log = 0;
    EACH (event, calendar->model->events)
        if (event->lifetime && event->lifetime->data) longest_log = larger(longest_log, event->lifetime->data->count);
    Timed *timed = NEW(arena, Timed, 1);
    *timed = (Timed){{job, calendar->model, .backend = "reference", .open = timed_open_paths, .advise = advise,
                      .granule = 1, .most_lanes = SIZE_MAX, .deterministic = !calendar->is_random,
                      .shared = NEW(arena, bool, calendar->model->totals.count),
                      .lane_bytes = 8 * calendar->slots.count, .row_bytes = 8 * calendar->slots.count},
                     calendar,
                     .interpreters = interpreters_new(arena, calendar, workers),
                     .variates = variates_new(arena, calendar, job->options->seed, workers, stored),
                     .stored = stored,
                     .epoch = INFINITY,
                     .standstill = (int)smaller(STANDSTILL_EVENTS + 4 * longest_log, MOST_ROWS / 8)};
    timed->engine.spent = NEW(arena, uint32_t, calendar->analysis->designs->count);
    return timed;
}

/* A model that falls silent is judged by the time up to its last event. */
static double sample_path(Paths *paths, uint32_t replication, double horizon, double *time) {
    const Timed *timed = (Timed *)paths->engine;
    paths->restart(paths, replication, 1);
    double events = timed_try(paths, fmin(horizon, 1e300), CENSUS_EVENTS, time);
    if (*time < 1e300) return events;
    *time = 0;
    if (events < 2) return 0;
    paths->restart(paths, replication, 1);
    memset(timed->interpreters[0].firings, 0, timed->calendar->model->events.count * sizeof(double));
    return timed_try(paths, 1e300, (int)events - 1, time);
}

Census take_census(Job *job, Arena *arena, Analysis *analysis) {
    const Model *model = analysis->model;
    Census census = {.rates = NEW(arena, double, model->events.count)};
    Timed *timed = timed_new(job, arena, calendar_new(analysis, false), false);
    Group sample = spread_sample(arena, (Group){analysis->designs, NULL, job->designs->count}, CENSUS_DESIGNS);
    double *firings = timed->interpreters[0].firings;
    for (size_t lane = 0; lane < sample.count; lane++) {
        Arena *scratch = arena_child(arena);
        Group one = {sample.designs, &(uint32_t){(uint32_t)group_design(sample, lane)}, 1};
        Paths *paths = timed_open_paths(&timed->engine, scratch, one, 1);
        double events = 0, elapsed = 0,
               horizon = model->horizon ? *group_values(scratch, one, 0, model->horizon) : INFINITY, time;
        memset(firings, 0, model->events.count * sizeof *firings);
        for (uint32_t i = 0; i < (model_terminates(model) ? CENSUS_REPLICATIONS : 1) && events < CENSUS_EVENTS; i++) {
            events += sample_path(paths, PILOT_REPLICATION + i, horizon, &time);
            elapsed += time;
        }
        for (size_t e = 0; elapsed > 0 && e < model->events.count; e++) {
            census.rates[e] += firings[e] / elapsed / (double)sample.count;
            census.event_rate += firings[e] / elapsed / (double)sample.count;
        }
        arena_free(scratch);
    }
    return census;
}

/* The model time that the shortest log covers, or 0. */
static double log_length(const Model *model, const Census *census) {
    double shortest = INFINITY;
    for (size_t e = 0; e < model->events.count; e++) {
        const Event *event = &model->events.at[e];
        const Table *log = event->lifetime ? event->lifetime->data : NULL;
        if (!log) continue;
        double length = 0;
        for (size_t i = 0; i < log->count; i++)
            length = log->values[i] + (event->lifetime->kind == LIFETIME_TRACE ? length : 0);
        if (event->lifetime->kind == LIFETIME_TRACE && !is_constant(event->guard) && census->rates[e] > 0)
            length = fmax(length, 1.25 * (double)log->count / census->rates[e]);
        if (length > 0) shortest = fmin(shortest, length);
    }
    return isfinite(shortest) ? shortest : 0;
}

typedef struct {
    Timed *timed;
    Arena *arena;
    const Lockstep *lockstep;
} Compiling;

static void compile(void *data) {
    const Compiling *at = data;
    at->timed->compiled =
        calendar_compile(at->arena, at->timed->calendar, at->lockstep, at->timed->engine.job->options->profiled);
    at->timed->engine.backend = "simd";
}

void timed_prepare(Timed *timed, Arena *arena, const Census *census, const Lockstep *lockstep) {
    Engine *engine = &timed->engine;
    const Options *options = engine->job->options;
    engine->event_rate = engine->rarest_rate = census->event_rate;
    for (size_t e = 0; e < engine->model->events.count; e++)
        if (census->rates[e] > 0) engine->rarest_rate = fmin(engine->rarest_rate, census->rates[e]);
    engine->event_cost = calendar_event_cost(engine->model);
    engine->log_length = log_length(engine->model, census);
    /* A power of four, so that a design's numbers seldom depend on which others run. */
    timed->epoch = exp2(
        2 * round(log2(EPOCH_EVENTS * fmax(1, (double)timed->calendar->supplies.count / 8) / census->event_rate) / 2));
    timed->epoch = fmin(timed->epoch, 1e200);
    if (options->backend && !strcmp(options->backend, "reference")) return;
    if ((options->backend && !strcmp(options->backend, "opencl")) || !isnan(options->device))
        job_warn(engine->job, "this ran on the CPU: only the Standard Clock (--method sc) runs on OpenCL");
    if (attempt(arena, compile, &(Compiling){timed, arena, lockstep})) return;
    const Failure *failure = arena_failure(arena);
    if (options->backend && !strcmp(options->backend, "simd")) fail(arena, failure->status, "%s", failure->message);
    job_warn(engine->job, "using the reference back end, which is far slower, because %s", failure->message);
}

static const char *no_obstacle(Analysis *analysis, Place *place) {
    (void)analysis, (void)place;
    return NULL;
}

static Engine *open_brute_force(Job *job, Arena *arena, Analysis *analysis) {
    Census census = take_census(job, arena, analysis);
    Timed *timed = timed_new(job, arena, calendar_new(analysis, false), false);
    timed_prepare(timed, arena, &census, NULL);
    return &timed->engine;
}

/* On-line, designs advance together as the lifetimes appear. Off-line, each in turn replays the stored ones. */
static Engine *open_time_warping(Job *job, Arena *arena, Analysis *analysis) {
    Census census = take_census(job, arena, analysis);
    Calendar *calendar = calendar_new(analysis, false);
    const char *warp = job->options->warp;
    bool suits = analysis->designs->count >= FEWEST_IN_LOCKSTEP && calendar->model->events.count < LOCKSTEP_OPERATIONS;
    EACH (slot, calendar->slots) suits &= !slot->indexed;
    Lockstep *lockstep =
        calendar->model->events.count && (warp ? !strcmp(warp, "online") : suits) ? lockstep_new(calendar) : NULL;
    Timed *timed = timed_new(job, arena, calendar, true);
    timed_prepare(timed, arena, &census, lockstep && (warp || lockstep->cost <= LOCKSTEP_OPERATIONS) ? lockstep : NULL);
    return &timed->engine;
}

const Method BRUTE_FORCE = {"bf", "brute force", "it runs every model", NULL, no_obstacle, open_brute_force};
const Method TIME_WARPING = {"twa", "time warping", "it runs every model, and gives the same paths as bf",
                             NULL,  no_obstacle,    open_time_warping};
