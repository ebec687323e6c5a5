/* Reads the cells of one sheet, and gives each as text. */
#include "base/workbook/workbook.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/limits.h"

typedef enum { NUMBER, SHARED, INLINE, COMPUTED_TEXT, TRUTH, ERROR, ISO_DATE } CellType;

typedef struct {
    size_t row, column; /* the row from 1, the column from 0 */
} Address;

typedef struct {
    size_t record, column;
} Position;

typedef struct {
    Workbook *workbook;
    Arena *lasting;
    const Tab *tab;
    size_t most_rows;
    Records records;
    bool in_cells;

    Record row; /* the one in hand, with room for every column */
    size_t next_column;

    size_t column; /* of the cell in hand */
    CellType type;
    Style style;
    bool has_formula;
    Text value;

    LIST(Position) zeros; /* formulas with that value */
    bool has_computed;    /* some formula has another */
} Reading;

static _Noreturn void refuse_row(const Reading *reading, const char *cause) {
    package_damaged(reading->workbook->package, "row %u of the sheet '%s' %s", reading->row.line,
                    reading->tab->name, cause);
}

/* Cells share their texts and gaps take no bytes, so a small file can stand for a huge table. */
static void spend(const Reading *reading, size_t cells, size_t bytes) {
    Workbook *workbook = reading->workbook;
    workbook->cells += cells;
    workbook->bytes += bytes;
    if (workbook->cells > LIMIT_CELLS)
        fail(workbook->arena, STDCLOCK_LIMIT,
             "%s: by row %u of the sheet '%s' it is over the limit of %s cells, gaps included",
             workbook->path, reading->row.line, reading->tab->name,
             show_count(workbook->arena, LIMIT_CELLS));
    if (workbook->bytes > LIMIT_DATA_BYTES)
        fail(workbook->arena, STDCLOCK_LIMIT, "%s: its cells are over the limit of %d MB",
             workbook->path, LIMIT_DATA_BYTES >> 20);
}

/* Steps over an address such as "AB12". */
static bool take_address(const char **at, Address *address) {
    size_t letters = strspn(*at, "ABCDEFGHIJKLMNOPQRSTUVWXYZ");
    size_t digits = strspn(*at + letters, "0123456789");
    if (!letters || letters > 3 || !digits || digits > 7) return false;
    size_t column = 0;
    for (size_t i = 0; i < letters; i++) column = 26 * column + (size_t)((*at)[i] - 'A' + 1);
    *address = (Address){strtoul(*at + letters, NULL, 10), column - 1};
    *at += letters + digits;
    return column <= SHEET_COLUMNS;
}

/* ---- Cells ---- */

static CellType type_named(const Reading *reading, const char *name) {
    static const char *const names[] = {
        [NUMBER] = "n", [SHARED] = "s", [INLINE] = "inlineStr", [COMPUTED_TEXT] = "str",
        [TRUTH] = "b",  [ERROR] = "e",  [ISO_DATE] = "d"};
    for (CellType type = 0; type < LENGTH(names); type++)
        if (!*name || !strcmp(name, names[type])) return type;
    refuse_row(reading, "has a cell of no known type");
}

static void open_cell(Reading *reading, const char **attributes) {
    const char *reference = xml_attribute(attributes, "r");
    Address address = {reading->row.line, reading->next_column};
    if ((*reference && !take_address(&reference, &address)) || address.column >= SHEET_COLUMNS)
        refuse_row(reading, "has a cell outside the sheet");
    if (address.row != reading->row.line) refuse_row(reading, "has a cell of another row");
    reading->column = address.column;
    reading->next_column = address.column + 1;
    reading->type = type_named(reading, xml_attribute(attributes, "t"));
    const Styles *styles = &reading->workbook->styles;
    size_t style = 0;
    xml_index(xml_attribute(attributes, "s"), &style);
    reading->style = style < styles->count ? styles->at[style] : (Style){SHOWS_NUMBER};
    reading->has_formula = false;
    text_clear(&reading->value);
}

static const char *number_text(const Reading *reading, bool *is_number) {
    double value;
    const Style *style = &reading->style;
    /* Some programs store "NaN" or "INF" as a number. */
    if (!read_number(reading->value.at, reading->value.length, &value))
        return trimmed(reading->lasting, reading->value.at);
    const char *time =
        show_days(reading->lasting, value, style->shows, reading->workbook->from_1904);
    size_t length = time ? strlen(time) : 0;
    if (time && style->hides_seconds && fabs(value) < 1 && !strcmp(time + length - 3, ":00"))
        return arena_copy(reading->lasting, time, length - 3);
    if (time) return time;
    *is_number = true;
    if (style->digits > 1 && value >= 0 && value < 1e15 && value == floor(value))
        return format(reading->lasting, "%0*.0f", style->digits, value);
    char buffer[NUMBER_BYTES];
    return arena_copy(reading->lasting, buffer, write_number(buffer, value));
}

static const char *cell_text(const Reading *reading, bool *is_number) {
    const char *value = reading->value.at, *date;
    const Strings *strings = &reading->workbook->strings;
    size_t index;
    if (!*value) return reading->has_formula && reading->type != COMPUTED_TEXT ? UNCOMPUTED : "";
    switch (reading->type) {
    case NUMBER: return number_text(reading, is_number);
    case SHARED:
        if (!xml_index(value, &index) || index >= strings->count)
            refuse_row(reading, "refers to a text that is not there");
        return strings->at[index];
    case TRUTH: *is_number = true; return *value == '1' || *value == 't' ? "TRUE" : "FALSE";
    case ISO_DATE:
        date = show_iso_date(reading->lasting, value, reading->style.shows);
        if (date) return date;
        break;
    case INLINE:
    case COMPUTED_TEXT:
    case ERROR: break;
    }
    return workbook_text(reading->lasting, value);
}

static void close_cell(Reading *reading) {
    Record *row = &reading->row;
    size_t column = reading->column;
    bool is_number = false;
    const char *text = cell_text(reading, &is_number);
    if (!*text) return;
    if (row->cells[column]) refuse_row(reading, "has one cell twice");
    spend(reading, 0, strlen(text));
    row->cells[column] = text;
    row->numbers[column] = is_number;
    row->count = (uint32_t)larger(row->count, column + 1);
    if (!reading->has_formula || text == UNCOMPUTED) return;
    if (strcmp(reading->value.at, "0") != 0) reading->has_computed = true;
    else PUSH(reading->workbook->arena, reading->zeros, {reading->records.count, column});
}

/* ---- Rows ---- */

static void open_row(Reading *reading, const char **attributes) {
    size_t above = reading->row.line, number = above + 1;
    const char *given = xml_attribute(attributes, "r");
    if ((*given && !xml_index(given, &number)) || number <= above)
        refuse_row(reading, "is followed by a row that is out of order");
    reading->row.line = (uint32_t)number;
    if (number > SHEET_ROWS) refuse_row(reading, "is outside the sheet");
    reading->row.hidden = xml_flag(attributes, "hidden");
    reading->next_column = 0;
}

/* Gives the record cells of its own, and at least `count` of them. */
static void widen(const Reading *reading, Record *record, size_t count) {
    spend(reading, count, 0);
    const char **cells = NEW(reading->workbook->arena, const char *, count);
    bool *numbers = NEW(reading->workbook->arena, bool, count);
    for (size_t c = 0; c < count; c++) {
        bool is_there = c < record->count && record->cells[c];
        cells[c] = is_there ? record->cells[c] : "";
        numbers[c] = is_there && record->numbers[c];
    }
    record->cells = cells;
    record->numbers = numbers;
    record->count = record->width = (uint32_t)count;
}

static void close_row(Reading *reading) {
    Record record = reading->row;
    if (!record.count) return;
    widen(reading, &record, record.count);
    record.hashed = *record.cells[0] == '#';
    PUSH(reading->workbook->arena, reading->records, record);
    memset(reading->row.cells, 0, record.count * sizeof *record.cells);
    reading->row.count = 0;
}

/* ---- What is known only after the cells ---- */

static int compare_line(const void *line, const void *record) {
    size_t wanted = *(const size_t *)line, found = ((const Record *)record)->line;
    return (wanted > found) - (wanted < found);
}

/* A cell that is merged down several rows stands in each, but is stored only in the first. */
static void fill_merged(Reading *reading, const char *range) {
    Records *records = &reading->records;
    Address first, last;
    if (!take_address(&range, &first) || *range++ != ':' || !take_address(&range, &last)) return;
    if (!records->count) return;
    Record *top = bsearch(&first.row, records->at, records->count, sizeof *top, compare_line);
    size_t column = first.column;
    if (!top || column >= top->count || !*top->cells[column]) return;
    for (Record *row = top + 1; row < records->at + records->count && row->line <= last.row;
         row++) {
        spend(reading, 1, strlen(top->cells[column]));
        if (column >= row->count) widen(reading, row, column + 1);
        if (*row->cells[column]) continue;
        row->cells[column] = top->cells[column];
        row->numbers[column] = top->numbers[column];
    }
}

/* A program that cannot compute formulas may store 0 for each, and ask the reader to do it. */
static void doubt_zeros(Reading *reading) {
    if (!reading->workbook->asks_to_compute || reading->has_computed) return;
    EACH (zero, reading->zeros) {
        Record *record = &reading->records.at[zero->record];
        record->cells[zero->column] = UNCOMPUTED;
        record->numbers[zero->column] = false;
    }
}

static void open_element(void *data, const char *element, const char **attributes) {
    Reading *reading = data;
    if (!reading->in_cells) {
        reading->in_cells = !strcmp(element, "sheetData");
        if (!strcmp(element, "mergeCell")) fill_merged(reading, xml_attribute(attributes, "ref"));
    } else if (!strcmp(element, "c")) {
        open_cell(reading, attributes);
    } else if (!strcmp(element, "row")) {
        open_row(reading, attributes);
    }
}

static bool close_element(void *data, const char *element, const char *text) {
    Reading *reading = data;
    if (!reading->in_cells) return true;
    if (!strcmp(element, "v") || !strcmp(element, "t")) {
        /* An inline text may be repeated as a value. */
        if (*element == 'v') text_clear(&reading->value);
        text_append(&reading->value, text, strlen(text));
    } else if (!strcmp(element, "c")) {
        close_cell(reading);
    } else if (!strcmp(element, "f")) {
        reading->has_formula = true;
    } else if (!strcmp(element, "row")) {
        close_row(reading);
    } else if (!strcmp(element, "sheetData")) {
        reading->in_cells = false;
        if (reading->row.count) refuse_row(reading, "is followed by cells in no row");
        doubt_zeros(reading);
    }
    return reading->records.count < reading->most_rows;
}

Records worksheet_read(Workbook *workbook, Arena *lasting, const Tab *tab, size_t most_rows) {
    if (!tab->has_cells) return (Records){0};
    Arena *scratch = arena_child(workbook->arena);
    Reading reading = {workbook, lasting, tab, most_rows, .value = text_new(scratch)};
    reading.row.cells = NEW(scratch, const char *, SHEET_COLUMNS);
    reading.row.numbers = NEW(scratch, bool, SHEET_COLUMNS);
    package_read(workbook->package, tab->part, (XmlReader){open_element, close_element, &reading});
    arena_free(scratch);
    return reading.records;
}
