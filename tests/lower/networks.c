/* A stream of jobs against brute force, closed forms and a separate simulator. */
#include "support/random_model.h"
#include "support/support.h"

#define STREAM " --method jobs"
#define INTERPRETED_STREAM STREAM " --backend reference"

static bool is_network(const char *model) { return strstr(checked(model, ""), "jobs applies"); }

/* Both have the same rows, and each mean is the same but for the order of additions. */
static void expect_equal_means(const stdclock_results *a, const stdclock_results *b,
                               const char *model) {
    for (size_t c = 0; stdclock_results_column(a, c); c++) {
        const char *name = stdclock_results_column(a, c);
        for (size_t row = 0; !strstr(name, "_half_width") && row < stdclock_results_rows(a);
             row++) {
            double one = stdclock_results_value(a, row, c), other = value(b, row, name);
            if (fabs(one - other) <= 1e-9 * (1 + fabs(one)) || (isnan(one) && isnan(other)))
                continue;
            cr_expect_fail("%s in row %zu is %.12g and %.12g in\n%s", name, row, one, other, model);
            return;
        }
    }
}

Test(networks, random_models_that_replay_a_log_give_the_values_of_brute_force) {
    unsigned tried = 0, count = model_count(120);
    for (unsigned seed = 0; seed < count; seed++) {
        const char *model = random_network(seed, NETWORK_REPLAY);
        if (!is_network(model)) continue;
        tried++;
        expect_equal_means(run(model, "--set a=1..3 --set b=2 --method bf --backend reference"),
                           run(model, "--set a=1..3 --set b=2" INTERPRETED_STREAM), model);
    }
    cr_expect_geq(tried, count / 3);
}

Test(networks, random_models_agree_with_brute_force) {
    unsigned tried = 0, count = model_count(16);
    for (unsigned seed = 0; seed < count; seed++) {
        const char *model = random_network(seed, NETWORK_RANDOM);
        if (!is_network(model)) continue;
        tried++;
        /* Queues that grow without end have no intervals to compare by. */
        if (!strstr(model, "horizon")) model = TEXT("%shorizon 40\n", model);
        const char *options = "--set a=1,2 --set b=2 --set c=1,3 --reps 1500" SURE;
        expect_agreement(run(model, TEXT("%s --method twa", options)),
                         run(model, TEXT("%s" STREAM, options)), model);
    }
    cr_expect_geq(tried, count / 2);
}
