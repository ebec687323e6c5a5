/* Listing, narrowing and sampling the design space. */
#include "support/support.h"

static stdclock_results *listed(const char *designs, const char *options) {
    return run(TEXT("%s\nmeasure m = elapsed", designs),
               TEXT("--time 1 --backend reference %s", options));
}

Test(space, the_flow_line_has_its_published_sizes) {
    expect_says(checked("models/flowline.des", "--set total=50"), "57,624");
    expect_says(checked("models/flowline.des", "--set total=128"), "1,016,127");
}

Test(space, pruning_keeps_what_trying_every_combination_keeps) {
    stdclock_results *results =
        listed("design a in -5..9\ndesign b in 0..12 step 3\ndesign c in [7, 2, 4]\n"
               "require a * b <= 20 + c\nrequire 2 * a - b + c >= 1 and a != 3",
               "");
    size_t row = 0;
    for (int a = -5; a <= 9; a++)
        for (int b = 0; b <= 12; b += 3)
            for (const char *c = "\7\2\4"; *c; c++) {
                if (a * b > 20 + *c || 2 * a - b + *c < 1 || a == 3) continue;
                cr_expect(value(results, row, "a") == a && value(results, row, "b") == b &&
                          value(results, row, "c") == *c);
                row++;
            }
    cr_expect_eq(stdclock_results_rows(results), row);
}

Test(space, decimal_steps_keep_their_ends_and_their_sums) {
    stdclock_results *results = listed("design p[2] in 0..0.3 step 0.1\nrequire sum(p) == 0.3", "");
    expect_says(written(results, "csv"), "\n0,0.3,1,0\n0.1,0.2,1,0\n0.2,0.1,1,0\n0.3,0,1,0\n");
}

Test(space, set_replaces_narrows_and_sweeps) {
    const char *model = "const r = 1\nconst w = [1, 2]\ndesign k in 1..9\nmeasure n = r + sum(w)";
    cr_expect_eq(value(listed(model, "--set r=4 --set w=[5,6,7]"), 0, "n"), 22);
    cr_expect_eq(stdclock_results_rows(listed(model, "--set k=1,2,4")), 3);
    stdclock_results *swept = listed(model, "--set r=0.5..2:0.25 --set k=3..4");
    cr_expect_eq(stdclock_results_rows(swept), 14);
    cr_expect_eq(value(swept, 13, "r"), 2);
}

Test(space, a_sample_of_a_vast_space_is_uniform) {
    /* Among all splits of 100 over 20, a part is 0 with chance 19 / 119. */
    enum { DRAWN = 20000 };
    stdclock_results *results =
        listed("design b[20] in 0..100\nrequire sum(b) == 100", "--sample 20000");
    cr_assert_eq(stdclock_results_rows(results), DRAWN);
    double chance = 19.0 / 119, zeros[20] = {0};
    for (size_t row = 0; row < DRAWN; row++) {
        double sum = 0;
        for (size_t v = 0; v < 20; v++) {
            sum += stdclock_results_value(results, row, v);
            zeros[v] += stdclock_results_value(results, row, v) == 0;
        }
        if (sum != 100) cr_assert_fail("row %zu sums to %g", row, sum);
    }
    for (size_t v = 0; v < 20; v++)
        cr_expect_float_eq(zeros[v] / DRAWN, chance, 5 * sqrt(chance * (1 - chance) / DRAWN));
}

Test(space, a_sample_larger_than_the_space_is_all_of_it) {
    stdclock_results *results = listed("design k in 1..5", "--sample 9");
    cr_expect_eq(stdclock_results_rows(results), 5);
    expect_says(warnings(results), "all are run");
}
