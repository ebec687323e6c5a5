/* PRISM's language and properties, on small chains whose answers are known. */
#include "support/support.h"

#include <unistd.h>

static const char FLIP[] = "ctmc\nconst double up = 2;\nmodule m x : bool; [go] !x -> up : "
                           "(x'=true); [] x -> 3 : (x'=false); endmodule\n"
                           "label \"on\" = x;\nrewards \"r\" x : 10; [go] true : 1; endrewards\n";

static const char *with(const char *properties, const char *options) {
    return TEXT("--props %s %s", test_file("p.props", properties), options);
}

static void expect_both(const char *model, const char *property, double truth) {
    stdclock_results *exact = results_of(stdclock_exact, model, with(property, ""));
    cr_expect_float_eq(value(exact, 0, "p1"), truth, 1e-8, "%s gives %.10g, not %.10g", property,
                       value(exact, 0, "p1"), truth);
    expect_covers(run(model, with(property, "--reps 40000 --time 40000" SURE)), 0, "p1", truth);
}

static double on_at(double t) { return 0.4 * (1 - exp(-5 * t)); }

Test(prism, each_kind_of_property) {
    double on_up_to_1 = 0.4 - on_at(1) / 5;
    expect_both(FLIP, "S=? [ \"on\" ]", 0.4);
    expect_both(FLIP, "R=? [ S ]", 4 + 1.2);
    expect_both(FLIP, "R{\"r\"}=? [ I=0.3 ]", 10 * on_at(0.3));
    expect_both(FLIP, "R{1}=? [ C<=1 ]", 10 * on_up_to_1 + 2 * (1 - on_up_to_1));
    expect_both(FLIP, "P=? [ F<=0.5 x ]", 1 - exp(-1));
    expect_both(FLIP, "P=? [ G<=0.5 !x ]", exp(-1));
    expect_both(FLIP, "P=? [ F[0.2,0.2] x ]", on_at(0.2));
    expect_both(FLIP, "P=? [ F[0.2,0.7] x ]", 1 - (1 - on_at(0.2)) * exp(-1));
    expect_both(FLIP, "P=? [ !x U[0.5,1] x ]", exp(-1) - exp(-2));
    expect_both(FLIP, "P=? [ !x U>=0.5 x ]", exp(-1));
    expect_both(FLIP, "R=? [ F x ]", 1);
    expect_both(FLIP, "100 * (1 - P=? [ F<=0.5 x ])", 100 * exp(-1));
    expect_both(FLIP, "P=? [ F<=0 !x ]", 1);
}

Test(prism, updates_are_simultaneous_and_synchronised_rates_multiply) {
    expect_both(
        "ctmc module m x : [0..2] init 1; y : [0..2] init 2; [] x=1 -> (x'=y) & (y'=x); endmodule",
        "P=? [ F x=2 & y=1 ]", 1);
    const char *two = "ctmc global g : [0..1]; formula free = a=0; module A a : [0..2]; [s] free "
                      "-> 2 : (a'=1) + 1 : "
                      "(a'=2); [] a>0 -> (g'=1); endmodule\n"
                      "module B = A [a=b] endmodule";
    expect_both(two, "P=? [ F<=0.1 a>0 ]", 1 - exp(-0.9));
    expect_both(two, "P=? [ g=0 U a=1 & b=2 ]", 2.0 / 9);
}

Test(prism, operators_and_functions_follow_its_manual) {
    const char *model = "ctmc const int k = j + 1; const j = 2; const bool b = true; module m x : "
                        "[0..9]; [] x=0 -> "
                        "true; endmodule init x=k endinit\n";
    const char *truths[] = {"x=3",
                            "7/2=3.5 & floor(7/2)=3 & ceil(x/2)=2 & round(2.5)=3",
                            "mod(x+4,5)=2 & pow(2,x)=8 & 2^x=8 & func(max,1,x,2)=3",
                            "log(8,2)>2.999 & min(x,1)=1",
                            "!x=4 & (false => false) & (b <=> x>1)",
                            "(x>5 ? 1 : x>2 ? 2 : 3)=2",
                            "-x+1=-2 & 1-1-1=-1",
                            "\"init\" & \"deadlock\""};
    for (size_t i = 0; i < LENGTH(truths); i++)
        cr_expect_eq(
            value(results_of(stdclock_exact, model, with(TEXT("S=? [ %s ]", truths[i]), "")), 0,
                  "p1"),
            1, "%s", truths[i]);
}

Test(prism, constants_are_swept_and_any_measure_can_be_the_objective) {
    const char *options = with("const double t;\n\"soon\": P=? [ F<=t x ]\n\"often\": S=? [ x ]",
                               "--set up=1:2:5,t=0.5,1 --maximize soon" SURE);
    stdclock_results *results = run(FLIP, options);
    cr_assert_eq(stdclock_results_rows(results), 6);
    for (size_t row = 0; row < 6; row++) {
        double up = value(results, row, "up");
        expect_covers(results, row, "soon", 1 - exp(-up * value(results, row, "t")));
        expect_covers(results, row, "often", up / (up + 3));
    }
    cr_expect_eq(value(results_of(stdclock_best, FLIP, options), 0, "up"), 5);
    expect_covers(run(FLIP, SURE), 0, "on", 0.4);
}

Test(prism, a_property_that_cannot_be_estimated_is_skipped_with_its_reason) {
    static const char *const cases[][2] = {
        {"S=? [ P=? [ F<=1 x ] > 0 ]", "one operator inside another"},
        {"filter(max, P=? [ F<=1 x ], true)", "other states than the start"},
        {"P=? [ G F x ]", "no finite part of a path settles it"},
        {"P=? [ F<=T x ]", "--set T="},
        {"P=? [ (G x) | (F !x) ]", "mixes what must come"},
        {"P=? [ F<=1 (x & (X !x)) ]", "a time bound is supported only"},
        {"R=? [ G x ]", "one with G, W or R never is"},
        {"R=? [ F<=1 x ]", "C<=t gives the reward"},
        {"R{\"cost\"}=? [ C ]", "no such rewards"},
        {"P>1.5 [ F x ]", "must be from 0 to 1"},
        {"P [ F x ]", "expected '=?', or a bound"},
        {"E [ F x ]", "whatever their chance"},
        {"filter(mean, x)", "the name of a filter"},
        {"filter(count, S=? [ x ])", "true or false, and not a number"},
        {"1 + filter(range, S=? [ x ])", "a range is two numbers"},
        {"2 * \"okay\"", "no label or property \"okay\""},
        {"\"loop\": 2 * \"loop\"", "defined by itself"},
        {"\"ok\": S=? [ !x ]", "has the same name"}};
    for (size_t i = 0; i < LENGTH(cases); i++) {
        const char *properties = TEXT("const T;\n\"ok\": S=? [ x ]\n%s", cases[i][0]);
        stdclock_results *results = run(FLIP, with(properties, "--time 1000"));
        cr_expect_str_eq(stdclock_results_column(results, 0), "ok");
        cr_expect_null(stdclock_results_column(results, 2), "%s", cases[i][0]);
        expect_says(warnings(results), "is skipped");
        expect_says(warnings(results), cases[i][1]);
    }
}

Test(prism, an_unbounded_property_states_its_cap_and_an_infinite_reward_has_no_value) {
    const char *trap = "ctmc module m x : [0..3]; [] x=0 -> 1 : (x'=1) + 1 : (x'=2); [] x>1 -> "
                       "(x'=5-x); endmodule "
                       "rewards true : 1; endrewards";
    stdclock_results *results = run(trap, with("P=? [ F x=1 ]", "--cap 50" SURE));
    expect_covers(results, 0, "p1", 0.5);
    expect_says(written(results, "table"), "a cap of time 50");
    cr_expect_float_eq(value(results_of(stdclock_exact, trap, with("P=? [ F x=1 ]", "")), 0, "p1"),
                       0.5, 1e-9);
    cr_expect(isnan(value(results_of(stdclock_exact, trap, with("R=? [ F x=1 ]", "")), 0, "p1")));
}

Test(prism, mistakes_are_named) {
    expect_says(run_error("mdp\nmodule m x : bool; endmodule", ""), "of type 'mdp'");
    expect_says(run_error("ctmc const N; module m x : [0..N]; endmodule", ""), "--set N=");
    expect_says(run_error("ctmc const int N; module m x : [0..N]; endmodule", "--set N=1.5"),
                "whole numbers");
    expect_says(run_error("ctmc const a = b; const b = a; module m x : [0..a]; endmodule", ""),
                "defined by itself");
    expect_says(
        run_error("ctmc module m x : [0..1]; [] true -> (x'=x+1); endmodule label \"l\" = x=0;",
                  ""),
        "'x' becomes 2, outside 0..1");
    expect_says(
        run_error(
            "ctmc module m x : bool; endmodule module n y : bool; [] true -> (x'=true); endmodule",
            ""),
        "not a variable of module 'n'");
}

/* The rows for small constants; perf/run prism has them all. */
Test(prism, published_results) {
    test_arena();
    if (access("../shared/prism/results.csv", R_OK) != 0)
        cr_skip_test("../shared/prism is not here");
    const Sheet *sheet = sheet_at("../shared/prism/results.csv");
    size_t compared = 0;
    for (size_t row = 0; row < sheet->rows; row++) {
        const char *model = sheet_cell(sheet, row, 0), *constants = sheet_cell(sheet, row, 1),
                   *name = sheet_cell(sheet, row, 2);
        if (strncmp(constants, "N=2,", 4) != 0 && strncmp(constants, "c=7,", 4) != 0 &&
            strcmp(constants, "t=1") != 0 && !strstr(model, ".3."))
            continue;
        int folder = (int)strcspn(model, "/");
        const char *options = TEXT("--props ../shared/prism/%.*s/%.*s.props --set %s", folder,
                                   model, folder, model, constants);
        double truth = sheet_number(sheet, row, 4);
        cr_expect_float_eq(
            value(results_of(stdclock_exact, TEXT("../shared/prism/%s", model), options), 0, name),
            truth, 1e-6 * truth);
        if (!SANITIZED && !strstr(model, "cluster"))
            expect_covers(
                run(TEXT("../shared/prism/%s", model), TEXT("%s --reps 3000" SURE, options)), 0,
                name, truth);
        compared++;
    }
    cr_expect_eq(compared, 12);
}
