/* Settles the length of a run. The defaults depend on the model and the designs, never on the
 * machine. */
#include <math.h>

#include "base/limits.h"
#include "solve/estimate/estimate.h"
#include "solve/estimate/growth.h"
#include "solve/estimate/warmup.h"

/* By default a run takes about this many lane operations, which is a second or so. */
static const double DEFAULT_OPERATIONS = 3e11;
static const double FEWEST_TICKS = 1e5, USUAL_TICKS = 2e6, MOST_TICKS = 1e8,
                    RARE_TICKS_WANTED = 1000;
static const double FEWEST_REPLICATIONS = 100, MOST_REPLICATIONS = 1e4, FEWEST_LANES = 1000;
/* Of a model that may settle in several ways: with the default time, and with a given one. */
static const double CLASS_REPLICATIONS = 200, FEWER_CLASS_REPLICATIONS = 64;
/* A run shorter than so many memories has too few independent parts for an interval. */
static const double MEMORIES_IN_A_RUN = 32;
/* The host's work for each tick of the Standard Clock. */
static const double STREAM_OPERATIONS = 1500;

double tick_operations(const Engine *engine, size_t designs) {
    double of_all = (double)engine->designs->count * engine->event_cost;
    double of_lanes = engine->lone_cost > 0 ? fmin((double)designs * engine->lone_cost, of_all)
                                            : (double)designs * engine->event_cost;
    return of_lanes + engine->stream_cost +
           (engine->method->sharing == SHARES_TICKS ? STREAM_OPERATIONS : 0);
}

size_t lanes_paid_for(const Engine *engine, size_t designs, size_t opened_for) {
    bool on_ticks = engine->method->sharing == SHARES_TICKS;
    return larger(designs, on_ticks ? smaller(KERNEL_LANES, opened_for) : 1);
}

bool grows_by_replications(const Engine *engine, const Plan *plan) {
    return model_terminates(engine->model) || engine->log_length > 0 ||
           (plan->traits && plan->traits->memory.fork);
}

double round_figure(double value) {
    double unit = pow(10, floor(log10(value))), leading = value / unit;
    return tidy_decimal(unit * (leading < 1.42 ? 1 : leading < 3.2 ? 2 : leading < 7.1 ? 5 : 10));
}

static double affordable_ticks(const Engine *engine, Group group) {
    return DEFAULT_OPERATIONS /
           (fmax((double)group.count, FEWEST_LANES / fmax(engine->event_cost / 100, 1)) *
            engine->event_cost);
}

static double default_time(const Engine *engine, Group group, double replications) {
    if (engine->log_length > 0) return engine->log_length;
    if (engine->event_rate == 0) return 1;
    double wanted = fmax(USUAL_TICKS, fmin(MOST_TICKS, RARE_TICKS_WANTED * engine->event_rate /
                                                           engine->rarest_rate));
    /* Replications share the effort, down to a length at which each is still a long run. */
    double ticks =
        fmax(FEWEST_TICKS, fmin(wanted, affordable_ticks(engine, group))) / fmax(replications, 1);
    double time = round_figure(fmax(ticks, FEWEST_TICKS / 10) / engine->event_rate);
    return isfinite(model_cycle(engine->model))
               ? fmax(time, BATCHES / 2.0 * model_cycle(engine->model))
               : time;
}

static double whole_cycles(Job *job, const char *option, double given, double time) {
    double cycle = model_cycle(job->model);
    if (isinf(cycle)) return time;
    double rounded = tidy_decimal(ceil(time / cycle * (1 - 1e-12)) * cycle);
    if (fabs(rounded - given) > 1e-9 * given)
        job_warn(job, "%s is raised from %s to %s, a whole number of the periods' cycles of %s",
                 option, show_number(job->arena, given), show_number(job->arena, rounded),
                 show_number(job->arena, cycle));
    return rounded;
}

static void check_length(const Engine *engine, double time) {
    const Model *model = engine->model;
    double ticks = time * (engine->event_rate + (double)model->slices.count / model_cycle(model));
    if (!(ticks <= LIMIT_TICKS))
        fail(engine->job->arena, STDCLOCK_LIMIT,
             "%s: a time of %g is %.2g events for each design, over the limit of %g", model->name,
             time, ticks, LIMIT_TICKS);
}

/* The mean time until the last of a few designs stops. */
static double pilot_duration(Engine *engine, Group group, double horizon) {
    enum { SAMPLED_DESIGNS = 32, PILOT_PATHS = 8 };
    Arena *arena = arena_child(engine->job->arena);
    group = spread_sample(arena, group, SAMPLED_DESIGNS);
    Paths *paths = engine->open(engine, arena, group, 1);
    double **totals = new_totals(arena, engine, group.count, 1), sum = 0;
    for (uint32_t path = 0; path < PILOT_PATHS; path++) {
        paths_restart(paths, PILOT_REPLICATION + path, 1);
        clear_totals(engine, totals, group.count, 1);
        paths_advance(paths, horizon, totals);
        double longest = 0;
        for (size_t lane = 0; lane < (engine->shared[0] ? 1 : group.count); lane++)
            longest = fmax(longest, totals[0][lane]);
        sum += longest;
    }
    arena_free(arena);
    return sum / PILOT_PATHS;
}

static void plan_replications(Engine *engine, Group group, Lengths given, Plan *plan) {
    Job *job = engine->job;
    const Model *model = engine->model;
    if (!isnan(given.time) || !isnan(given.warmup))
        job_warn(job,
                 "--time and --warmup are ignored: the model ends by itself, so --reps sets the "
                 "effort%s",
                 isnan(given.warmup) ? ""
                                     : ", and the line 'warmup T' in the model gives it a warm-up");
    Interval horizon = model->horizon ? designs_survey(group.designs, model->horizon)
                                      : between(INFINITY, INFINITY);
    plan->warmup = model->warmup;
    plan->time = horizon.low == horizon.high && model->horizon ? horizon.high : NAN;
    if (!model->stop) check_length(engine, horizon.high);
    bool pilot = model->stop && !plan->replications && !engine->deterministic;
    plan->ticks = engine->event_rate * (pilot ? pilot_duration(engine, group, horizon.high)
                                        : model->horizon ? horizon.high
                                                         : 0);
    if (plan->replications) return;
    double affordable = affordable_ticks(engine, group) / (plan->ticks + TICKS_TO_START);
    double fewest =
        plan->ticks > 10 * FEWEST_TICKS ? FEWEST_REPLICATIONS / 10 : FEWEST_REPLICATIONS;
    plan->replications =
        engine->deterministic
            ? 1
            : (size_t)round_figure(fmax(fewest, fmin(MOST_REPLICATIONS, affordable)));
}

/* Replications shrink the error and leave the bias of the start, so more of them need a longer
 * warm-up. It stops at what is affordable. */
static double warmup_for(const Engine *engine, Group group, const Plan *plan, Warmups found) {
    double replications = (double)plan->replications;
    double wanted = fmax(found.settled, 2 * found.fallback) * (1 + log(replications) / 4);
    double affordable = DEFAULT_OPERATIONS / tick_operations(engine, group.count) /
                        (engine->event_rate * replications);
    return round_time_up(engine->model, fmin(wanted, fmax(BATCHES * plan->time, affordable)));
}

/* Whether what is left of the start after the warm-up is over half of the standard error. */
static bool is_biased(const Plan *plan, double memory) {
    double share = fmin(1, memory / plan->time);
    return exp(-plan->warmup / memory) * share > sqrt(share / (double)plan->replications) / 2;
}

static void note_slow_designs(Plan *plan, Warmups found) {
    for (size_t i = 0; i < found.sample.count; i++) {
        double memory = found.warmups[i] / MEMORIES_IN_A_WARMUP;
        if (memory == 0) continue;
        bool is_short = plan->replications < BATCHES &&
                        plan->time * (double)plan->replications < MEMORIES_IN_A_RUN * memory;
        if (!is_short && !is_biased(plan, memory)) continue;
        if (plan->too_slow++) continue;
        plan->slow_design = group_design(found.sample, i);
        plan->is_warmup_short = !is_short;
    }
}

/* Every replication pays for the warm-up, so with several it is worth more to get it right. */
static double longest_pilot(const Engine *engine, Group sample, const Plan *plan) {
    double observed = plan->time * (double)plan->replications;
    double affordable =
        DEFAULT_OPERATIONS / tick_operations(engine, sample.count) / engine->event_rate;
    return fmax(2 * observed, plan->replications > 1 ? fmin(16 * observed, affordable) : 0);
}

static void plan_warmup(Engine *engine, Group group, double given, Plan *plan) {
    Job *job = engine->job;
    const char *option = isnan(job->options->warmup) ? "the warm-up" : "--warmup";
    if (!isnan(given)) plan->warmup = whole_cycles(job, option, given, given);
    /* In one long run the batches show a warm-up that was too short, and the lengths that the user
     * chose hint at the memory. */
    bool is_checked = plan->traits && (plan->replications > 1 || !isnan(job->options->precision));
    if (!isnan(given) && !is_checked) {
        plan->memory = fmin(plan->time / BATCHES,
                            fmax(plan->warmup / MEMORIES_IN_A_WARMUP, plan->time / 1000));
        return;
    }
    Arena *scratch = arena_child(job->arena);
    Group stable =
        spread_sample(scratch, without_overloads(scratch, plan->traits, group), PILOT_DESIGNS);
    if (!plan->traits) {
        Warmups found = find_warmups(scratch, engine, NULL, stable, plan->time);
        plan->warmup = round_time_up(engine->model, fmax(found.settled, found.fallback));
        plan->warmup = whole_cycles(job, option, given, plan->warmup);
    } else if (stable.count) {
        Warmups found = find_warmups_once(job->arena, engine, plan->traits, stable,
                                          longest_pilot(engine, stable, plan));
        plan->pilot = found;
        if (isnan(given)) plan->warmup = warmup_for(engine, group, plan, found);
        plan->memory = found.settled / MEMORIES_IN_A_WARMUP;
        note_slow_designs(plan, found);
    }
    arena_free(scratch);
}

Plan plan_run(Engine *engine, const Traits *traits, Group group, Lengths given) {
    Job *job = engine->job;
    bool has_classes = traits && traits->memory.fork;
    /* A part of a model that is judged in the long run takes --reps only if it needs them. */
    if (has_classes && isnan(given.replications)) given.replications = job->options->replications;
    if (has_classes && isnan(given.replications))
        given.replications = isnan(given.time) ? CLASS_REPLICATIONS : FEWER_CLASS_REPLICATIONS;
    Plan plan = {.replications = isnan(given.replications) ? 0 : (size_t)given.replications,
                 .confidence = job->options->confidence,
                 .traits = traits};
    job_begin(job, "pilot run", 0);
    if (model_terminates(engine->model)) {
        plan_replications(engine, group, given, &plan);
        return plan;
    }
    plan.replications = larger(plan.replications, 1);
    plan.time = whole_cycles(job, "--time", given.time,
                             isnan(given.time) ? default_time(engine, group, given.replications)
                                               : given.time);
    check_length(engine, plan.time + fmax(given.warmup, 0));
    plan_warmup(engine, group, given.warmup, &plan);
    if (!(plan.warmup + plan.time / (8 * BATCHES) > plan.warmup))
        fail(job->arena, STDCLOCK_BAD_OPTION,
             "--time %g is too short to tell from the end of a warm-up of %g", plan.time,
             plan.warmup);
    plan.ticks = plan.time * engine->event_rate;
    return plan;
}
