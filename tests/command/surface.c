/* What is public stays public, and the manual says what the product does. */
#include "support/support.h"

Test(surface, functions_commands_and_options_are_those_on_record, .disabled = SANITIZED) {
    Outcome outcome =
        shell("{ nm -D --defined-only " BUILD "/libstdclock.so | awk '{print \"function\", $3}'\n"
              "stdclock --help | sed -n '/^Commands/,/^A MODEL/s/^  \\([a-z]*\\).*/command \\1/p'\n"
              "stdclock --help | grep -o -e '--[a-z-]*' | sed 's/^/option /'\n"
              "sed -n 's/^ *\\(STDCLOCK_[A-Z_]*\\) = \\([0-9]*\\).*/status \\1=\\2/p' " ROOT
              "/host/include/stdclock.h; } | sort -u >found\n"
              "grep -v '^python\\|^#' " ROOT "/tests/surface.txt | sort | diff - found");
    cr_expect_eq(outcome.status, 0, "%s", outcome.out);
}

Test(surface, each_option_is_accepted_and_is_in_the_manual) {
    Outcome outcome = shell(
        "for option in $(sed -n 's/^option //p' " ROOT "/tests/surface.txt); do\n"
        "stdclock devices $option=1 2>&1 | grep 'no option' | grep -v \"'help'\\|'version'\"\n"
        "grep -q -e \"\\`$option\" " ROOT
        "/docs/command.md || echo \"$option is not in command.md\"\n"
        "sed 's/\\\\-/-/g' " ROOT "/docs/stdclock.1 | grep -q -e \"$option\" || echo \"$option is "
        "not in the man page\"; done");
    cr_expect_str_empty(outcome.out, "%s", outcome.out);
}

/* A block marked `des` or `csv` is saved under the name in its first line. In a block marked
 * `console`, each line that starts with a dollar is run, and must print the lines below it. */
static void expect_transcript(const char *page) {
    size_t commands = 0;
    for (char *at = TEXT("%s", contents(TEXT(ROOT "/%s", page))), *end;
         (at = strstr(at, "\n```")) && (end = strstr(at + 4, "\n```")); at = end + 4) {
        const char *kind = at + 4, *body = TEXT("%.*s\n", (int)(end - strchr(kind, '\n') - 1),
                                                strchr(kind, '\n') + 1);
        if ((!strncmp(kind, "des", 3) || !strncmp(kind, "csv", 3)) && !strncmp(body, "# ", 2))
            test_file(TEXT("%.*s", (int)strcspn(body + 2, ":\n"), body + 2), body);
        while (!strncmp(kind, "console", 7) && *body) {
            const char *output = strchr(body, '\n') + 1, *next = strstr(output - 1, "\n$ ");
            const char *timeless = "| sed 's/ in [0-9.]* s$//'",
                       *command = TEXT("%.*s", (int)(output - body - 3), body + 2);
            body = next ? next + 1 : output + strlen(output);
            test_file("expected", TEXT("%.*s", (int)(body - output), output));
            cr_expect_str_eq(
                shell(TEXT("ln -sfn $MODELS models; { %s; } 2>&1 %s", command, timeless)).out,
                shell(TEXT("cat expected %s", timeless)).out, "%s: %s", page, command);
            commands++;
        }
    }
    cr_expect_gt(commands, 0);
}

Test(surface, the_tutorial_and_the_readme_show_what_is_printed, .disabled = SANITIZED) {
    expect_transcript("docs/tutorial.md");
    expect_transcript("README.md");
}

/* Runs the models that a page has saved, briefly. So short a run may earn warnings, but
 * the text of the model must earn none. */
static void expect_models_run(const char *page, int least) {
    Outcome outcome =
        shell(TEXT("[ $(ls *.des | wc -l) -ge %d ] || echo 'models are missing'\n"
                   "for model in *.des; do\n"
                   "stdclock check $model 2>&1 >/dev/null\n"
                   "grep -q ^horizon $model && length='--reps 2' || length='--time 500'\n"
                   "stdclock run $model $length --backend reference >said 2>&1 || cat said\n"
                   "grep -H --label=$model undefined <said; done",
                   least));
    cr_expect_str_empty(outcome.out, "%s: %s", page, outcome.out);
}

Test(surface, every_recipe_runs, .disabled = SANITIZED) {
    expect_transcript("docs/recipes.md");
    expect_models_run("docs/recipes.md", 9);
}

Test(surface, the_page_on_jobs_shows_what_is_printed, .disabled = SANITIZED) {
    expect_transcript("docs/jobs.md");
}

Test(surface, the_page_on_logs_shows_what_is_printed, .disabled = SANITIZED) {
    expect_transcript("docs/logs.md");
}

Test(surface, examples_lists_the_models_and_prints_one) {
    expect_says(shell("stdclock examples").out, "erlang_b          How few trunks");
    cr_expect_eq(shell("stdclock examples testbed | cmp - $MODELS/testbed.des").status, 0);
    cr_expect_eq(shell("stdclock examples nothing").status, 2);
}
