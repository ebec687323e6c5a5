/* Lists of designs, and models, as people save them. */
#include "support/support.h"

#include <unistd.h>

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
                          "capacity,rho\n\uff13,\uff10\uff0e\uff15\n1000,0.75\n",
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

static bool is_x(const void *data, const char *name) {
    (void)data;
    return same_column_name(name, "x");
}

static const Sheet *table(const char *text) {
    return sheet_read(test_arena(), test_file("t.csv", text), NULL, is_x, NULL, "x");
}

typedef struct {
    const char *text, *cells; /* of column x, each before a space */
    size_t skipped;
    const char *warning;
} Shape;

static void expect_shapes(const Shape *shapes, size_t count) {
    for (const Shape *shape = shapes; shape < shapes + count; shape++) {
        const Sheet *sheet = table(shape->text);
        Text cells = text_new(test_arena());
        for (size_t row = 0; row < sheet->rows; row++)
            text_print(&cells, "%s ", sheet_cell(sheet, row, sheet_column(sheet, "x")));
        cr_expect_str_eq(cells.at, shape->cells, "%s gives %s", shape->text, cells.at);
        cr_expect_eq(sheet->skipped, shape->skipped, "%s", shape->text);
        cr_assert_eq(sheet->warnings.count, shape->warning != NULL, "%s", shape->text);
        if (shape->warning) expect_says(sheet->warnings.at[0], shape->warning);
    }
}

Test(tables, rows_that_begin_with_a_hash_are_told_from_comments) {
    const Shape shapes[] = {
        {"ticket,x,remark\n#1001,1,vip\n#1002,2,\n#1003,3\n", "1 2 3 "},
        {"ticket,x,remark\n# 1001,1,vip\n# after lunch\n# 1002,2,\n", "1 2 ", 1},
        {"ticket,x\n#1001,1\n# #1002,2\n", "1 ", 1, "row 3 begins with '#' and is left out"},
        {"x,y\n1,2\n# 3,4\n# 5,6\n", "1 ", 2, "row 3 (like 1 more) begins with '#' and is left"},
        {"x,y\n10,1\n#11,2\n", "10 ", 1, "row 3 begins with '#' and is left out"},
        {"name,x\na,1\n#2,2\n", "1 2 ", 0, "row 3 begins with '#' and is read as data"},
        {"name,x\na,1\n\"# 2\",2\n", "1 2 "},
        {"x,y\n1,2\n# slow, then fast\n#note\n# 2026\n3,4\n", "1 3 ", 3},
        {"x,y\n1,2\n# she said, \"wait\n3,4\n", "1 3 ", 1},
        {"y,x,z\n#N/A,1,\n2,2,\n", "1 2 "},
        {"x\n1\n#note\n# another\n#N/A\n", "1 #N/A ", 2},
        {"x\n1\n# 2\n", "1 ", 1, "row 3 begins with '#' and is left out"},
        {"x\n# 1001\n#1002\n", "# 1001 #1002 "},
        {"# x y\n1 2\n# a remark\n3 4\n", "1 3 ", 1}};
    expect_shapes(shapes, LENGTH(shapes));
}

Test(tables, columns_may_have_no_name) {
    const Shape shapes[] = {
        {"call,x,,\n1,2,,\n2,4,3,\n", "2 4 "},
        {",x\n0,5\n1,6\n", "5 6 "},
        {"\"\",\"x\"\n\"1\",5\n\"2\",6\n", "5 6 "},
        {"\"x\" \"y\"\n\"1\" 5 7\n\"3\" 6 8\n", "5 6 "},
        {"\"x\",\"y\"\n\"1\",5,\n\"2\",6,8\n", "5 6 "},
        {"\"x\"\n\"1\" 250\n\"2\" 300\n", "250 300 "},
        {"x\ty\nann\t5\t7\nbob\t6\t8\n", "5 6 ", 0, "so 'x' is '5' and not 'ann'"},
        {"x,y\n1,2,\n3,4,\n", "1 3 "}};
    expect_shapes(shapes, LENGTH(shapes));
    const char *decimal_commas[] = {"capacity,rho\n3,0,5\n4,0,7\n", "capacity,rho,\n3,0,5,\n"};
    for (size_t i = 0; i < LENGTH(decimal_commas); i++)
        expect_says(
            run_error("models/mm1k.des", TEXT("--designs %s", test_file("d", decimal_commas[i]))),
            "row 2: there are 3 cells, but the header has 2");
}

Test(tables, rows_that_are_left_out_are_counted) {
    const Shape shapes[] = {
        {"n,x\n---,---\na,1\n\nn,x\nb,2\n", "1 2 "},
        {"n,x\na,1\nb,2\nTotal,3\n", "1 2 ", 1, "row 4 is left out as the total"},
        {"n,x\na,0:01\nb,0:02\nTotal,0:03\n", "0:01 0:02 ", 1, "row 4 is left out as the total"},
        {"n,x\nmin,1\nmax,3\nSum,4\nAverage,2\n", "1 3 ", 2, "row 4 (like 1 more) is left out"},
        {"n,x\nlow,1\nhigh,3\naverage,2\n", "1 3 2 ", 0, "row 4 is read as data, but"},
        {"n,x\na,1\nb,2\nc,4\n,7\n", "1 2 4 7 ", 0, "row 5 is read as data, but"},
        {"n,x\na,1\nb,2\nc,4\n,8\n", "1 2 4 8 "},
        {"x,y\n1,2\n\nSource: the desk\nRevised\n", "1 ", 2,
         "row 4 (like 1 more) is left out as a"},
        {"x,note\n1,\"\n2,\"\n3,ok\n", "1 3 ", 0, "row 2 has a quoted cell that takes in"},
        {"x,note\n1,\"late,\nand wet\"\n3,ok\n", "1 3 "},
        {"n,x\na,4\nb,5\nMon Total,9\nc,2\nTue Total,2\nAll total,11\n", "4 5 2 ", 3,
         "row 4 (like 2 more)"},
        {"n,x,y\nhip,1,60\nhip,2,30\ntotal knee,3,80\n", "1 2 3 "},
        {"n,x\na,9.4\nb,9.5\nTotal,19\n", "9.4 9.5 ", 1, "row 4 is left out as the total"},
        {"n,x\na,1\nb,2\nTotal,25\n", "1 2 25 ", 0, "row 4 is read as data, but"},
        {"n,x\n1,4\n2,5\nAll,9\n", "4 5 9 ", 0, "row 4 is read as data, but"},
        {"x\n4\n5\n\n9\n", "4 5 9 ", 0, "row 5 is read as data, but"},
        {"x,y,z\n1,5,8:00\n2,5,8:00\n3,7,\n", "1 2 3 "},
        {"x\n1\n2\n3\n", "1 2 3 "},
        {"n,x\n8:00,5\n8:01,5\n8:02,4\nAverage,4.67\n", "5 5 4 ", 1, "row 5 is left out"},
        {"n,x,y\na,1,2\n\nSource: finance, 2025\n", "1 ", 1, "row 4 is left out as a footnote"},
        {"n,x\na,1\n* from the budget\n", "1 ", 1, "row 3 is left out as a footnote"},
        {"7,8\nn,x\na,1\n", "1 ", 0, "row 1 is left out, since it is above the header in row 2"}};
    expect_shapes(shapes, LENGTH(shapes));
}

static const char *warnings_for(const char *list) {
    return warnings(
        run("models/mm1k.des", TEXT("%s --designs %s", OPTIONS, test_file("d.csv", list))));
}

Test(tables, a_label_that_nearly_names_a_constant_is_warned_of) {
    expect_says(warnings_for("capacity,roh\n3,0.5\n"), "did you mean 'rho'?");
    expect_says(warnings_for("capacity,rho (load)\n3,0.5\n"), "did you mean 'rho'?");
    cr_expect(!strstr(warnings_for("capacity,who\n3,Ann\n"), "did you mean"));
    cr_expect(!strstr(warnings_for("capacity,rho,rho2\n3,0.5,1\n"), "did you mean"));
    expect_says(warnings_for("capacity\n3\n# 4\n"), "d.csv: row 3 begins with '#'");
    expect_says(
        run_error("models/stock.des", TEXT("--designs %s", test_file("d.csv", "s,S max\n3,9\n"))),
        "there is no column 'S'; rename 'S max'");
}

Test(tables, a_file_past_the_limit_is_refused_unread) {
    const char *path = test_file("d.csv", "capacity\n3\n");
    cr_assert(!truncate(path, (1 << 30) + 1));
    Text bytes = text_new(test_arena());
    cr_expect(!read_file(path, 1 << 30, &bytes) && !bytes.length);
    expect_says(run_error("models/mm1k.des", TEXT("--designs %s", path)),
                "over the limit of 1024 MB");
}
