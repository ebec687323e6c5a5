/* The lint's check that includes point one way. */
#include "support/support.h"

Test(layers, an_include_of_a_later_layer_or_a_stray_folder_fails_the_check) {
    const char *check = ROOT "/tools/check-layers host";
    cr_expect_eq(shell(TEXT("mkdir -p host/run/clock; echo '#include \"lower/program.h\"' "
                            ">host/run/clock/a.c; %s",
                            check))
                     .status,
                 0);
    const char *faults[] = {"echo '#include \"solve/results.h\"' >host/run/clock/a.c",
                            "echo '#include \"../../api/study.h\"' >host/run/clock/a.c",
                            "rm host/run/clock/a.c; mkdir host/method"};
    for (size_t i = 0; i < LENGTH(faults); i++)
        cr_expect_eq(shell(TEXT("%s; %s", faults[i], check)).status, 1, "%s", faults[i]);
}
