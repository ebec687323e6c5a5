/* Chooses which pilots to run, and joins what they show with what the model's text says. */
#include "solve/estimate/warmup.h"

#include <math.h>

#include "run/checkpoint.h"
#include "solve/estimate/estimate.h"
#include "solve/estimate/pilot.h"

enum {
    /* Among 96 batches of a queue that wanders, the correlation of neighbours is 0.95 give or take
     * 0.04, so luck cannot end the pilot. With 24 it does at one look in seven. */
    MANY_BATCHES = 128,
    FEW_BATCHES = 32,
    /* A pilot that has met no long busy spell still ends too soon. Where it costs little, a second
     * one with so many batches puts that right. */
    MOST_BATCHES = 1024,
    FIRST_BATCH_TICKS = 32,
    ALWAYS_AFFORDABLE_TICKS = 32768,
    PATHS_FOR_CLASSES = 8,
};
static const double CHEAP_OPERATIONS = 1e10;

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

/* Raises the warm-ups to what one more path shows. */
static void add_path(Pilot *pilot, uint32_t path, Warmups *found, double longest) {
    pilot_run(pilot, path, longest);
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

static void run_paths(Pilot *pilot, Warmups *found, double longest) {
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
        run_paths(&pilot, found, longest);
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
