/* Work that is large enough to be shared gives the same on four threads as on one. Under the thread
 * sanitizer this is also the search for races. */
#include "support/support.h"

Test(threads, each_method_and_command_gives_the_bytes_of_one_thread) {
    const struct {
        Command *command;
        const char *model, *options;
    } cases[] = {
        {stdclock_run, "models/testbed.des", "--time 300"},
        {stdclock_run, "models/shifts.des", "--sample 300 --time 1440 --reps 8"},
        {stdclock_run, "models/repair.des", "--reps 2000"},
        {stdclock_run, "models/line.des", "--sample 600 --time 100 --backend reference"},
        {stdclock_run, "models/gg1k.des", "--time 2e4"},
        {stdclock_run, "models/shifts.des", "--sample 16 --time 1440 --method bf --rolled yes"},
        {stdclock_run, "models/clinic.des", "--reps 100 --backend reference"},
        {stdclock_run, "models/mm1k.des", "--set capacity=1..300 --time 5000 --method asa"},
        {stdclock_best, "models/flowline.des", "--delta 0.2"},
        {stdclock_exact, "models/repair.des", ""},
    };
    for (size_t i = 0; i < LENGTH(cases); i++) {
        stdclock_results *one =
            results_of(cases[i].command, cases[i].model, TEXT("%s --threads 1", cases[i].options));
        stdclock_results *four =
            results_of(cases[i].command, cases[i].model, TEXT("%s --threads 4", cases[i].options));
        cr_expect(!strcmp(written(one, "csv"), written(four, "csv")), "%s %s", cases[i].model,
                  cases[i].options);
    }
}
