/* Simulates a long run in batches, and watches for states that keep growing or stop moving. */
#include <math.h>
#include <string.h>

#include "estimate/batches.h"

/* A state with a smaller range than this cannot grow for long enough to matter. */
enum { WIDE_RANGE = 64, MOST_WATCHED = 32 };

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

static Watch watch_new(Arena *arena, const Share *share, Paths *paths) {
    Watch watch = {share, paths, .looks = 0};
    const Model *model = share->engine->job->model;
    size_t lanes = share->group.count;
    for (size_t s = 0; s < model->states.count && watch.trends.count < MOST_WATCHED; s++)
        if (model->states.at[s].low && model->states.at[s].range.high - model->states.at[s].range.low >= WIDE_RANGE)
            PUSH(arena, watch.trends,
                 {s, NEW(arena, double, lanes), NEW(arena, double, lanes), NEW(arena, double, lanes)});
    return watch;
}

static void look(Watch *watch) {
    Paths *paths = watch->paths;
    if (watch->trends.count && paths->publish) paths->publish(paths);
    EACH (trend, watch->trends)
        for (size_t first = 0; first < paths->group.count; first += TAPE_ROWS) {
            size_t rows = smaller(TAPE_ROWS, paths->group.count - first);
            double now[TAPE_ROWS], *last = trend->last + first;
            paths->read_state(paths, trend->state, 0, first, rows, now);
            for (size_t i = 0; watch->looks && i < rows; i++)
                trend->squares[first + i] += (now[i] - last[i]) * (now[i] - last[i]);
            if (!watch->looks) memcpy(trend->first + first, now, rows * sizeof *now);
            memcpy(last, now, rows * sizeof *now);
        }
    watch->looks++;
}

/* The steps of a settled state cancel, so their mean is far inside its standard error. A drift stands out of it. */
static void judge(Arena *arena, const Watch *watch) {
    const Share *share = watch->share;
    double steps = (double)watch->looks - 1;
    if (watch->paths->publish) watch->paths->publish(watch->paths);
    const bool *stuck = find_stuck(arena, watch->paths, 0);
    for (size_t lane = 0; lane < share->group.count; lane++) {
        share->estimates->stuck[share->positions[lane]] = stuck[lane] && share->engine->job->model->states.count;
        EACH (trend, watch->trends) {
            double rise = trend->last[lane] - trend->first[lane], spread = trend->squares[lane] - rise * rise / steps;
            if (steps >= 3 && fabs(rise) >= WIDE_RANGE / 2.0 && rise * rise > 9 * spread * steps / (steps - 1))
                share->estimates->growing[share->positions[lane]] = (uint32_t)trend->state + 1;
        }
    }
}

/* Adds one path's totals to a batch's. */
static void gather(const Share *share, double *const *into, double *const *totals, size_t path) {
    for (size_t t = 0; t < share->engine->model->totals.count; t++) {
        size_t width = share->engine->shared[t] ? 1 : share->group.count;
        double *to = into[t];
        const double *from = totals[t] + path * width;
        if (share->engine->model->totals.at[t].kind == TOTAL_FINAL) memcpy(to, from, width * sizeof *to);
        else
            for (size_t i = 0; i < width; i++) to[i] += from[i];
    }
}

static void gather_finals(const Batches *batches, double *const *totals, size_t path) {
    const Share *share = batches->share;
    size_t lanes = share->group.count;
    for (size_t t = 0; t < share->engine->model->totals.count; t++)
        for (size_t i = 0; share->engine->model->totals.at[t].kind == TOTAL_FINAL && i < lanes; i++)
            batches->finals[t][i] += totals[t][path * lanes + i] / (double)share->plan->replications;
}

void estimate_long_run(Arena *arena, const Share *share) {
    Engine *engine = share->engine;
    const Plan *plan = share->plan;
    size_t lanes = share->group.count, at_once = paths_at_once(engine, share->group, plan->replications);
    /* Each replication is cut into parts of whole cycles. With many replications, several make one batch. */
    double cycle = model_cycle(engine->model), cycles = isinf(cycle) ? 0 : round(plan->time / cycle);
    size_t parts = larger(1, BATCHES / plan->replications);
    if (cycles > 0 && cycles < (double)parts) parts = (size_t)cycles;
    Batches batches = {share, smaller(parts * plan->replications, BATCHES),
                       .finals = new_totals(arena, engine, lanes, 1)};
    for (size_t b = 0; b < batches.count; b++) batches.totals[b] = new_totals(arena, engine, lanes, 1);

    Paths *paths = engine->open(engine, arena, share->group, at_once);
    double **totals = new_totals(arena, engine, lanes, at_once);
    Watch watch = watch_new(arena, share, paths);
    for (size_t first = 0; first < plan->replications; first += at_once) {
        paths->restart(paths, plan->first_replication + (uint32_t)first, smaller(at_once, plan->replications - first));
        paths->advance(paths, plan->warmup, totals);
        if (!first) look(&watch);
        for (size_t part = 1; part <= parts; part++) {
            double done = (double)part / (double)parts;
            /* A replication in few parts is looked at more often, to see a trend. */
            size_t looks = cycles > 0 ? 1 : divide_up(8, parts);
            double until = plan->warmup + (cycles > 0 ? round(cycles * done) * cycle : plan->time * done);
            bool direct = plan->replications == 1;
            double **into = direct ? batches.totals[part - 1] : totals;
            if (!direct) clear_totals(engine, totals, lanes, paths->count);
            for (size_t left = looks; left--;) {
                paths->advance(paths, until - plan->time * (double)left / (double)(parts * looks), into);
                if (!first) look(&watch);
            }
            take_finals(arena, paths, into, until);
            for (size_t path = 0; path < paths->count; path++) {
                if (!direct)
                    gather(share, batches.totals[((first + path) * parts + part - 1) % batches.count], totals, path);
                if (part == parts) gather_finals(&batches, into, path);
            }
        }
        if (!first) judge(arena, &watch);
    }
    share->estimates->batches = batches.count;
    jackknife(arena, &batches);
}
