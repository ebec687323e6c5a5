/* Reading workbooks. */
#include "api/study.h"
#include "support/support.h"
#include "support/zipped.h"

#define WORDS(text) "<c t='inlineStr'><is><t>" text "</t></is></c>"
#define NUMBER(text) "<c><v>" text "</v></c>"
#define ROW(cells) "<row>" cells "</row>"
#define SHEET(rows) "<worksheet><sheetData>" rows "</sheetData></worksheet>"
#define X_ABOVE(rows) SHEET(ROW(WORDS("x")) rows)
#define TWO_SHEETS(first)                                                                          \
    "<workbook><sheets><sheet name='A' " first " r:id='r1'/><sheet name='Plan B' r:id='r2'/>"      \
    "</sheets></workbook>"

static const char *book_file(const char *name, BookXml xml) {
    Text bytes = zipped_workbook(test_arena(), xml);
    return test_bytes(name, bytes.at, bytes.length);
}

static bool is_x(const void *data, const char *name) {
    (void)data;
    return same_column_name(name, "x");
}

static const Sheet *read_book(BookXml xml, const char *tab) {
    return sheet_read(test_arena(), book_file("b", xml), tab, is_x, NULL, "x");
}

/* The cells of column x, each before a bar. */
static const char *cells_of(const Sheet *sheet) {
    Text cells = text_new(test_arena());
    for (size_t row = 0; row < sheet->rows; row++)
        text_print(&cells, "%s|", sheet_cell(sheet, row, sheet_column(sheet, "x")));
    return cells.at;
}

static void read_x(void *path) { sheet_read(test_arena(), path, NULL, is_x, NULL, "x"); }

static const char *refusal(const char *path) {
    cr_assert(!attempt(test_arena(), read_x, (void *)path));
    return TEXT("%s", arena_failure(test_arena())->message);
}

Test(workbooks, each_kind_of_cell_gives_its_value) {
    BookXml xml = {
        .strings = "<sst><si><t>x</t></si><si><r><t>ri</t></r><r><rPr/><t>ch</t></r>"
                   "<rPh><t>reading</t></rPh></si></sst>",
        .sheets = {"<m:worksheet xmlns:m='main'><m:sheetData>"
                   "<m:row><m:c t='s'><m:v>0</m:v></m:c></m:row>"
                   "<row><c t='s'><v>1</v></c></row>"
                   "<row><c t='inlineStr'><is><t> a_x000A_b_x005F_x0041_ &amp; </t></is></c></row>"
                   "<row><c><f>1+0.1</f><v>1.1000000000000001</v></c></row>"
                   "<row><c t='str'><f>A2</f><v>007</v></c></row>"
                   "<row><c t='str'><f>A9</f><v></v></c></row>"
                   "<row><c t='b'><v>1</v></c></row>"
                   "<row><c t='e'><v>#DIV/0!</v></c></row></m:sheetData></m:worksheet>"}};
    cr_expect_str_eq(cells_of(read_book(xml, NULL)), "rich|a\nb_x0041_ &|1.1|007|TRUE|#DIV/0!|");
}

Test(workbooks, numbers_keep_their_point_among_texts_with_a_decimal_comma) {
    const Sheet *sheet =
        read_book((BookXml){.sheets = {X_ABOVE(ROW(NUMBER("1.234")) ROW(WORDS("2,5")))}}, NULL);
    cr_expect_eq(sheet_number(sheet, 0, 0), 1.234);
    cr_expect_eq(sheet_number(sheet, 1, 0), 2.5);
    cr_expect_str_eq(sheet_label(sheet, 1, 0), "2,5");
}

Test(workbooks, dates_and_times_come_as_text) {
    const struct {
        const char *format, *value, *text, *type;
        bool from_1904;
    } cases[] = {{"yyyy-mm-dd", "46083", "2026-03-02|"},
                 {"d/m/yy", "44621", "2026-03-02|", .from_1904 = true},
                 {"d/m/yy", "59", "1900-02-28|"},
                 {"d/m/yy", "46083.5", "2026-03-02 12:00:00|"},
                 {"[$-409]m/d/yy h:mm AM/PM;@", "46083.336805555555", "2026-03-02 08:05:00|"},
                 {"yyyy-mm-dd hh:mm:ss", "46083.9999999999", "2026-03-03 00:00:00|"},
                 {"h:mm", "0.33680555555555558", "8:05|"},
                 {"h:mm:ss", "0.33680555555555558", "8:05:00|"},
                 {"hh:mm;@", "0.3368171296296296", "8:05:01|"},
                 {"h:mm", "46083.5", "2026-03-02 12:00:00|"},
                 {"mm:ss.0", "2.4363425925925926E-3", "0:03:30.500|"},
                 {"[h]:mm", "400.5", "9612:00:00|"},
                 {"[mm]", "-0.5", "-12:00:00|"},
                 {"0.0 &quot;days&quot;", "1.5", "1.5|"},
                 {"[Red]General\\h", "1.5", "1.5|"},
                 {"0000", "930", "0930|"},
                 {"d/m/yy", "1e300", "1e+300|"},
                 {"d/m/yy", "2026-03-02T00:00:00Z", "2026-03-02|", "d"},
                 {"General", "2026-03-02T08:04:59.9999999", "2026-03-02 08:05:00|", "d"},
                 {"h:mm", "08:05:00.25", "8:05:00.250|", "d"},
                 {"[h]:mm", "P1DT8H5M", "32:05:00|", "d"}};
    for (size_t i = 0; i < LENGTH(cases); i++) {
        BookXml xml = {
            TEXT("<workbook><workbookPr date1904='%d'/><sheets><sheet name='A' r:id='r1'/></sheets>"
                 "</workbook>",
                 cases[i].from_1904),
            TEXT("<styleSheet><numFmts><numFmt numFmtId='164' formatCode='%s'/></numFmts>"
                 "<cellStyleXfs><xf/></cellStyleXfs><cellXfs><xf/><xf numFmtId='164'/></cellXfs>"
                 "<dxfs><numFmt numFmtId='164' formatCode='0'/></dxfs></styleSheet>",
                 cases[i].format),
            .sheets = {TEXT(X_ABOVE(ROW("<c s='1' t='%s'><v>%s</v></c>")),
                            cases[i].type ? cases[i].type : "n", cases[i].value)}};
        cr_expect_str_eq(cells_of(read_book(xml, NULL)), cases[i].text);
    }
    BookXml built_in = {.styles = "<styleSheet><cellXfs><xf numFmtId='22'/></cellXfs></styleSheet>",
                        .sheets = {X_ABOVE(ROW(NUMBER("46083")))}};
    cr_expect_str_eq(cells_of(read_book(built_in, NULL)), "2026-03-02 00:00:00|");
}

Test(workbooks, titles_gaps_and_merged_and_hidden_rows_are_read_as_they_look) {
    BookXml xml = {.sheets = {"<worksheet><sheetData>"
                              "<row r='2'><c r='B2' t='str'><v>A title</v></c></row>"
                              "<row r='4'><c r='C4' t='str'><v>x</v></c></row>"
                              "<row r='5'><c r='C5'><v>1</v></c><c r='XFD5'><v>0</v></c></row>"
                              "<row r='6'><c r='A6' t='str'><v>#7</v></c></row>"
                              "<row r='7'><c r='C7' s='1'/></row>"
                              "<row r='9' hidden='1'><c/><c/><c><v>3</v></c></row></sheetData>"
                              "<mergeCells><mergeCell ref='B2:D3'/><mergeCell ref='C5:C6'/>"
                              "</mergeCells></worksheet>"}};
    const Sheet *sheet = read_book(xml, NULL);
    cr_expect_str_eq(cells_of(sheet), "1|1|3|");
    cr_expect_eq(sheet->lines.at[2], 9);
    cr_assert_eq(sheet->warnings.count, 1);
    expect_says(sheet->warnings.at[0], "sheet 'A': row 9 is hidden");
}

Test(workbooks, a_formula_that_was_never_computed_is_no_value) {
    const char *asks = "<workbook><sheets><sheet name='A' r:id='r1'/></sheets>"
                       "<calcPr fullCalcOnLoad='1'/></workbook>";
    const char *empty = X_ABOVE(ROW("<c><f>1/2</f><v/></c>"));
    const char *zero = X_ABOVE(ROW("<c><f>1/2</f><v>0</v></c>"));
    const char *message = "row 2: the formula in column 'x' was never computed";
    expect_says(refusal(book_file("b", (BookXml){.sheets = {empty}})), message);
    expect_says(refusal(book_file("b", (BookXml){asks, .sheets = {zero}})), message);
    cr_expect_str_eq(cells_of(read_book((BookXml){.sheets = {zero}}, NULL)), "0|");
}

Test(workbooks, the_sheet_is_the_named_one_or_the_first_with_the_columns) {
    const char *one = X_ABOVE(ROW(NUMBER("1"))), *two = X_ABOVE(ROW(NUMBER("2")));
    BookXml both = {TWO_SHEETS(""), .sheets = {one, two}};
    const Sheet *first = read_book(both, NULL);
    cr_expect_str_eq(cells_of(first), "1|");
    cr_assert_eq(first->warnings.count, 1);
    expect_says(first->warnings.at[0], "the sheet 'A' is read, but 'Plan B' has such columns too");
    cr_expect_str_eq(cells_of(read_book(both, "plan b")), "2|");
    cr_expect_str_eq(cells_of(read_book(both, "2")), "2|");

    BookXml hidden = {TWO_SHEETS("state='hidden'"), .sheets = {one, two}};
    BookXml notes = {TWO_SHEETS(""), .sheets = {X_ABOVE(ROW(WORDS("is the size"))), two}};
    cr_expect_str_eq(cells_of(read_book(hidden, NULL)), "2|");
    cr_expect_str_eq(cells_of(read_book(hidden, "A")), "1|");
    cr_expect_str_eq(cells_of(read_book(notes, NULL)), "2|");
    cr_expect_eq(read_book(notes, NULL)->warnings.count, 0);
}

static const char *two_lists(const char *name, const char *second) {
    const char *list = SHEET(ROW(WORDS("capacity")) "<row r='7'>" NUMBER("%s") "</row>");
    return book_file(name,
                     (BookXml){TWO_SHEETS(""), .sheets = {TEXT(list, "3"), TEXT(list, second)}});
}

Test(workbooks, a_list_of_designs_may_be_a_sheet) {
    const char *options = TEXT("--time 100 --designs %s", two_lists("d.xlsx", "5"));
    cr_expect_eq(value(run("models/mm1k.des", TEXT("%s --sheet 2", options)), 0, "capacity"), 5);
    expect_says(run_error("models/mm1k.des", TEXT("%s --sheet C", options)),
                "there is no sheet 'C'; its sheets are 'A', 'Plan B'");
    two_lists("d.xlsx", "0");
    expect_says(run_error("models/mm1k.des", TEXT("%s --sheet 2", options)),
                "d.xlsx, sheet 'Plan B': row 7: 0 is not among");
}

static uint64_t identity(const char *list, const char *sheet) {
    Study *study = study_of("models/mm1k.des", TEXT("--designs %s --sheet %s", list, sheet));
    return job_identity(job_new(study, test_arena()), "run");
}

Test(workbooks, a_checkpoint_tells_workbooks_and_sheets_apart) {
    uint64_t first = identity(two_lists("d.xlsx", "5"), "2");
    cr_expect_eq(identity(two_lists("d.xlsx", "5"), "2"), first);
    cr_expect_neq(identity(two_lists("d.xlsx", "5"), "1"), first);
    cr_expect_neq(identity(two_lists("d.xlsx", "6"), "2"), first);
}

Test(workbooks, other_kinds_of_file_are_named) {
    static const char locked[] = "\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1"
                                 "E\0n\0c\0r\0y\0p\0t\0e\0d\0P\0a\0c\0k\0a\0g\0e";
    expect_says(refusal(test_bytes("b", locked, sizeof locked)), "is encrypted");
    expect_says(refusal(test_bytes("b", locked, 9)), "an old Excel workbook (.xls)");
    Text ods = zipped(test_arena(), &(ZipEntry){"content.xml", "<a/>"}, 1);
    expect_says(refusal(test_bytes("b", ods.at, ods.length)), "OpenDocument");
    Text other = zipped(test_arena(), &(ZipEntry){"log.csv", "x\n1\n"}, 1);
    expect_says(refusal(test_bytes("b", other.at, other.length)), "but no .xlsx workbook");
}

Test(workbooks, damage_is_named) {
    const char *cases[][2] = {
        {"<worksheet><sheetData>", "xl/1.xml, line 1"},
        {"<!DOCTYPE a [<!ENTITY b 'c'>]><worksheet>&b;</worksheet>", "has a DOCTYPE"},
        {X_ABOVE(ROW("<c t='s'><v>0</v></c>")), "row 2 of the sheet 'A' refers to a text"},
        {X_ABOVE(ROW("<c r='XFE2'/>")), "has a cell outside the sheet"},
        {X_ABOVE("<row r='1048577'/>"), "is outside the sheet"},
        {X_ABOVE("<row r='1'/>"), "out of order"}};
    for (size_t i = 0; i < LENGTH(cases); i++)
        expect_says(refusal(book_file("b", (BookXml){.sheets = {cases[i][0]}})), cases[i][1]);
    Text bytes = zipped_workbook(test_arena(), (BookXml){.sheets = {X_ABOVE(ROW(NUMBER("777")))}});
    expect_says(refusal(test_bytes("b", bytes.at, bytes.length / 2)), "cut short");
    *(char *)memmem(bytes.at, bytes.length, "777", 3) = '8';
    expect_says(refusal(test_bytes("b", bytes.at, bytes.length)), "cannot be unpacked");
}

Test(workbooks, a_small_file_cannot_stand_for_a_huge_table) {
    BookXml xml = {.sheets = {X_ABOVE(ROW(NUMBER("1")))}, .claimed_size = 2000000000};
    expect_says(refusal(book_file("b", xml)), "over the limit of 1024 MB");
    xml.claimed_size = 100000000;
    expect_says(refusal(book_file("b", xml)), "200 times the size of the file");
    xml.claimed_size = 10;
    expect_says(refusal(book_file("b", xml)), "cannot be unpacked");
    Text rows = text_new(test_arena());
    for (int row = 0; row < 4000; row++) text_print(&rows, ROW(NUMBER("1")));
    xml = (BookXml){
        .sheets = {
            TEXT(X_ABOVE("%s<row r='1048576'><c r='XFD1048576'><v>1</v></c></row>"), rows.at)}};
    expect_says(refusal(book_file("b", xml)), "over the limit of 50,000,000 cells");
}

Test(workbooks, a_log_may_be_a_sheet_with_dates_and_durations) {
#define CALL(day, length) ROW("<c s='1'><v>" day "</v></c><c s='2'><v>" length "</v></c>")
    /* At 09:00 for 4.5 minutes, and at 10:30 for 1.5. */
    const char *calls = SHEET(ROW(WORDS("x") WORDS("talk")) CALL("46083.375", "0.003125")
                                  CALL("46083.4375", "1.0416666666666667E-3"));
    BookXml xml = {TWO_SHEETS(""),
                   "<styleSheet><cellXfs><xf/><xf numFmtId='22'/><xf numFmtId='45'/></cellXfs>"
                   "</styleSheet>",
                   .sheets = {X_ABOVE(ROW(NUMBER("1"))), calls}};
    stdclock_results *results =
        run(TEXT("tally ended\nprocess call after timestamps(file = \"%s\", sheet = \"Plan B\", "
                 "column = \"x\", unit = \"minutes\") {\nhold row.talk\nrecord ended = now\n}\n"
                 "horizon 100\nmeasure m = mean(ended)",
                 book_file("log.xlsx", xml)),
            "--backend reference");
    cr_expect_eq(value(results, 0, "m"), (4.5 + 91.5) / 2);
    cr_expect_str_empty(warnings(results));
}
