/* `best`: the table of procedures, their options, and what they report. */
#include "model/walk.h"
#include "solve/select/trials.h"

#include <math.h>
#include <string.h>

static const Procedure *const PROCEDURES[] = {&ELIMINATION,
                                              &ORDINAL,
                                              &SCBA,
                                              &OCBA,
                                              &KIM_NELSON,
                                              &STOCHASTIC_COMPARISON,
                                              &GENERALISED_COMPARISON,
                                              &DESCENT,
                                              &SURROGATE};

double trials_knob(const Trials *trials, const char *name, double usual, double low, double high) {
    double value = usual;
    EACH (setting, trials->job->options->tuning) {
        if (strcmp(setting->name, name) != 0) continue;
        value = domain_value(&setting->values, 0);
        bool whole = usual == floor(usual) && low == floor(low);
        if (setting->values.count != 1 || value < low || value > high ||
            (whole && value != floor(value)))
            fail(trials->arena, STDCLOCK_BAD_OPTION, "--tune %s takes a %snumber from %g to %g",
                 name, whole ? "whole " : "", low, high);
    }
    return value;
}

void refuse_limits(const Trials *trials) {
    if (trials->model->limits.count)
        fail(trials->arena, STDCLOCK_BAD_OPTION,
             "--procedure %s cannot keep the limits of 'subject to'; the default procedure can",
             trials->job->options->procedure);
}

void trials_choose_delta(Trials *trials, double leader, double doubt, double typical) {
    if (!isnan(trials->delta)) return;
    trials->is_delta_of_leader = fabs(leader) > doubt && fabs(leader) > 1e-3 * typical;
    double size = trials->is_delta_of_leader ? fabs(leader) : typical > 0 ? typical : 1;
    double unit = pow(10, floor(log10(size)) - 3);
    trials->delta = tidy_decimal(round(size / 100 / unit) * unit);
}

void trials_note_delta(const Trials *trials) {
    if (!isnan(trials->job->options->delta)) return;
    results_note(trials->results, "No --delta was given, so it is %s, about 1%% of %s.",
                 show_number(trials->arena, trials->delta),
                 trials->is_delta_of_leader || !trials->traits
                     ? "the objective"
                     : "a usual design's objective, since the best is near 0");
}

const Procedure *procedure_for(const Job *job) {
    const Options *options = job->options;
    const Procedure *procedure = PROCEDURES[0];
    for (size_t i = 0; options->procedure && i < LENGTH(PROCEDURES); i++)
        if (!strcmp(PROCEDURES[i]->name, options->procedure)) procedure = PROCEDURES[i];
    EACH (setting, options->tuning)
        if (!strstr(procedure->knobs, format(job->arena, " %s ", setting->name)))
            fail(job->arena, STDCLOCK_BAD_OPTION, "--tune: the %s procedure has no '%s'; it has%s",
                 procedure->name, setting->name,
                 *procedure->knobs ? procedure->knobs : " nothing to tune");
    if (options->start && procedure->lists)
        fail(job->arena, STDCLOCK_BAD_OPTION,
             "--start applies to the procedures stc, gstc, descent and surrogate");
    return procedure;
}

static void check_objective(const Job *job, bool *compared) {
    const Model *model = job->model;
    if (!model->has_objective)
        fail(job->arena, STDCLOCK_BAD_MODEL,
             "%s: the model has no objective; add 'minimize' or 'maximize', or give --minimize "
             "NAME or --maximize NAME",
             model->name);
    compared[model->objective] = true;
    EACH (limit, model->limits) compared[limit->measure] = true;
    for (size_t m = 0; m < model->measures.count && !model_terminates(model); m++) {
        Exprs totals = leaves_of(job->arena, model->measures.at[m].value, OP_TOTAL);
        EACH (total, totals)
            if (compared[m] && model->totals.at[(*total)->index].kind == TOTAL_FINAL)
                fail(job->arena, STDCLOCK_BAD_MODEL,
                     "%s: '%s' reads final(), which no long run makes more certain; use average(), "
                     "or give the model a "
                     "horizon",
                     model->name, model->measures.at[m].name);
    }
}

static void run_procedure(void *data) {
    Trials *trials = data;
    const Procedure *procedure = procedure_for(trials->job);
    if (procedure->lists) trials_open(trials);
    procedure->run(trials);
}

void choose_best(Job *job, Results *results) {
    const Model *model = job->model;
    const Procedure *procedure = procedure_for(job);
    Arena *arena = arena_child(job->arena);
    Trials trials = {job,
                     arena,
                     results,
                     .model = model,
                     .sign = model->maximize ? 1 : -1,
                     .delta = job->options->delta,
                     .compared = NEW(arena, bool, model->measures.count)};
    check_objective(job, trials.compared);
    if (!procedure->takes_delta && !isnan(job->options->delta))
        job_warn(job, "--delta is ignored: the %s procedure gives no guarantee", procedure->name);
    if (!procedure->takes_budget && !isnan(job->options->budget))
        job_warn(job, "--budget is ignored: the %s procedure sets its own effort", procedure->name);
    if (!isnan(job->options->time_limit)) job->deadline = job->began + job->options->time_limit;
    if (!trials_try(&trials, run_procedure, &trials)) {
        if (!job->is_late) fail_again(arena);
        report_too_soon(&trials);
    }
    job->deadline = 0;
    report_stability(results);
    if (trials.stopped)
        job_warn(job, "%s before the procedure ended%s", trials.stopped,
                 results->estimates->not_run < results->rows ? "; this is the best so far" : "");
    results_note(results, "The effort was %.3g %s, in %s runs of a design.", trials.ticks,
                 trials.engine->method->effort, show_count(arena, trials.runs));
    results_text(results, "procedure", procedure->name);
    results_number(results, "effort", trials.ticks);
    results_number(results, "runs", trials.runs);
    PUSH(results->arena, results->facts, {"complete", trials.stopped ? "false" : "true"});
    PUSH(results->arena, results->facts, {"guaranteed", trials.is_guaranteed ? "true" : "false"});
    arena_free(arena);
}
