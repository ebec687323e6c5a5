/* Each distribution against its distribution function, and queues against their formulas. */
#include "support/support.h"

typedef struct {
    const char *law;
    double at[3], below[3];
} Law;

static double normal_below(double z) { return erfc(-z / sqrt(2)) / 2; }
static double erlang3_below(double y) { return 1 - exp(-y) * (1 + y + y * y / 2); }

Test(laws, each_follows_its_distribution_function_as_a_lifetime_and_as_a_draw) {
    double s = sqrt(log(1.25));
    const Law laws[] = {
        {"exponential(mean = 2 * one)", {0.2, 2, 6}, {1 - exp(-0.1), 1 - exp(-1), 1 - exp(-3)}},
        {"exponential(rate = 2 * one)",
         {0.05, 0.5, 1.5},
         {1 - exp(-0.1), 1 - exp(-1), 1 - exp(-3)}},
        {"erlang(k = 3, mean = 3 * one)",
         {1, 3, 6},
         {erlang3_below(1), erlang3_below(3), erlang3_below(6)}},
        {"gamma(shape = 3 * one, mean = 3)",
         {1, 3, 6},
         {erlang3_below(1), erlang3_below(3), erlang3_below(6)}},
        {"gamma(shape = 0.5, mean = 0.5 * one)",
         {0.01, 0.5, 2},
         {erf(0.1), erf(sqrt(0.5)), erf(sqrt(2))}},
        {"hyperexponential(means = [one, 5], weights = [3, 1])",
         {0.5, 2, 9},
         {1 - 0.75 * exp(-0.5) - 0.25 * exp(-0.1), 1 - 0.75 * exp(-2) - 0.25 * exp(-0.4),
          1 - 0.75 * exp(-9) - 0.25 * exp(-1.8)}},
        {"uniform(min = one, max = 5)", {1.5, 3, 4.9}, {0.125, 0.5, 0.975}},
        {"triangular(min = 0, mode = one, max = 4)", {0.5, 1, 3}, {1.0 / 16, 0.25, 11.0 / 12}},
        {"lognormal(mean = 2, sd = one)",
         {1, 2, 4},
         {normal_below(log(0.5) / s + s / 2), normal_below(s / 2),
          normal_below(log(2) / s + s / 2)}},
        {"weibull(shape = 2 * one, scale = 3)",
         {1, 3, 5},
         {1 - exp(-1.0 / 9), 1 - exp(-1), 1 - exp(-25.0 / 9)}},
        {"discrete(values = [one, 2, 7], weights = [1, 2, 5])", {1.5, 2.5, 8}, {0.125, 0.375, 1}},
        {TEXT("empirical(file = \"%s\", column = \"c\")", test_file("log.csv", "c\n4\n1\n4\n9\n")),
         {2, 5, 10},
         {0.25, 0.75, 1}},
    };
    for (const Law *law = laws; law < laws + LENGTH(laws); law++) {
        const char *model = TEXT("design one in 1..2\nconst at = [%g, %g, %g]\nstate last "
                                 "real\ncounter lived[3]\ncounter drawn[3]\n"
                                 "event e after %s { let x = draw(%s)\nfor i in 1..3 { lived[i] += "
                                 "now - last < at[i]; drawn[i] += x < "
                                 "at[i] }\nlast = now }\n"
                                 "measure life[i in 1..3] = lived[i] / count(e)\nmeasure value[i "
                                 "in 1..3] = drawn[i] / count(e)",
                                 law->at[0], law->at[1], law->at[2], law->law, law->law);
        for (int clocked = 0; clocked < 1 + (law < laws + 6 && law != laws + 4); clocked++) {
            stdclock_results *results =
                run(model, TEXT("--set one=1 --time 3e5 --warmup 0 --method %s" SURE,
                                clocked ? "sc" : "bf"));
            for (int i = 0; i < 6; i++)
                expect_covers(results, 0, TEXT("%s[%d]", i < 3 ? "life" : "value", i % 3 + 1),
                              law->below[i % 3]);
        }
    }
}

Test(laws, mg1_agrees_with_pollaczek_and_khinchine) {
    const struct {
        const char *law;
        double second_moment;
        bool phased;
    } laws[] = {{"deterministic(value = 1)", 1, false},
                {"uniform(min = 0, max = 2)", 4.0 / 3, false},
                {"lognormal(mean = 1, sd = 1)", 2, false},
                {"erlang(k = 4, mean = 1)", 1.25, true},
                {"hyperexponential(means = [0.5, 3], weights = [0.8, 0.2])", 4, true}};
    for (size_t i = 0; i < LENGTH(laws); i++) {
        const char *model =
            TEXT("design k in [1, 300]\nstate q in 0..k\nevent in_ rate 0.6 when q < k { q += 1 "
                 "}\nevent out after %s when q > 0 { q -= 1 }\nmeasure jobs = average(q)",
                 laws[i].law);
        const char *methods[] = {"bf", "asa", "sc"};
        for (int m = 0; m < 2 + laws[i].phased; m++) {
            stdclock_results *results = run(model, TEXT("--time 1e6 --method %s" SURE, methods[m]));
            expect_covers(results, 0, "jobs", 0.6 / 1.6);
            expect_covers(results, 1, "jobs", 0.6 + 0.36 * laws[i].second_moment / 0.8);
        }
    }
}

/* A job of two phases of rate 2 is done before an interruption of rate 1 with probability 4/9. */
Test(laws, a_cancelled_lifetime_of_phases_starts_anew) {
    const char *model =
        "state on in 0..1\nevent start rate 5 when not on { on = 1 }\nevent cut rate 1 when on { "
        "on = 0 }\n"
        "event done after %s when on { on = 0 }\nmeasure share = count(done) / count(start)";
    for (int i = 0; i < 2; i++) {
        const char *options = TEXT("--time 2e5 --method %s" SURE, i ? "sc" : "bf");
        expect_covers(run(TEXT(model, "erlang(k = 2, mean = 1)"), options), 0, "share", 4.0 / 9);
        expect_covers(
            run(TEXT(model, "hyperexponential(means = [0.25, 3], weights = [1, 1])"), options), 0,
            "share", (0.8 + 0.25) / 2);
    }
}

Test(laws, first_ten_agrees_with_its_reference) {
    const Sheet *truth = reference_sheet("first_ten.csv");
    stdclock_results *results = run("models/first_ten.des", "--reps 60000");
    /* The reference is a simulation too. The limit is five standard errors of the difference. */
    for (size_t row = 0; row < 10; row++) {
        size_t line = (size_t)value(results, row, "grade") - 1;
        cr_expect_float_eq(
            value(results, row, "system_time"), sheet_number(truth, line, 1),
            5 / 1.96 *
                hypot(half_width(results, row, "system_time"), sheet_number(truth, line, 2)));
    }
}
