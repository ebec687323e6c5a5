/* Reads a column of numbers or lengths of time, or the time between two columns. */
#include <math.h>
#include <string.h>

#include "base/log/reading.h"

/* How many cells of a column have each form. */
typedef struct {
    size_t of_form[DURATION_TWO_PARTS + 1];
    size_t first_two_parts, first_number;
    size_t numbers; /* that are not 0 */
    double seconds, two_part_seconds;
} Forms;

/* A spreadsheet takes a typed 25:30 for hours, and shows it as 25:30:00. */
static bool is_retyped(Format format, const char *cell, double seconds) {
    bool has_minutes_first = format.kind == FORMAT_PATTERN && !strncmp(format.pattern, "%M", 2);
    return has_minutes_first && seconds >= DAY && strlen(cell) == strlen("25:30:00") &&
           !strcmp(cell + strlen("25:30"), ":00");
}

static double read_formatted(const Reading *reading, size_t row, size_t column) {
    const Sheet *sheet = reading->sheet;
    Format format = reading->format;
    const char *cell = sheet_cell(sheet, row, column);
    double seconds;
    if (format.kind == FORMAT_NUMBER) return sheet_number(sheet, row, column);
    need_unit(reading, row, column);
    bool is_read = format.kind == FORMAT_PATTERN && read_clock_as(format.pattern, cell, &seconds);
    /* A long call among those in mm:ss has its hours too. */
    if (is_read) return seconds / reading->unit;
    if (read_duration(cell, &seconds) == DURATION_SURE)
        return (is_retyped(format, cell, seconds) ? seconds / MINUTE : seconds) / reading->unit;
    if (format.kind == FORMAT_PATTERN && strcmp(cell, "0") != 0)
        sheet_fail(sheet, row, "'%.80s' in column '%s' does not fit the format \"%.100s\"", cell,
                   sheet->header[column], format.name);
    double count = sheet_number(sheet, row, column);
    if (format.kind != FORMAT_SPREADSHEET) return count * format.seconds / reading->unit;
    return round(count * DAY * 1000) / (reading->unit * 1000);
}

static void check_format(const Reading *reading) {
    Format format = reading->format;
    if (format.kind == FORMAT_UNIX ||
        (format.kind == FORMAT_PATTERN && !is_clock_pattern(format.pattern)))
        fail(reading->arena, STDCLOCK_BAD_INPUT,
             "the format \"%.100s\" is that of an instant; a length of time has one such as "
             "\"mm:ss\" or \"seconds\", or is given by 'from = ' and 'to = '",
             format.name);
}

static const char *hint_for(const Sheet *sheet, size_t row, size_t column) {
    const char *cell = sheet_cell(sheet, row, column);
    if (row != first_filled(sheet, column)) return "";
    if (read_moment(cell, DAY_FIRST, &(Moment){0}) || read_moment(cell, MONTH_FIRST, &(Moment){0}))
        return "; 'from = ' and 'to = ' give the time between two columns";
    return "; the text in a row can be compared, as in row.class == \"urgent\"";
}

static double read_guessed(const Reading *reading, size_t row, size_t column, Forms *forms) {
    const Sheet *sheet = reading->sheet;
    const char *cell = sheet_cell(sheet, row, column);
    double value;
    DurationForm form = read_duration(cell, &value);
    if (form == DURATION_TWO_PARTS && !forms->of_form[form]) forms->first_two_parts = row;
    forms->of_form[form]++;
    if (form) {
        need_unit(reading, row, column);
        forms->seconds += value;
        forms->two_part_seconds += form == DURATION_TWO_PARTS ? value : 0;
        return value / reading->unit;
    }
    if (!sheet_try_number(sheet, row, column, &value))
        sheet_fail(sheet, row, "'%.80s' in column '%s' is not a number or a length of time%s", cell,
                   sheet->header[column], hint_for(sheet, row, column));
    if (value != 0 && !forms->numbers++) forms->first_number = row;
    return value;
}

static void warn_of_doubts(Reading *reading, size_t column, const Forms *forms) {
    const Sheet *sheet = reading->sheet;
    Arena *arena = reading->arena;
    size_t lengths = forms->of_form[DURATION_SURE] + forms->of_form[DURATION_TWO_PARTS];
    if (lengths && forms->numbers)
        warn(reading,
             "among the lengths of time in column '%s', the plain number in %s is read as %s; a "
             "format such as \"seconds\" says what such numbers count",
             sheet->header[column], rows_text(arena, sheet, forms->numbers, forms->first_number),
             reading->request->unit);
    if (forms->two_part_seconds == 0) return;
    double count = (double)(lengths + forms->of_form[DURATION_NONE]);
    double as_minutes = forms->seconds - forms->two_part_seconds * 59 / 60;
    warn(reading,
         "'%.40s' in column '%s' is read as hours and minutes, for a mean of %.5g %s; as minutes "
         "and seconds the mean is %.5g; add format = \"hh:mm\" or format = \"mm:ss\"",
         sheet_cell(sheet, forms->first_two_parts, column), sheet->header[column],
         forms->seconds / count / reading->unit, reading->request->unit,
         as_minutes / count / reading->unit);
}

/* Whether all are whole numbers of so many steps of a day, and some long decimal is not also what
 * whole steps give in hours or minutes. */
static bool are_parts_of_days(const Sheet *sheet, size_t column, const double *values,
                              double steps) {
    enum { LONG_DECIMAL = 12 };
    bool is_telling = false;
    for (size_t row = 0; row < sheet->rows; row++) {
        double count = round(values[row] * steps);
        if (fabs(values[row] * steps - count) > 1e-4 || fabs(values[row]) > 1000) return false;
        is_telling |=
            strlen(sheet_cell(sheet, row, column)) >= LONG_DECIMAL && fmod(count, 24) != 0;
    }
    return is_telling;
}

/* pandas writes a length of time to a workbook as a plain number of days. */
static void warn_of_days(Reading *reading, size_t column, const double *values) {
    const Sheet *sheet = reading->sheet;
    if (reading->unit >= DAY) return;
    if (!are_parts_of_days(sheet, column, values, DAY) &&
        !are_parts_of_days(sheet, column, values, DAY * 1000.0))
        return;
    size_t first = first_filled(sheet, column);
    warn(
        reading,
        "column '%s' is read as plain numbers; as a spreadsheet's days, %.6g is %s; add %sformat = "
        "\"spreadsheet\" for that, or format = \"number\" to keep this",
        sheet->header[column], values[first], show_duration(reading->arena, values[first] * DAY),
        reading->unit > 0 ? "" : "a unit and ");
}

static void read_column(Reading *reading, size_t column, double *values) {
    const Sheet *sheet = reading->sheet;
    Forms forms = {0};
    check_format(reading);
    for (size_t row = 0; row < sheet->rows; row++)
        values[row] = is_missing(sheet_cell(sheet, row, column)) ? NAN
                      : reading->format.kind ? read_formatted(reading, row, column)
                                             : read_guessed(reading, row, column, &forms);
    bool has_lengths = forms.of_form[DURATION_SURE] || forms.of_form[DURATION_TWO_PARTS];
    if (has_lengths || reading->format.kind > FORMAT_NUMBER) reading->series.unit = reading->unit;
    if (!forms.of_form[DURATION_MINUTES]) {
        if (!has_lengths && !reading->format.kind) {
            warn_of_days(reading, column, values);
            warn_of_named_unit(reading, column);
        }
        warn_of_doubts(reading, column, &forms);
        return;
    }
    reading->format = format_named(reading->arena, "mm:ss");
    read_column(reading, column, values);
}

static Stamps read_end(Reading *reading, const char *name) {
    return read_stamps(reading, log_column(reading->sheet, name));
}

static void expect_alike(const Reading *reading, const Stamps *from, const Stamps *to) {
    const Sheet *sheet = reading->sheet;
    const Moment *a = &from->at[first_filled(sheet, from->column)];
    const Moment *b = &to->at[first_filled(sheet, to->column)];
    bool has_clocks = from->kind >= STAMPS_OF_DAY && to->kind >= STAMPS_OF_DAY;
    bool has_same_zone = a->has_zone == b->has_zone && !a->zone == !b->zone &&
                         (!a->zone || !strncmp(a->zone, b->zone, a->zone_length));
    if (has_same_zone && (has_clocks || from->kind == to->kind)) return;
    fail(reading->arena, STDCLOCK_BAD_INPUT,
         "%s: '%.80s' in column '%s' and '%.80s' in column '%s' are not on one clock; if they are, "
         "add a format",
         sheet->path, sheet_cell(sheet, (size_t)(a - from->at), from->column),
         sheet->header[from->column], sheet_cell(sheet, (size_t)(b - to->at), to->column),
         sheet->header[to->column]);
}

/* The difference has the decimals of its terms, without what binary numbers add. */
static double decimal_difference(double from, double to) {
    double size = fmax(fabs(from), fabs(to));
    if (!(size > 1e-7 && size < 1e14)) return to - from;
    double scale = pow(10, 14 - ceil(log10(size)));
    return round((to - from) * scale) / scale;
}

static void read_between(Reading *reading, double *values) {
    const Sheet *sheet = reading->sheet;
    Stamps from = read_end(reading, reading->request->from);
    Stamps to = read_end(reading, reading->request->to);
    join_dates_of_ends(reading, &from, &to);
    expect_alike(reading, &from, &to);
    bool lacks_dates = from.kind == STAMPS_OF_DAY || to.kind == STAMPS_OF_DAY;
    bool lacks_halves =
        from.kind == STAMPS_OF_DAY && may_lack_halves(sheet, &from) && may_lack_halves(sheet, &to);
    size_t doubtful = 0, first_doubtful = 0;
    for (size_t row = 0; row < sheet->rows; row++) {
        Moment *begin = &from.at[row], *end = &to.at[row];
        values[row] = NAN;
        if (begin->is_missing || end->is_missing) continue;
        if (from.kind == STAMPS_NUMBERS) {
            values[row] = decimal_difference(begin->seconds, end->seconds);
            continue;
        }
        if (lacks_halves && begin->seconds - end->seconds > 10 * HOUR) {
            end->seconds += 12 * HOUR;
            remark(reading, "on a clock of twelve hours");
        }
        if (lacks_dates) {
            end->day = begin->day + (end->seconds < begin->seconds);
            bool is_doubtful =
                end->seconds < begin->seconds && begin->seconds - end->seconds < DAY / 2.0;
            if (is_doubtful && !doubtful++) first_doubtful = row;
        }
        values[row] = nanoseconds_between(begin, end) / (reading->unit * 1e9);
    }
    if (from.kind != STAMPS_NUMBERS) reading->series.unit = reading->unit;
    if (doubtful)
        warn(reading,
             "in %s, '%s' is earlier in the day than '%s', so it is read as on the next day, %s "
             "later; if the row is wrong, empty one of its cells",
             rows_text(reading->arena, sheet, doubtful, first_doubtful), sheet->header[to.column],
             sheet->header[from.column],
             show_duration(reading->arena, values[first_doubtful] * reading->unit));
}

Series log_values(Arena *arena, const Sheet *sheet, const LogRequest *request) {
    Reading reading = reading_new(arena, sheet, request);
    double *values = NEW(arena, double, sheet->rows);
    if (request->column) read_column(&reading, log_column(sheet, request->column), values);
    else read_between(&reading, values);
    size_t negative = 0, first_negative = 0;
    for (size_t row = 0; row < sheet->rows; row++) {
        if (isinf(values[row])) sheet_fail(sheet, row, "%s is too large", reading.series.subject);
        if (values[row] < 0 && !negative++) first_negative = row;
    }
    if (negative)
        remark(&reading, "negative in %s", rows_text(arena, sheet, negative, first_negative));
    reading.series.unrounded = reading.series.values = values;
    reading.series.count = sheet->rows;
    return reading.series;
}
