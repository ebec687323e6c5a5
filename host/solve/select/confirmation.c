/* The choice is the design that the stages favoured, so it gained from any luck that they had. A
 * run of it alone has no such bias, and nor has the solution of its chain. This can only withhold a
 * guarantee, so it needs none of the risk. */
#include <math.h>

#include "solve/exact/second_opinion.h"
#include "solve/select/race.h"

/* The share of the risk with which the fresh run must show each limit met, and the chance that it
 * wrongly contradicts the stages. */
static const double SHARE_FOR_LIMITS = 0.5, FALSE_ALARM = 1e-4;
/* The first try is this share of the last stage, and the tries end beyond so many times that stage.
 */
static const double FIRST_SHARE = 0.125, GROWTH = 3, MOST_TIMES = 30;

typedef enum { FINDING_AGREES, FINDING_UNCLEAR, FINDING_CONTRADICTS } Finding;

static Finding check_limit(const Trials *trials, Arena *arena, const Estimates *fresh,
                           const Limit *limit) {
    const MeasureEstimates *measure = &fresh->measures[limit->measure];
    double bound = *group_values(arena, fresh->group, 0, limit->bound);
    double sign = limit->upper ? -1 : 1, room = sign * (measure->mean[0] - bound);
    double risk = (1 - trials->job->options->confidence) * SHARE_FOR_LIMITS;
    Margin below =
        margin_of(width_at(fresh, &trials->plan, risk), (Contrast){measure, -sign, 0, SIZE_MAX});
    Margin above = margin_of(width_at(fresh, &trials->plan, FALSE_ALARM),
                             (Contrast){measure, sign, 0, SIZE_MAX});
    if (room > below.size || below.size == 0) return FINDING_AGREES;
    return room < -above.size ? FINDING_CONTRADICTS : FINDING_UNCLEAR;
}

/* Whether the choice is no worse than the last stage found it, by an estimate with this margin. */
static bool is_as_good(const Race *race, const Estimates *anew, double margin) {
    const Trials *trials = race->trials;
    size_t m = trials->model->objective;
    double shortfall =
        trials->sign * (race->estimates->measures[m].mean[0] - anew->measures[m].mean[0]);
    return shortfall <= fmax(hypot(race->leader_margin, margin), trials->delta / 2);
}

static Finding check_choice(const Race *race, Arena *arena, const Estimates *fresh) {
    const Trials *trials = race->trials;
    size_t m = trials->model->objective;
    if (fresh->unstable[0]) return FINDING_CONTRADICTS;
    if (!passes_checks(trials, fresh, 0)) return FINDING_UNCLEAR;
    Margin above = margin_of(width_at(fresh, &trials->plan, FALSE_ALARM),
                             (Contrast){&fresh->measures[m], trials->sign, 0, SIZE_MAX});
    /* Runs of two lengths cannot be compared on a plain count. */
    if (!trials->traits->grows_with_time && !is_as_good(race, fresh, above.size))
        return FINDING_CONTRADICTS;
    Finding worst = FINDING_AGREES;
    EACH (limit, trials->model->limits) {
        Finding finding = check_limit(trials, arena, fresh, limit);
        if (finding > worst) worst = finding;
    }
    return worst;
}

/* Unclear unless the choice's chain is small, and gives every measure that is compared. */
static Finding check_by_solving(const Race *race, Arena *arena, Group choice) {
    const Trials *trials = race->trials;
    const Model *model = trials->model;
    double operations =
        trials->ticks * trials->engine->event_cost + stage_operations(race, race->last_length);
    const double *exact =
        second_opinion(trials->job, arena, group_design(choice, 0), &trials->plan, operations);
    for (size_t m = 0; m < model->measures.count; m++)
        if (trials->compared[m] && (!exact || isnan(exact[m]))) return FINDING_UNCLEAR;
    Estimates *solved = estimates_new(arena, model, choice);
    for (size_t m = 0; exact && m < model->measures.count; m++)
        solved->measures[m].mean[0] = exact[m];
    bool agrees =
        *meets_limits(arena, model, solved) && is_as_good(race, solved, race->leader_margin / 2);
    return agrees ? FINDING_AGREES : FINDING_CONTRADICTS;
}

void confirm_choice(Race *race) {
    Trials *trials = race->trials;
    Group choice = {race->group.designs, race->group.members, 1};
    double least =
        fmax(shortest_last_stage(trials), fmin(race->last_length, shortest_suited(race)));
    double length = fmax(FIRST_SHARE * race->last_length, least);
    double most = MOST_TIMES * fmax(race->last_length, least);
    Finding finding = check_by_solving(race, trials->arena, choice);
    for (; finding == FINDING_UNCLEAR && length <= most; length *= GROWTH) {
        Arena *scratch = arena_child(trials->arena);
        Plan shown = trials->plan;
        length = trials_length(trials, length * trials->unit_ticks, false);
        finding = check_choice(race, scratch, trials_run(trials, scratch, choice, length));
        trials->plan = shown;
        arena_free(scratch);
    }
    race->is_confirmed = finding == FINDING_AGREES;
    if (!race->is_confirmed) race->obstacle = OBSTACLE_CONTRADICTED;
}
