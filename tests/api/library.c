/* The public functions, as a C program uses them. */
#include "support/support.h"

#include <pthread.h>

Test(library, results_outlive_their_study_and_a_failure_leaves_it_usable) {
    test_arena();
    stdclock_study *study = stdclock_new();
    stdclock_results *results;
    cr_expect_eq(stdclock_run(study, &results), STDCLOCK_BAD_OPTION);
    cr_expect_eq(stdclock_load_file(study, "none.des"), STDCLOCK_BAD_INPUT);
    cr_expect_eq(stdclock_load_text(study, "m", "event"), STDCLOCK_BAD_MODEL);
    cr_expect_eq(stdclock_set(study, "time", "-1"), STDCLOCK_BAD_OPTION);
    cr_expect_eq(stdclock_set(study, NULL, NULL), STDCLOCK_BAD_OPTION);
    cr_assert_eq(stdclock_load_text(study, "m", "design k in 3..4\nmeasure twice = 2 * k"),
                 STDCLOCK_OK);
    cr_assert_eq(stdclock_run(study, &results), STDCLOCK_OK);
    cr_expect_str_empty(stdclock_error(study));
    stdclock_free(study);
    cr_expect_eq(value(results, 1, "twice"), 8);
    cr_expect(isnan(stdclock_results_value(results, 2, 0)) && !stdclock_results_column(results, 3));
    stdclock_results_free(results);
}

static int stop_halfway(void *calls, const char *doing, double done) {
    ++*(int *)calls;
    return !strcmp(doing, "simulating") && done >= 0.5;
}

Test(library, the_progress_function_can_stop_a_run) {
    stdclock_study *study = study_of("models/flowline.des", "--time 1000");
    stdclock_results *results;
    int calls = 0;
    stdclock_on_progress(study, stop_halfway, &calls);
    cr_expect_eq(stdclock_run(study, &results), STDCLOCK_INTERRUPTED);
    cr_expect(calls > 2 && !results);
}

static void *run_study(void *study) {
    stdclock_results *results;
    stdclock_run(study, &results);
    return results;
}

Test(library, studies_run_side_by_side) {
    const char *expected = written(run("models/callcenter.des", "--time 300"), "csv");
    pthread_t threads[4];
    for (int i = 0; i < 4; i++)
        pthread_create(&threads[i], NULL, run_study,
                       study_of("models/callcenter.des", "--time 300"));
    for (int i = 0; i < 4; i++) {
        void *results;
        pthread_join(threads[i], &results);
        cr_expect_str_eq(written(results, "csv"), expected);
        stdclock_results_free(results);
    }
}

Test(library, exports_only_its_own_names) {
    Outcome names = shell(
        "nm -D --defined-only '" BUILD
        "/libstdclock.so' | awk '{ print $3 }' >names; grep -v ^stdclock_ names; grep -c . names");
    cr_expect_geq(strtol(names.out, NULL, 10), 15, "%s", names.out);
}
