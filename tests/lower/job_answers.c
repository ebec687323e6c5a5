/* Models with jobs against closed forms, and against a separate simulator. */
#include "support/traces.h"

static double erlang_b(int servers, double load) {
    double blocked = 1;
    for (int n = 1; n <= servers; n++) blocked = load * blocked / (n + load * blocked);
    return blocked;
}

static void expect_erlang_b(const char *method) {
    stdclock_results *results =
        run("resource line[3] servers 3 queue 0\n"
            "process a rate 2 { use line[1] for 1 }\n"
            "process b rate 2 { use line[2] for lognormal(mean = 1, sd = 2) }\n"
            "process c rate 2 { use line[3] for hyperexponential(means = [0.5, 3], weights = [4, "
            "1]) }\n"
            "measure loss[i in 1..3] = line[i].refused / (line[i].refused + count(line[i].wait))",
            TEXT("--time 2e5 --method %s" SURE, method));
    for (int i = 1; i <= 3; i++) expect_covers(results, 0, TEXT("loss[%d]", i), erlang_b(3, 2));
}

Test(job_answers, erlang_b_holds_for_any_law_of_service) {
    expect_erlang_b("bf");
    expect_erlang_b("jobs");
}

/* A job waits with the chance `delayed`, and then for an exponential time of rate `drain`. */
static void expect_erlang_c(const char *method) {
    stdclock_results *results =
        run("resource r servers 3\nprocess p rate 2 { use r for exponential(mean = 1) }\n"
            "measure wait = mean(r.wait)\nmeasure spread = sd(r.wait)\n"
            "measure tail[t in 0..2] = share(r.wait > t)\nmeasure median = quantile(r.wait, 0.5)\n"
            "measure high = quantile(r.wait, 0.9)\nmeasure highest = quantile(r.wait, 0.99)",
            TEXT("--time 2e6 --method %s" SURE, method));
    double blocked = erlang_b(3, 2), delayed = blocked / (1 - 2.0 / 3 * (1 - blocked)), drain = 1;
    expect_covers(results, 0, "wait", delayed / drain);
    expect_covers(results, 0, "spread", sqrt(delayed * (2 - delayed)) / drain);
    for (int t = 0; t <= 2; t++)
        expect_covers(results, 0, TEXT("tail[%d]", t), delayed * exp(-drain * t));
    cr_expect_eq(value(results, 0, "median"), 0);
    expect_covers(results, 0, "high", log(delayed / 0.1) / drain);
    expect_covers(results, 0, "highest", log(delayed / 0.01) / drain);
}

Test(job_answers, erlang_c_gives_the_mean_sd_tail_and_quantiles_of_the_wait) {
    expect_erlang_c("bf");
    expect_erlang_c("jobs");
}

/* Kleinrock, Queueing Systems, volume 2, sections 3.6 and 3.9. Every service has a mean of 1. */
Test(job_answers, priorities_follow_cobham_and_with_preemption_the_formula_for_resuming) {
    const char *model = "const rates = [0.2, 0.3, 0.2]\nresource r servers 1 %s\n"
                        "process p[k in 1..3] rate rates[k] {\n"
                        "  if k == 1 { use r for lognormal(mean = 1, sd = 0.5) priority 1 }\n"
                        "  if k == 2 { use r for uniform(min = 0, max = 2) }\n"
                        "  if k == 3 { use r for 1 priority -1 } }\n"
                        "measure stay[k in 1..3] = mean(p[k].stay)";
    stdclock_results *polite = run(TEXT(model, ""), "--time 2e6" SURE);
    stdclock_results *preemptive = run(TEXT(model, "preemptive"), "--time 2e6" SURE);
    const double rates[] = {0.2, 0.3, 0.2}, squares[] = {1.25, 4.0 / 3, 1};
    double all_left = 0, left = 0, above = 0;
    for (int k = 0; k < 3; k++) all_left += rates[k] * squares[k] / 2;
    for (int k = 0; k < 3; k++) {
        double slack = (1 - above) * (1 - above - rates[k]);
        left += rates[k] * squares[k] / 2;
        expect_covers(polite, 0, TEXT("stay[%d]", k + 1), 1 + all_left / slack);
        expect_covers(preemptive, 0, TEXT("stay[%d]", k + 1), 1 / (1 - above) + left / slack);
        above += rates[k];
    }
}

static const char *const BOTH_CLOCKS[] = {"--method sc", "--method bf"};

/* The stations see 4/3, 4/3 and 2/3 jobs in a unit of time. */
Test(job_answers, a_jackson_network_with_feedback_has_its_product_form) {
    const char *model = "const speed = [2, 4, 4 / 3]\nresource r[3] servers 1\n"
                        "process p rate 1 { let at = 1\n"
                        "  while true { use r[at] for exponential(rate = speed[at])\n"
                        "    if at == 1 { at = 2 } else if at == 3 { leave } else {\n"
                        "      choose { 1: { at = 1 }, 2: { at = 3 }, 1: { leave } } } } }\n"
                        "measure jobs[i in 1..3] = average(r[i].busy + r[i].waiting)\n"
                        "measure empty = average(p.present == 0)";
    const double loads[] = {2.0 / 3, 1.0 / 3, 0.5};
    for (size_t m = 0; m < LENGTH(BOTH_CLOCKS); m++) {
        stdclock_results *results = run(model, TEXT("--time 5e5 %s" SURE, BOTH_CLOCKS[m]));
        for (int i = 0; i < 3; i++)
            expect_covers(results, 0, TEXT("jobs[%d]", i + 1), loads[i] / (1 - loads[i]));
        expect_covers(results, 0, "empty", (1 - loads[0]) * (1 - loads[1]) * (1 - loads[2]));
    }
}

/* The machines that are up are the busy servers of Erlang's loss system, with the mechanic as
 * source. */
Test(job_answers, a_finite_population_of_4_or_100_keeps_its_mechanic_as_busy_as_it_should) {
    const char *model = "const n = %d\nresource mechanic servers 1\n"
                        "process machine[i in 1..n] once { while true {\n"
                        "  hold exponential(mean = n); use mechanic for exponential(mean = 1) } }\n"
                        "measure idle = 1 - average(mechanic.busy)\n"
                        "measure down = average(mechanic.busy + mechanic.waiting)";
    for (int n = 4; n <= 100; n *= 25) {
        double idle = erlang_b(n, n);
        stdclock_results *solved = results_of(stdclock_exact, TEXT(model, n), "");
        cr_expect_float_eq(value(solved, 0, "idle"), idle, 1e-9);
        for (size_t m = 0; m < LENGTH(BOTH_CLOCKS); m++) {
            stdclock_results *results =
                run(TEXT(model, n), TEXT("--time 3e5 --backend reference %s" SURE, BOTH_CLOCKS[m]));
            expect_covers(results, 0, "idle", idle);
            expect_covers(results, 0, "down", n * idle);
        }
    }
}

static void expect_by_each_method(const char *model, const char *length, double truth) {
    cr_expect_float_eq(value(results_of(stdclock_exact, model, ""), 0, "m"), truth, 1e-7);
    for (size_t m = 0; m < LENGTH(BOTH_CLOCKS); m++)
        expect_covers(run(model, TEXT("%s %s --backend reference" SURE, length, BOTH_CLOCKS[m])), 0,
                      "m", truth);
}

/* It is busy at t with the chance (1 - exp(-2 t)) / 2, and so for 0.47075 of the time. */
Test(job_answers, a_warm_up_with_a_horizon_observes_the_time_between_them) {
    expect_by_each_method("resource r servers 1 queue 0\n"
                          "process p rate 1 { use r for exponential(mean = 1) }\n"
                          "warmup 1\nhorizon 2\nmeasure m = average(r.busy)",
                          "--reps 40000", 0.5 - (exp(-2) - exp(-4)) / 4);
}

Test(job_answers, a_job_that_holds_one_station_while_it_waits_for_the_next_blocks_it) {
    expect_by_each_method("resource a servers 1 queue 0\nresource b servers 1\n"
                          "process p rate 1 { seize a; hold exponential(mean = 1); seize b\n"
                          "  release a; hold exponential(mean = 1) }\n"
                          "measure m = average(b.busy)",
                          "--time 1e5", 4.0 / 9);
}

Test(job_answers, the_call_centre_with_jobs_is_the_same_chain_as_that_with_events) {
    stdclock_results *results = results_of(stdclock_exact, "models/callcenter_jobs.des", "");
    cr_expect_eq(expect_reference(results, "callcenter.csv", 1e-7), 651);
    const char *options = "--set agents=30,36 --set lines=0,9 --time 1e5" SURE;
    results = run("models/callcenter_jobs.des", options);
    expect_says(written(results, "json"), "\"method\": \"sc\"");
    cr_expect_eq(expect_reference(results, "callcenter.csv", 0), 4);
}

/* The files' half-widths are for 95%. This makes them as sure as the run's. */
static const double TO_SURE = 4.892 / 1.96;

static size_t row_with_design(const stdclock_results *results, const Sheet *sheet, size_t line,
                              size_t variables) {
    for (size_t row = 0; row < stdclock_results_rows(results); row++) {
        size_t v = 0;
        while (v < variables &&
               value(results, row, sheet->header[v]) == sheet_number(sheet, line, v))
            v++;
        if (v == variables) return row;
    }
    cr_assert_fail("the design on line %zu was not run", line + 2);
    return 0;
}

static void expect_library_model(const char *name, const char *length) {
    const Sheet *sheet = reference_sheet(TEXT("%s.csv", name));
    stdclock_results *results = run(TEXT("models/%s.des", name),
                                    TEXT("--designs tests/reference/%s.csv %s" SURE, name, length));
    size_t variables = 0;
    while (!strstr(sheet->header[variables + 1], "_half_width")) variables++;
    for (size_t line = 0; line < sheet->rows; line++) {
        size_t row = row_with_design(results, sheet, line, variables);
        for (size_t c = variables; c < sheet->columns; c += 2) {
            const char *measure = sheet->header[c];
            double ours = value(results, row, measure), theirs = sheet_number(sheet, line, c);
            double allowed = hypot(half_width(results, row, measure),
                                   TO_SURE * sheet_number(sheet, line, c + 1));
            cr_expect(fabs(ours - theirs) <= allowed && allowed <= theirs / 3,
                      "%s on line %zu is %.6g and not %.6g +- %.3g", measure, line + 2, ours,
                      theirs, allowed);
        }
    }
}

Test(job_answers, ward_agrees_with_its_reference) {
    expect_library_model("ward", "--time 2e6 --method twa");
    expect_library_model("ward", "--time 2e6 --method jobs");
}

Test(job_answers, treatment_agrees_with_its_reference) {
    expect_library_model("treatment", "--reps 1500 --method twa");
    expect_library_model("treatment", "--reps 1500 --method jobs");
}

Test(job_answers, urgent_agrees_with_its_reference) {
    expect_library_model("urgent", "--reps 800 --method twa");
    expect_library_model("urgent", "--reps 800 --method jobs");
}

Test(job_answers, stools_agrees_with_its_reference) {
    expect_library_model("stools", "--reps 300");
}

Test(job_answers, jobshop_agrees_with_its_reference) {
    expect_library_model("jobshop", "--reps 40");
}

Test(job_answers, helpdesk_agrees_with_its_reference) {
    expect_library_model("helpdesk", "--time 360000");
}

Test(job_answers, workshop_agrees_with_its_reference) {
    expect_library_model("workshop", "--reps 80");
}
