/* A program that uses the library: it runs a model and prints the best design. */
#include <stdclock.h>
#include <stdio.h>

int main(int count, char **arguments) {
    stdclock_study *study = stdclock_new();
    stdclock_results *results = NULL;
    int failed = count != 2 || stdclock_load_file(study, arguments[1]) ||
                 stdclock_set(study, "delta", "0.0002") || stdclock_best(study, &results);
    if (failed) fprintf(stderr, "%s\n", stdclock_error(study));
    else puts(stdclock_results_note(results, 0));
    stdclock_results_free(results);
    stdclock_free(study);
    return failed;
}
