/* The fully sequential procedure of Kim and Nelson (2001), which allows for shared random numbers.
 *
 * After r observations a design is dropped if its sum trails another's by more than max(0, h^2 S^2
 * / (2 delta) - r delta / 2), where S^2 is the variance of their difference in the first n0. */
#include "solve/algebra/algebra.h"
#include "solve/estimate/grain.h"
#include "solve/select/race.h"

#include <math.h>
#include <string.h>

enum { MOST_DESIGNS = 4000, THINNED_TO = 1000, MOST_VALUES = 1 << 22 };

typedef struct {
    Trials *trials;
    Group group;
    double *covariance, *sums; /* of the group's designs */
    uint32_t *alive, *members;
    size_t count;
    double observed, length, h_squared;
} Contest;

static void drop_trailing(Contest *contest) {
    size_t k = contest->group.count, kept = 0;
    double delta = contest->trials->delta;
    const double *covariance = contest->covariance;
    for (size_t a = 0; a < contest->count; a++) {
        size_t i = contest->alive[a], b = 0;
        for (; b < contest->count; b++) {
            size_t l = contest->alive[b];
            double lead = contest->sums[l] - contest->sums[i];
            if (lead < 0 || l == i) continue;
            double allowed =
                contest->h_squared *
                    (covariance[i * k + i] + covariance[l * k + l] - 2 * covariance[i * k + l]) /
                    (2 * delta) -
                contest->observed * delta / 2;
            if (lead > fmax(allowed, 0) || (allowed <= 0 && l < i)) break;
        }
        if (b == contest->count) contest->members[kept++] = (uint32_t)i;
    }
    memcpy(contest->alive, contest->members, kept * sizeof(uint32_t));
    contest->count = kept;
    for (size_t a = 0; a < kept; a++)
        contest->members[a] = (uint32_t)group_design(contest->group, contest->alive[a]);
    PUSH(contest->trials->results->arena, contest->trials->results->trace.points,
         {contest->trials->ticks, (double)kept});
}

static void begin(Contest *contest, size_t first) {
    Trials *trials = contest->trials;
    size_t k = contest->group.count, leader = 0;
    double *values = trials_observe(trials, trials->arena, contest->group, first, contest->length),
           typical = 0;
    for (size_t i = 0; i < first * k; i++) contest->sums[i % k] += values[i];
    for (size_t i = 0; i < first * k; i++)
        values[i] = (values[i] - contest->sums[i % k] / (double)first) / sqrt((double)first - 1);
    Arena *scratch = arena_child(trials->arena);
    ptrdiff_t device = trials->engine->backend->device;
    algebra_gram(algebra_open(scratch, device < 0 ? SIZE_MAX : (size_t)device), k, first, values,
                 contest->covariance);
    arena_free(scratch);
    for (uint32_t i = 0; i < k; i++) {
        contest->alive[i] = i;
        typical += fabs(contest->sums[i]) / (double)(first * k);
        if (contest->sums[i] > contest->sums[leader]) leader = i;
    }
    trials_choose_delta(trials, contest->sums[leader] / (double)first,
                        2 * sqrt(contest->covariance[leader * k + leader] / (double)first),
                        typical);
    contest->observed = (double)first;
    drop_trailing(contest);
}

/* Looking only after each tenth more observations keeps the guarantee, and the cost of the pairs
 * small. */
static void go_on(void *data) {
    Contest *contest = data;
    Trials *trials = contest->trials;
    Arena *scratch = arena_child(trials->arena);
    size_t more =
        larger(1, smaller((size_t)(contest->observed / 10), MOST_VALUES / contest->count));
    trials->job->doing = format(trials->arena, "%zu left", contest->count);
    const double *values = trials_observe(
        trials, scratch, (Group){contest->group.designs, contest->members, contest->count}, more,
        contest->length);
    for (size_t i = 0; i < more * contest->count; i++)
        contest->sums[contest->alive[i % contest->count]] += values[i];
    contest->observed += (double)more;
    drop_trailing(contest);
    arena_free(scratch);
}

/* The procedure rests on the variances of its first observations. Returns why the last run shows
 * that those cannot be trusted, or NULL. */
static const char *audit(const Contest *contest, const Estimates *last, double first,
                         double length) {
    const Trials *trials = contest->trials;
    if (trials->stopped) return trials_why_stopped(trials);
    if (trials->pilot.fallback > 0 || !passes_checks(trials, last, 0))
        return "some designs do not settle in these observations. Leave out --procedure";
    if (trials->traits->memory.fork)
        return "the model may settle in more than one way. Leave out --procedure";
    const MeasureEstimates *objective = &last->measures[trials->model->objective];
    double times = length / (first * contest->length), grain = objective->grain[0] * times;
    double error = paired_error(objective, 0, SIZE_MAX) * sqrt(times);
    double unseen = -log(1 - trials->job->options->confidence) * grain;
    if (unseen > trials->delta && error < AMPLE_GRAINS * grain)
        return "its first observations are too few to show the model's rare outcomes. Leave out "
               "--procedure, or raise t0 with --tune";
    return NULL;
}

static void put_leader_first(Contest *contest) {
    for (size_t a = 1; a < contest->count; a++)
        if (contest->sums[contest->alive[a]] > contest->sums[contest->alive[0]]) {
            uint32_t position = contest->alive[a], member = contest->members[a];
            contest->alive[a] = contest->alive[0], contest->members[a] = contest->members[0];
            contest->alive[0] = position, contest->members[0] = member;
        }
}

static void conclude(Contest *contest, double first, bool is_thinning_sure) {
    Trials *trials = contest->trials;
    Results *results = trials->results;
    put_leader_first(contest);
    Group left = {contest->group.designs, contest->members, contest->count};
    double length =
        trials_length(trials, contest->observed * contest->length * trials->unit_ticks, false);
    const char *why = audit(contest, trials_conclude(trials, left, length), first, length);
    if (!why && !is_thinning_sure)
        why = "the default procedure could not thin the designs. Leave out --procedure to see why";
    const char *name = design_name(results->arena, left.designs, contest->members[0]);
    trials->is_guaranteed = !why;
    if (why) trials_withhold(trials, name, why);
    else
        results_note(results,
                     "With %s%% confidence, %s is the best, if the best leads all others by %s or "
                     "more and the observations are near normal.",
                     show_number(trials->arena, 100 * trials->job->options->confidence), name,
                     show_number(trials->arena, trials->delta));
}

/* Chooses the warm-up, and leaves out the designs that its pilot finds unstable. */
static Group settle_stable(Trials *trials, Group group) {
    trials_settle(trials, group);
    Warmups pilot = trials->pilot;
    size_t known = trials->unstable.count;
    for (size_t i = 0; i < pilot.sample.count; i++)
        if (pilot.runaways[i])
            PUSH(trials->arena, trials->unstable,
                 {(uint32_t)group_design(pilot.sample, i), pilot.runaways[i] - 1});
    return trials->unstable.count > known ? trials_stable(trials) : group;
}

static void select_sequentially(Trials *trials) {
    Arena *arena = trials->arena;
    Results *results = trials->results;
    Group group = trials_stable(trials);
    double confidence = trials->job->options->confidence, risk = 1 - confidence,
           first = trials_knob(trials, "t0", 32, 2, 10000);
    refuse_limits(trials);
    results->trace = (Trace){"stages", "effort", "survivors"};
    if (group.count && group.count <= MOST_DESIGNS) group = settle_stable(trials, group);
    if (!group.count) {
        report_all_unstable(trials);
        return;
    }
    bool thinned = group.count > MOST_DESIGNS, is_sure = true;
    if (thinned) group = eliminate_down_to(trials, group, THINNED_TO, risk /= 2, &is_sure);
    trials->hopefuls = group;
    if (trials->stopped) {
        trials_withhold(trials, design_name(results->arena, group.designs, group_design(group, 0)),
                        trials_why_stopped(trials));
        trials_conclude(trials, group, 0);
        return;
    }
    if (thinned) trials_settle(trials, group);
    size_t k = group.count;
    Contest contest = {trials,
                       group,
                       NEW(arena, double, (k * k)),
                       NEW(arena, double, k),
                       NEW(arena, uint32_t, k),
                       NEW(arena, uint32_t, k),
                       k,
                       .length = trials_observation(trials),
                       .h_squared =
                           (first - 1) *
                           (pow(2 * risk / (double)larger(k - 1, 1), -2 / (first - 1)) - 1)};
    begin(&contest, (size_t)first);
    while (contest.count > 1 && trials_attempt(trials, go_on, &contest)) continue;
    conclude(&contest, first, is_sure);
    if (thinned)
        results_note(results,
                     "The default procedure first cut the designs to %s, with half of the risk.",
                     show_count(arena, (double)k));
    trials_note_delta(trials);
    results_number(results, "delta", trials->delta);
}

const Procedure KIM_NELSON = {"kn", true, " t0 ", select_sequentially, .takes_delta = true};
