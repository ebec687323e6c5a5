/* A wrong model gets its place and its cause. */
#include "support/support.h"

Test(errors, a_misspelt_name_has_a_place_a_caret_and_a_suggestion) {
    cr_expect_str_eq(run_error("state jobs in 0..3\nevent serve rate 1 when job > 0 { }", ""),
                     "m.des:2:25: 'job' is not declared; did you mean 'jobs'?\n"
                     "  event serve rate 1 when job > 0 { }\n"
                     "                          ^");
}

Test(errors, each_mistake_is_named) {
    static const char *const cases[][2] = {
        {"evnt e rate 1 { }", "did you mean 'event'?"},
        {"event e rate 1 { q += 1", "'{' is never closed"},
        {"event e rate 1 when q = 1 { }", "write '=='"},
        {"event e rate 1 when q > 0 && q < 2 { }", "write 'and'"},
        {"event e rate 1 { q = q / 2 }", "use div() or floor()"},
        {"event e rate 1 { c = 0 }", "only add to"},
        {"event e rate c { }", "'c' is a counter"},
        {"event e rate -1 { }", "not negative"},
        {"event e rate now { }", "only the body of an event"},
        {"event e after exponential(2) { }", "names its arguments"},
        {"event e after uniform(min = 2, max = 1) { }", "at least 'min'"},
        {"event e after expnential(mean = 2) { }", "did you mean 'exponential'?"},
        {"event e after trace(file = \"none.csv\", column = \"t\") { }", "none.csv: cannot read"},
        {"event e rate 1 when chance(0.5) { }", "only the body of an event"},
        {"event e rate 1 { c += chance(1.5) }",
         "4:30: in event 'e', the probability in chance() is 1.5, outside 0..1"},
        {"event e rate 1 { q += 1; c += chance(q) }", "chance() is 2, outside 0..1"},
        {"const r = round(inf)", "round() is given a value that is"},
        {"const r = argmin(i in 1..0: i)", "argmin() has no values"},
        {"const r = argmax([1, 0 / 0])", "argmax() is given a value that is undefined"},
        {"const r = argmin([[1], [2]])", "give it a row"},
        {"const r = round(i in 1..2: i)", "argmax, any and all take a range"},
        {"const r = column(file = \"none.csv\", column = \"t\")", "none.csv: cannot read"},
        {"const r = column(file = \"none.csv\")", "needs 'column = '"},
        {"const r = 1 + column(file = \"none.csv\", column = \"t\")", "column() gives an array"},
        {"counter a, a", "already declared"},
        {"event e after normal(mean = inf, sd = 1) { }", "'mean' of normal() must be finite"},
        {"event e after normal(mean = 1, sd = -1) { }",
         "'sd' of normal() must be finite and at least 0"},
        {"event e after normal(mean = 1, sd = 1, min = -1) { }",
         "'min' of normal() must be finite and at least 0"},
        {"event e after normal(mean = 1, sd = 1, min = 2, max = 1) { }", "at least 'min'"},
        {"event e after normal(mean = q, sd = 1, max = 1) { }", "needs 'min = 0'"},
        {"event e rate 1 { c += draw(normal(mean = 1, sd = 1, min = inf)) }", "below inf"},
        {"event e rate 1 { c += draw(normal(mean = 1, sd = 1, max = -inf)) }", "above -inf"},
        {"event e after poisson(mean = 2e9) { }", "must be from 0 to 1e9"},
        {"event e rate 1 { c += draw(poisson(mean = q - 1)) }", "from 0 to 1e9, but is -1"},
        {"event e after beta(a = 1, b = 0) { }", "'b' of beta() must be finite and above 0"},
        {"measure n = q", "inside average() or final()"},
        {"measure n = count(q)", "is not an event"},
        {"state q in 0..1", "already declared"},
        {"state r in 0..3 = 4", "starts at 4, outside 0..3"},
        {"const w = [1, 2]\nconst v = w[3]", "outside 1..2"},
        {"design k in 5..1", "the range is empty"},
        {"design k in 1..3\nrequire k > 3", "no designs are left"},
        {"const big = 1e999", "too large"},
        {"state a[1000000000] in 0..1", "over the limit"},
        {"design k[12] in 0..99", "--sample"},
        {"horizon 0", "above 0"},
        {"minimize q", "not a measure"},
    };
    for (size_t i = 0; i < LENGTH(cases); i++) {
        const char *message =
            run_error(TEXT("state q in 0..3\ncounter c\nmeasure m = c\n%s", cases[i][0]), "");
        expect_says(message, cases[i][1]);
        cr_expect(!strncmp(message, "m.des:", 6), "%s", message);
    }
    expect_says(run_error("", ""), "no 'measure'");
}

static const char *repeated(const char *piece, int count) {
    Text text = text_new(test_arena());
    while (count--) text_print(&text, "%s", piece);
    return text.at;
}

Test(errors, size_and_depth_are_refused_and_do_not_crash) {
    expect_says(
        run_error(TEXT("const x = %s1%s", repeated("(", 100000), repeated(")", 100000)), ""),
        "limit");
    expect_says(run_error(TEXT("const x = %s1", repeated("- ", 100000)), ""), "limit");
    expect_says(run_error(TEXT("state q in 0..1\nformula x = q%s", repeated(" + q", 100000)), ""),
                "limit");
    expect_says(run_error("const x = sum(i in 1..99999: sum(j in 1..99999: 1))", ""), "limit");
    expect_says(run_error("/dev/zero", ""), "over the limit of 16 MB");
}

Test(errors, a_bad_setting_is_named) {
    expect_says(run_error("models/mm1k.des", "--set roh=1"), "did you mean 'rho'?");
    expect_says(run_error("models/mm1k.des", "--set capacity=0"), "not among the values");
    expect_says(run_error("models/mm1k.des", "--set rho=fast"), "not a number");
    expect_says(run_error("models/testbed.des", "--set mu=3"), "is an array");
}
