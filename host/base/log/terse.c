/* Reads the days of a column that is known to have dates, in forms that would not show it
 * themselves: 17092023, 2-Mar, Day 3, Monday, and a day whose month is in another column. */
#include <math.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>

#include "base/log/reading.h"

enum { SPELT_BYTES = 96, WEEK = 7 };

/* A year of 365 days stands in for one that is not given. */
static bool read_spelt_date(const char *text, bool has_year, DateOrder order, Moment *day) {
    char whole[SPELT_BYTES + sizeof " 2001"];
    snprintf(whole, sizeof whole, "%.*s%s", SPELT_BYTES, text, has_year ? "" : " 2001");
    bool is_date = read_moment(whole, order, day) && day->has_date && !day->has_time;
    day->lacks_year = !has_year;
    return is_date;
}

static bool read_with_months(const Sheet *sheet, size_t column, Moment *days) {
    size_t months = sheet_first_column(sheet, "month"), years = sheet_first_column(sheet, "year");
    for (size_t row = 0; row < sheet->rows; row++) {
        if (days[row].is_missing) continue;
        char text[SPELT_BYTES];
        snprintf(text, sizeof text, "%.20s/%.20s/%.20s", sheet_cell(sheet, row, column),
                 sheet_cell(sheet, row, months),
                 years == SIZE_MAX ? "" : sheet_cell(sheet, row, years));
        if (!read_spelt_date(text, years != SIZE_MAX, DAY_FIRST, &days[row])) return false;
    }
    return true;
}

/* 0 unless all cells are whole numbers. */
static size_t most_digits(const Sheet *sheet, size_t column, const Moment *days) {
    size_t most = 0;
    for (size_t row = 0; row < sheet->rows; row++) {
        if (days[row].is_missing) continue;
        if (!is_whole_number(sheet_cell(sheet, row, column))) return 0;
        most = larger(most, strlen(sheet_cell(sheet, row, column)));
    }
    return most;
}

/* Days 1, 2 and 3, perhaps after the word; or a spreadsheet's day numbers. */
static bool read_numbered(const Sheet *sheet, size_t column, Moment *days) {
    enum { MOST_DIGITS = 5 };
    for (size_t row = 0; row < sheet->rows; row++) {
        const char *cell = sheet_cell(sheet, row, column);
        if (days[row].is_missing) continue;
        if (!strncasecmp(cell, "day", 3)) cell += 3 + strspn(cell + 3, " _-");
        if (!is_whole_number(cell) || strlen(cell) > MOST_DIGITS) return false;
        read_number(cell, strlen(cell), &days[row].day);
    }
    return true;
}

/* Six or eight digits, which may have lost a leading zero. */
static bool read_run_of_digits(const char *cell, size_t digits, DateOrder order, Moment *day) {
    char full[SPELT_BYTES], text[SPELT_BYTES];
    size_t length = strlen(cell), width = digits + digits % 2;
    if (width > strlen("17092023") || length + 1 < width) return false;
    snprintf(full, sizeof full, "%s%.8s", length < width ? "0" : "", cell);
    int year = (int)width - 4, first = order == YEAR_FIRST ? year : 2;
    snprintf(text, sizeof text, "%.*s/%.2s/%.*s", first, full, full + first, year + 2 - first,
             full + first + 2);
    const char *century = order == YEAR_FIRST ? full : full + 4;
    if (year == 4 && strncmp(century, "19", 2) != 0 && strncmp(century, "20", 2) != 0) return false;
    return read_spelt_date(text, true, order, day);
}

/* NULL if that order does not fit every row. */
static Moment *read_ordered(const Reading *reading, size_t column, DateOrder order) {
    const Sheet *sheet = reading->sheet;
    Moment *days = moments_new(reading, column);
    size_t digits = most_digits(sheet, column, days);
    for (size_t row = 0; row < sheet->rows; row++) {
        const char *cell = sheet_cell(sheet, row, column);
        if (days[row].is_missing) continue;
        if (digits ? !read_run_of_digits(cell, digits, order, &days[row])
                   : !read_spelt_date(cell, false, order, &days[row]))
            return NULL;
    }
    pass_new_years(sheet, days);
    return days;
}

/* The order in which the log is shortest, unless one is given. */
static Moment *read_in_likeliest_order(Reading *reading, size_t column) {
    const Sheet *sheet = reading->sheet;
    int given = choice_of(reading, "dates", reading->request->dates, DATE_ORDER_NAMES);
    Moment *as_given = given < 0 ? NULL : read_ordered(reading, column, (DateOrder)given);
    if (as_given) return as_given;
    Moment *days[DATE_ORDERS];
    double spans[DATE_ORDERS];
    DateOrder best = YEAR_FIRST;
    for (DateOrder order = DATE_ORDERS; order--;) {
        days[order] = read_ordered(reading, column, order);
        spans[order] = days[order] ? trend_of(sheet, days[order]).span : INFINITY;
        if (spans[order] < spans[best]) best = order;
    }
    for (DateOrder other = 0; days[best] && other < DATE_ORDERS; other++) {
        if (!days[other] || first_disagreement(reading, days[best], days[other]) == sheet->rows)
            continue;
        warn_of_date_orders(reading, column, best, days[best], other, days[other]);
        break;
    }
    return days[best];
}

Moment *read_terse_days(Reading *reading, size_t column) {
    const Sheet *sheet = reading->sheet;
    Moment *days = moments_new(reading, column);
    if (!read_numbered(sheet, column, days)) return read_in_likeliest_order(reading, column);
    if (!names_a_day_of_month(sheet->header[column]) ||
        sheet_first_column(sheet, "month") == SIZE_MAX)
        return days;
    Moment *dates = moments_new(reading, column);
    if (!read_with_months(sheet, column, dates)) return days;
    pass_new_years(sheet, dates);
    return dates;
}

static int weekday_of(const char *cell, bool may_be_number) {
    static const char *const names[WEEK] = {"monday", "tuesday",  "wednesday", "thursday",
                                            "friday", "saturday", "sunday"};
    if (may_be_number && *cell >= '0' && *cell <= '7' && !cell[1]) return (*cell - '0') % WEEK;
    size_t length = strcspn(cell, ".");
    for (int day = 0; length >= 2 && day < WEEK; day++)
        if (!strncasecmp(cell, names[day], length)) return day;
    return -1;
}

Moment *read_weekdays(Reading *reading, size_t column) {
    const Sheet *sheet = reading->sheet;
    Moment *days = moments_new(reading, column);
    bool may_be_numbers = names_a_weekday(sheet->header[column]);
    int before = -1;
    double day = 0;
    for (size_t row = 0; row < sheet->rows; row++) {
        if (days[row].is_missing) continue;
        int weekday = weekday_of(sheet_cell(sheet, row, column), may_be_numbers);
        if (weekday < 0) return NULL;
        days[row].day = day += before < 0 ? 0 : (weekday - before + WEEK) % WEEK;
        before = weekday;
    }
    if (day >= WEEK && !reading->request->date)
        warn(reading,
             "the days of the week in column '%s' are taken to go forward from row to row, and so "
             "cover %.0f days; add date = \"%s\" to keep this, or date = \"\" to read the times "
             "alone",
             sheet->header[column], day + 1, sheet->header[column]);
    return days;
}
