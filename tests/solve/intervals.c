/* Intervals cover as often as they promise, and a doubtful run says so. */
#include "solve/estimate/student.h"
#include "support/support.h"

static const char *const LOADED = "--set rho=0.9 --set capacity=10 --time 1e5";

/* A count of 200 trials at 95% has a mean of 190 and a standard error of 3.1; the bounds are three
 * of those. */
static void expect_coverage(const char *model, const char *options, const char *measure,
                            double truth) {
    int covered = 0;
    for (int seed = 1; seed <= 200; seed++) {
        stdclock_results *results = run(model, TEXT("%s --seed %d", options, seed));
        covered += fabs(value(results, 0, measure) - truth) <= half_width(results, 0, measure);
    }
    cr_expect(covered >= 181 && covered <= 199, "%d of 200 intervals hold the truth", covered);
}

Test(intervals, cover_the_mean_of_a_heavily_loaded_queue) {
    expect_coverage("models/mm1k.des", LOADED, "mean_jobs", 3.96944);
}

Test(intervals, cover_a_ratio) {
    expect_coverage("models/mm1k.des", LOADED, "loss", full_chance(0.9, 10));
}

Test(intervals, cover_a_terminating_measure) {
    expect_coverage("event e rate 2 { }\nhorizon 3\nmeasure n = count(e)", "--reps 50", "n", 6);
}

Test(intervals, are_as_wide_as_the_chain_says) {
    /* A standard deviation from 32 batches has a relative standard error of 1 / sqrt(62); 50 seeds
     * cut it to 1.8%. Merging batches that are correlated by chance may add as much again. */
    double sum = 0;
    for (int seed = 1; seed <= 50; seed++)
        sum +=
            half_width(run("models/mm1k.des", TEXT("%s --seed %d", LOADED, seed)), 0, "mean_jobs");
    double expected = 0.094 * 2.0395 / 1.96;
    cr_expect_float_eq(sum / 50, expected, 4 * 0.018 * expected);
}

Test(intervals, student_quantiles_match_the_tables) {
    cr_expect_float_eq(student_quantile(0.025, 1), 12.7062, 1e-4);
    cr_expect_float_eq(student_quantile(0.025, 31), 2.03951, 1e-5);
    cr_expect_float_eq(student_quantile(0.0005, 10), 4.58689, 1e-5);
    cr_expect_float_eq(normal_quantile(1e-9), 5.99781, 1e-5);
}

Test(intervals, the_default_warm_up_outlasts_a_slow_start) {
    const char *model = "state q in 0..2000 = 2000\nevent a rate 1 when q < 2000 { q += 1 }\n"
                        "event s rate 2 when q > 0 { q -= 1 }\nmeasure jobs = average(q)";
    expect_covers(run(model, "--time 1e5" SURE), 0, "jobs", 1);
}

/* A day's flood passes the wall one time in 100,000, and the mean damage is 35.4 a day. */
Test(intervals, allow_for_an_excess_over_a_threshold_that_was_never_passed) {
    const char *model = "counter damage\nevent day after deterministic(value = 1) {\n"
                        "damage += 1e6 * max(draw(lognormal(mean = 1, sd = 0.8)) - 15, 0) }\n"
                        "measure cost = damage / elapsed";
    stdclock_results *results = run(model, "--time 1000");
    cr_expect_eq(value(results, 0, "cost"), 0);
    cr_expect_gt(half_width(results, 0, "cost"), 35.4);
}

/* Two units are both down 7.968e-6 of the time, in some 2,000 spells, so the error is near 3%. */
Test(intervals, do_not_allow_for_more_than_the_design_can_do) {
    const char *pair = "state d in 0..2\nevent fail rate (2 - d) * 0.001 { d += 1 }\n"
                       "event mend rate 0.5 when d > 0 { d -= 1 }\nmeasure down = average(d == 2)";
    cr_expect_lt(half_width(run(pair, "--time 5e8"), 0, "down"), 0.15 * 7.968e-6);
    const char *backed_up = "design backup in 1..1\nstate off in 0..1\nstate n in 0..inf\n"
                            "event cut rate 1e-6 when backup == 0 { off = 1 }\nevent back rate "
                            "1e-3 when off { off = 0 }\n"
                            "event come rate 1 { n += 1 }\nevent go rate 2 when n > 0 and not off "
                            "{ n -= 1 }\nmeasure m = average(n)";
    expect_covers(run(backed_up, "--time 1e5" SURE), 0, "m", 1);
}

Test(warnings, a_sound_run_has_none) {
    cr_expect_str_empty(warnings(run("models/mm1k.des", LOADED)));
}

Test(warnings, a_run_too_short) {
    expect_says(warnings(run("models/mm1k.des", "--set capacity=5 --time 20")), "too short");
}

Test(warnings, a_queue_that_keeps_growing) {
    const char *model = "state q in 0..inf\nevent a rate 1.2 { q += 1 }\nevent s rate 1 when q > 0 "
                        "{ q -= 1 }\nmeasure m = average(q)";
    expect_says(warnings(run(model, "--time 1e5")), "'q' keeps growing");
}

Test(warnings, a_model_that_has_stopped) {
    expect_says(
        warnings(run(
            "state q in 0..3\nevent a rate 1 when q < 3 { q += 1 }\nmeasure m = average(q)", "")),
        "stopped moving");
}

Test(warnings, an_event_never_seen_keeps_an_interval) {
    stdclock_results *results = run("models/mm1k.des", "--set capacity=200 --time 1e4");
    cr_expect_eq(value(results, 0, "loss"), 0);
    cr_expect_gt(half_width(results, 0, "loss"), 0);
    expect_says(warnings(results), "never seen");
}

Test(warnings, a_total_that_cannot_change_in_a_design_gets_no_warning) {
    const char *model =
        "const rare = 1\ndesign room in 0..2\nstate q in 0..room + 1\ncounter queued\n"
        "event a rate rare when q <= room { q += 1; if q > 1 and room > 0 { queued += 1 } }\nevent "
        "s "
        "rate 1 when q > 0 { q -= 1 }\n"
        "measure waiting = average(max(q - 1, 0))\nmeasure delayed = queued / elapsed";
    cr_expect_str_empty(warnings(run(model, "")));
    cr_expect(!strstr(warnings(run("models/callcenter.des", "")), "never seen"));
    const char *warned = warnings(run(model, "--set rare=1e-9 --time 1000"));
    expect_says(warned, "for 'waiting'");
    expect_says(warned, "for 'delayed'");
}

Test(warnings, undefined_replications_are_left_out_and_undefined_designs_rank_last) {
    const char *model = "design r in [0, 1]\nevent e rate r { }\nhorizon 1\nmeasure one = count(e) "
                        "/ count(e)\nminimize one";
    stdclock_results *results = run(model, "--reps 100");
    cr_expect_eq(value(results, 0, "one"), 1);
    cr_expect(value(results, 1, "r") == 0 && isnan(value(results, 1, "one")));
    expect_says(warnings(results), "left out");
    expect_says(written(results, "csv"), "\n0,,\n");
}
