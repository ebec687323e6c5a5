/* A model with jobs gives the interpreter's bytes on every back end, by either calendar method. */
#include "support/random_model.h"
#include "support/traces.h"

static void expect_same(unsigned seed, const char *backend, const char *way) {
    const char *model = random_job_model(seed, false);
    const char *length = strstr(model, "horizon") ? "--reps 40" : "--time 1000 --warmup 8";
    stdclock_results *plain = run(model, TEXT("%s --threads 1" INTERPRETED, length));
    stdclock_results *results = run(model, TEXT("%s --backend %s %s", length, backend, way));
    cr_expect(!strcmp(written(plain, "csv"), written(results, "csv")), "%s %s differs in\n%s",
              backend, way, model);
    cr_expect_str_eq(backend_of(results), backend, "%s", warnings(results));
    if (strstr(way, "--rolled") && strcmp(backend, "reference") != 0)
        expect_says(kernel_of(results), "rolled");
}

static const char *const WAYS[] = {
    "--method twa --threads 2", "--method bf --threads 2 --rolled yes", "--method bf --threads 1",
    "--method twa --threads 1 --rolled yes"};

Test(job_bits, random_models_in_the_interpreter_by_each_method_and_number_of_threads) {
    for (unsigned seed = 0; seed < model_count(48); seed++)
        expect_same(seed, "reference", WAYS[seed % 2]);
}

Test(job_bits, random_models_on_simd_rolled_and_not) {
    for (unsigned seed = 0; seed < model_count(5); seed++)
        expect_same(seed, "simd", WAYS[seed % LENGTH(WAYS)]);
}

Test(job_bits, random_models_on_opencl_in_each_shape) {
    for (unsigned seed = 0; seed < model_count(2); seed++)
        expect_same(seed, "opencl",
                    TEXT("%s %s", WAYS[seed % LENGTH(WAYS)], seed % 3 ? "--kernel gpu" : ""));
}
