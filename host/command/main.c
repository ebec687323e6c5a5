/* The `stdclock` command: reads the command line, calls the library and writes what it returns. */
#include <errno.h>
#include <signal.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <sys/stat.h>

#include "command.h"

typedef struct {
    const char *name;
    bool takes_file;
    stdclock_status (*describe)(stdclock_study *, const char **);
    stdclock_status (*compute)(stdclock_study *, stdclock_results **);
} Command;

static const Command COMMANDS[] = {
    {"check", true, stdclock_check, NULL},      {"run", true, NULL, stdclock_run},
    {"best", true, NULL, stdclock_best},        {"speedup", true, NULL, stdclock_speedup},
    {"devices", false, stdclock_devices, NULL},
};

typedef struct {
    stdclock_study *study;
    const Command *command;
    const char *file, *format;
    size_t top;
    Destination output;
} Request;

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
    if (!strcmp(name, "output")) {
        if (!*value) return usage_error("--output needs the name of a file");
        request->output.path = strcmp(value, "-") != 0 ? value : NULL;
    } else if (!strcmp(name, "format")) {
        if (strcmp(value, "table") != 0 && strcmp(value, "csv") != 0 && strcmp(value, "json") != 0)
            return usage_error("--format takes table|csv|json, not '%s'", value);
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
    if (request->command && (request->file || !request->command->takes_file))
        return usage_error("unexpected argument '%s'", word);
    if (request->command) request->file = word;
    for (size_t i = 0; !request->command && i < sizeof COMMANDS / sizeof *COMMANDS; i++)
        if (!strcmp(word, COMMANDS[i].name)) request->command = &COMMANDS[i];
    if (request->command) return 0;
    return strchr(word, '.') ? usage_error("a command comes first, as in 'stdclock run %s'", word)
                             : usage_error("there is no command '%s'", word);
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
        else if (stdclock_set(request->study, word + 2, "") && strstr(stdclock_error(request->study), "no option") &&
                 !strstr("--output --format --top", word))
            status = usage_error("%s", stdclock_error(request->study));
        else status = usage_error("%s needs a value", word);
    }
    if (status) return status;
    if (!request->command) return usage_error("give a command, such as 'run'");
    if (request->command->takes_file && !request->file) return usage_error("'%s' needs a file", request->command->name);
    if (request->command->describe && request->format && strcmp(request->format, "table") != 0)
        return usage_error("'%s' writes only text, so --format does not apply", request->command->name);
    return 0;
}

static int output_error(const Destination *output) {
    if (output->error == EPIPE && !output->path) return 0; /* the reader has all that it wants */
    fprintf(stderr, "stdclock: cannot write %s: %s\n", output->path ? output->path : "the output",
            strerror(output->error ? output->error : ENOMEM));
    return EXIT_FAILED;
}

static const char *format_of(const Request *request) {
    const char *extension = request->output.path ? strrchr(request->output.path, '.') : NULL;
    if (request->format || !extension) return request->format ? request->format : "table";
    return !strcasecmp(extension, ".csv") ? "csv" : !strcasecmp(extension, ".json") ? "json" : "table";
}

static bool is_same_file(const char *a, const char *b) {
    struct stat x, y;
    return a && b && !stat(a, &x) && !stat(b, &y) && S_ISREG(x.st_mode) && x.st_dev == y.st_dev && x.st_ino == y.st_ino;
}

static int execute(Request *request) {
    Destination *output = &request->output;
    if (is_same_file(request->file, output->path)) return usage_error("--output would overwrite %s", request->file);
    stdclock_status status = request->file ? stdclock_load_file(request->study, request->file) : STDCLOCK_OK;
    if (status) return library_error(request, status);
    if (!destination_probe(output)) return output_error(output);

    Progress progress = progress_new();
    stdclock_on_progress(request->study, progress_show, &progress);
    if (request->command->compute) catch_signals();
    const char *text = NULL, *warning;
    stdclock_results *results = NULL;
    status = request->command->compute ? request->command->compute(request->study, &results)
                                       : request->command->describe(request->study, &text);
    progress_clear(&progress);
    if (status) return library_error(request, status);

    bool whole = destination_open(output) &&
                 (text ? !destination_write(output, text, strlen(text))
                       : !stdclock_results_write(results, format_of(request), request->top, destination_write, output));
    whole = destination_close(output, whole);
    for (size_t i = 0; (warning = stdclock_results_warning(results, i)); i++) fprintf(stderr, "warning: %s\n", warning);
    stdclock_results_free(results);
    return whole ? 0 : output_error(output);
}

int main(int count, char **arguments) {
    signal(SIGPIPE, SIG_IGN);
    signal(SIGXFSZ, SIG_IGN);
    if (count < 2) {
        print_help(stderr);
        return EXIT_USAGE;
    }
    for (int i = 1; i < count && strcmp(arguments[i], "--") != 0; i++) {
        bool help =
            !strcmp(arguments[i], "--help") || !strcmp(arguments[i], "-h") || (i == 1 && !strcmp(arguments[i], "help"));
        if (!help && strcmp(arguments[i], "--version") != 0) continue;
        if (help) print_help(stdout);
        else printf("stdclock %s\n", stdclock_version());
        return fflush(stdout) && errno != EPIPE ? EXIT_FAILED : 0;
    }
    Request request = {.study = stdclock_new()};
    if (!request.study) {
        fputs("stdclock: out of memory\n", stderr);
        return EXIT_FAILED;
    }
    int status = read_arguments(&request, arguments + 1);
    if (!status) status = execute(&request);
    stdclock_free(request.study);
    if (status && stop_signal()) raise(stop_signal());
    return status;
}
