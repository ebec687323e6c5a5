/* Lifetimes, ties, logs and faults follow the language, in every way of running a calendar. */
#include "support/support.h"

static const char *const WAYS[] = {"--method bf", "--method bf --backend reference",
                                   "--method twa --warp online", "--method bf --rolled yes",
                                   "--method twa --backend opencl"};

/* The last compiles slowly. */
static size_t way_count(void) { return LENGTH(WAYS) - !is_thorough(); }

static void expect_exactly(const char *model, const char *options, double truth) {
    for (size_t i = 0; i < way_count(); i++)
        cr_expect_float_eq(value(run(model, TEXT("%s %s", options, WAYS[i])), 0, "m"), truth, 1e-9,
                           "%s in\n%s", WAYS[i], model);
}

static void expect_refusal(const char *model, const char *options, const char *message) {
    for (size_t i = 0; i < way_count(); i++)
        expect_says(run_error(model, TEXT("%s %s", options, WAYS[i])), message);
}

Test(semantics, ties_fire_in_order_of_declaration) {
    expect_exactly("state x in 0..99\nevent a after deterministic(value = 1) { x = 10 * x + 1 }\n"
                   "event b after deterministic(value = 1) { x = 10 * x + 2 }\nhorizon "
                   "1.5\nmeasure m = final(x)",
                   "", 12);
}

Test(semantics, a_lifetime_is_cancelled_when_its_guard_fails_and_kept_otherwise) {
    const char *model = "const every = 2\nstate on in 0..1 = 1\nevent flip after "
                        "deterministic(value = every) { on = 1 - on }\n"
                        "event slow after deterministic(value = 3) when on { }\nhorizon "
                        "39\nmeasure m = count(slow)";
    expect_exactly(model, "", 0);
    expect_exactly(model, "--set every=4", 5);
    expect_exactly("state q in 0..9 = 1\nevent up after deterministic(value = 1) { q += 1 }\n"
                   "event slow after deterministic(value = 2.5) when q > 0 { }\nhorizon 6\nmeasure "
                   "m = count(slow)",
                   "", 2);
}

Test(semantics, an_event_at_the_horizon_fires_and_none_after_it) {
    expect_exactly(
        "event a after deterministic(value = 0.1) { }\nhorizon 0.3\nmeasure m = count(a)", "", 3);
    expect_exactly("event a after deterministic(value = 1) { }\nmeasure m = count(a) / elapsed",
                   "--time 64 --warmup 0", 1);
}

Test(semantics, a_period_starts_and_cancels_lifetimes_and_comes_before_an_event_at_its_start) {
    expect_exactly("period p in 1..2 every 5\ncounter c\nevent a after deterministic(value = 2) "
                   "when p == 2 { c += now "
                   "}\nhorizon 20\nmeasure m = c",
                   "", 7 + 9 + 17 + 19);
    expect_exactly("period p in 1..2 every 5\ncounter c\nevent a after deterministic(value = 5) { "
                   "c += p }\nhorizon "
                   "7\nmeasure m = c",
                   "", 2);
}

static const char *logged(const char *law, const char *rest) {
    return TEXT("state t real\nevent a after %s(file = \"%s\", column = \"c\") %s", law,
                test_file("log.csv", "c\n0\n10\n30\n"), rest);
}

Test(semantics, timestamps_are_instants_and_a_trace_is_gaps) {
    expect_exactly(
        logged("timestamps", "{ t = now }\nhorizon 100\nmeasure m = final(t) + 100 * count(a)"), "",
        330);
    expect_exactly(
        logged("timestamps", "when t < 5 { t = now }\nhorizon 100\nmeasure m = count(a)"), "", 2);
    expect_exactly(logged("timestamps", "{ }\nmeasure m = count(a) / elapsed"), "", 0.1);
    const char *trace = logged("trace", "{ t = now }\nhorizon 100\nmeasure m = final(t) + elapsed");
    expect_exactly(trace, "", 80);
    expect_says(warnings(run(trace, "")), "the trace of event 'a' ran out");
}

Test(semantics, a_bad_log_is_refused_with_its_file_and_row) {
    const char *cases[][3] = {{"trace", "c\n1\n-2\n", "log.csv: row 3"},
                              {"timestamps", "c\n5\n6\n-4\n", "log.csv: row 4"},
                              {"trace", "d\n1\n", "'c'"}};
    for (size_t i = 0; i < LENGTH(cases); i++)
        expect_says(
            run_error(
                TEXT("event a after %s(file = \"%s\", column = \"c\") { }\nmeasure m = count(a)",
                     cases[i][0], test_file("log.csv", cases[i][1])),
                ""),
            cases[i][2]);
}

Test(semantics, faults_name_the_event_the_value_and_the_design) {
    expect_refusal("design k in 3..4\nstate q in 0..k\nevent up after uniform(min = 1, max = 2) { "
                   "q += 1 }\nmeasure m "
                   "= average(q)",
                   "--time 9 --warmup 0",
                   "in event 'up', 'q' becomes 4, outside 0..3 (design: k=3");
    expect_refusal("state q in 0..9\nevent up after deterministic(value = 2 - q) { q += 1 "
                   "}\nhorizon 9\nmeasure m = final(q)",
                   "", "at least 0, but is -1");
    expect_refusal(
        "event spin after deterministic(value = 0) { }\nhorizon 1\nmeasure m = count(spin)", "",
        "event 'spin' is in a loop of zero lifetimes");
    expect_refusal("state q in 0..2\nevent up after uniform(min = 1, max = 2) when q < 1 { q += 1 "
                   "}\nstop when q == "
                   "2\nmeasure m = elapsed",
                   "", "'stop when' is not reached");
}
