/* The steps from a model's text and the options to a job with its model and its designs. */
#include "api/design_list.h"
#include "api/study.h"
#include "base/destination.h"
#include "base/limits.h"
#include "model/space/space.h"
#include "parse/prism/prism.h"

#include <math.h>
#include <string.h>

typedef struct {
    Arena *arena;
    const Source *source;
    PrismFile *prism;
    Declarations declarations;
    Settings settings;
    Model *model;
} Loading;

static void parse(Loading *loading, const char *props) {
    Arena *arena = loading->arena;
    if (is_prism(loading->source)) loading->prism = prism_parse(arena, loading->source);
    else loading->declarations = parse_model(arena, loading->source);
    if (props && !loading->prism)
        fail(arena, STDCLOCK_BAD_OPTION, "--props applies to a PRISM model (.sm or .prism)");
    if (props)
        prism_parse_properties(arena, source_read(arena, props, LIMIT_MODEL_BYTES), loading->prism);
}

void check_syntax(Arena *arena, const Source *source) { parse(&(Loading){arena, source}, NULL); }

static void build(void *data) {
    Loading *loading = data;
    loading->model = loading->prism ? prism_build(loading->arena, loading->source, loading->prism,
                                                  &loading->settings)
                                    : build_model(loading->arena, loading->source,
                                                  loading->declarations, &loading->settings);
}

static DesignList *build_for_list(Loading *loading, const Options *options) {
    Arena *arena = loading->arena;
    Settables settables = {0};
    EACH (declaration, loading->declarations)
        if (declaration->kind == DECLARE_CONST || declaration->kind == DECLARE_DESIGN)
            PUSH(arena, settables, {declaration->name, declaration->kind == DECLARE_CONST});
    for (size_t i = 0; loading->prism && i < loading->prism->constants.count; i++)
        PUSH(arena, settables, {loading->prism->constants.at[i].name, true});
    DesignList *list =
        design_list_read(arena, options->designs, options->sheet, settables, &loading->settings);
    if (attempt(arena, build, loading)) return list;
    /* A constant that sizes an array cannot be swept, but a column may still give it one value. */
    for (size_t s = list->first_setting; s < loading->settings.count; s++)
        loading->settings.at[s].sweeps = loading->settings.at[s].values.count > 1;
    build(loading);
    return list;
}

static void set_objective(Arena *arena, Model *model, const Options *options) {
    const char *name = options->maximize ? options->maximize : options->minimize;
    Suggestion suggestion = {.word = name};
    for (size_t m = 0; name && m < model->measures.count; m++) {
        suggestion_consider(&suggestion, model->measures.at[m].name);
        if (strcmp(model->measures.at[m].name, name) != 0) continue;
        model->has_objective = true;
        model->maximize = options->maximize;
        model->objective = m;
        return;
    }
    if (name)
        fail(arena, STDCLOCK_BAD_OPTION, "--%s: the model has no measure '%.200s'%s",
             options->maximize ? "maximize" : "minimize", name,
             suggestion_text(arena, &suggestion));
}

Job *job_without_model(const Study *study, Arena *arena) {
    Job *job = NEW(arena, Job, 1);
    *job = (Job){arena,
                 &study->options,
                 .progress = study->progress,
                 .progress_data = study->progress_data,
                 .doing = "starting",
                 .team = study->team,
                 .interrupted = (atomic_bool *)&study->interrupted};
    return job;
}

static void protect_logs(Arena *arena, const Model *model, Strings outputs) {
    EACH (output, outputs)
        EACH (log, model->logs)
            if (is_same_file(*output, *log))
                fail(arena, STDCLOCK_BAD_OPTION, "the output would overwrite %s", *log);
}

Job *job_new(const Study *study, Arena *arena) {
    const Options *options = &study->options;
    if (!study->source) fail(arena, STDCLOCK_BAD_OPTION, "no model is loaded");
    /* Results outlive the study, so they get their own copy of all that they point to. */
    const Source *source =
        source_from_bytes(arena, study->source->name, study->source->text, study->source->length);
    Loading loading = {arena, source};
    EACH (setting, options->settings) settings_parse(arena, setting->text, &loading.settings);
    parse(&loading, options->props);
    const DesignList *list = options->designs ? build_for_list(&loading, options) : NULL;
    if (!list) build(&loading);
    Model *model = loading.model;
    if (!model->measures.count)
        fail_at(arena,
                (Place){source, source->length -
                                    (source->length && source->text[source->length - 1] == '\n')},
                "the model has no %s, so there is nothing to report",
                loading.prism ? "rewards or labels, and no --props file is given" : "'measure'");
    protect_logs(arena, model, study->outputs);
    set_objective(arena, model, options);
    Job *job = job_without_model(study, arena);
    job->model = model;
    job->source = source;
    EACH (warning, model->warnings) PUSH(arena, job->warnings, *warning);
    if (list && !isnan(options->sample))
        fail(arena, STDCLOCK_BAD_OPTION,
             "--designs and --sample each choose the designs; give one of them");
    if (list) design_list_apply(job, list);
    else if (options->sheet)
        job_warn(job, "--sheet is ignored: it applies to --designs, and a log takes sheet = \"…\"");
    return job;
}

void choose_designs(Job *job) {
    Arena *scratch = arena_child(job->arena);
    double sample = job->options->sample;
    if (!job->designs) {
        Space *space = space_new(scratch, job->model);
        job->designs = isnan(sample)
                           ? space_list(job->arena, space)
                           : space_sample(job->arena, space, (size_t)sample, job->options->seed);
    }
    if ((double)job->designs->count < sample)
        job_warn(job, "--sample asks for more than the %s designs that there are, so all are run",
                 show_count(scratch, (double)job->designs->count));
    designs_check(scratch, job->designs);
    arena_free(scratch);
}

/* It reads only what the user gave, so that it stays the same in later releases. */
uint64_t job_identity(Job *job, const char *command) {
    Arena *scratch = arena_child(job->arena);
    const Options *options = job->options;
    TableFile list = options->designs ? table_file_read(scratch, options->designs) : (TableFile){0};
    const char *texts[] = {
        command,
        job->source->text,
        options->props ? source_read(scratch, options->props, LIMIT_MODEL_BYTES)->text : NULL,
        list.text ? list.text->text : NULL,
        options->method,
        options->nominal,
        options->warp,
        options->minimize,
        options->maximize};
    double numbers[] = {options->time,   options->warmup,     options->replications,
                        options->sample, options->confidence, options->delta,
                        options->cap};
    for (size_t i = 0; i < LENGTH(numbers); i++) numbers[i] = isnan(numbers[i]) ? -1 : numbers[i];
    uint64_t hash =
        hash_bytes(numbers, sizeof numbers,
                   hash_bytes(&options->seed, sizeof options->seed, job->model->logs_hash));
    for (size_t i = 0; i < LENGTH(texts); i++)
        hash = hash_bytes(texts[i] ? texts[i] : "", texts[i] ? strlen(texts[i]) + 1 : 0, hash + i);
    /* Checkpoints from before this option keep their identity. */
    if (!isnan(options->precision))
        hash = hash_bytes(&options->precision, sizeof options->precision, hash);
    if (list.path && !list.text) {
        const char *tab = options->sheet ? options->sheet : "";
        hash = hash_bytes(tab, strlen(tab) + 1, hash_bytes(list.bytes, list.length, hash));
    }
    EACH (setting, options->settings) hash = hash_bytes(setting->text, strlen(setting->text), hash);
    arena_free(scratch);
    return hash;
}
