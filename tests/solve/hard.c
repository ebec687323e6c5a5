/* The short form of `perf/run hard`: models on which luck misleads, against their exact values. */
#include "support/support.h"

typedef struct {
    const char *name, *model, *options, *measure, *truth;
    bool is_best;
} Case;

static Case case_at(const Sheet *cases, size_t row) {
    const char *cells[7];
    for (size_t c = 0; c < LENGTH(cells); c++) cells[c] = sheet_label(cases, row, c);
    return (Case){cells[0], cells[3], cells[4], cells[5], cells[6], !strcmp(cells[2], "best")};
}

static Case case_named(const char *name) {
    const Sheet *cases = sheet_at("tests/hard/cases.csv");
    size_t row = 0;
    while (row < cases->rows && strcmp(case_at(cases, row).name, name) != 0) row++;
    cr_assert_lt(row, cases->rows, "there is no case '%s'", name);
    return case_at(cases, row);
}

/* The file lists the designs that are stable and meet the limits, best first. */
static bool is_right(const stdclock_results *results, const Sheet *designs) {
    size_t objective = designs->columns - 1;
    for (size_t row = 0; row < designs->rows; row++) {
        size_t v = 0;
        while (v < objective &&
               fabs(stdclock_results_value(results, 0, v) - sheet_number(designs, row, v)) < 1e-9)
            v++;
        double gap = sheet_number(designs, row, objective) - sheet_number(designs, 0, objective);
        if (v == objective) return fabs(gap) <= fact(results, "delta");
    }
    return false;
}

/* A miss is a choice that is wrong or not vouched for, or an interval that is silently wrong. */
static int count_misses(Case hard, int seeds) {
    const Sheet *designs = hard.is_best ? sheet_at(hard.truth) : NULL;
    int misses = 0;
    for (int seed = 1; seed <= seeds; seed++) {
        const char *options = TEXT("%s --seed %d --threads 1", hard.options, seed);
        stdclock_results *results =
            results_of(designs ? stdclock_best : stdclock_run, hard.model, options);
        if (designs) {
            misses += !is_guaranteed(results) || !is_right(results, designs);
            continue;
        }
        double error = fabs(value(results, 0, hard.measure) - strtod(hard.truth, NULL));
        misses += !(error <= half_width(results, 0, hard.measure)) && !*warnings(results);
    }
    return misses;
}

/* One case that is wrong half of the time fails by itself. At the promised rate, `most_each` is
 * passed in under one run of 1,000. */
static void expect_few_misses(const char *const *names, int seeds, int most_each, int most_in_all) {
    int in_all = 0;
    for (; *names; names++) {
        int misses = count_misses(case_named(*names), seeds);
        cr_expect_leq(misses, most_each, "%s misses on %d of %d seeds", *names, misses, seeds);
        in_all += misses;
    }
    cr_expect_leq(in_all, most_in_all);
}

#define NAMES(...) ((const char *[]){__VA_ARGS__, NULL})

/* Of 200 runs, more than 19 miss with a chance of 0.3% at a rate of 5%, and of 98.5% at 15%. */
Test(seeds, best_vouches_for_the_right_design, .disabled = SANITIZED) {
    expect_few_misses(NAMES("catastrophe-c", "critical-a", "delta-a", "flood_barrier",
                            "late_delivery", "kiln_campaign", "packing_line", "car_wash",
                            "market_entry", "till_outage"),
                      20, 5, 19);
}

/* Of 600 runs, more than 68 miss with a chance of 0.2% at a rate of 8%, and of 99.4% at 15%. */
Test(seeds, an_interval_covers_or_is_warned_of, .disabled = SANITIZED) {
    expect_few_misses(NAMES("catastrophe-a-5", "skew-a", "skew-b", "fleet_claims",
                            "overtime_charge", "pump_outage", "kiosk_repair", "flash_crowd",
                            "batch_overflow", "cold_store", "file_transfers", "busy_spell"),
                      50, 11, 68);
}

/* The cases of `best` that take up to a second. Of 40 runs, more than 7 miss with a chance of 0.1%
 * at a rate of 5%. */
Test(hard, best_vouches_for_the_right_design_on_slower_models, .disabled = SANITIZED) {
    SKIP_UNLESS_THOROUGH();
    expect_few_misses(NAMES("catastrophe-a", "outage-a", "limit-a", "sticky-a", "product_recall",
                            "crane_overhaul", "press_faults", "storm_calls", "help_desk",
                            "slow_cancellations"),
                      4, 2, 7);
}

/* Of 250 runs, more than 24 are warned of with a chance of 0.1% at a rate of 5%. */
Test(seeds, easy_models_are_seldom_warned_of, .disabled = SANITIZED) {
    int warned = 0;
    for (const char *const *name =
             NAMES("daily_calls", "mm1k", "closed_network", "repair", "stock");
         *name; name++) {
        Case easy = case_named(*name);
        for (int seed = 1; seed <= 50; seed++)
            warned += *warnings(run(easy.model,
                                    TEXT("%s --seed %d --threads 1", easy.options, seed))) != 0;
    }
    cr_expect_leq(warned, 24);
}
