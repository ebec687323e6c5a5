/* Each way in which a kernel on ticks saves work gives the bytes of the reference back end, which
 * uses none of them. */
#include "support/support.h"

/* `sign` is in the kernel's source only if it works in that way. */
static const char *expect_tuned(const char *model, const char *options, const char *kernel,
                                const char *sign) {
    const char *path = TEXT("%s/kernel.c", test_folder());
    setenv("STDCLOCK_KERNEL_FILE", path, 1);
    const char *tuned = written(run(model, TEXT("%s --method sc %s", options, kernel)), "csv");
    const char *source = contents(path);
    expect_says(source, sign);
    const char *plain = TEXT("%s --method sc --backend reference", options);
    cr_expect_str_eq(tuned, written(run(model, plain), "csv"), "%.300s", model);
    return source;
}

static size_t count_in(const char *text, const char *part) {
    size_t count = 0;
    for (; (text = strstr(text, part)); text++) count++;
    return count;
}

#define ROUTED(size, effect)                                                                       \
    "const n = " size "\ndesign k in 2..9\nstate q[n] in 0..k\ncounter lost\n"                     \
    "event arrive rate 2 {\n" effect "\n}\n"                                                       \
    "event serve[i in 1..n] rate 1 when q[i] > 0 { q[i] -= 1 }\n"                                  \
    "measure loss = lost / elapsed\nmeasure first = average(q[1])\n"

Test(tuning, a_draw_that_routes_picks_an_arm) {
    const char *options = "--time 3000 --warmup 0";
    const char *by_index =
        ROUTED("4", "let j = draw(discrete(values = [1, 2, 3, 4], weights = [1, 2, 3, 4]))\n"
                    "if q[j] < k { q[j] += 1 } else { lost += 1 }");
    cr_expect_geq(
        count_in(expect_tuned(by_index, options, "--kernel numbers", "arrive"), "/* arrive */"), 4);
    const char *by_choice =
        ROUTED("3", "choose {\n0.2: { if q[1] < k { q[1] += 1 } else { lost += 1 } }\n"
                    "0.3: { if q[2] < k { q[2] += 1 } else { lost += 2 } }\n"
                    "0.5: { if q[3] < k { q[3] += 1 } else { lost += 3 } }\n}");
    cr_expect_geq(
        count_in(expect_tuned(by_choice, options, "--kernel sliced", "arrive"), "/* arrive */"), 2);
    /* Without its run-time index, a long array can be sliced. */
    const char *long_array = ROUTED("80", "let j = floor(draw(uniform(min = 1, max = 80)))\n"
                                          "if q[j] < k { q[j] += 1 } else { lost += 1 }");
    expect_tuned(long_array, "--time 300 --warmup 0", "--kernel sliced", "Plane b0");
}

Test(tuning, the_park_agrees_with_its_reference) {
    expect_tuned("perf/park.des", "--sample 20 --reps 2", "--kernel sliced", "weigh_history(tile");
    /* The reference values are within 1.3 and 0.17, a twentieth of these intervals. */
    stdclock_results *even =
        run("perf/park.des", "--set room=[50,50,50,50,50,50,50] --reps 200" SURE);
    expect_covers(even, 0, "departed", 444.675);
    expect_covers(even, 0, "in_park", 126.937);
}

Test(tuning, a_phase_is_still_reset_where_another_event_can_cancel_it) {
    const char *model = "design k in 2..5\nstate q in 0..k\nevent up rate 1 when q < k { q += 1 }\n"
                        "event serve after erlang(k = 3, mean = 1) when q > 0 { q -= 1 }\n"
                        "event leave rate 1 when q > 0 { q -= 1 }\n"
                        "measure served = count(serve) / elapsed";
    expect_tuned(model, "--time 3000 --warmup 0", "--kernel numbers", "the phase of serve");
}

#define CENTRE(measures)                                                                           \
    "design k in 30..45\ndesign agents in 9..12\nstate q in 0..k\nstate r in 0..40\n"              \
    "event up rate 9 when q < k { q += 1 }\n"                                                      \
    "event on rate min(q, agents) when r < 40 { q -= 1; r += 1 }\n"                                \
    "event out rate 9 when r > 0 { r -= 1 }\n" measures

Test(tuning, time_averages_come_from_their_changes) {
    const char *options = "--time 700 --warmup 3";
    const char *levels =
        CENTRE("measure a = average(q + r)\nmeasure b = average(min(q, agents))\n"
               "measure c = average(max(q - agents, 0))\nmeasure d = average(k - q)\n"
               "measure e = average(q - r)");
    const char *source = expect_tuned(levels, options, "--kernel sliced", "its changes");
    cr_expect_eq(count_in(source, "/* its changes */"), 4, "q - r moves by 2");
    expect_tuned(levels, options, "--kernel sliced --rolled yes", "its changes");
}

Test(tuning, a_tile_passes_over_ticks_that_all_its_lanes_refuse) {
    const char *options = "--set total=24 --time 20 --warmup 1";
    expect_tuned("models/flowline.des", options, "--kernel sliced", "no lane accepts it");
    const char *averaged =
        TEXT("%smeasure waiting = average(middle > 0)", contents(ROOT "/models/flowline.des"));
    expect_tuned(averaged, options, "--kernel numbers", "no lane accepts it");
}

Test(tuning, words_of_lanes_with_small_bounds_take_shorter_circuits) {
    expect_tuned("models/line.des", "--sample 5000 --time 40 --warmup 1", "--kernel sliced",
                 "EACH_VARIANT(listed");
}

Test(tuning, a_few_designs_take_every_arm_without_a_jump) {
    const char *model = "design k in 100..130\nstate q in 0..k\nstate last in 0..2\ncounter lost\n"
                        "event up rate 1.1 { last = 1; if q < k { q += 1 } else { lost += 2 } }\n"
                        "event down rate 1 when q > 0 { q -= 1; last = 2 }\n"
                        "measure loss = lost / elapsed\nmeasure after_up = average(last == 1)";
    const char *sets[] = {"--set k=100..126", "--set k=127..130"};
    for (size_t i = 0; i < LENGTH(sets); i++) {
        const char *options = TEXT("%s --time 5e3 --warmup 0", sets[i]);
        cr_expect_null(strstr(expect_tuned(model, options, "", "every tick"), "switch (tick"));
    }
}

/* In the second model every design keeps a state of its own, so no two are alike. */
Test(tuning, lanes_that_are_alike_for_a_period_run_once) {
    const char *unlike = "period p in 1..2 every 300\ndesign a[2] in 1..50\nstate q in 0..9\n"
                         "state own in 0..9999 = 50 * a[1] + a[2]\n"
                         "event up rate 1 when q < 9 and own > 0 { q += 1 }\n"
                         "event down rate a[p] / 25 when q > 0 { q -= 1 }\nmeasure m = average(q)";
    const char *models[][2] = {{"models/shifts.des", "--sample 9000 --time 1440"},
                               {unlike, "--time 6000"}};
    for (size_t i = 0; i < LENGTH(models); i++) {
        const char *options = TEXT("%s --warmup 0", models[i][1]);
        cr_expect_str_eq(written(run(models[i][0], TEXT("%s --threads 3", options)), "csv"),
                         written(run(models[i][0], TEXT("%s --kernel numbers", options)), "csv"));
    }
}

/* The three finalists have different rates, and are all equally good. */
Test(tuning, a_clock_for_the_finalists_keeps_each_ones_rate, .disabled = SANITIZED) {
    const char *model = "design mu in [1, 1.5, 4]\ndesign waste in 0..15\nstate q in 0..1\n"
                        "event e rate mu { q = 1 - q }\nmeasure flow = count(e) / elapsed\n"
                        "measure score = flow / mu - waste\nmaximize score";
    const char *path = TEXT("%s/kernel.c", test_folder());
    setenv("STDCLOCK_KERNEL_FILE", path, 1);
    compile_as_users_do();
    stdclock_results *results = best(model, "--delta 0.002" SURE);
    cr_expect_null(strstr(contents(path), "(tick, 1)"), "its ticks still have a draw");
    for (size_t row = 0; row < 3; row++)
        expect_covers(results, row, "flow", value(results, row, "mu"));
}
