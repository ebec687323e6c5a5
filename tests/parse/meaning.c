/* What expressions, statements and declarations mean. */
#include "support/support.h"

Test(meaning, expressions_as_constants_and_in_lanes) {
    static const ExpressionCase cases[] = {
        {"1 + 2 * x", 15},
        {"-x - -2", -5},
        {"x / 2", 3.5},
        {"div(-x, 2)", -4},
        {"mod(-x, 3)", 2},
        {"mod(x, -3)", -2},
        {"not x == 3 and true", 1},
        {"false or x > 9 ? 1 : x < 9 ? 2 : 3", 2},
        {"floor(-x / 2)", -4},
        {"ceil(x / 2)", 4},
        {"round(x / 2)", 4},
        {"round(x / -2)", -3},
        {"round(x / 3)", 2},
        {"round(x * -0.5)", -3},
        {"round(x * 0.8)", 6},
        {"round((x - 6) * 0.49999999999999994)", 0},
        {"round((6 - x) * 0.5000000000000001)", -1},
        {"argmin(i in 1..3: abs(w[i] - 3 * x))", 2},
        {"argmin(i in -2..9: abs(i - x / 2))", 3},
        {"argmax(i in 1..9: min(i, x))", 7},
        {"argmin(i in x - 2..x + 1: inf)", 5},
        {"argmax(i in x - 2..x + 1: i)", 8},
        {"argmax(w)", 3},
        {"argmin([9, x, 7])", 2},
        {"pow(2, x)", 128},
        {"abs(3 - x)", 4},
        {"sqrt(x + 2)", 3},
        {"log(exp(x))", 7},
        {"len(w)", 3},
        {"sum(w)", 60},
        {"min(w)", 10},
        {"max(x, 9)", 9},
        {"sum(i in 1..3: w[i] * x)", 420},
        {"any(i in 1..3: w[i] < x)", 0},
        {"all(i in 1..3: w[i] > x)", 1},
        {"w[x - 5]", 20},
        {"x > 3 or w[x] > 0", 1},
        {"x < 3 ? w[x] : 5", 5},
        {"sum(i in 1..0: x)", 0},
        {"1 +\n2", 3},
        {"(1\n+ 2)", 3},
    };
    expect_values("const w = [10, 20, 30]", 7, cases, LENGTH(cases));
}

Test(meaning, each_statement_sees_the_one_before) {
    const char *model =
        "state done in 0..1\nstate a[20] in 0..99\nstate n in 0..99 = 3\nformula twice = 2 * n\n"
        "event e rate 1 { let old = twice; n += 1; a[n] = twice; a[n + 1] = a[4] + old\n"
        "for i in 1..3 { if i == 1 { n += 10 } else if i == 2 { n += 20 } else { n -= 1 } }; done "
        "= 1 }\n"
        "stop when done\nmeasure fifth = final(a[5])\nmeasure last = final(n)";
    stdclock_results *results = run(model, "--reps 2");
    cr_expect_eq(value(results, 0, "fifth"), 14);
    cr_expect_eq(value(results, 0, "last"), 33);
}

Test(meaning, few_words_are_reserved) {
    const char *model =
        "const step = 2; const rate = 3\ndesign first in 1..3 step step\nstate count in "
        "0..1\ncounter state\n"
        "event event rate rate { count = 1; state += first }\nmeasure max = state / count(event)";
    cr_expect_float_eq(value(run(model, "--time 100"), 1, "max"), 3, 1e-12);
}

Test(meaning, weights_warn_only_if_they_look_like_wrong_probabilities) {
    Text ten = text_new(test_arena());
    for (int i = 0; i < 10; i++) text_print(&ten, "0.1: { c += %d };", i);
    const char *const frame =
        "counter c\nevent e rate 1 { choose { %s } }\nmeasure m = c / count(e)";
    stdclock_results *results = run(TEXT(frame, ten.at), "--time 1e5" SURE);
    expect_covers(results, 0, "m", 4.5);
    cr_expect_str_empty(warnings(results));
    cr_expect_str_empty(warnings(run(TEXT(frame, "3: { c += 1 }; 1: { }"), "--time 1e5")));
    expect_says(warnings(run(TEXT(frame, "0.5: { c += 1 }; 0.4: { }"), "--time 1e5")),
                "sum to 0.9");
}

static const char *with_shifts(const char *event) {
    return TEXT(
        "const gap = [120, 2]\nperiod shift in 1..2 every 60\nformula pace = 1 / gap[shift]\n"
        "counter c\n%s\nmeasure m = 120 * c / elapsed",
        event);
}

Test(meaning, an_exponential_lifetime_that_reads_a_period_warns_once) {
    const char *const events[] = {
        "event come after exponential(mean = gap[shift]) { c += 1 }",
        "event come after exponential(rate = pace) { c += 1 }",
        "event come[i in 1..3] after exponential(rate = i > 1 ? i * pace : 1) { c += 1 }"};
    for (size_t i = 0; i < LENGTH(events); i++) {
        const char *warned =
            warnings(run(with_shifts(events[i]), "--time 1e5 --backend reference"));
        const char *first = strstr(warned, "'come' keeps the lifetime");
        cr_assert(first, "%s", events[i]);
        cr_expect_null(strstr(first + strlen("'come' keeps"), "keeps the lifetime"));
        expect_says(warned, "write 'rate R'");
    }
}

Test(meaning, other_uses_of_a_period_do_not_warn) {
    const char *const events[] = {
        "event come rate pace { c += 1 }",
        "event come after exponential(mean = 2) when shift == 2 { c += 1 }",
        "event come after exponential(mean = 2) { c += draw(exponential(mean = gap[shift])) }",
        "event come after uniform(min = 0, max = gap[shift]) { c += 1 }",
        "event come after exponential(rate = pace) when 1 > 2 { c += 1 }"};
    for (size_t i = 0; i < LENGTH(events); i++) {
        const char *warned =
            warnings(run(with_shifts(events[i]), "--time 1e5 --backend reference"));
        cr_expect_null(strstr(warned, "keeps the lifetime"), "%s", events[i]);
    }
}

Test(meaning, limits_come_before_the_objective_and_ties_keep_their_order) {
    const char *model = "design k in [4, 1, 3, 2, 5]\nevent e rate 1 { }\nmeasure size = "
                        "k\nmeasure half = div(k, 2)\n"
                        "minimize half subject to size >= 2, size <= 4";
    stdclock_results *results = run(model, "--time 10");
    const double order[] = {3, 2, 4, 1, 5};
    for (size_t row = 0; row < 5; row++) cr_expect_eq(value(results, row, "k"), order[row]);
}

Test(meaning, a_model_may_have_a_byte_order_mark_crlf_or_utf16) {
    const char *plain = "# caf\u00e9\nevent e rate 2 { }\nmeasure m = count(e)\n";
    const char *expected = written(run(plain, "--time 99"), "csv");
    test_file("plain.des", plain);
    cr_assert_eq(
        shell(
            "iconv -f UTF-8 -t UTF-16 plain.des >0.des; iconv -f UTF-8 -t CP1252 plain.des >1.des\n"
            "(printf '\\357\\273\\277'; sed 's/$/\\r/' plain.des) >2.des")
            .status,
        0);
    for (int i = 0; i < 3; i++)
        cr_expect_str_eq(written(run(TEXT("%s/%d.des", test_folder(), i), "--time 99"), "csv"),
                         expected);
}

Test(meaning, argmin_gives_an_index_of_its_array_and_nothing_wider) {
    const char *model =
        "design k in 1..3\nconst w[i in 0..2] = abs(i - k)\nconst v[1, j in 4..6] = j * k\n"
        "state s in 0..argmin(w)\nevent e rate 1 { }\nhorizon 1\n"
        "measure low = argmin(w)\nmeasure high = argmax(v[1])";
    stdclock_results *results = run(model, "--reps 2");
    cr_expect(value(results, 0, "low") == 1 && value(results, 0, "high") == 6);
    expect_says(checked(model, ""), "s within 0..2");
}

Test(meaning, the_names_of_functions_are_free_to_use) {
    const char *model =
        "const round = 2.5\nconst column = [1, 2]\nconst argmin = 1\ncounter chance, b[2],\nc\n"
        "event e after deterministic(value = 1) { chance += chance(1); b[2] += round(round) }\n"
        "horizon 1\nmeasure m = chance + 10 * b[column[2]] + 100 * argmin + c";
    cr_expect_eq(value(run(model, "--reps 2"), 0, "m"), 131);
}

Test(meaning, chance_is_a_choice_to_every_method) {
    const char *model =
        "design p in [0.25]\nstate q in 0..1\ncounter both\n"
        "event e rate 1 { q = chance(q ? 0.5 : p); both += chance(p) and chance(p) }\n"
        "measure on = average(q)\nmeasure share = both / count(e)";
    stdclock_results *exact = results_of(stdclock_exact, model, "");
    cr_expect_float_eq(value(exact, 0, "on"), 1.0 / 3, 1e-9);
    cr_expect_float_eq(value(exact, 0, "share"), 1.0 / 16, 1e-9);
    for (int i = 0; i < 2; i++) {
        stdclock_results *results =
            run(model, TEXT("--time 1e5 --warmup 9 --method %s" SURE, i ? "sc" : "bf"));
        expect_covers(results, 0, "on", 1.0 / 3);
        expect_covers(results, 0, "share", 1.0 / 16);
    }
}

Test(meaning, a_column_is_an_array_and_part_of_a_checkpoints_identity) {
    test_file("rates.csv", "hour,calls\n1,5\n2,7.5\n");
    const char *model =
        test_file("m.des", "const demand = column(file = \"rates.csv\", column = \"calls\")\n"
                           "event e rate 1 { }\nhorizon 1\nmeasure m = len(demand) * demand[2]");
    const char *options = TEXT("--reps 2 --checkpoint %s/c", test_folder());
    cr_expect_eq(value(run(model, options), 0, "m"), 15);
    test_file("rates.csv", "hour,calls\n1,5\n2,8\n");
    expect_says(run_error(model, options), "checkpoint");
}
