/* Tells the data under a header from comments and rules, and lines it up with the names. */
#include "base/table/records.h"

#include <string.h>

#include "base/limits.h"
#include "base/map.h"

typedef struct {
    Arena *scratch;
    Sheet *sheet;
    Record header;
    Records rows;
    char delimiter;
    const Quest *quest;
} Shaping;

static void tally(Tally *rows, const Record *record) {
    if (!rows->count++) rows->first_line = record->line;
}

/* ---- Rows that are no data ---- */

/* A repeated header, a rule of dashes, or the fence around a pasted table. */
static bool is_furniture(const Record *header, const Record *record) {
    if (record->count == 1 && !strcmp(record->cells[0], "```")) return true;
    bool repeats = record->count == header->count, is_rule = true;
    for (size_t c = 0; c < record->count && (repeats || is_rule); c++) {
        const char *cell = record->cells[c];
        repeats = repeats && !strcmp(cell, header->cells[c]);
        is_rule = is_rule && (!*cell || (strlen(cell) >= 3 && !cell[strspn(cell, "-=:+ ")]));
    }
    return repeats || is_rule;
}

/* Titles are passed over in silence, but a whole row of figures is none. */
static void warn_of_rows_above(const Shaping *shaping, const Grid *grid) {
    Tally above = {0};
    for (const Record *row = grid->records.at; row < grid->records.at + grid->header; row++) {
        size_t figures = 0;
        for (size_t c = 0; c < row->count; c++) figures += is_figure(row->cells[c]);
        if (!row->hashed && figures > 1 && row->count == shaping->header.count) tally(&above, row);
    }
    warn_of_rows(
        shaping->sheet, above,
        format(shaping->scratch,
               "is left out, since it is above the header in row %u; if it is data, move it "
               "below",
               shaping->header.line));
}

/* A stray quote, such as a ditto mark, makes one cell of all rows up to the next. */
static bool holds_rows(const Shaping *shaping, const char *cell) {
    size_t lines = 0, delimiters = 0;
    bool has_figure = false;
    for (const char *at = cell; *at;) {
        size_t length = strcspn(at, (char[]){'\n', shaping->delimiter, 0});
        has_figure |= length && is_figure(arena_copy(shaping->scratch, at, length));
        lines += at[length] == '\n';
        delimiters += at[length] == shaping->delimiter;
        at += length + (at[length] != 0);
    }
    return has_figure && delimiters >= larger(lines, 1) * larger(shaping->header.width - 1, 1);
}

static void warn_of_stray_quotes(const Shaping *shaping) {
    Tally swollen = {0};
    EACH (row, shaping->rows) {
        bool has_rows = false;
        for (size_t c = 0; row->spans_lines && c < row->count; c++)
            has_rows |= holds_rows(shaping, row->cells[c]);
        if (has_rows) tally(&swollen, row);
    }
    warn_of_rows(shaping->sheet, swollen,
                 "has a quoted cell that takes in lines which look like rows; if they are, remove "
                 "the stray quote");
}

/* ---- Rows that begin with '#' ---- */

/* What the other rows say about those that begin with '#'. */
typedef struct {
    bool has_plain;    /* some row of data does not begin with it */
    bool has_narrow;   /* one of those has a single cell */
    bool has_full;     /* a row such as "#7,…" fills every column */
    bool wants_figure; /* the caller reads the first column, in which plain rows have figures */
} Customs;

static bool is_error_value(const char *cell) {
    size_t end = 1 + strspn(cell + 1, "ABCDEFGHIJKLMNOPQRSTUVWXYZ/0_");
    return !strcmp(cell, "#N/A") ||
           (end > 3 && cell[end] && strchr("!?", cell[end]) && !cell[end + 1]);
}

/* A spreadsheet's #N/A is a value, and starts no comment. */
static bool is_hashed(const Record *record) {
    return record->hashed && !is_error_value(record->cells[0]);
}

static bool is_spaced(const Shaping *shaping, const Record *record) {
    char next = record->cells[0][1];
    return next == ' ' || next == '\t' || (!next && shaping->delimiter == ' ');
}

static bool could_be_data(const Shaping *shaping, Customs customs, const Record *record) {
    if (record->spans_lines) return true;
    if (record->width == 1 && shaping->header.width > 1 && !customs.has_narrow) return false;
    if (is_spaced(shaping, record) && record->count > shaping->header.width + 1) return false;
    for (size_t c = 0; c < record->count; c++)
        if (is_figure(record->cells[c]) || record->cells[c] == UNCOMPUTED ||
            (c && *record->cells[c] && is_missing(record->cells[c])))
            return true;
    return false;
}

/* Of a row that could be data. */
static bool is_data(const Shaping *shaping, Customs customs, const Record *record) {
    if (!shaping->delimiter) return true; /* nobody comments out a row of a workbook */
    const char *first = record->cells[0];
    if (customs.wants_figure) return false;
    if (!is_spaced(shaping, record))
        return first[1] != '#' && (customs.has_full || !customs.has_plain);
    /* "# 1001" is a ticket if all rows are like it. "# #1001" and "# sent by Ann" are not. */
    return !customs.has_plain && first[1] && !strpbrk(first + 2, "# ");
}

static Customs survey_customs(const Shaping *shaping) {
    Customs customs = {0};
    EACH (row, shaping->rows) {
        bool is_last = row == shaping->rows.at + shaping->rows.count - 1;
        if (is_furniture(&shaping->header, row) || (is_last && is_named_total(row))) continue;
        if (is_hashed(row)) {
            customs.has_full |= !is_spaced(shaping, row) && row->count >= shaping->header.count &&
                                could_be_data(shaping, customs, row);
        } else {
            if (!customs.has_plain)
                customs.wants_figure =
                    is_figure(row->cells[0]) &&
                    shaping->quest->known(shaping->quest->data, shaping->header.cells[0]);
            customs.has_plain = true;
            customs.has_narrow |= row->width == 1;
        }
    }
    return customs;
}

static void keep_data(Shaping *shaping) {
    Customs customs = survey_customs(shaping);
    Tally dropped = {0}, kept = {0}, hidden = {0};
    size_t count = 0, furniture = 0;
    EACH (row, shaping->rows) {
        if (row->unclosed && (row->spans_lines || !is_hashed(row)))
            fail(shaping->scratch, STDCLOCK_BAD_INPUT, "%s: row %u: a quote is never closed",
                 shaping->sheet->path, row->line);
        if (is_furniture(&shaping->header, row)) {
            furniture++;
            continue;
        }
        if (is_hashed(row)) {
            if (!could_be_data(shaping, customs, row)) continue;
            if (!is_data(shaping, customs, row)) {
                tally(&dropped, row);
                continue;
            }
            if (customs.has_plain && shaping->delimiter) tally(&kept, row);
        }
        if (row->hidden) tally(&hidden, row);
        shaping->rows.at[count++] = *row;
    }
    shaping->sheet->skipped = shaping->rows.count - count - furniture;
    shaping->rows.count = count;
    warn_of_rows(
        shaping->sheet, dropped,
        "begins with '#' and is left out as a comment, but it could be data; put its first "
        "cell in quotes to keep it, or delete it");
    warn_of_rows(
        shaping->sheet, kept,
        "begins with '#' and is read as data, but it could be a comment; put a space after the "
        "'#' to leave it out, or its first cell in quotes to keep it");
    warn_of_rows(
        shaping->sheet, hidden,
        "is hidden or filtered out, and is read like the others; delete it to leave it out, or "
        "show it");
}

/* ---- Rows that are wider than the header ---- */

/* Whether every row has one cell more than the header, and begins with a name of its own. */
static bool may_have_row_names(const Shaping *shaping) {
    bool overflows = false;
    EACH (row, shaping->rows) {
        if (row->width != shaping->header.width + 1 || !*row->cells[0]) return false;
        overflows |= row->count == row->width;
    }
    if (!overflows) return false;
    Map seen = map_new(shaping->scratch);
    EACH (row, shaping->rows) {
        const char *name = row->cells[0];
        if (map_put(&seen, name, strlen(name))->index++) return false;
        if (row->quoted) continue;
        /* A decimal comma, or the space in a date and time, makes one cell too many as well. */
        double number, position = (double)(row - shaping->rows.at + 1);
        bool counts = read_number(name, strlen(name), &number) && number == position;
        if (shaping->delimiter == ',' && (!counts || shaping->rows.count == 1)) return false;
        if (is_figure(name) && strpbrk(name, "-/.:,")) return false;
    }
    return true;
}

/* R puts its row numbers in quotes, and no other number. */
static bool is_surely_from_r(const Shaping *shaping) {
    EACH (row, shaping->rows)
        if (!row->quoted || row->quoted_value || !is_whole_number(row->cells[0])) return false;
    return true;
}

/* R's write.table gives the column of row names no place in the header. */
static void make_room_for_row_names(Shaping *shaping) {
    if (!shaping->delimiter || !may_have_row_names(shaping)) return;
    Record *header = &shaping->header;
    const Record *first = shaping->rows.at;
    if (!is_surely_from_r(shaping))
        warn_of_rows(
            shaping->sheet, (Tally){shaping->rows.count, first->line},
            format(shaping->scratch,
                   "has one cell more than the header. The first is taken for a row name, as R "
                   "writes it, so '%.80s' is '%.80s' and not '%.80s'; to settle it, name the "
                   "extra column in the header, or put quotes around a cell that holds '%c'",
                   header->cells[0], first->count > 1 ? first->cells[1] : "", first->cells[0],
                   shaping->delimiter));
    const char **names = NEW(shaping->scratch, const char *, header->count + 1);
    names[0] = "";
    memcpy(names + 1, header->cells, header->count * sizeof *names);
    header->cells = names;
    header->count++;
    header->width++;
}

/* Cells past the last name are columns with no name, if the header leaves room for them. */
static size_t count_columns(const Shaping *shaping) {
    const Sheet *sheet = shaping->sheet;
    const Record *header = &shaping->header;
    size_t columns = header->count;
    EACH (row, shaping->rows) {
        if (shaping->delimiter && row->count > header->count && row->width > header->width)
            fail(sheet->arena, STDCLOCK_BAD_INPUT,
                 "%s: row %u: there are %u cells, but the header has %u; put quotes around a cell "
                 "that holds '%c', or give each column a name",
                 sheet->path, row->line, row->count, header->count, shaping->delimiter);
        columns = larger(columns, row->count);
    }
    return columns;
}

/* ---- The sheet ---- */

/* A few long rows among many short ones would take far more memory than the file does. */
static void check_size(const Shaping *shaping) {
    const Sheet *sheet = shaping->sheet;
    size_t cells = sheet->rows * sheet->columns, written = 0;
    EACH (row, shaping->rows) written += row->width;
    if (cells > LIMIT_CELLS && cells > 2 * written)
        fail(sheet->arena, STDCLOCK_LIMIT,
             "%s: %s rows of %s columns are over the limit of %s cells", sheet->path,
             show_count(sheet->arena, (double)sheet->rows),
             show_count(sheet->arena, (double)sheet->columns),
             show_count(sheet->arena, LIMIT_CELLS));
}

static void copy_cells(const char **to, size_t columns, const Record *record) {
    for (size_t c = 0; c < columns; c++) to[c] = c < record->count ? record->cells[c] : "";
}

static void fill_sheet(const Shaping *shaping) {
    Sheet *sheet = shaping->sheet;
    size_t columns = sheet->columns;
    sheet->header = NEW(sheet->arena, const char *, columns);
    copy_cells(sheet->header, columns, &shaping->header);
    sheet->cells.count = sheet->cells.room = sheet->rows * columns;
    sheet->cells.at = NEW(sheet->arena, const char *, sheet->cells.count);
    sheet->lines.count = sheet->lines.room = sheet->rows;
    sheet->lines.at = NEW(sheet->arena, uint32_t, sheet->rows);
    if (!shaping->delimiter) sheet->numbers = NEW(sheet->arena, bool, sheet->cells.count);
    for (size_t row = 0; row < sheet->rows; row++) {
        const Record *record = &shaping->rows.at[row];
        copy_cells(sheet->cells.at + row * columns, columns, record);
        sheet->lines.at[row] = record->line;
        if (sheet->numbers) memcpy(sheet->numbers + row * columns, record->numbers, record->count);
    }
}

static const char *uncomputed_text(const Sheet *sheet, size_t row, size_t column) {
    return format(sheet->arena,
                  "%s: row %u: the formula in column '%.80s' was never computed; recalculate the "
                  "workbook in a spreadsheet, and save it",
                  sheet->path, sheet->lines.at[row], sheet->header[column]);
}

void sheet_expect_computed(const Sheet *sheet, size_t column) {
    for (size_t row = 0; sheet->numbers && row < sheet->rows; row++)
        if (sheet_cell(sheet, row, column) == UNCOMPUTED)
            fail(sheet->arena, STDCLOCK_BAD_INPUT, "%s", uncomputed_text(sheet, row, column));
}

/* They are an error in a column that the caller wants. */
static void check_formulas(Sheet *sheet, const Quest *quest) {
    bool *is_told = NEW(sheet->arena, bool, sheet->columns);
    EACH (cell, sheet->cells) {
        size_t position = (size_t)(cell - sheet->cells.at);
        size_t row = position / sheet->columns, column = position % sheet->columns;
        if (*cell != UNCOMPUTED || row >= sheet->rows || is_told[column]) continue;
        is_told[column] = true;
        const char *name = sheet->header[column];
        if (*name && quest->known(quest->data, name)) sheet_expect_computed(sheet, column);
        PUSH(sheet->arena, sheet->warnings, uncomputed_text(sheet, row, column));
    }
}

Sheet *sheet_of_grid(Arena *arena, Arena *scratch, Grid *grid, const Quest *quest) {
    Sheet *sheet = NEW(arena, Sheet, 1);
    *sheet = (Sheet){arena, format(arena, "%s", grid->place)};
    EACH (warning, grid->warnings) PUSH(arena, sheet->warnings, format(arena, "%s", *warning));
    Record *header = &grid->records.at[grid->header];
    Records below = {header + 1, grid->records.count - grid->header - 1};
    Shaping shaping = {scratch, sheet, *header, below, grid->delimiter, quest};
    warn_of_rows_above(&shaping, grid);
    keep_data(&shaping);
    warn_of_stray_quotes(&shaping);
    if (!shaping.rows.count)
        fail(arena, STDCLOCK_BAD_INPUT, "%s: there are no rows below the header%s", sheet->path,
             sheet->skipped ? ", apart from comments and the like" : "");
    make_room_for_row_names(&shaping);
    sheet->rows = shaping.rows.count;
    sheet->columns = count_columns(&shaping);
    check_size(&shaping);
    fill_sheet(&shaping);
    sheet_detect_decimal_mark(sheet);
    drop_summaries(sheet, shaping.rows.at);
    if (sheet->numbers) check_formulas(sheet, quest);
    return sheet;
}
