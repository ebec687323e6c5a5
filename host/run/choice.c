/* The table of methods, and the choice among them. */
#include "lower/clock/clock.h"
#include "lower/counts/counts.h"
#include "run/engine.h"
#include "run/twins.h"

#include <math.h>
#include <string.h>

/* Costs are in operations of a narrow lane, of which a core does a few hundred in a nanosecond. */
static const double TICK_COST = 1500, EVENT_COST = 3000, COST_OF_EACH_EVENT = 200;
static const double JOB_EVENT_COST = 6000;
/* On a Markov model the Standard Clock gives way only if it would cost this many times more, since
 * a pilot run is rough. */
static const double WORTH_A_CALENDAR = 2;
enum { FEWEST_TO_WARP = 3 };

static const Method *const METHODS[] = {&STANDARD_CLOCK, &JOB_STREAM, &AUGMENTED_SYSTEM,
                                        &TIME_WARPING, &BRUTE_FORCE};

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

typedef struct {
    Job *job;
    Arena *arena;
    EngineRequest *request;
    Analysis *plain; /* of the model as it was written */
    const char *why;
} Choice;

static double measured_rate(Choice *choice) {
    EventRates *rates = &choice->request->rates;
    if (!rates->each)
        *rates = measure_event_rates(choice->job, choice->arena, choice->plain,
                                     choice->request->designs->count);
    return rates->all;
}

/* Ages and streams of jobs repay the host's work only with many designs at once, and a search runs
 * a few. */
static bool keeps_to_calendars(Choice *choice) {
    if (choice->plain->designs->open) choice->why = "a search runs few designs at once";
    return choice->job->keeps_first_methods || choice->plain->designs->open;
}

/* Of all designs, for one event of each. */
static double calendars_cost(const Designs *designs) {
    return (double)designs->count * calendar_event_cost(designs->model);
}

/* Of all designs for a unit of model time. Infinite if calendars are to be preferred. */
static double cost_on_clock(Choice *choice, Analysis **analysis) {
    const Designs *designs = choice->request->designs;
    Place place;
    choice->why = "the Standard Clock does not apply";
    if (method_obstacle(choice->arena, &STANDARD_CLOCK, designs, analysis, &place)) return INFINITY;
    const Clock *clock = clock_new(*analysis, (ClockStyle){.is_only_costed = true});
    if (clock->has_ages && keeps_to_calendars(choice)) return INFINITY;
    double lanes = (double)designs->count;
    double tick_cost = TICK_COST + clock->look_ahead_cost + lanes * clock_lane_cost(clock);
    double cost = clock->mean_rate * tick_cost;
    double event_cost = (clock->has_ages ? 1 : WORTH_A_CALENDAR) * calendars_cost(designs);
    /* The pilot run is needed only if the lower bound does not settle it. */
    if (cost <= event_cost * certain_rate(choice->plain)) return cost;
    double rate = measured_rate(choice);
    if (cost <= event_cost * rate || rate == 0) return cost;
    choice->why =
        clock->has_ages
            ? "it costs least"
            : format(choice->arena, "the Standard Clock would make about %.2g ticks for each event",
                     clock->mean_rate / rate);
    return INFINITY;
}

static bool stream_costs_least(Choice *choice, double clock_cost) {
    Place place;
    if (JOB_STREAM.obstacle(choice->plain, &place) || keeps_to_calendars(choice)) return false;
    double other = fmin(clock_cost, measured_rate(choice) * calendars_cost(choice->plain->designs));
    if (job_stream_cost(choice->plain, choice->request->rates) < other) return true;
    choice->why = "it costs least";
    return false;
}

static const Method *choose(Job *job, Arena *arena, EngineRequest *request, Analysis **analysis,
                            const char **why) {
    const Designs *designs = request->designs;
    Choice choice = {job, arena, request, analysis_new(arena, designs)};
    double clock_cost = cost_on_clock(&choice, analysis);
    bool takes_stream = stream_costs_least(&choice, clock_cost);
    *why = "it costs least";
    if (!takes_stream && isfinite(clock_cost)) return &STANDARD_CLOCK;
    *analysis = choice.plain;
    if (takes_stream) return &JOB_STREAM;
    *why = choice.why;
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

static size_t count_lanes(Arena *arena, const Designs *designs, VariableNumbers simulated) {
    Arena *scratch = arena_child(arena);
    size_t lanes = agreeing_on(scratch, group_of_all(designs), simulated).classes;
    arena_free(scratch);
    return lanes;
}

Engine *engine_open(Job *job, Arena *arena, EngineRequest request) {
    Analysis *analysis = NULL;
    const char *why = NULL;
    Place place = {0};
    if (!request.method) request.method = choose(job, arena, &request, &analysis, &why);
    else if ((why = method_obstacle(arena, request.method, request.designs, &analysis, &place)))
        fail_at(arena, place, "%s cannot run this model: %s", request.method->title, why);
    /* A stream of jobs shares more than twins do. */
    if (request.runs_twins || job->keeps_first_methods || request.method->sharing == SHARES_JOBS)
        return request.method->open(job, arena, analysis, &request);
    const Designs *designs = request.designs;
    VariableNumbers simulated = simulated_variables(arena, designs->model);
    bool may_have_twins = simulated.count < designs->model->variables.count;
    if (may_have_twins && !designs->open) request.lanes = count_lanes(arena, designs, simulated);
    Engine *engine = request.method->open(job, arena, analysis, &request);
    if (may_have_twins && request.lanes < designs->count) share_among_twins(engine, simulated);
    return engine;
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
