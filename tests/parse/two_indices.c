/* Arrays with two indices, and their rows. */
#include "support/support.h"

Test(two_indices, elements_and_rows_as_constants_and_in_lanes) {
    static const ExpressionCase cases[] = {
        {"go[x, 3]", 6},
        {"go[1, x]", 2},
        {"sum(go[x])", 15},
        {"sum(go)", 21},
        {"len(go)", 2},
        {"len(go[x])", 3},
        {"r[x]", 5},
        {"w[x, x - 3]", 19},
        {"max(w[x])", 22},
        {"q[x, x + 1]", 6},
        {"sum(q[x - 1])", 6},
        {"big[x, x + 3]", 25},
        {"sum(big[x])", 115},
        {"f[x, x]", 10},
        {"min(f[x])", 8},
        {"[[1, 2], [3, 4]][x, 1]", 3},
        {"[r, go[1]][x, x]", 2},
        {"x > 2 ? go[x + 1, 1] : 7", 7},
    };
    expect_values("const go = [[1, 2, 3], [4, 5, 6]]\nconst r = go[2]\n"
                  "const w[i in 0..2, j in -1..2] = 10 * i + j\nstate q[2, 3] in 0..9 = go\n"
                  "state big[i in 1..4, j in 1..5] in 0..99 = 10 * i + j\n"
                  "formula f[i in 1..2, j in 1..3] = q[i, j] * i",
                  2, cases, LENGTH(cases));
}

/* The chain is in its first place 5/14 of the time. */
Test(two_indices, a_chain_moves_by_the_rows_of_its_matrix) {
    const char *model =
        "const go = [[0.1, 0.9], [0.5, 0.5]]\nstate at in 1..2\nstate seen[2, %d] in 0..1\ncounter "
        "moves[2, 2]\n"
        "event hop rate 1 { let to = draw(discrete(values = [1, 2], weights = go[at]))\n"
        "moves[at, to] += 1; for i in 1..2 { for j in 1..2 { seen[i, j] = 0 } }\nseen[at, to] = 1; "
        "at = to }\n"
        "event e[i in 1..2, j in 1..3] rate i * j { }\n"
        "measure flow[i in 1..2, j in 1..2] = moves[i, j] / elapsed\nmeasure last = "
        "average(seen[1, 2])\n"
        "measure one = count(e[2, 3]) / elapsed\nmeasure row = count(e[2]) / elapsed\n"
        "minimize flow[1, 2] subject to flow[2, 1] <= 1";
    for (int i = 0; i < 3; i++) {
        const char *text = TEXT(model, i == 1 ? 20 : 2);
        stdclock_results *results =
            i == 2 ? results_of(stdclock_exact, text, "")
                   : run(text, TEXT("--time 3e4 --warmup 9 --method %s" SURE, i ? "bf" : "sc"));
        const char *names[] = {"flow[1,2]", "flow[2,2]", "last", "one", "row"};
        const double truths[] = {4.5 / 14, 4.5 / 14, 4.5 / 14, 6, 12};
        for (size_t m = 0; m < LENGTH(names); m++) {
            if (i == 2) cr_expect_float_eq(value(results, 0, names[m]), truths[m], 1e-9);
            else expect_covers(results, 0, names[m], truths[m]);
        }
    }
}

Test(two_indices, each_mistake_is_named) {
    static const char *const cases[][2] = {
        {"const a = [[1, 2], [3]]", "row 1 has 2 and row 2 has 1"},
        {"const a = [[1, 2], 3]", "expected a row here"},
        {"const a = [1, [2, 3]]", "expected a number here"},
        {"const a = [[[1]]]", "one index here, and this has two"},
        {"const a = go[3, 1]", "the first index of 'go' is 3, outside 1..2"},
        {"const a = go[1, 4]", "the second index of 'go' is 4, outside 1..3"},
        {"const a = go[1] + 1", "has two indices; give both, as in go[1,1]"},
        {"const a[i in 1..3] = go[i]", "has two indices"},
        {"state a[i in 1..3] real = go[i]", "has two indices"},
        {"const a = go[1][2]", "a[i, j]"},
        {"const a = go[1, 1, 1]", "at most two indices"},
        {"counter a[1, 1, 1]", "at most two indices"},
        {"const a = [1, 2]\nconst b = a[1, 1]", "has only one index"},
        {"const a[3, 2] = go", "has 3 rows of 2, but 2 rows of 3 are given"},
        {"state a[6] real = go", "has 6 elements, but 2 rows of 3 are given"},
        {"state a[2, 3] real = go[1]", "has 2 rows of 3, but 3 values are given"},
        {"counter a[i in 1..2, j in 1..i]", "cannot depend on 'i'"},
        {"counter a[i in 1..2, i in 1..2]", "both indices are named 'i'"},
        {"counter a[1000, 1000]", "over the limit"},
        {"design a in go", "one index here"},
        {"event e rate 1 { q[1] = 0 }", "has two indices"},
        {"event e rate 1 { x += 1; q[1, x] = 1 }", "the second index of 'q' is 4, outside 1..3"},
        {"event e rate 1 { x += 1; q[1, 1] = min(go[x]) }", "the first index of 'go' is 3"},
        {"event e rate 1 { q[2, 1] += 1 }", "'q[2,1]' becomes 10"},
    };
    for (size_t i = 0; i < LENGTH(cases); i++)
        expect_says(
            run_error(
                TEXT("const go = [[1, 2, 3], [4, 5, 6]]\nstate q[2, 3] in 0..9\nstate x in 0..9\n"
                     "measure m = average(x)\n%s",
                     cases[i][0]),
                "--time 99 --backend reference"),
            cases[i][1]);
}

static const char SETTABLE[] =
    "const go = [[1, 2], [3, 4]]\nconst w[2, 2] = 0\nconst v = [1, 2]\ndesign x[2, 2] in 0..1\n"
    "event e rate 1 { }\nhorizon 1\nmeasure all = sum(go)\nmeasure corner = go[2, 1]\n"
    "measure m[i in 1..2, j in 1..2] = x[i, j] + w[i, j]";

Test(two_indices, set_takes_an_element_a_row_or_all) {
    stdclock_results *results = run(SETTABLE, "--reps 2 --set x=0,go[2,1]=7,w[2]=[5,6],x[2,2]=1");
    cr_expect(value(results, 0, "corner") == 7 && value(results, 0, "m[2,2]") == 7);
    results = run(SETTABLE, "--reps 2 --set go=[[1,2,3],[4..6],[7,8,9]],x=[[0,1],[0,0]]");
    cr_expect(value(results, 0, "all") == 45 && value(results, 0, "corner") == 4);
    cr_expect(value(results, 0, "x[1,2]") == 1 && value(results, 0, "x[2,1]") == 0);
    results = run(SETTABLE, "--reps 2 --set x[1]=0,x[2]=[1,0],go[2,1]=8,9");
    cr_expect(value(results, 1, "go[2,1]") == 9 && value(results, 1, "corner") == 9);
    expect_says(written(results, "json"), "\"x[2]\": [1, 0]");

    static const char *const cases[][2] = {
        {"go=1", "has two indices; set it with"},
        {"go=[1,2,3,4]", "has two indices"},
        {"go[1]=1", "a row with go[1]=[...]"},
        {"x=[0,0,0,0]", "has two indices"},
        {"go[1]=[1,2,3]", "a row of 'go' has 2 elements, not 3"},
        {"w=[[1,2,3,4]]", "has 2 rows of 2, not 1 of 4"},
        {"go=[[1,2],[3]]", "row 2 has 1"},
        {"go=[[1,2],3]", "rows are written"},
        {"go[1,3]=1", "the second index of 'go' runs from 1 to 2"},
        {"go[1,1]=[1]", "one element cannot be an array"},
        {"go[1,1,1]=1", "at most two"},
        {"v[1,1]=1", "has only one index"},
        {"v=[[1],[2]]", "is an array; set it with"},
        {"v[1]=[1,2]", "is an array; set it with"},
    };
    for (size_t i = 0; i < LENGTH(cases); i++)
        expect_says(run_error(SETTABLE, TEXT("--set %s", cases[i][0])), cases[i][1]);
}

Test(two_indices, results_can_be_fed_back_as_designs) {
    const char *csv = written(run(SETTABLE, "--reps 2 --set go[2,1]=8,9"), "csv");
    expect_says(csv, "\"go[2,1]\",\"x[1,1]\",");
    const char *options = TEXT("--reps 2 --designs %s", test_file("d.csv", csv));
    cr_expect_str_eq(written(run(SETTABLE, options), "csv"), csv);
    expect_says(run_error(SETTABLE, TEXT("--designs %s", test_file("e.csv", "x[1,2]\n1\n"))),
                "put quotes around the name \"x[1,2]\"");
}

Test(two_indices, check_lists_them_compactly) {
    const char *text = checked("state q[2, 3] in 0..9\nstate r[i in 1..2, j in 0..1] in 0..i\n"
                               "state s[2, 2] in 0..[[1, 2], [2, 3]]\n"
                               "event e[3, 2] rate 1 { }\nmeasure m = count(e)",
                               "");
    expect_says(text, "q[1..2,1..3] within 0..9, r[1,0..1] within 0..1, r[2,0..1] within 0..2");
    expect_says(text, "s[1,2]..s[2,1] within 0..2");
    expect_says(text, "e[1..3,1..2]\n");
}
