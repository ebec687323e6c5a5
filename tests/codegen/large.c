/* Large models: their code does not grow with them, and they give the interpreter's bytes. */
#include "support/support.h"

/* Returns the size of the kernel's source. */
static size_t expect_rolled(const char *model, const char *options, const char *kernel) {
    const char *source = test_file("kernel.c", "");
    setenv("STDCLOCK_KERNEL_FILE", source, 1);
    stdclock_results *results = run(model, TEXT("%s --backend simd", options));
    cr_expect_str_eq(kernel_of(results), kernel, "%s %s", model, options);
    cr_expect_str_eq(written(results, "csv"),
                     written(run(model, TEXT("%s --backend reference", options)), "csv"), "%s %s",
                     model, options);
    return strlen(contents(source));
}

Test(large, ten_times_the_stations_need_little_more_code) {
    const char *cases[][3] = {
        {"perf/large/line.des", "--time 3 --method sc", "rolled numbers"},
        {"perf/large/line.des", "--time 3 --method sc --kernel sliced", "rolled sliced"},
        {"perf/large/line_timed.des", "--time 30", "rolled records"}};
    for (size_t i = 0; i < LENGTH(cases); i++) {
        const char *options = TEXT("%s --warmup 0 --set k=1..4", cases[i][1]);
        size_t small = expect_rolled(cases[i][0], TEXT("%s --set n=100", options), cases[i][2]);
        size_t large = expect_rolled(cases[i][0], TEXT("%s --set n=1000", options), cases[i][2]);
        cr_expect_lt(large, 2 * small, "%s: %zu and %zu bytes", options, small, large);
    }
}

Test(large, dense_routing_long_arrays_and_followers) {
    expect_rolled("perf/large/hotel.des", "--sample 5 --reps 3 --method sc", "rolled numbers");
    const char *routing = "--time 30 --warmup 0 --set k=1..3,n=24";
    expect_rolled("perf/large/routing.des", TEXT("%s --method sc", routing), "rolled numbers");
    expect_rolled("perf/large/routing.des", TEXT("%s --method twa", routing), "rolled records");
    expect_rolled("perf/large/line.des", "--time 30 --warmup 0 --set k=1..3,n=60 --nominal max",
                  "rolled records");
    expect_rolled("perf/large/ring.des", "--time 300 --warmup 0 --rolled yes", "rolled records");
}

/* In these two, so many guards read every station that events share the code that settles them. A
 * timer that it failed to start would leave a server idle, and one that it failed to cancel would
 * add a server. */
Test(large, a_saturated_crew_mends_at_its_full_rate) {
    const char *model = "perf/large/crew.des";
    expect_rolled(model, "--set crew=2..3 --warmup 0 --time 30 --method twa", "rolled records");
    /* About 200 machines wait, so one starts about 1 / (5 * 200) after the last is done. */
    double mended = 2 / (2 + 1.0 / (5 * 200)), lifetime = 100;
    expect_covers(run(model, "--set crew=2 --warmup 1000 --time 3e4 --method twa" SURE), 0,
                  "running", mended * lifetime);
}

Test(large, classes_of_priority_add_up_to_one_queue) {
    SKIP_UNLESS_THOROUGH();
    expect_covers(
        run("perf/large/priority.des", "--set n=100,b=5 --warmup 500 --time 2e5 --method twa" SURE),
        0, "waiting", 0.8 / (1 - 0.8));
}

static int stop_preparing(void *data, const char *doing, double done) {
    (void)data, (void)done;
    return !strcmp(doing, "preparing");
}

Test(large, measuring_the_rates_of_events_can_be_interrupted) {
    stdclock_study *study = study_of("perf/large/line_timed.des", "--time 30 --warmup 0");
    stdclock_results *results;
    stdclock_on_progress(study, stop_preparing, NULL);
    cr_expect_eq(stdclock_run(study, &results), STDCLOCK_INTERRUPTED);
}

/* Each element takes its neighbour's old value, so no order of writing them in place is right. */
Test(large, a_step_in_pieces_still_reads_the_state_from_before_it) {
    const char *model =
        "state a[i in 1..300] in 0..300 = i\n"
        "event turn %s { let first = a[1]; for i in 1..299 { a[i] = a[i + 1] }; a[300] = first }\n"
        "horizon 40\nmeasure off = sum(i in 1..300: abs(final(a[i]) - 1 - mod(i - 1 + count(turn), "
        "300)))";
    const char *ways[][2] = {{"rate 1", "--method sc"},
                             {"rate 1", "--method sc --kernel sliced"},
                             {"after uniform(min = 0, max = 2)", "--method bf"}};
    for (size_t i = 0; i < LENGTH(ways); i++) {
        stdclock_results *results = run(TEXT(model, ways[i][0]), TEXT("--reps 5 %s", ways[i][1]));
        expect_says(kernel_of(results), "rolled");
        cr_expect_eq(value(results, 0, "off"), 0);
    }
}

Test(large, a_check_in_a_late_piece_stops_the_step_before_it_writes) {
    const char *model = "state a[i in 1..300] in 0..(i == 290 ? 2 : 9)\n"
                        "event up after deterministic(value = 1) { for i in 1..300 { a[i] += 1 } "
                        "}\nhorizon 5\nmeasure m = final(a[1])";
    expect_says(run_error(model, "--backend simd"), "'a[290]' becomes 3, outside 0..2");
}

Test(large, a_long_stop_condition_is_computed_in_one_place) {
    const char *model = "state a[100] in 0..1\nevent on[i in 1..100] after deterministic(value = "
                        "i) when not a[i] { a[i] = 1 }\n"
                        "stop when sum(a) == 37\nmeasure t = elapsed";
    cr_expect_eq(value(run(model, ""), 0, "t"), 37);
    cr_expect_eq(value(run(model, "--backend reference"), 0, "t"), 37);
}

/* No two of its events have the same shape, since each divides by another number. */
static const char *irregular_model(void) {
    Text text = text_new(test_arena());
    text_print(&text, "design k in 1..40\nstate a in 0..999\nstate b in 0..999\n");
    for (int e = 0; e < 200; e++)
        text_print(&text,
                   "event e%d rate 1 when a != k { let c = a; a = mod(a + b + k + %d, %d); b = "
                   "max(c, mod(b + 1, 7)) }\n",
                   e, e, e + 300);
    text_print(&text, "measure m = average(a + b)\n");
    return text.at;
}

static int count_compiling(void *calls, const char *doing, double done) {
    (void)done;
    *(int *)calls += !strcmp(doing, "compiling");
    return 0;
}

Test(large, what_compiles_slowly_is_interpreted_until_compiling_pays, .disabled = SANITIZED) {
    SKIP_UNLESS_THOROUGH();
    const char *model = irregular_model();
    setenv("STDCLOCK_CACHE", TEXT("%s/cache", test_folder()), 1);
    stdclock_study *study = study_of(model, "--time 5 --warmup 0 --method sc");
    stdclock_results *results;
    int compiling = 0;
    stdclock_on_progress(study, count_compiling, &compiling);
    cr_assert_eq(stdclock_run(study, &results), STDCLOCK_OK);
    cr_expect(!compiling && !strcmp(backend_of(results), "reference") &&
              !strstr(warnings(results), "slower"));
    stdclock_results_free(results);

    /* Its pilot is interpreted, and the kernel takes over from that. */
    const char *options = "--time 5e4 --method sc";
    results = run(model, options);
    cr_expect_str_eq(kernel_of(results), "rolled numbers");
    cr_expect_str_eq(written(results, "csv"),
                     written(run(model, TEXT("%s --backend simd", options)), "csv"));
}
