/* A run that is stopped, killed or spread over ranks ends with the bytes of a plain one. */
#include "support/support.h"

#include <signal.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

/* Each part of the run is taken in the next of these ways. */
#define ON_CPU "--threads 1", "--threads 7 --kernel numbers"
#define WAYS(...) ((const char *[]){__VA_ARGS__, NULL})

static void expect_resumes(Command *command, const char *model, const char *options, size_t gap,
                           const char *const *ways) {
    const char *file = TEXT("%s/c", test_folder());
    const char *expected = written(results_of(command, model, options), "csv");
    unlink(file);
    for (size_t stops = 0, way = 0;; stops++, way++) {
        cr_assert_lt(stops, 200, "it makes no headway with %s", options);
        if (!ways[way]) way = 0;
        stdclock_study *study =
            study_of(model, TEXT("%s --checkpoint %s %s", options, file, ways[way]));
        stdclock_results *results;
        /* A resumed `best` runs its pilots again, so each try may go further. */
        stdclock_on_progress(study, stop_after_calls,
                             &(Stopper){gap * (command == stdclock_best ? stops + 1 : 1)});
        stdclock_status status = command(study, &results);
        cr_assert(status == STDCLOCK_OK || status == STDCLOCK_INTERRUPTED, "%s",
                  stdclock_error(study));
        bool whole = results && !strstr(warnings(results), "interrupted");
        if (whole) cr_expect_str_eq(written(results, "csv"), expected, "%s %s", model, options);
        stdclock_results_free(results);
        if (!whole) continue;
        cr_expect_gt(stops, 1, "%s %s", model, options);
        return;
    }
}

#define OPENCL "--threads 3 --backend opencl"

Test(checkpoint, a_run_resumes_on_any_back_end_and_thread_count) {
    const char *const *others = is_thorough() ? WAYS(OPENCL, ON_CPU) : WAYS(ON_CPU);
    expect_resumes(stdclock_run, "models/line.des", "--sample 700 --time 1e5", 9,
                   WAYS(OPENCL, ON_CPU));
    expect_resumes(stdclock_run, "models/shifts.des", "--sample 40 --time 14400 --reps 5", 4,
                   others);
    expect_resumes(stdclock_run, "models/repair.des", "--reps 300", 8, others);
    expect_resumes(stdclock_run, "models/mm1k.des",
                   "--set capacity=1..4 --time 100 --precision 0.05", 25, others);
    const char *props = test_file("p.props", "S=? [ x ]\nP=? [ F<=1 x ]\nR=? [ C<=3 ]");
    expect_resumes(stdclock_run,
                   "ctmc const double r; module m x : bool; [] true -> r : (x'=!x); endmodule "
                   "rewards x : 1; endrewards",
                   TEXT("--set r=1,2 --time 1e4 --props %s", props), 15, others);
}

Test(checkpoint, pending_ends_of_lifetimes_resume) {
    expect_resumes(stdclock_run, "models/line_lognormal.des", "--sample 200 --time 2e4 --reps 2", 9,
                   WAYS(ON_CPU));
}

Test(checkpoint, a_stream_of_jobs_resumes_on_any_back_end_and_thread_count) {
    const char *const *ways = WAYS("--threads 1", "--backend reference", "--threads 9", OPENCL);
    expect_resumes(stdclock_run, "perf/merging.des", "--set machines=1..2 --time 6e4 --reps 2", 9,
                   ways);
    expect_resumes(stdclock_run, "tests/stored/network.des", "--time 2e4 --method jobs", 9, ways);
}

Test(checkpoint, twins_resume) {
    const char *model = "design price in 1..3\ndesign room in 1..4\nstate q in 0..room\n"
                        "event come rate 1 when q < room { q += 1 }\n"
                        "event go rate 1 when q > 0 { q -= 1 }\nmeasure m = price * average(q)";
    expect_resumes(stdclock_run, model, "--time 2e6 --warmup 9 --method sc", 9, WAYS(ON_CPU));
    expect_resumes(stdclock_run, model, "--time 2e4 --warmup 9 --nominal max", 5,
                   WAYS("--threads 2"));
}

/* The reference has more columns, for the checks that only it keeps. */
Test(checkpoint, a_calendar_resumes_on_any_back_end_and_thread_count) {
    const char *const *ways =
        WAYS("--backend reference", "--threads 7 --rolled yes", OPENCL, "--threads 1");
    expect_resumes(stdclock_run, "models/gg1k.des", "--set capacity=1..40 --time 1e4", 5, ways);
    expect_resumes(stdclock_run, "models/mm1k.des",
                   "--set capacity=1..200 --time 1e4 --nominal min", 5, ways);
    expect_resumes(stdclock_run, "models/shifts.des",
                   "--sample 9 --time 14400 --reps 12 --method bf", 4,
                   WAYS("--backend reference", "--threads 2"));
}

Test(checkpoint, best_resumes) {
    expect_resumes(stdclock_best, "models/flowline.des", "--delta 0.05", 40, WAYS(ON_CPU));
    expect_resumes(stdclock_best, "models/repair.des", "--delta 0.002", 9, WAYS(ON_CPU));
    /* This one sets unstable designs aside, and confirms its choice by a run. */
    expect_resumes(stdclock_best, "tests/hard/ward_staffing.des", "", 150, WAYS(ON_CPU));
}

/* Runs the command in a process of its own, whose files cannot pass `most_bytes`. Returns the
 * signal that ended it, or 0. */
static int run_apart(Command *command, stdclock_study *study, Stopper stopper, rlim_t most_bytes) {
    pid_t child = fork();
    if (!child) {
        stdclock_results *results;
        signal(SIGXFSZ, SIG_DFL);
        setrlimit(RLIMIT_CORE, &(struct rlimit){0, 0});
        setrlimit(RLIMIT_FSIZE, &(struct rlimit){most_bytes, most_bytes});
        stdclock_on_progress(study, stop_after_calls, &stopper);
        command(study, &results);
        _exit(0);
    }
    int status;
    cr_assert_eq(waitpid(child, &status, 0), child);
    return WIFSIGNALED(status) ? WTERMSIG(status) : 0;
}

/* A write past the limit on files ends the process as `kill -9` does, in the middle of a save. */
Test(checkpoint, survives_being_killed_between_saves_and_in_one, .disabled = SANITIZED) {
    const struct {
        Command *command;
        const char *model, *options;
    } cases[] = {{stdclock_run, "models/flowline.des", "--time 2000"},
                 {stdclock_run, "models/gg1k.des", "--set capacity=1..20 --method bf --time 2e4"},
                 {stdclock_best, "models/flowline.des", "--delta 0.05"}};
    for (size_t i = 0; i < LENGTH(cases); i++) {
        const char *expected =
            written(results_of(cases[i].command, cases[i].model, cases[i].options), "csv");
        const char *file = TEXT("%s/c%zu", test_folder(), i),
                   *options = TEXT("%s --checkpoint %s", cases[i].options, file);
        stdclock_study *study = study_of(cases[i].model, options);
        cr_expect_eq(run_apart(cases[i].command, study, (Stopper){.gap = 9}, RLIM_INFINITY), 0);
        cr_expect_eq(run_apart(cases[i].command, study, (Stopper){.gap = 7, .signal = SIGKILL},
                               RLIM_INFINITY),
                     SIGKILL);
        cr_expect_eq(run_apart(cases[i].command, study, (Stopper){.gap = 7}, 100), SIGXFSZ, "%s",
                     options);
        cr_expect_str_eq(written(results_of(cases[i].command, cases[i].model, options), "csv"),
                         expected);
    }
}

Test(checkpoint, a_damaged_or_foreign_file_is_refused_and_left_alone) {
    const char *command =
        "stdclock run $MODELS/mm1k.des --set capacity=1..9 --time 100 --checkpoint c";
    cr_assert_eq(shell(TEXT("%s && cp c good", command)).status, 0);
    const char *cases[][3] = {{"true", "--seed 2", "other options"},
                              {"true", "--set rho=0.7", "other options"},
                              {"truncate -s -9 c", "", "damaged"},
                              {": >c", "", "not a checkpoint"},
                              {"printf X | dd of=c bs=1 seek=99 conv=notrunc", "", "checksum"}};
    for (size_t i = 0; i < LENGTH(cases); i++) {
        Outcome outcome =
            shell(TEXT("cp good c; %s; cp c before; %s %s; test $? = 1 && cmp c before",
                       cases[i][0], command, cases[i][1]));
        cr_expect_eq(outcome.status, 0, "%s", cases[i][0]);
        expect_says(outcome.err, cases[i][2]);
    }
}

/* A limit on the size of files fails a write just as a full disk does. */
Test(checkpoint, a_full_disk_loses_neither_the_run_nor_the_old_file) {
    Outcome outcome = shell(
        "set -- stdclock run $MODELS/testbed.des --time 50 --top 3 --format csv; \"$@\" >plain\n"
        "(ulimit -f 8; \"$@\" --checkpoint c) >full && cmp plain full && \"$@\" --checkpoint c | "
        "cmp - plain && test ! -e c.draft");
    cr_expect_eq(outcome.status, 0, "%s", outcome.err);
    expect_says(outcome.err, "could not be saved");
}
