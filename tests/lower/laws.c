/* Each distribution against its distribution function, and queues against their formulas. */
#include "support/support.h"

typedef struct {
    const char *law;
    double at[3], below[3];
} Law;

static double normal_below(double z) { return erfc(-z / sqrt(2)) / 2; }
static double erlang3_below(double y) { return 1 - exp(-y) * (1 + y + y * y / 2); }

/* A job draws in its own way. One job goes through all the laws, again and again. */
static void expect_of_holds(const Law *laws, size_t count) {
    Text body = text_new(test_arena()), measures = text_new(test_arena());
    for (size_t l = 0; l < count; l++) {
        text_print(&body, "came = now; hold %s; record held[%zu] = now - came\n", laws[l].law,
                   l + 1);
        for (size_t i = 0; i < 3; i++)
            text_print(&measures, "measure m%zu_%zu = share(held[%zu] < %g)\n", l, i, l + 1,
                       laws[l].at[i]);
    }
    stdclock_results *results = run(TEXT("design one in 1..2\ntally held[%zu]\nprocess p once { "
                                         "let came = 0\nwhile true {\n%s} }\n%s",
                                         count, body.at, measures.at),
                                    "--set one=1 --time 5e6 --warmup 0" SURE);
    for (size_t l = 0; l < count; l++)
        for (size_t i = 0; i < 3; i++)
            expect_covers(results, 0, TEXT("m%zu_%zu", l, i), laws[l].below[i]);
}

Test(laws, each_follows_its_distribution_function_as_a_lifetime_a_draw_and_a_hold) {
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
        {"normal(mean = 9, sd = one)", {8, 9, 11}, {normal_below(-1), 0.5, normal_below(2)}},
        {"normal(mean = 0, sd = one, min = 0)",
         {0.2, 1, 2},
         {erf(0.2 / sqrt(2)), erf(1 / sqrt(2)), erf(sqrt(2))}},
        {"beta(a = 2 * one, b = 3)", {0.2, 0.5, 0.8}, {0.1808, 0.6875, 0.9728}},
        {"poisson(mean = 2 * one)", {0.5, 1.5, 3.5}, {exp(-2), 3 * exp(-2), 19 / 3.0 * exp(-2)}},
        {"discrete(values = [one, 2, 7], weights = [1, 2, 5])", {1.5, 2.5, 8}, {0.125, 0.375, 1}},
        {TEXT("empirical(file = \"%s\", column = \"c\")", test_file("log.csv", "c\n4\n1\n4\n9\n")),
         {2, 5, 10},
         {0.25, 0.75, 1}},
    };
    expect_of_holds(laws, LENGTH(laws));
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

/* Laws over the name `one`, each with a value and the chance of a draw at or below it. */
typedef struct {
    const char *law;
    double at, below;
} Point;

static double normal_between(long double low, long double z, long double high) {
    long double first = erfcl(low / sqrtl(2));
    return (double)((first - erfcl(z / sqrtl(2))) / (first - erfcl(high / sqrtl(2))));
}

static double poisson_at_most(double k, double mean) {
    long double sum = 0;
    for (long i = lround(fmax(0, k - 9 * sqrt(mean))); i <= lround(k); i++)
        sum += expl(i * logl(mean) - mean - lgammal(i + 1));
    return (double)sum;
}

Test(laws, hard_parameters_may_be_constants_designs_or_states_on_every_back_end) {
    const Point points[] = {
        {"normal(mean = -one, sd = 2)", 1, normal_below(1)},
        {"normal(mean = 5 * one, sd = 1, min = 0)", 4, normal_between(-5, -1, INFINITY)},
        {"normal(mean = 3, sd = 2 * one, min = 1, max = 7)", 4, normal_between(-1, 0.5, 2)},
        {"normal(mean = 0, sd = 1, min = 9 * one, max = 9.2)", 9.05, normal_between(9, 9.05, 9.2)},
        {"normal(mean = 0, sd = 1, max = -29 * one)", -29.02,
         1 - normal_between(29, 29.02, INFINITY)},
        {"normal(mean = -one, sd = 1, min = 49, max = 49.03)", 49.01,
         normal_between(50, 50.01, 50.03)},
        {"normal(mean = 100 * one, sd = 2, min = -0.1, max = 0)", -0.02,
         1 - normal_between(50, 50.01, 50.05)},
        {"normal(mean = -1e9 * one, sd = 1, min = 0)", 1e-9, 1 - exp(-1)},
        {"normal(mean = 2, sd = one - 1, min = 2, max = 3)", 2, 1},
        {"normal(mean = 0, sd = one, min = 2, max = 2)", 2, 1},
        {"poisson(mean = one - 1)", 0, 1},
        {"poisson(mean = 29.5 * one)", 25, poisson_at_most(25, 29.5)},
        {"poisson(mean = 30 * one)", 35, poisson_at_most(35, 30)},
        {"poisson(mean = 1e9 * one)", 1e9 + 31623, normal_below(1)},
        {"beta(a = 1e-4 * one, b = 3e-4)", 0.5, 0.75},
        {"beta(a = 0.001 * one, b = 1)", 1e-200, pow(10, -0.2)},
        {"beta(a = 0.5 * one, b = 0.5)", 0.25, 1.0 / 3},
        {"beta(a = 1e12 * one, b = 1e12)", 0.5 + 1 / sqrt(8e12), normal_below(1)},
    };
    Text model = text_new(test_arena());
    text_print(&model, "counter c[%zu], sum\nevent e rate 1 {\n", LENGTH(points));
    for (size_t i = 0; i < LENGTH(points); i++)
        text_print(&model, "let x = draw(%s); c[%zu] += x <= %.17g; sum += mod(x * 1e6, 1)\n",
                   points[i].law, i + 1, points[i].at);
    text_print(
        &model,
        "}\nhorizon 1000\nmeasure bits = sum\nmeasure below[i in 1..len(c)] = c[i] / count(e)");
    const char *ones[] = {"const one = 1", "design one in 1..1", "state one real = 1"};
    for (size_t s = 0; s < LENGTH(ones); s++) {
        const char *text = TEXT("%s\n%s", ones[s], model.at);
        const char *options = TEXT("--reps 30 --method %s", s == 1 ? "sc" : "bf");
        stdclock_results *results = run(text, TEXT("%s --backend reference", options));
        for (size_t i = 0; i < LENGTH(points); i++) {
            double p = points[i].below, error = sqrt(p * (1 - p) / 30000);
            cr_expect_leq(fabs(value(results, 0, TEXT("below[%zu]", i + 1)) - p), 5 * error,
                          "%s with %s", points[i].law, ones[s]);
        }
        const char *backends[] = {"simd", "opencl"};
        for (size_t b = 0; b < LENGTH(backends) && (s == 2 || is_thorough()); b++) {
            stdclock_results *other = run(text, TEXT("%s --backend %s", options, backends[b]));
            cr_expect_str_eq(backend_of(other), backends[b]);
            cr_expect_str_eq(written(other, "csv"), written(results, "csv"));
        }
    }
}

Test(laws, a_poisson_value_is_a_whole_number) {
    const char *model =
        "design m in [0.5, 40]\nstate n in 0..inf\ncounter squares\n"
        "event e rate 1 { n = draw(poisson(mean = m)); squares += (n - m) * (n - m) }\n"
        "measure mean = average(n)\nmeasure variance = squares / count(e)";
    for (int i = 0; i < 2; i++) {
        stdclock_results *results =
            run(model, TEXT("--time 2e5 --warmup 20 --method %s" SURE, i ? "sc" : "bf"));
        for (size_t row = 0; row < 2; row++) {
            expect_covers(results, row, "mean", value(results, row, "m"));
            expect_covers(results, row, "variance", value(results, row, "m"));
        }
    }
}

/* The run is far too short for the paths to tell the two designs apart. */
Test(laws, the_mean_of_a_law_shows_an_unstable_queue) {
    const struct {
        const char *law;
        double mean;
    } laws[] = {{"normal(mean = 0, sd = 1, min = 0)", sqrt(2 / M_PI)},
                {"normal(mean = -1, sd = 1, min = 0, max = 1)", 0.383169},
                {"normal(mean = -50, sd = 1, min = 0)", 0.019984},
                {"poisson(mean = 3)", 3},
                {"beta(a = 1, b = 3)", 0.25}};
    for (size_t i = 0; i < LENGTH(laws); i++) {
        const char *model =
            TEXT("design load in [0.998, 1.002]\nstate q in 0..inf\nevent in_ rate load / %.9g { q "
                 "+= 1 }\n"
                 "event out after %s when q > 0 { q -= 1 }\nmeasure jobs = average(q)",
                 laws[i].mean, laws[i].law);
        const char *text = warnings(
            run(model, TEXT("--time %g --warmup 0 --backend reference", 500 * laws[i].mean)));
        expect_says(text, "keeps growing in 1 of 2 designs (load=1.002)");
    }
}

Test(laws, a_negative_normal_lifetime_is_an_error_that_says_what_to_do) {
    const char *ways[] = {"bf --backend reference", "bf --backend simd", "twa --backend simd",
                          "asa --backend simd", "twa --backend opencl"};
    const char *model = "design k in 1..9\nstate q in 0..k\nevent e after normal(mean = 3, sd = 1) "
                        "{ q = k - q }\nmeasure m = average(q)";
    for (size_t i = 0; i < LENGTH(ways) - !is_thorough(); i++)
        expect_says(run_error(model, TEXT("--time 1e5 --warmup 0 --method %s", ways[i])),
                    "3:15: in event 'e', normal() needs 'min = 0' to keep a lifetime from being "
                    "negative; it drew -");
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
