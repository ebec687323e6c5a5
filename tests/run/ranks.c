/* A run that is spread over ranks ends with the bytes of a plain one. */
#include "support/support.h"

#include "api/study.h"

#include <pthread.h>

Test(ranks, give_the_output_of_one_process, .disabled = SANITIZED) {
    if (shell("command -v stdclock-mpi mpiexec.mpich").status) cr_skip_test("MPICH is not here");
    const char *commands[] = {"run $MODELS/testbed.des --time 300",
                              "run $MODELS/first_ten.des --set grade=1,2 --reps 99",
                              "best $MODELS/flowline.des --delta 0.05",
                              "run $MODELS/mm1k.des --time 99 --method asa",
                              "run $MODELS/ward.des --time 3000 --warmup 500",
                              "run $MODELS/line.des --sample 9 --time 1e5"};
    for (size_t i = 0; i < LENGTH(commands); i++) {
        Outcome alone = shell(TEXT("stdclock %s --format csv", commands[i]));
        for (int ranks = is_thorough() ? 1 : 3; ranks <= 3; ranks++) {
            Outcome spread =
                shell(TEXT("%s" MPIEXEC " %d stdclock-mpi %s --format csv --threads 1",
                           /* as if the exchange were too large for one message */
                           i ? "" : "STDCLOCK_MPI_WINDOW=300001 ", ranks, commands[i]));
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
    /* The compiler of rank 1 kills it. */
    test_file("cc", "#!/bin/sh\nkill -9 $PPID\n");
    test_file("rank",
              "[ \"$PMI_RANK\" = 1 ] && export STDCLOCK_CC=./cc\nexec stdclock-mpi \"$@\"\n");
    Outcome outcome = shell("chmod +x cc; set -- run $MODELS/testbed.des --time 300 --format csv; "
                            "stdclock \"$@\" >plain\n" MPIEXEC
                            " 2 sh rank \"$@\" --threads 1 --checkpoint c >lost && exit 3\n"
                            "test -s c.1 && " MPIEXEC
                            " 2 stdclock-mpi \"$@\" --threads 1 --checkpoint c | cmp - plain");
    cr_expect_eq(outcome.status, 0, "%s%s", outcome.out, outcome.err);
}

/* Two threads stand in for ranks, so that they can be stopped at a known point. */
static pthread_barrier_t meeting;
static char *buffers[2];
static size_t sent[2];
static _Thread_local size_t own_rank;

static void gather(void *bytes, const size_t *ends) {
    buffers[own_rank] = bytes;
    sent[own_rank] += ends[own_rank] - (own_rank ? ends[0] : 0);
    pthread_barrier_wait(&meeting);
    size_t other = 1 - own_rank, first = other ? ends[0] : 0;
    memcpy((char *)bytes + first, buffers[other] + first, ends[other] - first);
    pthread_barrier_wait(&meeting);
}

typedef struct {
    Team team;
    stdclock_study *study;
    Stopper stopper;
    stdclock_status status;
    stdclock_results *results;
} Rank;

static Command *command = stdclock_run;

static void *run_rank(void *data) {
    Rank *rank = data;
    own_rank = rank->team.rank;
    rank->study->team = &rank->team;
    stdclock_on_progress(rank->study, stop_after_calls, &rank->stopper);
    rank->status = command(rank->study, &rank->results);
    return NULL;
}

static void run_pair(Rank ranks[2], const char *model, const char *options, size_t gap) {
    pthread_t threads[2];
    pthread_barrier_init(&meeting, NULL, 2);
    for (size_t r = 0; r < 2; r++)
        ranks[r] = (Rank){{r, 2, .gather = gather}, study_of(model, options), {.gap = gap}};
    for (size_t r = 0; r < 2; r++) pthread_create(&threads[r], NULL, run_rank, &ranks[r]);
    for (size_t r = 0; r < 2; r++) pthread_join(threads[r], NULL);
    pthread_barrier_destroy(&meeting);
}

/* Stops two ranks partway, does `meanwhile`, and has them go on from their checkpoints. */
static const char *expect_pair_resumes(const char *length, const char *meanwhile) {
    const char *model = "models/line.des", *expected = written(run(model, length), "csv");
    const char *options = TEXT("%s --checkpoint %s/c", length, test_folder());
    Rank ranks[2];
    run_pair(ranks, model, options, 20);
    cr_assert(ranks[0].status == STDCLOCK_INTERRUPTED && ranks[1].status == STDCLOCK_INTERRUPTED);
    shell(meanwhile);
    sent[0] = sent[1] = 0;
    run_pair(ranks, model, options, SIZE_MAX);
    cr_assert(ranks[0].status == STDCLOCK_OK && ranks[1].status == STDCLOCK_OK);
    cr_expect_str_eq(written(ranks[0].results, "csv"), expected);
    for (size_t r = 0; r < 2; r++) {
        cr_expect_lt(ranks[r].stopper.calls, 32, "a whole run has a call for each of 32 batches");
        stdclock_results_free(ranks[r].results);
    }
    return expected;
}

Test(ranks, each_resumes_its_own_share_and_the_first_file_is_enough) {
    const char *length = "--sample 2000 --time 3000";
    const char *expected = expect_pair_resumes(length, "cp c alone");
    const char *alone = TEXT("%s --checkpoint %s/alone", length, test_folder());
    cr_expect_str_eq(written(run("models/line.des", alone), "csv"), expected);
}

Test(ranks, share_the_time_of_a_few_designs_and_resume_it_from_the_first_file) {
    expect_pair_resumes("--sample 1 --time 3e5 --warmup 9 --threads 1", "rm c.1");
    cr_expect_gt(2 * sent[1], sent[0], "with one design, the second rank had no share");
}

Test(ranks, that_share_time_report_the_fault_of_one_process) {
    const char *model = "state seen in 0..70000\nevent e rate 1 { seen += 1 }\nevent f rate 9 { }\n"
                        "measure m = count(f) / elapsed";
    const char *options = "--time 1e5 --warmup 0 --method sc --threads 1";
    Rank ranks[2];
    run_pair(ranks, model, options, SIZE_MAX);
    for (size_t r = 0; r < 2; r++)
        cr_expect_str_eq(stdclock_error(ranks[r].study), run_error(model, options));
}

/* However soon it is stopped, it cannot have done more than the whole. */
Test(ranks, that_share_time_count_an_interrupted_stage_once) {
    const char *model = "design k in 1..2\nevent e[i in 1..2] rate 1 { }\n"
                        "measure m = count(e[k]) / elapsed\nmaximize m";
    command = stdclock_best;
    Rank ranks[2];
    double efforts[2];
    size_t gap = SIZE_MAX;
    for (size_t i = 0; i < LENGTH(efforts); i++) {
        run_pair(ranks, model, "--delta 0.003 --threads 1", gap);
        cr_assert_eq(ranks[0].status, STDCLOCK_OK, "%s", stdclock_error(ranks[0].study));
        efforts[i] = fact(ranks[0].results, "effort");
        cr_expect_eq(is_guaranteed(ranks[0].results), i == 0);
        gap = ranks[0].stopper.calls - 4;
        for (size_t r = 0; r < 2; r++) stdclock_results_free(ranks[r].results);
    }
    cr_expect_lt(efforts[1], efforts[0]);
}
