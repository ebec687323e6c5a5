/* The reward until a goal is infinite if there is any chance of missing the goal. A replication
 * that is cut off cannot say whether it would have got there, so the chain is asked where it is
 * small. */
#include "solve/estimate/open_ended.h"

#include <math.h>

#include "solve/exact/goals.h"

static double share_cut_off(const Model *part, const Estimates *estimates, size_t i) {
    return part->horizon ? estimates->measures[MEASURE_UNDECIDED].mean[i] : 0;
}

void rule_out_infinite(Job *job, Estimates *estimates) {
    const Model *part = job->model;
    Expr missed = part->measures.at[MEASURE_UNREACHED].value;
    const char *name = part->measures.at[0].name;
    Arena *scratch = arena_child(job->arena);
    /* A search runs too many lists to ask of each. */
    bool may_ask = missed->op == OP_TOTAL && part->horizon && !estimates->group.designs->open;
    const GoalFate *fates =
        may_ask ? find_goal_fates(job, scratch, estimates->group, missed->index) : NULL;
    for (size_t i = 0; i < estimates->group.count; i++) {
        GoalFate fate = fates ? fates[i] : GOAL_UNKNOWN;
        double unreached = estimates->measures[MEASURE_UNREACHED].mean[i];
        if (unreached > share_cut_off(part, estimates, i) + 1e-12) fate = GOAL_MAY_BE_MISSED;
        if (fate != GOAL_MAY_BE_MISSED && unreached > 1e-12)
            estimates->measures[0].doubts[i] |= DOUBT_CUT_OFF;
        if (fate == GOAL_SURE || (fate == GOAL_UNKNOWN && !(unreached > 1e-12))) continue;
        estimates->measures[0].mean[i] = estimates->measures[0].half_width[i] = NAN;
        estimates->measures[0].doubts[i] =
            DOUBT_INFINITE | (fate == GOAL_UNKNOWN ? DOUBT_CUT_OFF : 0);
        if (fate == GOAL_MAY_BE_MISSED || !part->horizon)
            job_warn(job, "'%s' is infinite where it shows no value: its goal may never be reached",
                     name);
        else
            job_warn(
                job,
                "'%s' may be infinite where it shows no value: some replications had not reached "
                "its goal at the cap of time %s; --cap raises it",
                name, show_number(scratch, part->horizon->value));
    }
    arena_free(scratch);
}

void warn_of_cap(Job *job, const Estimates *estimates) {
    const Model *part = job->model;
    double most = 0;
    for (size_t i = 0; i < estimates->group.count; i++)
        if (!(estimates->measures[0].doubts[i] & DOUBT_INFINITE))
            most = fmax(most, share_cut_off(part, estimates, i));
    if (!part->horizon || !(most > 0)) return;
    job_warn(
        job,
        "for '%s', up to %.3g%% of the replications were still undecided at the cap of time %s, so "
        "it counts only what happened before; --cap raises it",
        part->measures.at[0].name, 100 * most, show_number(job->arena, part->horizon->value));
}
