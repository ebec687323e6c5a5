/* A stream of jobs gives one design the same bytes on every back end, and whatever it shares its
 * stations with. */
#include "support/random_model.h"
#include "support/support.h"

/* So many that tiles follow each other. */
#define MANY_DESIGNS "--set a=1..6 --set b=1..6"

static const char *lengths_for(const char *model) {
    return strstr(model, "horizon") ? "--method jobs --reps 6"
                                    : "--method jobs --time 1200 --warmup 8";
}

/* NULL if that seed gives no network. */
static const char *network_for(unsigned seed) {
    const char *model = random_network(seed, NETWORK_RANDOM);
    return strstr(checked(model, MANY_DESIGNS), "jobs applies") ? model : NULL;
}

static void expect_same(unsigned seed, const char *backend, const char *way) {
    const char *model = network_for(seed);
    if (!model) return;
    const char *options = TEXT(MANY_DESIGNS " --set c=2 %s", lengths_for(model));
    stdclock_results *plain = run(model, TEXT("%s --threads 1 --backend reference", options));
    stdclock_results *results = run(model, TEXT("%s --backend %s %s", options, backend, way));
    cr_expect(!strcmp(written(plain, "csv"), written(results, "csv")), "%s %s differs in\n%s",
              backend, way, model);
    cr_expect_str_eq(backend_of(results), backend, "%s", warnings(results));
}

Test(network_bits, random_models_on_simd_with_any_number_of_threads) {
    for (unsigned seed = 0; seed < model_count(12); seed++)
        expect_same(seed, "simd", seed % 2 ? "--threads 1" : "--threads 9");
}

Test(network_bits, random_models_on_opencl_in_each_shape) {
    for (unsigned seed = 0; seed < model_count(4); seed++)
        expect_same(seed, "opencl", seed % 2 ? "" : "--kernel gpu");
}

/* The design with 90 servers also keeps the servers from sorting their own departures. */
Test(network_bits, random_models_give_a_design_the_bytes_that_it_has_among_other_designs) {
    for (unsigned seed = 0; seed < model_count(24); seed++) {
        const char *model = network_for(seed);
        if (!model) continue;
        const char *options =
            TEXT("--set c=2 --backend reference --threads 1 %s", lengths_for(model));
        const char *all = written(run(model, TEXT(MANY_DESIGNS " %s", options)), "csv");
        const char *few = written(run(model, TEXT("--set a=2,90 --set b=3 %s", options)), "csv");
        const char *row = strstr(few, "\n2,3,2,");
        cr_assert(row, "%s", few);
        cr_expect(strstr(all, TEXT("%.*s", (int)strcspn(row + 1, "\n") + 2, row)), "%s", model);
    }
}
