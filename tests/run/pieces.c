/* A long run is cut into pieces for many threads or a GPU, and still has the bytes of an unbroken
 * one. The reference back end never cuts it. */
#include "support/support.h"

#include "backend/backend.h"

#define QUEUE(load)                                                                                \
    "design k in 20..22\nstate q in 0..k\ncounter lost\n"                                          \
    "event up rate " load " { if q < k { q += 1 } else { lost += 1 } }\n"                          \
    "event down rate 1 when q > 0 { q -= 1 }\n"                                                    \
    "measure loss = lost / count(up)\nmeasure length = average(q)\n"

static const struct {
    const char *what, *model, *options;
} RUNS[] = {
    {"a queue", QUEUE("0.8"), "--time 3e5"},
    {"replications of it", QUEUE("0.8"), "--time 1e5 --reps 3"},
    {"a state that never forgets its start",
     QUEUE("0.8") "state odd in 0..1\nevent flip rate 0.1 { odd = 1 - odd }\n"
                  "measure half = average(odd)\nmeasure last = final(odd)",
     "--time 3e5"},
    {"one that forgets more slowly than a piece lasts",
     "design k in 900..901\nstate q in 0..k\nevent up rate 1 when q < k { q += 1 }\n"
     "event down rate 1 when q > 0 { q -= 1 }\nmeasure length = average(q)",
     "--time 3e5"},
    {"real states and sums",
     QUEUE("0.8") "state level real = 0\nevent drop rate 0.01 { level = draw(uniform(min = 0, max "
                  "= 1)) }\nmeasure mean_level = average(level * q)",
     "--time 2e5"},
    {"periods", "models/shifts.des", "--sample 5 --time 14400"},
    {"ages", "models/line_lognormal.des", "--sample 5 --time 8000"},
    {"a horizon", QUEUE("0.8") "horizon 1e5", "--reps 2"},
};

static const char *csv_of(size_t number, const char *options) {
    return written(run(RUNS[number].model,
                       TEXT("%s --warmup 720 --method sc %s", RUNS[number].options, options)),
                   "csv");
}

Test(pieces, give_the_bytes_of_an_unbroken_run) {
    for (size_t i = 0; i < LENGTH(RUNS); i++)
        cr_expect_str_eq(csv_of(i, "--threads 12"), csv_of(i, "--backend reference"), "%s",
                         RUNS[i].what);
}

Test(pieces, give_those_bytes_in_the_kernels_of_a_gpu_on_opencl, .disabled = SANITIZED) {
    for (size_t i = 2; i < (is_thorough() ? 5 : 3); i++)
        cr_expect_str_eq(csv_of(i, "--backend opencl --kernel gpu"), csv_of(i, "--threads 1"), "%s",
                         RUNS[i].what);
}

static size_t blocks_in(const char *options) {
    stdclock_study *study = study_of(QUEUE("0.8"), TEXT("--time 4e6 --warmup 0 %s", options));
    stdclock_results *results;
    Stopper counter = {.gap = SIZE_MAX};
    stdclock_on_progress(study, stop_after_calls, &counter);
    cr_assert_eq(stdclock_run(study, &results), STDCLOCK_OK);
    stdclock_results_free(results);
    return counter.calls;
}

/* One thread takes a segment at a time, and each batch has seven. */
Test(pieces, many_threads_take_several_batches_at_once) {
    cr_expect_gt(blocks_in("--threads 1"), 7 * 32);
    cr_expect_lt(blocks_in("--threads 8"), 2 * 32);
}

Test(pieces, are_as_many_as_give_each_thread_a_tile) {
    Kernel kernel = {.tile = 4096, .granule = 512};
    cr_expect_eq(pieces_for_threads(&kernel, 64, 10, 1), 64);
    cr_expect_eq(pieces_for_threads(&kernel, 64, 10, 16), 4);
    cr_expect_eq(pieces_for_threads(&kernel, 64, 40960, 1), 8);
    cr_expect_eq(tiles_for_threads(&kernel, 64, 40960, 8), 16);
    cr_expect_eq(pieces_for_threads(&kernel, 2, 40960, 1), 1);
}

/* A guessed state may fail a check that the true path never does, and the other way round. */
Test(pieces, a_fault_is_the_first_on_the_true_path) {
    const char *late =
        "design k in 1..3\nstate seen in 0..20000 * k\nevent e rate 1 { seen += 1 }\n"
        "event f rate 9 { }\nmeasure m = count(f) / elapsed";
    const char *options = "--time 1e5 --warmup 0 --method sc";
    const char *expected = run_error(late, TEXT("%s --backend reference", options));
    expect_says(expected, "'seen' becomes 20001");
    cr_expect_str_eq(run_error(late, TEXT("%s --threads 12", options)), expected);

    const char *fooling = "period p in 1..2 every 2e4\nstate spare in 0..1\n"
                          "event fill rate 1 when p == 1 { spare = 1 }\n"
                          "event use rate 1 when p == 2 { spare = 2 - spare }\n"
                          "measure m = average(spare)";
    options = "--time 4e5 --warmup 0 --method sc --reps 1";
    cr_expect_str_eq(written(run(fooling, TEXT("%s --threads 12", options)), "csv"),
                     written(run(fooling, TEXT("%s --threads 1", options)), "csv"));
}

Test(pieces, a_checkpoint_from_within_a_block_resumes_with_other_threads) {
    const size_t numbers[] = {0, 6};
    for (size_t n = 0; n < LENGTH(numbers); n++) {
        size_t i = numbers[n];
        const char *kept = TEXT("--checkpoint %s/%zu", test_folder(), i);
        stdclock_study *study =
            study_of(RUNS[i].model,
                     TEXT("%s --warmup 720 --method sc --threads 12 %s", RUNS[i].options, kept));
        stdclock_results *results;
        stdclock_on_progress(study, stop_after_calls, &(Stopper){.gap = 14});
        cr_assert_eq(stdclock_run(study, &results), STDCLOCK_INTERRUPTED);
        cr_expect_str_eq(csv_of(i, TEXT("--threads 3 %s", kept)), csv_of(i, "--threads 1"));
    }
}
