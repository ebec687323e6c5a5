/* The methods agree with each other, refuse what they cannot do, and are chosen well. */
#include "support/random_model.h"
#include "support/support.h"

#include "api/study.h"

#include <glob.h>

Test(methods, time_warping_survives_a_pause_and_a_burst_that_outruns_its_store) {
    const char *burst =
        "design k in 1..40\nstate q in 0..k\nstate fast in 0..1\n"
        "event start after deterministic(value = 5000) { fast = 1 }\n"
        "event a after uniform(min = 0, max = fast ? 0.002 : 2) when q < k { q += 1 }\n"
        "event s after uniform(min = 0, max = fast ? 0.002 : 2) when q > 0 { q -= 1 }\nmeasure m = "
        "average(q)";
    const char *cases[][2] = {{"models/gg1k.des", "--warmup 2e5 --time 50"},
                              {burst, "--warmup 5100 --time 1"}};
    for (size_t i = 0; i < LENGTH(cases); i++)
        cr_expect_str_eq(
            written(run(cases[i][0], TEXT("%s --threads 1 --warp online", cases[i][1])), "csv"),
            written(run(cases[i][0], TEXT("%s --threads 1 --method bf", cases[i][1])), "csv"));
}

Test(methods, time_warping_gives_the_bytes_of_brute_force_on_random_models) {
    const char *ways[][2] = {{"--method bf --threads 1", "records"},
                             {"--method twa --warp online --threads 2", "lockstep"},
                             {"--method twa --warp offline --threads 7", "records"},
                             {"--method twa --rolled yes", "rolled records"}};
    for (unsigned seed = 0; seed < model_count(20); seed++) {
        const char *model = random_model(seed, seed % 4 ? MODEL_TIMED : MODEL_WIDE);
        const char *length =
            TEXT("%s%s", strstr(model, "horizon") ? "--reps 20" : "--time 3000 --warmup 8",
                 seed % 4 ? "" : " --sample 19");
        const char *expected =
            written(run(model, TEXT("%s --method bf --backend reference", length)), "csv");
        for (size_t i = 0; i < LENGTH(ways); i++) {
            stdclock_results *results =
                run(model, TEXT("%s %s --backend simd", length, ways[i][0]));
            cr_expect(!strcmp(expected, written(results, "csv")), "%s differs in\n%s", ways[i][0],
                      model);
            cr_expect_str_eq(kernel_of(results), ways[i][1], "%s ran as %s in\n%s", ways[i][0],
                             kernel_of(results), model);
        }
    }
}

Test(methods, a_burst_past_the_stored_lifetimes_changes_no_bits) {
    const char *model =
        "design k in 1..9\nperiod p in 1..2 every [3000, 1]\nstate q in 0..k\n"
        "event up rate p == 1 ? 1 : 200000 { q = mod(q + 1, k + 1) }\nhorizon 3001\nmeasure m = "
        "average(q)\nmeasure n = count(up)";
    cr_expect_str_eq(written(run(model, "--reps 2 --method bf"), "csv"),
                     written(run(model, "--reps 2 --warp online"), "csv"));
}

Test(methods, every_example_gives_the_same_answers_by_each_valid_method, .disabled = SANITIZED) {
    SKIP_UNLESS_THOROUGH();
    glob_t models;
    test_arena();
    cr_assert_eq(glob("models/*.des", 0, NULL, &models), 0);
    for (size_t i = 0; i < models.gl_pathc; i++) {
        const char *model = models.gl_pathv[i], *text = checked(model, "--sample 3");
        const char *options = TEXT("--sample 3 --seed 2 %s" SURE,
                                   strstr(text, "replications") ? "--reps 4000" : "--time 100000");
        cr_expect(contents(model)[0] == '#');
        /* Jobs that only calendars can run are compared with their references instead. */
        if (strstr(text, "\nprocesses ") && !strstr(text, "sc   applies")) continue;
        stdclock_results *brute = run(model, TEXT("%s --method bf", options));
        for (const char *const *method = (const char *[]){"sc  ", "asa ", "twa ", NULL}; *method;
             method++)
            if (strstr(text, TEXT("%s applies", *method)))
                expect_agreement(brute, run(model, TEXT("%s --method %s", options, *method)),
                                 TEXT("%s by %s", model, *method));
    }
    globfree(&models);
}

Test(methods, brute_force_agrees_with_the_references) {
    cr_expect_eq(
        expect_reference(run("models/repair.des", "--method bf --reps 8000" SURE), "repair.csv", 0),
        21);
    cr_expect_eq(
        expect_reference(run("models/callcenter.des",
                             "--method bf --set agents=30,34 --set lines=0,5 --time 5e4" SURE),
                         "callcenter.csv", 0),
        4);
}

Test(methods, asa_is_right_for_any_nominal_and_reports_each_share) {
    for (int small = 0; small < 2; small++) {
        stdclock_results *results =
            run("models/mm1k.des", TEXT("--set capacity=1..8 --time 3e5 --method asa %s" SURE,
                                        small ? "--nominal min" : ""));
        for (int k = 1; k <= 8; k++)
            expect_covers(results, (size_t)k - 1, "loss", full_chance(0.8, k));
        expect_says(written(results, "json"),
                    small ? "\"nominal\": \"capacity=1\"" : "\"nominal\": \"capacity=8\"");
        expect_says(written(results, "json"), small ? "\"path_share\": 0.5" : "\"path_share\": 1");
    }
}

Test(methods, asa_refuses_what_would_be_biased) {
    const char *gm1 = "design k in 1..3\nstate q in 0..k\nevent come after deterministic(value = "
                      "1) { q = min(q + 1, k) }\n"
                      "event go rate 1 when q > 0 { q -= 1 }\nmeasure m = average(q)";
    expect_covers(run(gm1, "--method asa --time 1e5" SURE), 0, "m", 1 - exp(-1));
    expect_says(run_error(gm1, "--method asa --nominal k=1 --time 1e3"),
                "a lifetime of event 'come'");
    expect_says(run_error("models/gg1k.des", "--method asa"), "event 'serve' is not exponential");
    expect_says(
        run_error("models/erlang_a.des",
                  "--set agents=8,18 --set calls=3,30 --nominal calls=3,agents=18 --time 1e5"),
        "does not supply event 'hang_up'");
    expect_says(run_error("models/mm1k.des", "--nominal size=3"), "no design variable 'size'");
    expect_says(run_error("design k in 2..3\nstate q in 0..k\nevent up rate 1 when q < 3 { q += 1 "
                          "}\nmeasure m = average(q)",
                          "--method asa --nominal k=3 --time 99"),
                "'q' becomes 3, outside 0..2 (design: k=2");
}

Test(methods, auto_leaves_the_standard_clock_for_unbounded_or_stiff_rates) {
    const char *endless = "state n in 0..inf\nevent come rate 3 { n += 1 }\nevent go rate n { n -= "
                          "1 }\nmeasure m = average(n)";
    stdclock_results *results = run(endless, "--time 1e5" SURE);
    expect_covers(results, 0, "m", 3);
    expect_says(written(results, "json"), "\"method\": \"bf\"");
    expect_says(run_error(endless, "--method sc"), "the rate of event 'go' has no upper bound");
    expect_says(checked("state up in 0..1 = 1\nevent fail rate 1e-3 when up { up = 0 }\nevent mend "
                        "rate 100 when not "
                        "up { up = 1 }\nmeasure m = average(up)",
                        ""),
                "auto takes bf");
    expect_says(checked("models/line.des", ""), "auto takes sc");
    expect_says(checked("models/stock.des", ""), "auto takes sc");
    expect_says(checked("models/gg1k.des", ""), "auto takes twa");
}

/* By this clock every run takes an eighth of a second. */
static double steady_clock(void) {
    static double seconds;
    return seconds += 0.125;
}

static stdclock_results *speedup_of(const char *model, const char *options) {
    stdclock_study *study = study_of(model, options);
    stdclock_results *results;
    study->options.stopwatch = steady_clock;
    cr_assert_eq(stdclock_speedup(study, &results), STDCLOCK_OK, "%s", stdclock_error(study));
    return results;
}

Test(methods, speedup_has_a_row_for_each_method_and_size_and_follows_its_equations,
     .disabled = SANITIZED) {
    stdclock_results *results = speedup_of("models/mm1k.des", "--set capacity=1..10");
    cr_assert_eq(stdclock_results_rows(results), 6);
    cr_expect_str_eq(stdclock_results_text(results, 3, 0), "asa");
    cr_expect_eq(value(results, 1, "designs"), 10);
    cr_expect_gt(value(results, 1, "waste_ns"), 0);
    /* Time warping ran as long as brute force, on the same events. */
    cr_expect_float_eq(value(results, 5, "speedup"), 1, 1e-9);
    for (size_t row = 0; row < 6; row++)
        cr_expect_leq(value(results, row, "sequential"), value(results, row, "sequential_bound"));
    expect_says(written(results, "json"), "\"calendar_ns\"");
    expect_says(written(speedup_of("models/gg1k.des", "--set capacity=3"), "table"),
                "sc does not apply");
    results =
        speedup_of("models/urgent.des", "--set operators=13,14 --set nurses=15 --method jobs");
    cr_expect_str_eq(stdclock_results_text(results, 1, 0), "jobs");
}
