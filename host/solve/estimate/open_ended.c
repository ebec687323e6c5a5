/* The reward until a goal is infinite if there is any chance of missing the goal. A replication
 * that is cut off cannot say whether it would have got there, so the chain is asked where it is
 * small. */
#include "solve/estimate/open_ended.h"

#include <math.h>

#include "model/walk.h"
#include "solve/exact/goals.h"
#include "solve/exact/traps.h"

static double share_cut_off(const Model *part, const Estimates *estimates, size_t i) {
    return part->horizon ? estimates->measures[MEASURE_UNDECIDED].mean[i] : 0;
}

/* NULL if the chains cannot be asked. */
static const GoalFate *fates_of(Job *job, Arena *arena, Group group) {
    Expr missed = job->model->measures.at[MEASURE_UNREACHED].value;
    /* A search runs too many lists to ask of each. */
    bool may_ask = missed->op == OP_TOTAL && job->model->horizon && !group.designs->open;
    return may_ask ? find_goal_fates(job, arena, group, missed->index) : NULL;
}

static void take_value(Job *job, Estimates *estimates, size_t i, bool is_sure) {
    const Model *part = job->model;
    const char *name = part->measures.at[0].name;
    estimates->measures[0].mean[i] = estimates->measures[0].half_width[i] = NAN;
    estimates->measures[0].doubts[i] = DOUBT_INFINITE | (is_sure ? 0 : DOUBT_CUT_OFF);
    if (is_sure || !part->horizon) {
        job_warn(job, "'%s' is infinite%s: %s", name,
                 estimates->group.count > 1 ? " where it shows no number" : "",
                 part->has_no_goal ? "its reward may go on being earned for ever"
                                   : "its goal may never be reached");
        return;
    }
    char cap[NUMBER_BYTES];
    write_number(cap, part->horizon->value);
    job_warn(job,
             "'%s' may be infinite where it shows no value: some replications %s at the cap of "
             "time %s; --cap raises it",
             name, part->has_no_goal ? "were still moving" : "had not reached its goal", cap);
}

void rule_out_infinite(Job *job, Estimates *estimates) {
    const Model *part = job->model;
    Arena *scratch = arena_child(job->arena);
    const GoalFate *fates = fates_of(job, scratch, estimates->group);
    /* A solved chance is 0 only if it truly is, but a mean over replications is rounded. */
    double rounding = part->horizon ? 1e-12 : 0;
    for (size_t i = 0; i < estimates->group.count; i++) {
        GoalFate fate = fates ? fates[i] : GOAL_UNKNOWN;
        double unreached = estimates->measures[MEASURE_UNREACHED].mean[i];
        double cut_off = share_cut_off(part, estimates, i);
        if (unreached > cut_off + rounding) fate = GOAL_MAY_BE_MISSED;
        bool is_unfinished = (part->has_no_goal ? cut_off : unreached) > rounding;
        if (fate == GOAL_MAY_BE_MISSED) take_value(job, estimates, i, true);
        else if (is_unfinished && fate == GOAL_UNKNOWN) take_value(job, estimates, i, false);
    }
    const double *shares = part->horizon ? shares_cut_off(job, scratch, estimates) : NULL;
    for (size_t i = 0; shares && i < estimates->group.count; i++)
        if (shares[i] > 0) estimates->measures[0].doubts[i] |= DOUBT_CUT_OFF;
    arena_free(scratch);
}

Estimates *all_infinite(Job *job) {
    Group group = group_of_all(job->designs);
    Arena *scratch = arena_child(job->arena);
    const GoalFate *fates = fates_of(job, scratch, group);
    bool is_so = fates;
    for (size_t i = 0; is_so && i < group.count; i++) is_so = fates[i] == GOAL_MAY_BE_MISSED;
    arena_free(scratch);
    if (!is_so) return NULL;
    Estimates *estimates = estimates_new(job->arena, job->model, group);
    for (size_t i = 0; i < group.count; i++) take_value(job, estimates, i, true);
    return estimates;
}

double *shares_cut_off(Job *job, Arena *arena, const Estimates *estimates) {
    const MeasureEstimates *undecided = &estimates->measures[MEASURE_UNDECIDED];
    double *shares = NEW(arena, double, estimates->group.count);
    const double *open = NULL;
    for (size_t i = 0; i < estimates->group.count; i++) {
        if (!(undecided->mean[i] > 0) || estimates->measures[0].doubts[i] & DOUBT_INFINITE)
            continue;
        if (!open) open = chances_open_at_cap(job, arena, estimates->group);
        double seen = undecided->mean[i] + undecided->half_width[i];
        shares[i] = open[i] > HARDLY_OPEN ? fmin(seen, open[i]) : 0;
    }
    return shares;
}

/* Whether the measure reads a reward, to which a longer replication might add any amount. */
static bool is_gathered(Arena *arena, const Model *part) {
    Exprs totals = leaves_of(arena, part->measures.at[0].value, OP_TOTAL);
    EACH (total, totals)
        if (part->totals.at[(*total)->index].kind != TOTAL_FINAL) return true;
    return false;
}

void allow_for_cap(Job *job, Estimates *estimates, const double *shares) {
    const Model *part = job->model;
    MeasureEstimates *measure = &estimates->measures[0];
    size_t count = estimates->group.count, worst = 0;
    for (size_t i = 0; i < count; i++)
        if (shares[i] > shares[worst]) worst = i;
    if (shares[worst] == 0) return;
    const char *effect = "its interval allows for either outcome of those";
    if (is_gathered(job->arena, part)) {
        effect = format(job->arena, "it has no value%s (up to the cap it came to %.4g)",
                        count > 1 ? " in such designs" : "", measure->mean[worst]);
        for (size_t i = 0; i < count; i++)
            if (shares[i] > 0) measure->mean[i] = measure->half_width[i] = NAN;
    }
    job_warn(job,
             "for '%s', up to %.3g%% of the replications were still undecided at the cap of time "
             "%s, so %s; a higher --cap helps if they end at all, and 'stdclock exact' needs none",
             part->measures.at[0].name, 100 * shares[worst],
             show_number(job->arena, part->horizon->value), effect);
}
