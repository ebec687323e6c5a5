/* The papers' procedures. */
#include "support/support.h"

Test(procedures, each_ends_in_the_top_hundred_of_the_testbed, .disabled = SANITIZED) {
    SKIP_UNLESS_THOROUGH();
    const Sheet *top = reference_sheet("testbed_top200.csv");
    for (const char *const *name = (const char *[]){"ordinal", "scba", "ocba", "kn", "stc", "gstc",
                                                    "descent", "surrogate", NULL};
         *name; name++) {
        stdclock_results *results = best("models/testbed.des", TEXT("--procedure %s", *name));
        size_t rank = 0, v = 0;
        for (; rank < 100 && v < 6; rank++)
            for (v = 0;
                 v < 6 && stdclock_results_value(results, 0, v) == sheet_number(top, rank, v);)
                v++;
        cr_expect_eq(v, 6, "%s", *name);
        expect_says(stdclock_results_note(results, 0),
                    !strcmp(*name, "kn") ? "With 95% confidence" : "no guarantee");
    }
}

Test(procedures, those_that_observe_work_on_replications_and_keep_their_budget) {
    for (const char *const *way =
             (const char *[]){"scba", "scba --tune approach=1,m=3", "scba --tune approach=0",
                              "scba --tune beta=0.99", "kn", "ordinal", "ocba --budget 3000", NULL};
         *way; way++)
        cr_expect_geq(
            value(best("models/first_ten.des", TEXT("--confidence 0.99 --procedure %s", *way)), 0,
                  "grade"),
            9, "%s", *way);
    expect_says(written(best("models/first_ten.des", "--procedure ocba --budget 777"), "json"),
                "\"observations\": 777,");
    expect_says(error_of(stdclock_best, "models/first_ten.des", "--procedure scba --tune q=1"),
                "has no 'q'");
    expect_says(error_of(stdclock_best, "models/callcenter.des", "--procedure kn"),
                "cannot keep the limits");
    expect_says(error_of(stdclock_best, "models/mm1k.des", ""), "no objective");
}

Test(procedures, searches_keep_the_requirement_in_a_space_too_large_to_list) {
    for (const char *const *name = (const char *[]){"stc --budget 100", "gstc --budget 30",
                                                    "descent", "surrogate --budget 30", NULL};
         *name; name++) {
        stdclock_results *results =
            best("models/twenty.des",
                 TEXT("--start buffer=[100,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0] --procedure %s",
                      *name));
        double sum = 0, lost = 0;
        for (int i = 1; i <= 20; i++) {
            double buffer = value(results, 0, TEXT("buffer[%d]", i)),
                   arrivals = 35.0 * (1 + i % 3) / 41;
            sum += buffer;
            lost += arrivals * full_chance(arrivals / (2 + i % 2), (int)buffer + 1) / 35;
        }
        cr_expect_eq(sum, 100);
        /* The start loses 0.41, and the best design 0.10. */
        cr_expect_lt(lost, !strcmp(*name, "descent") ? 0.103 : 0.17, "%s", *name);
    }
    expect_says(error_of(stdclock_best, "models/testbed.des",
                         "--procedure descent --start buffer=[1,1,1,1,1,1]"),
                "breaks a 'require'");
}

Test(procedures, a_search_follows_rates_and_limits_that_depend_on_the_design) {
    stdclock_results *results =
        best("models/callcenter.des", "--procedure descent --start agents=25,lines=0");
    cr_expect(value(results, 0, "cost") >= 910 && value(results, 0, "cost") <= 945);
    cr_expect_geq(value(best("models/flowline.des", "--procedure descent"), 0, "throughput"), 5.5);
}
