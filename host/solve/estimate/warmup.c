/* The pilot's batches double in length until no total or state of any design shows memory from one
 * batch to the next. A batch is then about as long as the slowest relaxation, and the warm-up is
 * several of them. */
#include "solve/estimate/warmup.h"

#include <math.h>
#include <string.h>

#include "run/checkpoint.h"
#include "solve/estimate/estimate.h"
#include "solve/estimate/growth.h"

enum {
    /* Among 96 batches of a queue that wanders, the correlation of neighbours is 0.95 give or take
     * 0.04, so luck cannot end the pilot. With 24 it does at one look in seven. */
    MANY_BATCHES = 128,
    FEW_BATCHES = 32,
    /* A pilot that has met no long busy spell still ends too soon. Where it costs little, a second
     * one with so many batches puts that right. */
    MOST_BATCHES = 1024,
    MOST_STATES = 32,
    MOST_TOTALS = 64,
    FIRST_BATCH_TICKS = 32,
    ALWAYS_AFFORDABLE_TICKS = 32768,
    PATHS_FOR_CLASSES = 8,
};
static const double SETTLED_BELOW = 0.65, CHEAP_OPERATIONS = 1e10;

/* What is recorded in each batch: a total, or a state at the batch's end. */
typedef struct {
    bool is_total;
    size_t number;
    double *values; /* for each lane, its batches */
} Series;

typedef struct {
    Arena *arena;
    const Traits *traits;
    Paths *paths;
    size_t lanes, batches;
    double **totals, *states;
    LIST(Series) series;
    double batch, first_batch;
    /* Of each lane, on the present path. */
    double *warmups;
    uint32_t *runaways;
} Pilot;

static void add_series(Pilot *pilot, bool is_total, size_t number) {
    double *values = NEW(pilot->arena, double, (pilot->lanes * pilot->batches));
    PUSH(pilot->arena, pilot->series, {is_total, number, values});
}

static void choose_series(Pilot *pilot) {
    const Engine *engine = pilot->paths->engine;
    const Model *model = engine->job->model;
    size_t totals = pilot->traits ? smaller(model->totals.count, MOST_TOTALS) : model->totals.count;
    size_t states = smaller(model->states.count, MOST_STATES);
    for (size_t k = 1; k < totals; k++) {
        size_t total = k * model->totals.count / totals;
        if (!engine->shared[total]) add_series(pilot, true, total);
    }
    for (size_t k = 0; k < states; k++) {
        size_t state = k * model->states.count / states;
        bool is_tally = pilot->traits && pilot->traits->memory.is_tally[state];
        if (model->states.at[state].low && !is_tally) add_series(pilot, false, state);
    }
}

static void run_batch(Pilot *pilot, size_t batch) {
    Paths *paths = pilot->paths;
    clear_totals(paths->engine, pilot->totals, pilot->lanes, 1);
    paths_advance(paths, (double)(batch + 1) * pilot->batch, pilot->totals);
    paths_publish(paths);
    EACH (series, pilot->series) {
        if (!series->is_total)
            paths_read_state(paths, series->number, 0, 0, pilot->lanes, pilot->states);
        const double *values = series->is_total ? pilot->totals[series->number] : pilot->states;
        for (size_t lane = 0; lane < pilot->lanes; lane++)
            series->values[lane * pilot->batches + batch] = values[lane];
    }
}

/* Joins neighbours, which frees the second half of the batches. */
static void double_batches(Pilot *pilot) {
    EACH (series, pilot->series)
        for (size_t lane = 0; lane < pilot->lanes; lane++) {
            double *values = series->values + lane * pilot->batches;
            for (size_t b = 0; b < pilot->batches / 2; b++)
                values[b] = values[2 * b + 1] + (series->is_total ? values[2 * b] : 0);
        }
    pilot->batch *= 2;
}

/* How many of the first quarter of the batches differ from the rest, or `count` if the rest have
 * not settled. */
static size_t unsettled_batches(const double *values, size_t count) {
    size_t early = count / 4;
    double judged = (double)(count - early), mean = 0, squares = 0, products = 0;
    for (size_t b = early; b < count; b++) mean += values[b] / judged;
    for (size_t b = early; b < count; b++) {
        squares += (values[b] - mean) * (values[b] - mean);
        if (b + 1 < count) products += (values[b] - mean) * (values[b + 1] - mean);
    }
    double noise = 1e-9 * fabs(mean);
    if (squares > noise * noise && products > SETTLED_BELOW * squares) return count;
    size_t unlike = 0;
    while (unlike < early && fabs(values[unlike] - mean) > 3 * sqrt(squares / judged) + noise)
        unlike++;
    return unlike;
}

/* 1 more than a state that is running away, or 0. */
static uint32_t find_runaway(const Pilot *pilot, size_t lane) {
    EACH (series, pilot->series) {
        if (series->is_total) continue;
        const double *values = series->values + lane * pilot->batches;
        Drift drift = {values[pilot->batches - 1] - values[0], 0, (double)pilot->batches - 1};
        for (size_t b = 1; b < pilot->batches; b++)
            drift.squares += (values[b] - values[b - 1]) * (values[b] - values[b - 1]);
        if (is_running_away(pilot->traits, series->number, drift))
            return (uint32_t)series->number + 1;
    }
    return 0;
}

/* What the present batches say of one lane; infinite if it has not settled. */
static double warmup_of(const Pilot *pilot, size_t lane) {
    size_t unsettled = 0;
    EACH (series, pilot->series)
        unsettled = larger(
            unsettled, unsettled_batches(series->values + lane * pilot->batches, pilot->batches));
    if (unsettled == pilot->batches) return INFINITY;
    /* A cycle may be far longer than the memory. */
    bool is_one_cycle = isfinite(model_cycle(pilot->paths->engine->job->model)) &&
                        pilot->batch == pilot->first_batch;
    return pilot->batch * (double)larger(2 * unsettled, is_one_cycle ? 2 : MEMORIES_IN_A_WARMUP);
}

/* A lane keeps the warm-up of the first look since which it has been settled. Returns whether any
 * is left to wait for. */
static bool judge_lanes(Pilot *pilot) {
    const bool *unchecked = NULL;
    bool is_waiting = false;
    for (size_t lane = 0; lane < pilot->lanes; lane++) {
        double warmup = warmup_of(pilot, lane), *kept = &pilot->warmups[lane];
        /* A slow start may show only once the noise has been averaged. */
        bool is_late = warmup > MEMORIES_IN_A_WARMUP * pilot->batch;
        if (!pilot->traits || is_late || isinf(*kept) || *kept == 0) *kept = warmup;
        uint32_t runaway = isinf(warmup) && pilot->traits ? find_runaway(pilot, lane) : 0;
        if (runaway && !unchecked)
            unchecked = find_unchecked(pilot->arena, pilot->paths, pilot->traits,
                                       pilot->batch * (double)pilot->batches);
        pilot->runaways[lane] = runaway && unchecked[lane] ? runaway : 0;
        if (pilot->runaways[lane]) *kept = 0;
        is_waiting |= isinf(*kept);
    }
    return is_waiting;
}

static void run_path(Pilot *pilot, uint32_t path, double longest) {
    pilot->batch = pilot->first_batch;
    fill(pilot->warmups, pilot->lanes, INFINITY);
    paths_restart(pilot->paths, PILOT_REPLICATION + path, 1);
    for (size_t first = 0;; first = pilot->batches / 2) {
        for (size_t b = first; b < pilot->batches; b++) run_batch(pilot, b);
        if (!judge_lanes(pilot) || 2 * (double)pilot->batches * pilot->batch > longest) return;
        double_batches(pilot);
    }
}

double round_time_up(const Model *model, double time) {
    double cycle = model_cycle(model);
    if (!(time > 0)) return 0;
    if (isfinite(cycle)) return cycle * ceil(time / cycle * (1 - 1e-12));
    double unit = pow(10, floor(log10(time)) - 1);
    return tidy_decimal(ceil(time / unit) * unit);
}

/* What the model's text says may last too long for the pilot to have seen. */
static Expr known_memory(const Model *model, const Traits *traits) {
    return greater_of(model->graph, traits->memory.hold, traits->memory.lapse);
}

static Pilot pilot_new(Arena *arena, Engine *engine, const Traits *traits, Group sample,
                       size_t batches, double first_batch) {
    Pilot pilot = {arena,
                   traits,
                   engine->open(engine, arena, sample, 1),
                   sample.count,
                   batches,
                   new_totals(arena, engine, sample.count, 1),
                   NEW(arena, double, sample.count),
                   .first_batch = first_batch,
                   .warmups = NEW(arena, double, sample.count),
                   .runaways = NEW(arena, uint32_t, sample.count)};
    choose_series(&pilot);
    return pilot;
}

/* Raises the warm-ups to what one more path shows. */
static void add_path(Pilot *pilot, uint32_t path, Warmups *found, double longest) {
    run_path(pilot, path, longest);
    double length = pilot->batch * (double)pilot->batches;
    found->ticks += length * pilot->paths->engine->event_rate * (double)pilot->lanes;
    for (size_t lane = 0; lane < pilot->lanes; lane++) {
        double warmup = pilot->warmups[lane];
        if (pilot->runaways[lane]) found->runaways[lane] = pilot->runaways[lane];
        if (found->runaways[lane]) {
            found->warmups[lane] = 0;
            continue;
        }
        /* The second pilot has less room to double, so it shows only that batches must be longer.
         */
        if (isinf(warmup) && pilot->batches == MOST_BATCHES)
            warmup = 2 * MEMORIES_IN_A_WARMUP * pilot->batch;
        found->warmups[lane] = fmax(found->warmups[lane], warmup);
        if (isinf(warmup)) found->fallback = FEW_BATCHES / 2.0 * pilot->batch;
    }
}

static void look_again(const Pilot *first, Warmups *found) {
    /* The more designs, the less one's luck matters. */
    enum { FEW_LANES = 16 };
    Engine *engine = first->paths->engine;
    size_t lanes = lanes_paid_for(engine, first->lanes, engine->designs->count);
    double operations = first->lanes > FEW_LANES ? CHEAP_OPERATIONS / 4 : CHEAP_OPERATIONS;
    double affordable = operations / tick_operations(engine, lanes) / engine->event_rate;
    if (MOST_BATCHES * first->batch > affordable || !first->series.count) return;
    /* It starts where the quickest design settled. */
    double batch = first->batch;
    for (size_t lane = 0; lane < first->lanes; lane++)
        if (found->warmups[lane] > 0)
            batch = fmin(batch, found->warmups[lane] / MEMORIES_IN_A_WARMUP);
    Pilot second =
        pilot_new(first->arena, engine, first->traits, found->sample, MOST_BATCHES, batch);
    add_path(&second, PATHS_FOR_CLASSES, found, affordable);
}

static void run_pilot(Pilot *pilot, Warmups *found, double longest) {
    bool has_classes = pilot->traits && pilot->traits->memory.fork;
    for (uint32_t path = 0; path < (has_classes ? PATHS_FOR_CLASSES : 1) && found->fallback == 0;
         path++)
        add_path(pilot, path, found, longest);
    bool has_cycles = isfinite(model_cycle(found->sample.designs->model));
    if (pilot->traits && !has_classes && !has_cycles && found->fallback == 0)
        look_again(pilot, found);
}

/* A design cannot have settled sooner than its text allows. */
static void allow_for_holds(Arena *arena, const Traits *traits, Warmups *found, double longest) {
    const Model *model = found->sample.designs->model;
    const double *memories = group_values(arena, found->sample, 0, known_memory(model, traits));
    for (size_t lane = 0; lane < found->sample.count; lane++) {
        double needed = MEMORIES_IN_A_WARMUP * memories[lane], *warmup = &found->warmups[lane];
        if (*warmup == 0 || !(needed > *warmup)) continue;
        *warmup = needed > longest / 4 ? INFINITY : needed;
        if (isinf(*warmup)) found->fallback = fmax(found->fallback, longest / 8);
    }
}

typedef struct {
    Arena *arena;
    Engine *engine;
    const Traits *traits;
    double longest;
    Warmups found;
} Search;

static Search search_new(Arena *arena, Engine *engine, const Traits *traits, Group group,
                         double longest) {
    /* The group may not last as long as the arena. */
    uint32_t *members = NEW(arena, uint32_t, group.count);
    for (size_t i = 0; i < group.count; i++) members[i] = (uint32_t)group_design(group, i);
    Warmups found = {{group.designs, members, group.count},
                     NEW(arena, double, group.count),
                     NEW(arena, uint32_t, group.count)};
    return (Search){arena, engine, traits, longest, found};
}

static void search_warmups(void *data) {
    Search *search = data;
    Engine *engine = search->engine;
    const Traits *traits = search->traits;
    const Model *model = engine->job->model;
    Warmups *found = &search->found;
    if (!model->states.count || engine->event_rate == 0 || engine->log_length > 0) return;
    double longest = fmax(search->longest, ALWAYS_AFFORDABLE_TICKS / engine->event_rate);
    double cycle = model_cycle(model), batch = FIRST_BATCH_TICKS / engine->event_rate;
    Arena *scratch = arena_child(search->arena);
    /* Batches far shorter than a hold would see nothing of what is slow. */
    if (traits)
        batch =
            fmax(batch, fmin(greatest_in(scratch, found->sample, known_memory(model, traits)) / 2,
                             longest / MANY_BATCHES));
    if (isfinite(cycle)) batch = ceil(batch / cycle) * cycle;
    if (isfinite(cycle) && FEW_BATCHES * batch > 4 * longest) {
        fill(found->warmups, found->sample.count, cycle);
    } else {
        bool is_short = !traits || (isfinite(cycle) && MANY_BATCHES * batch > longest);
        Pilot pilot = pilot_new(scratch, engine, traits, found->sample,
                                is_short ? FEW_BATCHES : MANY_BATCHES, batch);
        run_pilot(&pilot, found, longest);
    }
    if (traits) allow_for_holds(scratch, traits, found, longest);
    arena_free(scratch);
    for (size_t lane = 0; lane < found->sample.count; lane++)
        if (isfinite(found->warmups[lane]))
            found->settled = fmax(found->settled, found->warmups[lane]);
}

/* Every rank runs the same pilot, and all stop if one is asked to. */
Warmups find_warmups(Arena *arena, Engine *engine, const Traits *traits, Group group,
                     double longest) {
    Search search = search_new(arena, engine, traits, group, longest);
    team_attempt(engine->job, search_warmups, &search);
    return search.found;
}

static void serialise(void *data, Archive *archive) {
    Warmups *found = data;
    KEEP_ALL_OF(archive, found->warmups, found->sample.count);
    KEEP_ALL_OF(archive, found->runaways, found->sample.count);
    KEEP(archive, found->settled), KEEP(archive, found->fallback), KEEP(archive, found->ticks);
}

Warmups find_warmups_once(Arena *arena, Engine *engine, const Traits *traits, Group group,
                          double longest) {
    Search search = search_new(arena, engine, traits, group, longest);
    if (checkpoint_recall(engine->job, serialise, &search.found)) return search.found;
    team_attempt(engine->job, search_warmups, &search);
    checkpoint_remember(engine->job, serialise, &search.found);
    return search.found;
}
