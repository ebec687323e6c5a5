/* Says in plain words when a run's numbers should not be trusted. */
#include <math.h>

#include "model/walk.h"
#include "solve/estimate/estimate.h"

enum { FEWEST_BATCH_TICKS = 50, FEWEST_REPLICATIONS = 10, MOST_MEASURES_NAMED = 6 };

/* The designs to which a remark applies. */
typedef struct {
    size_t count, example;
} Cases;

static void count_case(Cases *cases, size_t design, size_t leader) {
    if (!cases->count++ || design == leader) cases->example = design;
}

/* " in 12 of 651 designs (such as agents=25, lines=0)", or "" for the only design. */
static const char *where(Job *job, const Estimates *estimates, Cases cases) {
    Arena *arena = job->arena;
    Group group = estimates->group;
    if (group.count == 1) return "";
    if (cases.count == group.count) return " in every design";
    return format(arena, " in %s of %s designs (%s%s)", show_count(arena, (double)cases.count),
                  show_count(arena, (double)group.count), cases.count > 1 ? "such as " : "",
                  design_text(arena, group.designs, group_design(group, cases.example)));
}

static Cases doubted(const Estimates *estimates, size_t m, unsigned doubt, size_t leader) {
    Cases cases = {0};
    for (size_t i = 0; i < estimates->group.count; i++)
        if (estimates->measures[m].doubts[i] & doubt) count_case(&cases, i, leader);
    return cases;
}

static const char *unseen_totals(Job *job, const Estimates *estimates, size_t m) {
    Text names = text_new(job->arena);
    Exprs totals = leaves_of(job->arena, job->model->measures.at[m].value, OP_TOTAL);
    EACH (total, totals)
        if (estimates->unseen[(*total)->index] && names.length < 100)
            text_print(&names, "%s%s", names.length ? " or " : "",
                       job->model->totals.at[(*total)->index].name);
    return names.at;
}

/* As with the waiting time where there is no waiting room. */
static bool unseen_are_impossible(Job *job, const Estimates *estimates, size_t m) {
    Exprs totals = leaves_of(job->arena, job->model->measures.at[m].value, OP_TOTAL);
    for (size_t i = 0; i < estimates->group.count; i++)
        EACH (total, totals)
            if ((estimates->measures[m].doubts[i] & DOUBT_UNSEEN) &&
                estimates->unseen[(*total)->index] &&
                !total_is_settled(job->arena, estimates->group.designs,
                                  group_design(estimates->group, i), (*total)->index))
                return false;
    return true;
}

static void advise_on_measure(Job *job, const Estimates *estimates, const Plan *plan, size_t m,
                              size_t leader) {
    const char *name = job->model->measures.at[m].name;
    const MeasureEstimates *measure = &estimates->measures[m];
    bool terminates = model_terminates(job->model);
    Cases undefined = {0}, unbounded = {0}, unseen = doubted(estimates, m, DOUBT_UNSEEN, leader),
          slow = doubted(estimates, m, DOUBT_SLOW, leader);
    for (size_t i = 0; i < estimates->group.count; i++)
        if (isnan(measure->half_width[i]))
            count_case(isnan(measure->mean[i]) ? &undefined : &unbounded, i, leader);
    if (undefined.count)
        job_warn(
            job,
            "'%s' is undefined%s: it divides by something that was never seen, or is not a number",
            name, where(job, estimates, undefined));
    if (unbounded.count && estimates->batches > 1)
        job_warn(job, "the run is too short to give '%s' an interval%s", name,
                 where(job, estimates, unbounded));
    double left_out = 0;
    for (size_t i = 0; i < estimates->group.count; i++) left_out += measure->left_out[i];
    if (left_out > (double)(undefined.count * plan->replications))
        job_warn(
            job, "'%s' was undefined in %s of %s replications, which are left out of its mean%s",
            name, show_count(job->arena, left_out),
            show_count(job->arena, (double)estimates->group.count * (double)plan->replications),
            where(job, estimates, doubted(estimates, m, DOUBT_INCOMPLETE, leader)));
    if (unseen.count && terminates)
        job_warn(job,
                 "'%s' was the same in every replication%s; its interval allows for a rare outcome "
                 "that was never seen",
                 name, where(job, estimates, unseen));
    else if (unseen.count && !unseen_are_impossible(job, estimates, m))
        job_warn(job,
                 "for '%s', %s was never seen to change%s; the interval allows for a few such "
                 "events, and a longer run "
                 "may show more",
                 name, unseen_totals(job, estimates, m), where(job, estimates, unseen));
    if ((measure->doubts[leader] & DOUBT_SLOW) || slow.count * 20 > estimates->group.count ||
        doubted(estimates, m, DOUBT_VERY_SLOW, leader).count)
        job_warn(job,
                 "the run is too short for '%s'%s: it is still drifting, or changes too slowly for "
                 "the interval to be "
                 "trusted; raise --time",
                 name, where(job, estimates, slow));
}

static void advise_on_length(Engine *engine, const Estimates *estimates, const Plan *plan) {
    Job *job = engine->job;
    if (engine->deterministic) return;
    if (model_terminates(job->model)) {
        if (plan->replications < FEWEST_REPLICATIONS)
            job_warn(
                job, "the run is too short: %zu replication%s; raise --reps", plan->replications,
                plan->replications == 1 ? " gives no interval" : "s give only rough intervals");
    } else if (estimates->batches < FEWEST_REPLICATIONS) {
        job_warn(job, "the run is too short: %zu cycle%s; raise --time", estimates->batches,
                 estimates->batches == 1 ? " of the periods gives no interval"
                                         : "s of the periods give only rough intervals");
    } else if (engine->event_rate > 0 &&
               plan->ticks * (double)plan->replications < FEWEST_BATCH_TICKS * BATCHES) {
        job_warn(job,
                 "the run is too short: it has about %.0f events, too few for the intervals to be "
                 "trusted; raise --time",
                 plan->ticks * (double)plan->replications);
    }
}

void advise(Engine *engine, const Estimates *estimates, const Plan *plan, size_t leader) {
    Job *job = engine->job;
    Cases growing = {0}, stuck = {0};
    for (size_t i = 0; i < estimates->group.count; i++) {
        if (estimates->growing[i]) count_case(&growing, i, leader);
        if (estimates->stuck[i]) count_case(&stuck, i, leader);
    }
    if (growing.count)
        job_warn(job,
                 "'%s' keeps growing%s: the system is unstable or still filling, so these are not "
                 "long-run values",
                 job->model->states.at[estimates->growing[growing.example] - 1].name,
                 where(job, estimates, growing));
    if (stuck.count)
        job_warn(job, "the model has stopped moving%s: no event can change its state any more",
                 where(job, estimates, stuck));
    advise_on_length(engine, estimates, plan);
    if (engine->advise) engine->advise(engine);
    size_t named = 0, more = 0;
    for (size_t m = 0; m < job->model->measures.count; m++) {
        size_t before = job->warnings.count;
        advise_on_measure(job, estimates, plan, m, leader);
        if (job->warnings.count > before && ++named > MOST_MEASURES_NAMED)
            job->warnings.count = before, more++;
    }
    if (more) job_warn(job, "there are warnings like these for %zu more measures", more);
}
