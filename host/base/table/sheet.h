/* Reads a table of text or a workbook, as people and spreadsheets save it: the one reader for
 * design lists, logs and results. */
#pragma once

#include "base/source.h"
#include "base/text.h"

typedef enum { DECIMAL_UNKNOWN, DECIMAL_POINT, DECIMAL_COMMA } DecimalMark;

typedef struct {
    Arena *arena;
    const char *path; /* for messages: with the name of the sheet, if it is a workbook's */
    size_t columns, rows;
    const char **header;
    LIST(const char *) cells; /* row after row, trimmed and without quotes */
    LIST(uint32_t) lines;     /* where each row is in the file */
    bool *numbers;            /* which cells a workbook stores as numbers; NULL for text */
    DecimalMark mark;         /* of the other cells */
    size_t skipped;           /* comments, totals and footnotes below the header */
    Strings warnings;         /* which the caller passes on; each names the file */
} Sheet;

/* Says whether the caller knows a column by this name. The header is the early line with the most
 * such names. */
typedef bool ColumnTest(const void *data, const char *name);

/* `tab` names a sheet of a workbook, and may be NULL. `wanted` completes the message "no header has
 * ...". */
Sheet *sheet_read(Arena *arena, const char *path, const char *tab, ColumnTest *known,
                  const void *data, const char *wanted);

/* The same in two steps, for a caller that must look at the file first. A pipe gives its bytes
 * only once. */
typedef struct {
    const char *path, *bytes;
    size_t length;
    const Source *text; /* NULL for a workbook */
} TableFile;

typedef struct {
    ColumnTest *known;
    const void *data;
    const char *wanted;
} Quest;

TableFile table_file_read(Arena *arena, const char *path);
Sheet *sheet_of_file(Arena *arena, const TableFile *file, const char *tab, const Quest *quest);
/* Whether the file is a workbook with such a sheet, which has a header. */
bool table_file_offers(Arena *arena, const TableFile *file, const char *tab, const Quest *quest);

static inline const char *sheet_cell(const Sheet *sheet, size_t row, size_t column) {
    return sheet->cells.at[row * sheet->columns + column];
}

static inline bool sheet_stores_number(const Sheet *sheet, size_t row, size_t column) {
    return sheet->numbers && sheet->numbers[row * sheet->columns + column];
}

/* Whether two column names differ only in letter case, spaces, hyphens and underscores. */
bool same_column_name(const char *a, const char *b);
/* Whether it is the same as one of the names, which end with NULL. */
bool is_any_of(const char *name, const char *const *names);
/* The column of that name, or SIZE_MAX. Two of them are an error. */
size_t sheet_column(const Sheet *sheet, const char *name);
/* The first column that `same_column_name` takes for it, or SIZE_MAX. */
size_t sheet_first_column(const Sheet *sheet, const char *name);
/* A column of numbers, not yet `taken`, whose name could be a slip for this one; or SIZE_MAX. */
size_t sheet_column_near(const Sheet *sheet, const bool *taken, const char *name);
/* Whether most of the column's first cells are numbers. */
bool sheet_holds_numbers(const Sheet *sheet, size_t column);
/* Fails if the column has a formula whose value the workbook does not hold. */
void sheet_expect_computed(const Sheet *sheet, size_t column);
_Noreturn void sheet_fail(const Sheet *sheet, size_t row, const char *pattern, ...) PRINTF_LIKE(3);

/* numerals.c */
/* Sets `mark` from the cells that can be read in only one way. */
void sheet_detect_decimal_mark(Sheet *sheet);
/* Whether the cell is a number with either decimal mark. */
bool sheet_is_numeral(const Sheet *sheet, size_t row, size_t column);
/* False if the cell is no number. One that could be either of two is an error. */
bool sheet_try_number(const Sheet *sheet, size_t row, size_t column, double *value);
/* The same, but such a cell is read with a point. */
bool sheet_try_plain_number(const Sheet *sheet, size_t row, size_t column, double *value);
double sheet_number(const Sheet *sheet, size_t row, size_t column);
/* Whether it has digits, and nothing else. */
bool is_whole_number(const char *cell);
/* Whether the cell is empty, or says that a value is missing. */
bool is_missing(const char *cell);
/* A cell as the text to carry to the output. */
const char *sheet_label(const Sheet *sheet, size_t row, size_t column);
