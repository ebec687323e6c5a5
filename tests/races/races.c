/* Runs each method and command on one thread and on four, in two studies at once, and requires the
 * same numbers. Under the thread sanitizer this is the search for races. It is a program of its
 * own because Criterion cannot start under that sanitizer. */
#include <pthread.h>
#include <stdbool.h>
#include <stdclock.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

typedef struct {
    stdclock_status (*command)(stdclock_study *, stdclock_results **);
    const char *model;
    const char *options[8]; /* names and values in turn, then NULL */
} Case;

static const Case CASES[] = {
    {stdclock_run, "models/testbed.des", {"time", "300"}},
    {stdclock_run, "models/shifts.des", {"sample", "300", "time", "1440", "reps", "8"}},
    {stdclock_run, "models/line.des", {"sample", "5", "time", "3e4"}},
    {stdclock_run, "models/line.des", {"time", "6000", "warmup", "0"}},
    {stdclock_run, "models/shifts.des", {"sample", "9000", "time", "720", "warmup", "0"}},
    {stdclock_run, "models/repair.des", {"reps", "2000"}},
    {stdclock_run, "models/line.des", {"sample", "600", "time", "100", "backend", "reference"}},
    {stdclock_run, "models/gg1k.des", {"time", "2e4"}},
    {stdclock_run, "models/shifts.des", {"sample", "16", "time", "1440", "method", "bf"}},
    {stdclock_run, "models/clinic.des", {"reps", "100", "backend", "reference"}},
    {stdclock_run, "models/mm1k.des", {"set", "capacity=1..300", "time", "5000", "method", "asa"}},
    {stdclock_run, "perf/merging.des", {"set", "machines=2..4", "time", "2e4", "warmup", "0"}},
    {stdclock_run, "models/urgent.des", {"reps", "40", "backend", "reference"}},
    {stdclock_run, "models/line_lognormal.des", {"sample", "600", "time", "100", "reps", "4"}},
    {stdclock_best, "models/flowline.des", {"delta", "0.2"}},
    {stdclock_exact, "models/repair.des", {NULL}},
};

typedef struct {
    const Case *what;
    const char *threads;
    char *csv; /* NULL if it failed */
} Run;

static int write_to(void *file, const char *bytes, size_t length) {
    return fwrite(bytes, 1, length, file) != length;
}

static void *run_case(void *data) {
    Run *run = data;
    stdclock_study *study = stdclock_new();
    stdclock_results *results = NULL;
    bool failed =
        stdclock_load_file(study, run->what->model) || stdclock_set(study, "threads", run->threads);
    for (const char *const *option = run->what->options; *option && !failed; option += 2)
        failed = stdclock_set(study, option[0], option[1]);
    if (failed || run->what->command(study, &results)) {
        fprintf(stderr, "%s\n", stdclock_error(study));
    } else {
        size_t length;
        FILE *file = open_memstream(&run->csv, &length);
        stdclock_results_write(results, "csv", 0, write_to, file);
        fclose(file);
    }
    stdclock_results_free(results);
    stdclock_free(study);
    return NULL;
}

int main(void) {
    int failures = 0;
    for (size_t i = 0; i < sizeof CASES / sizeof *CASES; i++) {
        Run one = {&CASES[i], "1", NULL}, four = {&CASES[i], "4", NULL};
        pthread_t other;
        if (pthread_create(&other, NULL, run_case, &one)) return 1;
        run_case(&four);
        pthread_join(other, NULL);
        if (!one.csv || !four.csv || !*one.csv || strcmp(one.csv, four.csv) != 0) {
            fprintf(stderr, "case %zu, %s: four threads do not agree with one\n", i,
                    CASES[i].model);
            failures++;
        }
        free(one.csv);
        free(four.csv);
    }
    if (!failures) puts("Four threads agree with one.");
    return failures > 0;
}
