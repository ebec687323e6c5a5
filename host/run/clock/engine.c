/* Sets up the Standard Clock: its program, its stream and a back end. */
#include <math.h>

#include "lower/clock/phases.h"
#include "run/clock/clock_engine.h"

/* Until the length of a run is known: so many designs fill a GPU with sliced lanes. */
enum { MANY_DESIGNS = 16384 };

/* How long segments will be, which decides whether bit-slicing repays its transposes. */
static double expected_segment(const Clock *clock, Lengths lengths) {
    const Model *model = clock->model;
    double length = model_cycle(model) / (double)model->slices.count;
    if (model->horizon)
        length = fmin(length, designs_survey(clock->analysis->designs, model->horizon).high);
    else if (!model->stop && !isnan(lengths.time)) length = fmin(length, lengths.time / 32);
    return fmin(model->stop ? 256 : clock->segment_ticks, length * clock->mean_rate + 1);
}

static void advise(Engine *engine) {
    const ClockEngine *own = (ClockEngine *)engine;
    const Program *program = own->clock->program;
    size_t unseen = 0;
    const char *first = NULL;
    for (size_t a = 1; a < own->clock->kinds.count; a++)
        if (ticks_offered(own->stream, a) == 0 && program->arms.at[a].share > 0 && !unseen++)
            first = program->arms.at[a].name;
    if (unseen)
        job_warn(engine->job,
                 "event '%s'%s never came up, being too rare for a run this short; the intervals "
                 "can only guess at its effect",
                 first,
                 unseen > 1 ? format(engine->job->arena, " (and %zu more)", unseen - 1) : "");
}

static void serialise(Engine *engine, Archive *archive) {
    const ClockEngine *own = (ClockEngine *)engine;
    for (size_t a = 1; a < own->clock->kinds.count; a++) {
        bool offered = ticks_offered(own->stream, a) > 0;
        KEEP(archive, offered);
        if (offered && archive->loading) ticks_note_offered(own->stream, a);
    }
}

void clock_use_backend(ClockEngine *own, Backend *backend) {
    Engine *engine = &own->engine;
    const Program *program = own->clock->program;
    size_t words = larger(own->parameter_words, 3 * program->state_words + program->sum_words);
    engine->backend = backend;
    engine->granule = backend->granule;
    engine->wanted_lanes = backend->wanted_lanes;
    engine->most_lanes = backend->largest_words / larger(1, words);
}

/* A total is shared if the host counts all that is added to it, with the same factor for all
 * designs. */
static void size_lanes(ClockEngine *own, Arena *arena) {
    Engine *engine = &own->engine;
    const Clock *clock = own->clock;
    const Program *program = clock->program;
    const Model *model = clock->model;
    size_t states = program->state_words;
    own->parameter_words = parameter_words(arena, clock);
    engine->lane_bytes = 4 * (own->parameter_words + states);
    engine->row_bytes = 4 * (2 * states + program->sum_words);
    bool *shared = NEW(arena, bool, model->totals.count);
    for (size_t t = 0; t < model->totals.count; t++)
        shared[t] = model->totals.at[t].kind != TOTAL_FINAL;
    EACH (contribution, clock->contributions) {
        bool by_design = contribution->factor->uses & USES_DESIGN;
        shared[contribution->total] &= !by_design && clock->sums.at[contribution->sum] == NO_COLUMN;
        if (by_design)
            engine->lane_bytes += 8 * count_distinct_slices(arena, model, contribution->factor);
    }
    engine->shared = shared;
}

static void place(ClockEngine *own, const EngineRequest *request) {
    Engine *engine = &own->engine;
    size_t lanes = request->lanes ? request->lanes : request->designs->count;
    KernelRequest kernel = {.segment_ticks = expected_segment(own->clock, job_lengths(engine->job)),
                            .fills_a_gpu = lanes >= MANY_DESIGNS};
    own->request = place_engine(engine, own->arena, request,
                                (BackendRequest){own->clock->program, .kernel = kernel});
    engine->reported = own->placed = engine->backend;
    own->may_take_gpu = !request->backend && own->placed->device < 0 && own->placed->kernel;
    if (own->placed->is_wide)
        own->on_gpu[kernel.fills_a_gpu || engine->job->options->lanes != LANES_AUTO] = own->placed;
    clock_use_backend(own, own->placed);
}

static Engine *open_clock(Job *job, Arena *arena, Analysis *analysis,
                          const EngineRequest *request) {
    const Clock *clock =
        clock_new(analysis, (ClockStyle){wants_every_check(request),
                                         .splits_rates = request->is_for_finalists});
    ClockEngine *own = NEW(arena, ClockEngine, 1);
    own->arena = arena;
    own->clock = clock;
    own->stream = ticks_new(arena, clock, job->options->seed, pool_threads(job->pool));
    Engine *engine = &own->engine;
    *engine = (Engine){job,
                       request->method,
                       request->designs,
                       analysis->model,
                       .event_rate = clock->mean_rate,
                       .rarest_rate = clock->mean_rate,
                       .event_cost = clock_lane_cost(clock),
                       .shares_time = !clock->has_ages && !clock->model->stop,
                       .open = clock_open,
                       .expect = clock_expect,
                       .advise = advise,
                       .serialise = serialise};
    for (size_t a = 0; a < clock->kinds.count; a++) {
        double share = clock->program->arms.at[a].share;
        if (share > 0) engine->rarest_rate = fmin(engine->rarest_rate, share * clock->mean_rate);
    }
    engine->idle_rate = clock->observation_rate;
    EACH (aged, clock->ages.events) {
        engine->rarest_rate = fmin(engine->rarest_rate, 1 / aged->longest_mean);
        engine->idle_rate += clock->kinds.at[aged->arm].own_rate - aged->fastest;
    }
    /* With few designs, looking ahead is most of the work. */
    engine->event_cost += clock->look_ahead_cost / (double)larger(request->designs->count, 1);
    size_lanes(own, arena);
    place(own, request);
    return engine;
}

static const Designs *as_phases(Arena *arena, const Designs *designs) {
    return expand_phases(arena, designs, false);
}

const Method STANDARD_CLOCK = {
    .name = "sc",
    .title = "the Standard Clock",
    .reason = "every time has a bounded hazard rate, as exponential and lognormal ones do",
    .effort = "lane-ticks",
    .sharing = SHARES_TICKS,
    .recast = as_phases,
    .obstacle = clock_obstacle,
    .open = open_clock,
};
