/* `exact` on chains whose rates are far apart. */
#include "support/support.h"

Test(stiff, a_router_that_takes_no_time) {
    const char *model =
        test_file("desk.sm", "ctmc\nmodule desk\n"
                             "routing : [0..1] init 0;\nq : [0..60] init 0;\n"
                             "[] routing=0 & q<60 -> 1 : (routing'=1);\n"
                             "[] routing=1 & q<60 -> 200000 : (routing'=0) & (q'=q+1);\n"
                             "[] q>0 -> 1 : (q'=q-1);\nendmodule\n");
    const char *props = test_file("desk.props", "\"full\": P=? [ F<=1000 q=60 ]");
    stdclock_results *results = results_of(stdclock_exact, model, TEXT("--props %s", props));
    cr_expect_float_eq(value(results, 0, "full"), 0.352157, 5e-7);
}
