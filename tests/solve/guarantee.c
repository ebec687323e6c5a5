/* The default procedure keeps its promise. perf/run guarantee does the same over 200 seeds. */
#include "support/support.h"

/* With a miss in one run of 20, more than 8 in 40 has a chance of 1 in 8,000. */
enum { SEEDS = SANITIZED ? 8 : 40, MOST_MISSES = SANITIZED ? 4 : 8 };

static double reference_of(const stdclock_results *results, const Sheet *sheet, size_t variables,
                           size_t column) {
    for (size_t line = 0; line < sheet->rows; line++) {
        size_t v = 0;
        while (v < variables &&
               stdclock_results_value(results, 0, v) == sheet_number(sheet, line, v))
            v++;
        if (v == variables) return sheet_number(sheet, line, column);
    }
    return NAN;
}

static void expect_promise(const char *model, const char *options, const char *file,
                           size_t variables, double low, double high) {
    const Sheet *sheet = reference_sheet(file);
    int misses = 0;
    for (int seed = 1; seed <= SEEDS; seed++) {
        double truth = reference_of(best(model, TEXT("%s --seed %d", options, seed)), sheet,
                                    variables, variables);
        misses += !(truth >= low && truth <= high);
    }
    cr_expect_leq(misses, MOST_MISSES, "%s", model);
}

Test(guarantee, holds_on_the_flow_line) {
    SKIP_UNLESS_THOROUGH();
    expect_promise("models/flowline.des", "--delta 0.02", "flowline_20.csv", 5, 5.7761 - 0.02, 6);
}

Test(guarantee, holds_on_a_terminating_model) {
    const Sheet *sheet = reference_sheet("repair.csv");
    expect_promise("models/repair.des", "--delta 0.002", "repair.csv", 2,
                   sheet_number(sheet, sheet->rows - 1, 2) - 0.002, 1);
}

/* Of 400 runs, more than 38 miss with a chance of 1 in 15,000 if the procedure is right 95% of the
 * time, and of 999 in 1,000 if it is right 85% of the time. */
Test(guarantee, holds_where_every_rival_is_just_beyond_delta, .disabled = SANITIZED) {
    /* Each design counts its own event, so the shared stream gives no help. */
    const char *model =
        "design d in 1..6\ncounter c\nevent e[i in 1..6] rate i == 5 ? 1.0801 : 1 { c += d == i "
        "}\nmeasure m = c / elapsed\nmaximize m";
    int misses = 0;
    for (int seed = 1; seed <= 400; seed++) {
        stdclock_results *results = best(model, TEXT("--delta 0.08 --threads 1 --seed %d", seed));
        misses += !is_guaranteed(results) || value(results, 0, "d") != 5;
    }
    cr_expect_leq(misses, 38);
}

Test(guarantee, a_choice_under_a_limit_meets_it_and_near_ones_are_named, .disabled = SANITIZED) {
    SKIP_UNLESS_THOROUGH();
    stdclock_results *results = best("models/callcenter.des", "--delta 5");
    cr_expect_leq(reference_of(results, reference_sheet("callcenter.csv"), 2, 2), 0.03);
    cr_expect_leq(value(results, 0, "cost"), 925);
    const char *edge =
        "design k in 1..2\ncounter c\nevent e rate 1 { choose { k: { }; 1: { c += 1 } } }\nmeasure "
        "share = c / count(e)\nmeasure cost = k\nminimize cost subject to share <= 0.5";
    results = best(edge, "--delta 0.1");
    cr_expect_eq(value(results, 0, "k"), 2);
    expect_says(written(results, "table"), "too near a limit");
    expect_says(warnings(best("models/callcenter.des", "--set agents=25,26")),
                "no design has been shown to meet the limits");
}

Test(guarantee, exact_ties_end_and_a_rare_difference_is_not_taken_for_one) {
    expect_says(
        written(
            best("design d in 1..3\nevent e rate 1 { }\nmeasure m = count(e) / elapsed\nmaximize m",
                 "--delta 0.001"),
            "table"),
        "within 0.001");
    const char *rare = "design d in 1..2\ncounter c\nevent e rate 1 { choose { 1e-5: { c += d == 1 "
                       "? 1e5 : 0 }; 1 - "
                       "1e-5: { c += 1 } } }\nmeasure m = c / elapsed\nminimize m";
    for (int seed = 1; seed <= 5; seed++)
        cr_expect_eq(value(best(rare, TEXT("--delta 0.5 --seed %d", seed)), 0, "d"), 2);
}

/* A large buffer loses nothing while it fills, so every short run prefers it. In the long run the
 * cheapest is best. */
Test(guarantee, a_long_transient_does_not_mislead_it, .disabled = SANITIZED) {
    const char *model = "design k in 10..20000\nstate q in 0..k\ncounter lost\nevent come rate 2 { "
                        "if q < k { q += 1 } else { lost += "
                        "1 } }\n"
                        "event go rate 1 when q > 0 { q -= 1 }\nmeasure cost = lost / elapsed + k "
                        "/ 50000\nminimize cost";
    cr_expect_leq(value(best(model, "--delta 0.02"), 0, "k"), 1100);
}

Test(guarantee, the_choice_is_the_same_on_every_back_end_and_works_with_every_method) {
    const char *options = "--sample 300 --delta 0.05";
    cr_expect_str_eq(
        written(best("models/line.des", options), "csv"),
        written(best("models/line.des", TEXT("%s --backend opencl --threads 7", options)), "csv"));
    for (const char *const *method = (const char *[]){"bf", "twa", "asa", NULL}; *method; method++)
        cr_expect_geq(value(best("models/closed_network.des",
                                 TEXT("--set population=1..6 --delta 0.01 --method %s", *method)),
                            0, "population"),
                      6);
    cr_expect_eq(value(best("models/clinic.des", "--delta 1"), 0, "cost"), 1840);
}
