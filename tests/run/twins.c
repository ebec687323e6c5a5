/* Designs that differ only in what measures read are simulated once, to the same bytes. */
#include "support/support.h"

/* The price comes first, so that twins are far apart in the list. */
static const char EVENTS[] =
    "design price in 1..40\ndesign room in 1..5\nstate q in 0..room\n"
    "event come rate 1 when q < room { q += 1 }\nevent go rate 1.2 when q > 0 { q -= 1 }\n"
    "measure gain = price * count(go) / elapsed - average(q)\n";
static const char JOBS[] =
    "design price in 1..400\ndesign room in 1..5\nresource r servers 1 queue room\n"
    "process p rate 1 { use r for lognormal(mean = 0.8, sd = 1) }\n"
    "measure gain = price * count(r.wait) / elapsed\nmeasure slow = price + quantile(r.wait, "
    "0.8)\n";

/* A list with one price has no twins, and the same stream. */
static void expect_as_alone(const char *model, const char *options) {
    const char *all = written(run(model, options), "csv");
    const char *alone = strchr(written(run(model, TEXT("%s --set price=7", options)), "csv"), '\n');
    cr_expect(strstr(all, alone), "%s\n%s", options, alone);
}

Test(twins, get_the_bytes_that_each_has_alone_by_every_method) {
    const char *lengths = "--time 2000 --warmup 10 --backend reference";
    expect_as_alone(EVENTS, TEXT("%s --method sc", lengths));
    expect_as_alone(TEXT("%smeasure left = final(price * q)", EVENTS),
                    TEXT("%s --method bf --reps 3", lengths));
    expect_as_alone(EVENTS, TEXT("%s --method asa --nominal max", lengths));
    expect_as_alone(TEXT("%sstop when q == room", EVENTS), "--reps 50 --method sc");
    expect_as_alone(JOBS, TEXT("%s --method twa", lengths));
    expect_as_alone(JOBS, TEXT("%s --method jobs", lengths));
    expect_as_alone(TEXT("%shorizon 10 * room", JOBS),
                    "--reps 20 --method twa --backend reference");
}

static size_t blocks_of(const char *model, const char *options) {
    stdclock_study *study = study_of(model, options);
    stdclock_results *results;
    Stopper counter = {.gap = SIZE_MAX};
    stdclock_on_progress(study, stop_after_calls, &counter);
    cr_assert_eq(stdclock_run(study, &results), STDCLOCK_OK, "%s", stdclock_error(study));
    stdclock_results_free(results);
    return counter.calls;
}

/* A calendar reports its progress after each so many events. */
Test(twins, take_no_more_work_than_one_of_them) {
    const char *options =
        "--time 2e5 --warmup 0 --method bf --backend reference --threads 1 --set room=2";
    cr_expect_eq(blocks_of(EVENTS, options), blocks_of(EVENTS, TEXT("%s --set price=7", options)));
}

/* Each has so much memory for its batches' histograms that few designs would fit in a share. */
Test(twins, are_not_simulated_again_for_the_sake_of_a_quantile) {
    const char *methods[] = {"bf", "jobs"};
    for (size_t i = 0; i < LENGTH(methods); i++) {
        const char *options = TEXT("--time 2e4 --warmup 0 --method %s --backend reference "
                                   "--threads 1 --set room=2",
                                   methods[i]);
        cr_expect_eq(blocks_of(JOBS, options), blocks_of(JOBS, TEXT("%s --set price=7", options)),
                     "%s", methods[i]);
    }
}

Test(twins, are_not_designs_that_differ_in_what_a_body_or_an_average_reads) {
    stdclock_results *results =
        run("design price in 1..2\ndesign rent in 1..2\nstate q in 0..1 = 1\ncounter paid\n"
            "event sell after deterministic(value = 1) { paid += price }\nhorizon 10\n"
            "measure gain = paid + average(rent * q)\nminimize gain",
            "--backend reference");
    const double gains[] = {11, 12, 21, 22};
    for (size_t row = 0; row < LENGTH(gains); row++)
        cr_expect_eq(value(results, row, "gain"), gains[row]);
}
