/* Sets up the Standard Clock: its program, its stream and a back end. */
#include <math.h>

#include "lower/clock/phases.h"
#include "run/clock/clock_engine.h"

/* Below this many lane operations, finding and waking a GPU costs more than it saves. */
static const double WORTH_A_GPU = 2e11;
enum { FEWEST_GPU_LANES = 8192 };

/* How long segments will be, which decides whether bit-slicing repays its transposes. */
static double expected_segment(const Clock *clock, Lengths lengths) {
    const Model *model = clock->model;
    double length = model_cycle(model) / (double)model->slices.count;
    if (model->horizon)
        length = fmin(length, designs_survey(clock->analysis->designs, model->horizon).high);
    else if (!model->stop && !isnan(lengths.time)) length = fmin(length, lengths.time / 32);
    return fmin(model->stop ? 256 : clock->segment_ticks, length * clock->mean_rate + 1);
}

static bool suits_a_gpu(const Clock *clock, Lengths lengths) {
    double designs = (double)clock->analysis->designs->count;
    if (designs < FEWEST_GPU_LANES || model_terminates(clock->model)) return false;
    double ticks = lengths.time * fmax(lengths.replications, 1) * clock->mean_rate;
    return isnan(ticks) || designs * ticks * clock->cost > WORTH_A_GPU;
}

static void advise(Engine *engine) {
    const ClockEngine *own = (ClockEngine *)engine;
    const Program *program = own->clock->program;
    size_t unseen = 0;
    const char *first = NULL;
    for (size_t a = 1; a < program->arms.count; a++)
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

/* A total is shared if the host counts all that is added to it, with the same factor for all
 * designs. */
static void size_lanes(Engine *engine, Arena *arena, const Clock *clock) {
    const Program *program = clock->program;
    const Model *model = clock->model;
    size_t parameters = parameter_words(arena, clock), states = program->state_words;
    engine->granule = engine->backend->granule;
    engine->wanted_lanes = engine->backend->wanted_lanes;
    engine->lane_bytes = 4 * (parameters + states);
    engine->row_bytes = 4 * (2 * states + program->sum_words);
    engine->most_lanes = engine->backend->largest_words /
                         larger(1, larger(parameters, 3 * states + program->sum_words));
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

static Engine *open_clock(Job *job, Arena *arena, Analysis *analysis,
                          const EngineRequest *request) {
    const Clock *clock = clock_new(analysis, wants_every_check(request));
    ClockEngine *own = NEW(arena, ClockEngine, 1);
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
                       .open = clock_open_paths,
                       .advise = advise,
                       .serialise = serialise};
    EACH (arm, clock->program->arms)
        if (arm->share > 0)
            engine->rarest_rate = fmin(engine->rarest_rate, arm->share * clock->mean_rate);
    engine->idle_rate = clock->observation_rate;
    EACH (aged, clock->ages.events) {
        engine->rarest_rate = fmin(engine->rarest_rate, 1 / aged->longest_mean);
        engine->idle_rate += clock->kinds.at[aged->arm].own_rate - aged->fastest;
    }
    /* With few designs, looking ahead is most of the work. */
    engine->event_cost += clock->look_ahead_cost / (double)larger(request->designs->count, 1);
    Lengths lengths = job_lengths(job);
    BackendRequest wanted = {clock->program,
                             .kernel.segment_ticks = expected_segment(clock, lengths)};
    place_engine(engine, arena, request, wanted, suits_a_gpu(clock, lengths));
    size_lanes(engine, arena, clock);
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
