/* The kernel cache and the compiler, as the command meets them. */
#include "support/support.h"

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
