/* Where `best` cannot vouch for its choice it says so, and why; and it keeps to its time limit. */
#include "support/support.h"

static const char *const TWINS =
    "design d in 1..2\ncounter c\nevent e[i in 1..2] rate 1 { c += d == i }\n"
    "measure m = c / elapsed\nmaximize m";

static void expect_withheld(const stdclock_results *results, const char *why) {
    cr_expect(!is_guaranteed(results));
    expect_says(stdclock_results_note(results, 0), "no guarantee");
    expect_says(stdclock_results_note(results, 0), why);
    cr_expect_null(strstr(written(results, "table"), "% confidence,"));
}

Test(withholding, unstable_designs_are_marked_and_set_no_delta) {
    stdclock_results *results = best("tests/hard/delta-a.des", "");
    cr_expect(is_guaranteed(results));
    /* The best cost is 239.5, and its estimate is good to a few per cent. */
    cr_expect_float_eq(fact(results, "delta"), 2.4, 0.2);
    expect_says(written(results, "table"), "10 designs are unstable");
    expect_says(written(results, "json"), "\"status\": \"unstable\"");
    cr_expect_eq(value(results, stdclock_results_rows(results) - 1, "agents"), 10);
}

Test(withholding, when_every_design_is_unstable) {
    stdclock_results *results = best("tests/hard/delta-a.des", "--set agents=7..10");
    expect_withheld(results, "every design is unstable");
    cr_expect_eq(value(results, 0, "agents"), 10);
    /* No proof from the rates covers a server that breaks down. */
    const char *model = "design mu in [0.5, 0.7]\nstate q in 0..inf\nstate up in 0..1 = 1\n"
                        "event come rate 1 { q += 1 }\nevent flip rate 1 { up = 1 - up }\n"
                        "event go rate mu * (1 + up) / 2 when q > 0 { q -= 1 }\nmeasure m = "
                        "count(go) / elapsed\nmaximize m";
    expect_withheld(best(model, ""), "every design is unstable");
}

/* A rate that reads another state hides the load of 1.03 from the proof, and a short stage would
 * not show it. */
Test(withholding, a_design_that_the_pilot_finds_unstable_is_not_chosen) {
    const char *model = "design mu in [0.97, 1.5]\nstate q in 0..inf\n"
                        "state busy in 0..1\nevent flip rate 1 { busy = 1 - busy }\nevent come "
                        "rate 0.5 + busy { q += 1 }\n"
                        "event go rate mu when q > 0 { q -= 1 }\nmeasure cost = mu + average(q == "
                        "0)\nminimize cost";
    cr_expect_eq(value(best(model, ""), 0, "mu"), 1.5);
    cr_expect_eq(value(best(model, "--procedure kn"), 0, "mu"), 1.5);
}

Test(withholding, an_infinite_reward_is_the_worst_or_leaves_no_guarantee) {
    const char *model =
        "ctmc const int k; module m s : [0..2]; [] s=0 -> 3 : (s'=1) + k : (s'=2); endmodule "
        "rewards s=0 : 8; endrewards";
    const char *options =
        TEXT("--set k=0..1 --props %s", test_file("p.props", "\"fee\": R=? [ F s=1 ]"));
    stdclock_results *results = best(model, TEXT("%s --minimize fee", options));
    cr_expect(is_guaranteed(results));
    cr_expect_eq(value(results, 0, "k"), 0);
    results = best(model, TEXT("%s --maximize fee", options));
    cr_expect(!is_guaranteed(results));
    expect_says(written(results, "table"), "infinite");
}

Test(withholding, when_no_design_meets_the_limits) {
    expect_withheld(best("tests/hard/sticky-a.des", "--set k=20"), "meet the limits");
}

Test(withholding, when_a_costly_outcome_is_too_rare_to_measure, .disabled = SANITIZED) {
    SKIP_UNLESS_THOROUGH();
    const char *model =
        "design insured in 0..1\ncounter damage\nevent wear rate 10 { damage += 1 }\n"
        "event quake rate 1e-10 { if insured == 0 { damage += 1e12 } }\nhorizon 10\n"
        "measure cost = damage + 20 * insured\nminimize cost";
    expect_withheld(best(model, ""), "too rare to measure");
}

Test(withholding, an_outcome_too_rare_to_matter_is_no_obstacle) {
    const char *model =
        "design insured in 0..1\ncounter damage\nevent wear rate 10 { damage += 1 }\n"
        "event quake rate 1e-12 { if insured == 0 { damage += 1e9 } }\nhorizon 10\n"
        "measure cost = damage + 20 * insured\nminimize cost";
    stdclock_results *results = best(model, "");
    cr_expect(is_guaranteed(results));
    cr_expect_eq(value(results, 0, "insured"), 0);
}

Test(withholding, when_a_design_that_may_be_best_does_not_settle, .disabled = SANITIZED) {
    SKIP_UNLESS_THOROUGH();
    const char *model =
        "design mu in [1.00001, 2]\nstate q in 0..inf\nevent come rate 1 { q += 1 }\n"
        "event go rate mu when q > 0 { q -= 1 }\nmeasure cost = mu + 1e-5 * average(q)\n"
        "minimize cost";
    expect_withheld(best(model, "--delta 0.001"), "mu=1.00001 may be better, but does not settle");
}

/* Past 40 jobs, retries keep the slowest server overloaded. It gets there once in millions of
 * events, and then stays: its cost is 33.3, and that of mu=1.5 is 16. */
static const char *const TIPPING = "design mu in [1.25, 1.5, 2.5]\nstate q in 0..200\n"
                                   "event come rate q > 40 ? 1.3 : 1 when q < 200 { q += 1 }\n"
                                   "event go rate mu when q > 0 { q -= 1 }\n"
                                   "measure cost = 10 * mu + average(q) / 2\nminimize cost";

Test(withholding, a_choice_that_its_chain_contradicts_is_not_vouched_for, .disabled = SANITIZED) {
    stdclock_results *results = best(TIPPING, "");
    cr_expect(!is_guaranteed(results) || value(results, 0, "mu") == 1.5);
    expect_says(warnings(run(TIPPING, "--time 1e4")), "'cost' is truly 33.34");
}

/* A design dropped on the word of cap=12 must come back once that has tipped over. */
Test(withholding, a_leader_that_sinks_brings_the_others_back, .disabled = SANITIZED) {
    SKIP_UNLESS_THOROUGH();
    const char *model =
        "design cap in [12, 12.01, 20]\nstate n in 0..400\n"
        "event come rate n > 60 ? 15 : 10 when n < 400 { n += 1 }\n"
        "event go rate cap when n > 0 { n -= 1 }\nmeasure cost = cap + average(n)\nminimize cost";
    stdclock_results *results = best(model, "--delta 0.001");
    cr_expect(is_guaranteed(results));
    cr_expect_eq(value(results, 0, "cap"), 20);
}

Test(withholding, only_the_default_procedure_and_kn_ever_vouch) {
    cr_expect(!is_guaranteed(best(TWINS, "--procedure ordinal")));
    cr_expect(is_guaranteed(best(TWINS, "--procedure kn --delta 0.05")));
    expect_withheld(best("tests/hard/catastrophe-c.des", "--procedure kn"), "rare outcomes");
}

/* On any machine this limit has passed when it is first looked at. */
Test(time_limit, stops_every_procedure_in_its_first_phase) {
    for (const char *const *procedure =
             (const char *[]){"default", "kn", "ordinal", "scba", "ocba", "stc", "gstc", "descent",
                              "surrogate", NULL};
         *procedure; procedure++) {
        stdclock_results *results =
            best(TWINS, TEXT("--time-limit 1e-9 --procedure %s", *procedure));
        expect_withheld(results, "Raise --time-limit");
        expect_says(written(results, "json"), "\"complete\": false");
        cr_expect_eq(stdclock_results_rows(results), 1);
    }
}

static stdclock_results *interrupted(const char *model, const char *options, size_t calls) {
    stdclock_study *study = study_of(model, options);
    stdclock_results *results;
    stdclock_on_progress(study, stop_after_calls, &(Stopper){.gap = calls});
    cr_assert_eq(stdclock_best(study, &results), STDCLOCK_OK, "%s", stdclock_error(study));
    return results;
}

/* Progress is reported at least once a block, which has at most 65,535 ticks of the two designs. */
Test(time_limit, a_stage_that_is_cut_short_counts_only_for_what_it_ran) {
    double before = 0;
    for (size_t calls = 700; calls <= 720; calls += 10) {
        stdclock_results *results = interrupted(TWINS, "--delta 1e-7 --threads 1", calls);
        expect_withheld(results, "interrupted");
        double effort = fact(results, "effort");
        cr_expect_gt(effort, before);
        cr_expect_leq(effort, before > 0 ? before + 10 * 2 * 65535.0 : (double)calls * 2 * 65535);
        before = effort;
        stdclock_results_free(results);
    }
}

Test(time_limit, advice_names_no_option_that_best_ignores) {
    const char *daily = "design d in 1..2\nperiod p in 1..2 every 1e4\nevent e rate p * d { }\n"
                        "measure m = count(e) / elapsed\nmaximize m";
    const char *said = TEXT("%s%s", warnings(best(daily, "--time-limit 1e-9")),
                            warnings(best("tests/hard/limit-a.des", "--time-limit 1e-9")));
    cr_expect(!strstr(said, "raise --time") && !strstr(said, "raise --reps"), "%s", said);
}
