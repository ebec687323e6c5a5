/* Writing workbooks. */
#include "support/support.h"

#define EXACT "stdclock exact $MODELS/mm1k.des "

Test(workbook_output, it_holds_what_the_csv_does_and_reads_back) {
    test_file("d.csv", "name,capacity\n=1+1,3\n007,2\n\"<r>&a</r>\",4\n_x0041_\1,5\n,6\n");
    Outcome outcome = shell(EXACT "--designs d.csv --output o.xlsx &&\n"              //
                            EXACT "--designs d.csv --format xlsx | cmp - o.xlsx &&\n" //
                            EXACT "--designs d.csv --output o.csv &&\n"               //
                            EXACT "--designs o.xlsx --format csv | cmp - o.csv");
    cr_assert_eq(outcome.status, 0, "%s%s", outcome.out, outcome.err);
    cr_expect_str_eq(outcome.err, "");
    const Sheet *book = sheet_at(TEXT("%s/o.xlsx", test_folder()));
    const Sheet *csv = sheet_at(TEXT("%s/o.csv", test_folder()));
    cr_assert(book->rows == 5 && book->columns == csv->columns);
    size_t name = sheet_column(book, "name");
    for (size_t c = 0; c < book->columns; c++) {
        cr_expect_str_eq(book->header[c], csv->header[c]);
        for (size_t row = 0; row < book->rows; row++) {
            cr_expect_eq(sheet_stores_number(book, row, c), c != name);
            if (c != name) cr_expect_eq(sheet_number(book, row, c), sheet_number(csv, row, c));
        }
    }
    cr_expect_str_eq(sheet_cell(book, 0, name), "=1+1");
}

Test(workbook_output, no_text_is_written_under_its_name_unasked) {
    const char *cases[][2] = {
        {EXACT "--output o.xls", "the one kind of workbook is .xlsx"},
        {EXACT "--report o.xlsx", "--report writes HTML"},
        {"stdclock fit r.csv --save o.xlsx", "--save writes JSON"},
        {"stdclock run $MODELS/mm1k.des --trace o.xlsx", "a trace is CSV"},
        {"stdclock check $MODELS/mm1k.des --output o.xlsx", "'check' writes only text"}};
    for (size_t i = 0; i < LENGTH(cases); i++) {
        Outcome outcome = shell(cases[i][0]);
        cr_expect_eq(outcome.status, 2);
        expect_says(outcome.err, cases[i][1]);
    }
    cr_expect_neq(shell("ls o.xls*").status, 0);
    Outcome asked =
        shell(EXACT "--set capacity=2,3 --output o.xlsx --format csv && head -c 8 o.xlsx");
    cr_expect_str_eq(asked.out, "capacity");
    expect_says(asked.err, "o.xlsx will be no workbook");
}

Test(workbook_output, what_cannot_be_written_is_refused_before_the_run) {
    test_file("m.des", "design a in 1..1024\ndesign b in 1..1024\n"
                       "event e rate a + b { }\nmeasure m = count(e)");
    expect_says(shell("stdclock run m.des --output o.xlsx").err,
                "1,048,576 rows are more than the 1,048,575 that a sheet holds");
    expect_says(shell("TMPDIR=missing " EXACT "--output o.xlsx").err, "temporary files in missing");
    cr_expect_neq(shell("ls o.xlsx").status, 0);
}

Test(workbook_output, results_that_turn_out_not_to_fit_are_kept_as_csv) {
    test_file("d.csv", TEXT("capacity,name\n3,%040000d\n", 0));
    Outcome outcome = shell(EXACT "--designs d.csv --output o.xlsx");
    cr_expect_eq(outcome.status, 1);
    cr_expect_str_eq(outcome.err,
                     "stdclock: cannot write o.xlsx: the results are more than a sheet "
                     "holds\nThe results are in o.xlsx.csv instead.\n");
    cr_expect_str_eq(shell("ls o.*").out, "o.xlsx.csv\n");
}
