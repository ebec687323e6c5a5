/* An option that cannot apply gets a warning, and one that does gets none. */
#include "support/support.h"

#define QUEUE "models/mm1k.des", "--set capacity=1..9 --time 99 "

Test(ignored, options_about_kernels_and_methods) {
    const char *cases[][3] = {
        {"models/gg1k.des", "--time 99 --kernel sliced",
         "--kernel sliced is ignored: it applies to the Standard Clock"},
        {"state x real\nevent e rate 1 { x = x / 2 + 1 }\nmeasure m = average(x)",
         "--time 99 --kernel sliced",
         "cannot be sliced, since its lanes compute with real numbers"},
        {"state q in 0..9\nevent e rate 1 { q = mod(q + 1, 7) }\nmeasure m = average(q)",
         "--time 99 --kernel sliced", "no power of two"},
        {QUEUE "--kernel numbers --backend reference", "compiles no kernel"},
        {QUEUE "--kernel gpu", "it applies to --backend opencl"},
        {QUEUE "--backend simd --device 0", "--device is ignored"},
        {QUEUE "--method sc --warp online", "--warp is ignored"},
        {QUEUE "--warp online --backend reference", "--warp online is ignored"},
        {QUEUE "--method sc --nominal max", "--nominal is ignored"},
        {QUEUE "--cap 5", "--cap is ignored"},
        {QUEUE "--delta 1", "--delta is ignored: it does not apply to 'run'"},
    };
    for (size_t i = 0; i < LENGTH(cases); i++)
        expect_says(warnings(run(cases[i][0], cases[i][1])), cases[i][2]);
    const char *heeded[] = {"--kernel sliced", "--kernel numbers", "--warp online", "--nominal max",
                            "--procedure auto"};
    for (size_t i = 0; i < LENGTH(heeded); i++)
        cr_expect_null(strstr(warnings(run("models/mm1k.des",
                                           TEXT("--set capacity=1..9 --time 99 %s", heeded[i]))),
                              "ignored"),
                       "%s", heeded[i]);
}

Test(ignored, options_of_other_commands_and_procedures) {
    expect_says(warnings(results_of(stdclock_exact, "models/mm1k.des",
                                    "--set capacity=3 --backend opencl")),
                "--backend is ignored: it does not apply to 'exact'");
    expect_says(
        warnings(results_of(stdclock_best, "models/first_ten.des", "--procedure ocba --delta 1")),
        "--delta is ignored");
    expect_says(warnings(results_of(stdclock_best, "models/first_ten.des", "--budget 9")),
                "--budget is ignored");
}
