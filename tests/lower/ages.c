/* Lifetimes that the Standard Clock thins by age, against closed forms and against a calendar. */
#include "lower/random_ages.h"
#include "support/random_model.h"
#include "support/traces.h"

#define ON_CLOCK " --method sc --backend reference"
#define LOGNORMAL "lognormal(mean = 1, sd = 0.5)"

static void expect_as_on_a_calendar(const char *model, const char *length) {
    expect_agreement(run(model, TEXT("%s" ON_CLOCK SURE, length)),
                     run(model, TEXT("%s" INTERPRETED SURE, length)), model);
}

Test(ages, agree_with_a_calendar_in_random_models) {
    for (unsigned seed = 0; seed < model_count(SANITIZED ? 8 : 32); seed++) {
        const char *model = random_aged_model(seed);
        expect_as_on_a_calendar(model, strstr(model, "horizon") ? "--reps 1000"
                                                                : "--time 10000 --warmup 50");
    }
}

Test(ages, the_line_agrees_with_its_reference) {
    const Sheet *sheet = reference_sheet("line_lognormal.csv");
    Text designs = text_new(test_arena());
    text_print(&designs, "buffer[1],buffer[2],buffer[3],buffer[4],buffer[5],buffer[6]\n");
    for (size_t i = 0; i < 6 * sheet->rows; i++)
        text_print(&designs, "%g%c", sheet_number(sheet, i / 6, i % 6), i % 6 < 5 ? ',' : '\n');
    stdclock_results *results =
        run("models/line_lognormal.des",
            TEXT("--designs %s --time 1e5 --method sc" SURE, test_file("d.csv", designs.at)));
    for (size_t row = 0; row < sheet->rows; row++) {
        size_t line = 0;
        while (sheet_number(sheet, line, 0) != value(results, row, "buffer[1]")) line++;
        /* The reference's interval is at 95%, and three times that is as sure as this run's. */
        cr_expect_float_eq(value(results, row, "throughput"), sheet_number(sheet, line, 6),
                           half_width(results, row, "throughput") +
                               3 * sheet_number(sheet, line, 7));
    }
}

/* Pollaczek and Khinchine's mean, which counts of ticks in place of time would miss. */
Test(ages, the_mean_queue_of_one_server_follows_from_the_variance_of_its_law) {
    const struct {
        const char *law;
        double variance;
    } cases[] = {{LOGNORMAL, 0.25},
                 {"lognormal(mean = 1, sd = 0.1)", 0.01},
                 {"gamma(shape = 1.6, mean = 1)", 1 / 1.6},
                 {"weibull(shape = 1, scale = 1)", 1}};
    for (size_t i = 0; i < LENGTH(cases); i++) {
        const char *model =
            TEXT("resource r servers 1\nprocess p rate 0.5 { use r for %s }\n"
                 "measure busy = average(r.busy)\nmeasure queue = average(r.waiting)",
                 cases[i].law);
        stdclock_results *results = run(model, "--time 2e5 --warmup 50" ON_CLOCK SURE);
        expect_covers(results, 0, "busy", 0.5);
        expect_covers(results, 0, "queue", (1 + cases[i].variance) / 4);
    }
}

/* Erlang's loss formula holds for every law. */
Test(ages, servers_without_a_queue_lose_what_the_mean_alone_decides) {
    stdclock_results *results = run("design c in 1..5\nresource r servers c queue 0\n"
                                    "process p rate 3 { use r for gamma(shape = 3.5, mean = 1) }\n"
                                    "measure loss = r.refused / count(p)",
                                    "--time 3e4 --warmup 20" ON_CLOCK SURE);
    double loss = 1;
    for (int c = 1; c <= 5; c++) {
        loss = 3 * loss / (c + 3 * loss);
        expect_covers(results, (size_t)c - 1, "loss", loss);
    }
}

/* The points of an event do not depend on the others, so the lifetimes are the very same. The noise
 * may enable the guard, for all that the clock knows, and so keeps taking slots. */
Test(ages, a_lifetime_is_right_after_any_number_of_other_ticks) {
    const char *model = "state x in 0..2\nstate last real\nstate longest real\n"
                        "event e after lognormal(mean = 1, sd = 2) when x < 2 {\n"
                        "  longest = max(longest, now - last); last = now }\n"
                        "event noise rate %g { x = x == 0 }\nhorizon 15\n"
                        "measure most = final(longest)\nmeasure at = final(last)\n"
                        "measure fired = count(e)";
    stdclock_results *quiet = run(TEXT(model, 0.0), "--reps 2" ON_CLOCK),
                     *noisy = run(TEXT(model, 1e5), "--reps 2 --method sc");
    cr_expect_gt(value(quiet, 0, "most") * 1e5, 2 * 65535);
    cr_expect_eq(value(quiet, 0, "most"), value(noisy, 0, "most"));
    cr_expect_eq(value(quiet, 0, "at"), value(noisy, 0, "at"));
    cr_expect_eq(value(quiet, 0, "fired"), value(noisy, 0, "fired"));
}

Test(ages, a_cancelled_lifetime_starts_anew) {
    /* It must last through one stay of `up`, which is exponential: Laplace's transform at 1. */
    const char *model = "state up in 0..1\nevent flip rate 1 { up = 1 - up }\n"
                        "event e after gamma(shape = 2.5, mean = 1) when up == 1 { up = 0 }\n"
                        "counter stays\nevent see rate 1 when up == 0 { stays += 1 }\n"
                        "measure share = count(e) / stays";
    expect_covers(run(model, "--time 2e5" ON_CLOCK SURE), 0, "share", pow(2.5 / 3.5, 2.5));
}

Test(ages, a_lifetime_keeps_the_law_of_the_period_in_which_it_began) {
    const char *model = "design k in 1..3\nperiod p in 1..3 every [1, 0.5, 2]\nstate n in 0..3\n"
                        "event come after %s when n < 3 %s { n += 1 }\n"
                        "event go rate 1 when n > 0 { n -= 1 }\n"
                        "measure level = average(n)\nmeasure late = average(n * (p == 3))\n"
                        "measure rate_in = count(come) / elapsed";
    const char *length = "--time 14000 --warmup 7";
    expect_as_on_a_calendar(TEXT(model, "lognormal(mean = p * p / 4, sd = 0.2 * k)", ""), length);
    expect_as_on_a_calendar(TEXT(model, "erlang(k = 4, mean = 2 / p)", "and p != k"), length);
    expect_as_on_a_calendar(TEXT(model, "exponential(mean = p * p / k)", ""), length);
}

Test(ages, a_run_that_stops_by_itself_lasts_as_long_as_its_lifetimes) {
    const char *model = "design k in 1..3\nstate n in 0..3\n"
                        "event e after gamma(shape = 6.5, mean = 2) when n < 3 { n += 1 }\n"
                        "stop when n == k\nmeasure length = elapsed\nmeasure other = %s";
    stdclock_results *observed = run(TEXT(model, "final(n)"), "--reps 4000" ON_CLOCK SURE),
                     *timed = run(TEXT(model, "elapsed * elapsed"), "--reps 4000" ON_CLOCK SURE);
    for (size_t row = 0; row < 3; row++) {
        double k = (double)row + 1;
        expect_covers(observed, row, "length", 2 * k);
        expect_covers(timed, row, "other", 4 * k * k + 4 * k / 6.5);
    }
}

Test(ages, jobs_agree_with_a_calendar) {
    expect_as_on_a_calendar(contents(ROOT "/perf/feedback_jobs.des"),
                            "--sample 4 --time 10000 --warmup 50");
    /* A source, jobs that are there from time 0, and a time that follows the job and the period. */
    expect_as_on_a_calendar(
        "design c in 1..3\nperiod turn in 1..2 every 3\nresource r servers c queue 2\n"
        "process p after lognormal(mean = 0.6, sd = 0.3) {\n"
        "  use r for gamma(shape = 2.5, mean = turn / 2) }\n"
        "resource crew servers 1\nprocess m[i in 1..2] once {\n"
        "  while true { hold lognormal(mean = 2, sd = 0.4); use crew for " LOGNORMAL " } }\n"
        "horizon 8\nmeasure lost = r.refused\nmeasure busy = average(r.busy)\n"
        "measure down = final(crew.busy + crew.waiting)",
        "--reps 2000");
}

Test(ages, jobs_move_at_the_moment_that_a_shift_brings_servers) {
    const char *model = "design most in 1..4\nperiod shift in 1..3 every [2, 1, 1]\n"
                        "resource r servers shift == 2 ? 0 : shift == 1 ? most : 1 queue 6\n"
                        "process p rate 2 { use r for %s }\n"
                        "event calm after gamma(shape = 3, mean = 1) when r.waiting == 0 %s { }\n"
                        "horizon 12\nmeasure lost = r.refused\nmeasure busy = average(r.busy)\n"
                        "measure left = final(r.waiting)\nmeasure calms = count(calm)";
    expect_as_on_a_calendar(TEXT(model, "lognormal(mean = shift / 2, sd = 0.2)", "or shift > 1"),
                            "--reps 2000");
    expect_as_on_a_calendar(TEXT(model, "exponential(mean = 0.5)", ""), "--reps 2000");
}

Test(ages, a_fault_is_found_at_the_time_of_its_tick) {
    const char *error = run_error("state n in 0..0\nevent e after lognormal(mean = 90, sd = 3) "
                                  "{ n += 1 }\nhorizon 1000\nmeasure m = final(n)",
                                  "--reps 2 --method sc");
    expect_says(error, "near time ");
    cr_expect_float_eq(strtod(strstr(error, "near time ") + 10, NULL), 90, 5 * 3, "%s", error);
}

Test(ages, parameters_are_checked_only_where_the_event_is_enabled) {
    const char *model = "design k in 0..2\nevent e after gamma(shape = 1.5, mean = k) %s { }\n"
                        "measure m = count(e) / elapsed";
    expect_covers(run(TEXT(model, "when k > 0"), "--time 2e4" ON_CLOCK SURE), 2, "m", 0.5);
    expect_says(run_error(TEXT(model, ""), "--time 100 --method sc"),
                "'mean' of gamma() must be finite and above 0, but is 0");
}

Test(ages, an_event_that_never_comes_up_is_named) {
    const char *model =
        "event often rate 1 { }\nevent seldom after lognormal(mean = 1e9, sd = 1e8) "
        "{ }\nmeasure m = count(often) + count(seldom)\nhorizon 10";
    expect_says(warnings(run(model, "--reps 20" ON_CLOCK)), "'seldom' never came up");
}

Test(ages, auto_leaves_few_designs_to_the_calendars) {
    expect_says(checked("models/line_lognormal.des", "--sample 2"), "auto takes bf");
    expect_says(checked("models/line_lognormal.des", "--sample 200"), "auto takes sc");
}

static void expect_obstacle(const char *lines, const char *why) {
    const char *model = TEXT("design k in 1..40\nstate n in 0..1\nperiod turn in 1..2 every 1\n"
                             "measure m = average(n)\n%s",
                             lines);
    expect_says(run_error(model, "--method sc"), why);
}

Test(ages, a_law_that_cannot_be_thinned_says_why) {
    const char *const cases[][2] = {
        {"uniform(min = 0, max = 1)", "has no bounded hazard rate"},
        {"gamma(shape = 0.5, mean = 1)", "when its shape is below 1"},
        {"weibull(shape = 2, scale = 1)", "unless its shape is 1"},
        {"lognormal(mean = 1, sd = k > 1)", "no spread"},
        {"lognormal(mean = 1, sd = 0.01)", "sd is too small"},
        {"gamma(shape = 1e5 + 0.5, mean = 1)", "sd is too small"},
        {"lognormal(mean = 1, sd = 500)", "sd is too large"},
        {"lognormal(mean = 1 + n, sd = 1)", "read the state"},
        {"lognormal(mean = k, sd = 1)", "too many values"},
        {"gamma(shape = 1.5, mean = k > 1 ? 1 : 1e5)", "differs too much"},
        {"gamma(shape = 1.5, mean = turn - 1)", "out of range in some period"},
        {"exponential(rate = turn - 1)", "mean can be infinite"},
    };
    for (size_t i = 0; i < LENGTH(cases); i++)
        expect_obstacle(TEXT("event e after %s { n = 1 - n }", cases[i][0]), cases[i][1]);
}

Test(ages, jobs_that_cannot_be_thinned_say_why) {
    const char *const cases[][3] = {
        {"servers 1", "hold " LOGNORMAL, "any number of jobs of 'p'"},
        {"servers k", "use r for " LOGNORMAL, "40 jobs of 'p'"},
        {"servers 1 queue 2", "use r for " LOGNORMAL " patience " LOGNORMAL, "a patience from"},
        {"servers 1 preemptive", "use r for " LOGNORMAL " priority chance(0.5)", "be interrupted"},
    };
    for (size_t i = 0; i < LENGTH(cases); i++)
        expect_obstacle(TEXT("resource r %s\nprocess p rate 1 { %s }", cases[i][0], cases[i][1]),
                        cases[i][2]);
}

/* The narrow law makes the clock tick a hundred times for each real event. */
Test(ages, ticks_that_only_thin_do_not_widen_the_allowance_for_a_heavy_tail) {
    const char *model = "design cv in [0.1, 20]\nresource r servers 8 queue 0\n"
                        "process p rate 4 { use r for lognormal(mean = 2, sd = cv) }\n"
                        "measure lost = r.refused / count(p)";
    const char *options = "--time 300 --backend reference --method";
    cr_expect_lt(half_width(run(model, TEXT("%s sc", options)), 0, "lost"),
                 2 * half_width(run(model, TEXT("%s bf", options)), 0, "lost"));
}
