/* The kernels that a GPU gets: checked by Oclgrind, and compiled for NVIDIA and AMD. */
#include "support/support.h"

typedef struct {
    const char *run, *shape;
    bool is_light; /* whether it needs neither doubles nor memory beyond registers */
    /* Oclgrind 21.10 crashes if it looks for undefined reads in a program with constant tables. */
    bool has_tables;
} Case;

#define SHIFTS                                                                                     \
    "shifts.des --sample 33 --set agents=4..6 --set calls=[0.1,0.2,0.1,0.1] --set lines=1 --time " \
    "720 --warmup 0 --method sc"

/* A run that is not thorough takes the first few. */
enum { QUICK_CASES = 3 };
static const Case CASES[] = {
    {"line.des --sample 70 --time 3 --warmup 1 --method sc", "gpu-sliced", true},
    {"repair.des --reps 3 --method sc", "gpu-numbers", true},
    {"clinic.des --reps 2 --method twa", "gpu", false},
    {"line.des --sample 70 --time 3 --warmup 1 --method sc", "gpu-numbers", true},
    {"repair.des --reps 3 --method sc", "gpu-sliced", true},
    {"callcenter.des --sample 40 --time 2 --warmup 1 --method sc", "gpu-numbers", true},
    {"callcenter.des --sample 40 --time 2 --warmup 1 --method sc", "gpu-sliced", true},
    {SHIFTS, "gpu-numbers", true},
    {SHIFTS, "gpu-sliced", true},
    {"helpdesk.des --sample 2 --time 720 --warmup 0", "gpu", false, true},
    {"../tests/stored/network.des --sample 9 --time 24 --warmup 0 --method jobs", "gpu", false,
     true},
    {"gg1k.des --sample 35 --time 30 --warmup 1 --method bf", "gpu", false},
    {"mm1k.des --set capacity=1..5 --time 30 --warmup 1 --nominal max", "gpu", false},
    {"../perf/large/line.des --set n=90,k=1..3 --time 0.5 --warmup 0 --method sc", "gpu-numbers",
     false},
    {"../perf/large/line_timed.des --set n=90,k=1..3 --time 3 --warmup 0", "gpu", false},
};

static size_t case_count(void) { return is_thorough() ? LENGTH(CASES) : QUICK_CASES; }

Test(gpu, oclgrind_finds_no_race_overrun_or_undefined_read, .disabled = SANITIZED) {
    for (const Case *at = CASES; at < CASES + case_count(); at++) {
        const char *command = TEXT("stdclock run $MODELS/%s --format csv", at->run);
        Outcome ground =
            shell(TEXT("oclgrind --data-races --uniform-writes --check-api %s --log log %s "
                       "--backend opencl --kernel %s && cat log",
                       at->has_tables ? "" : "--uninitialized", command, at->shape));
        cr_expect(!ground.status && !strstr(ground.err, "ran on the CPU"), "%s", ground.err);
        cr_expect_str_eq(ground.out, shell(TEXT("%s --backend reference", command)).out,
                         "%s:\n%.2000s", at->run, ground.out);
    }
}

/* Oclgrind runs these sooner than PoCL compiles them. */
Test(gpu, kernels_compile_for_nvidia_and_amd_and_light_ones_have_no_doubles_or_spills,
     .disabled = SANITIZED) {
    for (const Case *at = CASES; at < CASES + case_count(); at++) {
        Outcome built = shell(TEXT(
            "set -e; STDCLOCK_KERNEL_FILE=k.cl oclgrind stdclock run $MODELS/%s --backend opencl "
            "--kernel %s >/dev/null\n"
            "flags='-cl-std=CL1.2 -D__OPENCL_VERSION__=120 -O2 -S -Wall -Wno-unused -Werror k.cl'\n"
            "clang $flags -target amdgcn-amd-amdhsa -mcpu=gfx900 -nogpulib -o k.s\n"
            "clang $flags -target nvptx64-nvidia-nvcl -march=sm_70 -o -; rm k.cl",
            at->run, at->shape));
        cr_assert_eq(built.status, 0, "%s", built.err);
        expect_says(built.out, "stdclock_kernel");
        if (!at->is_light) continue;
        cr_expect_null(strstr(built.out, ".f64"), "%s uses doubles", at->run);
        cr_expect_null(strstr(built.out, "ld.local"), "%s spills as %s", at->run, at->shape);
    }
}

Test(gpu, without_a_platform_a_calendar_runs_on_the_cpu_and_says_so) {
    Outcome outcome = shell("mkdir none; OCL_ICD_VENDORS=$PWD/none stdclock run $MODELS/gg1k.des "
                            "--time 100 --backend opencl");
    expect_says(outcome.out, "simd back end");
    expect_says(outcome.err, "this ran on the CPU, because there is no OpenCL device");
}

Test(gpu, without_a_platform_auto_works_and_opencl_says_what_to_install) {
    const char *command =
        "mkdir -p none; OCL_ICD_VENDORS=$PWD/none stdclock run $MODELS/testbed.des --time 100";
    cr_expect_eq(shell(command).status, 0);
    Outcome refused = shell(TEXT("%s --backend opencl", command));
    cr_expect_eq(refused.status, 1);
    expect_says(refused.err, "pocl-opencl-icd");
}
