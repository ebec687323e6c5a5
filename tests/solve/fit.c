/* Metamodels against functions that are known. */
#include "base/random/random.h"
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

Test(fit, intervals_follow_the_noise_of_a_loaded_queue) {
    const char *model = "design rho in 0.1..0.95 step 0.01\nstate q in 0..inf\n"
                        "event arrive rate rho { q += 1 }\n"
                        "event serve rate 1 when q > 0 { q -= 1 }\nmeasure L = average(q)";
    stdclock_results *sweep = run(model, "--time 100000");
    const char *file = test_file("r.csv", written(sweep, "csv"));
    const char *where = TEXT("--predict %s", test_file("x.csv", "rho\n0.2\n0.94\n"));
    const size_t same_row[] = {10, 84};
    for (const char *const *kind = (const char *[]){"polynomial", "rational", NULL}; *kind;
         kind++) {
        stdclock_results *predicted = fit(file, TEXT("--kind %s %s", *kind, where));
        for (size_t row = 0; row < 2; row++) {
            double load = value(predicted, row, "rho");
            double width = half_width(predicted, row, "L");
            /* Four standard errors. */
            cr_expect_lt(fabs(value(predicted, row, "L") - load / (1 - load)), 4 * width / 1.96);
            /* An error from 32 batches is within half of the true one. */
            cr_expect_float_eq(width / half_width(sweep, same_row[row], "L"), 1, 0.5);
        }
    }
}

/* A measure of `width` inputs from 0 to 1, whose standard error grows twentyfold with the last. It
 * has one sign if `level` is well above 0. */
typedef struct {
    const char *kind;
    size_t width;
    double level;
} Noisy;

static double noisy_truth(Noisy noisy, double last) { return noisy.level + 2 * last; }
static double noisy_error(double last) { return 0.01 * pow(20, last); }

/* Nine tenths of the variance is shared by all rows, as on one stream. */
static const char *noisy_sweep(Noisy noisy, uint64_t seed) {
    enum { ROWS = 40 };
    double normals[ROWS + 1];
    random_normal((Sequence){seed, .use = USE_SAMPLE}, 0, ROWS + 1, normals);
    Text text = text_new(test_arena());
    text_print(&text, "%sx,y,y_half_width\n", noisy.width > 1 ? "a,b," : "");
    for (int row = 0; row < ROWS; row++) {
        double x = row / (ROWS - 1.0);
        double miss = noisy_error(x) * (sqrt(0.9) * normals[ROWS] + sqrt(0.1) * normals[row]);
        if (noisy.width > 1) text_print(&text, "%g,%g,", row % 3 / 2.0, row * 5 % 7 / 6.0);
        text_print(&text, "%.17g,%.17g,%.17g\n", x, noisy_truth(noisy, x) + miss,
                   1.96 * noisy_error(x));
    }
    return test_file("r.csv", text.at);
}

static const char *at_both_ends(void) {
    return TEXT("--predict %s", test_file("x.csv", "a,b,x\n0.5,0.5,0.05\n0.5,0.5,0.95\n"));
}

Test(fit, intervals_cover_at_the_quiet_and_the_noisy_end) {
    enum { SEEDS = 50 };
    const Noisy cases[] = {{"rational", 1, 10}, {"polynomial", 3, -1}};
    const char *where = at_both_ends();
    for (size_t i = 0; i < LENGTH(cases); i++) {
        double covered[2] = {0};
        for (uint64_t seed = 1; seed <= SEEDS; seed++) {
            stdclock_results *predicted =
                fit(noisy_sweep(cases[i], seed), TEXT("--kind %s %s", cases[i].kind, where));
            for (size_t end = 0; end < 2; end++) {
                double miss = value(predicted, end, "y") - noisy_truth(cases[i], end ? 0.95 : 0.05);
                covered[end] += fabs(miss) <= half_width(predicted, end, "y");
            }
        }
        /* Three standard errors below 95%. */
        double fewest = 0.95 * SEEDS - 3 * sqrt(SEEDS * 0.95 * 0.05);
        cr_expect_geq(covered[0], fewest, "%s", cases[i].kind);
        cr_expect_geq(covered[1], fewest, "%s", cases[i].kind);
    }
}

Test(fit, every_kind_follows_the_noise_and_saves_it) {
    const Noisy cases[] = {{"polynomial", 3, 10}, {"neural", 3, -1}, {"rational", 1, -1}};
    const char *where = at_both_ends();
    for (size_t i = 0; i < LENGTH(cases); i++) {
        stdclock_results *predicted =
            fit(noisy_sweep(cases[i], 1), TEXT("--kind %s %s", cases[i].kind, where));
        cr_expect_gt(half_width(predicted, 1, "y"), 1.96 * noisy_error(0.95));
        cr_expect_lt(half_width(predicted, 0, "y"), half_width(predicted, 1, "y") / 2);
        const char *saved = written(predicted, "metamodel");
        expect_says(saved, "\"format\": 2");
        stdclock_results *reopened = fit(test_file("m.json", saved), where);
        cr_expect_str_eq(written(reopened, "csv"), written(predicted, "csv"));
        cr_expect_str_eq(written(reopened, "metamodel"), saved);
    }
}

Test(fit, rows_with_no_noise_or_no_interval_do_not_spoil_the_rest) {
    const char *rows = "x,y,y_half_width\n1,1,0\n2,2,0\n3,3,\n4,4,0\n5,5,0\n6,6,0\n7,7,1\n8,8,1\n";
    stdclock_results *predicted =
        fit(test_file("r.csv", rows), TEXT("--predict %s", test_file("x.csv", "x\n8\n1e6\n")));
    cr_expect_gt(half_width(predicted, 0, "y"), 0.5);
    cr_expect(isfinite(half_width(predicted, 1, "y")));
}

/* Both are fits to one sweep of an M/M/1 queue. */
Test(fit, stored_metamodels_predict_what_they_did_when_saved) {
    const char *where = TEXT("--predict %s", test_file("x.csv", "rho\n0.945\n"));
    const double widths[] = {0.47044, 2.8734};
    for (int version = 1; version <= 2; version++) {
        const char *file = TEXT(ROOT "/tests/stored/metamodel-%d.json", version);
        stdclock_results *predicted = fit(file, where);
        cr_expect_float_eq(value(predicted, 0, "L"), 16.0239291949992, 1e-10);
        cr_expect_float_eq(half_width(predicted, 0, "L"), widths[version - 1], 1e-4);
        cr_expect_str_eq(written(predicted, "metamodel"), contents(file));
    }
}

Test(fit, damaged_local_noise_is_named) {
    const char *saved = contents(ROOT "/tests/stored/metamodel-2.json");
    const struct {
        const char *sound, *damaged, *key;
    } cases[] = {{"\"local_noise\"", "\"other\"", "local_noise"},
                 {"\"least\": ", "\"least\": -", "local_noise.least"},
                 {"\"most\": 0.0", "\"most\": 0.000", "local_noise.most"},
                 {"\"even\": 0", "\"even\": null", "local_noise.even"},
                 {"\"slope\": ", "\"slope\": -", "local_noise.slope"},
                 {"[3, 1]", "[3]", "local_noise.shape"},
                 {"[3, 1]", "[4, 1]", "local_noise.weights"}};
    for (size_t i = 0; i < LENGTH(cases); i++) {
        const char *at = strstr(saved, cases[i].sound);
        const char *text = TEXT("%.*s%s%s", (int)(at - saved), saved, cases[i].damaged,
                                at + strlen(cases[i].sound));
        expect_says(fit_error(text, ""), TEXT("damaged: '%s' is missing or wrong", cases[i].key));
    }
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
    expect_says(fit_error("{\"format\": 3, \"metamodel\": \"x\"}", ""), "needs a later stdclock");
    expect_says(fit_error("{\"format\": 2, \"results\": []}", ""), "needs a later stdclock");
    expect_says(written(predicted, "metamodel"), "\"format\": 1");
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

/* Solves twelve queues, each with a numeric label, into r.csv, r.json and r.xlsx. */
static void solve_labelled_queues(void) {
    Text list = text_new(test_arena());
    text_print(&list, "ticket,capacity,rho\n");
    for (int i = 0; i < 12; i++) text_print(&list, "%d,%d,0.%d\n", 101 + i, 2 + i % 4, 5 + i / 4);
    test_file("d.csv", list.at);
    Outcome outcome = shell("for kind in csv json xlsx; do\n"
                            "stdclock exact $MODELS/mm1k.des --designs d.csv --output r.$kind\n"
                            "done");
    cr_assert_eq(outcome.status, 0, "%s", outcome.err);
}

static Outcome fit_loss(const char *arguments) {
    return shell(TEXT("stdclock fit --measure loss --kind polynomial --format csv %s", arguments));
}

Test(fit, inputs_can_be_named_and_a_row_number_is_warned_of) {
    solve_labelled_queues();
    Outcome guessed = fit_loss("r.csv"), named = fit_loss("r.csv --inputs 'Capacity, rho'");
    expect_says(guessed.out, "\nticket,101,112,");
    expect_says(guessed.err, "'ticket' is taken for an input, but it looks like a row number");
    expect_says(guessed.err, "--inputs 'rho,capacity'");
    cr_expect(strstr(named.out, "\ncapacity,2,5,") && !strstr(named.out, "ticket"));
    cr_expect(!strstr(named.err, "warning"), "%s", named.err);
    cr_expect_str_eq(fit_loss("r.json").out, named.out);
    cr_expect_str_eq(fit_loss("r.xlsx").out, named.out);
    expect_says(fit_loss("r.xlsx").err, "'ticket' holds numbers as text");
    for (const char *const *file = (const char *[]){"r.json", "r.xlsx", NULL}; *file; file++)
        cr_expect_str_eq(fit_loss(TEXT("%s --inputs rho,capacity,ticket", *file)).out, guessed.out);
    expect_says(fit_loss("r.csv --inputs roh").err, "did you mean 'rho'?");
}

Test(fit, a_sheet_is_looked_for_in_each_workbook) {
    solve_labelled_queues();
    const char *expected = fit_loss("r.json --predict d.csv").out;
    expect_says(expected, "rho,capacity,loss,loss_half_width,ticket,extrapolated\n0.5,2,0.14");
    cr_expect_str_eq(fit_loss("r.xlsx --predict d.csv --sheet Results").out, expected);
    cr_expect_str_eq(fit_loss("r.json --predict r.xlsx --sheet Results").out, expected);
    expect_says(fit_loss("r.xlsx --predict r.xlsx --sheet New").err, "there is no sheet 'New'");
    expect_says(fit_loss("r.json --predict d.csv --sheet New").err, "d.csv is no workbook");
    test_file("slip.csv", "rho,capacty\n0.5,3\n");
    expect_says(fit_loss("r.json --predict slip.csv").err, "is it 'capacty'?");
}

Test(fit, the_shares_on_a_whole_grid_are_those_of_the_variance) {
    Text table = text_new(test_arena());
    text_print(&table, "k,c,y\n");
    for (int k = 1; k <= 20; k++)
        for (int c = 1; c <= 3; c++) text_print(&table, "%d,%d,%d\n", k, c, k + 10 * c);
    const char *sweep = test_file("sweep.csv", table.at);
    double of_k = (20 * 20 - 1) / 12.0, of_c = 100 * (3 * 3 - 1) / 12.0;
    stdclock_results *both = fit(sweep, "--measure y --kind polynomial");
    cr_expect_float_eq(value(both, 0, "share"), of_k / (of_k + of_c), 1e-9);
    cr_expect_float_eq(value(both, 1, "share"), of_c / (of_k + of_c), 1e-9);
    stdclock_results *one = fit(sweep, "--measure y --kind polynomial --inputs c");
    cr_expect_float_eq(value(one, 0, "share"), of_c / (of_k + of_c), 1e-9);
    const char *asked = test_file("asked.csv", "id,lambda,k,c\n7,0.8,5,1\n8,0.3,5,1\n");
    const char *doubts = warnings(fit(sweep, TEXT("--measure y --predict %s", asked)));
    expect_says(doubts, "'lambda' is no input");
    cr_expect_null(strstr(doubts, "'id'"));
}
