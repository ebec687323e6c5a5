/* The kernel cache and the compiler, as the command meets them. */
#include "support/support.h"

#include <fcntl.h>
#include <unistd.h>

#define RUN "stdclock run $MODELS/mm1k.des --set capacity=1..99 --time 500 --method sc --format csv"

static void expect_result(const char *script) {
    Outcome outcome = shell(TEXT("set -e; export STDCLOCK_CACHE=$PWD/cache\n%s", script));
    cr_expect_eq(outcome.status, 0, "%s", outcome.err);
    cr_expect_str_eq(outcome.out, shell(RUN " --backend reference").out);
}

Test(cache, is_private_and_spares_the_compiler) {
    test_file("cc", "#!/bin/sh\necho >>calls\nexec cc \"$@\"\n");
    expect_result("chmod +x cc; export STDCLOCK_CC=./cc\n" RUN " --backend simd >/dev/null\n" RUN
                  " --backend simd\n"
                  "test $(wc -l <calls) = 1 -a $(stat -c %a cache) = 700");
}

Test(cache, survives_concurrent_runs) {
    expect_result(
        "for i in 1 2 3 4 5 6; do " RUN " --backend simd >out$i & done; wait\n"
        "for i in 2 3 4 5 6; do cmp out1 out$i; done; test $(ls cache | wc -l) = 1; cat out1");
}

Test(cache, rebuilds_a_corrupt_entry) {
    expect_result(RUN " >/dev/null; truncate -s 3000 cache/*.so\n" RUN " >/dev/null\n"
                      "printf 'damage' | dd of=$(ls cache/*.so) bs=1 seek=5000 conv=notrunc\n" RUN
                      " --backend simd");
}

Test(cache, is_not_used_if_others_can_write_to_it) {
    expect_result("mkdir -m 777 cache\n" RUN " --backend simd; test -z \"$(ls cache)\"");
}

Test(cache, is_not_needed_when_home_cannot_be_written) {
    expect_result("touch file; unset STDCLOCK_CACHE XDG_CACHE_HOME; HOME=$PWD/file " RUN
                  " --backend simd");
}

Test(cache, its_path_never_meets_a_shell) {
    expect_result("STDCLOCK_CACHE=\"$PWD/a b;\\$(touch x)'\" " RUN " --backend simd; test ! -e x");
}

Test(cache, with_no_compiler_and_no_device_the_interpreter_runs_and_says_so) {
    expect_result("mkdir none; STDCLOCK_CC=none OCL_ICD_VENDORS=$PWD/none " RUN
                  " 2>said; grep -q 'reference back end' said");
}

static int stop_once_file_exists(void *path, const char *doing, double done) {
    (void)done;
    return !strcmp(doing, "compiling") && !access(path, F_OK);
}

Test(compiler, an_interruption_ends_it_with_its_children_and_leaves_nothing) {
    shell("mkdir -m 700 cache; mkfifo held\n"
          "printf '#!/bin/sh\\ncd %s\\n(touch $TMPDIR/litter started; exec sleep 1000) >held\\n' "
          "$PWD >cc; chmod +x cc");
    setenv("STDCLOCK_CC", TEXT("%s/cc", test_folder()), 1);
    setenv("STDCLOCK_CACHE", TEXT("%s/cache", test_folder()), 1);
    int held = open(TEXT("%s/held", test_folder()), O_RDONLY | O_NONBLOCK | O_CLOEXEC);
    stdclock_study *study = study_of("models/gg1k.des", "");
    stdclock_results *results;
    stdclock_on_progress(study, stop_once_file_exists, TEXT("%s/started", test_folder()));
    cr_expect_eq(stdclock_run(study, &results), STDCLOCK_INTERRUPTED, "%s", stdclock_error(study));
    /* The pipe ends only when the compiler's own child does. */
    fcntl(held, F_SETFL, 0);
    cr_expect_eq(read(held, &(char){0}, 1), 0);
    close(held);
    cr_expect_str_empty(shell("ls cache").out);
}

Test(compiler, an_opencl_build_can_be_interrupted_too, .disabled = SANITIZED) {
    stdclock_study *study = study_of("models/gg1k.des", "--backend opencl --time 100");
    stdclock_results *results;
    stdclock_on_progress(study, stop_once_file_exists, ".");
    cr_expect_eq(stdclock_run(study, &results), STDCLOCK_INTERRUPTED);
    stdclock_on_progress(study, NULL, NULL);
    cr_assert_eq(stdclock_run(study, &results), STDCLOCK_OK);
    cr_expect_str_eq(backend_of(results), "opencl");
    stdclock_results_free(results);
}

Test(compiler, fast_maths_in_the_users_flags_changes_no_bits) {
    const char *line = "stdclock run $MODELS/gg1k.des --time 3000 --format csv --backend";
    Outcome fast = shell(TEXT("STDCLOCK_CFLAGS='-Ofast -ffast-math -march=native' %s simd", line));
    cr_expect_str_eq(fast.out, shell(TEXT("%s reference", line)).out, "%s", fast.err);
}
