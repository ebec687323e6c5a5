/* What the calendar's lowering makes of a model, seen from inside. */
#include "support/support.h"

#include "api/study.h"
#include "lower/calendar/calendar.h"
#include "solve/estimate/estimate.h"

static Job *job_of(const char *model) {
    Job *job = job_new(study_of(model, ""), test_arena());
    job->pool = pool_new(test_arena(), 1);
    choose_designs(job);
    return job;
}

typedef struct {
    const Method *method;
    const BackendKind *backend;
} Trial;

/* The analysis is told that q is always 0, and so proves that it cannot pass 3. */
static void run_on_a_wrong_proof(void *data) {
    const Trial *trial = data;
    Job *job = job_of("state q in 0..3\nevent up rate 1 { q += 1 }\nmeasure m = average(q)");
    Analysis *analysis = analysis_new(test_arena(), job->designs);
    range_set(&analysis->ranges, job->model->states.at[0].leaf, between(0, 0));
    EngineRequest request = {job->designs, trial->method, trial->backend, NAN};
    Engine *engine = trial->method->open(job, test_arena(), analysis, &request);
    Paths *paths = engine->open(engine, test_arena(), group_of_all(job->designs), 1);
    paths_restart(paths, 0, 1);
    paths_advance(paths, 50, new_totals(test_arena(), engine, 1, 1));
}

Test(calendar, its_reference_catches_a_wrong_proof_that_a_kernel_trusts) {
    for (const Method *const *method = (const Method *[]){&BRUTE_FORCE, &TIME_WARPING, NULL};
         *method; method++) {
        cr_expect(attempt(test_arena(), run_on_a_wrong_proof, &(Trial){*method, &SIMD_BACKEND}));
        cr_assert_not(
            attempt(test_arena(), run_on_a_wrong_proof, &(Trial){*method, &REFERENCE_BACKEND}));
        expect_says(arena_failure(test_arena())->message, "'q' becomes 4, outside 0..3");
    }
}

/* Event k adds k to the counter (3 k mod 50) + 1, unless k is a multiple of 7. */
Test(calendar, a_long_array_of_counters_becomes_one_addition) {
    const char *model = "state k in 0..999\ncounter bin[50]\n"
                        "event e after deterministic(value = 1) { k += 1; if mod(k, 7) != 0 { "
                        "bin[mod(3 * k, 50) + 1] += k } }\n"
                        "horizon 200\nmeasure m = sum(i in 1..50: i * bin[i])";
    double truth = 0;
    for (int k = 1; k <= 200; k++) truth += k % 7 ? (3 * k % 50 + 1) * k : 0;
    for (const char *const *way = (const char *[]){"--backend reference", "--method bf",
                                                   "--warp online", "--rolled yes", NULL};
         *way; way++)
        cr_expect_eq(value(run(model, *way), 0, "m"), truth, "%s", *way);
    const Calendar *calendar =
        calendar_new(analysis_new(test_arena(), job_of(model)->designs), false);
    cr_expect_lt(firing_step(calendar, 0)->statements.count, 10);
}
