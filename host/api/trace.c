/* `--trace`: runs one path again in the interpreter, and writes what happens in it. On a calendar
 * that is the very path of the run, since it has the same epochs and stops. */
#include "api/study.h"

#include "base/destination.h"
#include "output/trace.h"

#include <math.h>
#include <string.h>

/* Of a long run whose length the user left open. A spreadsheet holds little more. */
enum { USUAL_ROWS = 1000000 };

typedef struct {
    Job job;
    const Designs *designs;
    Itinerary itinerary;
    Destination file;
    TraceWriter *writer;
} Tracing;

static const char *cannot_write(Arena *arena, const Destination *file) {
    return format(arena, "cannot write %s: %s", file->path, strerror(file->error));
}

static void protect(const Job *job, const char *input) {
    if (is_same_file(job->options->trace, input))
        fail(job->arena, STDCLOCK_BAD_OPTION, "the trace would overwrite %s", input);
}

void probe_trace(const Job *job) {
    const Options *options = job->options;
    const char *inputs[] = {job->source->name, options->designs, options->props,
                            options->checkpoint};
    for (size_t i = 0; i < LENGTH(inputs); i++) protect(job, inputs[i]);
    EACH (log, job->model->logs) protect(job, *log);
    if (has_extension(options->trace, ".xlsx"))
        fail(
            job->arena, STDCLOCK_BAD_OPTION,
            "a trace is CSV and no workbook, so %s is no name for it; spreadsheets open a .csv too",
            options->trace);
    Destination file = {options->trace};
    if (team_rank(job) == 0 && !destination_probe(&file))
        fail(job->arena, STDCLOCK_SYSTEM, "%s", cannot_write(job->arena, &file));
}

static void follow(void *data) {
    Tracing *tracing = data;
    Job *job = &tracing->job;
    EngineRequest request = {tracing->designs, &BRUTE_FORCE, &REFERENCE_BACKEND, NAN,
                             .witness = &tracing->writer->witness};
    Engine *engine = engine_open(job, job->arena, request);
    uint32_t design = (uint32_t)tracing->itinerary.design;
    Paths *paths = engine->open(engine, job->arena, (Group){tracing->designs, &design, 1}, 1);
    double **totals = new_totals(job->arena, engine, 1, 1);
    tracing->writer->paths = paths;
    job_begin(job, "tracing", 0);
    paths_restart(paths, tracing->itinerary.replication, 1);
    EACH (stop, tracing->itinerary.stops) paths_advance(paths, *stop, totals);
}

static void finish_file(void *data) { sink_drain(&((Tracing *)data)->writer->sink, true); }

/* How a trace ended. */
typedef struct {
    stdclock_status status; /* of its run */
    const char *message;    /* if that failed, or the file was not written */
    bool is_written, is_cut;
    size_t rows;
    double time;
} Traced;

static Traced write_trace(Job *job, const Designs *designs, Itinerary itinerary, size_t most_rows) {
    Arena *scratch = arena_child(job->arena);
    Tracing tracing = {{scratch, job->options, pool_new(scratch, 1),
                        .interrupted = job->interrupted, .source = job->source,
                        .model = designs->model, .designs = designs, .progress = job->progress,
                        .progress_data = job->progress_data},
                       designs,
                       itinerary,
                       {job->options->trace}};
    tracing.writer = trace_writer_new(
        scratch, (Sink){text_new(scratch), destination_write, &tracing.file}, most_rows);
    Traced traced = {STDCLOCK_OK};
    if (destination_open(&tracing.file) && !attempt(scratch, follow, &tracing)) {
        traced.status = arena_failure(scratch)->status;
        traced.is_cut = tracing.writer->rows == most_rows;
    }
    char message[sizeof arena_failure(scratch)->message];
    memcpy(message, arena_failure(scratch)->message, sizeof message);
    bool is_whole = traced.status != STDCLOCK_INTERRUPTED && traced.status != STDCLOCK_NO_MEMORY;
    traced.is_written =
        destination_close(&tracing.file, is_whole && attempt(scratch, finish_file, &tracing));
    traced.rows = tracing.writer->rows;
    traced.time = tracing.writer->time;
    arena_free(scratch);
    traced.message = tracing.file.error ? cannot_write(job->arena, &tracing.file)
                                        : format(job->arena, "%s", message);
    return traced;
}

static Itinerary first_path(Job *job, const Results *results, const Designs *designs) {
    const Model *model = designs->model;
    Itinerary itinerary = {results_design(results, 0), results->plan.first_replication};
    if (model_terminates(model)) {
        Group alone = {designs, &(uint32_t){(uint32_t)itinerary.design}, 1};
        PUSH(job->arena, itinerary.stops, model->warmup);
        PUSH(job->arena, itinerary.stops,
             model->horizon ? *group_values(job->arena, alone, 0, model->horizon) : INFINITY);
        return itinerary;
    }
    Schedule schedule = schedule_of(model, &results->plan);
    for (size_t step = 0; step <= schedule.parts * schedule.looks; step++)
        PUSH(job->arena, itinerary.stops, end_of_step(&schedule, step));
    return itinerary;
}

static void note_trace(Job *job, Results *results, Traced traced) {
    Arena *arena = job->arena;
    const Designs *designs = results->designs;
    bool is_of_run =
        !strcmp(results->method, BRUTE_FORCE.name) || !strcmp(results->method, TIME_WARPING.name);
    const char *path = !is_of_run                       ? "a run of its own"
                       : results->plan.replications > 1 ? "the first replication"
                                                        : "the run";
    const char *design =
        designs->count > 1
            ? format(arena, ", with %s", design_name(arena, designs, results_design(results, 0)))
            : "";
    results_note(results, "The trace in %s has %s row%s: %s%s.", job->options->trace,
                 show_count(arena, (double)traced.rows), traced.rows == 1 ? "" : "s", path, design);
    if (traced.is_cut)
        job_warn(job,
                 "the trace ends at time %.6g, after %s rows; give --time to trace all of a run",
                 traced.time, show_count(arena, (double)traced.rows));
    else if (traced.status != STDCLOCK_OK)
        job_warn(job, "the trace ends early: %s", traced.message);
}

void trace_results(Job *job, Results *results) {
    if (team_rank(job) != 0) return;
    if (!results->plan.replications) {
        job_warn(job, "there is no trace, since no design was run");
        return;
    }
    keep_one_part(job, &(Results){job->arena}, false);
    Designs designs = *results->designs;
    designs.model = job->model;
    bool is_open = !model_terminates(job->model) && isnan(job->options->time);
    Traced traced = write_trace(job, &designs, first_path(job, results, &designs),
                                is_open ? USUAL_ROWS : SIZE_MAX);
    if (traced.is_written) note_trace(job, results, traced);
    else job_warn(job, "there is no trace: %s", traced.message);
}

void trace_failure(Job *job) {
    Failure failure = *arena_failure(job->arena);
    if (team_rank(job) != 0 || !job->culprit) fail_again(job->arena);
    Traced traced = write_trace(job, job->designs, *job->culprit, (size_t)10 * USUAL_ROWS);
    const char *path = job->options->trace;
    const char *remark =
        !traced.is_written ? format(job->arena, "there is no trace: %s", traced.message)
        : traced.status == failure.status && !traced.is_cut
            ? format(job->arena, "the trace in %s leads up to this", path)
            : format(job->arena, "the trace in %s is of that design, but does not get this far",
                     path);
    fail(job->arena, failure.status, "%s\n%s", failure.message, remark);
}
