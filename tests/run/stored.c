/* What a release computed and stored holds in this one. The files in tests/stored/ were made by the
 * release 01883f6, except for those of a later format. */
#include "support/support.h"

/* Each line of a list is a name or a checksum, and then the arguments of a command. */
static void expect_each_line(const char *list, const char *test) {
    Outcome outcome = shell(TEXT("cp " ROOT "/tests/stored/* .; test -s %s || exit 1\n"
                                 "while read -r key line; do %s || echo \"$line\"; done <%s",
                                 list, test, list));
    cr_expect(!outcome.status && !*outcome.out, "these differ:\n%s%.2000s", outcome.out,
              outcome.err);
}

Test(stored, every_bundled_model_gives_the_means_of_the_release_by_each_method,
     .disabled = SANITIZED) {
    const char *backend = is_thorough() ? "simd" : "reference";
    expect_each_line("outputs.txt", TEXT("stdclock run $MODELS/$line --format csv --backend %s | "
                                         "awk -f means.awk | cksum | grep -q \"^$key \"",
                                         backend));
}

#define RESUME(options)                                                                            \
    "cp $key.checkpoint c && stdclock $line --checkpoint c --output out.csv " options              \
    " && cmp out.csv $key.csv"

Test(stored, checkpoints_of_format_1_resume) {
    expect_each_line("short.txt", RESUME(""));
    expect_each_line("short.txt", RESUME("--backend reference --threads 3"));
}

Test(stored, checkpoints_of_format_1_resume_on_opencl_and_in_long_runs, .disabled = SANITIZED) {
    SKIP_UNLESS_THOROUGH();
    expect_each_line("short.txt", RESUME("--backend opencl"));
    expect_each_line("long.txt", RESUME(""));
}

Test(stored, checkpoints_of_formats_2_to_4_resume) {
    expect_each_line("second.txt", RESUME(""));
    expect_each_line("third.txt", RESUME(""));
    expect_each_line("fourth.txt", RESUME(""));
}

Test(stored, a_checkpoint_of_format_1_claims_no_more_than_its_rules_can) {
    shell("cp " ROOT "/tests/stored/* .");
    expect_says(
        shell("stdclock run clinic.des --reps 200 --format json --checkpoint log.checkpoint").out,
        "begun by an earlier release");
    if (!is_thorough() || SANITIZED) return;
    const char *choice =
        shell("stdclock best flowline.des --delta 0.005 --format json --checkpoint 2.checkpoint")
            .out;
    expect_says(choice, "\"guaranteed\": false");
    expect_says(choice, "Run it again without that checkpoint");
}

/* Starting again would give the same output too. */
Test(stored, a_resumed_run_keeps_the_work_that_was_done) {
    shell("cp " ROOT "/tests/stored/twa.checkpoint c");
    const char *options = "--set capacity=1..9 --time 1e4 --warmup 10";
    size_t calls[2];
    for (int resumed = 0; resumed < 2; resumed++) {
        stdclock_study *study =
            study_of("tests/stored/gg1k.des",
                     resumed ? TEXT("%s --checkpoint %s/c", options, test_folder()) : options);
        stdclock_results *results;
        Stopper counter = {.gap = SIZE_MAX};
        stdclock_on_progress(study, stop_after_calls, &counter);
        cr_assert_eq(stdclock_run(study, &results), STDCLOCK_OK, "%s", stdclock_error(study));
        stdclock_results_free(results);
        calls[resumed] = counter.calls;
    }
    cr_expect_lt(calls[1] + 10, calls[0]);
}
