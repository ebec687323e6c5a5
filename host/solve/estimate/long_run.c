/* Simulates a long run in batches, and watches for states that keep growing or stop moving. */
#include <math.h>
#include <string.h>

#include "run/checkpoint.h"
#include "solve/estimate/batches.h"
#include "solve/estimate/growth.h"
#include "solve/estimate/quantiles.h"

enum { MOST_WATCHED = 32 };
/* A state that has moved by so many standard errors gets a warning. */
static const double SUSPECT_ERRORS = 3;

/* The steps that a state takes from each look to the next, in the first replication. */
typedef struct {
    size_t state;
    double *first, *last, *squares;
} Trend;

typedef struct {
    const Share *share;
    Paths *paths;
    LIST(Trend) trends;
    size_t looks;
} Watch;

static Watch watch_new(Arena *arena, const Share *share) {
    Watch watch = {share};
    const Model *model = share->engine->job->model;
    const Traits *traits = share->plan->traits;
    size_t lanes = share->group.count;
    for (size_t s = 0; s < model->states.count && watch.trends.count < MOST_WATCHED; s++)
        if (is_wide(&model->states.at[s]) && !(traits && traits->memory.is_tally[s]))
            PUSH(arena, watch.trends,
                 {s, NEW(arena, double, lanes), NEW(arena, double, lanes),
                  NEW(arena, double, lanes)});
    return watch;
}

static void look(Watch *watch) {
    Paths *paths = watch->paths;
    if (watch->trends.count) paths_publish(paths);
    EACH (trend, watch->trends)
        for (size_t first = 0; first < paths->group.count; first += TAPE_ROWS) {
            size_t rows = smaller(TAPE_ROWS, paths->group.count - first);
            double now[TAPE_ROWS], *last = trend->last + first;
            paths_read_state(paths, trend->state, 0, first, rows, now);
            for (size_t i = 0; watch->looks && i < rows; i++)
                trend->squares[first + i] += (now[i] - last[i]) * (now[i] - last[i]);
            if (!watch->looks) memcpy(trend->first + first, now, rows * sizeof *now);
            memcpy(last, now, rows * sizeof *now);
        }
    watch->looks++;
}

/* Jobs that never wait leave only hidden states that are always 0. */
static bool has_state(const Model *model) {
    EACH (state, model->states)
        if (state->kind != STATE_HIDDEN || state->range.high > 0) return true;
    return false;
}

static void judge(Arena *arena, const Watch *watch) {
    const Share *share = watch->share;
    const Model *model = share->engine->job->model;
    const Traits *traits = share->plan->traits;
    Estimates *estimates = share->estimates;
    paths_publish(watch->paths);
    const bool *stuck = find_stuck(arena, watch->paths, 0), *unchecked = NULL;
    bool could_move = model->states.count && has_state(share->engine->model);
    for (size_t lane = 0; lane < share->group.count; lane++) {
        size_t at = share->positions[lane];
        estimates->stuck[at] = stuck[lane] && could_move;
        EACH (trend, watch->trends) {
            Drift drift = {trend->last[lane] - trend->first[lane], trend->squares[lane],
                           (double)watch->looks - 1};
            if (estimates->unstable[at] || !is_drifting(drift, SUSPECT_ERRORS)) continue;
            estimates->growing[at] = (uint32_t)trend->state + 1;
            if (!traits || !is_running_away(traits, trend->state, drift)) continue;
            if (!unchecked)
                unchecked = find_unchecked(arena, watch->paths, traits, share->plan->time);
            estimates->unstable[at] = unchecked[lane];
        }
    }
}

/* Adds one path's totals to a batch's. */
static void gather(const Share *share, double *const *into, double *const *totals, size_t path) {
    for (size_t t = 0; t < share->engine->model->totals.count; t++) {
        size_t width = share->engine->shared[t] ? 1 : share->group.count;
        double *to = into[t];
        const double *from = totals[t] + path * width;
        if (share->engine->model->totals.at[t].kind == TOTAL_FINAL)
            memcpy(to, from, width * sizeof *to);
        else
            for (size_t i = 0; i < width; i++) to[i] += from[i];
    }
}

static void gather_finals(const Batches *batches, double *const *totals, size_t path) {
    const Share *share = batches->share;
    size_t lanes = share->group.count;
    for (size_t t = 0; t < share->engine->model->totals.count; t++)
        for (size_t i = 0; share->engine->model->totals.at[t].kind == TOTAL_FINAL && i < lanes; i++)
            batches->finals[t][i] +=
                totals[t][path * lanes + i] / (double)share->plan->replications;
}

/* Each replication is cut into parts of whole cycles. With many replications, several make one
 * batch. A replication in few parts is looked at more often, to see a trend. */
Schedule schedule_of(const Model *model, const Plan *plan) {
    Schedule schedule = {model, plan, .parts = larger(1, BATCHES / plan->replications),
                         .cycles = round(plan->time / model_cycle(model))};
    if (schedule.cycles > 0 && schedule.cycles < (double)schedule.parts)
        schedule.parts = (size_t)schedule.cycles;
    schedule.looks = schedule.cycles > 0 ? 1 : divide_up(8, schedule.parts);
    return schedule;
}

double end_of_step(const Schedule *schedule, size_t step) {
    const Plan *plan = schedule->plan;
    size_t part = divide_up(step, schedule->looks), left = part * schedule->looks - step;
    double done = (double)part / (double)schedule->parts;
    double observed = schedule->cycles > 0
                          ? round(schedule->cycles * done) * model_cycle(schedule->model)
                          : plan->time * done;
    double end_of_part = plan->warmup + observed;
    return end_of_part - plan->time * (double)left / (double)(schedule->parts * schedule->looks);
}

/* Replications go some at a time. */
typedef struct {
    const Share *share;
    Arena *arena;
    Batches batches;
    Watch watch;
    Schedule schedule;
    size_t at_once, first, step;
    double **totals;
} LongRun;

static void open_paths(LongRun *run) {
    Engine *engine = run->share->engine;
    run->watch.paths = engine->open(engine, run->arena, run->share->group, run->at_once);
    run->totals = new_totals(run->arena, engine, run->share->group.count, run->at_once);
    size_t steps = 1 + run->schedule.parts * run->schedule.looks;
    double *stops = NEW(run->arena, double, steps);
    for (size_t step = 0; step < steps; step++) stops[step] = end_of_step(&run->schedule, step);
    paths_foresee(run->watch.paths, stops, steps);
    run->watch.paths->sure_until = INFINITY;
    open_batch_histograms(run->arena, &run->batches, run->watch.paths);
}

static void serialise(void *data, Archive *archive) {
    LongRun *run = data;
    const Share *share = run->share;
    size_t lanes = share->group.count;
    KEEP(archive, run->at_once), KEEP(archive, run->first), KEEP(archive, run->step),
        KEEP(archive, run->watch.looks);
    if (archive->loading) open_paths(run);
    paths_serialise(run->watch.paths, archive);
    serialise_totals(share->engine, run->totals, lanes, run->at_once, archive);
    serialise_totals(share->engine, run->batches.finals, lanes, 1, archive);
    for (size_t b = 0; b < run->batches.count; b++)
        serialise_totals(share->engine, run->batches.totals[b], lanes, 1, archive);
    serialise_batch_histograms(&run->batches, archive);
    EACH (trend, run->watch.trends)
        KEEP_ALL_OF(archive, trend->first, lanes), KEEP_ALL_OF(archive, trend->last, lanes),
            KEEP_ALL_OF(archive, trend->squares, lanes);
    serialise_estimates(share->engine, share->estimates, share->positions, lanes, archive);
}

static void take_step(LongRun *run, bool resumed) {
    const Share *share = run->share;
    const Plan *plan = share->plan;
    Paths *paths = run->watch.paths;
    size_t parts = run->schedule.parts, looks = run->schedule.looks;
    size_t part = divide_up(run->step, looks), left = part * looks - run->step;
    double until = end_of_step(&run->schedule, run->step);
    bool direct = plan->replications == 1 && part;
    double **into = direct ? run->batches.totals[part - 1] : run->totals;
    if (!resumed && !part)
        paths_restart(paths, plan->first_replication + (uint32_t)run->first,
                      smaller(run->at_once, plan->replications - run->first));
    if (!resumed && !direct && left + 1 == looks)
        clear_totals(share->engine, into, share->group.count, paths->count);
    paths_advance(paths, until, into);
    if (!run->first) look(&run->watch);
    if (!part) paths_clear_histograms(paths);
    if (!part || left) return;
    take_finals(run->arena, paths, into, until);
    for (size_t path = 0; path < paths->count; path++) {
        size_t batch = ((run->first + path) * parts + part - 1) % run->batches.count;
        if (!direct) gather(share, run->batches.totals[batch], into, path);
        gather_histograms(run->arena, &run->batches, batch, paths, path);
        if (part == parts) gather_finals(&run->batches, into, path);
    }
    paths_clear_histograms(paths);
    mark_overloaded(share, paths);
}

/* Each total's batches are one block. The C library then keeps that memory from one share to the
 * next, where it would give many small blocks back to the system. */
static void make_room(Arena *arena, Batches *batches) {
    const Engine *engine = batches->share->engine;
    size_t lanes = batches->share->group.count, totals = engine->model->totals.count;
    double **all = new_totals(arena, engine, lanes, batches->count);
    for (size_t b = 0; b < batches->count; b++) {
        batches->totals[b] = NEW(arena, double *, totals);
        for (size_t t = 0; t < totals; t++)
            batches->totals[b][t] = all[t] + b * (engine->shared[t] ? 1 : lanes);
    }
}

static bool has_tallies(const Model *model) {
    EACH (total, model->totals)
        if (total->tally) return true;
    return false;
}

static double **sum_of_batches(Arena *arena, const Batches *batches) {
    double **sums = new_totals(arena, batches->share->engine, batches->share->group.count, 1);
    for (size_t b = 0; b < batches->count; b++) gather(batches->share, sums, batches->totals[b], 0);
    return sums;
}

void estimate_long_run(Arena *arena, const Share *share) {
    Engine *engine = share->engine;
    const Plan *plan = share->plan;
    size_t lanes = share->group.count;
    LongRun run = {share, arena, .watch = watch_new(arena, share),
                   .schedule = schedule_of(engine->model, plan),
                   .at_once = paths_at_once(engine, share->group, plan->replications)};
    run.batches = (Batches){share, smaller(run.schedule.parts * plan->replications, BATCHES),
                            .finals = new_totals(arena, engine, lanes, 1)};
    make_room(arena, &run.batches);
    bool resumed = checkpoint_enter(engine->job, LAYER_SHARE, share->tag, true, serialise, &run);
    if (!resumed) open_paths(&run);
    for (; run.first < plan->replications; run.first += run.at_once, run.step = 0) {
        for (; run.step <= run.schedule.parts * run.schedule.looks; run.step++, resumed = false)
            take_step(&run, resumed);
        if (!run.first) judge(arena, &run.watch);
    }
    checkpoint_leave(engine->job, LAYER_SHARE);
    share->estimates->batches = run.batches.count;
    const bool *is_thin = spread_quantiles(arena, &run.batches);
    jackknife(arena, &run.batches);
    withhold_intervals(arena, share, is_thin);
    if (has_tallies(engine->model))
        note_empty_tallies(share, sum_of_batches(arena, &run.batches), 1);
}
