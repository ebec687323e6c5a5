/* Estimates of what jobs count and record, and `best` on shares and quantiles. */
#include "support/traces.h"

/* By Erlang's formula, with 3, 4, 5 and 6 servers a wait is over 0.5 with the chances 0.270, 0.064,
 * 0.013 and 0.002, and its 0.95 quantiles are 2.185, 0.623, 0.059 and 0. */
static const char DESK[] =
    "design n in 3..6\nresource r servers n\nprocess p rate 2 { use r for exponential(mean = 1) }\n"
    "measure late = share(r.wait > 0.5)\nmeasure slow = quantile(r.wait, 0.95)\n"
    "measure staff = n\nmeasure blend = n + 4 * slow\nmeasure fined = n + 5 * late\n";

static void expect_choices(const char *ending) {
    static const struct {
        const char *objective;
        double choice;
    } cases[] = {{"staff subject to late <= 0.12", 4},
                 {"staff subject to slow <= 0.3", 5},
                 {"blend", 5},
                 {"fined subject to slow <= 1.2", 4}};
    for (size_t i = 0; i < LENGTH(cases); i++) {
        stdclock_results *results =
            best(TEXT("%s%s\nminimize %s", DESK, ending, cases[i].objective),
                 "--delta 0.3 --confidence 0.9999");
        cr_expect_eq(value(results, 0, "n"), cases[i].choice, "%s", cases[i].objective);
        cr_expect(is_guaranteed(results), "%s: %s", cases[i].objective, warnings(results));
    }
}

Test(tallies, best_chooses_by_shares_and_quantiles_in_a_long_run) { expect_choices(""); }

Test(tallies, best_chooses_by_shares_and_quantiles_between_a_warm_up_and_a_horizon) {
    expect_choices("warmup 50\nhorizon 550");
}

/* Each design is at its worst in the first ten units of time, and the second only then. */
Test(tallies, best_and_a_long_run_leave_out_the_values_of_the_warm_up) {
    const char *model = "design n in 1..2\ntally t\n"
                        "event e rate 5 { record t = draw(uniform(min = 0, max = 1)) +\n"
                        "  (now <= 10 ? 100 * n : -n) }\n"
                        "warmup 10\nmeasure top = quantile(t, 0.9)\nminimize top\n";
    stdclock_results *results = best(TEXT("%shorizon 20", model), "--delta 0.3" INTERPRETED);
    cr_expect_eq(value(results, 0, "n"), 2);
    cr_expect_leq(value(results, 0, "top"), -1);
    cr_expect_leq(value(run(model, "--time 20" INTERPRETED), 0, "top"), -1);
}

Test(tallies, a_quantile_is_within_1_percent_at_any_scale_and_sign) {
    stdclock_results *results =
        run("design scale in [-1e9, -1, 1e-9, 1e200]\ntally t\nprocess p once {\n"
            "  let k = 1; while k <= 5000 { record t = scale * k * k; k += 1; hold 1 } }\n"
            "horizon 6000\nmeasure low = quantile(t, 0.1)\nmeasure high = quantile(t, 0.999)",
            INTERPRETED);
    for (size_t row = 0; row < 4; row++) {
        double scale = value(results, row, "scale");
        double low = scale > 0 ? 500 : 4501, high = scale > 0 ? 4995 : 6;
        cr_expect_float_eq(value(results, row, "low") / (scale * low * low), 1, 0.01);
        cr_expect_float_eq(value(results, row, "high") / (scale * high * high), 1, 0.01);
    }
}

Test(tallies, a_total_that_jobs_cannot_reach_gets_no_warning_and_one_that_they_missed_does) {
    const char *model = "resource r servers 1 queue 30\ncounter c\nprocess p rate 0.1 {\n"
                        "  use r for 1; if %s { c += 1 } }\nhorizon 9\nmeasure m = c";
    cr_expect_str_empty(warnings(run(TEXT(model, "r.waiting > 30"), "--reps 100" INTERPRETED)));
    expect_says(warnings(run(TEXT(model, "r.waiting > 20"), "--reps 100" INTERPRETED)),
                "allows for a rare outcome");
}
