/* Splits the designs into shares that fit in memory. In each round every rank simulates one, and
 * tells the others. If the designs are few, all ranks run one share together. */
#include "run/checkpoint.h"
#include "run/twins.h"
#include "solve/estimate/estimate.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

/* The stream is made once for each share. That costs a share of this many lanes well under 1%. */
enum { SHARE_LANES = 1 << 16, GPU_SHARE_BYTES = 1 << 30, EXCHANGED_LANES = 1 << 16 };
/* A block of 65,535 such ticks takes a core about a quarter of a second. */
static const double OPERATIONS_IN_A_TIMED_TICK = 1e6;
static const double FEWEST_TICKS_TO_SHARE = 2e5;

typedef struct {
    Engine *engine;
    const Plan *plan;
    Estimates *estimates;
    Arena *arena;
    uint32_t *positions; /* in the order in which they are run */
    const double *horizons;
    Partition twins;     /* has no classes if each design takes a lane */
    size_t done, most;   /* positions finished, and lanes in a share */
    size_t first, count; /* of this rank's share */
} Rounds;

/* What the statistics keep of each design. */
static size_t bytes_kept(const Engine *engine) {
    const Model *model = engine->model;
    size_t kept = model_terminates(model)
                      ? 3 * model->totals.count + (2 * BATCHES + 6) * model->measures.count
                      : (BATCHES + 1) * own_totals(engine);
    return 8 * kept + 64;
}

/* And what they keep once for all twins. */
static size_t histogram_bytes(const Model *model) {
    return model_terminates(model) ? 0 : BATCHES * model->histograms * HISTOGRAM_BYTES;
}

/* A stream of jobs counts its memory by the design, which will do unless histograms fill it. */
static bool counts_twins_once(const Engine *engine) {
    return engine->open_each ||
           (engine->method->sharing == SHARES_JOBS && histogram_bytes(engine->model));
}

static size_t lanes_in_share(const Engine *engine, size_t designs, size_t ranks) {
    size_t bytes = engine->lane_bytes + engine->row_bytes + bytes_kept(engine) +
                   histogram_bytes(engine->model);
    size_t most = smaller(larger(SHARE_LANES, engine->wanted_lanes),
                          (engine->wanted_lanes ? GPU_SHARE_BYTES : SHARE_BYTES) / bytes);
    /* A time limit is looked at between blocks, each of which takes the whole share. */
    if (engine->job->deadline > 0 && !engine->wanted_lanes)
        most = smaller(most, (size_t)(OPERATIONS_IN_A_TIMED_TICK / engine->event_cost));
    most = larger(smaller(most, engine->most_lanes) / engine->granule, 1) * engine->granule;
    return round_up(divide_up(designs, round_up(divide_up(designs, most), ranks)), engine->granule);
}

static int by_horizon(const void *a, const void *b, void *horizons) {
    uint32_t i = *(const uint32_t *)a, j = *(const uint32_t *)b;
    double x = ((double *)horizons)[i], y = ((double *)horizons)[j];
    return x != y ? (x > y) - (x < y) : (i > j) - (i < j);
}

/* Keeps the order within each class. */
static void sort_by_class(Arena *arena, uint32_t *positions, Partition partition) {
    uint32_t *starts = NEW(arena, uint32_t, partition.classes + 1);
    uint32_t *before = memcpy(NEW(arena, uint32_t, partition.items), positions,
                              partition.items * sizeof *positions);
    for (size_t i = 0; i < partition.items; i++) starts[partition.class_of[i] + 1]++;
    for (size_t c = 1; c < partition.classes; c++) starts[c] += starts[c - 1];
    for (size_t i = 0; i < partition.items; i++)
        positions[starts[partition.class_of[before[i]]]++] = before[i];
}

/* Designs that can share work come side by side, and so into one share. */
static void order_positions(Rounds *rounds, double *horizons) {
    const Engine *engine = rounds->engine;
    Group group = rounds->estimates->group;
    for (uint32_t i = 0; i < group.count; i++) rounds->positions[i] = i;
    for (size_t k = engine->kinship.count; k-- > 0;) {
        Arena *scratch = arena_child(rounds->arena);
        VariableNumbers one = {engine->kinship.at + k, 1};
        sort_by_class(scratch, rounds->positions, agreeing_on(scratch, group, one));
        arena_free(scratch);
    }
    if (!horizons || is_constant(engine->model->horizon)) return;
    if (!engine->kinship.count) {
        qsort_r(rounds->positions, group.count, sizeof(uint32_t), by_horizon, horizons);
        return;
    }
    Arena *scratch = arena_child(rounds->arena);
    Partition by_end = partition_new(scratch, group.count);
    REFINE(scratch, &by_end, horizons);
    sort_by_class(scratch, rounds->positions, by_end);
    arena_free(scratch);
}

static bool hears_others(const Rounds *rounds) {
    return !rounds->plan->is_for_first_rank || team_rank(rounds->engine->job) == 0;
}

static void serialise_rounds(void *data, Archive *archive) {
    Rounds *rounds = data;
    KEEP(archive, rounds->done), KEEP(archive, rounds->most),
        KEEP(archive, rounds->engine->job->done);
    if (!hears_others(rounds)) return;
    serialise_estimates(rounds->engine, rounds->estimates, rounds->positions,
                        smaller(rounds->done, rounds->estimates->group.count), archive);
}

/* Designs share a stream only if they share a horizon. */
static size_t share_from(const Rounds *rounds, size_t first) {
    const uint32_t *positions = rounds->positions + first, *class_of = rounds->twins.class_of;
    size_t count = 0,
           most = rounds->estimates->group.count - smaller(first, rounds->estimates->group.count);
    if (class_of)
        most = smaller(most, larger(rounds->most, SHARE_BYTES / bytes_kept(rounds->engine)));
    for (size_t lanes = 0; count < most; count++) {
        lanes +=
            !count || !class_of || class_of[positions[count]] != class_of[positions[count - 1]];
        if (lanes > rounds->most) break;
        if (rounds->horizons && rounds->horizons[positions[count]] != rounds->horizons[*positions])
            break;
    }
    return count;
}

static void run_share(void *data) {
    const Rounds *rounds = data;
    Group group = rounds->estimates->group;
    job_advance(rounds->engine->job, 0);
    if (!rounds->count) return;
    Arena *own = arena_child(rounds->arena);
    uint32_t *positions = rounds->positions + rounds->first;
    Group part = group_part(own, group, positions, rounds->count);
    if (rounds->engine->method->sharing == SHARES_TICKS) {
        uint32_t *order = lane_order(own, rounds->engine, part);
        for (size_t i = 0; i < rounds->count; i++) order[i] = positions[order[i]];
        positions = order;
        part = group_part(own, group, positions, rounds->count);
    }
    Share share = {
        rounds->engine, rounds->plan,      part,
        positions,      rounds->estimates, (uint64_t)rounds->first << 32 | rounds->count};
    if (model_terminates(rounds->engine->model))
        estimate_replications(own, &share,
                              rounds->horizons ? rounds->horizons[positions[0]] : INFINITY);
    else estimate_long_run(own, &share);
    blank_overloaded(&share);
    arena_free(own);
}

/* Each rank has made only some of the ticks, so they pool what the engine has seen. */
static void run_together(Rounds *rounds) {
    Engine *engine = rounds->engine;
    Job *job = engine->job;
    rounds->first = rounds->done;
    rounds->count = share_from(rounds, rounds->first);
    job->together = true;
    run_share(rounds);
    job->together = false;
    rounds->done += rounds->count;
    Arena *scratch = arena_child(rounds->arena);
    Archive own = archive_new(scratch);
    engine->serialise(engine, &own);
    Archive *all = team_gather(job, scratch, own);
    for (size_t rank = 0; rank < team_size(job); rank++) engine->serialise(engine, &all[rank]);
    arena_free(scratch);
}

static bool may_share_time(const Engine *engine, const Plan *plan, size_t lanes) {
    const Job *job = engine->job;
    return team_size(job) > 1 && engine->shares_time && !job->keeps_first_stages &&
           !model_terminates(engine->model) && plan->replications == 1 && lanes <= TOGETHER_LANES &&
           plan->ticks >= FEWEST_TICKS_TO_SHARE && team_least(job, engine->backend->device < 0);
}

static void hear_ranks(Rounds *rounds, size_t first, size_t end) {
    Job *job = rounds->engine->job;
    Arena *scratch = arena_child(rounds->arena);
    Archive own = archive_new(scratch);
    if (team_rank(job) >= first && team_rank(job) < end)
        serialise_estimates(rounds->engine, rounds->estimates, rounds->positions + rounds->first,
                            rounds->count, &own);
    Archive *all = team_gather(job, scratch, own);
    for (size_t rank = first; rank < end; rank++) {
        size_t count = share_from(rounds, rounds->done);
        if (hears_others(rounds))
            serialise_estimates(rounds->engine, rounds->estimates, rounds->positions + rounds->done,
                                count, &all[rank]);
        rounds->done += count;
    }
    arena_free(scratch);
}

static void run_round(Rounds *rounds) {
    Job *job = rounds->engine->job;
    rounds->first = rounds->done;
    for (size_t rank = 0; rank < team_rank(job); rank++)
        rounds->first += share_from(rounds, rounds->first);
    rounds->count = share_from(rounds, rounds->first);
    team_attempt(job, run_share, rounds);
    if (team_size(job) == 1) {
        rounds->done += rounds->count;
        return;
    }
    /* A few ranks speak at a time, so that none holds the messages of all. */
    size_t at_once = larger(EXCHANGED_LANES / larger(rounds->most, 1), 1);
    for (size_t first = 0; first < team_size(job); first += at_once)
        hear_ranks(rounds, first, smaller(first + at_once, team_size(job)));
}

static Estimates *estimates_with(Arena *arena, const Model *model, Group group, const Plan *plan,
                                 const bool *pulls) {
    Estimates *estimates = estimates_new(arena, model, group);
    for (size_t m = 0; pulls && m < model->measures.count; m++) {
        if (!pulls[m]) continue;
        MeasureEstimates *measure = &estimates->measures[m];
        if (plan->is_unpaired) measure->errors = NEW(arena, double, group.count);
        else measure->pulls = NEW(arena, float, (group.count * BATCHES));
        measure->grain = NEW(arena, float, group.count);
    }
    return estimates;
}

Estimates *estimate(Arena *arena, Engine *engine, Group group, const Plan *plan,
                    const bool *pulls) {
    const Model *model = engine->model;
    Job *job = engine->job;
    Rounds rounds = {engine, plan, estimates_with(arena, model, group, plan, pulls),
                     arena_child(arena)};
    rounds.positions = NEW(rounds.arena, uint32_t, group.count);
    if (counts_twins_once(engine)) rounds.twins = agreeing_on(rounds.arena, group, engine->kinship);
    double *horizons = model->horizon ? group_values(rounds.arena, group, 0, model->horizon) : NULL,
           expected = 0;
    order_positions(&rounds, horizons);
    for (size_t i = 0; i < group.count; i++)
        expected += model->stop ? 1 : horizons ? horizons[i] : plan->time + plan->warmup;
    rounds.horizons = horizons;
    size_t lanes = rounds.twins.classes ? rounds.twins.classes : group.count;
    double warming = model_terminates(model) ? 0 : plan->warmup * engine->event_rate;
    engine_expect(engine, divide_up(lanes, team_size(job)), (double)plan->replications,
                  fmax(plan->ticks + warming, TICKS_TO_START));
    limit_rows(engine, plan->ticks + warming);
    bool is_together = may_share_time(engine, plan, lanes);
    size_t ranks = is_together ? 1 : team_size(job);
    job_begin(job, job->doing, expected * (double)plan->replications / (double)ranks);
    /* Ranks may have different devices, and all must cut the same shares. */
    rounds.most = team_least(job, lanes_in_share(engine, lanes, ranks));
    checkpoint_enter(job, LAYER_RUN, 0, false, serialise_rounds, &rounds);
    while (rounds.done < group.count) (is_together ? run_together : run_round)(&rounds);
    engine_expect(engine, 0, 0, 0);
    checkpoint_leave(job, LAYER_RUN);
    if (!(engine->log_length > 0) && hears_others(&rounds))
        mark_unstable(rounds.arena, plan, rounds.estimates);
    arena_free(rounds.arena);
    return rounds.estimates;
}
