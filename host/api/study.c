/* The public functions on a study. */
#include "api/study.h"

#include <locale.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "backend/backend.h"
#include "base/limits.h"
#include "model/space/space.h"
#include "output/xlsx.h"
#include "run/checkpoint.h"
#include "solve/fit/fit.h"
#include "solve/properties.h"
#include "solve/select/trials.h"
#include "solve/speedup/speedup.h"

const char *stdclock_version(void) { return STDCLOCK_VERSION; }

stdclock_status guarded(Arena *arena, void (*work)(void *), void *data) {
    Failure *failure = arena_failure(arena);
    locale_t plain = newlocale(LC_ALL_MASK, "C", (locale_t)0), before = uselocale(plain);
    if (attempt(arena, work, data)) failure->status = STDCLOCK_OK, failure->message[0] = 0;
    uselocale(before);
    if (plain) freelocale(plain);
    return failure->status;
}

stdclock_study *stdclock_new(void) {
    Study *study = calloc(1, sizeof *study);
    if (study) study->arena = arena_new(&study->failure);
    if (!study || !study->arena) {
        free(study);
        return NULL;
    }
    study->options = default_options();
    return study;
}

void stdclock_free(stdclock_study *study) {
    if (study) arena_free(study->arena);
    free(study);
}

const char *stdclock_error(const stdclock_study *study) {
    return study ? study->failure.message : "there is no study";
}

void stdclock_on_progress(stdclock_study *study, stdclock_progress *progress, void *data) {
    if (study) study->progress = progress, study->progress_data = data;
}

void stdclock_interrupt(stdclock_study *study) {
    if (study) study->interrupted = true;
}

typedef struct {
    Study *study;
    const char *name, *text;
    Results *results;
    void (*command)(Job *, Results *);
} Arguments;

static stdclock_status call(void (*work)(void *), Arguments *arguments) {
    return arguments->study ? guarded(arguments->study->arena, work, arguments)
                            : STDCLOCK_BAD_OPTION;
}

static void need_argument(const Arguments *arguments, const void *argument) {
    if (!argument) fail(arguments->study->arena, STDCLOCK_BAD_OPTION, "an argument is NULL");
}

/* Memory for the text of one reply, in place of the last one's. */
static Arena *reply_arena(Study *study) {
    arena_free(study->reply_arena);
    study->reply_arena = NULL;
    return study->reply_arena = arena_child(study->arena);
}

static void load_model(void *data) {
    const Arguments *arguments = data;
    Study *study = arguments->study;
    need_argument(arguments, arguments->name);
    arena_free(study->model_arena);
    study->model_arena = NULL;
    study->source = NULL;
    Arena *arena = study->model_arena = arena_child(study->arena);
    if (arguments->text && strlen(arguments->text) > LIMIT_MODEL_BYTES)
        fail(arena, STDCLOCK_LIMIT, "%s: the model is over the limit of %d MB", arguments->name,
             LIMIT_MODEL_BYTES >> 20);
    const Source *source =
        arguments->text
            ? source_from_bytes(arena, arguments->name, arguments->text, strlen(arguments->text))
            : source_read(arena, arguments->name, LIMIT_MODEL_BYTES);
    Arena *scratch = arena_child(arena);
    check_syntax(scratch, source);
    arena_free(scratch);
    study->source = source;
}

stdclock_status stdclock_load_file(stdclock_study *study, const char *path) {
    return call(load_model, &(Arguments){study, .name = path});
}

stdclock_status stdclock_load_text(stdclock_study *study, const char *name, const char *text) {
    return call(load_model, &(Arguments){study, text ? name : NULL, .text = text});
}

static void set_format(Study *study, const char *name) {
    static const char *const formats[] = {"table", "csv", "json", "xlsx"};
    for (size_t i = 0; i < LENGTH(formats); i++) {
        if (strcmp(name, formats[i]) != 0) continue;
        study->is_for_workbook = !strcmp(name, "xlsx");
        return;
    }
    fail(study->arena, STDCLOCK_BAD_OPTION, "--format takes table|csv|json|xlsx, not '%.100s'",
         name);
}

static void set(void *data) {
    const Arguments *arguments = data;
    need_argument(arguments, arguments->name);
    need_argument(arguments, arguments->text);
    if (!strcmp(arguments->name, "format")) {
        set_format(arguments->study, arguments->text);
        return;
    }
    if (!strcmp(arguments->name, "output")) {
        Arena *arena = arguments->study->arena;
        PUSH(arena, arguments->study->outputs, format(arena, "%s", arguments->text));
        return;
    }
    Options options = arguments->study->options;
    set_option(arguments->study->arena, &options, arguments->name, arguments->text);
    arguments->study->options = options;
}

stdclock_status stdclock_set(stdclock_study *study, const char *option, const char *value) {
    return call(set, &(Arguments){study, option, .text = value});
}

static void check(void *data) {
    Arguments *arguments = data;
    arguments->text = describe_model(job_new(arguments->study, reply_arena(arguments->study)));
}

static void devices(void *data) {
    Arguments *arguments = data;
    Text text = text_new(reply_arena(arguments->study));
    backends_describe(&text);
    arguments->text = text.at;
}

static stdclock_status describe(Study *study, void (*work)(void *), const char **text) {
    Arguments arguments = {study, .text = ""};
    stdclock_status status = call(work, &arguments);
    if (text) *text = arguments.text;
    return status;
}

stdclock_status stdclock_check(stdclock_study *study, const char **text) {
    return describe(study, check, text);
}

stdclock_status stdclock_devices(stdclock_study *study, const char **text) {
    return describe(study, devices, text);
}

/* Quoted for a POSIX shell, where that is needed. */
static void append_word(Text *line, const char *word) {
    bool plain =
        *word &&
        !word[strspn(word,
                     "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_-+=.,:/")];
    text_print(line, plain ? " " : " '");
    for (; *word; word++) text_append(line, *word == '\'' ? "'\\''" : word, *word == '\'' ? 4 : 1);
    if (!plain) text_append(line, "'", 1);
}

static const char *command_line(Arena *arena, const char *command, const char *file,
                                Strings given) {
    Text line = text_new(arena);
    text_print(&line, "stdclock %s", command);
    append_word(&line, file);
    for (size_t i = 0; i < given.count; i += 2)
        text_print(&line, " --%s", given.at[i]), append_word(&line, given.at[i + 1]);
    return line.at;
}

typedef struct {
    const Arguments *arguments;
    Job *job;
} Running;

static void run_job(void *data) {
    const Running *running = data;
    running->arguments->command(running->job, running->arguments->results);
}

/* Without listing them. The count of a vast space is an estimate. */
static double designs_to_come(const Job *job) {
    if (job->designs) return (double)job->designs->count;
    Arena *scratch = arena_child(job->arena);
    bool is_exact;
    double count = space_count(space_new(scratch, job->model), &is_exact);
    arena_free(scratch);
    return fmin(count, job->options->sample);
}

/* `run` and `exact` give a row for each design. The rows of the others are known only after. */
static void probe_workbook(const Job *job, const char *command) {
    const Model *model = job->model;
    if (!strcmp(command, "run") || !strcmp(command, "exact"))
        check_xlsx(job->arena, designs_to_come(job),
                   model->variables.count + 2 * model->measures.count + job->labels.count);
    else check_xlsx(job->arena, 0, 0);
}

static void run_in_results(void *data) {
    const Arguments *arguments = data;
    const Study *study = arguments->study;
    Results *results = arguments->results;
    double start = wall_clock();
    Job *job =
        arguments->text ? job_without_model(study, results->arena) : job_new(study, results->arena);
    Arena *threads = arena_child(results->arena);
    size_t usual = job->team ? job->team->cores : 0;
    job->pool =
        pool_new(threads, job->options->threads > 0 ? (size_t)job->options->threads : usual);
    job->began = start;

    results->model = job->model;
    results->seed = job->options->seed;
    results->name =
        arguments->text ? format(results->arena, "%s", arguments->text) : job->source->name;
    results->source = arguments->text ? NULL : job->source->text;
    results->command =
        command_line(results->arena, arguments->name, results->name, study->options.given);
    const char *procedure = job->options->procedure;
    if (job->options->checkpoint && strcmp(arguments->name, "run") != 0 &&
        (strcmp(arguments->name, "best") != 0 || (procedure && strcmp(procedure, "default") != 0)))
        fail(job->arena, STDCLOCK_BAD_OPTION,
             "--checkpoint applies to 'run', and to the default procedure of 'best'");
    warn_of_unheeded(job, arguments->name);
    if (study->is_for_workbook) probe_workbook(job, arguments->name);
    if (job->options->checkpoint) checkpoint_open(job, job_identity(job, arguments->name));
    bool traces = job->options->trace &&
                  (!strcmp(arguments->name, "run") || !strcmp(arguments->name, "best"));
    if (traces) probe_trace(job);
    if (!attempt(job->arena, run_job, &(Running){arguments, job})) {
        if (traces) trace_failure(job);
        fail_again(job->arena);
    }
    if (traces) trace_results(job, results);
    checkpoint_close(job);
    arena_free(threads);
    results->warnings = job->warnings;
    results->seconds = wall_clock() - start;
}

/* Results have an arena and a Failure of their own, since they outlive the study. */
static void produce(void *data) {
    Arguments *arguments = data;
    Arena *arena = arguments->study->arena;
    need_argument(arguments, arguments->command ? arguments : NULL);
    Results *results = arguments->results = calloc(1, sizeof *results);
    if (results) results->arena = arena_new(&results->failure);
    if (!results || !results->arena) fail(arena, STDCLOCK_NO_MEMORY, "out of memory");
    if (!attempt(results->arena, run_in_results, arguments))
        fail(arena, results->failure.status, "%s", results->failure.message);
}

/* `file` stands in place of the model, or is NULL. */
static stdclock_status command(Study *study, const char *name, const char *file,
                               void (*work)(Job *, Results *), Results **results) {
    Arguments arguments = {study, name, file, .command = results ? work : NULL};
    stdclock_status status = call(produce, &arguments);
    if (study) study->interrupted = false;
    if (status != STDCLOCK_OK) stdclock_results_free(arguments.results);
    if (results) *results = status == STDCLOCK_OK ? arguments.results : NULL;
    return status;
}

stdclock_status stdclock_run(stdclock_study *study, stdclock_results **results) {
    return command(study, "run", NULL, run_all, results);
}

static void speedup(Job *job, Results *results) {
    need_estimated_objective(job);
    keep_one_part(job, results, true);
    hide_own_measures(job);
    measure_speedup(job, results);
}

stdclock_status stdclock_speedup(stdclock_study *study, stdclock_results **results) {
    return command(study, "speedup", NULL, speedup, results);
}

static void best(Job *job, Results *results) {
    need_estimated_objective(job);
    keep_one_part(job, results, procedure_for(job)->lists);
    if (job->keeps_first_rules) hide_own_measures(job);
    choose_best(job, results);
    hide_own_measures(job);
}

stdclock_status stdclock_best(stdclock_study *study, stdclock_results **results) {
    return command(study, "best", NULL, best, results);
}

stdclock_status stdclock_exact(stdclock_study *study, stdclock_results **results) {
    return command(study, "exact", NULL, solve_all, results);
}

static void fit(Job *job, Results *results) { fit_file(job, results, results->name); }

stdclock_status stdclock_fit(stdclock_study *study, const char *path, stdclock_results **results) {
    return command(study, "fit", path, path ? fit : NULL, results);
}
