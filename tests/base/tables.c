/* Lists of designs, and models, as people save them. */
#include "support/support.h"

static const char OPTIONS[] = "--time 500 --warmup 10 --method sc";

static const char *csv_for(const char *path) {
    return written(run("models/mm1k.des", TEXT("%s --designs %s", OPTIONS, path)), "csv");
}

static const char *utf16(const char *name, const char *ascii, bool big) {
    size_t length = strlen(ascii);
    char *bytes = NEW(test_arena(), char, 2 * length + 2);
    bytes[big] = (char)0xff, bytes[!big] = (char)0xfe;
    for (size_t i = 0; i < length; i++) bytes[2 + 2 * i + big] = ascii[i];
    return test_bytes(name, bytes, 2 * length + 2);
}

Test(designs, a_list_gives_the_same_answer_however_it_was_saved) {
    const char *plain = "capacity,rho\n3,0.5\n1000,0.75\n",
               *expected = csv_for(test_file("d.csv", plain));
    const char *ways[] = {"\ufeffcapacity,rho\r\n3,0.5\r\n1000,0.75",
                          "capacity,rho\r3,0.5\r1000,0.75\r",
                          "capacity;rho\n3;0,5\n1000;0,75\n",
                          "```csv\ncapacity,rho\n3,0.5\n1000,0.75\n```\n",
                          "capacity,rho\n3,0.5\n1000,0.75\nTotal,1.25\n",
                          "capacity\trho\n3\t0.5\n1000\t0.75\n",
                          "\"capacity\",\"rho\"\n\"3\",\"0.5\"\n\"1,000\",\"0.75\"\n",
                          " Capacity , RHO \n3.0, 0.5\n\n,\n1e3,75%\n",
                          "Caf\xe9 plan, 2026\n\nrho,capacity\n0.5,3\n0.75,1000\n"};
    cr_expect(!strncmp(expected, "rho,capacity,loss", 17));
    for (size_t i = 0; i < LENGTH(ways); i++)
        cr_expect_str_eq(csv_for(test_file("d.csv", ways[i])), expected, "%s", ways[i]);
    for (int big = 0; big < 2; big++)
        cr_expect_str_eq(csv_for(utf16("d.csv", plain, big)), expected);
}

Test(designs, results_can_be_fed_back_and_labels_stay_text) {
    const char *first =
        csv_for(test_file("d.csv", "name,capacity\n=1+1,3\n\"a, \"\"b\"\"\",2\n@x,2\n"));
    expect_says(first, ",\"'=1+1\"\n");
    expect_says(first, ",\"a, \"\"b\"\"\"\n");
    cr_expect_str_eq(csv_for(test_file("again.csv", first)), first);
    expect_says(
        written(run("models/mm1k.des", TEXT("%s --designs %s/d.csv", OPTIONS, test_folder())),
                "json"),
        "\"labels\": {\"name\": \"=1+1\"}");
}

Test(designs, labels_keep_their_accents_in_a_file_of_mixed_encodings) {
    const char *csv =
        csv_for(test_file("d.csv", "name,capacity\nM\u00fcller,3\nCaf\xe9,2\nTotal,4\n"));
    expect_says(csv, ",M\u00fcller\n");
    expect_says(csv, ",Caf\u00e9\n");
    expect_says(csv, ",Total\n"); /* it is no sum, so it is a design */
}

Test(designs, each_row_is_run_with_each_value_that_set_sweeps) {
    stdclock_results *results =
        run("models/mm1k.des", TEXT("%s --set rho=0.1,0.2,0.3 --designs %s", OPTIONS,
                                    test_file("d.csv", "capacity\n4\n2\n")));
    cr_assert_eq(stdclock_results_rows(results), 6);
    cr_expect(value(results, 4, "capacity") == 2 && value(results, 4, "rho") == 0.2);
}

Test(designs, a_bad_row_is_named) {
    const char *cases[][3] = {
        {"mm1k", "capacity\n1\n\n0\n", "row 4: 0 is not among the values of 'capacity'"},
        {"mm1k", "capacity\nmany\n", "row 2: 'many' in column 'capacity' is not a number"},
        {"mm1k", "capacity;x\n1,234;a\n", "could be 1234 or 1.234"},
        {"mm1k", "size\n3\n", "no header has a design variable"},
        {"callcenter", "agents\n30\n", "there is no column 'lines'"},
        {"stock", "s,S\n3,9\n9,8\n", "row 3: the design s=9, S=8 breaks a 'require'"}};
    for (size_t i = 0; i < LENGTH(cases); i++)
        expect_says(run_error(TEXT("models/%s.des", cases[i][0]),
                              TEXT("--designs %s", test_file("d.csv", cases[i][1]))),
                    cases[i][2]);
}

Test(designs, a_date_that_could_be_either_says_how_to_settle_it) {
    const char *model =
        TEXT("event a after timestamps(file = \"%s\", column = \"at\", unit = \"days\"%%s) { "
             "}\nhorizon 5\nmeasure m = count(a)",
             test_file("log.csv", "at\n01/02/2026\n02/02/2026\n"));
    expect_says(run_error(TEXT(model, ""), ""), "day-first");
    cr_expect_eq(value(run(TEXT(model, ", dates = \"day-first\""), ""), 0, "m"), 2);
    cr_expect_eq(value(run(TEXT(model, ", dates = \"month-first\""), ""), 0, "m"), 1);
}

Test(designs, a_model_may_be_in_utf16_or_have_accents_and_crlf) {
    const char *expected = written(run("event a rate 2 { }\nmeasure m = count(a)", OPTIONS), "csv");
    cr_expect_str_eq(
        written(run(utf16("m.des", "event a rate 2 { }\r\nmeasure m = count(a)", false), OPTIONS),
                "csv"),
        expected);
    cr_expect_str_eq(
        written(run(test_file("m.des", "# d\xe9"
                                       "bit\r\nevent a rate 2 { }\r\nmeasure m = count(a)"),
                    OPTIONS),
                "csv"),
        expected);
}
