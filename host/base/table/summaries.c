/* Finds the totals, averages and footnotes that people put among and below the rows of a table. */
#include "base/table/records.h"

#include <ctype.h>
#include <math.h>
#include <string.h>
#include <strings.h>

#include "base/log/moment.h"

/* So many rows at the end may be such. */
enum { MOST_SUMMARIES = 10 };

static const char *const TOTALS[] = {"total",  "totals", "total:", "grand total", "sum", "summe",
                                     "gesamt", "totale", "totaal", "jumlah",      NULL};
static const char *const MEANS[] = {"average",    "average:", "avg",      "mean",      "mean:",
                                    "mittelwert", "moyenne",  "promedio", "rata-rata", NULL};
static const char *const OTHERS[] = {"min", "minimum", "max",   "maximum", "median",   "count",
                                     "sd",  "std",     "stdev", "std dev", "variance", NULL};

static bool has_any(const Record *record, const char *const *names) {
    for (size_t c = 0; c < record->count; c++)
        if (is_any_of(record->cells[c], names)) return true;
    return false;
}

bool is_named_total(const Record *record) { return has_any(record, TOTALS); }

static bool is_named_summary(const Record *record) {
    return has_any(record, TOTALS) || has_any(record, MEANS) || has_any(record, OTHERS);
}

/* "Mon Total" and "Subtotal" do, but so does "Total knee replacement". */
static bool mentions_total(const Record *record) {
    for (size_t c = 0; c < record->count; c++)
        if (strcasestr(record->cells[c], "total")) return true;
    return false;
}

/* ---- Sums ---- */

/* A number, or the seconds of a length of time. Undefined if it is neither. */
static double amount_in(const Sheet *sheet, size_t row, size_t column) {
    double value;
    if (read_duration(sheet_cell(sheet, row, column), &value)) return value;
    return sheet_try_plain_number(sheet, row, column, &value) ? value : NAN;
}

/* Of one column. */
typedef struct {
    double sum, count;
} Sum;

static void add_row(const Sheet *sheet, size_t row, Sum *sums) {
    for (size_t c = 0; c < sheet->columns; c++) {
        double value = amount_in(sheet, row, c);
        if (!isnan(value)) sums[c] = (Sum){sums[c].sum + value, sums[c].count + 1};
    }
}

static Sum *sums_above(const Sheet *sheet, size_t end) {
    Sum *sums = NEW(sheet->arena, Sum, sheet->columns);
    for (size_t row = 0; row < end; row++) add_row(sheet, row, sums);
    return sums;
}

/* A figure may be rounded to a whole number, or to two or three digits. */
static bool is_written_as(double value, double stated) {
    double error = fabs(value - stated);
    return error <= 1e-6 * fabs(stated) || (error <= 0.01 * fabs(stated) && error <= 0.5);
}

/* How many of a row's amounts are the sums of their columns, or their means. */
typedef struct {
    size_t amounts, sums, means;
} Match;

static Match match_row(const Sheet *sheet, size_t row, const Sum *sums) {
    Match match = {0};
    for (size_t c = 0; c < sheet->columns; c++) {
        bool is_formula = sheet_cell(sheet, row, c) == UNCOMPUTED;
        double stated = amount_in(sheet, row, c);
        if (!is_formula && (isnan(stated) || stated == 0)) continue;
        match.amounts++;
        match.sums += is_formula || (sums[c].count > 0 && is_written_as(sums[c].sum, stated));
        match.means += sums[c].count > 1 && is_written_as(sums[c].sum / sums[c].count, stated);
    }
    return match;
}

/* Whether some cell is empty, or no figure, where the rows above have one. */
static bool stands_out(const Sheet *sheet, size_t row, size_t above) {
    for (size_t c = 0; c < sheet->columns; c++) {
        const char *cell = sheet_cell(sheet, row, c);
        bool differs = !*cell || (!is_figure(cell) && !is_missing(cell));
        for (size_t other = 0; differs && other < above; other++) {
            const char *usual = sheet_cell(sheet, other, c);
            differs = *cell ? is_figure(usual) : *usual != 0;
        }
        if (differs) return true;
    }
    return false;
}

/* ---- Rows ---- */

static const char AS_TOTAL[] =
    "is left out as the total of the rows above; if it is data, give it another name";

static void warn_from(Sheet *sheet, size_t first, const char *remark) {
    warn_of_rows(sheet, (Tally){sheet->rows - first, sheet->lines.at[first]}, remark);
}

static void leave_out_from(Sheet *sheet, size_t first, const char *remark) {
    warn_from(sheet, first, remark);
    sheet->skipped += sheet->rows - first;
    sheet->rows = first;
}

static bool follows_empty_line(const Record *record) { return record->line > record[-1].line + 1; }

/* A footnote is prose in fewer cells than a row has, after an empty line or a mark. */
static void drop_footnotes(Sheet *sheet, const Record *records) {
    size_t first = sheet->rows;
    for (size_t row = sheet->rows; --row && sheet->rows - row <= MOST_SUMMARIES;) {
        const Record *record = &records[row];
        const char *text = record->cells[0];
        bool is_marked = *text == '*' || (strchr(text, ':') && isalpha((unsigned char)*text));
        bool is_short = record->count < records[0].count;
        if (!is_short || (record->count > 1 && !is_marked) || (!is_marked && is_figure(text)))
            break;
        if (follows_empty_line(record) || (is_marked && record->count == 1)) first = row;
    }
    if (first < sheet->rows)
        leave_out_from(sheet, first, "is left out as a footnote; if it is data, fill its columns");
}

static void move_row(Sheet *sheet, Record *records, size_t from, size_t to) {
    size_t width = sheet->columns;
    memmove(sheet->cells.at + to * width, sheet->cells.at + from * width, width * sizeof(char *));
    if (sheet->numbers) memmove(sheet->numbers + to * width, sheet->numbers + from * width, width);
    sheet->lines.at[to] = sheet->lines.at[from];
    records[to] = records[from];
}

/* Whether there are rows before `end` that mention a total, and each holds only sums: of the rows
 * since the last such, or of all. */
static bool has_subtotals(const Sheet *sheet, const Record *records, size_t end) {
    size_t last = end;
    while (last && !mentions_total(&records[last - 1])) last--;
    Sum *all = sums_above(sheet, 0), *recent = sums_above(sheet, 0);
    for (size_t row = 0; row < last; row++) {
        if (!mentions_total(&records[row])) {
            add_row(sheet, row, all);
            add_row(sheet, row, recent);
            continue;
        }
        Match match = match_row(sheet, row, recent);
        size_t sums = larger(match.sums, match_row(sheet, row, all).sums);
        if (row < 2 || !sums || sums < match.amounts) return false;
        memset(recent, 0, sheet->columns * sizeof *recent);
    }
    return last > 0;
}

static void drop_subtotals(Sheet *sheet, Record *records, size_t end) {
    if (!has_subtotals(sheet, records, end)) return;
    Tally dropped = {0};
    for (size_t row = 0; row < sheet->rows; row++) {
        if (row >= end || !mentions_total(&records[row]))
            move_row(sheet, records, row, row - dropped.count);
        else if (!dropped.count++) dropped.first_line = records[row].line;
    }
    warn_of_rows(sheet, dropped, AS_TOTAL);
    sheet->skipped += dropped.count;
    sheet->rows -= dropped.count;
}

/* The first of the last rows that are named as summaries are. */
static size_t first_summary(const Sheet *sheet, const Record *records) {
    size_t first = sheet->rows;
    while (first && sheet->rows - first < MOST_SUMMARIES && is_named_summary(&records[first - 1]))
        first--;
    return first;
}

/* Whether the rows from `first` on are sure to sum up those above. A design may be called
 * "average" and lie between two others. */
static bool sum_up(const Sheet *sheet, const Record *records, size_t first) {
    const Sum *sums = sums_above(sheet, first);
    for (size_t row = first; first > 1 && row < sheet->rows; row++) {
        Match match = match_row(sheet, row, sums);
        if (is_named_total(&records[row]) && match.sums) return true;
        if (match.means && has_any(&records[row], MEANS) && stands_out(sheet, row, first))
            return true;
    }
    return false;
}

static bool may_sum_up(const Sheet *sheet, const Record *record, size_t row) {
    if (row < 2 || is_named_total(record)) return row >= 2;
    bool is_named_mean = has_any(record, MEANS);
    if (!is_named_mean && !follows_empty_line(record) && !stands_out(sheet, row, row)) return false;
    Match match = match_row(sheet, row, sums_above(sheet, row));
    return is_named_mean ? match.means : match.sums && match.sums == match.amounts;
}

void drop_summaries(Sheet *sheet, Record *records) {
    drop_footnotes(sheet, records);
    drop_subtotals(sheet, records, first_summary(sheet, records));
    size_t first = first_summary(sheet, records);
    /* A row of data may be called "max" too, and stand just above the total. */
    for (size_t row = first; row < sheet->rows; row++)
        if (sum_up(sheet, records, row)) {
            leave_out_from(sheet, row, AS_TOTAL);
            return;
        }
    for (size_t row = smaller(first, sheet->rows - 1); row < sheet->rows; row++)
        if (may_sum_up(sheet, &records[row], row)) {
            warn_from(sheet, row,
                      "is read as data, but it could sum up the rows above; if so, delete it");
            return;
        }
}
