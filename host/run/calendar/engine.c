/* Sets up brute force and time warping, which run the same calendars on the same lifetimes. Brute
 * force makes each design's variates anew; time warping stores them for all. */
#include <math.h>

#include "run/calendar/calendar_engine.h"

enum { EVENTS_IN_AN_EPOCH = 4096, STANDSTILL_EVENTS = 1 << 20, OPERATIONS_OF_ACTIONS = 100 };
/* Counting so many in each row keeps the rows that run at once few enough to stay in the cache. */
enum { USUAL_JOBS = 512 };

static const char *owner_of_trace(Arena *arena, const Model *model, size_t owner) {
    if (owner < model->events.count) {
        const Event *event = &model->events.at[owner];
        return format(arena, "%s '%s'", event_noun(event), event->name);
    }
    const Passage *passage = &model->jobs->passages.at[owner - model->events.count];
    return format(arena, "process '%s'", model->jobs->processes.at[passage->process].name);
}

static void advise(Engine *engine) {
    const Designs *designs = engine->designs;
    const uint32_t *spent = ((CalendarEngine *)engine)->spent;
    size_t count = 0, first = 0;
    for (size_t d = 0; d < designs->count; d++)
        if (spent[d] && !count++) first = d;
    if (!count) return;
    Arena *arena = engine->job->arena;
    job_warn(engine->job, "the trace of %s ran out%s, and the run ended there",
             owner_of_trace(arena, engine->model, spent[first] - 1),
             designs->count == 1 ? ""
                                 : format(arena, " in %s of %s designs (such as %s)",
                                          show_count(arena, (double)count),
                                          show_count(arena, (double)designs->count),
                                          design_text(arena, designs, first)));
}

static void serialise_design(Engine *engine, size_t design, Archive *archive) {
    if (engine->log_length > 0) KEEP(archive, ((CalendarEngine *)engine)->spent[design]);
}

void calendar_engine_begin(CalendarEngine *own, Job *job, Arena *arena, const Calendar *calendar,
                           const EngineRequest *request) {
    const Model *model = calendar->model;
    size_t record_bytes = sizeof(double) * calendar->program->columns.count, longest_log = 0;
    EACH (event, model->events)
        if (event->lifetime && event->lifetime->data)
            longest_log = larger(longest_log, event->lifetime->data->count);
    own->engine = (Engine){job,
                           request->method,
                           request->designs,
                           model,
                           .deterministic = !calendar->supplies,
                           .shared = NEW(arena, bool, model->totals.count),
                           .granule = 1,
                           .lane_bytes = record_bytes,
                           .row_bytes = record_bytes,
                           .most_lanes = SIZE_MAX,
                           .open = calendar_open_paths,
                           .advise = advise,
                           .serialise_design = serialise_design};
    own->engine.row_bytes += model->histograms * HISTOGRAM_BYTES;
    if (model->jobs) {
        const JobPlan *plan = &calendar->program->jobs->plan;
        size_t records = 1 + (size_t)plan->has_claims + (size_t)plan->has_order;
        size_t bytes = records * sizeof(long) * (size_t)(RECORD_WORDS(*plan) + 4);
        own->engine.job_bytes = (double)bytes;
        own->engine.row_bytes += bytes * USUAL_JOBS;
    }
    own->calendar = calendar;
    own->variates =
        variates_new(arena, calendar->program, job->options->seed, pool_threads(job->pool));
    own->epoch = INFINITY;
    /* All rows of a log may be at one instant. */
    own->standstill = (int)smaller(STANDSTILL_EVENTS + 4 * longest_log, MOST_SUPPLY_ROWS / 4);
    own->spent = NEW(arena, uint32_t, calendar->analysis->designs->count);
}

void calendar_engine_place(CalendarEngine *own, Arena *arena, const EngineRequest *request,
                           EventRates rates, bool stores_variates) {
    Engine *engine = &own->engine;
    const Program *program = own->calendar->program;
    adopt_rates(engine, rates);
    engine->event_cost = calendar_event_cost(engine->model);
    /* A power of four, so that a design's numbers seldom depend on which others run. */
    double events = EVENTS_IN_AN_EPOCH * fmax(1, (double)own->calendar->supplies / 8);
    own->epoch = fmin(exp2(2 * round(log2(events / rates.all) / 2)), 1e200);
    own->turn_cost = program_turn_cost(arena, program, false) + (double)program->timers.count +
                     (program->jobs ? OPERATIONS_OF_ACTIONS : 0);
    place_engine(engine, arena, request,
                 (BackendRequest){program, .stores_variates = stores_variates});
    engine->wanted_lanes = engine->backend->wanted_lanes;
}

static Engine *open_calendar(Job *job, Arena *arena, Analysis *analysis,
                             const EngineRequest *request) {
    bool warps = request->method->sharing == SHARES_VARIATES;
    EventRates rates = request->rates;
    if (!rates.each) rates = measure_event_rates(job, arena, analysis, request->designs->count);
    Calendar *calendar = calendar_new(analysis, wants_every_check(request));
    /* On-line, designs advance together as the lifetimes appear. Off-line, each in turn replays the
     * stored ones. */
    if (warps && request->warp != WARP_OFFLINE)
        add_lockstep(calendar, request->warp == WARP_ONLINE);
    CalendarEngine *own = NEW(arena, CalendarEngine, 1);
    calendar_engine_begin(own, job, arena, calendar, request);
    calendar_engine_place(own, arena, request, rates, warps);
    return &own->engine;
}

const Method BRUTE_FORCE = {
    .name = "bf",
    .title = "brute force",
    .reason = "it runs every model",
    .effort = "events",
    .sharing = SHARES_NOTHING,
    .open = open_calendar,
};

const Method TIME_WARPING = {
    .name = "twa",
    .title = "time warping",
    .reason = "it runs every model, and gives the same paths as bf",
    .effort = "events",
    .sharing = SHARES_VARIATES,
    .open = open_calendar,
};
