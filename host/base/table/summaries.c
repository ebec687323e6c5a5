/* Finds the totals, averages and footnotes that people put below the rows of a table. */
#include "base/table/records.h"

#include <math.h>

#include "base/log/moment.h"

/* So many rows at the end may be such. */
enum { MOST_SUMMARIES = 10 };

static bool has_any(const Record *record, const char *const *words) {
    for (size_t c = 0; c < record->count; c++)
        for (const char *const *word = words; *word; word++)
            if (same_column_name(record->cells[c], *word)) return true;
    return false;
}

bool is_named_total(const Record *record) {
    return has_any(record,
                   (const char *[]){"total", "totals", "total:", "grand total", "sum", NULL});
}

static bool is_named_mean(const Record *record) {
    return has_any(record, (const char *[]){"average", "average:", "avg", "mean", "mean:", NULL});
}

static bool is_named_summary(const Record *record) {
    return is_named_total(record) || is_named_mean(record) ||
           has_any(record, (const char *[]){"min", "minimum", "max", "maximum", "median", "count",
                                            "sd", "std", "stdev", "std dev", "variance", NULL});
}

/* A number, or the seconds of a length of time. Undefined if it is neither. */
static double amount_in(const Sheet *sheet, size_t row, size_t column) {
    double value;
    if (read_duration(sheet_cell(sheet, row, column), &value)) return value;
    return sheet_try_plain_number(sheet, row, column, &value) ? value : NAN;
}

typedef enum { SUM, MEAN } Statistic;

/* Whether a cell of the row has that statistic of the first rows, or a formula that may. */
static bool states(const Sheet *sheet, size_t row, Statistic statistic, size_t rows) {
    for (size_t c = 0; c < sheet->columns; c++) {
        if (sheet_cell(sheet, row, c) == UNCOMPUTED) return true;
        double stated = amount_in(sheet, row, c), sum = 0, count = 0;
        if (isnan(stated) || stated == 0) continue;
        for (size_t above = 0; above < rows; above++) {
            double value = amount_in(sheet, above, c);
            sum += isnan(value) ? 0 : value;
            count += !isnan(value);
        }
        /* A mean is written to few digits. */
        double error = statistic == SUM ? fabs(sum - stated) : 1e-4 * fabs(sum / count - stated);
        if (count > 1 && error <= 1e-6 * fabs(stated)) return true;
    }
    return false;
}

/* Whether the last row has no cell in a column in which all others have one. */
static bool ends_unnamed(const Sheet *sheet) {
    for (size_t c = 0; c < sheet->columns; c++) {
        size_t filled = 0;
        while (filled < sheet->rows && *sheet_cell(sheet, filled, c)) filled++;
        if (filled == sheet->rows - 1) return true;
    }
    return false;
}

static void warn_from(Sheet *sheet, size_t first, const char *remark) {
    warn_of_rows(sheet, (Tally){sheet->rows - first, sheet->lines.at[first]}, remark);
}

static void leave_out_from(Sheet *sheet, size_t first, const char *remark) {
    warn_from(sheet, first, remark);
    sheet->skipped += sheet->rows - first;
    sheet->rows = first;
}

/* A footnote has one cell of prose, and an empty line parts it from the data. */
static void drop_footnotes(Sheet *sheet, const Record *records) {
    size_t first = sheet->rows;
    for (size_t row = sheet->rows; --row && sheet->rows - row <= MOST_SUMMARIES;) {
        if (records[row].count > 1 || is_figure(records[row].cells[0])) break;
        if (records[row].line > records[row - 1].line + 1) first = row;
    }
    if (first < sheet->rows && records[0].count > 1)
        leave_out_from(sheet, first, "is left out as a footnote; if it is data, fill its columns");
}

void drop_summaries(Sheet *sheet, const Record *records) {
    drop_footnotes(sheet, records);
    size_t first = sheet->rows;
    while (first && sheet->rows - first < MOST_SUMMARIES && is_named_summary(&records[first - 1]))
        first--;
    /* A row of data may be called "max" too, and stand just above the total. */
    for (size_t data = first; data < sheet->rows; data++)
        for (size_t row = data; row < sheet->rows; row++) {
            if (!is_named_total(&records[row]) || !states(sheet, row, SUM, data)) continue;
            leave_out_from(sheet, data,
                           "is left out as the total of the rows above; if it is data, give it "
                           "another name");
            return;
        }
    bool is_doubtful = false;
    for (size_t row = first; row < sheet->rows; row++)
        is_doubtful |= is_named_mean(&records[row]) && states(sheet, row, MEAN, first);
    if (first == sheet->rows && sheet->rows > 3 && ends_unnamed(sheet)) {
        first--;
        is_doubtful = states(sheet, first, SUM, first);
    }
    if (is_doubtful)
        warn_from(sheet, first,
                  "is read as data, but it could sum up the rows above; if so, delete it");
}
