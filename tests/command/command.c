/* The command: its exit status, and output that is whole or absent. */
#include "support/support.h"

#define RUN "stdclock run $MODELS/flowline.des --time 10"

Test(command, a_bad_command_line_exits_with_2) {
    const char *lines[] = {"stdclock",           "stdclock runn",    "stdclock run",
                           RUN " --tim 5",       RUN " --time",      RUN " --time 0",
                           RUN " --seed -1",     RUN " --top 0",     RUN " --format xml",
                           RUN " --threads 1.5", RUN " --reps 1e30", RUN " extra"};
    for (size_t i = 0; i < LENGTH(lines); i++) {
        Outcome outcome = shell(lines[i]);
        cr_expect(outcome.status == 2 && !*outcome.out && *outcome.err, "%s", lines[i]);
    }
}

Test(command, a_bad_model_exits_with_1_and_starts_with_its_place) {
    Outcome outcome = shell("echo 'const x = y' >bad.des; stdclock check bad.des");
    cr_expect(outcome.status == 1 && !strncmp(outcome.err, "bad.des:1:11: ", 14));
    cr_expect_eq(shell("stdclock run none.des").status, 1);
}

Test(command, help_version_check_and_devices) {
    expect_says(shell("stdclock run --help").out, "--sample N");
    expect_says(shell("stdclock --version").out, stdclock_version());
    expect_says(shell("stdclock check $MODELS/testbed.des").out, "53,130");
    expect_says(shell("stdclock devices").out, "--device 0");
}

Test(command, a_failed_run_or_write_leaves_the_old_file) {
    Outcome outcome =
        shell("echo old >r.csv; " RUN " --set total=2 --output r.csv; echo $?\n"
              "(ulimit -f 20; " RUN
              " --backend reference --output r.csv); echo $?; cat r.csv; ls -A | grep -c stdclock");
    cr_expect_str_eq(outcome.out, "1\n1\nold\n0\n");
    expect_says(outcome.err, "cannot write r.csv");
    cr_expect_str_eq(shell(RUN " --output r.csv; wc -l <r.csv").out, "3250\n");
}

Test(command, a_full_disk_is_an_error_and_a_closed_pipe_is_not) {
    Outcome full = shell(RUN " >/dev/full");
    cr_expect_eq(full.status, 1);
    expect_says(full.err, "No space left");
    cr_expect_eq(shell("set -o pipefail; " RUN " --format csv | head -1").status, 0);
}

/* Runs the line on a terminal, and sends it a signal once the terminal shows the words. */
static Outcome signal_when_shown(const char *line, const char *words, const char *signal) {
    test_file("job", TEXT("echo $$ >pid; exec %s\n", line));
    return shell(TEXT("set -m; TERM=xterm script -qefc 'sh job' /dev/null >shown &\n" AWAIT(
                          "grep -q '%s' shown",
                          "$!") "kill -%s $(cat pid); wait $!; echo \"status $?\"; cat shown; ls",
                      words, signal));
}

Test(command, a_terminal_gets_a_progress_bar_and_a_signal_leaves_no_file) {
    Outcome outcome = signal_when_shown(RUN " --time 1e12 --output r.csv", "% simulating", "TERM");
    expect_says(outcome.out, "status 143");
    expect_says(outcome.out, "stdclock: interrupted");
    cr_expect_null(strstr(outcome.out, "r.csv"));
}

Test(command, a_terminal_says_that_it_is_compiling_and_ctrl_c_is_an_interruption) {
    shell("printf '#!/bin/sh\\nexec sleep 1000\\n' >cc; chmod +x cc");
    Outcome outcome = signal_when_shown("env STDCLOCK_CC=./cc " RUN, "% compiling", "INT");
    expect_says(outcome.out, "status 130");
    expect_says(outcome.out, "stdclock: interrupted");
    cr_expect(!strstr(outcome.out, "failed") && !strstr(outcome.out, "warning"), "%s", outcome.out);
}
