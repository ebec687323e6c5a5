/* The kernels that a GPU gets: checked by Oclgrind, and compiled for NVIDIA and AMD. */
#include "support/support.h"

static const char *const RUNS[] = {
    "$MODELS/line.des --sample 70 --time 3 --warmup 1",
    "$MODELS/callcenter.des --sample 40 --time 2 --warmup 1",
    "$MODELS/repair.des --reps 3",
    "$MODELS/shifts.des --sample 33 --set agents=4..6 --set calls=[0.1,0.2,0.1,0.1] --set lines=1 "
    "--time 720 --warmup "
    "0",
};
static const char *const SHAPES[] = {"gpu-numbers", "gpu-sliced"};

Test(gpu, oclgrind_finds_no_race_overrun_or_undefined_read, .disabled = SANITIZED) {
    for (size_t i = 0; i < 2 * LENGTH(RUNS); i++) {
        const char *command = TEXT("stdclock run %s --method sc --format csv", RUNS[i / 2]);
        Outcome ground = shell(
            TEXT("oclgrind --data-races --uniform-writes --check-api --uninitialized --log log %s "
                 "--backend opencl --kernel %s && cat log",
                 command, SHAPES[i % 2]));
        cr_expect_eq(ground.status, 0, "%s", ground.err);
        cr_expect_str_eq(ground.out, shell(TEXT("%s --backend reference", command)).out);
    }
}

Test(gpu, kernels_compile_for_nvidia_and_amd_without_doubles_or_spills, .disabled = SANITIZED) {
    for (size_t i = 0; i < 2 * LENGTH(RUNS); i++) {
        Outcome built = shell(TEXT(
            "set -e; STDCLOCK_KERNEL_FILE=k.cl stdclock run %s --method sc --backend opencl "
            "--kernel %s >/dev/null\n"
            "flags='-cl-std=CL1.2 -D__OPENCL_VERSION__=120 -O2 -S -Wall -Wno-unused -Werror k.cl'\n"
            "clang $flags -target amdgcn-amd-amdhsa -mcpu=gfx900 -nogpulib -o k.s\n"
            "clang $flags -target nvptx64-nvidia-nvcl -march=sm_70 -o -",
            RUNS[i / 2], SHAPES[i % 2]));
        cr_assert_eq(built.status, 0, "%s", built.err);
        expect_says(built.out, "stdclock_kernel");
        cr_expect_null(strstr(built.out, ".f64"), "%s uses doubles", RUNS[i / 2]);
        cr_expect_null(strstr(built.out, "ld.local"), "%s spills as %s", RUNS[i / 2],
                       SHAPES[i % 2]);
    }
}

Test(gpu, without_a_platform_auto_works_and_opencl_says_what_to_install) {
    const char *command =
        "mkdir -p none; OCL_ICD_VENDORS=$PWD/none stdclock run $MODELS/testbed.des --time 100";
    cr_expect_eq(shell(command).status, 0);
    Outcome refused = shell(TEXT("%s --backend opencl", command));
    cr_expect_eq(refused.status, 1);
    expect_says(refused.err, "pocl-opencl-icd");
}
