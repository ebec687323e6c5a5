/* The Standard Clock against closed forms and solved chains. */
#include "support/support.h"

Test(answers, all_53130_testbed_losses_agree_with_the_closed_form) {
    const double arrivals[] = {1, 2, 1, 2, 2, 2}, services[] = {3, 2, 2, 3, 3, 2};
    stdclock_results *results = run("models/testbed.des", "--time 50000" SURE);
    cr_assert_eq(stdclock_results_rows(results), 53130);
    for (size_t row = 0; row < 53130; row++) {
        double loss = 0;
        for (size_t i = 0; i < 6; i++)
            loss += arrivals[i] / 10 *
                    full_chance(arrivals[i] / services[i],
                                1 + (int)stdclock_results_value(results, row, i));
        expect_covers(results, row, "loss", loss);
    }
    cr_expect_eq(value(results, 53129, "buffer[1]"), 20);
}

Test(answers, line) {
    cr_expect_geq(expect_reference(run("models/line.des", "--time 10000" SURE), "line_some.csv", 0),
                  3);
}

Test(answers, flowline) {
    cr_expect_eq(
        expect_reference(run("models/flowline.des", "--time 20000" SURE), "flowline_20.csv", 0),
        3249);
}

Test(answers, callcenter) {
    SKIP_UNLESS_THOROUGH();
    const char *options = "--time 200000" SURE;
    cr_expect_eq(expect_reference(run("models/callcenter.des", options), "callcenter.csv", 0), 651);
}

Test(answers, repair) {
    cr_expect_eq(expect_reference(run("models/repair.des", "--reps 100000" SURE), "repair.csv", 0),
                 21);
}

Test(answers, shifts) {
    SKIP_UNLESS_THOROUGH();
    const char *near =
        "--set agents[1]=8..10 --set agents[2]=17..20 --set agents[3]=14..16 --set agents[4]=6..8";
    cr_expect_geq(expect_reference(run("models/shifts.des", TEXT("%s --time 720000" SURE, near)),
                                   "shifts_some.csv", 0),
                  3);
}

Test(answers, a_finished_job_holds_its_station) {
    const char *model =
        "state a in 0..2\nstate b in 0..1\nevent arrive rate 1 when a == 0 { a = 1 }\n"
        "event first rate 1 when a == 1 { if b == 0 { a = 0; b = 1 } else { a = 2 } }\n"
        "event second rate 1 when b == 1 { if a == 2 { a = 0 } else { b = 0 } }\n"
        "measure throughput = count(second) / elapsed";
    expect_covers(run(model, "--time 1e6" SURE), 0, "throughput", 4.0 / 9);
}

Test(answers, zero_servers_serve_nobody) {
    const char *model =
        "const servers = 0\nstate q in 0..2\nevent arrive rate 1 when q < 2 { q += 1 }\n"
        "event serve rate min(q, servers) { q -= 1 }\nhorizon 1\nmeasure jobs = final(q)";
    expect_covers(run(model, "--reps 200000" SURE), 0, "jobs", 0.89636);
}

Test(answers, a_time_average_covers_its_own_stretch) {
    const char *model =
        "period part in 1..2 every 1\nstate q in 0..1\nevent a rate 1 when q == 0 { q = 1 }\n"
        "event s rate 1 when q == 1 { q = 0 }\nhorizon 2\n"
        "measure early = 2 * average(q * (part == 1))\nmeasure late = 2 * average(q * (part == 2))";
    stdclock_results *results = run(model, "--reps 200000" SURE);
    expect_covers(results, 0, "early", 0.28383);
    expect_covers(results, 0, "late", 0.47075);
}

Test(answers, nothing_fires_after_the_horizon) {
    const char *model = "event arrive rate 0.05 { }\nhorizon 5\nmeasure none = count(arrive) == 0";
    expect_covers(run(model, "--reps 200000" SURE), 0, "none", 0.77880);
}

Test(answers, designs_share_their_arrivals_and_keep_their_order) {
    const char *model = "design k in 1..3\nstate q in 0..k\ncounter lost\n"
                        "event arrive rate 1 { if q < k { q += 1 } else { lost += 1 } }\n"
                        "event serve rate 2 when q > 0 { q -= 1 }\n"
                        "measure arrivals = count(arrive)\nmeasure loss = lost / arrivals";
    for (int seed = 1; seed <= 20; seed++) {
        stdclock_results *results = run(model, TEXT("--time 50000 --seed %d" SURE, seed));
        for (size_t k = 0; k < 3; k++) {
            cr_expect_eq(value(results, k, "arrivals"), value(results, 0, "arrivals"));
            cr_expect(!k || value(results, k, "loss") < value(results, k - 1, "loss"));
            expect_covers(results, k, "loss", 1.0 / ((4 << k) - 1));
        }
    }
}

Test(answers, a_rate_of_a_millionth_of_another_is_not_rounded_away) {
    const char *model = "design r in [1e-6, 1]\nevent e rate r { }\nmeasure fired = count(e)";
    stdclock_results *results = run(model, "--method sc --time 2e8 --warmup 0");
    cr_expect_leq(fabs(value(results, 0, "fired") - 200), 5 * sqrt(200));
}

Test(answers, a_ratio_with_the_stopping_time_uses_real_times) {
    /* With T the sum of three exponential times of rate 1, the mean of 3 / T is 3 / 2. */
    const char *model = "state n in 0..3\nevent e rate 1 { n += 1 }\nstop when n == 3\nmeasure "
                        "pace = count(e) / elapsed";
    expect_covers(run(model, "--reps 200000" SURE), 0, "pace", 1.5);
}

Test(answers, now_measures_time_in_system) {
    const char *model = "state busy in 0..1\nstate since real\ncounter spent\n"
                        "event a rate 1 when not busy { busy = 1; since = now }\n"
                        "event s rate 4 when busy { busy = 0; spent += now - since }\nmeasure stay "
                        "= spent / count(s)";
    expect_covers(run(model, "--time 1e5" SURE), 0, "stay", 0.25);
}

Test(answers, a_horizon_may_differ_between_designs) {
    stdclock_results *results =
        run("design h in [5, 1, 2]\nevent e rate 3 { }\nhorizon h\nmeasure n = count(e)", SURE);
    for (size_t row = 0; row < 3; row++)
        expect_covers(results, row, "n", 3 * value(results, row, "h"));
}
