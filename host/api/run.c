/* `run` and `exact`: every design, and every part of the model. */
#include "api/study.h"
#include "run/checkpoint.h"
#include "solve/estimate/open_ended.h"
#include "solve/estimate/precision.h"
#include "solve/exact/complements.h"
#include "solve/exact/exact.h"
#include "solve/exact/second_opinion.h"
#include "solve/exact/traps.h"
#include "solve/properties.h"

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

/* The cap counts from a lower time bound. */
static void set_cap(Model *part, double cap) {
    part->horizon =
        constant(part->graph, cap + (part->periods.count ? part->periods.at[0].lengths[0] : 0));
}

/* Of the part that the job has entered. */
static void choose_cap(Job *job, Model *part) {
    if (!job->designs)
        fail(job->arena, STDCLOCK_BAD_OPTION,
             "a search needs --cap for a property without a time bound");
    Arena *scratch = arena_child(job->arena);
    double rate =
        measure_event_rates(job, scratch, analysis_new(scratch, job->designs), job->designs->count)
            .all;
    arena_free(scratch);
    double events = fmax(LEAST_CAP, fmin(USUAL_CAP, CAP_IN_ALL / job_lengths(job).replications));
    double cap = round_figure(events / (rate > 0 ? rate : 1));
    set_cap(part, cap);
    /* A checkpoint counts on the usual cap. */
    if (job->checkpoint || job->designs->open) return;
    double settled = time_to_settle(job);
    if (2 * settled < cap) set_cap(part, round_figure(2 * settled));
}

static void enter_part(Job *job, const Model *whole, size_t number, bool simulates) {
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
    if (!simulates) total_complements(job->arena, part);
    if (!simulates || !part->open_ended) return;
    if (isnan(job->options->cap)) choose_cap(job, part);
    else set_cap(part, job->options->cap);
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

/* A time bound of 0 is run as an instant, in which nothing happens, so its values are certain. */
static void settle_instants(Job *job, Estimates *estimates) {
    const Model *model = job->model;
    if (!model->is_part || !model->horizon) return;
    Arena *scratch = arena_child(job->arena);
    const double *horizons = group_values(scratch, estimates->group, 0, model->horizon);
    for (size_t m = 0; m < model->measures.count; m++)
        for (size_t i = 0; i < estimates->group.count; i++) {
            MeasureEstimates *measure = &estimates->measures[m];
            if (horizons[i] > INSTANT_HORIZON || isnan(measure->mean[i])) continue;
            if (fabs(measure->mean[i]) < sqrt(INSTANT_HORIZON)) measure->mean[i] = 0;
            measure->half_width[i] = 0;
            measure->doubts[i] = 0;
        }
    arena_free(scratch);
}

/* The first design of a part that runs for more than an instant, or their number if none does. */
static size_t first_lasting(Job *job) {
    size_t count = job->designs->count, design = 0;
    if (!job->model->horizon) return 0;
    Arena *scratch = arena_child(job->arena);
    Group all = group_of_all(job->designs);
    const double *horizons = group_values(scratch, all, 0, job->model->horizon);
    while (design < count && horizons[design] <= INSTANT_HORIZON) design++;
    arena_free(scratch);
    return design;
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
    settle_instants(job, finished.estimates);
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

/* Marks the designs of a part whose intervals a warning has put in doubt, so that no bound is
 * settled by them. */
static void mark_suspect(const Estimates *estimates, const Plan *plan, bool is_refuted,
                         bool *suspect) {
    for (size_t i = 0; i < estimates->group.count; i++) {
        bool may_end_otherwise = estimates->stuck[i] && plan->replications < BATCHES;
        suspect[i] = is_refuted || plan->too_slow || estimates->growing[i] || may_end_otherwise;
    }
}

/* What a slot keeps beside the estimates of a simulated part. */
typedef struct {
    bool *suspect;
    const double *cut_off;
} Caveats;

/* With several parts, the results name the first one's method, and the lengths of the first of each
 * kind. Returns NULL on a rank that has done its share, and has nothing to report. `caveats` are
 * given for a part, and only then. */
static Estimates *simulate(Job *job, Results *results, Caveats *caveats, bool refines) {
    bool is_part = caveats;
    Arena *scratch = arena_child(job->arena);
    Engine *engine = engine_of_job(job, scratch);
    Plan plan =
        plan_run(engine, traits_of(scratch, engine), group_of_all(job->designs), job_lengths(job));
    bool capped = is_part && job->model->open_ended, first = !results->method;
    plan.is_for_first_rank = !is_part && isnan(job->options->precision);
    Estimates *estimates = run_once(job->arena, engine, group_of_all(job->designs), &plan);
    if (plan.is_for_first_rank && team_rank(job) > 0) {
        arena_free(scratch);
        return NULL;
    }
    if (!isnan(job->options->precision) && refines) refine(engine, results, estimates, &plan);
    if (capped) caveats->cut_off = shares_cut_off(job, job->arena, estimates);
    hide_own_measures(job);
    size_t lasting = is_part ? first_lasting(job) : 0;
    bool is_instant = is_part && lasting == job->designs->count;
    if (is_part) {
        describe_part(job, results, engine, &plan, capped);
        if (!is_instant) advise(engine, estimates, &plan, lasting);
        if (capped) allow_for_cap(job, estimates, caveats->cut_off);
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
    bool is_refuted =
        !capped && !is_instant &&
        !check_against_exact(engine, estimates, is_part ? lasting : results->order[0], &plan);
    if (is_part) mark_suspect(estimates, &plan, is_refuted, caveats->suspect);
    arena_free(scratch);
    return estimates;
}

static void report_whole(Job *job, Results *results, Estimates *estimates) {
    results->designs = job->designs;
    results->explained = true;
    results_rank(results, estimates);
    report_labels(results, job);
}

static bool is_part_needed(const Properties *properties, const Model *part) {
    for (size_t m = 0; m < model_shown_measures(part); m++)
        if (properties->is_needed[part->measures.at[m].number]) return true;
    return false;
}

/* Estimates the part that the job has entered. */
static void estimate_part(Job *job, Results *results, const Properties *properties, bool refines) {
    bool is_open = job->model->open_ended;
    Caveats caveats = {NEW(job->arena, bool, job->designs->count)};
    Estimates *estimates = NULL;
    if (properties->states) {
        estimates = solve_exactly(job, job->arena, properties->states, 0);
        settle_instants(job, estimates);
        if (is_open) rule_out_infinite(job, estimates);
    } else if (is_open && !job->checkpoint) {
        /* A checkpoint has a step for every part. */
        estimates = all_infinite(job);
    }
    if (!estimates) estimates = simulate(job, results, &caveats, refines);
    hide_own_measures(job);
    for (size_t m = 0; m < job->model->measures.count; m++)
        properties->slots[job->model->measures.at[m].number] =
            (Slot){estimates->measures[m], estimates->batches, estimates->unstable,
                   caveats.suspect,        caveats.cut_off,    !properties->states};
}

/* Without `states`, it simulates. */
static Estimates *estimate_properties(Job *job, Results *results, double *states) {
    const Job whole = *job;
    Properties properties = properties_plan(job, states);
    bool has_own_part =
        whole.model->has_objective && is_given_by_part(&properties, whole.model->objective);
    for (size_t p = 0; p < whole.model->parts.count; p++) {
        if (!is_part_needed(&properties, whole.model->parts.at[p])) continue;
        enter_part(job, whole.model, p, !states);
        estimate_part(job, results, &properties, !has_own_part || job->model->has_objective);
        job->model = whole.model;
        job->designs = whole.designs;
    }
    return properties_conclude(&properties, results);
}

/* Of a run in which no property needed a simulation. */
static void report_no_method(Results *results) {
    results->method = "none";
    results->title = "reading the model";
    results->backend = "cpu";
    results->plan = (Plan){NAN, NAN, .confidence = NAN};
    results_note(results, "No property needed a simulation.");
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
    if (!job->model->queries) {
        if (!simulate(job, results, NULL, true)) return;
        doubt_limits(job, results);
    } else {
        report_whole(job, results, estimate_properties(job, results, NULL));
        if (!results->method) report_no_method(results);
        else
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
    Estimates *estimates = job->model->queries ? estimate_properties(job, results, states)
                                               : solve_exactly(job, job->arena, states, 0);
    results->method = "exact";
    results->is_exact = true;
    results->title = "solving the Markov chain";
    results->backend = "cpu";
    results->plan = (Plan){job->options->time, NAN, .confidence = NAN};
    report_whole(job, results, estimates);
    for (size_t d = 0; d < count; d++) most = fmax(most, states[d]);
    results_add(results, (Extra){"states", states, .digits = 1});
    report_stability(results);
    if (most > 0)
        results_note(results, "The largest chain has %s state%s.", show_count(job->arena, most),
                     most == 1 ? "" : "s");
    if (job->model->limits.count && results->within_limits)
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
