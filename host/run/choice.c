/* The table of methods, and the choice among them. */
#include "lower/clock/clock.h"
#include "lower/counts/counts.h"
#include "run/engine.h"

#include <math.h>
#include <string.h>

/* Costs are in operations of a narrow lane, of which a core does a few hundred in a nanosecond. */
static const double TICK_COST = 1500, EVENT_COST = 3000, COST_OF_EACH_EVENT = 200;
static const double JOB_EVENT_COST = 6000;
/* On a Markov model the Standard Clock gives way only if it would cost this many times more, since
 * a pilot run is rough. */
static const double WORTH_A_CALENDAR = 2;
enum { FEWEST_TO_WARP = 3 };

static const Method *const METHODS[] = {&STANDARD_CLOCK, &JOB_STREAM, &AUGMENTED_SYSTEM, &TIME_WARPING,
                                        &BRUTE_FORCE};

const Method *method_at(size_t number) { return number < LENGTH(METHODS) ? METHODS[number] : NULL; }

double calendar_event_cost(const Model *model) {
    double cost = model->jobs ? JOB_EVENT_COST : EVENT_COST;
    return cost + COST_OF_EACH_EVENT * (double)model->events.count;
}

const char *method_obstacle(Arena *arena, const Method *method, const Designs *designs,
                            Analysis **analysis, Place *place) {
    const char *why = "its jobs cannot be counted";
    bool by_age = method->sharing == SHARES_TICKS;
    if (method->recast) designs = as_counts(arena, designs, by_age, &why, place);
    *analysis = NULL;
    if (!designs) return why;
    *analysis = analysis_new(arena, method->recast ? method->recast(arena, designs) : designs);
    return method->obstacle ? method->obstacle(*analysis, place) : NULL;
}

/* A lower bound on how often events really fire. */
static double certain_rate(Analysis *analysis) {
    double rate = 0;
    EACH (event, analysis->designs->model->events)
        if (event->rate && is_value(event->guard, 1) && uses_only(event->rate, USES_SETTING))
            rate += fmax(designs_survey(analysis->designs, event->rate).low, 0);
    return rate;
}

static const Method *choose(Job *job, Arena *arena, EngineRequest *request, Analysis **analysis,
                            const char **why) {
    const Designs *designs = request->designs;
    Place place;
    Analysis *plain = analysis_new(arena, designs);
    *why = "the Standard Clock does not apply";
    if (!method_obstacle(arena, &STANDARD_CLOCK, designs, analysis, &place)) {
        const Clock *clock = clock_new(*analysis, false);
        double lanes = (double)designs->count;
        double tick_cost = TICK_COST + clock->look_ahead_cost + lanes * clock_lane_cost(clock);
        double clock_cost = clock->mean_rate * tick_cost;
        double margin = clock->has_ages ? 1 : WORTH_A_CALENDAR;
        double event_cost = margin * lanes * calendar_event_cost(designs->model);
        /* The pilot run is needed only if the lower bound does not settle it. */
        double rate = certain_rate(plain);
        if (clock_cost > event_cost * rate) {
            request->rates = measure_event_rates(job, arena, plain, designs->count);
            rate = request->rates.all;
        }
        *why = "it costs least";
        if (clock_cost <= event_cost * rate || rate == 0) return &STANDARD_CLOCK;
        *why = format(arena, "the Standard Clock would make about %.2g ticks for each event",
                      clock->mean_rate / rate);
    }
    *analysis = plain;
    bool markov = !designs->model->jobs;
    EACH (event, designs->model->events) markov &= event->rate != NULL;
    return markov || designs->count < FEWEST_TO_WARP ? &BRUTE_FORCE : &TIME_WARPING;
}

const Method *method_for(Job *job, Arena *arena, const Designs *designs, const char **why) {
    Analysis *analysis;
    return choose(job, arena, &(EngineRequest){designs}, &analysis, why);
}

static const Method *method_named(const char *name) {
    for (size_t i = 0; name && i < LENGTH(METHODS); i++)
        if (!strcmp(METHODS[i]->name, name)) return METHODS[i];
    return NULL;
}

EngineRequest engine_request(const Job *job) {
    const Options *options = job->options;
    EngineRequest request = {job->designs, method_named(options->method), .device = options->device,
                             .nominal = options->nominal};
    if (options->warp)
        request.warp = strcmp(options->warp, "online") != 0 ? WARP_OFFLINE : WARP_ONLINE;
    /* An option of one method, or of one back end, asks for it. */
    if (!request.method && request.nominal) request.method = &AUGMENTED_SYSTEM;
    if (!request.method && request.warp) request.method = &TIME_WARPING;
    /* Only a calendar can be traced, and the results of one design should be those of its trace.
     * A checkpoint keeps the method that it began with. */
    bool is_traced_alone = options->trace && job->designs->count == 1 && !options->checkpoint;
    if (!request.method && is_traced_alone) request.method = &BRUTE_FORCE;
    if (options->backend) request.backend = backend_named(options->backend);
    else if (!isnan(options->device)) request.backend = &OPENCL_BACKEND;
    return request;
}

Engine *engine_open(Job *job, Arena *arena, EngineRequest request) {
    Analysis *analysis = NULL;
    const char *why = NULL;
    Place place = {0};
    if (!request.method) request.method = choose(job, arena, &request, &analysis, &why);
    else if ((why = method_obstacle(arena, request.method, request.designs, &analysis, &place)))
        fail_at(arena, place, "%s cannot run this model: %s", request.method->title, why);
    return request.method->open(job, arena, analysis, &request);
}

Engine *engine_of_job(Job *job, Arena *arena) {
    EngineRequest request = engine_request(job);
    if (request.nominal && request.method != &AUGMENTED_SYSTEM)
        job_warn(job, "--nominal is ignored: it applies to --method asa");
    if (request.warp && request.method != &TIME_WARPING) {
        job_warn(job, "--warp is ignored: it applies to --method twa");
        request.warp = WARP_AUTO;
    }
    Engine *engine = engine_open(job, arena, request);
    warn_of_placement(engine, request.warp);
    return engine;
}
