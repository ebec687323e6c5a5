/* PRISM's bounds, paths, names, filters and total rewards, on chains with closed forms. */
#include "support/support.h"

/* It goes out at rate 2, for good. */
static const char LAMP[] = "ctmc module lamp off : [0..1] init 0; [] off=0 -> 2 : (off'=1); "
                           "endmodule rewards \"lit\" off=0 : 1; endrewards";

/* From 0 it goes to 1, stays, or goes to 2, in the ratio 1 : 1 : 2. From 1 it goes back or on to 3,
 * where nothing happens. 2 and 4 take turns for ever. */
static const char FORK[] = "ctmc module m s : [0..4];\n"
                           "[] s=0 -> 1 : (s'=1) + 1 : true + 2 : (s'=2);\n"
                           "[back] s=1 -> 3 : (s'=0); [] s=1 -> 1 : (s'=3);\n"
                           "[] s=2 -> 1 : (s'=4); [turn] s=4 -> 3 : (s'=2); endmodule\n"
                           "rewards \"early\" s=0 : 1; [back] true : 10; endrewards\n"
                           "rewards \"turns\" [turn] true : 1; endrewards\n"
                           "rewards \"debt\" s=3 : -1; endrewards\n"
                           "rewards \"time\" true : 1; endrewards";

/* These chains are so small that interpreting them is quicker than compiling. */
#define BRIEFLY "--backend reference --reps 4000 --cap 40 --time 4000" SURE

static const char *with(const char *properties, const char *options) {
    return TEXT("--props %s %s", test_file("p.props", properties), options);
}

static stdclock_results *solved(const char *model, const char *properties, const char *options) {
    return results_of(stdclock_exact, model, with(properties, options));
}

static stdclock_results *simulated(const char *model, const char *properties) {
    return run(model, with(properties, BRIEFLY));
}

static void expect_solved(const char *model, const char *property, double truth) {
    double found = value(solved(model, property, ""), 0, "p1");
    cr_expect(fabs(found - truth) <= 1e-8 * fabs(truth), "%s gives %.12g, not %.12g", property,
              found, truth);
}

static void expect_both(const char *model, const char *property, double truth) {
    expect_solved(model, property, truth);
    expect_covers(simulated(model, property), 0, "p1", truth);
}

static void expect_word(const stdclock_results *results, const char *word) {
    expect_says(written(results, "json"), TEXT("\"is\": \"%s\"", word));
    expect_says(written(results, "table"), word);
}

Test(properties, brackets_and_a_filter_on_the_start_change_nothing) {
    expect_both(LAMP, "R{\"lit\"}=? [ (F off=1) ]", 0.5);
    expect_both(LAMP, "R=? [ ((C<=1)) ]", (1 - exp(-2)) / 2);
    expect_both(LAMP, "P=? [ !(F<=1 off=1) ]", exp(-2));
    expect_both(LAMP, "P=? [ F<=1 off=1 {off=0} ]", 1 - exp(-2));
    expect_both(LAMP, "filter(max, P=? [ F<=1 off=1 ], \"init\")", 1 - exp(-2));
    /* Only the chain shows that no other state has a = 0. */
    expect_both("ctmc module m a : [0..1]; b : [0..1]; [] a=0 -> 2 : (a'=1) & (b'=1); endmodule",
                "filter(state, P=? [ F<=1 b=1 ], a=0)", 1 - exp(-2));
}

Test(properties, a_tiny_chance_that_is_still_falling_has_not_settled) {
    double chance = value(solved(LAMP, "P=? [ F=75 off=0 ]", ""), 0, "p1");
    cr_expect_float_eq(chance / exp(-150), 1, 1e-9);
}

Test(properties, a_property_may_use_named_ones) {
    const char *properties = "\"percent\": 100 * \"out\"\n\"out\": P=? [ F<=1 off=1 ]\n"
                             "\"ratio\": \"out\" / R=? [ F off=1 ]\n\"likely\": \"out\" > 0.5";
    const double truths[] = {100 * (1 - exp(-2)), 2 * (1 - exp(-2))};
    const char *names[] = {"percent", "ratio"};
    stdclock_results *exact = solved(LAMP, properties, ""), *sampled = simulated(LAMP, properties);
    for (size_t i = 0; i < LENGTH(names); i++) {
        cr_expect_float_eq(value(exact, 0, names[i]), truths[i], 1e-8);
        expect_covers(sampled, 0, names[i], truths[i]);
    }
    cr_expect_eq(value(exact, 0, "likely"), 1);
    cr_expect_eq(value(sampled, 0, "likely"), 1);
}

Test(properties, a_time_bound_of_0_gives_a_certain_value_and_no_warning) {
    const char *properties = "R=? [ C<=0 ]; R=? [ I=0 ]; P=? [ F<=0 off=1 ]; P=? [ G<=0 off=0 ]";
    stdclock_results *both[] = {solved(LAMP, properties, ""), run(LAMP, with(properties, ""))};
    for (size_t i = 0; i < LENGTH(both); i++) {
        for (int p = 1; p <= 4; p++) {
            double truth = p % 2 == 0;
            cr_expect_leq(fabs(value(both[i], 0, TEXT("p%d", p)) - truth), 1e-12 * truth);
            cr_expect_eq(half_width(both[i], 0, TEXT("p%d", p)), 0);
        }
        cr_expect_str_empty(warnings(both[i]));
    }
    stdclock_results *swept = run(LAMP, with("const double t; R=? [ C<=t ]", "--set t=0,1" SURE));
    cr_expect_eq(value(swept, 0, "p1"), 0);
    expect_covers(swept, 1, "p1", (1 - exp(-2)) / 2);
    cr_expect_str_empty(warnings(swept));
}

/* State 0 is entered 4/3 times, for 1/3 each, and 1 goes back 1/3 times. */
Test(properties, a_total_reward_is_gathered_for_ever) {
    expect_both(LAMP, "R{\"lit\"}=? [ C ]", 0.5);
    expect_both(FORK, "R{\"early\"}=? [ C ]", 4.0 / 9 + 10.0 / 3);
    for (const char *const *name = (const char *[]){"turns", "time", NULL}; *name; name++) {
        const char *property = TEXT("R{\"%s\"}=? [ C ]", *name);
        expect_word(solved(FORK, property, ""), "infinite");
        expect_word(simulated(FORK, property), "infinite");
    }
    expect_word(simulated(FORK, "R{\"turns\"}>1000 [ C ]"), "true");
    expect_word(simulated(FORK, "R{\"debt\"}>0 [ C ]"), "false");
    expect_word(solved(FORK, "R{\"debt\"}>0 [ C ]", ""), "false");
}

Test(properties, a_step_that_changes_nothing_counts_and_so_does_a_deadlock) {
    expect_both(FORK, "P=? [ X s=0 ]", 0.25);
    expect_both(FORK, "P=? [ X X s=0 ]", 0.25 * 0.25 + 0.25 * 0.75);
    expect_both(FORK, "P=? [ X X X s=3 ]", 0.25 * 0.25 + 0.25 * 0.25 * 0.25);
    expect_both(FORK, "P=? [ X[0.1,0.5] s=2 ]", 0.5 * (exp(-0.4) - exp(-2)));
    expect_both(FORK, "R{\"time\"}=? [ X true ]", 0.25);
}

Test(properties, a_path_may_have_several_operators) {
    expect_both(FORK, "P=? [ (F s=1) & (F s=2) ]", 1.0 / 3 - 1.0 / 9);
    expect_both(FORK, "P=? [ G (s=1 => (X s=0)) ]", 8.0 / 9);
    expect_both(FORK, "P=? [ s=1 R s!=2 ]", 1.0 / 3);
    expect_solved(FORK, "P=? [ G F s=4 ]", 8.0 / 9);
    expect_solved(FORK, "P=? [ F G s>2 ]", 1.0 / 9);
}

Test(properties, a_bound_is_true_false_or_undecided) {
    static const char *const cases[][2] = {{"P>0.5 [ F<=1 off=1 ]", "true"},
                                           {"P<=0.5 [ F<=1 off=1 ]", "false"},
                                           {"R<0.4 [ F off=1 ]", "false"},
                                           {"P>0.5 [ F<=1 off=1 ] & !(R>1 [ C ])", "true"},
                                           {"P>0.8646 [ F<=1 off=1 ] | off=0", "true"}};
    for (size_t i = 0; i < LENGTH(cases); i++) {
        stdclock_results *both[] = {solved(LAMP, cases[i][0], ""), simulated(LAMP, cases[i][0])};
        for (size_t k = 0; k < LENGTH(both); k++) {
            expect_word(both[k], cases[i][1]);
            cr_expect_eq(value(both[k], 0, "p1"), !strcmp(cases[i][1], "true"));
        }
    }
    const char *near = "P>0.8646 [ F<=1 off=1 ]";
    expect_word(solved(LAMP, near, ""), "true");
    stdclock_results *results = simulated(LAMP, near);
    expect_word(results, "undecided");
    expect_says(warnings(results), "'p1' is undecided: its operator is between 0.8");
    cr_expect_str_eq(written(results, "csv"), "p1,p1_half_width\n,\n");
}

Test(properties, neither_rounding_nor_a_sample_settles_a_bound_of_0_or_1) {
    const char *nearly_sure = "P>=1 [ F<=50 off=1 ]";
    expect_word(solved(LAMP, nearly_sure, ""), "false");
    expect_word(simulated(LAMP, nearly_sure), "false");
    expect_word(simulated(LAMP, "P>=1 [ F off=1 ]"), "true");
    expect_word(simulated(LAMP, "P>0 [ F<=1e-9 off=1 ]"), "true");
    const char *large = "ctmc module m n : [0..9999999]; [] n<9999999 -> (n'=n+1); endmodule";
    expect_word(simulated(large, "P>0 [ F<=1 n=60000 ]"), "undecided");
    expect_word(simulated(large, "P>0 [ F<=1 n=50 ]"), "true");
    expect_word(simulated(large, "P>0 [ F<=1 n=5 ] & P<1 [ G<=1 n<5 ]"), "true");
    expect_word(solved(large, "P>0 [ F<=1 n=50 ]", ""), "true");
    expect_word(solved(LAMP, "P>0 [ off=0 U[1,1] off=1 ]", ""), "false");
}

static const char QUEUE[] = "ctmc module m q : int init 0; [] true -> 0.5 : (q'=q+1);\n"
                            "[] q>0 -> 1 : (q'=q-1); endmodule";

Test(properties, a_bound_of_0_or_1_needs_only_the_states_before_its_goal) {
    expect_word(solved(QUEUE, "P>=1 [ F q=10 ]", ""), "true");
    expect_word(solved(QUEUE, "P>0 [ F<=1 q=300 ]", ""), "true");
    expect_word(solved(QUEUE, "P>0 [ G q<10 ]", ""), "false");
    expect_word(solved(QUEUE, "P>0 [ q<5 U>=1 q=7 ]", ""), "false");
}

Test(properties, a_small_chance_of_lasting_keeps_its_digits) {
    const char *const lasting[] = {
        "P=? [ G<=25 off=0 ]",        "P=? [ !(F<=25 off=1) ]",
        "P=? [ off=0 W<=25 false ]",  "P=? [ false R<=25 off=0 ]",
        "1 - P=? [ F<=25 off=1 ]",    "filter(max, 1 - P=? [ F<=25 off=1 ])",
        "P=? [ off=0 U>=25 off=1 ]",  "P=? [ off=0 U[25,26] true ]",
        "P=? [ off=0 U[25,25] true ]"};
    for (size_t i = 0; i < LENGTH(lasting); i++) expect_solved(LAMP, lasting[i], exp(-50));
    expect_solved(LAMP, "(1 - P=? [ F<=25 off=1 ]) / (1 - P=? [ F<=20 off=1 ])", exp(-10));
    const char *rare = "ctmc module m s : [0..2]; [] s=0 -> 1 : (s'=1) + 1e-18 : (s'=2); endmodule";
    expect_solved(rare, "P=? [ G s!=1 ]", 1e-18);
    expect_solved(rare, "P=? [ s=0 W s=2 ]", 1e-18);
    expect_solved(rare, "1 - S=? [ s=1 ]", 1e-18);
    expect_solved(rare, "filter(min, 1 - S=? [ s=1 ], s<2 & s!=1 | s=2)", 1e-18);
    expect_solved(QUEUE, "P=? [ G q<10 ]", 0);
    const char *busy = "ctmc module m s : [0..2]; [] s<2 -> 5 : (s'=1-s) + 1 : (s'=2); endmodule";
    expect_solved(busy, "P=? [ G<=150 s<2 ]", exp(-150));
    expect_solved(busy, "P=? [ s<2 U>=150 s=2 ]", exp(-150));
    expect_solved(busy, "P=? [ G<=1e6 s<2 ]", 0);
}

/* Two states swap far faster than the third is entered, at rate 1 from either. */
Test(properties, equal_time_bounds_ask_about_one_instant) {
    expect_solved(LAMP, "P=? [ off=0 U[1,1] off=1 ]", 0);
    expect_both(LAMP, "P=? [ off=0 U[1,1] true ]", exp(-2));
    const char *stiff =
        "ctmc module m s : [0..2]; [] s<2 -> 1e10 : (s'=1-s) + 1 : (s'=2); endmodule";
    expect_solved(stiff, "P=? [ s<2 U[1,1] s=1 ]", exp(-1) / 2);
    const char *swept = "const double t; P=? [ off=0 U[1,t] off=1 ]";
    stdclock_results *results = solved(LAMP, swept, "--set t=1,2");
    cr_expect_eq(value(results, 0, "p1"), 0);
    cr_expect_float_eq(value(results, 1, "p1"), exp(-2) - exp(-4), 1e-10);
}

/* It dies at the rates 1 and 3 in turn. */
Test(properties, a_rare_survival_is_followed_through_the_periods) {
    const char *model = "period shift in 0..1 every 1\nstate dead in 0..1\nhorizon 100\n"
                        "event die rate 1 + 2 * shift { dead = 1 }\nstop when dead == 1\n"
                        "measure alive = final(dead == 0)";
    double alive = value(results_of(stdclock_exact, model, ""), 0, "alive");
    cr_expect_float_eq(alive / exp(-200), 1, 1e-8);
}

Test(properties, a_difference_that_is_mostly_rounding_shows_its_error) {
    const char *const differences[] = {"100 - 100 * P=? [ F<=25 off=1 ]",
                                       "100 * P=? [ !(X<=25 off=1) ]",
                                       "100 * (P=? [ F<=50 off=1 ] - P=? [ F<=25 off=1 ])"};
    for (size_t i = 0; i < LENGTH(differences); i++) {
        stdclock_results *results = solved(LAMP, differences[i], "");
        cr_expect_leq(fabs(value(results, 0, "p1") - 100 * exp(-50)), half_width(results, 0, "p1"));
        cr_expect_lt(half_width(results, 0, "p1"), 1e-10);
    }
    cr_expect_eq(half_width(solved(LAMP, "100 - 100 * P=? [ F<=1 off=1 ]", ""), 0, "p1"), 0);
}

Test(properties, an_interval_allows_for_replications_that_the_cap_left_open) {
    const char *properties = "P=? [ F off=1 ]; 100 * P=? [ G off=0 ]; R=? [ F off=1 ]; R=? [ C ]";
    const char *options = "--backend reference --reps 4000 --cap 0.5" SURE;
    stdclock_results *results = run(LAMP, with(properties, options));
    cr_expect_geq(value(results, 0, "p1") + half_width(results, 0, "p1"), 1);
    cr_expect_leq(value(results, 0, "p2") - half_width(results, 0, "p2"), 0);
    cr_expect(isnan(value(results, 0, "p3")));
    cr_expect(isnan(value(results, 0, "p4")));
    expect_says(warnings(results), "still undecided at the cap of time 0.5");
    cr_expect_null(strstr(warnings(results), "divides"));
}

Test(properties, best_guarantees_nothing_that_the_cap_left_open) {
    const char *model =
        "ctmc const double k; module m s : [0..3]; [] s=0 -> k : (s'=1) + 1 : (s'=2);\n"
        "[] s>1 -> (s'=5-s); endmodule";
    const char *options = "--backend reference --set k=1,3 --maximize p1";
    cr_expect(is_guaranteed(best(model, with("P=? [ F s=1 ]", options))));
    cr_expect_not(is_guaranteed(best(model, with("P=? [ F s=1 ]", TEXT("%s --cap 0.3", options)))));
}

Test(properties, a_replication_in_a_trap_is_decided) {
    const char *properties = "P=? [ F s=3 ]; R{\"early\"}=? [ C ]; P=? [ F>=1 s=3 ]";
    stdclock_results *results = run(FORK, with(properties, "--backend reference --reps 4000" SURE));
    expect_covers(results, 0, "p1", 1.0 / 9);
    expect_covers(results, 0, "p2", 4.0 / 9 + 10.0 / 3);
    expect_covers(results, 0, "p3", 1.0 / 9);
    cr_expect_str_empty(warnings(results));
    cr_expect_lt(fact(results, "time"), 100);
}

/* One path ends in 1 or in 3, and so shows nothing of the share that ends in each. */
Test(properties, a_run_that_is_in_doubt_settles_no_bound) {
    const char *model = "ctmc module m s : [0..4]; [] s=0 -> 2 : (s'=1) + 1 : (s'=4);\n"
                        "[] s=4 -> 3 : (s'=0) + 2 : (s'=3); endmodule";
    for (int seed = 1; seed <= 3; seed++) {
        const char *options = TEXT("--backend reference --time 1000 --seed %d" SURE, seed);
        stdclock_results *results = run(model, with("S>0.01 [ s=3 ] & S<0.9 [ s=3 ]", options));
        cr_expect_neq(value(results, 0, "p1"), 0);
    }
}

Test(properties, exact_says_when_a_value_is_too_near_its_bound) {
    stdclock_results *tied = solved(LAMP, "R>=0.5 [ F off=1 ]", "");
    expect_word(tied, "true");
    expect_says(warnings(tied), "takes them to be equal");
    expect_word(solved(LAMP, "R>=0.50000000001 [ F off=1 ]", ""), "undecided");
}

/* The chances of coming to 3 are 1/9, 1/3, 0, 1 and 0. */
Test(properties, exact_takes_every_filter) {
    static const ExpressionCase cases[] = {
        {"filter(state, P=? [ F s=3 ], s=1)", 1.0 / 3},
        {"filter(first, P=? [ F s=3 ], s>0)", 1.0 / 3},
        {"filter(min, P=? [ F s=3 ], s<2)", 1.0 / 9},
        {"P=? [ F s=3 {s<3}{max} ]", 1.0 / 3},
        {"filter(sum, P=? [ F s=3 ])", 13.0 / 9},
        {"filter(avg, P=? [ F s=3 ])", 13.0 / 45},
        {"filter(count, P>0.2 [ F s=3 ])", 2},
        {"filter(forall, P>0 [ F s=3 ] <=> (s!=2 & s!=4))", 1},
        {"filter(exists, P>0.5 [ F s=3 ], s<3)", 0},
        {"filter(sum, s, filter(argmin, P=? [ F s=3 ]))", 6},
        {"filter(state, S=? [ s=2 ], s=1)", 2.0 / 3 * 0.75},
        {"filter(state, R{\"early\"}=? [ C ], s=1)", 0.75 * (10 + 34.0 / 9)},
        {"P=? [ X P>0.3 [ F s=3 ] ]", 0.25}};
    for (size_t i = 0; i < LENGTH(cases); i++) expect_solved(FORK, cases[i].text, cases[i].value);
    expect_solved(FORK, "filter(state, P=? [ F[1,2] s=4 ], s=2)",
                  1 - (0.75 + 0.25 * exp(-4)) * exp(-1));
    expect_solved(FORK, "filter(state, R{\"turns\"}=? [ C<=2 ], s=2)",
                  0.75 * (2 - (1 - exp(-8)) / 4));
    stdclock_results *range = solved(FORK, "\"p\": filter(range, P=? [ F s=3 ], s<2)", "");
    cr_expect_float_eq(value(range, 0, "p_min"), 1.0 / 9, 1e-9);
    cr_expect_float_eq(value(range, 0, "p_max"), 1.0 / 3, 1e-9);
    expect_says(written(solved(FORK, "filter(print, P=? [ F s=3 ])", ""), "table"),
                "(s=1) 0.3333333333; (s=3) 1");
}

Test(properties, one_that_has_no_value_leaves_the_others_alone) {
    expect_says(error_of(stdclock_exact, FORK, with("filter(max, S=? [ s=2 ], s>4)", "")),
                "holds in no reachable state");
    expect_says(error_of(stdclock_exact, FORK, with("filter(state, S=? [ s=2 ], s>2)", "")),
                "asks for one state and holds in 2");
    const char *large = "ctmc module m n : [0..9999]; [] n<9999 -> (n'=n+1); endmodule";
    stdclock_results *results =
        solved(large, "P=? [ F<=1 n=1 ]; filter(max, P=? [ F<=1 n=1 ])", "--max-states 100");
    cr_expect_float_eq(value(results, 0, "p1"), 1 - exp(-1), 1e-9);
    cr_expect(isnan(value(results, 0, "p2")));
    expect_says(warnings(results), "needs all reachable states");
}

/* Two states swap a billion times for each failure, which comes at rate 1 from one of them. */
Test(properties, a_stiff_chain_is_solved_from_every_state) {
    const char *stiff = "ctmc module m s : [0..2]; [] s<2 -> 1e10 : (s'=1-s); [] s=1 -> (s'=2); "
                        "endmodule rewards s<2 : 1; endrewards";
    expect_solved(stiff, "filter(min, P=? [ F<=3 s=2 ])", 1 - exp(-1.5));
    expect_solved(stiff, "filter(max, R=? [ C<=3 ])", 2 * (1 - exp(-1.5)));
    expect_solved(stiff, "filter(max, R=? [ C ])", 2);
    expect_solved(stiff, "filter(max, P=? [ G<=100 s<2 ])", exp(-50));
}

Test(properties, best_says_why_it_cannot_compare_a_property) {
    const char *properties = "const double t; \"sure\": P>0.5 [ F<=t off=1 ]\n"
                             "\"worst\": filter(min, P=? [ F<=t off=1 ])\n"
                             "\"out\": P=? [ F<=t off=1 ]\n\"percent\": 100 * \"out\"";
    expect_says(error_of(stdclock_best, LAMP, with(properties, "--set t=1,2 --maximize sure")),
                "is true or false");
    expect_says(error_of(stdclock_best, LAMP, with(properties, "--set t=1,2 --maximize worst")),
                "use 'stdclock exact'");
    cr_expect_eq(value(best(LAMP, with(properties, "--set t=1,2 --maximize percent")), 0, "t"), 2);
    expect_says(checked(LAMP, with(properties, "--set t=1")),
                "worst: from the states of its chain");
}
