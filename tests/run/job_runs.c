/* Overloads, common random numbers, checkpoints, ranks and `speedup`, for models with jobs. */
#include "support/traces.h"

#include "api/study.h"

/* With no server, 20,000 jobs a unit of time pile up. No sum of rates shows that beforehand. */
static const char FLOODED[] =
    "design n in 0..2\nresource r servers n\nprocess p rate 1 { use r for 0.5 }\n"
    "process flood once when n == 0 { while true { for i in 1..20 { start p }; hold 0.001 } }\n"
    "measure cost = n + average(r.busy)\nminimize cost\n";

static const char MARKED[] = "\"status\": \"overloaded\"}\n ]";

Test(job_runs, an_overloaded_design_is_marked_and_ranks_last_and_the_others_go_on) {
    const char *lengths[][2] = {{"", "--time 4000"}, {"horizon 2000", "--reps 2"}};
    for (size_t i = 0; i < LENGTH(lengths); i++) {
        const char *model = TEXT("%s%s", FLOODED, lengths[i][0]);
        const char *options = TEXT("%s --warmup 0" INTERPRETED, lengths[i][1]);
        stdclock_results *results = run(model, options);
        cr_expect_eq(value(results, 2, "n"), 0);
        cr_expect(isnan(value(results, 2, "cost")));
        expect_says(written(results, "json"), MARKED);
        expect_says(warnings(results),
                    "(n=0), and has no values: it came to hold over 1,000,000 jobs");
        /* The work is half of a Poisson count. Five standard errors are allowed. */
        for (size_t row = 0; row < 2; row++)
            cr_expect_float_eq(value(results, row, "cost"), 1.5 + row, 5 * 0.5 / sqrt(4000));
    }
}

static void expect_left_out(const char *model, const char *why) {
    stdclock_results *results = best(model, "--delta 0.2" INTERPRETED);
    cr_expect_eq(value(results, 0, "n"), 1);
    cr_expect(is_guaranteed(results));
    cr_expect_eq(value(results, stdclock_results_rows(results) - 1, "n"), 0);
    expect_says(written(results, "json"), why);
}

Test(job_runs, best_leaves_out_a_design_whose_queue_grows_without_end) {
    expect_left_out(FLOODED, "'r.waiting' grows without end in n=0");
}

Test(job_runs, best_leaves_out_a_design_that_is_overloaded_before_its_horizon) {
    SKIP_UNLESS_THOROUGH();
    expect_left_out(TEXT("%shorizon 60", FLOODED), MARKED);
}

/* The loads are 1.2, 0.6 and 0.4: a job comes back twice, on average. */
Test(job_runs, a_load_above_1_is_found_through_a_loop_and_one_below_is_not_blamed) {
    stdclock_results *results =
        run("design n in 1..3\nresource r servers n\n"
            "process p rate 1 { use r for 0.4; while chance(2 / 3) { use r for 0.4 } }\n"
            "measure busy = average(r.busy)",
            "--time 2000" INTERPRETED);
    expect_says(warnings(results), "'r.waiting' keeps growing in 1 of 3 designs (n=1): the system "
                                   "is unstable, and has no long-run values");
}

/* The doors shut at 50, so that each design serves the same jobs, though in another order. */
Test(job_runs, a_load_of_exactly_1_is_unstable_only_where_chance_brings_it) {
    static const char model[] = "resource r servers 1\nresource s servers 1\n"
                                "process a after deterministic(value = 1) { use r for 1 }\n"
                                "process b rate 1 { use s for %s }\nmeasure w = mean(r.wait)";
    cr_expect_null(strstr(warnings(run(TEXT(model, "0.5"), "--time 3000")), "unstable"));
    expect_says(warnings(run(TEXT(model, "1"), "--time 3000")),
                "'s.waiting' keeps growing: the system is unstable,");
}

/* With three agents the callers who wait to try again grow without end, and in no queue. */
Test(job_runs, jobs_that_keep_trying_again_are_unstable_and_then_overloaded) {
    const char *retrials = "design n in [3, 8]\nresource agent servers n queue 0\n"
                           "process caller rate 4.5 { start call }\n"
                           "process call { use agent for exponential(mean = 1) else {\n"
                           "    hold exponential(mean = 5); start call } }\n"
                           "measure busy = average(agent.busy)\nmaximize busy";
    expect_says(warnings(run(retrials, "--time 1500")),
                "'the number of jobs' keeps growing in 1 of 2");
    stdclock_results *results = run(retrials, "--time 50000" SURE);
    expect_says(warnings(results), "thousands that keep trying again");
    cr_expect_eq(value(results, 0, "n"), 8);
    expect_covers(results, 0, "busy", 4.5);
}

Test(job_runs, designs_share_random_numbers_job_by_job) {
    stdclock_results *results = run(
        "design n in 1..4\nperiod open in 0..1 every [50, 1e6]\nresource r servers n\ntally seen\n"
        "process p[k in 1..2] rate k when open == 0 {\n"
        "  use r for lognormal(mean = 0.5, sd = 1) priority n > 2 ? k : 0\n"
        "  while chance(0.3) { use r for uniform(min = 0, max = 1) }\n"
        "  if chance(0.5) { start after_care(draw(uniform(min = 0, max = 1))) } }\n"
        "process after_care(x) { use r for exponential(mean = x); record seen = x }\n"
        "horizon 5000\nmeasure work = average(r.busy)\nmeasure visits = count(r.wait)\n"
        "measure mark = mean(seen)\nmeasure wait = mean(r.wait)",
        "--reps 3" INTERPRETED);
    const char *shared[] = {"work", "visits", "mark"};
    for (size_t row = 1; row < 4; row++) {
        for (size_t m = 0; m < LENGTH(shared); m++)
            cr_expect_float_eq(value(results, row, shared[m]) / value(results, 0, shared[m]), 1,
                               1e-9, "%s", shared[m]);
        cr_expect_lt(value(results, row, "wait"), value(results, 0, "wait"));
    }
}

/* It has jobs that wait, give up, hold two servers and are interrupted, and two histograms. */
static const char BUSY[] =
    "design n in 2..4\nresource bed servers n + 2\nresource nurse servers n - 1 preemptive\n"
    "process p rate 1 { seize bed patience uniform(min = 1, max = 5)\n"
    "  use nurse for lognormal(mean = 0.9, sd = 1) priority chance(0.3); hold 1 }\n"
    "measure slow = quantile(p.stay, 0.9)\nmeasure wait = quantile(bed.wait, 0.95)\n"
    "measure cost = n + slow\nminimize cost\n";

static void expect_resumes(Command *command, const char *model, const char *options, size_t gap) {
    const char *ways[] = {"--backend reference --threads 1", "--backend simd --threads 2"};
    const char *file = TEXT("%s/c", test_folder());
    const char *expected =
        written(results_of(command, model, TEXT("%s %s", options, ways[0])), "csv");
    remove(file);
    bool is_whole = false;
    size_t stops = 0;
    for (; !is_whole && stops < 200; stops++) {
        stdclock_study *study =
            study_of(model, TEXT("%s --checkpoint %s %s", options, file, ways[stops % 2]));
        stdclock_results *results;
        /* A resumed `best` runs its pilots again, so each try may go further. */
        Stopper stopper = {gap * (command == stdclock_best ? stops + 1 : 1)};
        stdclock_on_progress(study, stop_after_calls, &stopper);
        stdclock_status status = command(study, &results);
        cr_assert(status == STDCLOCK_OK || status == STDCLOCK_INTERRUPTED, "%s",
                  stdclock_error(study));
        is_whole = results && !strstr(warnings(results), "interrupted");
        if (is_whole) cr_expect_str_eq(written(results, "csv"), expected, "%s", options);
        stdclock_results_free(results);
    }
    cr_expect(is_whole && stops > 2, "%zu stops with %s", stops, options);
}

Test(job_runs, a_checkpoint_with_jobs_and_quantiles_resumes_to_the_same_bytes) {
    expect_resumes(stdclock_run, BUSY, "--time 5000", 7);
    expect_resumes(stdclock_best, BUSY, "--delta 0.3", 15);
    expect_resumes(stdclock_run, TEXT("%swarmup 10\nhorizon 200", BUSY), "--reps 200", 9);
}

Test(job_runs, ranks_give_the_output_and_the_trace_of_one_process, .disabled = SANITIZED) {
    if (shell("command -v stdclock-mpi mpiexec.mpich").status) cr_skip_test("MPICH is not here");
    test_file("m.des", BUSY);
    const char *commands[] = {"run m.des --time 2000 --trace t.csv", "best m.des --delta 0.3"};
    for (size_t i = 0; i < LENGTH(commands); i++) {
        Outcome outcome =
            shell(TEXT("set -e -- %s --format csv --backend reference --threads 1\n"
                       "touch t.csv; stdclock \"$@\" >alone; cp t.csv first; : >t.csv\n" MPIEXEC
                       " 2 stdclock-mpi \"$@\" >spread\n"
                       "cmp alone spread; cmp first t.csv; : >t.csv",
                       commands[i]));
        cr_expect_eq(outcome.status, 0, "%s: %s%s", commands[i], outcome.out, outcome.err);
    }
}

static double steady_clock(void) {
    static double seconds;
    return seconds += 0.125;
}

static const char *speedup_of(const char *model) {
    stdclock_study *study = study_of(model, "");
    stdclock_results *results;
    study->options.stopwatch = steady_clock;
    cr_assert_eq(stdclock_speedup(study, &results), STDCLOCK_OK, "%s", stdclock_error(study));
    arena_defer(test_arena(), free_results, results);
    return written(results, "table");
}

Test(job_runs, speedup_compares_the_methods_that_can_run_a_model_with_jobs, .disabled = SANITIZED) {
    const char *table = speedup_of(BUSY);
    expect_says(table, "sc does not apply");
    expect_says(table, "\ntwa ");
    if (!is_thorough()) return;
    expect_says(speedup_of("design n in 1..3\nresource r servers n queue 2\n"
                           "process p rate 1 { use r for exponential(mean = 1) }\n"
                           "measure busy = average(r.busy)"),
                "\nsc ");
}
