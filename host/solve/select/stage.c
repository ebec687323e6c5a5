/* One stage of the default procedure: a fresh run of the survivors. Its share of the risk is split
 * over the comparisons with the true best and over the limits. */
#include <math.h>

#include "solve/select/judging.h"

static const double RAREST_SEEN = 100, MOST_TICKS_FOR_RAREST = 1e8;
/* A design is too near a limit to call when its bound is within the first share of the limit, or
 * within the second once a stage costs so many operations. */
static const double NEAR_LIMIT = 0.002, FAIRLY_NEAR_LIMIT = 0.025, DEAR_OPERATIONS = 1.5e12;
/* Without --time-limit, a stage of so many operations and ticks is the last that waits for designs
 * to settle, or for an outcome that needs a stage so many times as long. */
static const double PATIENT_OPERATIONS = 4e11, LONG_TICKS = 2e6, HOPELESS_LENGTHENING = 64;
enum { FEW_SURVIVORS = 64 };

double stage_operations(const Race *race, double length) {
    const Trials *trials = race->trials;
    const Engine *engine = trials->engine;
    double ticks = length * trials->unit_ticks;
    size_t lanes =
        lanes_paid_for(engine, race->group.count, trials->traits ? race->opened_for : KERNEL_LANES);
    return trials->traits ? ticks * tick_operations(engine, lanes)
                          : ticks * engine->event_cost * (double)lanes;
}

double shortest_last_stage(const Trials *trials) {
    const Engine *engine = trials->engine;
    if (!(engine->event_rate > 0) || engine->deterministic) return 0;
    double ticks = RAREST_SEEN * engine->event_rate / engine->rarest_rate;
    return fmin(ticks, MOST_TICKS_FOR_RAREST) / trials->unit_ticks;
}

bool passes_checks(const Trials *trials, const Estimates *estimates, size_t i) {
    if (trials->by_replications) return true;
    for (size_t m = 0; m < trials->model->measures.count; m++)
        if (trials->compared[m] && estimates->measures[m].doubts[i] & DOUBT_SLOW) return false;
    return !estimates->growing[i];
}

static double mean_size(const Judging *stage, size_t m) {
    const double *means = stage->estimates->measures[m].mean;
    double sum = 0, count = 0;
    for (size_t i = 0; i < stage->estimates->group.count; i++)
        if (!isnan(means[i]) && stage->sound[i]) sum += fabs(means[i]), count++;
    return count > 0 ? sum / count : 0;
}

static void ask_for(Judging *stage, Margin margin, double target) {
    double times =
        stage->width.is_plain ? pow(margin.size / target, 2) : lengthening(margin, target);
    stage->needed = fmax(stage->needed, isfinite(times) && stage->race->has_leader ? times : 4);
    if (margin.unseen / target > times / 2)
        stage->needed_for_unseen = fmax(stage->needed_for_unseen, margin.unseen / target);
}

/* For a survivor that may beat the leader by more than delta. Returns whether it still counts. */
static bool weigh_rival(Judging *stage, size_t i, double lead, Margin margin) {
    Race *race = stage->race;
    double delta = stage->trials->delta, doubt = stage->doubts[i];
    double near =
        stage_operations(race, race->length) > DEAR_OPERATIONS ? FAIRLY_NEAR_LIMIT : NEAR_LIMIT;
    if (!stage->sound[i] || !margin.is_sound) {
        race->unsettled = 1 + group_design(race->group, i);
    } else if (stage->judged[i] == OPEN && doubt <= near) {
        stage->judged[i] = NEAR;
        race->nearness = fmax(race->nearness, 2 * doubt);
        return false;
    } else if (stage->judged[i] == OPEN && (lead >= delta || !race->has_leader)) {
        double target = stage->widest[i].size * near / doubt;
        ask_for(stage, stage->widest[i],
                stage->width.is_plain ? target : fmax(target, stage->rooms[i] / 2));
    } else {
        ask_for(stage, margin, delta + fmax(-lead, 0));
    }
    return true;
}

static void compare(Judging *stage, size_t leader) {
    Race *race = stage->race;
    const Trials *trials = stage->trials;
    size_t m = trials->model->objective;
    const MeasureEstimates *objective = &stage->estimates->measures[m];
    stage->kept[stage->count++] = (uint32_t)leader;
    for (size_t i = 0; i < race->group.count; i++) {
        if (stage->judged[i] == BREAKS || (i == leader && race->has_leader)) continue;
        Contrast contrast = {objective, trials->sign, i, leader};
        double lead = trials->sign * (objective->mean[i] - objective->mean[leader]);
        Margin margin = margin_of(stage->width, contrast);
        bool is_sound = margin.is_sound && (stage->sound[i] || !is_measured(stage, m));
        bool is_bounded = race->has_leader && is_sound && !isnan(lead + margin.size);
        double bound = stage->bounds[i] = is_bounded ? lead + margin.size : INFINITY;
        if (bound < 0 || (isnan(objective->mean[i]) && race->stage >= UNDEFINED_STAGES)) continue;
        if (race->has_leader && !is_sound && is_lost(stage, contrast, lead)) continue;
        if (i != leader) stage->kept[stage->count++] = (uint32_t)i;
        if ((bound >= trials->delta || isinf(bound)) && !weigh_rival(stage, i, lead, margin))
            continue;
        race->reached = fmax(race->reached, bound);
    }
}

/* Whether no survivor comes up to what an earlier leader was shown to reach. */
static bool has_sunk(const Judging *stage) {
    const Trials *trials = stage->trials;
    const MeasureEstimates *objective = &stage->estimates->measures[trials->model->objective];
    for (size_t i = 0; i < stage->race->group.count; i++) {
        double margin =
            margin_of(stage->width, (Contrast){objective, trials->sign, i, SIZE_MAX}).size;
        if (!(trials->sign * objective->mean[i] + margin + trials->delta < stage->race->benchmark))
            return false;
    }
    return !trials->traits->grows_with_time;
}

/* Whether a design that has led is now shown to be no candidate, or far worse than it seemed. */
static bool is_contradicted(const Judging *stage) {
    if (stage->width.is_plain) return false;
    for (size_t i = 0; i < stage->race->group.count; i++)
        if (stage->race->has_led[i] && (stage->judged[i] == BREAKS || stage->judged[i] == NEAR))
            return true;
    return has_sunk(stage);
}

/* Whether some design's objective may be better than any number that a run can give. */
static bool has_cut_off(const Judging *stage) {
    const Model *model = stage->trials->model;
    unsigned unknown = DOUBT_CUT_OFF | (model->maximize ? DOUBT_INFINITE : 0);
    for (size_t i = 0; i < stage->race->group.count; i++)
        if (stage->estimates->measures[model->objective].doubts[i] & unknown) return true;
    return false;
}

static Obstacle find_impasse(const Judging *stage) {
    const Race *race = stage->race;
    if (stage->width.is_plain) return OBSTACLE_NONE;
    if (stage_operations(race, race->length) + race->pilot_operations < PATIENT_OPERATIONS)
        return OBSTACLE_NONE;
    if (stage->needed_for_unseen > HOPELESS_LENGTHENING) return OBSTACLE_TOO_RARE;
    /* If the pilot has settled, a stage that suits it is still to come. */
    bool may_settle =
        race->pilot.fallback == 0 && race->length < 2 * MEMORIES_IN_A_WARMUP * race->pilot.settled;
    bool is_waiting = race->unsettled && stage->needed == 0;
    return is_waiting && stage->is_long && !may_settle ? OBSTACLE_UNSETTLED : OBSTACLE_NONE;
}

static void plan_next(const Judging *stage, bool is_exact) {
    Race *race = stage->race;
    const Trials *trials = stage->trials;
    double shortest = shortest_last_stage(trials);
    double needed = race->unsettled ? fmax(stage->needed, 2.85) : stage->needed;
    bool is_decided =
        needed == 0 && (race->length >= shortest || (stage->count == 1 && race->has_leader));
    race->impasse = is_decided ? OBSTACLE_NONE : find_impasse(stage);
    race->done = is_exact || is_decided || race->obstacle;
    bool may_leap = stage->count <= FEW_SURVIVORS &&
                    stage_operations(race, 16 * race->length) < DEAR_OPERATIONS;
    double wanted = (stage->width.is_plain ? 1.25 : 1.4) * needed;
    double growth = fmax(2, fmin(wanted, may_leap ? 16 : 4));
    /* A stage that falls just short is wasted, so the leap after this one is to be the long one. */
    if (!stage->width.is_plain && may_leap && wanted > growth) growth = fmin(growth, wanted / 4);
    race->last_length = race->length;
    race->length = trials_length(
        trials, fmax(needed == 0 ? shortest : 0, growth * race->length) * trials->unit_ticks,
        false);
}

/* Leaves only the survivors, with the leader first. */
static void keep_survivors(const Judging *stage) {
    Race *race = stage->race;
    uint32_t *members = NEW(race->arena, uint32_t, stage->count);
    bool *has_led = NEW(race->arena, bool, stage->count);
    race->bounds = NEW(race->arena, double, stage->count);
    race->standing = NEW(race->arena, uint8_t, stage->count);
    for (size_t i = 0; i < stage->count; i++) {
        members[i] = (uint32_t)group_design(race->group, stage->kept[i]);
        race->standing[i] = stage->judged[stage->kept[i]];
        race->bounds[i] = stage->bounds[stage->kept[i]];
        has_led[i] = race->has_led[stage->kept[i]] || (!i && race->has_leader);
    }
    race->has_led = has_led;
    race->estimates = estimates_of(race->arena, stage->estimates, stage->kept, stage->count);
    race->group = (Group){race->group.designs, members, stage->count};
}

static Judging begin_judging(Race *race, bool is_exact) {
    Trials *trials = race->trials;
    Arena *arena = race->arena;
    size_t count = race->group.count;
    const Estimates *estimates = race->estimates;
    /* The shares 4 / ((s + 4)(s + 5)) sum to 1. */
    double tail = race->risk * 4 / (double)((race->stage + 4) * (race->stage + 5)) /
                  (double)larger(count - 1 + count * trials->model->limits.count, 1);
    Judging stage = {race,
                     trials,
                     estimates,
                     is_exact ? (Width){.is_plain = !trials->traits}
                              : width_at(estimates, &trials->plan, tail),
                     race->length * trials->unit_ticks >= LONG_TICKS,
                     trials->traits && trials->traits->memory.starts_empty,
                     NEW(arena, bool, count),
                     NEW(arena, uint8_t, count),
                     NEW(arena, double, count),
                     NEW(arena, Margin, trials->model->limits.count ? count : 0),
                     NEW(arena, double, count),
                     NEW(arena, double, count),
                     NEW(arena, uint32_t, count)};
    for (size_t i = 0; i < count; i++)
        stage.sound[i] = stage.width.is_plain || passes_checks(trials, estimates, i);
    return stage;
}

static void choose_delta(const Judging *stage, size_t leader) {
    const Race *race = stage->race;
    Trials *trials = stage->trials;
    size_t m = trials->model->objective;
    const MeasureEstimates *objective = &stage->estimates->measures[m];
    double doubt = stage->width.is_plain ? objective->half_width[leader]
                                         : 2 * paired_error(objective, leader, SIZE_MAX);
    /* An early leader may be far from the best, so each stage chooses anew. */
    if (!stage->width.is_plain) trials->delta = trials->job->options->delta;
    trials_choose_delta(trials, objective->mean[leader], doubt, race->scales[m]);
}

void judge_stage(Race *race) {
    Trials *trials = race->trials;
    const Model *model = trials->model;
    bool is_exact = trials->by_replications && trials->engine->deterministic;
    Judging stage = begin_judging(race, is_exact);
    for (size_t m = 0; m < model->measures.count; m++)
        if (!race->stage || (race->scales[m] == 0 && !stage.width.is_plain))
            race->scales[m] = mean_size(&stage, m);
    size_t leader = find_leader(&stage);
    race->has_leader = leader != SIZE_MAX;
    if (race->has_leader) choose_delta(&stage, leader);
    else
        leader = best_position(trials, stage.estimates,
                               trials_violations(race->arena, trials, stage.estimates));
    race->reached = race->nearness = 0;
    race->unsettled = 0;
    compare(&stage, leader);
    Contrast shortfall = {&stage.estimates->measures[model->objective], -trials->sign, leader,
                          SIZE_MAX};
    race->leader_margin = margin_of(stage.width, shortfall).size;
    race->was_cut_off |= has_cut_off(&stage);
    if (is_contradicted(&stage)) race->obstacle = OBSTACLE_CONTRADICTED;
    if (race->has_leader)
        race->benchmark = fmax(race->benchmark, trials->sign * shortfall.measure->mean[leader] -
                                                    race->leader_margin);
    trials_set_aside(trials, stage.estimates);
    if (trials->unstable.count == trials->job->designs->count)
        race->obstacle = OBSTACLE_ALL_UNSTABLE;
    plan_next(&stage, is_exact);
    keep_survivors(&stage);
}
