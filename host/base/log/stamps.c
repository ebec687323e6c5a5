/* Reads a column of instants, row by row, in the form that it has or is said to have. */
#include <math.h>
#include <string.h>
#include <strings.h>

#include "base/log/reading.h"

/* A spreadsheet's day number of 1970-01-01. */
static const double EPOCH_IN_A_SPREADSHEET = 25569;
/* Far past any date, and still a time that the C library can show. */
static const double MOST_SECONDS = 1e12;

Moment *moments_new(const Reading *reading, size_t column) {
    const Sheet *sheet = reading->sheet;
    Moment *moments = NEW(reading->arena, Moment, sheet->rows);
    for (size_t row = 0; row < sheet->rows; row++)
        moments[row].is_missing = is_missing(sheet_cell(sheet, row, column));
    return moments;
}

double nanoseconds_between(const Moment *from, const Moment *to) {
    return (to->day - from->day) * DAY * 1e9 + round((to->seconds - from->seconds) * 1e9);
}

Trend trend_of(const Sheet *sheet, const Moment *moments) {
    Trend trend = {0};
    double least = INFINITY, most = -INFINITY, before = NAN;
    for (size_t row = 0; row < sheet->rows; row++) {
        if (moments[row].is_missing) continue;
        double time = moments[row].day * DAY + moments[row].seconds;
        trend.rises += time > before;
        trend.falls += time < before;
        least = fmin(least, time);
        most = fmax(most, time);
        before = time;
    }
    trend.span = fmax(most - least, 0);
    return trend;
}

static size_t decimals_in(const char *cell) {
    const char *mark = strpbrk(cell, ".,");
    return mark ? strspn(mark + 1, "0123456789") : 0;
}

/* A day number that was saved with few decimals is a little off its second. */
static double steps_in_a_second(const Sheet *sheet, size_t column) {
    enum { DECIMALS_FOR_MILLISECONDS = 9 };
    for (size_t row = 0; row < sheet->rows; row++)
        if (decimals_in(sheet_cell(sheet, row, column)) >= DECIMALS_FOR_MILLISECONDS) return 1000;
    return 1;
}

static void read_counts(const Reading *reading, Stamps *stamps, Format format) {
    const Sheet *sheet = reading->sheet;
    bool is_unix = format.kind == FORMAT_UNIX;
    /* A double holds a Unix time to a microsecond. */
    double steps = is_unix ? 1e6 : steps_in_a_second(sheet, stamps->column);
    for (size_t row = 0; row < sheet->rows; row++) {
        Moment *moment = &stamps->at[row];
        if (moment->is_missing) continue;
        double count = sheet_number(sheet, row, stamps->column);
        moment->seconds = format.kind == FORMAT_NUMBER ? count : count * format.seconds;
        if (format.kind == FORMAT_NUMBER) continue;
        if (!(fabs(moment->seconds) < MOST_SECONDS))
            sheet_fail(sheet, row, "'%.80s' is too large for format \"%s\"",
                       sheet_cell(sheet, row, stamps->column), format.name);
        if (format.kind == FORMAT_COUNT) continue;
        double day = floor(is_unix ? moment->seconds / DAY : count);
        double rest = is_unix ? (count - day * round(DAY / format.seconds)) * format.seconds
                              : (count - day) * DAY;
        *moment = (Moment){.seconds = round(rest * steps) / steps,
                           .has_date = is_unix || count >= 1,
                           .has_time = is_unix || rest > 0,
                           .has_zone = is_unix};
        if (moment->has_date) moment->day = is_unix ? day : day - EPOCH_IN_A_SPREADSHEET;
    }
}

/* A workbook gives the cells that are true dates or times in a form of its own, among others that
 * are text. */
static bool read_by_pattern(const char *pattern, const char *cell, Moment *moment) {
    if (is_clock_pattern(pattern)) {
        *moment = (Moment){.has_time = true};
        return read_clock_as(pattern, cell, &moment->seconds) ||
               read_duration(cell, &moment->seconds) == DURATION_SURE;
    }
    if (read_moment_as(pattern, cell, moment)) return true;
    return strspn(cell, "0123456789") == 4 && cell[4] == '-' &&
           read_moment(cell, YEAR_FIRST, moment);
}

static void read_patterned(const Reading *reading, Stamps *stamps, Format format) {
    const Sheet *sheet = reading->sheet;
    for (size_t row = 0; row < sheet->rows; row++) {
        const char *cell = sheet_cell(sheet, row, stamps->column);
        if (!stamps->at[row].is_missing && !read_by_pattern(format.pattern, cell, &stamps->at[row]))
            sheet_fail(sheet, row, "'%.80s' in column '%s' does not fit the format \"%.100s\"",
                       cell, sheet->header[stamps->column], format.name);
    }
}

/* Rows that all have the same short name of a zone need no offset. */
static bool is_in_one_zone(const Sheet *sheet, const Stamps *stamps, const Moment *first) {
    if (!first->zone || (first->has_date && memchr(first->zone, '/', first->zone_length)))
        return false;
    for (const Moment *each = stamps->at; each < stamps->at + sheet->rows; each++)
        if (!each->is_missing && (!each->zone || each->zone_length != first->zone_length ||
                                  memcmp(each->zone, first->zone, first->zone_length) != 0))
            return false;
    return true;
}

static void apply_zones(Reading *reading, Stamps *stamps) {
    const Sheet *sheet = reading->sheet;
    Map zones = map_new(reading->arena);
    size_t doubtful = 0, first_doubtful = 0;
    for (size_t row = 0; row < sheet->rows; row++) {
        Moment *moment = &stamps->at[row];
        ZoneOutcome outcome = moment->zone ? apply_zone(&zones, moment) : ZONE_APPLIED;
        if (outcome == ZONE_UNKNOWN)
            sheet_fail(sheet, row,
                       "the offset of the time zone '%.*s' is not known here; write offsets such "
                       "as +05:30",
                       moment->zone_length, moment->zone);
        if (outcome == ZONE_HOUR_REPEATS && !doubtful++) first_doubtful = row;
    }
    if (doubtful)
        warn(reading,
             "the time in %s came twice, as the clocks went back; it is taken as the first, and "
             "may be an hour later; offsets such as +01:00 settle it",
             rows_text(reading->arena, sheet, doubtful, first_doubtful));
}

void pass_new_years(const Sheet *sheet, Moment *moments) {
    enum { YEAR = 365, NEARLY_A_YEAR = 300 };
    double added = 0, before = NAN;
    for (Moment *each = moments; each < moments + sheet->rows; each++) {
        if (!each->lacks_year) continue;
        if (fabs(each->day - before) > NEARLY_A_YEAR) added += each->day < before ? YEAR : -YEAR;
        before = each->day;
        each->day += added;
    }
}

/* R and pandas give a time of day the date on which their calendars begin. */
static void drop_empty_dates(const Sheet *sheet, Stamps *stamps, const Moment *first) {
    double day = first->day, year_1900;
    day_of_date(1900, 1, 1, &year_1900);
    if (!first->has_date || day > year_1900 || day < year_1900 - 2) return;
    for (size_t row = 0; row < sheet->rows; row++)
        if (!stamps->at[row].is_missing && stamps->at[row].day != day) return;
    for (size_t row = 0; row < sheet->rows; row++) {
        stamps->at[row].day = 0;
        stamps->at[row].has_date = false;
    }
}

static bool is_half(const char *cell, char letter) {
    return (*cell | 0x20) == letter && (!strcasecmp(cell + 1, "m") || !strcasecmp(cell + 1, ".m."));
}

/* "AM" and "PM" may stand in the next column. */
static void join_halves(Reading *reading, Stamps *stamps) {
    const Sheet *sheet = reading->sheet;
    size_t halves = stamps->column + 1;
    if (halves == sheet->columns) return;
    for (size_t row = 0; row < sheet->rows; row++) {
        const Moment *moment = &stamps->at[row];
        const char *half = sheet_cell(sheet, row, halves);
        bool needs_half = moment->seconds >= HOUR && moment->seconds < 13 * HOUR &&
                          !strpbrk(sheet_cell(sheet, row, stamps->column), "Mm");
        if (moment->is_missing) continue;
        if (!needs_half || moment->has_zone || !(is_half(half, 'a') || is_half(half, 'p'))) return;
    }
    for (size_t row = 0; row < sheet->rows; row++)
        stamps->at[row].seconds = fmod(stamps->at[row].seconds, 12 * HOUR) +
                                  (is_half(sheet_cell(sheet, row, halves), 'p') ? 12 * HOUR : 0);
    remark(reading, "AM and PM from the next column");
}

/* Makes moments that were read one by one agree with each other. */
static Stamps finish(Reading *reading, Stamps stamps) {
    const Sheet *sheet = reading->sheet;
    const Moment *first = &stamps.at[first_filled(sheet, stamps.column)];
    need_unit(reading, (size_t)(first - stamps.at), stamps.column);
    for (size_t row = 0; row < sheet->rows; row++) {
        const Moment *moment = &stamps.at[row];
        const char *part = moment->has_date != first->has_date       ? "date"
                           : moment->has_zone != first->has_zone     ? "zone"
                           : moment->lacks_year != first->lacks_year ? "year"
                                                                     : NULL;
        if (part && !moment->is_missing)
            sheet_fail(sheet, row, "some times have a %s and others have none", part);
    }
    if (!is_in_one_zone(sheet, &stamps, first)) apply_zones(reading, &stamps);
    if (first->lacks_year) remark(reading, "in years of 365 days");
    pass_new_years(sheet, stamps.at);
    join_halves(reading, &stamps);
    drop_empty_dates(sheet, &stamps, first);
    stamps.kind = first->has_date ? STAMPS_DATED : STAMPS_OF_DAY;
    return stamps;
}

Stamps read_stamps_as(Reading *reading, size_t column, Format format) {
    Stamps stamps = {column, STAMPS_NUMBERS, moments_new(reading, column)};
    if (format.kind == FORMAT_PATTERN) read_patterned(reading, &stamps, format);
    else read_counts(reading, &stamps, format);
    if (format.kind == FORMAT_NUMBER) return stamps;
    if (format.kind != FORMAT_COUNT) return finish(reading, stamps);
    need_unit(reading, first_filled(reading->sheet, column), column);
    stamps.kind = STAMPS_ELAPSED;
    return stamps;
}

static bool is_spelt(const char *cell) {
    Moment moment;
    double seconds;
    for (DateOrder order = 0; order < DATE_ORDERS; order++)
        if (read_moment(cell, order, &moment)) return true;
    return read_duration(cell, &seconds);
}

Stamps read_stamps(Reading *reading, size_t column) {
    const Sheet *sheet = reading->sheet;
    size_t first = first_filled(sheet, column);
    if (first == sheet->rows)
        fail(reading->arena, STDCLOCK_BAD_INPUT, "%s: column '%s' is empty", sheet->path,
             sheet->header[column]);
    if (reading->format.kind) return read_stamps_as(reading, column, reading->format);
    /* A 0 may stand where there is no time. */
    while (first + 1 < sheet->rows && !strcmp(sheet_cell(sheet, first, column), "0")) first++;
    if (!is_spelt(sheet_cell(sheet, first, column))) return read_numeric(reading, column);
    return finish(reading, (Stamps){column, .at = read_spelt(reading, column)});
}
