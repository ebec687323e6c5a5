/* Drops the clearly bad designs from runs too short to warm up, when there are too many designs to
 * warm them all up.
 *
 * Such runs are biased by their start, so they never compare two designs. A design is dropped only
 * if it falls short of a benchmark that had a full run, by more than its own error plus the worst
 * bias that the short run shows on a sample. */
#include "solve/estimate/student.h"
#include "solve/select/race.h"

#include <math.h>
#include <string.h>

static const double AFFORDABLE_OPERATIONS = 1e11, FIRST_TICKS = 4096, GROWTH = 4;
enum { LEADERS = 192, SPREAD = 64, MOST_ROUNDS = 8 };

typedef struct {
    Trials *trials;
    Arena *arena;
    double length, tail;
    double benchmark; /* a lower bound on the objective of a design that meets the limits */
    double *bias;     /* of each measure */
    const Estimates *estimates; /* of the short run, on the first rank */
    Group sample, kept;
} Round;

static double margin(const Round *round, const Estimates *estimates, size_t m, size_t i,
                     double quantile) {
    return quantile * paired_error(&estimates->measures[m], i, SIZE_MAX) -
           log(round->tail) * estimates->measures[m].grain[i];
}

static Group pick_sample(const Round *round, const Estimates *estimates) {
    Group group = estimates->group;
    const Trials *trials = round->trials;
    double *scores = trials_violations(round->arena, trials, estimates);
    for (size_t i = 0; i < group.count; i++)
        scores[i] = scores[i] > 0
                        ? NAN
                        : trials->sign * estimates->measures[trials->model->objective].mean[i];
    /* Sorting every design would cost as much as running it, so the leaders are the best of each
     * part of the list. */
    uint32_t *members = NEW(round->arena, uint32_t, LEADERS + SPREAD);
    for (size_t part = 0; part < LEADERS; part++) {
        size_t best = part;
        for (size_t i = part; i < group.count; i += LEADERS)
            if (scores[i] > scores[best] || isnan(scores[best])) best = i;
        members[part] = (uint32_t)group_design(group, best);
    }
    memcpy(members + LEADERS, spread_sample(round->arena, group, SPREAD).members,
           SPREAD * sizeof *members);
    return (Group){group.designs, members, LEADERS + SPREAD};
}

/* Runs the sample in full, and many times as briefly as all designs ran. */
static void calibrate(Round *round, Group sample) {
    Trials *trials = round->trials;
    const Model *model = trials->model;
    Plan brief = trials->plan;
    brief.replications = BATCHES;
    brief.first_replication = trials->replication;
    trials->replication += BATCHES;
    trials->ticks +=
        (double)(BATCHES * sample.count) * (brief.time + brief.warmup) * trials->unit_ticks;
    const Estimates *rough = estimate(round->arena, trials->engine, sample, &brief, NULL);
    trials_settle(trials, sample);
    const Estimates *full = trials_run(
        trials, round->arena, sample,
        trials_length(
            trials, fmax(8 * trials->warmup, BATCHES * round->length) * trials->unit_ticks, false));
    double quantile = student_quantile(round->tail, (double)full->batches - 1);
    bool *unproved = NEW(round->arena, bool, sample.count);
    EACH (limit, model->limits) {
        const double *bounds = group_values(round->arena, sample, 0, limit->bound),
                     *means = full->measures[limit->measure].mean;
        for (size_t i = 0; i < sample.count; i++)
            unproved[i] |= !((limit->upper ? bounds[i] - means[i] : means[i] - bounds[i]) >
                             margin(round, full, limit->measure, i, quantile));
    }
    for (size_t i = 0; i < sample.count; i++) {
        if (full->unstable[i]) continue;
        if (!unproved[i] && (!trials->traits || passes_checks(trials, full, i)))
            round->benchmark =
                fmax(round->benchmark, trials->sign * full->measures[model->objective].mean[i] -
                                           margin(round, full, model->objective, i, quantile));
        for (size_t m = 0; m < model->measures.count; m++)
            round->bias[m] =
                fmax(round->bias[m], fabs(full->measures[m].mean[i] - rough->measures[m].mean[i]));
    }
}

static Group keep_hopefuls(const Round *round, const Estimates *estimates) {
    const Trials *trials = round->trials;
    const Model *model = trials->model;
    Group group = estimates->group;
    double quantile = student_quantile(round->tail, (double)estimates->batches - 1);
    bool *dropped = NEW(round->arena, bool, group.count);
    EACH (limit, model->limits) {
        const double *bounds = group_values(round->arena, group, 0, limit->bound),
                     *means = estimates->measures[limit->measure].mean;
        for (size_t i = 0; i < group.count; i++)
            dropped[i] |=
                (limit->upper ? means[i] - bounds[i] : bounds[i] - means[i]) >
                margin(round, estimates, limit->measure, i, quantile) + round->bias[limit->measure];
    }
    uint32_t *kept = NEW(trials->arena, uint32_t, group.count);
    size_t count = 0, m = model->objective;
    for (size_t i = 0; i < group.count; i++)
        if (!dropped[i] && !(trials->sign * estimates->measures[m].mean[i] +
                                 margin(round, estimates, m, i, quantile) + round->bias[m] <
                             round->benchmark))
            kept[count++] = (uint32_t)group_design(group, i);
    for (size_t i = 0; !count && i < group.count; i++) kept[i] = (uint32_t)group_design(group, i);
    return (Group){group.designs, kept, count ? count : group.count};
}

static void serialise(void *data, Archive *archive) {
    Round *round = data;
    serialise_trials(round->trials, &round->kept, round->trials->arena, archive);
}

static void choose_sample(void *data) {
    Round *round = data;
    round->sample = pick_sample(round, round->estimates);
}

static void serialise_sample(void *data, Archive *archive) {
    Round *round = data;
    archive_list(archive, round->arena, &round->sample.members, &round->sample.count,
                 sizeof *round->sample.members);
}

static void choose_hopefuls(void *data) {
    Round *round = data;
    round->kept = keep_hopefuls(round, round->estimates);
}

static void run_round(Round *round, Group group) {
    Trials *trials = round->trials;
    round->estimates = trials_run_for(trials, round->arena, group, round->length, FOR_SCREENING);
    team_decide(trials->job, choose_sample, serialise_sample, round);
    calibrate(round, round->sample);
    team_decide(trials->job, choose_hopefuls, serialise, round);
}

Group screen(Trials *trials, Group group, double risk) {
    Results *results = trials->results;
    const Model *model = trials->model;
    double ticks = FIRST_TICKS;
    if (trials->by_replications || isfinite(model_cycle(model))) return group;
    for (int number = 0; number < MOST_ROUNDS && group.count >= FEWEST_SCREENED;
         number++, ticks *= GROWTH) {
        double warm = 5 * trials->warmup * trials->unit_ticks;
        if (warm < GROWTH * ticks ||
            warm * (double)group.count * trials->engine->event_cost < AFFORDABLE_OPERATIONS)
            break;
        /* Only the best design's own bounds and the benchmark's need hold. */
        Round round = {trials, arena_child(trials->arena), trials_length(trials, ticks, false),
                       risk / MOST_ROUNDS /
                           (double)((1 + model->limits.count) * (1 + LEADERS + SPREAD)),
                       -INFINITY};
        round.bias = NEW(round.arena, double, model->measures.count);
        PUSH(results->arena, results->trace.points, {trials->ticks, (double)group.count});
        trials->job->doing = format(trials->arena, "screening %s designs",
                                    show_count(round.arena, (double)group.count));
        trials->warmup = round.length / 4;
        trials->memory = 0;
        round.sample = round.kept = group;
        if (!checkpoint_recall(trials->job, serialise, &round)) {
            run_round(&round, group);
            checkpoint_remember(trials->job, serialise, &round);
        }
        trials->hopefuls = group = round.kept;
        arena_free(round.arena);
    }
    return group;
}
