/* The steps from a model's text to its designs, and `run`. */
#include <math.h>
#include <string.h>

#include "language/builder.h"
#include "space/space.h"
#include "study/study.h"

Job *job_new(const Study *study, Arena *arena) {
    if (!study->source) fail(arena, STDCLOCK_BAD_OPTION, "no model is loaded");
    /* Results outlive the study, so they get their own copy of all that they point to. */
    const Source *source = source_from_bytes(arena, study->source->name, study->source->text, study->source->length);
    Settings settings = {0};
    EACH (setting, study->options.settings) settings_parse(arena, setting->text, &settings);
    const Model *model = build_model(arena, source, parse_model(arena, source), &settings);
    Job *job = NEW(arena, Job, 1);
    *job = (Job){arena,
                 &study->options,
                 .model = model,
                 .progress = study->progress,
                 .progress_data = study->progress_data,
                 .doing = "starting"};
    EACH (warning, model->warnings) PUSH(arena, job->warnings, *warning);
    if (!model->measures.count)
        fail_at(arena, (Place){source, source->length - (source->length && source->text[source->length - 1] == '\n')},
                "the model has no 'measure', so there is nothing to report");
    return job;
}

void choose_designs(Job *job) {
    Arena *scratch = arena_child(job->arena);
    Space *space = space_new(scratch, job->model);
    double sample = job->options->sample;
    job->designs = isnan(sample) ? space_list(job->arena, space)
                                 : space_sample(job->arena, space, (size_t)sample, job->options->seed);
    if ((double)job->designs->count < sample)
        job_warn(job, "--sample asks for more than the %s designs that there are, so all are run",
                 show_count(scratch, (double)job->designs->count));
    designs_check(scratch, job->designs);
    arena_free(scratch);
}

void run_all(Job *job, Results *results) {
    choose_designs(job);
    Arena *scratch = arena_child(job->arena);
    Group all = group_of_all(job->designs);
    Engine *engine = engine_open(job, scratch, job->designs);
    Plan plan = plan_run(engine, all);
    job->doing = "simulating";
    report_estimates(results, engine, estimate(job->arena, engine, all, &plan, NULL), plan);
    arena_free(scratch);
}
