/* The `stdclock` command: reads the command line, calls the library and writes what it returns. */
#include <assert.h>
#include <errno.h>
#include <limits.h>
#include <signal.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/limits.h"
#include "command/command.h"

typedef struct {
    const char *name;
    bool takes_file;
    stdclock_status (*describe)(stdclock_study *, const char **);
    stdclock_status (*compute)(stdclock_study *, stdclock_results **);
} Command;

static const Command COMMANDS[] = {
    {"check", true, stdclock_check},           {"run", true, NULL, stdclock_run},
    {"best", true, NULL, stdclock_best},       {"exact", true, NULL, stdclock_exact},
    {"speedup", true, NULL, stdclock_speedup}, {"fit", true},
    {"devices", false, stdclock_devices},      {"examples", true},
};

/* The library itself writes the trace. */
enum { OUTPUT, REPORT, SAVED, TRACE, DESTINATIONS, MOST_INPUTS = 16 };

typedef struct {
    stdclock_study *study;
    const Command *command;
    const char *file, *format;
    size_t top;
    Destination destinations[DESTINATIONS];
    const char *inputs[MOST_INPUTS]; /* files that no output may replace */
    size_t input_count;
} Request;

// NOLINTNEXTLINE(clang-analyzer-core.*): reading the arguments fails without a command
static bool is_command(const Request *request, const char *name) {
    return !strcmp(request->command->name, name);
}

__attribute__((format(printf, 1, 2))) static int usage_error(const char *pattern, ...) {
    va_list arguments;
    va_start(arguments, pattern);
    fputs("stdclock: ", stderr);
    vfprintf(stderr, pattern, arguments);
    fputs("\nTry 'stdclock --help'.\n", stderr);
    va_end(arguments);
    return EXIT_USAGE;
}

static int library_error(const Request *request, stdclock_status status) {
    const char *message = stdclock_error(request->study);
    if (status == STDCLOCK_BAD_OPTION) return usage_error("%s", message);
    /* A model's error starts with its place, so that editors can jump to it. */
    fprintf(stderr, "%s%s\n", status == STDCLOCK_BAD_MODEL ? "" : "stdclock: ", message);
    return EXIT_FAILED;
}

static int take_option(Request *request, const char *name, const char *value) {
    int destination = !strcmp(name, "output")   ? OUTPUT
                      : !strcmp(name, "report") ? REPORT
                      : !strcmp(name, "save")   ? SAVED
                                                : -1;
    bool is_input = !strcmp(name, "designs") || !strcmp(name, "props") ||
                    !strcmp(name, "predict") || !strcmp(name, "checkpoint");
    if (is_input && request->input_count + 1 < MOST_INPUTS)
        request->inputs[request->input_count++] = value;
    if (!strcmp(name, "trace")) request->destinations[TRACE].path = value;
    if (destination >= 0) {
        if (!*value) return usage_error("--%s needs the name of a file", name);
        request->destinations[destination].path =
            destination != OUTPUT || strcmp(value, "-") != 0 ? value : NULL;
    } else if (!strcmp(name, "format")) {
        stdclock_status status = stdclock_set(request->study, name, value);
        if (status) return library_error(request, status);
        request->format = value;
    } else if (!strcmp(name, "top")) {
        request->top = strtoul(value, NULL, 10);
        if (!request->top || value[strspn(value, "0123456789")])
            return usage_error("--top takes a whole number above 0, not '%s'", value);
    } else {
        stdclock_status status = stdclock_set(request->study, name, value);
        if (status) return library_error(request, status);
    }
    return 0;
}

static int take_word(Request *request, const char *word) {
    if (request->file && (has_extension(word, ".props") || has_extension(word, ".csl")))
        return usage_error("unexpected argument '%s'; a file of properties comes after --props",
                           word);
    if (request->command && (request->file || !request->command->takes_file))
        return usage_error("unexpected argument '%s'", word);
    if (request->command) request->file = word;
    for (size_t i = 0; !request->command && i < sizeof COMMANDS / sizeof *COMMANDS; i++)
        if (!strcmp(word, COMMANDS[i].name)) request->command = &COMMANDS[i];
    if (request->command) return 0;
    return strchr(word, '.') ? usage_error("a command comes first, as in 'stdclock run %s'", word)
                             : usage_error("there is no command '%s'", word);
}

static const char *format_of(const Request *request) {
    const char *path = request->destinations[OUTPUT].path;
    if (request->format) return request->format;
    if (has_extension(path, ".csv")) return "csv";
    if (has_extension(path, ".json")) return "json";
    return has_extension(path, ".xlsx") ? "xlsx" : "table";
}

/* Only --format gets text written under the name of a workbook. */
static int check_workbooks(const Request *request) {
    const char *output = request->destinations[OUTPUT].path;
    const char *report = request->destinations[REPORT].path;
    const char *saved = request->destinations[SAVED].path;
    bool has_rows = request->command->compute || is_command(request, "fit");
    bool is_workbook = !strcmp(format_of(request), "xlsx");
    if (is_named_as_workbook(report))
        return usage_error(
            "--report writes HTML, so %s is no name for it; --output writes a workbook", report);
    if (is_named_as_workbook(saved))
        return usage_error(
            "--save writes JSON, so %s is no name for it; --output writes a workbook", saved);
    if (is_workbook && !has_rows)
        return usage_error("'%s' writes only text, and no workbook", request->command->name);
    if (!is_workbook && has_extension(output, ".xlsx"))
        fprintf(stderr, "warning: --format %s writes text, so %s will be no workbook\n",
                request->format, output);
    if (!is_workbook && !request->format && is_named_as_workbook(output))
        return usage_error("%s cannot be written; the one kind of workbook is .xlsx", output);
    bool is_standard = !output || !strcmp(output, "/dev/stdout");
    if (is_workbook && (is_standard ? isatty(STDOUT_FILENO) : !strcmp(output, "/dev/tty")))
        return usage_error("a workbook cannot be shown on a terminal; give --output FILE.xlsx");
    return 0;
}

static int read_arguments(Request *request, char **arguments) {
    int status = 0;
    for (bool options = true; !status && *arguments; arguments++) {
        char *word = *arguments, *equals = strchr(word, '=');
        if (!options || word[0] != '-') status = take_word(request, word);
        else if (!strcmp(word, "--")) options = false;
        else if (word[1] != '-') status = usage_error("there is no option '%s'", word);
        else if (equals) *equals = 0, status = take_option(request, word + 2, equals + 1);
        else if (arguments[1]) status = take_option(request, word + 2, *++arguments);
        else if (stdclock_set(request->study, word + 2, "") &&
                 strstr(stdclock_error(request->study), "no option") &&
                 !strstr("--output --format --top --report --save", word))
            status = usage_error("%s", stdclock_error(request->study));
        else status = usage_error("%s needs a value", word);
    }
    if (status) return status;
    if (!request->command) return usage_error("give a command, such as 'run'");
    if (request->destinations[SAVED].path && !is_command(request, "fit"))
        return usage_error("--save applies to 'fit'");
    if (request->destinations[REPORT].path && !request->command->compute &&
        !is_command(request, "fit"))
        return usage_error("--report does not apply to '%s'", request->command->name);
    if (request->command->takes_file && !request->file && !is_command(request, "examples"))
        return usage_error("'%s' needs a file", request->command->name);
    if (request->command->describe && request->format && strcmp(request->format, "table") != 0)
        return usage_error("'%s' writes only text, so --format does not apply",
                           request->command->name);
    return check_workbooks(request);
}

static int output_error(const Destination *output) {
    if (output->error == EPIPE && !output->path) return 0; /* the reader has all that it wants */
    fprintf(stderr, "stdclock: cannot write %s: %s\n", output->path ? output->path : "the output",
            strerror(output->error ? output->error : ENOMEM));
    return EXIT_FAILED;
}

static int check_destinations(Request *request) {
    request->inputs[request->input_count++] = request->file;
    for (int d = 0; d < DESTINATIONS; d++) {
        const char *path = request->destinations[d].path;
        for (size_t i = 0; path && i < request->input_count + (size_t)d; i++) {
            const char *other = i < request->input_count
                                    ? request->inputs[i]
                                    : request->destinations[i - request->input_count].path;
            if (is_same_file(path, other) ||
                (other && !strcmp(path, other) && strncmp(path, "/dev/", 5) != 0))
                return usage_error("the output would overwrite %s", other);
        }
        if (!destination_probe(&request->destinations[d]))
            return output_error(&request->destinations[d]);
        /* Only the library knows which logs the model reads. */
        if (path && d != TRACE) stdclock_set(request->study, "output", path);
    }
    return 0;
}

static int write_text(Destination *output, const char *text) {
    bool whole = destination_open(output) && !destination_write(output, text, strlen(text));
    return destination_close(output, whole) ? 0 : output_error(output);
}

static stdclock_status write_as(const Request *request, const stdclock_results *results,
                                const char *format, Destination *destination) {
    stdclock_status status =
        destination_open(destination)
            ? stdclock_results_write(results, format, request->top, destination_write, destination)
            : STDCLOCK_SYSTEM;
    bool is_kept = destination_close(destination, !status);
    return status || is_kept ? status : STDCLOCK_SYSTEM;
}

/* Results that cannot be made into a workbook go beside it as CSV, so that the run is not lost. */
static int rescue_workbook(const Request *request, const stdclock_results *results,
                           stdclock_status cause) {
    const char *path = request->destinations[OUTPUT].path;
    fprintf(stderr, "stdclock: cannot write %s: %s\n", path ? path : "the workbook",
            cause == STDCLOCK_LIMIT       ? "the results are more than a sheet holds"
            : cause == STDCLOCK_NO_MEMORY ? strerror(ENOMEM)
                                          : "it needs libxlsxwriter, libzip and room in TMPDIR");
    char name[PATH_MAX];
    snprintf(name, sizeof name, "%s.csv", path ? path : "");
    if (!has_extension(path, ".xlsx") || !access(name, F_OK)) return EXIT_FAILED;
    if (!write_as(request, results, "csv", &(Destination){name, stop_signal}))
        fprintf(stderr, "The results are in %s instead.\n", name);
    return EXIT_FAILED;
}

/* One file that cannot be written does not lose the others. */
static int write_results(Request *request, const stdclock_results *results) {
    const char *formats[] = {format_of(request), "html", "metamodel"}, *remark;
    int status = 0;
    for (int d = 0; d < TRACE; d++) {
        Destination *destination = &request->destinations[d];
        if (d != OUTPUT && !destination->path) continue;
        stdclock_status failure = write_as(request, results, formats[d], destination);
        if (failure && !destination->error && !strcmp(formats[d], "xlsx"))
            status |= rescue_workbook(request, results, failure);
        else if (failure) status |= output_error(destination);
    }
    /* Bare rows have no place for a guarantee or a fit's error. */
    bool is_bare = !strcmp(formats[OUTPUT], "csv") || !strcmp(formats[OUTPUT], "xlsx");
    bool unsaid = is_bare && !is_command(request, "run") && !is_command(request, "exact");
    for (size_t i = 0; unsaid && (remark = stdclock_results_note(results, i)); i++)
        fprintf(stderr, "%s\n", remark);
    for (size_t i = 0; (remark = stdclock_results_warning(results, i)); i++)
        fprintf(stderr, "warning: %s\n", remark);
    return status;
}

static int show_example(Request *request) {
    char *text = example_text(request->file);
    if (!text)
        return usage_error("there is no example '%s'; 'stdclock examples' lists them",
                           request->file);
    int status = write_text(&request->destinations[OUTPUT], text);
    free(text);
    return status;
}

static int execute(Request *request, bool speaks) {
    assert(request->command);
    if (is_command(request, "examples")) return speaks ? show_example(request) : 0;
    bool fits = is_command(request, "fit");
    stdclock_status status =
        request->file && !fits ? stdclock_load_file(request->study, request->file) : STDCLOCK_OK;
    if (status) return library_error(request, status);
    int refusal = speaks ? check_destinations(request) : 0;
    if (refusal) return refusal;
    /* The library then refuses in advance a run with more rows than a sheet holds. */
    bool is_cut_to_fit = request->top && request->top < SHEET_ROWS;
    stdclock_set(request->study, "format", is_cut_to_fit ? "table" : format_of(request));
    Bar bar = bar_new();
    bar.terminal &= speaks;
    stdclock_on_progress(request->study, bar_show, &bar);
    if (!request->command->describe) catch_signals();
    const char *text = NULL;
    stdclock_results *results = NULL;
    const Command *command = request->command;
    if (command->describe) status = command->describe(request->study, &text);
    else if (command->compute) status = command->compute(request->study, &results);
    else status = stdclock_fit(request->study, request->file, &results);
    bar_clear(&bar);
    /* Every rank meets an error in the model or its run, and one is enough to tell of it. */
    if (status)
        return speaks || status == STDCLOCK_SYSTEM || status == STDCLOCK_NO_MEMORY
                   ? library_error(request, status)
                   : EXIT_FAILED;
    int written = !speaks ? 0
                  : text  ? write_text(&request->destinations[OUTPUT], text)
                          : write_results(request, results);
    stdclock_results_free(results);
    return written;
}

int run_command(int count, char **arguments, void (*prepare)(stdclock_study *), bool speaks) {
    signal(SIGPIPE, SIG_IGN);
    signal(SIGXFSZ, SIG_IGN);
    if (count < 2) {
        print_help(stderr);
        return EXIT_USAGE;
    }
    for (int i = 1; i < count && strcmp(arguments[i], "--") != 0; i++) {
        bool help = !strcmp(arguments[i], "--help") || !strcmp(arguments[i], "-h") ||
                    (i == 1 && !strcmp(arguments[i], "help"));
        if (!help && strcmp(arguments[i], "--version") != 0) continue;
        if (help && speaks) print_help(stdout);
        else if (speaks) printf("stdclock %s\n", stdclock_version());
        return fflush(stdout) && errno != EPIPE ? EXIT_FAILED : 0;
    }
    Request request = {.study = stdclock_new()};
    if (!request.study) {
        fputs("stdclock: out of memory\n", stderr);
        return EXIT_FAILED;
    }
    for (int d = 0; d < DESTINATIONS; d++) request.destinations[d].is_stopping = stop_signal;
    if (prepare) prepare(request.study);
    int status = read_arguments(&request, arguments + 1);
    if (!status) status = execute(&request, speaks);
    stdclock_free(request.study);
    if (status && stop_signal()) {
        signal(stop_signal(), SIG_DFL);
        raise(stop_signal());
    }
    return status;
}
