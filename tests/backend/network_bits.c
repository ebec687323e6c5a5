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
    for (unsigned seed = 0; seed < model_count(8); seed++)
        expect_same(seed, "simd", seed % 2 ? "--threads 1" : "--threads 9");
}

Test(network_bits, random_models_on_opencl_in_each_shape) {
    for (unsigned seed = 0; seed < model_count(4); seed++)
        expect_same(seed, "opencl", seed % 2 ? "" : "--kernel gpu");
}

static size_t row_of_design(const stdclock_results *results) {
    size_t row = 0;
    while (value(results, row, "a") != 2 || value(results, row, "b") != 3) row++;
    return row;
}

/* The design with 90 servers also keeps the servers from sorting their own departures. Intervals
 * may differ, since they allow for rare events by the rates of the whole list. */
Test(network_bits, random_models_give_a_design_the_means_that_it_has_among_other_designs) {
    for (unsigned seed = 0; seed < model_count(24); seed++) {
        const char *model = network_for(seed);
        if (!model) continue;
        const char *options =
            TEXT("--set c=2 --backend reference --threads 1 %s", lengths_for(model));
        stdclock_results *all = run(model, TEXT(MANY_DESIGNS " %s", options));
        stdclock_results *few = run(model, TEXT("--set a=2,90 --set b=3 %s", options));
        for (size_t c = 3; stdclock_results_column(all, c); c += 2) {
            double one = stdclock_results_value(all, row_of_design(all), c);
            double other = stdclock_results_value(few, row_of_design(few), c);
            cr_expect(one == other || (isnan(one) && isnan(other)), "%s is %.17g and %.17g in\n%s",
                      stdclock_results_column(all, c), one, other, model);
        }
    }
}
