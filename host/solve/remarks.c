/* What results say beyond their designs and measures. */
#include "solve/results.h"

#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

void results_as_table(Results *results, const Designs *designs, size_t rows) {
    Model *empty = NEW(results->arena, Model, 1);
    Estimates *none = NEW(results->arena, Estimates, 1);
    uint32_t *order = NEW(results->arena, uint32_t, rows);
    for (uint32_t row = 0; row < rows; row++) order[row] = row;

    results->model = empty;
    results->designs = designs;
    results->estimates = none;
    results->order = order;
    results->rows = rows;
    results->plan = (Plan){NAN, NAN, .confidence = NAN};
    results->explained = results->whole = true;
}

void results_add(Results *results, Extra extra) {
    PUSH(results->arena, results->extras, extra);
    if (extra.in_csv) PUSH(results->arena, results->columns, extra.name);
}

void results_note(Results *results, const char *pattern, ...) {
    char note[2048];
    va_list arguments;
    va_start(arguments, pattern);
    vsnprintf(note, sizeof note, pattern, arguments);
    va_end(arguments);
    PUSH(results->arena, results->notes, format(results->arena, "%s", note));
}

void results_number(Results *results, const char *name, double value) {
    PUSH(results->arena, results->facts,
         {name, isfinite(value) ? format(results->arena, "%.15g", value) : "null"});
}

void results_text(Results *results, const char *name, const char *value) {
    Text json = text_new(results->arena);
    append_json_string(&json, value);
    PUSH(results->arena, results->facts, {name, json.at});
}

const char *results_word(const Results *results, size_t measure, size_t position) {
    const MeasureEstimates *estimates = &results->estimates->measures[measure];
    double mean = estimates->mean[position];
    if (results->model->measures.at[measure].is_verdict)
        return isnan(mean) ? "undecided" : mean != 0 ? "true" : "false";
    return estimates->doubts && is_surely_infinite(estimates, position) ? "infinite" : NULL;
}

static void report_addendum(Results *results, const Engine *engine) {
    Addendum addendum = engine->addendum(engine, results->arena, results->estimates->group);
    results_add(results, (Extra){addendum.column, addendum.values, .digits = 3});
    results_text(results, addendum.fact, addendum.text);
    results_note(results, "%s", addendum.note);
}

void report_engine(Results *results, const Engine *engine) {
    const Backend *backend = engine->reported ? engine->reported : engine->backend;
    results->method = engine->method->name;
    results->title = engine->method->title;
    results->backend = engine->job->has_used_gpu ? OPENCL_BACKEND.name : backend->name;
    results->lanes = backend->interprets ? LANES_AUTO : backend->kernel->form;
    results->rolled = !backend->interprets && backend->kernel->rolled;
}

void report_labels(Results *results, const Job *job) {
    Group group = results->estimates->group;
    EACH (label, job->labels) {
        const char **texts = NEW(results->arena, const char *, group.count);
        for (size_t i = 0; i < group.count; i++) texts[i] = label->texts[group_design(group, i)];
        results_add(results,
                    (Extra){label->name, .texts = texts, .in_csv = true, .is_label = true});
    }
}

void report_stability(Results *results) {
    const Estimates *estimates = results->estimates;
    size_t count = estimates->group.count;
    EACH (extra, results->extras)
        if (!extra->is_label && !strcmp(extra->name, "status")) return;
    if (!memchr(estimates->unstable, true, count)) return;
    const char **status = NEW(results->arena, const char *, count);
    for (size_t i = 0; i < count; i++)
        status[i] = estimates->unstable[i] ? instability_of(estimates, i) : "";
    results_add(results, (Extra){"status", .texts = status});
}

void report_estimates(Results *results, Engine *engine, const Estimates *estimates, Plan plan) {
    results->designs = estimates->group.designs;
    report_engine(results, engine);
    results->plan = plan;
    results_rank(results, estimates);
    report_labels(results, engine->job);
    if (engine->addendum) report_addendum(results, engine);
    Estimates run = *estimates;
    run.group.count -= estimates->not_run;
    if (!run.group.count) return;
    advise(engine, &run, &plan, results->order[0] < run.group.count ? results->order[0] : 0);
    if (engine->model->limits.count && !results->within_limits)
        job_warn(engine->job, "no design meets the limits");
}
