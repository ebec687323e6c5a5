/* Sets up augmented system analysis, and chooses the nominal design that the others follow. */
#include "lower/clock/phases.h"
#include "lower/clock/program.h"
#include "run/timed.h"
#include "model/space/named.h"

#include <math.h>
#include <string.h>

enum { SPREAD_CANDIDATES = 6, TRIAL_DESIGNS = 64, TRIAL_EVENTS = 4000, FOLLOWER_COST = 60 };

/* A nominal design seldom offers a rate as high as every other design needs. So a rate that differs between designs or
 * states comes from a phantom source at its upper bound, if it has one, which the nominal thins as the others do. */
static const Designs *with_phantoms(Arena *arena, const Designs *designs) {
    Analysis *analysis = analysis_new(arena, designs);
    Model *model = model_copy(arena, designs->model);
    Graph *graph = model->graph;
    EACH (event, model->events) {
        if (!event->rate || uses_only(event->rate, USES_PERIOD)) continue;
        double bound = fmax(range_given(analysis, event->rate, integerise(analysis, event->guard)).high, 0);
        if (!isfinite(bound) || !rate_is_bounded(analysis, event)) continue;
        Expr level = times(graph, leaf(graph, OP_UNIFORM, TYPE_REAL, event->effect.draws++), constant(graph, bound));
        effect_restrict(model, &event->effect, less(graph, level, event->rate));
        event->rate = constant(graph, bound);
    }
    Designs *same = NEW(arena, Designs, 1);
    *same = (Designs){model, designs->count, designs->codes, designs->open};
    return same;
}

static void check_last(void *data) {
    const Designs *designs = data;
    designs_check(
        designs->model->graph->arena,
        &(Designs){designs->model, 1, designs->codes + (designs->count - 1) * designs->model->variables.count});
}

/* The run's designs, then those that may be the nominal. These need not meet `require`: the best one is often larger
 * in every variable than any design of the space. */
static Designs *with_candidates(Job *job, Arena *arena, const Designs *designs) {
    const Model *model = designs->model;
    const char *wanted = job->options->nominal;
    size_t width = model->variables.count;
    Designs *all = NEW(arena, Designs, 1);
    *all = *designs;
    all->codes = memcpy(NEW(arena, uint32_t, (designs->count + SPREAD_CANDIDATES + 2) * width), designs->codes,
                        designs->count * width * sizeof(uint32_t));
    Group spread = spread_sample(arena, group_of_all(designs), SPREAD_CANDIDATES);
    for (size_t i = 0; i < (wanted ? 1 : 2 + spread.count); i++) {
        uint32_t *codes = all->codes + all->count++ * width;
        if (i < 2) corner_design(designs, i == 0 && !(wanted && !strcmp(wanted, "min")), codes);
        else memcpy(codes, designs->codes + group_design(spread, i - 2) * width, width * sizeof *codes);
        if (wanted && strcmp(wanted, "min") != 0 && strcmp(wanted, "max") != 0)
            name_design(arena, model, "nominal", wanted, codes);
        if (wanted) check_last(all);
        else all->count -= !attempt(arena, check_last, all);
    }
    return all;
}

typedef struct {
    Timed *timed;
    Arena *arena;
    Group sample;
    double least; /* share of the path that a design got */
} Trial;

static void try_nominal(void *data) {
    Trial *trial = data;
    Engine *engine = &trial->timed->engine;
    Paths *paths = engine->open(engine, trial->arena, trial->sample, 1);
    double **totals = NEW(trial->arena, double *, engine->model->totals.count),
           time = TRIAL_EVENTS / engine->event_rate;
    for (size_t t = 0; t < engine->model->totals.count; t++) totals[t] = NEW(trial->arena, double, trial->sample.count);
    paths->restart(paths, PILOT_REPLICATION, 1);
    /* The first half is left out: a design may follow well until it first needs what the nominal never has. */
    paths->advance(paths, time, totals);
    memset(totals[0], 0, trial->sample.count * sizeof(double));
    paths->advance(paths, 2 * time, totals);
    trial->least = 1;
    for (size_t lane = 0; lane < trial->sample.count; lane++) trial->least = fmin(trial->least, totals[0][lane] / time);
}

static void choose_nominal(Timed *timed, Arena *arena, size_t first, size_t end) {
    Job *job = timed->engine.job;
    size_t best = first;
    double most = -1;
    for (timed->nominal = first; timed->nominal < end && most < 0.99; timed->nominal++) {
        Trial trial = {timed, arena_child(arena), spread_sample(arena, group_of_all(job->designs), TRIAL_DESIGNS), -1};
        if (!attempt(arena, try_nominal, &trial) && arena_failure(arena)->status == STDCLOCK_INTERRUPTED)
            fail(arena, STDCLOCK_INTERRUPTED, "interrupted");
        if (trial.least > most + 0.02) most = trial.least, best = timed->nominal;
        arena_free(trial.arena);
    }
    timed->nominal = best;
}

static void advise(Engine *engine) {
    const Designs *designs = engine->job->designs;
    size_t worst = 0;
    double least = 1;
    for (size_t d = 0; d < designs->count; d++)
        if (engine->followed[d] < least * engine->offered[d])
            least = engine->followed[d] / engine->offered[d], worst = d;
    if (least < 0.25)
        job_warn(engine->job,
                 "a design (%s) got only %.2g%% of the nominal's path, so its run and its warm-up were that much "
                 "shorter; try another --nominal, or another method",
                 design_text(engine->job->arena, designs, worst), 100 * least);
}

static Engine *open_matched(Job *job, Arena *arena, Analysis *listed) {
    const Designs *all = with_phantoms(arena, with_candidates(job, arena, expand_phases(arena, job->designs, true)));
    Analysis *analysis = analysis_new(arena, all);
    Census census = take_census(job, arena, analysis);
    Timed *timed = timed_new(job, arena, calendar_new(analysis, true), false);
    Engine *engine = &timed->engine;
    timed_prepare(timed, arena, &census, NULL);
    engine->event_cost = FOLLOWER_COST * (1 + (double)engine->model->events.count / 2);
    engine->advise = advise;
    engine->followed = NEW(arena, double, listed->designs->count);
    engine->offered = NEW(arena, double, listed->designs->count);
    timed->nominal = listed->designs->count;
    if (!job->options->nominal && !engine->model->horizon && engine->event_rate > 0)
        choose_nominal(timed, arena, listed->designs->count, all->count);
    engine->nominal = design_name(job->arena, all, timed->nominal);
    return engine;
}

static const Designs *as_rates(Arena *arena, const Designs *designs) {
    return with_phantoms(arena, expand_phases(arena, designs, true));
}

const Method AUGMENTED_SYSTEM = {
    "asa",    "augmented system analysis", "designs can follow the events of a nominal one",
    as_rates, matching_obstacle,           open_matched};
