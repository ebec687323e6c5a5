/* Solving a model with `exact`, and comparing with a closed form. */
#pragma once

#include "support/support.h"

static inline stdclock_results *exact(const char *model, const char *options) {
    return results_of(stdclock_exact, model, options);
}

/* `model` and `properties` are PRISM's. */
static inline stdclock_results *exact_prism(const char *model, const char *properties,
                                            const char *options) {
    return exact(test_file("m.sm", model),
                 TEXT("--props %s %s", test_file("m.props", properties), options));
}

#define expect_close(found, truth, relative)                                                       \
    do {                                                                                           \
        double is = (found), should = (truth);                                                     \
        cr_expect(fabs(is - should) <= (relative)*fabs(should), "%.15g is not %.15g", is, should); \
    } while (0)
