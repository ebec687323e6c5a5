/* Which device a run goes to, how wide its launches are, and what happens if the device fails.
 * tests/driver/stand_in.c plays the GPUs. */
#include "support/support.h"

TestSuite(devices, .disabled = SANITIZED);

#define TESTBED "stdclock run $MODELS/testbed.des --top 1 --threads 1 "
#define IDLE "STAND_IN_IDLE=1 "

static Outcome with_gpus(const char *gpus, const char *line) {
    return shell(TEXT("mkdir -p icd; echo " BUILD "/tests/libstand_in.so >icd/own.icd; : >log\n"
                      "export OCL_ICD_VENDORS=$PWD/icd STAND_IN_GPUS=%s STAND_IN_LOG=$PWD/log\n%s",
                      gpus, line));
}

static double from_log(const char *awk) {
    return strtod(shell(TEXT("awk '%s' log", awk)).out, NULL);
}

static const char *gpus_opened(void) {
    return shell("awk '$2 == \"context\" { print $1 }' log | sort -u | tr '\\n' ' '").out;
}

static double narrowest_launch(void) {
    return from_log("$2 == \"stdclock_kernel\" && (!n++ || $3 < least) { least = $3 } "
                    "END { print least + 0 }");
}

Test(devices, auto_takes_the_largest_gpu_for_long_work_and_fills_it) {
    Outcome outcome = with_gpus("8,400i,128,16", IDLE TESTBED "--time 200000");
    expect_says(outcome.out, "opencl back end");
    cr_expect_str_eq(gpus_opened(), "2 ");
    cr_expect_geq(narrowest_launch(), 32768);
}

Test(devices, auto_keeps_short_or_narrow_work_on_the_cpu) {
    const char *lines[] = {TESTBED "--time 3000", TESTBED "--sample 10 --time 2e6",
                           "stdclock run $MODELS/shifts.des --threads 1 --top 1 --time 2880"};
    for (size_t i = 0; i < LENGTH(lines); i++) {
        expect_says(with_gpus("128", TEXT(IDLE "%s", lines[i])).out, "simd back end");
        cr_expect_str_empty(gpus_opened(), "%s", lines[i]);
    }
}

Test(devices, auto_takes_a_gpu_for_many_replications_of_a_model_that_ends) {
    test_file("m.des", TEXT("%s\nhorizon 4000", contents(ROOT "/models/line.des")));
    Outcome outcome =
        with_gpus("128", IDLE "stdclock run m.des --sample 4096 --reps 500 --threads 1");
    expect_says(outcome.out, "opencl back end");
    cr_expect_geq(from_log("$2 == \"stdclock_kernel\" { print $3; exit }"), 32768);
}

Test(devices, a_few_designs_fill_a_gpu_with_pieces) {
    with_gpus("128", IDLE TESTBED "--sample 10 --time 1.3e6 --warmup 0 --backend opencl");
    cr_expect_geq(narrowest_launch(), 16384);
}

/* The sums of each segment would be 6.5 bytes for each tick, and its word another 4. */
Test(devices, sums_stay_on_the_gpu_and_the_next_block_is_sent_while_one_runs) {
    with_gpus("16", IDLE TESTBED "--time 2e6 --warmup 0");
    double bytes = from_log("$2 == \"read\" || $2 == \"write\" { sum += $3 } END { print sum }");
    cr_expect_lt(bytes / (2e6 * 25), 2);
    double overlapped = from_log("$2 == \"write\" && last == \"stdclock_kernel\" { n++ } "
                                 "{ last = $2 } END { print n + 0 }");
    cr_expect_geq(overlapped, 5);
}

#define QUEUES                                                                                     \
    "design k in 1..32\ndesign j in 1..32\ndesign cost in 1..8\nstate q in 0..k\nstate r in "      \
    "0..j\n"                                                                                       \
    "counter lost\nevent up rate 1 { if q < k { q += 1 } else { lost += cost } }\n"                \
    "event on rate 1.3 when q > 0 and r < j { q -= 1; r += 1 }\n"                                  \
    "event out rate 1.5 when r > 0 { r -= 1 }\n"                                                   \
    "measure loss = lost / elapsed\nmeasure length = average(q)\n"

/* The first calls open the device, and the later ones fall in the first batches. */
Test(devices, a_gpu_that_fails_at_any_call_leaves_the_same_bytes_and_a_warning) {
    test_file("m.des", QUEUES);
    const char *line = "stdclock run m.des --time 5e5 --warmup 100 --format csv --threads 1";
    const char *expected = shell(TEXT("%s --backend simd", line)).out;
    const int calls[] = {1, 52, 5, 10, 21, 36, 66};
    for (size_t i = 0; i < (is_thorough() ? LENGTH(calls) : 2); i++) {
        Outcome outcome = with_gpus("1", TEXT("STAND_IN_FAIL=%d %s", calls[i], line));
        expect_says(outcome.err, "going on with the CPU, because OpenCL device '1'");
        cr_expect(!outcome.status && !strcmp(outcome.out, expected), "call %d", calls[i]);
    }
    Outcome asked = with_gpus("1", TEXT("STAND_IN_FAIL=21 " IDLE "%s --backend opencl", line));
    cr_expect_eq(asked.status, 1);
    expect_says(asked.err, "ran out of resources");
}

Test(devices, a_gpu_with_no_doubles_leaves_the_totals_to_the_host_on_opencl) {
    SKIP_UNLESS_THOROUGH();
    const char *line = "stdclock run $MODELS/line.des --sample 9 --time 9000 --format csv";
    Outcome outcome = with_gpus("2s", TEXT("%s --backend opencl", line));
    cr_expect_str_eq(outcome.out, shell(line).out);
    cr_expect_gt(from_log("$2 == \"mend_seams\" { n++ } END { print n + 0 }"), 0);
    cr_expect_eq(from_log("$2 == \"gather\" { n++ } END { print n + 0 }"), 0);
}

Test(devices, ranks_of_one_machine_take_different_gpus_and_all_hear_of_a_failure) {
    if (shell("command -v stdclock-mpi mpiexec.mpich").status) cr_skip_test("MPICH is not here");
    const char *run = "run $MODELS/testbed.des --top 1 --time 70000";
    with_gpus("8,64,32", TEXT(IDLE MPIEXEC " 2 stdclock-mpi %s", run));
    cr_expect_str_eq(gpus_opened(), "1 2 ");
    test_file("rank",
              "[ \"$PMI_RANK\" = 1 ] && export STAND_IN_FAIL=1\nexec stdclock-mpi \"$@\"\n");
    Outcome outcome = with_gpus("8,64,32", TEXT(IDLE MPIEXEC " 2 sh rank %s", run));
    expect_says(outcome.err, "going on with the CPU, because OpenCL device '32'");
}
