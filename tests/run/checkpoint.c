/* A run that is stopped, killed or spread over ranks ends with the bytes of a plain one. */
#include "support/support.h"

#include <unistd.h>

/* Stops the command at every `gap`-th call. */
typedef struct {
    size_t calls, gap;
} Stopper;

static int stop_now_and_then(void *data, const char *doing, double done) {
    Stopper *stopper = data;
    (void)done;
    return strcmp(doing, "pilot run") != 0 && ++stopper->calls >= stopper->gap;
}

static void expect_resumes(Command *command, const char *model, const char *options, size_t gap) {
    const char *ways[] = {"--threads 1", "--threads 3 --backend opencl",
                          "--threads 7 --kernel numbers"},
               *file = TEXT("%s/c", test_folder());
    const char *expected = written(results_of(command, model, options), "csv");
    unlink(file);
    for (size_t stops = 0;; stops++) {
        cr_assert_lt(stops, 200, "it makes no headway with %s", options);
        stdclock_study *study =
            study_of(model, TEXT("%s --checkpoint %s %s", options, file, ways[stops % 3]));
        stdclock_results *results;
        /* A resumed `best` runs its pilots again, so each try may go further. */
        stdclock_on_progress(study, stop_now_and_then,
                             &(Stopper){0, gap * (command == stdclock_best ? stops + 1 : 1)});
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

Test(checkpoint, a_run_resumes_on_any_back_end_and_thread_count) {
    expect_resumes(stdclock_run, "models/line.des", "--sample 700 --time 1e5", 9);
    expect_resumes(stdclock_run, "models/shifts.des", "--sample 40 --time 14400 --reps 5", 4);
    expect_resumes(stdclock_run, "models/repair.des", "--reps 300", 8);
    expect_resumes(stdclock_run, "models/gg1k.des", "--set capacity=1..40 --time 1e4", 9);
    expect_resumes(stdclock_run, "models/mm1k.des",
                   "--set capacity=1..200 --time 1e4 --nominal min", 9);
    const char *props = test_file("p.props", "S=? [ x ]\nP=? [ F<=1 x ]\nR=? [ C<=3 ]");
    expect_resumes(stdclock_run,
                   "ctmc const double r; module m x : bool; [] true -> r : (x'=!x); endmodule "
                   "rewards x : 1; endrewards",
                   TEXT("--set r=1,2 --time 1e4 --props %s", props), 15);
}

Test(checkpoint, best_resumes) {
    expect_resumes(stdclock_best, "models/flowline.des", "--delta 0.02", 40);
    expect_resumes(stdclock_best, "models/repair.des", "--delta 0.002", 9);
}

Test(checkpoint, survives_kill_9_at_any_moment, .disabled = SANITIZED) {
    const char *commands[] = {"run $MODELS/flowline.des --set total=56 --time 2000",
                              "run $MODELS/gg1k.des --set capacity=1..20 --method bf --time 2e6",
                              "best $MODELS/flowline.des --set total=128 --delta 0.2"};
    for (size_t i = 0; i < LENGTH(commands); i++) {
        Outcome outcome =
            shell(TEXT("rm -f c; set -- stdclock %s --format csv; \"$@\" >plain || exit\n"
                       "for wait in 0.02 0.31 0.57 0.43 0.89 0.66; do timeout -s KILL $wait \"$@\" "
                       "--checkpoint c >/dev/null; done\n"
                       "\"$@\" --checkpoint c >resumed && cmp plain resumed",
                       commands[i]));
        cr_expect_eq(outcome.status, 0, "%s: %s%s", commands[i], outcome.out, outcome.err);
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

Test(checkpoint, files_of_format_1_resume) {
    const char *commands[] = {
        "run line.des --sample 20 --time 3e6", "run gg1k.des --set capacity=1..3 --time 1e7",
        "best flowline.des --delta 0.005", "run repair.des --set spares=1 --reps 1e6"};
    for (size_t i = 0; i < LENGTH(commands) && !(SANITIZED && i); i++) {
        Outcome outcome =
            shell(TEXT("cp " ROOT "/tests/stored/* . && stdclock %s --checkpoint %zu.checkpoint "
                                  "--output out.csv && cmp out.csv %zu.csv",
                       commands[i], i, i));
        cr_expect_eq(outcome.status, 0, "%s: %s%s", commands[i], outcome.out, outcome.err);
    }
}

#define MPIEXEC "UCX_TLS=self,sm mpiexec.mpich -hosts 127.0.0.1 -iface lo -launcher fork -n"

Test(ranks, give_the_output_of_one_process, .disabled = SANITIZED) {
    if (shell("command -v stdclock-mpi mpiexec.mpich").status) cr_skip_test("MPICH is not here");
    const char *commands[] = {
        "run $MODELS/testbed.des --time 300", "run $MODELS/first_ten.des --set grade=1,2 --reps 99",
        "best $MODELS/flowline.des --delta 0.05", "run $MODELS/mm1k.des --time 99 --method asa"};
    for (size_t i = 0; i < LENGTH(commands); i++) {
        Outcome alone = shell(TEXT("stdclock %s --format csv", commands[i]));
        for (int ranks = 1; ranks <= 3; ranks++) {
            Outcome spread = shell(
                TEXT(MPIEXEC " %d stdclock-mpi %s --format csv --threads 1", ranks, commands[i]));
            cr_expect(!spread.status && !strcmp(spread.out, alone.out) &&
                          !strcmp(spread.err, alone.err),
                      "%d ranks, %s: %s", ranks, commands[i], spread.err);
        }
    }
    test_file("m.des", "design k in 1..2\nstate q in 0..k\nevent up rate 1 when q < 3 * k - 2 { q "
                       "+= 1 }\nmeasure m = average(q)");
    Outcome failed = shell(MPIEXEC " 2 stdclock-mpi run m.des --method bf --time 99 --warmup 0");
    cr_expect_neq(failed.status, 0);
    expect_says(failed.err, "'q' becomes 3, outside 0..2 (design: k=2");
}

Test(ranks, a_lost_one_ends_the_job_and_leaves_a_checkpoint_that_works, .disabled = SANITIZED) {
    if (shell("command -v stdclock-mpi mpiexec.mpich").status) cr_skip_test("MPICH is not here");
    /* Rank 1 is killed as soon as it has saved some work. */
    test_file("rank", "[ \"$PMI_RANK\" = 1 ] && (until [ -n \"$(find . -name c.1 -size +9)\" ]; do "
                      "kill -0 $$ || exit; "
                      "sleep 0.01; done; kill -9 $$) &\n"
                      "exec stdclock-mpi \"$@\"\n");
    Outcome outcome = shell(
        "set -- run $MODELS/testbed.des --time 2e5 --format csv; stdclock \"$@\" >plain\n" MPIEXEC
        " 2 sh rank \"$@\" --threads 1 --checkpoint c >lost && exit 3\n"
        "test -s c.1 && cp c d && stdclock \"$@\" --checkpoint d | cmp - plain && " MPIEXEC
        " 2 stdclock-mpi \"$@\" --threads 1 --checkpoint c | cmp - plain");
    cr_expect_eq(outcome.status, 0, "%s%s", outcome.out, outcome.err);
}
