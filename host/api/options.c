/* The options of a study, by the names that the command line uses. */
#include <errno.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "api/study.h"
#include "base/limits.h"

Options default_options(void) {
    return (Options){.time = NAN,
                     .warmup = NAN,
                     .replications = NAN,
                     .sample = NAN,
                     .device = NAN,
                     .threads = NAN,
                     .confidence = 0.95,
                     .delta = NAN,
                     .max_states = NAN,
                     .tolerance = NAN,
                     .cap = NAN,
                     .budget = NAN,
                     .time_limit = NAN,
                     .precision = NAN,
                     .seed = 1};
}

typedef struct Option Option;

typedef struct {
    Arena *arena;
    Options *options;
    const Option *option;
    const char *value;
} Assignment;

struct Option {
    const char *name;
    const char *commands; /* that heed it, between spaces */
    void (*assign)(const Assignment *);
    size_t field;
    const char *expected; /* for a word, the choices between bars */
    double low, high;
};

static _Noreturn void refuse(const Assignment *at) {
    fail(at->arena, STDCLOCK_BAD_OPTION, "--%s takes %s, not '%.100s'", at->option->name,
         at->option->expected, at->value);
}

static void *field_of(const Assignment *at) { return (char *)at->options + at->option->field; }

static void real(const Assignment *at) {
    double *value = field_of(at);
    if (!read_number(at->value, strlen(at->value), value) || *value < at->option->low ||
        *value > at->option->high)
        refuse(at);
}

static void whole(const Assignment *at) {
    real(at);
    if (*(double *)field_of(at) != floor(*(double *)field_of(at))) refuse(at);
}

static void share(const Assignment *at) {
    size_t length = strlen(at->value);
    bool is_percentage = length && at->value[length - 1] == '%';
    double *value = field_of(at);
    if (!read_number(at->value, length - is_percentage, value)) refuse(at);
    if (is_percentage) *value /= 100;
    if (!(*value >= at->option->low && *value <= at->option->high)) refuse(at);
}

static void seed(const Assignment *at) {
    errno = 0;
    at->options->seed = strtoull(at->value, NULL, 10);
    if (errno || !*at->value || at->value[strspn(at->value, "0123456789")]) refuse(at);
}

/* The position of the value among the choices. */
static size_t position(const Assignment *at) {
    size_t number = 0;
    for (const char *word = at->option->expected; *word; number++) {
        size_t length = strcspn(word, "|");
        if (strlen(at->value) == length && !strncmp(word, at->value, length)) return number;
        word += length + (word[length] == '|');
    }
    refuse(at);
}

static void word(const Assignment *at) {
    position(at);
    *(const char **)field_of(at) =
        strcmp(at->value, "auto") != 0 ? format(at->arena, "%s", at->value) : NULL;
}

static void text(const Assignment *at) {
    if (!*at->value) refuse(at);
    *(const char **)field_of(at) = format(at->arena, "%s", at->value);
}

static void objective(const Assignment *at) {
    at->options->minimize = at->options->maximize = NULL;
    text(at);
}

static void setting(const Assignment *at) {
    settings_parse(at->arena, at->value, &at->options->settings);
}

static void parse_tuning(void *data) {
    const Assignment *at = data;
    settings_parse(at->arena, at->value, &at->options->tuning);
}

static void tuning(const Assignment *at) {
    if (!attempt(at->arena, parse_tuning, (void *)at)) refuse(at);
}

static void kernel(const Assignment *at) {
    size_t form = position(at);
    at->options->lanes = (LaneForm)(form % 3);
    at->options->gpu_shape = form >= 3;
}

#define FIELD(name) offsetof(Options, name)
#define SIMULATING "run best speedup"
#define MODELS SIMULATING " exact"
#define ALL MODELS " fit"

static const Option OPTIONS[] = {
    {"set", MODELS, setting, 0, "NAME=VALUE", 0, 0},
    {"sample", MODELS, whole, FIELD(sample), "a whole number from 1 to 100000000", 1,
     LIMIT_DESIGNS},
    {"time", "run best exact", real, FIELD(time), "a number above 0", 1e-290, 1e300},
    {"warmup", "run best", real, FIELD(warmup), "a number that is not negative", 0, 1e300},
    {"reps", "run best", whole, FIELD(replications), "a whole number from 1 to 2000000000", 1,
     LIMIT_REPLICATIONS},
    {"precision", "run", share, FIELD(precision), "a share above 0 and below 1, such as 0.01 or 1%",
     1e-9, 0.999999},
    {"seed", ALL, seed, 0, "a whole number from 0 to 18446744073709551615", 0, 0},
    {"confidence", "run best fit", real, FIELD(confidence),
     "a probability from 0.5 to 0.999999999, such as 0.95", 0.5, 0.999999999},
    {"method", SIMULATING, word, FIELD(method), "auto|sc|jobs|bf|asa|twa", 0, 0},
    {"nominal", SIMULATING, text, FIELD(nominal), "a design", 0, 0},
    {"warp", SIMULATING, word, FIELD(warp), "auto|online|offline", 0, 0},
    {"delta", "best", real, FIELD(delta), "a number above 0", 1e-290, 1e300},
    {"procedure", "best", word, FIELD(procedure),
     "auto|default|ordinal|scba|ocba|kn|stc|gstc|descent|surrogate", 0, 0},
    {"budget", "best", whole, FIELD(budget), "a whole number from 1 to 2000000000", 1,
     LIMIT_REPLICATIONS},
    {"time-limit", "best", real, FIELD(time_limit), "a number of seconds above 0", 1e-9, 1e9},
    {"start", "best", text, FIELD(start), "a design", 0, 0},
    {"tune", "best", tuning, 0, "NAME=NUMBER", 0, 0},
    {"designs", MODELS, text, FIELD(designs), "the name of a file", 0, 0},
    {"sheet", ALL, text, FIELD(sheet), "the name of a workbook's sheet", 0, 0},
    {"props", MODELS, text, FIELD(props), "the name of a file", 0, 0},
    {"minimize", MODELS, objective, FIELD(minimize), "the name of a measure", 0, 0},
    {"maximize", MODELS, objective, FIELD(maximize), "the name of a measure", 0, 0},
    {"max-states", "exact", whole, FIELD(max_states), "a whole number from 1 to 100000000", 1, 1e8},
    {"tolerance", "exact", share, FIELD(tolerance),
     "a number from 1e-12 to 0.1, such as 1e-4 or 1%", 1e-12, 0.1},
    {"cap", SIMULATING, real, FIELD(cap), "a model time above 0", 1e-290, 1e300},
    {"measure", "fit", text, FIELD(measure), "the name of a measure", 0, 0},
    {"inputs", "fit", text, FIELD(inputs), "the names of columns, between commas", 0, 0},
    {"kind", "fit", word, FIELD(kind), "auto|polynomial|rational|neural", 0, 0},
    {"predict", "fit", text, FIELD(predict), "the name of a file", 0, 0},
    {"checkpoint", "run best", text, FIELD(checkpoint), "the name of a file", 0, 0},

    {"trace", "run best", text, FIELD(trace), "the name of a file", 0, 0},
    {"backend", "run best speedup fit", word, FIELD(backend), "auto|simd|opencl|reference", 0, 0},
    {"device", "run best fit", whole, FIELD(device),
     "the number of a device that 'stdclock devices' lists", 0, 1e6},
    {"threads", "run best exact fit", whole, FIELD(threads), "a whole number from 1 to 1024", 1,
     LIMIT_THREADS},
    {"kernel", SIMULATING, kernel, 0, "auto|numbers|sliced|gpu|gpu-numbers|gpu-sliced", 0, 0},
};

void set_option(Arena *arena, Options *options, const char *name, const char *value) {
    Suggestion suggestion = {.word = name};
    for (const Option *option = OPTIONS; option < OPTIONS + LENGTH(OPTIONS); option++) {
        if (!strcmp(option->name, name)) {
            option->assign(&(Assignment){arena, options, option, value});
            PUSH(arena, options->given, option->name);
            PUSH(arena, options->given, format(arena, "%s", value));
            return;
        }
        suggestion_consider(&suggestion, option->name);
    }
    fail(arena, STDCLOCK_BAD_OPTION, "there is no option '%.100s'%s", name,
         suggestion_text(arena, &suggestion));
}

void warn_of_unheeded(Job *job, const char *command) {
    Strings given = job->options->given;
    for (size_t i = 0; i < given.count; i += 2) {
        const Option *option = OPTIONS;
        while (option->name != given.at[i]) option++;
        if (!strstr(option->commands, command) && strcmp(given.at[i + 1], "auto") != 0)
            job_warn(job, "--%s is ignored: it does not apply to '%s'", option->name, command);
    }
    if (isnan(job->options->cap) || !strstr(SIMULATING, command)) return;
    EACH (part, job->model->parts)
        if ((*part)->open_ended) return;
    job_warn(job, "--cap is ignored: it applies to PRISM properties without a time bound");
}
