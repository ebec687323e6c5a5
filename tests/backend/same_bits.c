/* Every back end, form of lane and number of threads gives the bytes that the interpreter gives. */
#include "lower/random_ages.h"
#include "support/random_model.h"
#include "support/support.h"

/* A way to run, and the kernel that it must get. Of a sliced one it may get the other form, with a
 * warning. */
typedef struct {
    const char *options, *kernel;
} Way;

/* Returns how many of the ways ran on bit planes. */
static size_t expect_same(const char *model, const char *length, const Way *ways) {
    compile_as_users_do();
    const char *method = strstr(length, "--method") ? "" : "--method sc";
    stdclock_results *reference =
        run(model, TEXT("%s %s --backend reference --threads 1", length, method));
    cr_expect_str_eq(kernel_of(reference), "none");
    size_t sliced = 0;
    for (const Way *way = ways; way->options; way++) {
        stdclock_results *results = run(model, TEXT("%s %s %s", length, method, way->options));
        cr_expect(!strcmp(written(reference, "csv"), written(results, "csv")),
                  "%s differs from the reference in\n%s", way->options, model);
        bool refused = strstr(warnings(results), "cannot be sliced");
        cr_expect(strstr(kernel_of(results), refused ? "numbers" : way->kernel),
                  "%s ran as %s in\n%s", way->options, kernel_of(results), model);
        if (strstr(way->options, "--rolled")) expect_says(kernel_of(results), "rolled");
        const char *backend = strstr(way->options, "opencl")      ? "opencl"
                              : strstr(way->options, "reference") ? "reference"
                                                                  : "simd";
        cr_expect_str_eq(backend_of(results), backend, "%s", warnings(results));
        sliced += strstr(kernel_of(results), "sliced") != NULL;
    }
    return sliced;
}

static const char *length_for(const char *model) {
    return strstr(model, "horizon") ? "--reps 40" : "--time 600 --warmup 8";
}

static const char *markov_model(unsigned seed) {
    return random_model(seed, seed % 4 == 3 ? MODEL_REAL : MODEL_WIDE);
}

Test(same_bits, random_models_on_simd_in_each_form_and_with_1_2_and_7_threads) {
    size_t sliced = 0;
    for (unsigned seed = 0; seed < model_count(36); seed++) {
        const char *model = markov_model(seed), *rolled = seed % 2 ? "numbers" : "sliced";
        const Way ways[] = {
            {"--backend simd --kernel numbers --threads 1", "numbers"},
            {"--backend simd --kernel sliced --threads 2", "sliced"},
            {TEXT("--backend simd --rolled yes --kernel %s --threads 7", rolled), rolled},
            {"--backend reference --threads 7", "none"},
            {0}};
        sliced += expect_same(model, length_for(model), ways);
    }
    cr_expect_gt(sliced, 0);
}

Test(same_bits, random_models_on_opencl_in_each_shape) {
    const Way shapes[] = {{"--kernel gpu-sliced", "sliced"},
                          {"--kernel sliced --rolled yes", "sliced"},
                          {"--kernel gpu-numbers --rolled yes", "numbers"},
                          {"--kernel numbers", "numbers"},
                          {"--kernel sliced", "sliced"},
                          {"--kernel gpu-numbers", "numbers"},
                          {"--kernel gpu-sliced --rolled yes", "sliced"}};
    for (unsigned seed = 0; seed < model_count(12); seed++) {
        const char *model = markov_model(seed);
        Way shape = shapes[seed % LENGTH(shapes)];
        expect_same(model, length_for(model),
                    (Way[]){{TEXT("--backend opencl %s", shape.options), shape.kernel}, {0}});
    }
}

Test(same_bits, random_models_with_ages) {
    const Way others[] = {{"--backend opencl --kernel gpu-sliced", "sliced"},
                          {"--backend simd --kernel sliced --rolled yes --threads 7", "sliced"},
                          {"--backend opencl --kernel numbers", "numbers"}};
    for (unsigned seed = 0; seed < model_count(12); seed++) {
        const char *model = random_aged_model(seed);
        expect_same(model, length_for(model),
                    (Way[]){{"--backend simd --kernel numbers --threads 2", "numbers"},
                            others[seed % LENGTH(others)],
                            {0}});
    }
    expect_same("models/line_lognormal.des", "--sample 600 --time 200 --warmup 5",
                (Way[]){{"--backend simd --kernel sliced", "sliced"}, {0}});
    expect_same("models/line_lognormal.des", "--sample 1 --time 2000 --warmup 5",
                (Way[]){{"--backend simd", ""}, {0}});
}

Test(same_bits, random_calendars_on_opencl_in_each_shape) {
    const char *shapes[] = {"", "--kernel gpu", "--rolled yes", "--kernel gpu --rolled yes"};
    for (unsigned seed = 0; seed < model_count(12); seed++) {
        const char *model = random_model(seed, MODEL_TIMED);
        const char *length = TEXT("%s --method %s",
                                  strstr(model, "horizon") ? "--reps 40" : "--time 3000 --warmup 8",
                                  seed % 3 ? "twa" : "bf");
        expect_same(model, length,
                    (Way[]){{TEXT("--backend opencl %s", shapes[seed % 4]), "records"}, {0}});
    }
}

Test(same_bits, example_calendars_on_opencl) {
    expect_same("models/gg1k.des", "--time 2e4 --method twa",
                (Way[]){{"--backend simd", "lockstep"}, {"--backend opencl", "records"}, {0}});
    expect_same("models/clinic.des", "--reps 50 --method bf",
                (Way[]){{"--backend opencl --kernel gpu", "records"}, {0}});
}

Test(same_bits, followers_of_a_nominal_design) {
    const Way ways[] = {
        {"--backend simd --threads 7", "records"}, {"--backend simd --rolled yes", "records"}, {0}};
    const char *length = "--sample 70 --time 300 --warmup 5 --method asa";
    expect_same("models/line.des", length, ways);
    expect_same("models/callcenter.des", length,
                (Way[]){ways[0], ways[1], {"--backend opencl --kernel gpu", "records"}, {0}});
}

Test(same_bits, the_example_models_with_their_default_warm_up) {
    const Way ways[] = {
        {"--backend simd --threads 2", ""}, {is_thorough() ? "--backend opencl" : NULL, ""}, {0}};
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
    const Way ways[] = {{"--kernel sliced --threads 7", "sliced"},
                        {is_thorough() ? "--kernel sliced --backend opencl" : NULL, "sliced"},
                        {0}};
    cr_expect_gt(expect_same(TEXT(model, SANITIZED ? 500 : 2000), "--time 100 --warmup 0", ways),
                 0);
    expect_says(run_error(TEXT(model, 2000),
                          "--time 100 --warmup 0 --set slip=1 --kernel sliced --threads 7"),
                "'x' becomes 8, outside 0..7");
}

Test(same_bits, sums_outlast_their_narrow_counters) {
    const char *model =
        "design k in 1..600\nstate q in 0..k\ncounter c\n"
        "event up rate 1 { if q < k { q += 1 } else { c += 250 } }\nmeasure m = c / elapsed\n"
        "measure level = average(q)";
    const Way ways[] = {{"--kernel numbers", "numbers"}, {"--kernel sliced", "sliced"}, {0}};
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
    const Way ways[] = {{"--backend simd", "families"}, {0}};
    expect_same("models/testbed.des", "--time 500 --set buffer=[2,4,2,4,4,4]", ways);
    expect_same("models/line.des", "--time 500 --sample 1", ways);
    /* Smaller models take all their arms in one vector. */
    const Way merged[] = {{"--backend simd", "numbers"}, {0}};
    expect_same("models/mm1k.des", "--time 500 --set capacity=2,9", merged);
    expect_same("design k in 1..2\nstate a in 0..9\nevent up rate 1 { a += 1 }\nstop when a > "
                "k\nmeasure t = elapsed",
                "--reps 50", merged);
}
