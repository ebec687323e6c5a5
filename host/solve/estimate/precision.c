/* Each run is a fresh one of the designs that are not yet precise, and is sized from the last. So
 * no run is stopped at a lucky moment. */
#include "solve/estimate/precision.h"

#include <math.h>

#include "base/limits.h"
#include "solve/estimate/warmup.h"

/* The dearest run for intervals that are on their way, which is some minutes of a core; and the
 * dearest while some value is hardly measured at all. */
static const double MOST_OPERATIONS = 5e13, MOST_IN_DOUBT = 1e12;
static const double SPARE = 1.3, LEAST_GROWTH = 1.5, MOST_GROWTH = 100, GROWTH_IN_DOUBT = 8;
/* A shorter run may have missed every long busy spell, and then looks both low and precise. */
static const double FEWEST_MEMORIES = 512;
enum { DOUBTS_OF_LENGTH = DOUBT_SLOW | DOUBT_SKEWED };

/* The interval that is furthest from the precision. */
typedef struct {
    double times; /* as long as this run; at most 1 if all are precise, infinite if it is unknown */
    size_t measure, position;
    size_t doubted; /* intervals that are warned of */
} Shortfall;

static bool is_judged(const Model *model, size_t m) {
    return model->has_objective ? m == model->objective : m < model_shown_measures(model);
}

static double times_needed(Job *job, const Estimates *estimates, size_t m, size_t i) {
    const MeasureEstimates *measure = &estimates->measures[m];
    double width = measure->half_width[i], size = fabs(measure->mean[i]);
    if (width == 0 || measure->doubts[i] & DOUBT_INFINITE) return 0;
    if (measure->doubts[i] & DOUBT_UNSEEN && is_settled_in(job, estimates, m, i)) return 0;
    return width < size ? pow(width / (job->options->precision * size), 2) : INFINITY;
}

static Shortfall find_shortfall(Job *job, const Estimates *estimates) {
    Shortfall worst = {0};
    for (size_t m = 0; m < job->model->measures.count; m++)
        for (size_t i = 0; is_judged(job->model, m) && i < estimates->group.count; i++) {
            if (estimates->unstable[i]) continue;
            double times = times_needed(job, estimates, m, i);
            worst.doubted += (estimates->measures[m].doubts[i] & DOUBTS_OF_LENGTH) != 0;
            if (times > worst.times) worst.times = times, worst.measure = m, worst.position = i;
        }
    return worst;
}

/* The designs that need another run. A warning about undefined replications counts those of all
 * designs, so then all stay together. */
static Group find_imprecise(Job *job, const Estimates *estimates, bool with_all) {
    Group group = estimates->group;
    uint32_t *members = NEW(job->arena, uint32_t, group.count);
    size_t count = 0;
    for (size_t i = 0; i < group.count; i++) {
        bool is_wanted = with_all;
        for (size_t m = 0; m < job->model->measures.count; m++) {
            unsigned doubts = estimates->measures[m].doubts[i];
            if (doubts & DOUBT_INCOMPLETE && !group.members) return group;
            if (!is_judged(job->model, m)) continue;
            is_wanted =
                is_wanted || doubts & DOUBTS_OF_LENGTH || times_needed(job, estimates, m, i) > 1;
        }
        if (is_wanted && !estimates->unstable[i])
            members[count++] = (uint32_t)group_design(group, i);
    }
    return (Group){group.designs, members, count};
}

/* A longer time would change what a measure such as a plain count means. */
static bool takes_replications(const Engine *engine, const Plan *plan) {
    return grows_by_replications(engine, plan) || plan->traits->grows_with_time;
}

static void lengthen(Engine *engine, Group group, Plan *plan, double times) {
    Lengths lengths = job_lengths(engine->job);
    uint32_t first = plan->first_replication + (uint32_t)plan->replications;
    lengths.replications = (double)plan->replications;
    if (!model_terminates(engine->model)) lengths.time = plan->time;
    if (takes_replications(engine, plan))
        lengths.replications = BATCHES * ceil(times * lengths.replications / BATCHES);
    else lengths.time = round_time_up(engine->model, times * plan->time);
    *plan = plan_run(engine, plan->traits, group, lengths);
    plan->first_replication = first;
}

static void warn_of_shortfall(Engine *engine, const Estimates *estimates, const Plan *plan,
                              Shortfall worst) {
    Job *job = engine->job;
    Group group = estimates->group;
    const char *where =
        group.count == 1
            ? ""
            : format(job->arena, " (in %s)",
                     design_text(job->arena, group.designs, group_design(group, worst.position)));
    const char *name = job->model->measures.at[worst.measure].name;
    bool by_replications = takes_replications(engine, plan);
    double most = by_replications ? LIMIT_REPLICATIONS / (double)plan->replications
                                  : LIMIT_TICKS / plan->ticks;
    if (isfinite(worst.times) && SPARE * worst.times > most)
        job_warn(job,
                 "--precision was not reached: '%s'%s would take a longer run than is possible",
                 name, where);
    else if (isinf(worst.times))
        job_warn(job,
                 "--precision was not reached: '%s' is undefined, or too near 0 or too rare to "
                 "measure to a share of itself%s",
                 name, where);
    else
        job_warn(
            job,
            "--precision was not reached: '%s'%s would take a very long run; %s %.2g asks for it",
            name, where, by_replications ? "--reps" : "--time",
            SPARE * worst.times * (by_replications ? (double)plan->replications : plan->time));
}

Precision refine_plan(Engine *engine, const Estimates *estimates, Plan *plan, Group *group) {
    Job *job = engine->job;
    Shortfall worst = find_shortfall(job, estimates);
    bool is_short = plan->too_slow ||
                    (!model_terminates(job->model) && engine->log_length == 0 &&
                     plan->time * (double)plan->replications < FEWEST_MEMORIES * plan->memory);
    /* Among many designs some are doubted by chance. */
    bool is_doubted = is_short || 20 * worst.doubted > job->designs->count;
    if (worst.times <= 1 && !is_doubted) return PRECISION_MET;
    Group next = find_imprecise(job, estimates, is_short);
    if (!next.count) return PRECISION_MET;
    double replications = (double)plan->replications;
    double operations =
        replications * (plan->ticks + TICKS_TO_START) * tick_operations(engine, next.count);
    double most =
        takes_replications(engine, plan) ? LIMIT_REPLICATIONS / 2.0 / replications : INFINITY;
    double times = fmax(LEAST_GROWTH, SPARE * worst.times);
    if (worst.times <= 1 || times > fmin(most, MOST_OPERATIONS / operations))
        times = fmin(GROWTH_IN_DOUBT, fmin(most, MOST_IN_DOUBT / operations));
    bool is_futile =
        engine->event_rate == 0 || (engine->deterministic && takes_replications(engine, plan));
    if (times < LEAST_GROWTH || is_futile) {
        if (worst.times > 1) warn_of_shortfall(engine, estimates, plan, worst);
        return worst.times > 1 || plan->too_slow ? PRECISION_OUT_OF_REACH : PRECISION_MET;
    }
    /* Among many designs, a shorter run first frees those that need less. */
    double leap = next.count > 1 ? GROWTH_IN_DOUBT : MOST_GROWTH;
    if (times > leap) times = fmax(LEAST_GROWTH, fmin(times / GROWTH_IN_DOUBT, leap));
    *group = next;
    lengthen(engine, next, plan, times);
    return PRECISION_NEEDS_MORE;
}
