/* Runs designs for the selection procedures, and counts what that costs. */
#include "solve/select/trials.h"
#include "base/limits.h"
#include "solve/estimate/growth.h"
#include "solve/estimate/observer.h"
#include "solve/estimate/open_ended.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

/* A pilot for the warm-up goes on until it settles, or for this many ticks or lane operations. */
static const double PILOT_TICKS = 4e6, PILOT_OPERATIONS = 5e8, OBSERVED_TICKS = 2000;

/* With several closed classes a length is cut into replications: at least so many, each of so many
 * warm-ups and ticks. */
static const double CLASS_REPLICATIONS = 2 * BATCHES, CLASS_WARMUPS = 4, CLASS_TICKS = 500;

static void adopt(Trials *trials, Engine *engine, Lengths lengths) {
    trials->engine = engine;
    trials->traits = traits_of(trials->arena, engine);
    trials->by_replications = model_terminates(trials->model) || engine->log_length > 0;
    trials->unit_ticks = engine->event_rate > 0 ? engine->event_rate : 1;
    if (trials->by_replications) {
        trials->plan =
            plan_run(engine, trials->traits, group_of_all(trials->job->designs), lengths);
        trials->unit_ticks = trials->plan.ticks + 1;
        trials->warmup = trials->plan.warmup;
    }
    trials->is_open = true;
}

void trials_open(Trials *trials) {
    Lengths lengths = job_lengths(trials->job);
    lengths.replications = NAN;
    adopt(trials, engine_of_job(trials->job, trials->arena), lengths);
}

void trials_open_at_once(Trials *trials) {
    Job *job = trials->job;
    EngineRequest request = engine_request(job);
    request.backend = &REFERENCE_BACKEND;
    Lengths lengths = job_lengths(job);
    lengths.replications = 1;
    adopt(trials, trials->engine ? trials->engine : engine_open(job, trials->arena, request),
          lengths);
}

void trials_use_engine(Trials *trials, Engine *engine) {
    if (engine->event_rate > 0 && trials->engine->event_rate > 0)
        trials->unit_ticks *= engine->event_rate / trials->engine->event_rate;
    trials->engine = engine;
}

Group trials_stable(Trials *trials) {
    Group all = group_of_all(trials->job->designs);
    Arena *scratch = arena_child(trials->arena);
    bool may_prove = !trials->by_replications && !trials->unstable.count;
    const uint32_t *overloads = may_prove ? find_overloads(scratch, trials->traits, all) : NULL;
    for (uint32_t i = 0; overloads && i < all.count; i++)
        if (overloads[i]) PUSH(trials->arena, trials->unstable, {i, overloads[i] - 1});
    if (trials->unstable.count) {
        bool *is_aside = NEW(scratch, bool, all.count);
        uint32_t *members = NEW(trials->arena, uint32_t, all.count);
        size_t count = 0;
        EACH (unstable, trials->unstable) is_aside[unstable->design] = true;
        for (uint32_t i = 0; i < all.count; i++)
            if (!is_aside[i]) members[count++] = i;
        all = (Group){all.designs, members, count};
    }
    arena_free(scratch);
    return trials->hopefuls = all;
}

void trials_set_aside(Trials *trials, const Estimates *estimates) {
    /* Where no design leads, the nearest is run again even if it was set aside. */
    bool is_first_known = false;
    EACH (unstable, trials->unstable)
        is_first_known |= unstable->design == group_design(estimates->group, 0);
    for (size_t i = is_first_known; i < estimates->group.count; i++)
        if (estimates->unstable[i])
            PUSH(trials->arena, trials->unstable,
                 {(uint32_t)group_design(estimates->group, i), estimates->growing[i] - 1});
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

/* Effort is counted when a run ends, so that a resumed or shared run counts the same. */
static void count_effort(Trials *trials, double ticks, double runs) {
    trials->ticks += ticks;
    trials->runs += runs;
    trials->counted = trials->job->work;
}

double trials_usual_pilot(const Trials *trials) {
    return fmin(PILOT_TICKS, PILOT_OPERATIONS / trials->engine->event_cost) / trials->unit_ticks;
}

Warmups trials_pilot(Trials *trials, Group group, double longest, bool is_step) {
    Warmups found = (is_step ? find_warmups_once : find_warmups)(trials->arena, trials->engine,
                                                                 trials->traits, group, longest);
    count_effort(trials, found.ticks, 0);
    return found;
}

void trials_set_warmup(Trials *trials, double wanted, double needed) {
    double given = job_lengths(trials->job).warmup;
    bool is_as_given = !isnan(given) && isinf(model_cycle(trials->model));
    trials->warmup =
        is_as_given ? given : round_time_up(trials->model, isnan(given) ? wanted : given);
    trials->memory = needed / MEMORIES_IN_A_WARMUP;
}

void trials_settle(Trials *trials, Group group) {
    if (trials->by_replications) return;
    double wanted = job_lengths(trials->job).warmup, needed = wanted;
    Arena *scratch = arena_child(trials->arena);
    group =
        spread_sample(scratch, without_overloads(scratch, trials->traits, group), PILOT_DESIGNS);
    if (isnan(wanted) && group.count) {
        Warmups found = trials->pilot =
            trials_pilot(trials, group, trials_usual_pilot(trials), false);
        wanted = fmax(found.settled, found.fallback);
        needed = found.settled;
    }
    trials_set_warmup(trials, fmax(wanted, 0), fmax(needed, 0));
    arena_free(scratch);
}

static uint32_t take_replications(Trials *trials, double count, double ticks) {
    if (count > PILOT_REPLICATION - trials->replication || !(ticks < LIMIT_TICKS))
        fail(trials->arena, STDCLOCK_LIMIT,
             "%s: the choice needs a longer run than is possible; raise --delta",
             trials->model->name);
    trials->replication += (uint32_t)count;
    return trials->replication - (uint32_t)count;
}

/* Returns the number of replications. */
static double plan_long_run(const Trials *trials, double length, Plan *plan) {
    double count = 1, time = length;
    if (trials->traits && trials->traits->memory.fork) {
        time = fmax(CLASS_WARMUPS * trials->warmup, CLASS_TICKS / trials->unit_ticks);
        time = round_time_up(trials->model, time);
        count = fmax(CLASS_REPLICATIONS, BATCHES * ceil(length / time / BATCHES));
    }
    *plan = (Plan){time,
                   trials->warmup,
                   .ticks = time * trials->unit_ticks,
                   .traits = trials->traits,
                   .memory = trials->memory,
                   .pilot = trials->pilot};
    return count;
}

Estimates *trials_run_for(Trials *trials, Arena *arena, Group group, double length,
                          Purpose purpose) {
    Plan plan = trials->plan;
    double count = trials->by_replications ? length : plan_long_run(trials, length, &plan);
    double ticks =
        count * (trials->by_replications ? 1 : plan.time + plan.warmup) * trials->unit_ticks;
    plan.first_replication = take_replications(trials, count, ticks);
    plan.replications = (size_t)count;
    plan.is_unpaired = purpose == FOR_SCREENING && !trials->job->keeps_first_stages;
    plan.is_for_first_rank = purpose != FOR_ALL_RANKS;
    plan.confidence = trials->job->options->confidence;
    Estimates *estimates = estimate(arena, trials->engine, group, &plan, trials->compared);
    if (trials->model->open_ended) rule_out_infinite(trials->job, estimates);
    count_effort(trials, ticks * (double)group.count, count * (double)group.count);
    trials->plan = plan;
    trials->plan.is_for_first_rank = false;
    return estimates;
}

Estimates *trials_run(Trials *trials, Arena *arena, Group group, double length) {
    return trials_run_for(trials, arena, group, length, FOR_ALL_RANKS);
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
        observer_run(arena, observer, first + (uint32_t)done, some, trials->warmup, until);
        for (size_t i = 0; i < some * group.count; i++) {
            double value = out[(done + i / group.count) * stride + i % group.count] =
                trials->sign * observer->values[model->objective][i];
            if (!isfinite(value) ||
                is_overloaded(observer->paths, i / group.count, i % group.count))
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
    double ticks = (double)count * trials->unit_ticks * (trials->by_replications ? 1 : until);
    uint32_t first = take_replications(trials, (double)count, ticks);
    const double *horizons = model->horizon ? group_values(arena, group, 0, model->horizon) : NULL;
    engine_expect(trials->engine, group.count, (double)count, ticks / (double)count);
    limit_rows(trials->engine, ticks / (double)count);
    size_t most = trials->engine->job_bytes > 0 ? smaller(MOST_LANES, trials->engine->most_lanes)
                                                : MOST_LANES;
    for (size_t lane = 0, lanes; lane < group.count; lane += lanes) {
        Arena *scratch = arena_child(arena);
        uint32_t *members = NEW(scratch, uint32_t, smaller(MOST_LANES, group.count - lane));
        for (lanes = 0; lanes < most && lane + lanes < group.count &&
                        (!horizons || horizons[lane + lanes] == horizons[lane]);
             lanes++)
            members[lanes] = (uint32_t)group_design(group, lane + lanes);
        observe_alike(trials, scratch, (Group){group.designs, members, lanes}, first, count,
                      horizons ? horizons[lane] : until, values + lane, group.count);
        arena_free(scratch);
    }
    engine_expect(trials->engine, 0, 0, 0);
    count_effort(trials, ticks * (double)group.count, (double)(count * group.count));
    return values;
}

bool trials_try(Trials *trials, void (*work)(void *), void *data) {
    Job *job = trials->job;
    if (attempt(job->arena, work, data)) return true;
    const Failure *failure = arena_failure(job->arena);
    if (failure->status != STDCLOCK_INTERRUPTED) fail_again(job->arena);
    if (!trials->stopped) trials->stopped = job->stopping;
    if (job->stopped_unsaved) job_warn(job, "%s", failure->message);
    count_effort(trials, (job->work - trials->counted) * (double)team_size(job), 0);
    return false;
}

bool trials_attempt(Trials *trials, void (*work)(void *), void *data) {
    return !trials->stopped && trials_try(trials, work, data);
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
    for (size_t i = 0; i < estimates->group.count; i++)
        if (estimates->unstable[i]) violations[i] = 1e100;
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

void serialise_effort(Trials *trials, Archive *archive) {
    KEEP(archive, trials->replication), KEEP(archive, trials->ticks), KEEP(archive, trials->runs);
}

void serialise_trials(Trials *trials, Group *group, Arena *arena, Archive *archive) {
    Plan *plan = &trials->plan;
    KEEP(archive, trials->warmup), KEEP(archive, trials->delta);
    serialise_effort(trials, archive);
    plan->traits = trials->traits;
    KEEP(archive, plan->time), KEEP(archive, plan->warmup), KEEP(archive, plan->replications),
        KEEP(archive, plan->confidence), KEEP(archive, plan->ticks);
    archive_list(archive, arena, &group->members, &group->count, sizeof *group->members);
}
