/* Warm-ups, unstable designs, closed classes, infinite rewards, replays and --precision. */
#include "support/support.h"

static const char *const QUEUE = "tests/hard/warmup-a.des";

/* At a load of 0.95, the queue's correlation falls by e in about 780 time units. */
Test(warmup, does_not_depend_on_luck, .disabled = SANITIZED) {
    for (int seed = 1; seed <= 20; seed++) {
        double warmup = fact(run(QUEUE, TEXT("--time 2e5 --seed %d", seed)), "warmup");
        cr_expect(warmup >= 2 * 780 && warmup <= 80 * 780, "seed %d gives %g", seed, warmup);
    }
}

Test(warmup, outlasts_the_start_of_many_short_replications) {
    stdclock_results *results = run(QUEUE, "--time 300 --reps 2500" SURE);
    expect_covers(results, 0, "L", 19);
    expect_says(warnings(run(QUEUE, "--time 300 --reps 200 --warmup 50")), "raise --warmup");
}

static size_t count_unstable(const stdclock_results *results) {
    size_t count = 0;
    for (const char *at = written(results, "json"); (at = strstr(at, "\"status\": \"unstable\""));
         at++)
        count++;
    return count;
}

Test(unstable, designs_rank_last_and_do_not_set_the_warm_up) {
    stdclock_results *results = run("tests/hard/critical-a.des", "--time 2e4");
    cr_expect_eq(count_unstable(results), 10);
    cr_expect_eq(value(results, 0, "agents"), 11);
    /* Eleven agents settle in about 20. */
    cr_expect_lt(fact(results, "warmup"), 1000);
    cr_expect_null(strstr(written(results, "csv"), "unstable"));
}

Test(unstable, a_load_of_1_is_found_from_the_rates) {
    const char *shifts =
        "period p in 1..2 every 10\ndesign c in 3..5\nstate q in 0..inf\nstate id in 0..inf\n"
        "event come rate 4 * p - 2 { q += 1; id += 1 }\n"
        "event go rate min(q, c) { q -= 1 }\nmeasure m = average(q)";
    cr_expect_eq(count_unstable(run(shifts, "--time 200")), 2);
    cr_expect_eq(count_unstable(run("tests/hard/packing_line.des", "--time 10")), 1);
    const char *rework =
        "design mu in [1.24, 1.25, 1.26]\nstate q in 0..inf\nevent come rate 1 { q += 1 }\n"
        "event go rate mu when q > 0 { choose { 4: { q -= 1 }; 1: { } } }\nmeasure m = average(q)";
    cr_expect_eq(count_unstable(run(rework, "--time 10")), 2);
    const char *timed = "design mean in [0.9, 1, 1.1]\nstate q in 0..inf\n"
                        "event come after uniform(min = 0, max = 2) { q += 1 }\n"
                        "event go after lognormal(mean = mean, sd = 1) when q > 0 { q -= 1 "
                        "}\nmeasure m = average(q)";
    cr_expect_eq(count_unstable(run(timed, "--time 10")), 2);
}

Test(unstable, a_queue_that_something_will_check_is_not_marked) {
    const char *overloaded =
        "state q in 0..inf\nevent come rate 2 { q += 1 }\nmeasure m = average(q)\n"
        "event go rate 1 when q > 0 { q -= 1 }\n";
    const char *checks[] = {"event leave rate q * 1e-6 { q -= 1 }",
                            "event help rate 2 when q > 1e5 { q -= 1 }",
                            "event clear rate 1e-6 { q = 0 }",
                            "event look rate 1 { choose { 1e-6: { q = 0 }; 1 - 1e-6: { } } }"};
    for (size_t i = 0; i < LENGTH(checks); i++) {
        stdclock_results *results =
            run(TEXT("%s%s", overloaded, checks[i]), "--time 1e4 --warmup 0");
        cr_expect_eq(count_unstable(results), 0, "%s", checks[i]);
        expect_says(warnings(results), "keeps growing");
    }
    /* One server works at the first station while that has jobs, at a load of 0.8 in all. */
    const char *shared =
        "state a in 0..inf\nstate b in 0..inf\nevent come rate 1 { a += 1 }\n"
        "event first rate 2.5 when a > 0 { a -= 1; b += 1 }\n"
        "event second rate a > 0 ? 0 : 2.5 when b > 0 { b -= 1 }\nmeasure m = average(a + b)";
    cr_expect_eq(count_unstable(run(shared, "--time 1e4")), 0);
}

Test(unstable, a_queue_that_stays_short_or_never_varies_is_not_marked) {
    const char *models[] = {
        "state q in 0..inf\nevent come rate 1 { if q != 5 { q += 1 } }\nevent go rate 0.8 when q > "
        "0 { q -= 1 }",
        "state q in 0..inf\nevent come after deterministic(value = 1) { q += 1 }\n"
        "event go after deterministic(value = 1) when q > 0 { q -= 1 }",
        "state came in 0..inf\nstate went in 0..inf\nformula q = came - went\nevent come rate 1 { "
        "came += 1 }\n"
        "event go rate 2 when q > 0 { went += 1 }",
        "state q in 0..inf\nevent come rate 1 { q += 1 }\nevent sweep rate 1 { q -= floor(q / "
        "4000) }"};
    for (size_t i = 0; i < LENGTH(models); i++)
        cr_expect_eq(count_unstable(run(TEXT("%s\nmeasure m = average(q)", models[i]),
                                        "--time 2000 --warmup 0")),
                     0, "%s", models[i]);
}

Test(classes, the_value_is_the_mean_over_the_ways_to_settle) {
    const char *options = "--props tests/hard/classes-a.props";
    stdclock_results *results =
        run("tests/hard/classes-a.sm", TEXT("%s --time 100 --reps 2000" SURE, options));
    expect_covers(results, 0, "busy", 0.3);
    expect_says(warnings(run("tests/hard/classes-a.sm", TEXT("%s --time 100 --reps 1", options))),
                "raise --reps");
    cr_expect_eq(fact(run("tests/hard/classes-a.sm", options), "replications"), 200);
}

Test(classes, a_phase_may_end_in_two_values_between_those_that_it_passes) {
    /* It ends in 3 with the chance p = 1/2 (1/2 + p/2). */
    const char *model =
        "state s in 0..4\nevent a rate 1 when s == 0 { s = 1 }\n"
        "event b rate 1 when s == 0 { s = 4 }\nevent c rate 1 when s == 4 { s = 0 }\n"
        "event d rate 1 when s == 4 { s = 3 }\nmeasure m = average(s == 3)";
    expect_covers(run(model, "--time 100 --warmup 50 --reps 4000" SURE), 0, "m", 1 / 3.0);
}

Test(classes, a_start_that_always_ends_alike_is_one_class) {
    const char *model =
        "state open in 0..1\nstate q in 0..5\nevent start rate 1 when not open { open = 1 }\n"
        "event come rate 1 when open and q < 5 { q += 1 }\n"
        "event go rate 2 when q > 0 { q -= 1 }\nmeasure m = average(q)";
    stdclock_results *results = run(model, "--time 1e4");
    cr_expect_eq(fact(results, "replications"), 1);
    cr_expect_str_empty(warnings(results));
}

/* With a chance of `miss` in all, the order goes round for ever, counting its laps. */
static stdclock_results *fee_of_order(const char *miss, const char *laps) {
    const char *model =
        TEXT("ctmc module order s : [0..2]; n : [0..%s];\n[] s=0 -> 1 : (s'=1) + %s : (s'=2);\n"
             "[] s=2 -> 1 : (n'=mod(n + 1, %s)); endmodule rewards s=0 : 8; endrewards",
             laps, miss, laps);
    return run(model, TEXT("--props %s --cap 100 --reps 100",
                           test_file("p.props", "\"fee\": R=? [ F s=1 ]")));
}

Test(rewards, one_that_is_infinite_has_no_value) {
    stdclock_results *cases[] = {fee_of_order("0.3", "2"), fee_of_order("1e-9", "2"),
                                 fee_of_order("0.3", "1000000")};
    for (size_t i = 0; i < LENGTH(cases); i++) {
        cr_expect(isnan(value(cases[i], 0, "fee")));
        expect_says(warnings(cases[i]), i < 2 ? "'fee' is infinite" : "'fee' may be infinite");
    }
    cr_expect(isfinite(value(fee_of_order("0", "2"), 0, "fee")));
}

Test(replay, with_nothing_random_has_no_interval_and_no_advice) {
    stdclock_results *results = run("tests/hard/replay-a.des", "");
    cr_expect_eq(value(results, 0, "jobs"), 3);
    cr_expect_eq(half_width(results, 0, "jobs"), 0);
    cr_expect_null(strstr(warnings(results), "raise"));
}

static void expect_precise(const stdclock_results *results, size_t rows, const char *measure,
                           double share) {
    for (size_t row = 0; row < rows; row++)
        cr_expect_leq(half_width(results, row, measure), share * value(results, row, measure));
    expect_says(written(results, "json"), "\"precise\": true");
}

Test(precision, is_reached_in_every_measure_or_in_the_objective) {
    stdclock_results *results =
        run("models/mm1k.des", "--set rho=0.7,capacity=3..6 --time 100 --precision 10%" SURE);
    expect_precise(results, 4, "loss", 0.1);
    expect_precise(results, 4, "mean_jobs", 0.1);
    for (size_t row = 0; row < 4; row++)
        expect_covers(results, row, "loss", full_chance(0.7, 3 + (int)row));
    results = run("models/repair.des", "--set spares=1..3 --reps 10 --precision 0.1");
    expect_precise(results, 9, "survives", 0.1);
    /* Unstable designs are not waited for. */
    expect_precise(run("tests/hard/delta-a.des", "--time 100 --precision 0.05"), 20, "cost", 0.05);
}

/* As `expect_coverage` in intervals.c, with three standard errors below 190. */
Test(precision, stopping_does_not_spoil_the_coverage, .disabled = SANITIZED) {
    int covered = 0;
    for (int seed = 1; seed <= 200; seed++) {
        stdclock_results *results =
            run(QUEUE, TEXT("--set rho=0.5 --time 50 --precision 0.05 --seed %d", seed));
        covered += fabs(value(results, 0, "L") - 1) <= half_width(results, 0, "L");
    }
    cr_expect_geq(covered, 181);
}

Test(precision, that_is_out_of_reach_ends_with_a_warning, .disabled = SANITIZED) {
    SKIP_UNLESS_THOROUGH();
    stdclock_results *results = run("models/mm1k.des", "--set capacity=300 --precision 0.1");
    expect_says(warnings(results), "--precision was not reached: 'loss'");
    expect_says(written(results, "json"), "\"precise\": false");
}

Test(precision, leaves_the_time_of_a_plain_count_as_it_is) {
    stdclock_results *results =
        run("design r in [0.1, 2]\nevent e rate r { }\nmeasure n = count(e)",
            "--time 100 --precision 0.1" SURE);
    expect_covers(results, 0, "n", 10);
    expect_covers(results, 1, "n", 200);
}

Test(precision, ends_where_nothing_happens) {
    expect_says(
        warnings(run("event e rate 0 { }\nmeasure m = count(e) / count(e)", "--precision 0.1")),
        "--precision was not reached");
}

Test(precision, must_be_a_share) {
    for (const char *const *bad = (const char *[]){"0", "1", "5", "-1%", "%", "100%", NULL}; *bad;
         bad++)
        expect_says(run_error(QUEUE, TEXT("--precision %s", *bad)), "--precision takes a share");
}
