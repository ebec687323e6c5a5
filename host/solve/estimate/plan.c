/* Settles the length of a run. The defaults depend on the model and the designs, never on the
 * machine. */
#include <math.h>

#include "base/limits.h"
#include "solve/estimate/estimate.h"

/* By default a run takes about this many lane operations, which is a second or so. */
static const double DEFAULT_OPERATIONS = 3e11;
static const double FEWEST_TICKS = 1e5, USUAL_TICKS = 2e6, MOST_TICKS = 1e8,
                    RARE_TICKS_WANTED = 1000;
static const double FEWEST_REPLICATIONS = 100, MOST_REPLICATIONS = 1e4, TICKS_TO_START = 200,
                    FEWEST_LANES = 1000;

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
        job_warn(job, "--%s is raised from %s to %s, a whole number of the periods' cycles of %s",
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
    enum { PILOT_DESIGNS = 32, PILOT_PATHS = 8 };
    Arena *arena = arena_child(engine->job->arena);
    group = spread_sample(arena, group, PILOT_DESIGNS);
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
        job_warn(
            job,
            "--time and --warmup are ignored: the model ends by itself, so --reps sets the effort");
    Interval horizon = model->horizon ? designs_survey(group.designs, model->horizon)
                                      : between(INFINITY, INFINITY);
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

Plan plan_run(Engine *engine, Group group, Lengths given) {
    Job *job = engine->job;
    Plan plan = {.replications = isnan(given.replications) ? 0 : (size_t)given.replications,
                 .confidence = job->options->confidence};
    job_begin(job, "pilot run", 0);
    if (model_terminates(engine->model)) {
        plan_replications(engine, group, given, &plan);
        return plan;
    }
    plan.replications = larger(plan.replications, 1);
    plan.time = whole_cycles(job, "time", given.time,
                             isnan(given.time) ? default_time(engine, group, given.replications)
                                               : given.time);
    check_length(engine, plan.time + fmax(given.warmup, 0));
    plan.warmup =
        whole_cycles(job, "warmup", given.warmup,
                     isnan(given.warmup) ? choose_warmup(engine, group, plan.time) : given.warmup);
    if (!(plan.warmup + plan.time / (8 * BATCHES) > plan.warmup))
        fail(job->arena, STDCLOCK_BAD_OPTION,
             "--time %g is too short to tell from the end of a warm-up of %g", plan.time,
             plan.warmup);
    plan.ticks = plan.time * engine->event_rate;
    return plan;
}
