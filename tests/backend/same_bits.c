/* Every back end, form of lane and number of threads gives the bytes that the interpreter gives. */
#include "support/random_model.h"
#include "support/support.h"

static void expect_same(const char *model, const char *length, const char *const *ways) {
    const char *expected =
        written(run(model, TEXT("%s --method sc --backend reference --threads 1", length)), "csv");
    for (; *ways; ways++)
        cr_expect(
            !strcmp(expected, written(run(model, TEXT("%s --method sc %s", length, *ways)), "csv")),
            "%s differs from the reference in\n%s", *ways, model);
}

static const char *length_for(const char *model) {
    return strstr(model, "horizon") ? "--reps 40" : "--time 600 --warmup 8";
}

Test(same_bits, random_models_on_simd_with_1_2_and_7_threads) {
    const char *ways[] = {"--backend simd --kernel numbers --threads 1",
                          "--backend simd --kernel sliced --threads 2",
                          "--backend simd --threads 7", "--backend reference --threads 7", NULL};
    for (unsigned seed = 0; seed < model_count(40); seed++) {
        const char *model = random_model(seed, MODEL_WIDE);
        expect_same(model, length_for(model), ways);
    }
}

Test(same_bits, random_models_on_opencl_in_each_shape) {
    const char *shapes[] = {"numbers", "sliced", "gpu-numbers", "gpu-sliced"};
    for (unsigned seed = 0; seed < model_count(12); seed++) {
        const char *model = random_model(seed, MODEL_WIDE);
        expect_same(model, length_for(model),
                    (const char *[]){TEXT("--backend opencl --kernel %s", shapes[seed % 4]), NULL});
    }
}

Test(same_bits, the_example_models_with_their_default_warm_up) {
    const char *ways[] = {"--backend simd --threads 2", "--backend opencl", NULL};
    expect_same("models/callcenter.des", "--time 500", ways);
    expect_same("models/repair.des", "--reps 300", ways);
    expect_same("models/shifts.des", "--sample 700 --time 1440", ways);
}

Test(same_bits, tiles_with_planes_to_spare) {
    const char *model =
        "const slip = 0\ndesign copy in 1..%d\ndesign a in [3, 7, 8, 15, 16]\ndesign b in [7, 31]\n"
        "state x in 0..a\nstate y in 0..b\ncounter lost\n"
        "event enter rate 3 { if x < a { x += 1 } else { lost += 1; x += slip * (a == 7 and b == "
        "7) } }\n"
        "event move rate 2 when x > 0 and y < b { x -= 1; y += 1 }\nevent out rate 1 when y > 0 { "
        "y -= 1 }\n"
        "measure loss = lost / elapsed\nmeasure held = average(x + y)";
    /* Seven threads make tiles small enough for most to hold one class of design. */
    const char *ways[] = {"--kernel sliced --threads 7", "--kernel sliced --backend opencl", NULL};
    expect_same(TEXT(model, SANITIZED ? 500 : 2000), "--time 100 --warmup 0", ways);
    expect_says(run_error(TEXT(model, 2000),
                          "--time 100 --warmup 0 --set slip=1 --kernel sliced --threads 7"),
                "'x' becomes 8, outside 0..7");
}

Test(same_bits, sums_outlast_their_narrow_counters) {
    const char *model =
        "design k in 1..600\nstate q in 0..k\ncounter c\n"
        "event up rate 1 { if q < k { q += 1 } else { c += 250 } }\nmeasure m = c / elapsed\n"
        "measure level = average(q)";
    const char *ways[] = {"--kernel numbers", "--kernel sliced", NULL};
    expect_same(model,
                SANITIZED ? "--time 40000 --warmup 0 --reps 32 --set k=1,600"
                          : "--time 2.5e6 --warmup 0 --set k=1,600",
                ways);
}

Test(same_bits, a_design_gets_the_same_numbers_whichever_others_run) {
    stdclock_results *all = run("models/mm1k.des", "--time 3000 --warmup 50 --method sc");
    stdclock_results *one =
        run("models/mm1k.des", "--time 3000 --warmup 50 --method sc --set capacity=7");
    cr_expect_eq(value(all, 6, "loss"), value(one, 0, "loss"));
    cr_expect_eq(value(all, 6, "mean_jobs"), value(one, 0, "mean_jobs"));
}

Test(same_bits, a_few_designs_run_without_a_jump) {
    const char *ways[] = {"--backend simd", NULL};
    expect_same("models/testbed.des", "--time 500 --set buffer=[2,4,2,4,4,4]", ways);
    expect_same("models/line.des", "--time 500 --sample 1", ways);
    expect_same("models/mm1k.des", "--time 500 --set capacity=2,9", ways);
    expect_same("design k in 1..2\nstate a in 0..9\nevent up rate 1 { a += 1 }\nstop when a > "
                "k\nmeasure t = elapsed",
                "--reps 50", ways);
}
