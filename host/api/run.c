/* `run` and `exact`: every design, and every part of the model. */
#include "api/study.h"
#include "run/checkpoint.h"
#include "solve/estimate/open_ended.h"
#include "solve/estimate/precision.h"
#include "solve/exact/exact.h"
#include "solve/exact/second_opinion.h"

#include <math.h>
#include <string.h>

/* An open-ended replication is cut off after about so many events, and fewer if there are many
 * replications. */
static const double USUAL_CAP = 1e6, LEAST_CAP = 1e5, CAP_IN_ALL = 2e9;

static const char *measure_names(Job *job) {
    Text names = text_new(job->arena);
    for (size_t m = 0; m < model_shown_measures(job->model); m++)
        text_print(&names, "%s%.60s", m ? ", " : "", job->model->measures.at[m].name);
    return names.at;
}

static void enter_part(Job *job, const Model *whole, size_t number, bool capped) {
    Model *part = NEW(job->arena, Model, 1);
    *part = *whole->parts.at[number];
    for (size_t m = 0; whole->has_objective && m < model_shown_measures(part); m++)
        if (part->measures.at[m].number == whole->objective)
            part->has_objective = true, part->maximize = whole->maximize, part->objective = m;
    job->model = part;
    if (job->designs) {
        Designs *designs = NEW(job->arena, Designs, 1);
        *designs = *job->designs;
        designs->model = part;
        job->designs = designs;
    }
    if (!capped || !part->open_ended) return;
    double cap = job->options->cap;
    if (isnan(cap)) {
        if (!job->designs)
            fail(job->arena, STDCLOCK_BAD_OPTION,
                 "a search needs --cap for a property without a time bound");
        Arena *scratch = arena_child(job->arena);
        double rate = measure_event_rates(job, scratch, analysis_new(scratch, job->designs),
                                          job->designs->count)
                          .all;
        arena_free(scratch);
        cap = round_figure(
            fmax(LEAST_CAP, fmin(USUAL_CAP, CAP_IN_ALL / job_lengths(job).replications)) /
            (rate > 0 ? rate : 1));
    }
    part->horizon =
        constant(part->graph, cap + (part->periods.count ? part->periods.at[0].lengths[0] : 0));
}

static size_t part_of_objective(const Model *whole) {
    for (size_t p = 0; whole->has_objective && p < whole->parts.count; p++)
        for (size_t m = 0; m < model_shown_measures(whole->parts.at[p]); m++)
            if (whole->parts.at[p]->measures.at[m].number == whole->objective) return p;
    return 0;
}

void hide_own_measures(Job *job) {
    Model *part = (Model *)job->model;
    part->measures.count = model_shown_measures(part);
    part->open_ended = false;
}

static void describe_part(Job *job, Results *results, const Engine *engine, const Plan *plan,
                          bool capped) {
    Arena *arena = job->arena;
    const char *length =
        !model_terminates(job->model)
            ? format(arena, "time %s after a warm-up of %s", show_number(arena, plan->time),
                     show_number(arena, plan->warmup))
            : format(arena, "%s replications%s", show_count(arena, (double)plan->replications),
                     isnan(plan->time) || plan->time < 1e-100
                         ? ""
                         : format(arena,
                                  capped ? " until decided, or a cap of time %s" : " up to time %s",
                                  show_number(arena, plan->time)));
    results_note(results, "%s: %s, by %s.", measure_names(job), length, engine->method->name);
}

typedef struct {
    Engine *engine;
    Arena *arena;
    Group group;
    Estimates *estimates;
} Finished;

static void serialise_finished(void *data, Archive *archive) {
    Finished *finished = data;
    const Model *model = finished->engine->job->model;
    if (archive->loading)
        finished->estimates = estimates_new(finished->arena, model, finished->group);
    serialise_estimates(finished->engine, finished->estimates, NULL, finished->group.count,
                        archive);
}

static Estimates *run_once(Arena *arena, Engine *engine, Group group, const Plan *plan) {
    Job *job = engine->job;
    Finished finished = {engine, arena, group};
    job->doing = "simulating";
    if (!checkpoint_recall(job, serialise_finished, &finished)) {
        finished.estimates = estimate(arena, engine, group, plan, NULL);
        if (!plan->is_for_first_rank || team_rank(job) == 0)
            checkpoint_remember(job, serialise_finished, &finished);
    }
    if (job->model->open_ended) rule_out_infinite(job, finished.estimates);
    return finished.estimates;
}

/* Replaces estimates by those of longer runs, for as long as --precision asks for them. */
static void refine(Engine *engine, Results *results, Estimates *all, Plan *plan) {
    Arena *arena = NULL;
    const Estimates *last = all;
    Group group;
    Precision precision;
    while ((precision = refine_plan(engine, last, plan, &group)) == PRECISION_NEEDS_MORE) {
        arena_free(arena);
        arena = arena_child(engine->job->arena);
        last = run_once(arena, engine, group, plan);
        estimates_put(all, group.members, last);
        results->is_uneven |= group.count < all->group.count;
    }
    arena_free(arena);
    results->is_imprecise |= precision == PRECISION_OUT_OF_REACH;
}

/* With several parts, the results name the first one's method, and the lengths of the first of each
 * kind. Returns NULL on a rank that has done its share, and has nothing to report. */
static Estimates *simulate(Job *job, Results *results, bool is_part) {
    Arena *scratch = arena_child(job->arena);
    Engine *engine = engine_of_job(job, scratch);
    Plan plan =
        plan_run(engine, traits_of(scratch, engine), group_of_all(job->designs), job_lengths(job));
    bool capped = job->model->open_ended, first = !results->method;
    plan.is_for_first_rank = !is_part && !capped && isnan(job->options->precision);
    Estimates *estimates = run_once(job->arena, engine, group_of_all(job->designs), &plan);
    if (plan.is_for_first_rank && team_rank(job) > 0) {
        arena_free(scratch);
        return NULL;
    }
    if (!isnan(job->options->precision) &&
        job->model->has_objective == results->model->has_objective)
        refine(engine, results, estimates, &plan);
    if (capped) warn_of_cap(job, estimates);
    hide_own_measures(job);
    if (is_part) {
        describe_part(job, results, engine, &plan, capped);
        advise(engine, estimates, &plan, 0);
        if (first) {
            report_engine(results, engine);
            results->plan = plan;
        }
        if (!model_terminates(job->model))
            results->plan.time = plan.time, results->plan.warmup = plan.warmup;
        else if (results->plan.replications == 1) results->plan.replications = plan.replications;
    } else {
        report_estimates(results, engine, estimates, plan);
    }
    if (!capped) check_against_exact(engine, estimates, is_part ? 0 : results->order[0], &plan);
    arena_free(scratch);
    return estimates;
}

static void report_whole(Job *job, Results *results, Estimates *estimates) {
    results->designs = job->designs;
    results->explained = true;
    results_rank(results, estimates);
    report_labels(results, job);
}

/* Without `states`, it simulates. */
static Estimates *estimate_parts(Job *job, Results *results, double *states) {
    const Job whole = *job;
    Estimates *all = estimates_new(job->arena, job->model, group_of_all(job->designs));
    for (size_t p = 0; p < whole.model->parts.count; p++) {
        enter_part(job, whole.model, p, !states);
        Estimates *estimates =
            states ? solve_exactly(job, job->arena, states, 0) : simulate(job, results, true);
        if (job->model->open_ended) rule_out_infinite(job, estimates);
        hide_own_measures(job);
        for (size_t i = 0; i < job->designs->count; i++) all->unstable[i] |= estimates->unstable[i];
        for (size_t m = 0; m < job->model->measures.count; m++)
            all->measures[job->model->measures.at[m].number] = estimates->measures[m];
        job->model = whole.model;
        job->designs = whole.designs;
    }
    return all;
}

static void doubt_limits(Job *job, const Results *results) {
    size_t first = results->order[0];
    EACH (limit, job->model->limits) {
        const MeasureEstimates *measure = &results->estimates->measures[limit->measure];
        double bound = *group_values(
            job->arena, (Group){job->designs, &(uint32_t){(uint32_t)first}, 1}, 0, limit->bound);
        if (results->within_limits &&
            fabs(measure->mean[first] - bound) < measure->half_width[first])
            job_warn(job,
                     "the first design may break the limit on '%s', which is inside its interval; "
                     "'stdclock best' "
                     "settles that",
                     job->model->measures.at[limit->measure].name);
    }
}

static void report_precision(Job *job, Results *results) {
    const Model *model = job->model;
    if (isnan(job->options->precision)) return;
    PUSH(results->arena, results->facts, {"precise", results->is_imprecise ? "false" : "true"});
    if (results->is_uneven)
        results_note(results, "Designs that were precise sooner had shorter runs.");
    if (results->is_imprecise) return;
    results_note(results, "It ran until %s within %s%% of its value.",
                 model->has_objective ? format(job->arena, "each interval of '%s' was",
                                               model->measures.at[model->objective].name)
                                      : "every interval was",
                 show_number(job->arena, tidy_decimal(100 * job->options->precision)));
}

void run_all(Job *job, Results *results) {
    choose_designs(job);
    if (!job->model->parts.count) {
        if (!simulate(job, results, false)) return;
        doubt_limits(job, results);
    } else {
        report_whole(job, results, estimate_parts(job, results, NULL));
        results_note(results, "The intervals have %s%% confidence.",
                     show_number(job->arena, 100 * job->options->confidence));
    }
    report_stability(results);
    report_precision(job, results);
}

void solve_all(Job *job, Results *results) {
    choose_designs(job);
    size_t count = job->designs->count;
    double *states = NEW(job->arena, double, count), most = 0;
    Estimates *estimates = job->model->parts.count ? estimate_parts(job, results, states)
                                                   : solve_exactly(job, job->arena, states, 0);
    results->method = "exact";
    results->is_exact = true;
    results->title = "solving the Markov chain";
    results->backend = "cpu";
    results->plan = (Plan){job->options->time, NAN, .confidence = NAN};
    report_whole(job, results, estimates);
    for (size_t d = 0; d < count; d++) most = fmax(most, states[d]);
    results_add(results, (Extra){"states", states, .digits = 1});
    results_note(results, "The largest chain has %s state%s.", show_count(job->arena, most),
                 most == 1 ? "" : "s");
    if (job->model->limits.count)
        results_note(results, "%s designs meet the limits, and come first.",
                     show_count(job->arena, (double)results->within_limits));
    if (job->model->limits.count && !results->within_limits)
        job_warn(job, "no design meets the limits");
}

void keep_one_part(Job *job, Results *results, bool lists) {
    if (lists) choose_designs(job);
    if (!job->model->parts.count) return;
    enter_part(job, job->model, part_of_objective(job->model), true);
    const Model *part = job->model;
    if (part->open_ended)
        results_note(results,
                     "Replications that were undecided at time %s count only what happened before.",
                     show_number(job->arena, part->horizon->value));
    results->model = part;
}
