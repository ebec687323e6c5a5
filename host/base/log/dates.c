/* Chooses how to read a column of dates and times that are spelt out: which part of a date comes
 * first, and whether 13.01.15 is a date at all. */
#include <math.h>
#include <string.h>

#include "base/log/reading.h"

const char *const DATE_ORDER_NAMES[] = {"day-first", "month-first", "year-first", NULL};
static const double YEAR = 366.0 * DAY;

/* A timetable counts on past midnight, as in 25:10:00, and pandas writes "1 days 01:10:00". */
static bool read_cell(const char *cell, DateOrder order, Moment *moment) {
    if (read_moment(cell, order, moment)) return true;
    *moment = (Moment){.has_time = true};
    return strchr(cell, ':') && read_duration(cell, &moment->seconds) && moment->seconds >= 0;
}

size_t read_in_order(const Sheet *sheet, size_t column, DateOrder order, Moment *moments) {
    for (size_t row = 0; row < sheet->rows; row++)
        if (!moments[row].is_missing &&
            !read_cell(sheet_cell(sheet, row, column), order, &moments[row]))
            return row;
    return sheet->rows;
}

/* The column as one order of a date's parts reads it. */
typedef struct {
    DateOrder order;
    Moment *at;
    size_t readable; /* rows from the first on */
} Attempt;

static Attempt attempt_order(const Reading *reading, size_t column, DateOrder order) {
    Moment *moments = moments_new(reading, column);
    return (Attempt){order, moments, read_in_order(reading->sheet, column, order, moments)};
}

static bool is_whole(const Reading *reading, Attempt attempt) {
    return attempt.readable == reading->sheet->rows;
}

static bool heeds_order(const Reading *reading, Attempt attempt) {
    for (size_t row = 0; row < attempt.readable; row++)
        if (attempt.at[row].heeds_order) return true;
    return !is_whole(reading, attempt);
}

/* Two readings are as good as one if they put all rows equally far from the first. */
size_t first_disagreement(const Reading *reading, const Moment *a, const Moment *b) {
    bool counts_from_first = reading->request->column && !reading->request->start;
    double shift = counts_from_first ? NAN : 0;
    size_t row = 0;
    for (; row < reading->sheet->rows; row++) {
        if (a[row].is_missing) continue;
        if (isnan(shift)) shift = a[row].day - b[row].day;
        if (a[row].day - b[row].day != shift) break;
    }
    return row;
}

static void expect_agreement(const Reading *reading, size_t column, Attempt a, Attempt b) {
    const Sheet *sheet = reading->sheet;
    size_t row = first_disagreement(reading, a.at, b.at);
    if (row == sheet->rows) return;
    sheet_fail(sheet, row,
               "'%.80s' could have its day or its month first; beside 'file', add dates = "
               "\"day-first\" or dates "
               "= \"month-first\"",
               sheet_cell(sheet, row, column));
}

static const char *span_text(const Reading *reading, const Moment *moments) {
    return show_duration(reading->arena, trend_of(reading->sheet, moments).span);
}

void warn_of_date_orders(Reading *reading, size_t column, DateOrder taken, const Moment *as_taken,
                         DateOrder left, const Moment *as_left) {
    warn(reading,
         "the dates in column '%s' are read %s, and so span %s; read %s they span %s; add dates = "
         "\"%s\" or dates = \"%s\"",
         reading->sheet->header[column], DATE_ORDER_NAMES[taken], span_text(reading, as_taken),
         DATE_ORDER_NAMES[left], span_text(reading, as_left), DATE_ORDER_NAMES[taken],
         DATE_ORDER_NAMES[left]);
}

/* The year first is taken only where the other reading is none, or is out of order and longer. */
static Attempt weigh_year_first(Reading *reading, size_t column, Attempt usual) {
    const Sheet *sheet = reading->sheet;
    Attempt other = attempt_order(reading, column, YEAR_FIRST);
    if (!is_whole(reading, other)) return usual;
    if (!is_whole(reading, usual)) return other;
    Trend trend = trend_of(sheet, usual.at);
    if (2 * trend_of(sheet, other.at).span >= trend.span) return usual;
    Attempt taken = trend.falls ? other : usual, left = trend.falls ? usual : other;
    warn_of_date_orders(reading, column, taken.order, taken.at, left.order, left.at);
    return taken;
}

/* A file writes all its dates alike, and another column may show how. DATE_ORDERS if none does. */
static DateOrder order_shown_beside(const Reading *reading, size_t column) {
    const Sheet *sheet = reading->sheet;
    for (size_t other = 0; other < sheet->columns; other++) {
        size_t first = first_filled(sheet, other);
        if (other == column || first == sheet->rows) continue;
        const char *cell = sheet_cell(sheet, first, other);
        if (!strpbrk(cell, "/-") || strcspn(cell, "/-") > 2) continue;
        bool by_day = is_whole(reading, attempt_order(reading, other, DAY_FIRST));
        bool by_month = is_whole(reading, attempt_order(reading, other, MONTH_FIRST));
        if (by_day != by_month) return by_day ? DAY_FIRST : MONTH_FIRST;
    }
    return DATE_ORDERS;
}

static Attempt guess_order(Reading *reading, size_t column) {
    Attempt by_day = attempt_order(reading, column, DAY_FIRST);
    if (!heeds_order(reading, by_day)) return by_day;
    Attempt by_month = attempt_order(reading, column, MONTH_FIRST);
    Attempt usual = by_day.readable < by_month.readable ? by_month : by_day;
    Attempt taken = weigh_year_first(reading, column, usual);
    bool could_be_either = is_whole(reading, by_day) && is_whole(reading, by_month);
    if (taken.order != YEAR_FIRST && could_be_either) {
        DateOrder shown = order_shown_beside(reading, column);
        could_be_either = shown == DATE_ORDERS;
        if (could_be_either) expect_agreement(reading, column, by_day, by_month);
        else taken = shown == DAY_FIRST ? by_day : by_month;
    }
    if (taken.order != DAY_FIRST || !could_be_either)
        remark(reading, "%s", DATE_ORDER_NAMES[taken.order]);
    return taken;
}

/* NULL unless each cell is a time of day with dots. */
static Moment *read_dotted_times(const Reading *reading, size_t column) {
    const Sheet *sheet = reading->sheet;
    if (strchr(sheet_cell(sheet, first_filled(sheet, column), column), ':')) return NULL;
    Moment *moments = moments_new(reading, column);
    for (size_t row = 0; row < sheet->rows; row++)
        if (!moments[row].is_missing &&
            !read_time_of_day(sheet_cell(sheet, row, column), &moments[row]))
            return NULL;
    return moments;
}

/* As dates, times of day have their seconds for years, and so leap to and fro by decades. */
static bool prefers_times(Reading *reading, size_t column, const Moment *times) {
    const Sheet *sheet = reading->sheet;
    Attempt dates = attempt_order(reading, column, DAY_FIRST);
    for (size_t row = 0; row < sheet->rows; row++)
        if (!dates.at[row].is_missing && !dates.at[row].has_date) return true;
    Trend trend = trend_of(sheet, dates.at);
    bool is_wild = trend.span > YEAR * (double)(trend.rises + trend.falls);
    bool is_shuffled = trend.span > YEAR && trend.falls && !trend_of(sheet, times).falls;
    bool are_times = is_wild || is_shuffled;
    if (are_times || trend.span > YEAR)
        warn(reading,
             "column '%s' is read as %s; as times of day it spans %s, and as dates %s; add format "
             "= \"hh.mm.ss\" or format = \"dd.mm.yy\"",
             sheet->header[column], are_times ? "times of day" : "dates", span_text(reading, times),
             span_text(reading, dates.at));
    return are_times;
}

Moment *read_spelt(Reading *reading, size_t column) {
    const Sheet *sheet = reading->sheet;
    int given = choice_of(reading, "dates", reading->request->dates, DATE_ORDER_NAMES);
    Moment *times = read_dotted_times(reading, column);
    if (times && given < 0 && prefers_times(reading, column, times)) return times;
    Attempt taken =
        given < 0 ? guess_order(reading, column) : attempt_order(reading, column, (DateOrder)given);
    for (size_t row = 0; times && row < sheet->rows; row++)
        if (!taken.at[row].is_missing && !taken.at[row].has_date) return times;
    if (!is_whole(reading, taken))
        sheet_fail(sheet, taken.readable,
                   "'%.80s' in column '%s' is not a date or a time like the others",
                   sheet_cell(sheet, taken.readable, column), sheet->header[column]);
    return taken.at;
}
