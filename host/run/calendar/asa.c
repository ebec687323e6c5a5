/* Sets up augmented system analysis, and chooses the nominal design that the others follow. */
#include "run/calendar/asa.h"

#include <math.h>
#include <string.h>

#include "lower/clock/clock.h"
#include "lower/clock/phases.h"
#include "lower/counts/counts.h"
#include "model/space/named.h"

enum { SPREAD_CANDIDATES = 6, TRIAL_DESIGNS = 64, TRIAL_EVENTS = 4000, FOLLOWER_COST = 60 };

/* A nominal design seldom offers a rate as high as every other design needs. So a rate that differs
 * between designs or states comes from a phantom source at its upper bound, if it has one, which
 * the nominal thins as the others do. */
static const Designs *with_phantoms(Arena *arena, const Designs *designs) {
    Analysis *analysis = analysis_new(arena, designs);
    Model *model = model_copy(arena, designs->model);
    Graph *graph = model->graph;
    EACH (event, model->events) {
        if (!event->rate || uses_only(event->rate, USES_PERIOD)) continue;
        double bound =
            fmax(range_given(analysis, event->rate, integerise(analysis, event->guard)).high, 0);
        if (!isfinite(bound) || !rate_is_bounded(analysis, event)) continue;
        Expr level = times(graph, leaf(graph, OP_UNIFORM, TYPE_REAL, event->draws++),
                           constant(graph, bound));
        event_restrict(model, event, less(graph, level, event->rate));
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
        &(Designs){designs->model, 1,
                   designs->codes + (designs->count - 1) * designs->model->variables.count});
}

/* The run's designs, then those that may be the nominal. These need not meet `require`: the best
 * one is often larger in every variable than any design of the space. */
static Designs *with_candidates(Arena *arena, const Designs *designs, const char *wanted) {
    const Model *model = designs->model;
    size_t width = model->variables.count;
    Designs *all = NEW(arena, Designs, 1);
    *all = *designs;
    all->codes = memcpy(NEW(arena, uint32_t, (designs->count + SPREAD_CANDIDATES + 2) * width),
                        designs->codes, designs->count * width * sizeof(uint32_t));
    Group spread = spread_sample(arena, group_of_all(designs), SPREAD_CANDIDATES);
    for (size_t i = 0; i < (wanted ? 1 : 2 + spread.count); i++) {
        uint32_t *codes = all->codes + all->count++ * width;
        if (i < 2) corner_design(designs, i == 0 && !(wanted && !strcmp(wanted, "min")), codes);
        else
            memcpy(codes, designs->codes + group_design(spread, i - 2) * width,
                   width * sizeof *codes);
        if (wanted && strcmp(wanted, "min") != 0 && strcmp(wanted, "max") != 0)
            name_design(arena, model, "nominal", wanted, codes);
        if (wanted) check_last(all);
        else all->count -= !attempt(arena, check_last, all);
    }
    return all;
}

typedef struct {
    Engine *engine;
    Arena *arena;
    Group sample;
    double least; /* share of the path that a design got */
} Trial;

static void try_nominal(void *data) {
    Trial *trial = data;
    Engine *engine = trial->engine;
    Paths *paths = engine->open(engine, trial->arena, trial->sample, 1);
    double **totals = NEW(trial->arena, double *, engine->model->totals.count);
    double time = TRIAL_EVENTS / engine->event_rate;
    for (size_t t = 0; t < engine->model->totals.count; t++)
        totals[t] = NEW(trial->arena, double, trial->sample.count);
    paths_restart(paths, PILOT_REPLICATION, 1);
    /* The first half is left out: a design may follow well until it first needs what the nominal
     * never has. */
    paths_advance(paths, time, totals);
    fill(totals[0], trial->sample.count, 0);
    paths_advance(paths, 2 * time, totals);
    trial->least = 1;
    for (size_t lane = 0; lane < trial->sample.count; lane++)
        trial->least = fmin(trial->least, totals[0][lane] / time);
}

/* The candidates are the designs from the present leader up to `end`. One that the model or the
 * method refuses is passed over. */
static void choose_nominal(CalendarEngine *own, Arena *arena, size_t end) {
    Group sample = spread_sample(arena, group_of_all(own->engine.designs), TRIAL_DESIGNS);
    uint32_t best = own->leader;
    for (double most = -1; own->leader < end && most < 0.99; own->leader++) {
        Trial trial = {&own->engine, arena_child(arena), sample, -1};
        if (!attempt(arena, try_nominal, &trial)) {
            stdclock_status status = arena_failure(arena)->status;
            if (status != STDCLOCK_BAD_MODEL && status != STDCLOCK_LIMIT) fail_again(arena);
        }
        if (trial.least > most + 0.02) most = trial.least, best = own->leader;
        arena_free(trial.arena);
    }
    own->leader = best;
}

static void advise(Engine *engine) {
    const AsaEngine *asa = (AsaEngine *)engine;
    size_t worst = 0;
    double least = 1;
    for (size_t d = 0; d < engine->designs->count; d++)
        if (asa->followed[d] < least * asa->offered[d])
            least = asa->followed[d] / asa->offered[d], worst = d;
    if (least < 0.25)
        job_warn(engine->job,
                 "a design (%s) got only %.2g%% of the nominal's path, so its run and its warm-up "
                 "were that much "
                 "shorter; try another --nominal, or another method",
                 design_text(engine->job->arena, engine->designs, worst), 100 * least);
}

static Addendum path_shares(const Engine *engine, Arena *arena, Group group) {
    const AsaEngine *asa = (const AsaEngine *)engine;
    double *shares = NEW(arena, double, group.count), least = 1;
    for (size_t i = 0; i < group.count; i++) {
        shares[i] = asa->followed[group_design(group, i)] / asa->offered[group_design(group, i)];
        least = fmin(least, shares[i]);
    }
    const char *nominal =
        design_name(arena, asa->calendar.calendar->analysis->designs, asa->calendar.leader);
    const char *note =
        format(arena, "The nominal design is %s. Each design got at least %.3g%% of its path.",
               nominal, 100 * least);
    return (Addendum){"path_share", shares, "nominal", nominal, note};
}

static void serialise_design(Engine *engine, size_t design, Archive *archive) {
    const AsaEngine *asa = (AsaEngine *)engine;
    KEEP(archive, asa->followed[design]);
    KEEP(archive, asa->offered[design]);
}

/* What is proved must hold for the candidates too, so the designs are analysed anew. */
static Engine *open_asa(Job *job, Arena *arena, Analysis *listed, const EngineRequest *request) {
    (void)listed;
    size_t count = request->designs->count;
    const char *why;
    Place place;
    const Designs *counted = as_counts(arena, request->designs, false, &why, &place);
    const Designs *all = with_phantoms(
        arena, with_candidates(arena, expand_phases(arena, counted, true), request->nominal));
    Analysis *analysis = analysis_new(arena, all);
    EventRates rates = measure_event_rates(job, arena, analysis, count);
    Calendar *calendar = calendar_new(analysis, wants_every_check(request));
    AsaEngine *asa = NEW(arena, AsaEngine, 1);
    asa->following = add_following(calendar);
    asa->followed = NEW(arena, double, count);
    asa->offered = NEW(arena, double, count);
    calendar_engine_begin(&asa->calendar, job, arena, calendar, request);
    calendar_engine_place(&asa->calendar, arena, request, rates, false);

    Engine *engine = &asa->calendar.engine;
    engine->event_cost = FOLLOWER_COST * (1 + (double)engine->model->events.count / 2);
    engine->open = asa_open_paths;
    engine->advise = advise;
    engine->addendum = path_shares;
    engine->serialise_design = serialise_design;
    asa->calendar.leader = (uint32_t)count;
    if (!request->nominal && !engine->model->horizon && engine->event_rate > 0)
        choose_nominal(&asa->calendar, arena, all->count);
    return engine;
}

static const Designs *as_rates(Arena *arena, const Designs *designs) {
    return with_phantoms(arena, expand_phases(arena, designs, true));
}

const Method AUGMENTED_SYSTEM = {
    .name = "asa",
    .title = "augmented system analysis",
    .reason = "designs can follow the events of a nominal one",
    .effort = "events",
    .sharing = SHARES_EVENTS,
    .recast = as_rates,
    .obstacle = following_obstacle,
    .open = open_asa,
};
