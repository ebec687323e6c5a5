/* Metamodels against functions that are known. */
#include "solve/algebra/algebra.h"
#include "support/support.h"

static const char *path;
static stdclock_status fit_path(stdclock_study *study, stdclock_results **results) {
    return stdclock_fit(study, path, results);
}
static stdclock_results *fit(const char *file, const char *options) {
    return path = file, results_of(fit_path, "models/mm1k.des", options);
}
static const char *fit_error(const char *text, const char *options) {
    return path = test_file("r.csv", text), error_of(fit_path, "models/mm1k.des", options);
}

static double testbed_loss(const stdclock_results *results, size_t row) {
    const double arrivals[] = {1, 2, 1, 2, 2, 2}, services[] = {3, 2, 2, 3, 3, 2};
    double loss = 0;
    for (size_t i = 0; i < 6; i++)
        loss += arrivals[i] / 10 *
                full_chance(arrivals[i] / services[i],
                            (int)stdclock_results_value(results, row, i) + 1);
    return loss;
}

Test(fit, two_thousand_testbed_designs_predict_all_within_two_percent, .disabled = SANITIZED) {
    SKIP_UNLESS_THOROUGH();
    const char *all =
        test_file("all.csv", written(run("models/testbed.des", "--time 1 --warmup 0"), "csv"));
    const char *sample =
        test_file("s.json", written(run("models/testbed.des", "--sample 2000"), "json"));
    stdclock_results *predicted = fit(sample, TEXT("--predict %s", all));
    double squares = 0;
    cr_assert_eq(stdclock_results_rows(predicted), 53130);
    for (size_t row = 0; row < 53130; row++)
        squares +=
            pow(stdclock_results_value(predicted, row, 6) / testbed_loss(predicted, row) - 1, 2);
    cr_expect_lt(sqrt(squares / 53130), 0.02);
    const char *untied = test_file(
        "u.csv",
        "buffer[1],buffer[2],buffer[3],buffer[4],buffer[5],buffer[6]\n3,3,3,3,4,4\n3,3,3,3,3,3\n");
    predicted = fit(sample, TEXT("--kind polynomial --predict %s", untied));
    cr_expect(value(predicted, 0, "extrapolated") == 0 && value(predicted, 1, "extrapolated") == 1);
}

Test(fit, a_rational_function_extrapolates_a_rare_loss) {
    const char *far =
        TEXT("--measure loss --kind rational --predict %s", test_file("k.csv", "capacity\n50\n"));
    for (const double *rho = (double[]){0.3, 0.8, 0.95, 0}; *rho > 0; rho++) {
        stdclock_results *predicted =
            fit(test_file("r.csv", written(results_of(stdclock_exact, "models/mm1k.des",
                                                      TEXT("--set capacity=1..12,rho=%g", *rho)),
                                           "csv")),
                far);
        cr_expect_lt(fabs(log2(value(predicted, 0, "loss") / full_chance(*rho, 50))), 1);
        expect_says(warnings(predicted), "extrapolated");
    }
}

static const char *grid(double (*function)(double, double)) {
    Text text = text_new(test_arena());
    text_print(&text, "x,z,note,y,y_half_width\n");
    for (int x = 0; x < 24; x++)
        for (int z = 0; z < 24; z++) text_print(&text, "%d,%d,a,%.17g,0\n", x, z, function(x, z));
    return test_file("r.csv", text.at);
}

static double quadratic(double x, double z) { return 3 + x * z - 2 * z * z; }
static double plane(double x, double z) { return 3 * x + z; }
static double ridge(double x, double z) { return 2 + tanh(x - z - 0.5); }

Test(fit, each_kind_learns_what_suits_it_and_survives_being_saved) {
    const char *where = test_file("at.csv", "z,x\n2.5,6.5\n");
    struct {
        const char *kind;
        double (*function)(double, double), error;
    } cases[] = {{"polynomial", quadratic, 1e-6}, {"neural", ridge, 0.05}};
    for (size_t i = 0; i < LENGTH(cases); i++) {
        stdclock_results *predicted =
            fit(grid(cases[i].function), TEXT("--kind %s --predict %s", cases[i].kind, where));
        cr_expect_float_eq(value(predicted, 0, "y"), cases[i].function(6.5, 2.5), cases[i].error);
        cr_expect_str_eq(written(fit(test_file("m.json", written(predicted, "metamodel")),
                                     TEXT("--predict %s", where)),
                                 "csv"),
                         written(predicted, "csv"));
    }
    stdclock_results *shares = fit(grid(plane), "--kind polynomial");
    cr_expect(fabs(value(shares, 0, "share") - 0.9) < 0.02 &&
              fabs(value(shares, 1, "share") - 0.1) < 0.05);
}

/* y = 2 + 3 T1(u), where u runs from -1 to 1 as x runs from 0 to 10. */
Test(fit, a_polynomial_holds_between_the_few_levels_of_a_grid) {
    /* The losses need a high degree in the capacity, which five loads cannot fix in theirs. */
    const char *grid =
        test_file("r.csv", written(results_of(stdclock_exact, "models/mm1k.des",
                                              "--set capacity=1..30,rho=0.8..1.2:0.1"),
                                   "csv"));
    const char *where =
        TEXT("--predict %s", test_file("x.csv", "capacity,rho\n5,0.85\n12,0.95\n20,1.15\n7,0.9\n"));
    stdclock_results *fitted = fit(grid, "--measure loss --kind polynomial");
    stdclock_results *predicted = fit(test_file("m.json", written(fitted, "metamodel")), where);
    for (size_t row = 0; row < 4; row++) {
        double truth =
            full_chance(value(predicted, row, "rho"), (int)value(predicted, row, "capacity"));
        cr_expect_lt(fabs(value(predicted, row, "loss") / truth - 1), 0.02);
    }
    expect_says(warnings(predicted), "3 of 4 predictions lie between the 5 values of 'rho'");
}

Test(fit, intervals_allow_for_the_noise_that_designs_on_one_stream_share) {
    const char *model = "design x in 1..40\nevent e rate 1 { }\nmeasure y = x * count(e) / elapsed";
    stdclock_results *predicted = fit(test_file("r.csv", written(run(model, "--time 1000"), "csv")),
                                      TEXT("--predict %s" SURE, test_file("x.csv", "x\n20\n")));
    cr_expect_lt(fabs(value(predicted, 0, "y") - 20), half_width(predicted, 0, "y"));
    /* The count is Poisson, and 4.89 is the quantile. An error from 32 batches is within half of
     * the true one. */
    cr_expect_float_eq(half_width(predicted, 0, "y") / (4.89 * 20 / sqrt(1000)), 1, 0.5);
}

Test(fit, a_metamodel_of_format_1_opens) {
    const char *saved =
        "{\"format\": 1, \"metamodel\": \"polynomial\", \"measure\": \"y\", \"rows\": 9, "
        "\"error\": 0.5, \"relative\": "
        "false,"
        "\"inputs\": [{\"name\": \"x\", \"low\": 0, \"high\": 10, \"share\": 1}], \"logarithm\": "
        "false, \"shape\": [1, "
        "1], \"weights\": [2, 3], \"centre\": [0], \"precision\": [3], \"farthest\": 3}";
    stdclock_results *predicted =
        fit(test_file("m.json", saved), TEXT("--predict %s", test_file("x.csv", "x\n7.5\n")));
    cr_expect_float_eq(value(predicted, 0, "y"), 3.5, 1e-12);
    cr_expect_float_eq(half_width(predicted, 0, "y"), 0.98, 1e-3);
    expect_says(fit_error("{\"format\": 2, \"metamodel\": \"x\"}", ""), "needs a later stdclock");
    expect_says(fit_error("{\"format\": 1, \"metamodel\": \"neural\"}", ""), "damaged");
}

Test(fit, bad_results_get_a_clear_message) {
    expect_says(fit_error("x,y,y_half_width\n1,1,0\n2,4,0\n", ""), "too few rows");
    expect_says(fit_error("x,y,y_half_width\n1,1,0\n2,1,0\n3,1,0\n4,1,0\n5,1,0\n", ""),
                "'y' is constant");
    expect_says(fit_error("x,y,y_half_width\n1,1,0\n,2,0\n3,3,0\n", ""),
                "row 3: column 'x' is empty");
    expect_says(fit_error("x,y,y_half_width\n1,1,0\n", "--measure z"), "no measure 'z'");
    expect_says(
        warnings(fit(
            test_file("r.csv", "x,y,y_half_width\n1,1,0\n2,,\n3,3,0\n4,4,0\n5,5,0\n6,6,0\n7,7,0\n"),
            "")),
        "undefined in 1 of 7 rows");
    path = grid(plane);
    expect_says(error_of(fit_path, "models/mm1k.des", "--kind rational"), "takes one input");
}

Test(fit, a_rational_function_with_a_pole_in_range_is_rejected) {
    Text text = text_new(test_arena());
    text_print(&text, "x,y,y_half_width\n");
    for (int x = 0; x < 12; x++) text_print(&text, "%d,%.17g,0\n", x, 1 / (x - 4.5));
    stdclock_results *predicted =
        fit(test_file("r.csv", text.at),
            TEXT("--kind rational --predict %s", test_file("x.csv", "x\n4.4999\n4.5001\n")));
    cr_expect_lt(fabs(value(predicted, 0, "y")) + fabs(value(predicted, 1, "y")), 100);
}

Test(fit, clblast_and_openblas_agree_with_plain_loops, .disabled = SANITIZED) {
    SKIP_UNLESS_THOROUGH(); /* CLBlast compiles for a quarter of a minute */
    enum { M = 7, N = 5, K = 33 };
    double a[M * K], b[K * N], out[M * M];
    for (int i = 0; i < M * K; i++) a[i] = sin(i), b[i % (K * N)] = cos(i);
    for (int device = 0; device < 2; device++) {
        Algebra *algebra = algebra_open(test_arena(), device ? 0 : SIZE_MAX);
        for (int form = 0; form < 3; form++) {
            int columns = form == 2 ? M : N;
            if (form == 2) algebra_gram(algebra, M, K, a, out);
            else algebra_multiply(algebra, form, M, N, K, a, b, out);
            for (int i = 0; i < M * columns; i++) {
                double sum = 0;
                for (int k = 0; k < K; k++)
                    sum += (form ? a[k * M + i / columns] : a[i / columns * K + k]) *
                           (form == 2 ? a : b)[k * columns + i % columns];
                cr_expect_float_eq(out[i], sum, 1e-12);
            }
        }
    }
    const char *where = test_file("at.csv", "z,x\n2.5,6.5\n");
    cr_expect_float_eq(
        value(fit(grid(quadratic), TEXT("--kind polynomial --backend opencl --predict %s", where)),
              0, "y"),
        quadratic(6.5, 2.5), 1e-6);
}
