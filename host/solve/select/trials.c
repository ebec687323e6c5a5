/* Runs designs for the selection procedures, and counts what that costs. */
#include "solve/select/trials.h"
#include "base/limits.h"
#include "solve/estimate/observer.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

/* A pilot for the warm-up goes on until it settles, or for this many ticks or lane operations. */
static const double PILOT_TICKS = 4e6, PILOT_OPERATIONS = 5e8, OBSERVED_TICKS = 2000;

void trials_open(Trials *trials) {
    Engine *engine = trials->engine = engine_of_job(trials->job, trials->arena);
    const Model *model = trials->model;
    trials->by_replications = model_terminates(model) || engine->log_length > 0;
    trials->unit_ticks = engine->event_rate > 0 ? engine->event_rate : 1;
    if (!trials->by_replications) return;
    Lengths lengths = job_lengths(trials->job);
    lengths.replications = NAN;
    trials->plan = plan_run(engine, group_of_all(trials->job->designs), lengths);
    trials->unit_ticks = trials->plan.ticks + 1;
    trials->warmup = trials->plan.warmup;
}

double trials_length(const Trials *trials, double ticks, bool overridable) {
    Lengths lengths = job_lengths(trials->job);
    double given = trials->by_replications ? lengths.replications : lengths.time,
           cycle = model_cycle(trials->model);
    double length = overridable && !isnan(given) ? given : ticks / trials->unit_ticks;
    if (trials->by_replications && trials->engine->deterministic) return 1;
    if (trials->by_replications)
        return overridable && !isnan(given) ? given : BATCHES * ceil(length / BATCHES);
    if (isfinite(cycle))
        return cycle * fmax(ceil(length / cycle * (1 - 1e-12)), overridable ? 2 : BATCHES / 2.0);
    double unit = pow(10, floor(log10(length)) - 1);
    return overridable && !isnan(given) ? given : tidy_decimal(ceil(length / unit) * unit);
}

void trials_settle(Trials *trials, Group group) {
    if (trials->by_replications) return;
    double given = job_lengths(trials->job).warmup, cycle = model_cycle(trials->model);
    if (!isnan(given))
        trials->warmup = isfinite(cycle) ? cycle * ceil(given / cycle * (1 - 1e-12)) : given;
    else
        trials->warmup = choose_warmup(
            trials->engine, group,
            fmin(PILOT_TICKS, PILOT_OPERATIONS / trials->engine->event_cost) / trials->unit_ticks);
}

static uint32_t take_replications(Trials *trials, double count, double ticks, Group group) {
    if (count > PILOT_REPLICATION - trials->replication || !(ticks < LIMIT_TICKS))
        fail(trials->arena, STDCLOCK_LIMIT,
             "%s: the choice needs a longer run than is possible; raise --delta",
             trials->model->name);
    trials->replication += (uint32_t)count;
    trials->ticks += ticks * (double)group.count;
    trials->runs += count * (double)group.count;
    return trials->replication - (uint32_t)count;
}

Estimates *trials_run(Trials *trials, Arena *arena, Group group, double length) {
    Plan plan = trials->by_replications
                    ? trials->plan
                    : (Plan){length, trials->warmup, .ticks = length * trials->unit_ticks};
    double count = trials->by_replications ? length : 1;
    plan.first_replication = take_replications(
        trials, count,
        (length + (trials->by_replications ? 0 : trials->warmup)) * trials->unit_ticks, group);
    plan.replications = (size_t)count;
    plan.confidence = trials->job->options->confidence;
    Estimates *estimates = estimate(arena, trials->engine, group, &plan, trials->compared);
    trials->plan = plan;
    return estimates;
}

double trials_observation(const Trials *trials) {
    return trials->by_replications
               ? 1
               : trials_length(trials,
                               fmax(OBSERVED_TICKS, 4 * trials->warmup * trials->unit_ticks), true);
}

static void observe_alike(Trials *trials, Arena *arena, Group group, uint32_t first, size_t count,
                          double until, double *out, size_t stride) {
    const Model *model = trials->model;
    Observer *observer = observer_new(arena, trials->engine, group, count);
    for (size_t done = 0; done < count; done += observer->at_once) {
        size_t some = smaller(observer->at_once, count - done);
        observer_run(arena, observer, first + (uint32_t)done, some,
                     model_terminates(model) ? 0 : trials->warmup, until);
        for (size_t i = 0; i < some * group.count; i++) {
            double value = out[(done + i / group.count) * stride + i % group.count] =
                trials->sign * observer->values[model->objective][i];
            if (!isfinite(value))
                fail(arena, STDCLOCK_BAD_MODEL,
                     "%s: '%s' is undefined in some replications (design: %s), which this "
                     "procedure cannot use; leave "
                     "out --procedure",
                     model->name, model->measures.at[model->objective].name,
                     design_text(arena, group.designs, group_design(group, i % group.count)));
        }
    }
}

double *trials_observe(Trials *trials, Arena *arena, Group group, size_t count, double length) {
    enum { MOST_LANES = 1 << 16 };
    const Model *model = trials->model;
    double *values = NEW(arena, double, (count * group.count)),
           until = model->stop
                       ? INFINITY
                       : trials->warmup + (trials->by_replications ? trials->plan.time : length);
    uint32_t first = take_replications(
        trials, (double)count,
        (double)count * trials->unit_ticks * (trials->by_replications ? 1 : until), group);
    const double *horizons = model->horizon ? group_values(arena, group, 0, model->horizon) : NULL;
    for (size_t lane = 0, lanes; lane < group.count; lane += lanes) {
        Arena *scratch = arena_child(arena);
        uint32_t *members = NEW(scratch, uint32_t, smaller(MOST_LANES, group.count - lane));
        for (lanes = 0; lanes < MOST_LANES && lane + lanes < group.count &&
                        (!horizons || horizons[lane + lanes] == horizons[lane]);
             lanes++)
            members[lanes] = (uint32_t)group_design(group, lane + lanes);
        observe_alike(trials, scratch, (Group){group.designs, members, lanes}, first, count,
                      horizons ? horizons[lane] : until, values + lane, group.count);
        arena_free(scratch);
    }
    return values;
}

bool trials_attempt(Trials *trials, void (*work)(void *), void *data) {
    Job *job = trials->job;
    if (trials->stopped) return false;
    job->deadline = isnan(job->options->time_limit) ? 0 : job->began + job->options->time_limit;
    bool finished = attempt(job->arena, work, data);
    const Failure *failure = arena_failure(job->arena);
    job->deadline = 0;
    if (finished) return true;
    if (failure->status != STDCLOCK_INTERRUPTED) fail_again(job->arena);
    trials->stopped = job->stopping;
    if (job->stopped_unsaved) job_warn(job, "%s", failure->message);
    return false;
}

double *trials_violations(Arena *arena, const Trials *trials, const Estimates *estimates) {
    double *violations = NEW(arena, double, estimates->group.count);
    const bool *meets = meets_limits(arena, trials->model, estimates);
    EACH (limit, trials->model->limits) {
        const double *bounds = group_values(arena, estimates->group, 0, limit->bound),
                     *means = estimates->measures[limit->measure].mean;
        for (size_t i = 0; i < estimates->group.count; i++) {
            double excess = (limit->upper ? means[i] - bounds[i] : bounds[i] - means[i]) /
                            (bounds[i] == 0 ? 1 : fabs(bounds[i]));
            if (!meets[i]) violations[i] += isnan(excess) ? 1e100 : fmax(excess, 1e-100);
        }
    }
    return violations;
}

bool is_better(const Trials *trials, const Estimates *estimates, const double *violations, size_t i,
               size_t j) {
    const double *means = estimates->measures[trials->model->objective].mean;
    if (isnan(means[i]) || isnan(means[j])) return !isnan(means[i]);
    return violations[i] != violations[j] ? violations[i] < violations[j]
                                          : trials->sign * means[i] > trials->sign * means[j];
}

size_t best_position(const Trials *trials, const Estimates *estimates, const double *violations) {
    size_t best = 0;
    for (size_t i = 1; i < estimates->group.count; i++)
        if (is_better(trials, estimates, violations, i, best)) best = i;
    return best;
}

static int highest_first(const void *a, const void *b, void *values) {
    uint32_t i = *(const uint32_t *)a, j = *(const uint32_t *)b;
    double x = ((double *)values)[i], y = ((double *)values)[j];
    if (isnan(x) != isnan(y)) return isnan(x) ? 1 : -1;
    return x > y ? -1 : x < y ? 1 : (i > j) - (i < j);
}

uint32_t *order_by(Arena *arena, const double *values, size_t count) {
    uint32_t *order = NEW(arena, uint32_t, count);
    for (uint32_t i = 0; i < count; i++) order[i] = i;
    qsort_r(order, count, sizeof *order, highest_first, (void *)values);
    return order;
}

double paired_error(const MeasureEstimates *measure, size_t i, size_t j) {
    double squares = 0;
    for (size_t b = 0; b < BATCHES; b++) {
        double pull = (double)measure->pulls[i * BATCHES + b] -
                      (j == SIZE_MAX ? 0 : measure->pulls[j * BATCHES + b]);
        squares += pull * pull;
    }
    return sqrt(squares);
}

void serialise_trials(Trials *trials, Group *group, Arena *arena, Archive *archive) {
    Plan *plan = &trials->plan;
    KEEP(archive, trials->warmup), KEEP(archive, trials->delta), KEEP(archive, trials->replication),
        KEEP(archive, trials->ticks), KEEP(archive, trials->runs);
    KEEP(archive, plan->time), KEEP(archive, plan->warmup), KEEP(archive, plan->replications),
        KEEP(archive, plan->confidence), KEEP(archive, plan->ticks);
    archive_list(archive, arena, &group->members, &group->count, sizeof *group->members);
}
